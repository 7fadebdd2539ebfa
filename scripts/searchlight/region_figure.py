"""Draw accuracy in the named regions."""

from typing import TYPE_CHECKING

from mnemoflow.io.tables import load_table
from mnemoflow.searchlight.output.plots import plot_regions
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    regions, by_subject = load_table(job.input("table")), load_table(job.input("by_subject"))
    cluster_p = job.settings(SearchlightSettings).cluster_p
    plot_regions(regions, by_subject, cluster_p, job.output("figure"))
