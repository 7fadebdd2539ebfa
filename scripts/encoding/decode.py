"""Fit one subject's encoding models and decode their recall."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.feature_store import Features
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.encoding.subject import analyze_subject
from mnemoflow.provenance.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    features = Features.load(job.input("features"))
    settings = job.settings(EncodingSettings)
    analyze_subject(job.unit, features, settings, job.seed, job.output("decoded"))
