"""The memory and time to ask of a cluster for an analysis's features, before any is computed."""

import re
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

from mnemoflow.encoding.data.stimuli import find_stimuli, is_video
from mnemoflow.encoding.settings import PRECOMPUTED, EncodingSettings
from mnemoflow.errors import InputError

# Features of one layer for each cell of its pooled map. A network's are a guess at their mean.
_GABOR_CHANNELS, _NETWORK_CHANNELS = 8, 512
# The batches, their concatenation, its compressed form and that step's temporaries.
_COPIES = 4


def feature_memory_mb(analysis: Any) -> float:
    settings: EncodingSettings = analysis.settings
    if (features := settings.features) is None:
        return 1000
    pictures, files_mb = _amount(settings)
    if features.model == PRECOMPUTED:  # Half precision and compression can hide half the size.
        return 1000 + 2 * _COPIES * files_mb
    channels = _NETWORK_CHANNELS if features.is_network else _GABOR_CHANNELS
    kept = _COPIES * pictures * len(features.layers) * channels * features.pool_size**2 * 4 / 1e6
    batch = min(features.batch_size, pictures) * (features.image_size / 224) ** 2
    return kept + (3000 + 60 * batch if features.is_network else 1000 + 4 * batch)


def feature_minutes(analysis: Any) -> float:
    settings: EncodingSettings = analysis.settings
    if (features := settings.features) is None:
        return 15
    pictures, files_mb = _amount(settings)
    seconds_each = (2.0 if features.is_network else 0.1) * (features.image_size / 224) ** 2
    if features.model == PRECOMPUTED:
        seconds_each = 0.0
    return 15 + (pictures * seconds_each + files_mb) / 60


def _amount(settings: EncodingSettings) -> tuple[float, float]:
    """The number of images and frames, and the size of their files in MB."""
    assert settings.stimuli is not None and settings.features is not None
    try:
        files = find_stimuli(settings.stimuli, settings.features.model == PRECOMPUTED)
    except InputError:  # A job has yet to make them, or the check of the inputs says what is wrong.
        return 0, 0
    pictures = total_mb = 0.0
    for name, path in files.items():
        if path.is_file() and (settings.video or not is_video(name)):
            total_mb += path.stat().st_size / 1e6
            is_film = is_video(name) and settings.features.model != PRECOMPUTED
            pictures += _seconds(path) * settings.features.frames_per_s if is_film else 1
    return pictures, total_mb


@cache
def _seconds(video: Path) -> float:
    """The length that a video's header states, or 0. The job reports a video that is damaged."""
    from imageio_ffmpeg import get_ffmpeg_exe

    from mnemoflow.encoding.data.media import _ALLOWED_INPUTS, _LONGEST_VIDEO_S

    command = [
        get_ffmpeg_exe(),
        "-nostdin",
        "-hide_banner",
        *_ALLOWED_INPUTS,
        "-i",
        f"file:{video}",
    ]
    header = subprocess.run(command, capture_output=True, check=False).stderr
    if not (stated := re.search(rb"^  Duration: (\d+):(\d+):([\d.]+)", header, re.M)):
        return 0.0
    hours, minutes, seconds = map(float, stated.groups())
    return min(3600 * hours + 60 * minutes + seconds, _LONGEST_VIDEO_S)
