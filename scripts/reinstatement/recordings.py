"""Write each recording's labelled power, and sum up what was rejected."""

from typing import TYPE_CHECKING

from mnemoflow.reinstatement.data.work import load_measured
from mnemoflow.reinstatement.output.recordings import save_recordings
from mnemoflow.reinstatement.output.tables import save_result
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, folder = job.settings(ReinstatementSettings), job.results / str(job.analysis)
    table = save_recordings(load_measured(job.inputs("power")), settings, folder)
    save_result("recordings", table, job.output("recordings"))
