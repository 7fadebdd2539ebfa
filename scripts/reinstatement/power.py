"""Measure band power at one recording's study and recall events."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import save_arrays
from mnemoflow.provenance.step import step
from mnemoflow.reinstatement.recording import measure
from mnemoflow.reinstatement.settings import ReinstatementSettings

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    save_arrays(job.output("power"), **measure(job.unit, settings))
