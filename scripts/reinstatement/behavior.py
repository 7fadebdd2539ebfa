"""Score each session's recall, and run the model networks on it."""

from typing import TYPE_CHECKING

from mnemoflow.reinstatement.analysis import (
    score_behavior,
)
from mnemoflow.reinstatement.data.lists import read_sessions, read_vectors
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
    sessions = read_sessions(job.units, settings)
    scored = score_behavior(sessions, settings, job.seed, read_vectors(sessions.values(), settings))
    save_sequences(scored.sequences, job.output("sequences"))
    for name, table in vars(scored).items():
        if name != "sequences":
            save_result(name, table, job.output(name))
