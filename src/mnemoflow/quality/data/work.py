"""The file in which a job passes on what it measured of its subjects."""

import json
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.quality.subject import Response, RunQuality, Slice, SubjectQuality

_CLASSES = {c.__name__: c for c in (SubjectQuality, RunQuality, Response, Slice, Mask, Grid)}


def save_measures(subjects: Iterable[SubjectQuality], path: Path) -> None:
    """Write the subjects as JSON that points into one flat array for each type of value."""
    stores: dict[str, list[np.ndarray]] = {}

    def encode(value: Any) -> Any:
        if is_dataclass(value):
            own = {field.name: getattr(value, field.name) for field in fields(value)}
            return {"class": type(value).__name__, **own}
        if isinstance(value, np.ndarray):
            store = stores.setdefault(value.dtype.name, [])
            start = sum(map(len, store))
            store.append(value.ravel())
            return {"store": value.dtype.name, "start": start, "shape": value.shape}
        return value.item()

    text = json.dumps(list(subjects), default=encode)
    arrays = {name: np.concatenate(store) for name, store in stores.items()}
    save_arrays(path, subjects=np.frombuffer(text.encode(), np.uint8), **arrays)


def load_measures(paths: Iterable[Path]) -> list[SubjectQuality]:
    return [subject for path in paths for subject in _load(path)]


def _load(path: Path) -> list[SubjectQuality]:
    arrays = load_arrays(path)

    def decode(entry: dict[str, Any]) -> Any:
        if "store" in entry:
            values = arrays[entry["store"]][entry["start"] :]
            return values[: np.prod(entry["shape"])].reshape(entry["shape"])
        if "shape" in entry:
            entry["shape"] = tuple(entry["shape"])
        return _CLASSES[entry.pop("class")](**entry)

    subjects: list[SubjectQuality] = json.loads(arrays["subjects"].tobytes(), object_hook=decode)
    return subjects
