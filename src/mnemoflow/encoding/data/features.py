"""Compute every stimulus's features once, for all subjects to share."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.data.media import Pixels, read_frames, read_image
from mnemoflow.encoding.data.stimuli import find_stimuli, is_video
from mnemoflow.encoding.data.work import Features
from mnemoflow.encoding.gabor import gabor_features
from mnemoflow.encoding.network import Network, load_model
from mnemoflow.encoding.settings import GABOR, PRECOMPUTED, FeatureSettings
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_arrays

Layers = list[NDArray[np.float32]]
"""For each layer, (images or frames, features)."""

MOST_FEATURES = 200_000

LAYER_COLUMNS = {
    "layer": "The layer's name.",
    "level": "The feature level that it belongs to.",
    "features": "Its number of features after pooling.",
    "model": "What computed them.",
    "weights_sha256": "Checksum of the network's weights: each tensor's name and values, by name.",
}


def compress(values: NDArray[np.floating]) -> NDArray[np.floating]:
    return np.sign(values) * np.log1p(np.abs(values))


def compute_features(
    folder: Path, settings: FeatureSettings, with_video: bool
) -> tuple[Features, pd.DataFrame]:
    """The compressed features of all stimuli in `folder`, and a table of `LAYER_COLUMNS`.

    Which stimuli the subjects saw plays no part, so that a new subject changes nothing here.
    """
    files = find_stimuli(folder, settings.model == PRECOMPUTED)
    files = {name: path for name, path in files.items() if with_video or not is_video(name)}
    counts: dict[str, int] = {}
    faults: dict[str, str] = {}
    checksum = None
    if settings.model == PRECOMPUTED:
        batches = _precomputed(files, settings, counts, faults)
    else:
        extract: Callable[[Pixels], Layers]
        if settings.model == GABOR:
            extract = partial(gabor_features, layers=settings.layers, pool_size=settings.pool_size)
        else:
            extract = network = Network(load_model(settings), settings)
            checksum = network.checksum
        pictures = notes.progress(_pictures(files, settings, counts, faults), "Images and frames")
        batches = [extract(batch) for batch in _batched(pictures, settings.batch_size)]
    for name, fault in faults.items():
        notes.exclude("stimulus", name, fault)
    if not batches:
        raise InputError(next(iter(faults.values()), f"{folder}: holds no images."))

    layers = [compress(np.concatenate(parts)) for parts in zip(*batches, strict=True)]
    if (widest := max(layer.shape[1] for layer in layers)) > MOST_FEATURES:
        raise InputError(f"A layer has {widest} features; the limit is {MOST_FEATURES}. Pool it.")
    levels = [level for level, names in settings.layers_by_level.items() for _ in names]
    columns = (settings.layers, levels, [x.shape[1] for x in layers], settings.model, checksum)
    table = pd.DataFrame(dict(zip(LAYER_COLUMNS, columns, strict=True)))
    return Features(counts, faults, layers.__getitem__, len(layers)), table


def read_precomputed(path: Path, settings: FeatureSettings) -> Layers:
    """One stimulus's layers. A video's arrays have frames along their first axis."""
    arrays = load_arrays(path)
    layers = []
    for layer in settings.layers:
        values = arrays.get(layer, np.empty(0))
        if values.dtype.kind not in "fiub" or not values.size or not np.isfinite(values).all():
            raise InputError(f"{path}: needs an array of finite numbers named {layer!r}.")
        rows = len(np.atleast_2d(values)) if is_video(path.stem) else 1
        layers.append(values.reshape(rows, -1).astype(np.float32))
    if len({len(values) for values in layers}) > 1:
        raise InputError(f"{path}: its layers differ in their number of frames.")
    return layers


def _precomputed(
    files: dict[str, Path],
    settings: FeatureSettings,
    counts: dict[str, int],
    faults: dict[str, str],
) -> list[Layers]:
    batches: list[Layers] = []
    for name, path in files.items():
        try:
            layers = read_precomputed(path, settings)
        except InputError as error:
            faults[name] = str(error)
            continue
        sizes = [[values.shape[1] for values in each] for each in (layers, *batches[:1])]
        if sizes[0] != sizes[-1]:
            first = files[next(iter(counts))]
            raise InputError(f"{path}: has layers of {sizes[0]} features, but {first} {sizes[1]}.")
        counts[name] = len(layers[0])
        batches.append(layers)
    return batches


def _pictures(
    files: dict[str, Path],
    settings: FeatureSettings,
    counts: dict[str, int],
    faults: dict[str, str],
) -> Iterator[Pixels]:
    """Every image and frame in turn. Fills in how many each stimulus gave, and any fault."""
    for name, path in files.items():
        counts[name] = 0
        try:
            for picture in (
                read_frames(path, settings.image_size, settings.frames_per_s)
                if is_video(name)
                else [read_image(path, settings.image_size, settings.background)]
            ):
                counts[name] += 1
                yield picture
        except InputError as error:  # It stops the run only if some subject saw it.
            faults[name] = str(error)


def _batched(pictures: Iterable[Pixels], size: int) -> Iterator[Pixels]:
    remaining = iter(pictures)
    while batch := list(islice(remaining, size)):
        yield np.array(batch)
