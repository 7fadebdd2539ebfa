"""Measure the data quality of one batch of subjects."""

from typing import TYPE_CHECKING, cast

from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.units import batch
from mnemoflow.quality.analysis import measure_subject
from mnemoflow.quality.data.reading import measure_each, open_scans
from mnemoflow.quality.data.work import save_measures
from mnemoflow.workflow.registry import settings_class
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = cast(FmriSettings, job.settings(settings_class(job.params["settings"]["method"])))
    atlas, seed = next(iter(job.inputs("atlas")), None), job.shared_seed("quality")
    subjects = measure_each(
        batch(job.units, int(job.wildcard("batch"))),
        lambda unit: measure_subject(open_scans(unit, settings, atlas), seed),
    )
    save_measures(subjects, job.output("measures"))
