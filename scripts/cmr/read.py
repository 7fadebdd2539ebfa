"""Read one unit's recall sequences, and the signal at each recall."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.data.reading import read_behavior
from mnemoflow.cmr.settings import CmrSettings, uses_bold
from mnemoflow.io.files import save_arrays
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, path = job.settings(CmrSettings), job.output("recalls")
    if uses_bold(job.source, settings):
        from mnemoflow.cmr.data.bold import read_subject
        from mnemoflow.cmr.data.regions import regions_of
        from mnemoflow.io.fmri.runs import runs_of

        regions = regions_of(settings, *job.inputs("atlas"))
        save_arrays(path, **read_subject(runs_of(job.unit), regions, settings).to_arrays())
    else:
        recalls, signal = read_behavior(job.source, settings, job.unit)
        save_arrays(path, **recalls.to_arrays(), signal=signal)
