"""Take a pinned file from the mirror, or download it."""

from pathlib import Path
from typing import TYPE_CHECKING

from mnemoflow.io.download import Download, fetch
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    download = Download.model_validate(job.params["settings"])
    mirror = job.config["mirror"]
    fetch(download, Path(mirror) if mirror else None, job.output("file"))
