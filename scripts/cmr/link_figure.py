"""Draw behaviour after recalls with high and low signal."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.output.plots import draw_link
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    tests, behavior = load_table(job.input("link")), load_table(job.input("behavior"))
    draw_link(tests, behavior, str(job.settings(CmrSettings).signal_column), job.output("figure"))
