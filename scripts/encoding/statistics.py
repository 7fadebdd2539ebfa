"""Test mean reactivation, and relate reactivation to recognition."""

from typing import TYPE_CHECKING

from mnemoflow.encoding import group, inference
from mnemoflow.encoding.ranks import Ranks
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.tables import save_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    ranks = Ranks.load(job.input("ranks"))
    means = group.subject_means(ranks)
    tests = group.reactivation_tests(means, settings.statistics, job.shared_seed("sign flips"))
    fits = inference.relate_to_accuracy(ranks, settings.statistics, settings.variant, job.seed)
    for name, table, columns, description in (
        ("subjects", group.by_subject(means), group.SUBJECT_COLUMNS, "Reactivation by subject."),
        ("reactivation", tests, group.REACTIVATION_COLUMNS, "Mean reactivation against chance."),
        ("models", fits.models, inference.MODEL_COLUMNS, "The models of recognition."),
        ("coefficients", fits.coefficients, inference.COEFFICIENT_COLUMNS, "Every model's terms."),
        ("contrasts", fits.contrasts, inference.CONTRAST_COLUMNS, "The values in the figures."),
    ):
        save_table(table, job.output(name), columns=columns, description=description)
