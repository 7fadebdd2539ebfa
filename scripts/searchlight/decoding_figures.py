"""Draw the accuracy maps, and behaviour and the control contrasts where there are any."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import load_arrays
from mnemoflow.io.tables import load_table
from mnemoflow.searchlight.output.plots import plot_accuracy, plot_behavior, plot_control
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    path = job.output("accuracy")
    group = load_arrays(job.input("group"))
    plot_accuracy(group, settings.train, settings.accuracy_p, path, settings.cluster_p)
    scores, means = load_table(job.input("scores")), load_table(job.input("means"))
    if not scores.empty:
        plot_behavior(scores, means, settings.train, path.with_stem("behavior"))
    for shown in job.inputs("control"):
        plot_control(load_arrays(shown), settings.sphere_p, path.with_stem("control_contrasts"))
