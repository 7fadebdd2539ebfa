"""State the findings, judge the claims and write the methods paragraph."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import load_json
from mnemoflow.io.tables import load_table
from mnemoflow.reinstatement.output.claims import planted_claims
from mnemoflow.reinstatement.output.findings import findings
from mnemoflow.reinstatement.output.text import CITATIONS, methods_text
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.report.summary import save_summary
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    paths = [*job.inputs("behavior"), *job.inputs("neural")]
    tables = {path.stem: load_table(path) for path in paths}
    claims = []
    if job.source.truth is not None and (job.source.truth / "planted.json").exists():
        claims = planted_claims(load_json(job.source.truth / "planted.json"), tables, settings)
    text, found = methods_text(settings, tables), findings(settings, tables)
    save_summary(job, claims=claims, methods=text, citations=CITATIONS, findings=found)
