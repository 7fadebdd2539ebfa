"""Draw the data beside the fitted model."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.output.plots import draw_behavior
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    draw_behavior(load_table(job.input("behavior")), job.output("figure"))
