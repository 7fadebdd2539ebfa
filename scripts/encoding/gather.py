"""Tabulate the subjects' runs, parcels and prediction accuracy."""

from typing import TYPE_CHECKING

from mnemoflow.encoding import group
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.files import load_arrays
from mnemoflow.io.fmri.check import save_run_table
from mnemoflow.io.tables import save_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    subjects = [load_arrays(path) for path in job.inputs("decoded")]
    save_table(
        group.gather_accuracy(subjects, settings.features, settings.statistics.interval),
        job.output("accuracy"),
        columns=group.ACCURACY_COLUMNS,
        description="How well each layer predicts responses to held-out images.",
    )
    save_table(
        group.gather_parcels(subjects),
        job.output("parcels"),
        columns=group.PARCEL_COLUMNS,
        description="The parcels that were decoded in each subject.",
    )
    save_run_table(job.units, settings, job.output("runs"))
