"""Read one unit's recall sequences, and the signal at each recall."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import sample_signal
from mnemoflow.cmr.data.reading import read_behavior
from mnemoflow.cmr.data.work import (
    save_recalls,
    save_subject,
)
from mnemoflow.cmr.settings import CmrSettings, uses_bold
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, path = job.settings(CmrSettings), job.output("recalls")
    if uses_bold(job.source, settings):
        from mnemoflow.cmr.data.bold import open_subject
        from mnemoflow.cmr.data.regions import regions_of
        from mnemoflow.io.fmri.runs import runs_of

        regions = regions_of(settings, *job.inputs("atlas"))
        runs, mask = open_subject(runs_of(job.unit), regions, settings)
        save_subject(sample_signal(runs, mask, settings), path)
    else:
        save_recalls(*read_behavior(job.source, settings, job.unit), path)
