"""Bring all subjects' signals onto the voxels that they share."""

from functools import partial
from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import pool_signals
from mnemoflow.cmr.data.regions import load_regions, regions_of
from mnemoflow.cmr.data.work import load_subject, save_pooled
from mnemoflow.cmr.output.maps import save_regions
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(CmrSettings)
    paths = zip(job.units, job.inputs("recalls"), strict=True)
    subjects = {unit.subject: load_subject(path) for unit, path in paths}
    asked = regions_of(settings, *job.inputs("atlas"))
    pooled = pool_signals(subjects, partial(load_regions, asked, optional=not settings.regions))
    save_pooled(pooled, job.output("signal"))
    save_regions(pooled, job.output("regions"))
