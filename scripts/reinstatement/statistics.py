"""Test drift and reinstatement across subjects, and relate them to behaviour."""

from typing import TYPE_CHECKING

from mnemoflow.reinstatement.analysis import (
    judge_reinstatement,
)
from mnemoflow.reinstatement.data.work import (
    load_profiles,
    load_sequences,
)
from mnemoflow.reinstatement.output.tables import save_result
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    profiles = load_profiles(job.input("profiles"))
    sequences = load_sequences(job.input("sequences"))
    judged = judge_reinstatement(profiles, sequences, job.settings(ReinstatementSettings), job.seed)
    for name, table in vars(judged).items():
        save_result(name, table, job.output(name))
