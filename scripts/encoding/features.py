"""Compute the features of every image and video frame."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.data.features import LAYER_COLUMNS, compute_features
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.tables import save_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    assert settings.stimuli is not None
    features, layers = compute_features(
        settings.stimuli, settings.features, with_video=settings.video is not None
    )
    features.save(job.output("features"))
    description = "The layers whose features the encoding models use."
    save_table(layers, job.output("layers"), columns=LAYER_COLUMNS, description=description)
