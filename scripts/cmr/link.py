"""Test the link between recall and a column of the recall table."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import link_measure
from mnemoflow.cmr.data.work import (
    load_column,
    load_recalls,
)
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, paths = job.settings(CmrSettings), job.inputs("recalls")
    fit = load_table(job.input("fit"))
    tested = link_measure(load_recalls(paths), load_column(paths), fit, settings, job.seed)
    save_result(tested.link, job.output("link"))
    save_result(tested.link_behavior, job.output("behavior"))
