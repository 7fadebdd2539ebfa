"""Stack the whitened responses, choose the order and reduce them by PCA."""

from typing import TYPE_CHECKING

from mnemoflow.eica.data.work import Group
from mnemoflow.eica.decomposition import reduce_group
from mnemoflow.eica.output import tables
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.files import save_arrays
from mnemoflow.io.fmri.images import save_map
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EicaSettings)
    group = Group.gather(job.inputs("responses"))
    reduction = reduce_group(group.stacked(), group.mask, group.small("fwhm_mm"), settings)
    save_arrays(job.output("scores"), scores=reduction.scores)
    tables.save_order(reduction, job.output("order"))
    save_map(
        group.mask.inside[group.mask.inside],
        group.mask,
        job.output("mask"),
        description="The voxels that every analysed subject has.",
    )
