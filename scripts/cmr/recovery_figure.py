"""Draw recovered against generating parameters."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.output.plots_models import draw_recovery
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    studies, summary = map(load_table, job.inputs("tables"))
    draw_recovery(studies, summary, job.output("figure"))
