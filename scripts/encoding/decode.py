"""Fit one subject's encoding models and decode their recall."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.analysis import (
    decode_recall,
)
from mnemoflow.encoding.data.reading import open_with_sites
from mnemoflow.encoding.data.work import Features, save_decoding
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    features = Features.load(job.input("features")) if settings.features else None
    runs, sites = open_with_sites(job.unit, features, settings)
    decoding = decode_recall(runs, features.layers() if features else (), settings, job.seed)
    save_decoding(decoding, job.output("decoded"), sites)
