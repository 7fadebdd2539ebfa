"""State the findings, judge the claims and write the methods paragraph."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.data.inputs import beta_tasks
from mnemoflow.encoding.output.claims import claims_for
from mnemoflow.encoding.output.findings import findings
from mnemoflow.encoding.output.text import citations, methods_text, rank_caveat
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.tables import load_table
from mnemoflow.report.summary import save_summary
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    names = ["recognition", "reactivation", "reactivation_by_subject", "old_against_lure"]
    names += ["circular_shifts", "models", "coefficients", "contrasts"]
    tables = {name: load_table(path) for name in names for path in job.inputs(name)}
    from_images = job.source.rank_table is None
    sizes = tables["recognition"], tables["models"]
    save_summary(
        job,
        claims=claims_for(job.source, settings, tables),
        methods=methods_text(settings, from_images, *sizes, beta_tasks(job.units)),
        citations=citations(settings, from_images),
        findings=findings(settings, tables, rank_caveat(settings.variant, from_images)),
    )
