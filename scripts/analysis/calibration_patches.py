"""Cut one batch of units' recordings to the patch that is calibrated."""

from typing import TYPE_CHECKING

from mnemoflow.calibrate.data.reading import cut_units, given_to
from mnemoflow.calibrate.data.work import save_patches
from mnemoflow.io.units import batch
from mnemoflow.workflow.registry import settings_class
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    given = given_to(job, job.settings(settings_class(job.params["settings"]["method"])))
    units = batch(job.units, int(job.wildcard("batch")))
    save_patches(cut_units(units, given), job.output("patches"))
