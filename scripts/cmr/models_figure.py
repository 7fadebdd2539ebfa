"""Draw the named models beside the data, and their held-out gains."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.output.plots_models import draw_comparison
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    comparison, subjects, curves = map(load_table, job.inputs("tables"))
    held = job.settings(CmrSettings).hold_out
    draw_comparison(comparison, subjects, curves, held, job.output("figure"))
