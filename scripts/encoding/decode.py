"""Fit one subject's encoding models and decode their recall."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.data.reading import analyze_subject
from mnemoflow.encoding.data.work import Features
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    features = Features.load(job.input("features"))
    settings = job.settings(EncodingSettings)
    analyze_subject(job.unit, features, settings, job.seed, job.output("decoded"))
