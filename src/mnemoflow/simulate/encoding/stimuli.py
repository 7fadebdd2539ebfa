"""Textures whose contrast varies independently by place, orientation and spatial frequency."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.features import compress
from mnemoflow.encoding.gabor import gabor_features
from mnemoflow.encoding.settings import GABOR, GABOR_CYCLES, FeatureSettings
from mnemoflow.io.files import atomic
from mnemoflow.stats.nuisance import zscore

PYRAMID = FeatureSettings(model=GABOR)
CLIP_S = 4
_FRAME_RATE = 6
_ANGLES = np.pi * np.arange(4) / 4
_TYPICAL_AMPLITUDE = 7.0  # grey levels


def textures(count: int, rng: np.random.Generator) -> NDArray[np.uint8]:
    """Grey images (count, size, size): sums of gratings, each under its own patchy envelope."""
    size, cells = PYRAMID.image_size, PYRAMID.pool_size
    position = (np.arange(size) + 0.5) / size
    blend = np.exp(-0.5 * ((position[:, None] * cells - 0.5 - np.arange(cells)) / 0.4) ** 2)
    blend = (blend / blend.sum(axis=1, keepdims=True)).astype(np.float32)
    images = np.full((count, size, size), 127.5, dtype=np.float32)
    for cycles in GABOR_CYCLES.values():
        for angle in _ANGLES:
            turns = cycles * np.add.outer(position * np.sin(angle), position * np.cos(angle))
            amplitudes = _TYPICAL_AMPLITUDE * np.exp(rng.uniform(-1.3, 1.3, (count, cells, cells)))
            envelopes = blend @ amplitudes.astype(np.float32) @ blend.T
            images += envelopes * np.cos(2 * np.pi * (turns + rng.random())).astype(np.float32)
    return np.clip(np.round(images), 0, 255).astype(np.uint8)


def features_by_level(images: NDArray[np.uint8]) -> dict[str, NDArray[np.floating]]:
    """The standardised Gabor features (images, features) to which voxels are tuned."""
    batches = [
        gabor_features(np.repeat(batch[..., None], 3, axis=3), PYRAMID.layers, PYRAMID.pool_size)
        for batch in np.array_split(images, 1 + len(images) // 32)
    ]
    layers = [zscore(compress(np.concatenate(parts))) for parts in zip(*batches, strict=True)]
    return dict(zip(PYRAMID.layers_by_level, layers, strict=True))


def write_video(clips: NDArray[np.uint8], path: Path) -> None:
    """A video that holds each of the images `clips` still for `CLIP_S` seconds."""
    from imageio_ffmpeg import write_frames

    with atomic(path) as partial:
        options = ["-crf", "10", "-preset", "veryfast", "-threads", "1", "-bitexact"]
        writer = write_frames(
            partial, clips.shape[1:], "gray", fps=_FRAME_RATE, quality=None, output_params=options
        )
        writer.send(None)
        for clip in clips:
            for _ in range(CLIP_S * _FRAME_RATE):
                writer.send(clip)
        writer.close()
