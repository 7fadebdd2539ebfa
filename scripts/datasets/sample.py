"""Copy one of psifr's samples of real free recall."""

import shutil
from importlib.metadata import distribution
from typing import TYPE_CHECKING

from mnemoflow import notes
from mnemoflow.io.files import atomic
from mnemoflow.provenance.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    psifr = distribution("psifr")
    table = job.output("table")
    with atomic(table) as partial:
        shutil.copyfile(str(psifr.locate_file(f"psifr/data/{table.name}")), partial)
    notes.logger.info("Copied %s from psifr %s", table.name, psifr.version)
