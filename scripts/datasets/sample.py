"""Copy one of psifr's samples of real free recall."""

from typing import TYPE_CHECKING

import psifr  # noqa: F401  Importing it puts its version into the step's record.

from mnemoflow.io.samples import copy_sample
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    copy_sample(job.output("table"))
