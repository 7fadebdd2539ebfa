"""Make the paper's regions from the Harvard–Oxford and Jülich atlases."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.data.atlas import paper_atlas, save_atlas
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    save_atlas(*paper_atlas(job.source.mirror), job.output("atlas"))
