"""Compute the features of every image and video frame."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.analysis import (
    extract_features,
)
from mnemoflow.encoding.data.features import Stimuli
from mnemoflow.encoding.output.tables import save_layers
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    assert settings.stimuli is not None and settings.features is not None
    stimuli = Stimuli(settings.stimuli, settings.features, with_video=settings.video is not None)
    extracted = extract_features(stimuli, settings)
    stimuli.index(extracted.features).save(job.output("features"))
    save_layers(extracted.layers, job.output("layers"))
