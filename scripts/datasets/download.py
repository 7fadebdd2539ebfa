"""Take a pinned file from the mirror, or download it."""

from pathlib import Path
from typing import TYPE_CHECKING

from mnemoflow.io.download import Download, fetch
from mnemoflow.provenance.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    (entry,) = job.params["settings"].values()
    mirror = job.config["mirror"]
    fetch(Download.model_validate(entry), Path(mirror) if mirror else None, job.output("file"))
