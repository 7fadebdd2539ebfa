"""Test the time courses, measure their shapes and correlate them with covariates."""

from typing import TYPE_CHECKING

from mnemoflow.eica.analysis import (
    judge_networks,
)
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.data.reading import read_covariates, read_groups
from mnemoflow.eica.data.work import (
    load_networks,
    load_subjects,
)
from mnemoflow.eica.output import tables
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, path = job.settings(EicaSettings), job.input("networks")
    subjects = load_subjects(path)
    covariates = read_covariates(job.source, subjects, settings.covariates)
    groups = read_groups(job.source, subjects, settings.group_column)
    judged = judge_networks(load_networks(path), subjects, settings, job.seed, covariates, groups)
    for name, table in vars(judged).items():
        tables.save_result(table, job.output(name))
    durations_s, basis = load_table(job.input("design"))["duration_s"], Basis.of(settings)
    tables.save_reference(durations_s, settings.event_duration_s, basis, job.output("reference"))
