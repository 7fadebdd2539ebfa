"""List the runs, state the findings, judge the claims and write the methods paragraph."""

from typing import TYPE_CHECKING

from mnemoflow.eica.output.claims import planted_claims
from mnemoflow.eica.output.findings import findings
from mnemoflow.eica.output.text import CITATIONS, methods_text
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.files import load_arrays
from mnemoflow.io.fmri.check import save_run_table
from mnemoflow.io.tables import load_table
from mnemoflow.report.summary import save_summary
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EicaSettings)
    names = ("order", "convergence", "components", "curves", "shapes", "correlations")
    tables = {name: load_table(job.input(name)) for name in names}
    claims = []
    if job.source.truth is not None and (job.source.truth / "networks.npz").exists():
        truth = load_arrays(job.source.truth / "networks.npz")
        claims = planted_claims(truth, load_arrays(job.input("networks")), tables, settings)
    save_run_table(job.units, settings, job.output("runs"))
    text, found = methods_text(settings, tables), findings(settings, tables)
    save_summary(job, claims=claims, methods=text, citations=CITATIONS, findings=found)
