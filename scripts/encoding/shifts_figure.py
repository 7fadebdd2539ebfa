"""Draw mean reactivation beside its circular shifts."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.output.plots import plot_shifts
from mnemoflow.encoding.output.text import rank_caveat
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    caveat = rank_caveat(job.settings(EncodingSettings).variant, from_images=True)
    plot_shifts(load_table(job.input("table")), job.output("figure"), caveat)
