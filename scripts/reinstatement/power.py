"""Measure band power at one recording's study and recall events."""

from typing import TYPE_CHECKING

from mnemoflow.reinstatement.analysis import (
    measure_power,
)
from mnemoflow.reinstatement.data.reading import open_recording
from mnemoflow.reinstatement.data.work import (
    save_excluded,
    save_power,
)
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    if (recording := open_recording(job.unit, settings)) is None:
        save_excluded(job.output("power"))
    else:
        save_power(recording, measure_power(recording.voltage, settings), job.output("power"))
