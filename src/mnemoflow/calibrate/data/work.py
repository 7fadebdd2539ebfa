"""The files that pass between the jobs of a calibration."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mnemoflow.calibrate.analysis import Outcome
from mnemoflow.calibrate.experiment import Experiment, Family
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_arrays, load_json, save_arrays, save_json


def save_patches(patches: Sequence[Any], path: Path) -> None:
    """Save nested lists, tuples, dicts, arrays, data frames and our dataclasses, unpickled."""
    arrays: dict[str, Any] = {}
    outline = json.dumps(_outline(list(patches), arrays, {}))
    save_arrays(path, outline=np.array(outline), **arrays)


def load_patches(paths: Sequence[Path]) -> list[Any]:
    patches = []
    for path in paths:
        arrays = load_arrays(path)
        for array in arrays.values():
            array.flags.writeable = False  # A set that changed them would change the later sets.
        patches += _rebuild(json.loads(arrays["outline"].item()), arrays, path)
    return patches


def _outline(value: Any, arrays: dict[str, Any], names: dict[int, str]) -> Any:
    """`value` as JSON can hold it, with its arrays moved to `arrays`. Shared ones stay shared."""

    def inner(items: Any) -> list[Any]:
        return [_outline(item, arrays, names) for item in items]

    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays[names.setdefault(id(value), str(len(names)))] = value
        return {"array": names[id(value)]}
    if isinstance(value, np.ndarray):
        return {"objects": inner(value)}
    if isinstance(value, pd.DataFrame):
        return {"frame": inner((name, own.to_numpy().copy()) for name, own in value.items())}
    if is_dataclass(value):
        kind, own = type(value), ((f.name, getattr(value, f.name)) for f in fields(value) if f.init)
        return {"dataclass": inner(own), "module": kind.__module__, "name": kind.__name__}
    if isinstance(value, dict):
        return {"dict": inner(value.items())}
    if isinstance(value, tuple):
        return {"tuple": inner(value)}
    if isinstance(value, list):
        return inner(value)
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(outline: Any, arrays: dict[str, Any], path: Path) -> Any:
    if isinstance(outline, list):
        return [_rebuild(item, arrays, path) for item in outline]
    if not isinstance(outline, dict):
        return outline
    kind, content = next(iter(outline.items()))
    if kind == "array":
        return arrays[content]
    items = _rebuild(content, arrays, path)
    if kind == "objects":
        return np.fromiter(items, dtype=object)
    if kind == "frame":
        return pd.DataFrame(dict(items))
    if kind == "dataclass":
        ours = outline["module"].startswith("mnemoflow.")
        if not is_dataclass(
            found := ours and getattr(import_module(outline["module"]), outline["name"], None)
        ):
            raise InputError(f"{path}: is damaged. Delete it and run again.")
        return found(**dict(items))  # type: ignore[operator]
    return dict(items) if kind == "dict" else tuple(items)


@dataclass(frozen=True)
class Sets:
    """An `Experiment`'s account of itself, and the outcomes of its data sets."""

    families: list[Family]
    design: str
    limits: list[str]
    outcomes: list[Outcome]


def save_sets(experiment: Experiment, outcomes: Sequence[Outcome], path: Path) -> None:
    about = list(experiment.families), experiment.design, list(experiment.limits)
    save_json(asdict(Sets(*about, list(outcomes))), path)


def load_sets(paths: Sequence[Path]) -> Sets:
    """Join the jobs' shares, in an order that does not depend on how they were shared."""
    first, *_ = chunks = [load_json(path) for path in paths]
    outcomes = [Outcome(**outcome) for chunk in chunks for outcome in chunk["outcomes"]]
    outcomes.sort(key=lambda outcome: (outcome.effect, outcome.number))
    families = [Family(**family) for family in first["families"]]
    return Sets(families, first["design"], first["limits"], outcomes)
