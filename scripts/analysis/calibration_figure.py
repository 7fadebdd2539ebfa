"""Draw the false-positive rates and the power curves."""

from typing import TYPE_CHECKING

from mnemoflow.calibrate.output.plots import save_rates
from mnemoflow.io.files import load_json
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    families = load_json(job.input("account"))["families"]
    save_rates(load_table(job.input("table")), families, job.output("figure"))
