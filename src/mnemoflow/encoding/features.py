"""Turn pictures into layers of features, with the model that the settings name."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.encoding.gabor import gabor_features
from mnemoflow.encoding.network import Network, load_model
from mnemoflow.encoding.settings import GABOR, FeatureSettings
from mnemoflow.errors import InputError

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


def picture_layers(
    pictures: Iterable[NDArray[np.uint8]], settings: FeatureSettings
) -> tuple[list[Layers], str | None]:
    """The layers of each batch of `pictures`, and the checksum of a network's weights."""
    extract: Callable[[NDArray[np.uint8]], Layers]
    checksum = None
    if settings.model == GABOR:
        extract = partial(gabor_features, layers=settings.layers, pool_size=settings.pool_size)
    else:
        extract = network = Network(load_model(settings), settings)
        checksum = network.checksum
    return [extract(batch) for batch in _batched(pictures, settings.batch_size)], checksum


def join_layers(batches: Sequence[Layers], compressed: bool = True) -> list[NDArray[np.floating]]:
    """Each layer's features (rows, features), over all batches."""
    joined = map(np.concatenate, zip(*batches, strict=True))
    layers = list(map(compress, joined) if compressed else joined)
    if (widest := max(layer.shape[1] for layer in layers)) > MOST_FEATURES:
        raise InputError(f"A layer has {widest} features; the limit is {MOST_FEATURES}. Pool it.")
    return layers


def layer_table(
    layers: Sequence[NDArray], settings: FeatureSettings, checksum: str | None
) -> pd.DataFrame:
    """A table of `LAYER_COLUMNS`."""
    levels = [level for level, names in settings.layers_by_level.items() for _ in names]
    columns = (settings.layers, levels, [x.shape[1] for x in layers], settings.model, checksum)
    return pd.DataFrame(dict(zip(LAYER_COLUMNS, columns, strict=True)))


def _batched(pictures: Iterable[NDArray[np.uint8]], size: int) -> Iterator[NDArray[np.uint8]]:
    remaining = iter(pictures)
    while batch := list(islice(remaining, size)):
        yield np.array(batch)
