"""Which columns of a confounds table the `confounds` setting stands for."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError, counted
from mnemoflow.io.files import load_json
from mnemoflow.io.tables import Table, column_key

SCRUB = "scrub"
"""One regressor for each volume that nilearn's scrubbing would remove."""

_TISSUES = ("csf", "white_matter")
_EXPANDED = [
    f"{tissue}{form}"
    for tissue in _TISSUES
    for form in ("", "_derivative1", "_power2", "_derivative1_power2")
]
# The defaults of nilearn's load_confounds_strategy.
_STRATEGIES = {
    "simple": ("motion24", *_TISSUES, "cosine*"),
    "scrubbing": ("motion24", *_EXPANDED, "cosine*", SCRUB),
    "compcor": ("motion24", "acompcor", "cosine*"),
    "ica_aroma": (*_TISSUES, "cosine*"),
}
_COMPCOR_SET = re.compile(r"([acwt])compcor([1-9][0-9]*)?")
_COMPCOR_COLUMN = re.compile(r"([acwt])_comp_cor_([0-9]+)")
_MASKS = {"a": "combined", "c": "CSF", "w": "WM"}


def is_pattern(name: str) -> bool:
    return any(mark in name for mark in "*?[")


def named_columns(table: Table, name: str) -> list[str]:
    """The columns that a name stands for. A pattern, such as `motion_outlier*`, may match none."""
    if not is_pattern(name):
        return [name]
    return [column for column in table.columns if fnmatchcase(column, column_key(name))]


def resolve(names: Sequence[str], table: Table, legend: Path | None) -> list[str]:
    """Columns, motion sets and SCRUB, each once. A column outranks a set of the same name.

    `legend` is fMRIPrep's JSON file, which tells the mask of each CompCor component.
    """
    entries: list[str] = []
    typed: list[str] = []
    for name in names:
        for part in _STRATEGIES[name] if name in _STRATEGIES and not table.has(name) else [name]:
            if (chosen := _COMPCOR_SET.fullmatch(part)) and not table.has(part):
                entries += _first_components(table, legend, chosen[1], int(chosen[2] or 0))
                entries += named_columns(table, "cosine*")
            else:
                columns = named_columns(table, part)
                entries += columns
                typed += [key for key in map(column_key, columns) if _COMPCOR_COLUMN.fullmatch(key)]
    if typed:
        meant = _as_meant(sorted(set(typed), key=_number), table, legend)
        entries = [meant.get(column_key(entry), entry) for entry in entries]
        if lacking := [name for name in named_columns(table, "cosine*") if name not in entries]:
            notes.warn(
                "fMRIPrep filters the data before it finds CompCor components, so they need its "
                "cosine columns, which were added. Name `cosine*` in `confounds` to confirm this."
            )
            entries += lacking
    return list(dict.fromkeys(entry for entry in entries if entry))


def _number(column: str) -> int:
    return int(column.rpartition("_")[2])


def _numbered(table: Table, letter: str) -> list[str]:
    found = (_COMPCOR_COLUMN.fullmatch(column) for column in table.columns)
    return sorted((each[0] for each in found if each and each[1] == letter), key=_number)


def _masks(table: Table, legend: Path | None) -> dict[str, str] | None:
    """The mask of each a_comp_cor column, or None if nothing tells."""
    columns = _numbered(table, "a")
    if _numbered(table, "c") or _numbered(table, "w"):  # From version 21 on, the name tells.
        return dict.fromkeys(columns, _MASKS["a"])
    about = load_json(legend) if legend else None
    try:
        return {column: str(about[column]["Mask"]) for column in columns}  # type: ignore[index]
    except (KeyError, TypeError):
        return None


def _unknown_masks(table: Table) -> str:
    return (
        f"{table.path}: its JSON file is missing or incomplete, so the masks of its a_comp_cor "
        "columns are unknown. In fMRIPrep 20.2 the first of them come from CSF alone. Put "
        f"{table.path.stem}.json beside it."
    )


def _first_components(table: Table, legend: Path | None, letter: str, count: int) -> list[str]:
    """The leading components of one kind, or with a `count` of 0 all that fMRIPrep kept."""
    columns = _numbered(table, letter)
    if letter == "a" or (letter != "t" and not columns):
        if (masks := _masks(table, legend)) is None:
            raise InputError(_unknown_masks(table))
        columns = [column for column, mask in masks.items() if mask == _MASKS[letter]]
    kind = f"{_MASKS.get(letter, 'temporal')} CompCor component"
    if not columns:
        raise InputError(f"{table.path}: has no {kind}. Choose other `confounds`.")
    if len(columns) < count:
        notes.warn(f"{table.path}: has only {counted(len(columns), kind)}, not {count}.")
    return columns[: count or None]


def _as_meant(typed: list[str], table: Table, legend: Path | None) -> dict[str, str]:
    """Replacements for "the first few a_comp_cor", where those are not the combined mask's."""
    asked = [column for column in typed if column.startswith("a") and table.has(column)]
    present = _numbered(table, "a")
    if not asked:
        return {}
    if (masks := _masks(table, legend)) is None:
        notes.warn(_unknown_masks(table))
        return {}
    others = sorted({masks[column] for column in asked} - {_MASKS["a"]})
    if not others:
        return {}
    combined = [column for column in present if masks[column] == _MASKS["a"]][: len(asked)]
    start = f"{table.path}: the a_comp_cor columns in `confounds` come from {' and '.join(others)}"
    advice = "The sets acompcor6, ccompcor6 and wcompcor6 mean the same in every version."
    if asked != present[: len(asked)] or asked == present or not combined:
        notes.warn(f"{start}, and are used as named. {advice}")
        return {}
    notes.warn(
        f"{start}, as fMRIPrep 20.2 numbers them. Using the combined mask's {combined[0]} to "
        f"{combined[-1]} instead. {advice}"
    )
    return dict.fromkeys(asked, "") | dict(zip(asked, combined, strict=False))
