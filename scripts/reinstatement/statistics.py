"""Test drift and reinstatement across subjects, and relate them to behaviour."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import load_arrays
from mnemoflow.reinstatement.behavior import Sequences
from mnemoflow.reinstatement.group import group_tables
from mnemoflow.reinstatement.output.tables import save_result
from mnemoflow.reinstatement.profiles import Profiles
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    profiles = Profiles(**load_arrays(job.input("profiles")))
    sequences = Sequences(**load_arrays(job.input("sequences")))
    for name, table in group_tables(profiles, sequences, settings, job.seed).items():
        save_result(name, table, job.output(name))
