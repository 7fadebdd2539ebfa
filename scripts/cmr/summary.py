"""State the findings, judge the claims and write the methods paragraph."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.data.work import load_recalls
from mnemoflow.cmr.output.findings import findings
from mnemoflow.cmr.output.text import citations, methods
from mnemoflow.cmr.settings import CmrSettings, uses_bold
from mnemoflow.io.tables import load_table
from mnemoflow.report.summary import save_summary
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, source = job.settings(CmrSettings), job.source
    kinds = ("tables", "link", "map_tables", "models", "links", "link_maps", "recovery")
    tables = {path.stem: load_table(path) for kind in kinds for path in job.inputs(kind)}
    claims = []
    if source.truth is not None:
        from mnemoflow.cmr.output.claims import behavior_claims, map_claims

        claims = behavior_claims(tables["behavior"], job.seed)
        if uses_bold(source, settings):
            trends, maps = tables["axis_effect_trends"], job.inputs("maps")
            claims += map_claims(trends, maps, source.truth, settings.variant, settings.lag_s)
    text = methods(source, settings, tables)
    found = findings(settings, tables, load_recalls(job.inputs("recalls")))
    save_summary(job, claims=claims, methods=text, citations=citations(), findings=found)
