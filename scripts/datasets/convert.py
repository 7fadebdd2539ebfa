"""Convert a public data set's files into those that the readers take."""

from typing import TYPE_CHECKING

from mnemoflow.io.public import public_module
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    public_module(job.params["settings"]["public"]).convert(job.input("raw"), job.output("folder"))
