"""Read a folder's stimuli as pictures, or as features that were computed beforehand."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.data.media import Pixels, read_frames, read_image
from mnemoflow.encoding.data.stimuli import find_stimuli, is_video
from mnemoflow.encoding.data.work import Features
from mnemoflow.encoding.features import Layers
from mnemoflow.encoding.settings import PRECOMPUTED, FeatureSettings
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_arrays


class Stimuli:
    """All stimuli in a folder. Iterating reads them, and fills in `counts` and `faults`.

    Which stimuli the subjects saw plays no part, so that a new subject changes nothing here.
    """

    def __init__(self, folder: Path, settings: FeatureSettings, with_video: bool) -> None:
        files = find_stimuli(folder, settings.model == PRECOMPUTED)
        self._files = {
            name: path for name, path in files.items() if with_video or not is_video(name)
        }
        self._folder, self._settings = folder, settings
        self.counts: dict[str, int] = {}
        self.faults: dict[str, str] = {}

    def __iter__(self) -> Iterator[Pixels | Layers]:
        """Each image and frame in turn, or each stimulus's precomputed layers."""
        arguments = (self._files, self._settings, self.counts, self.faults)
        if self._settings.model == PRECOMPUTED:
            yield from _precomputed(*arguments)
        else:
            yield from notes.progress(_pictures(*arguments), "Images and frames")
        for name, fault in self.faults.items():
            notes.exclude("stimulus", name, fault)
        if not any(self.counts.values()):
            raise InputError(next(iter(self.faults.values()), f"{self._folder}: holds no images."))

    def index(self, layers: Sequence[NDArray[np.floating]]) -> Features:
        """The `layers` that were made from these stimuli, with each stimulus's rows in them."""
        return Features(self.counts, self.faults, layers.__getitem__, len(layers))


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
