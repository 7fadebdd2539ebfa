"""State the findings, judge the claims and write the methods paragraph."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.output.claims import claims_for
from mnemoflow.encoding.output.findings import findings
from mnemoflow.encoding.output.text import citations, methods_text
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.tables import load_table
from mnemoflow.report.summary import save_summary
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    names = ("recognition", "reactivation", "models", "coefficients", "contrasts")
    tables = {name: load_table(job.input(name)) for name in names}
    from_images = job.source.rank_table is None
    save_summary(
        job,
        claims=claims_for(job.source, settings, tables),
        methods=methods_text(settings, from_images, tables["recognition"], tables["models"]),
        citations=citations(settings, from_images),
        findings=findings(settings, tables),
    )
