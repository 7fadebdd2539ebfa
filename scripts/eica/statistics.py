"""Test the time courses, measure their shapes and correlate them with covariates."""

from typing import TYPE_CHECKING

from mnemoflow.eica import columns, inference
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.covariates import correlation_table, read_covariates, score_table
from mnemoflow.eica.output import tables
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.files import load_arrays
from mnemoflow.io.tables import load_table, save_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EicaSettings)
    basis = Basis.of(settings)
    networks = load_arrays(job.input("networks"), "subjects", "courses", "stability")
    subjects, courses = networks["subjects"].tolist(), networks["courses"]

    tests = inference.anova_table(courses, networks["stability"], settings)
    covariates = read_covariates(job.source, subjects, settings.covariates)
    significant = inference.significant_components(tests)
    scores = score_table(courses, subjects, significant, covariates, settings)
    results = {
        "components": tests,
        "follow_ups": inference.follow_up_table(courses, basis.times_s, tests, settings),
        "curves": inference.curve_table(courses, basis.times_s, settings.factors),
        "shapes": inference.shape_table(courses, basis, settings.bootstrap_samples, job.seed),
        "scores": scores,
        "correlations": correlation_table(scores, settings.alpha),
    }
    for name, frame in results.items():
        meanings, description = columns.STATISTICS[name]
        save_table(frame, job.output(name), columns=meanings, description=description)
    durations_s = load_table(job.input("design"))["duration_s"]
    tables.save_reference(durations_s, settings.event_duration_s, basis, job.output("reference"))
