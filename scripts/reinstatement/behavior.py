"""Score each session's recall, and run the model networks on it."""

from typing import TYPE_CHECKING

from mnemoflow.reinstatement.analysis import (
    score_behavior,
)
from mnemoflow.reinstatement.data.lists import read_sessions
from mnemoflow.reinstatement.data.work import (
    save_sequences,
)
from mnemoflow.reinstatement.output.tables import save_result
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    scored = score_behavior(read_sessions(job.units, settings), settings, job.seed)
    save_sequences(scored.sequences, job.output("sequences"))
    for name in ("behavior", "behavior_subjects", "lag_crp", "serial_position", "networks"):
        save_result(name, getattr(scored, name), job.output(name))
