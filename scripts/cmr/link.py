"""Test the link between recall and a column of the recall table."""

from typing import TYPE_CHECKING

import numpy as np

from mnemoflow.cmr.behavior import split_table
from mnemoflow.cmr.data.work import load_column, load_recalls
from mnemoflow.cmr.models import link_table
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, rng = job.settings(CmrSettings), np.random.default_rng(job.seed)
    recalls, signal = load_recalls(job.inputs("recalls")), load_column(job.inputs("recalls"))
    tests = link_table(recalls, signal, load_table(job.input("fit")), settings, rng)
    save_result(tests, job.output("link"))
    save_result(split_table(recalls, signal, settings.high_signal_sd), job.output("behavior"))
