"""Stack the whitened responses, choose the order and reduce them by PCA."""

from typing import TYPE_CHECKING

from mnemoflow.eica.analysis import (
    reduce_subjects,
)
from mnemoflow.eica.data.work import (
    Group,
    save_scores,
)
from mnemoflow.eica.output import tables
from mnemoflow.eica.output.maps import save_mask
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    group = Group.gather(job.inputs("responses"))
    reduction = reduce_subjects(group, job.settings(EicaSettings))
    save_scores(reduction.scores, job.output("scores"))
    tables.save_order(reduction, job.output("order"))
    save_mask(group.mask, job.output("mask"))
