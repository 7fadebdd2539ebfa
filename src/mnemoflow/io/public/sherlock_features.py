"""Each Sherlock scene's features, from the authors' annotations of 1,000 segments."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.io.files import require_file, save_arrays
from mnemoflow.io.public.sherlock_pins import ANNOTATIONS
from mnemoflow.io.public.sherlock_runs import scene_name

# Each layer's column, and how a cell is cut into terms.
_LAYERS: dict[str, tuple[str, Callable[[str], Iterable[str]]]] = {
    "places": ("Location", lambda cell: [cell]),
    "people": ("Name - All", lambda cell: cell.split(",")),
    "words": ("Scene Details - A Level", re.compile(r"[a-z]+").findall),
}
_FEWEST_SCENES = 2


def write_features(raw: Path, scenes: NDArray[np.intp], folder: Path) -> None:
    """A feature is the share of a scene's time for which a place, person or word is named.

    `scenes` (scenes, 2) holds first and last volumes. A term of one scene alone could predict no
    other, and is left out.
    """
    segments = pd.read_excel(require_file(raw / ANNOTATIONS)).rename(columns=str.strip)
    first, last = (segments[f"{end} Time (TRs, 1.5s)"].to_numpy() for end in ("Start", "End"))
    shared = np.minimum(last, scenes[:, 1:]) - np.maximum(first, scenes[:, :1]) + 1
    volumes = np.nan_to_num(shared).clip(0)
    if unused := np.count_nonzero(~volumes.any(axis=0)):
        notes.exclude("annotation", f"{unused} segments", "they span no volume of any scene")
    layers = {}
    for name, (column, cut) in _LAYERS.items():
        terms = [
            {" ".join(term.split()) for term in cut(cell.lower())} - {""}
            for cell in segments[column].fillna("").astype(str)
        ]
        vocabulary = sorted(set().union(*terms))
        named = np.array([[term in own for term in vocabulary] for own in terms])
        shares = volumes @ named / volumes.sum(axis=1, keepdims=True)
        layers[name] = shares[:, np.count_nonzero(shares, axis=0) >= _FEWEST_SCENES]
    for index in range(len(scenes)):
        own = {name: values[index].astype(np.float32) for name, values in layers.items()}
        save_arrays(folder / f"{scene_name(index + 1)}.npz", **own)
