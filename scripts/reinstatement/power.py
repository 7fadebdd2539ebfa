"""Measure band power at one recording's study and recall events."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import save_arrays
from mnemoflow.reinstatement.data.reading import measure
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    save_arrays(job.output("power"), **measure(job.unit, settings))
