"""Count the positive data sets, and warn of rates that are too high."""

from typing import TYPE_CHECKING

from mnemoflow.calibrate.analysis import count_sets
from mnemoflow.calibrate.data.work import load_sets
from mnemoflow.calibrate.output.tables import save_calibration
from mnemoflow.calibrate.output.text import save_account
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    sets = load_sets(job.inputs("sets"))
    table = count_sets(sets.families, sets.outcomes)
    save_calibration(table, job.output("table"))
    save_account(sets, table, job.output("account"))
