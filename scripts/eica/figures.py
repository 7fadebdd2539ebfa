"""Draw the figures of an analysis from its saved tables and maps."""

from typing import TYPE_CHECKING

from mnemoflow.eica.output import plots, plots_networks
from mnemoflow.io.files import load_arrays
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    names = ("components", "curves", "follow_ups", "shapes", "reference")
    tables = {name: load_table(job.input(name)) for name in names}
    view = plots_networks.View(
        networks=load_arrays(job.input("networks")),
        thresholded=load_arrays(job.input("thresholded")),
        **tables,
    )
    plots_networks.plot_networks(view, job.output("networks"))
    plots_networks.plot_interactions(view, job.output("interactions"))
    plots_networks.plot_composites(view, job.output("composites"))
    plots_networks.plot_covariates(
        view,
        load_table(job.input("correlations")),
        load_table(job.input("scores")),
        job.output("covariates"),
    )
    plots.plot_shapes(view.shapes_shown(), view.subjects, job.output("shapes"))
    plots.plot_decomposition(
        load_table(job.input("order")),
        view.components,
        load_table(job.input("convergence")),
        job.output("decomposition"),
    )
