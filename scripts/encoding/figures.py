"""Draw reactivation, and the paper's Figures 2 to 5."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.output.plots import plot_old_against_lure, plot_reactivation
from mnemoflow.encoding.output.plots_models import ModelPlots
from mnemoflow.encoding.output.text import rank_caveat
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    coverage = settings.statistics.interval
    caveat = rank_caveat(settings.variant, from_images=job.source.rank_table is None)
    tests, subjects = load_table(job.input("reactivation")), load_table(job.input("subjects"))
    plot_reactivation(tests, subjects, coverage, job.output("reactivation"), caveat)
    plot_old_against_lure(load_table(job.input("probes")), coverage, job.output("probes"), caveat)
    contrasts, models = load_table(job.input("contrasts")), load_table(job.input("models"))
    plots = ModelPlots(contrasts, models, coverage, settings.variant, caveat)
    plots.lure_interaction(job.output("lure_interaction"))
    plots.slopes(job.output("slopes"))
    plots.between_subjects(job.output("between_subjects"))
    plots.calcarine(job.output("calcarine"))
