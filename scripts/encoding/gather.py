"""Tabulate the subjects' runs, parcels and prediction accuracy."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.analysis import (
    describe_decoding,
)
from mnemoflow.encoding.data.work import load_decoding
from mnemoflow.encoding.output.tables import save_result
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.fmri.check import save_run_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    described = describe_decoding(map(load_decoding, job.inputs("decoded")), settings)
    save_result(described.prediction_accuracy, job.output("accuracy"))
    save_result(described.noise_ceiling, job.output("ceiling"))
    save_result(described.unique_variance, job.output("variance"))
    save_result(described.parcels, job.output("parcels"))
    save_run_table(job.units, settings, job.output("runs"))
