"""Compare two versions of a table or map."""

import csv
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.files import sha256

RELATIVE = 1e-5
"""The share of its own size by which a number may differ."""
OF_LARGEST = 1e-7
"""The share of the largest number in its column or map by which it may differ as well."""


@dataclass(frozen=True)
class Outcome:
    verdict: Literal["identical", "within rounding", "different"]
    detail: str = ""


def compare(stored: Path, remade: Path, folders: Iterable[Path] = ()) -> Outcome:
    """In text, paths count as the same if they differ only in beginning with one of `folders`."""
    if sha256(stored) == sha256(remade):
        return Outcome("identical")
    if stored.suffix == ".tsv":
        return _compare_tables(stored, remade, _without(folders))
    if stored.suffix == ".json":
        return _compare_json(stored, remade, _without(folders))
    if stored.name.endswith((".nii", ".nii.gz", ".gii")):
        return _compare_maps(stored, remade)
    return Outcome("different", "in its bytes")


def _without(folders: Iterable[Path]) -> Callable[[str], str]:
    names = sorted({f"{folder}/" for folder in folders} - {"./", "//"}, key=len, reverse=True)
    start = re.compile(rf"(?<![^\s'\"(=;|])(?:{'|'.join(map(re.escape, names)) or '(?!)'})")
    return lambda text: start.sub("", text)


def _compare_tables(stored: Path, remade: Path, shorten: Callable[[str], str]) -> Outcome:
    (header, *rows), (other_header, *other_rows) = _rows(stored), _rows(remade)
    if header != other_header:
        return Outcome("different", "it has other columns")
    if len(rows) != len(other_rows):
        return Outcome("different", f"{len(rows):,} rows became {len(other_rows):,}")
    columns = zip(header, zip(*rows, strict=True), zip(*other_rows, strict=True), strict=False)
    return _worst(
        _compare_values(then, now, shorten, lambda at, name=name: f"{name}, line {at + 2}")  # type: ignore[misc]
        for name, then, now in columns
    )


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream, delimiter="\t"))


def _compare_json(stored: Path, remade: Path, shorten: Callable[[str], str]) -> Outcome:
    then, now = (_leaves(json.loads(path.read_bytes())) for path in (stored, remade))
    if then.keys() != now.keys():
        return Outcome("different", f"only one has {min(then.keys() ^ now.keys())}")
    return _worst(
        _compare_values((then[key],), (now[key],), shorten, lambda at, key=key: key)  # type: ignore[misc]
        for key in then
    )


def _leaves(value: Any, key: str = "") -> dict[str, str]:
    if not isinstance(value, dict | list):
        return {key: str(value)}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    inner = (_leaves(item, f"{key}.{name}".lstrip(".")) for name, item in items)
    return {name: text for leaves in inner for name, text in leaves.items()}


def _compare_values(
    then: tuple[str, ...],
    now: tuple[str, ...],
    shorten: Callable[[str], str],
    place: Callable[[int], str],
) -> Outcome:
    changed = [at for at, pair in enumerate(zip(then, now, strict=True)) if pair[0] != pair[1]]
    if not changed:
        return Outcome("identical")
    if all(shorten(then[at]) == shorten(now[at]) for at in changed):
        return Outcome("identical", "but for where the data lie")
    old, new = (np.array([_number(text) for text in texts]) for texts in (then, now))
    far = _beyond_rounding(old, new) | np.isnan(old)
    for at in changed:
        # Counts and labels are not rounded.
        if far[at] or all(text.lstrip("-").isdigit() for text in (then[at], now[at])):
            return Outcome("different", f"{place(at)}: {then[at]!r} became {now[at]!r}")
    return Outcome("within rounding")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _compare_maps(stored: Path, remade: Path) -> Outcome:
    (old, old_affine), (new, new_affine) = _map(stored), _map(remade)
    if old.shape != new.shape or not np.allclose(old_affine, new_affine, rtol=0, atol=1e-4):
        return Outcome("different", "it lies on another grid")
    if np.array_equal(old, new, equal_nan=True):
        return Outcome("identical", "in its values")
    if far := np.count_nonzero(_beyond_rounding(old, new)):
        both = np.isfinite(old) & np.isfinite(new)
        largest = np.abs(old[both] - new[both]).max(initial=0)
        return Outcome("different", f"in {far:,} of {old.size:,} values, by up to {largest:.3g}")
    return Outcome("within rounding")


def _map(path: Path) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    import nibabel as nib

    image: Any = nib.load(path)
    if isinstance(image, nib.GiftiImage):
        return np.array([array.data for array in image.darrays], dtype=float), np.eye(4)
    return image.get_fdata(), image.affine


def _beyond_rounding(old: NDArray[np.float64], new: NDArray[np.float64]) -> NDArray[np.bool_]:
    largest = np.abs(old[np.isfinite(old)]).max(initial=0)
    return ~np.isclose(new, old, rtol=RELATIVE, atol=OF_LARGEST * largest, equal_nan=True)


def _worst(outcomes: Iterable[Outcome]) -> Outcome:
    order = ("identical", "within rounding", "different")
    return max(
        outcomes,
        key=lambda outcome: (order.index(outcome.verdict), bool(outcome.detail)),
        default=Outcome("identical"),
    )
