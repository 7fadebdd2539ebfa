"""Fit one subject's encoding models and decode their recall."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.analysis import (
    decode_recall,
)
from mnemoflow.encoding.data.reading import open_subject
from mnemoflow.encoding.data.work import Features, save_decoding
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, features = job.settings(EncodingSettings), Features.load(job.input("features"))
    runs = open_subject(job.unit, features, settings)
    save_decoding(decode_recall(runs, features.layers(), settings, job.seed), job.output("decoded"))
