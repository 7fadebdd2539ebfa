"""List the runs."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.fmri.check import save_run_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    save_run_table(job.units, job.settings(CmrSettings), job.output("runs"))
