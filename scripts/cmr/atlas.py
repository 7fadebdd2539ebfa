"""Make the paper's regions from the Harvard–Oxford and Jülich atlases."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.data.atlas import paper_atlas
from mnemoflow.cmr.data.regions import PAPER_REGIONS
from mnemoflow.io.fmri.maps import save_volume
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    labels, grid = paper_atlas(job.source.mirror)
    key = ", ".join(f"{number}: {name}" for number, name in enumerate(PAPER_REGIONS, start=1))
    save_volume(labels, grid, job.output("atlas"), description=f"The paper's regions. {key}.")
