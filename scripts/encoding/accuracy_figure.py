"""Draw prediction accuracy and unique variance, by region."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.output.plots import plot_accuracy, plot_unique_variance
from mnemoflow.encoding.output.plots_maps import plot_maps
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.files import load_arrays
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    accuracy, layers = load_table(job.input("accuracy")), load_table(job.input("layers"))
    model, coverage = layers["model"][0], settings.statistics.interval
    ceiling = load_table(job.input("ceiling"))
    plot_accuracy(accuracy, model, coverage, settings.variant, job.output("figure"), ceiling)
    plot_unique_variance(load_table(job.input("variance")), coverage, job.output("variance"))
    plot_maps(load_arrays(job.input("shown")), job.output("maps"))
