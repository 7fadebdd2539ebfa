"""Take a public data set's pinned files from the mirror, or download them."""

from pathlib import Path
from typing import TYPE_CHECKING

from mnemoflow import notes
from mnemoflow.io.download import fetch
from mnemoflow.io.public import public_module
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    downloads = public_module(job.params["settings"]["public"]).downloads()
    mirror = job.config["mirror"]
    for download in notes.progress(downloads, "Files"):
        fetch(download, Path(mirror) if mirror else None, job.output("folder") / download.file)
