"""Draw the clusters of the named models' links."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.output.plots_maps import draw_links
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    regions, grid = load_map(job.input("regions"))
    shown = load_map(job.input("scores"))[0] * (load_map(job.input("labels"))[0] > 0)
    draw_links(load_table(job.input("links")), shown, regions > 0, grid, job.output("figure"))
