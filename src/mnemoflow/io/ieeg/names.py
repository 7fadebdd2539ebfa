"""Pair the rows of a channels table with the channels of a signal file."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.tables import Table

_EDF_NAME_LENGTH = 16


def rows_by_name(table: Table) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, name in enumerate(table.text("name")):
        if not name:
            raise InputError(f"{table.where(row)}: has no name. Fill it in, or remove the row.")
        if rows.setdefault(name, row) != row:
            raise InputError(f"{table.where(row)}: {name!r} is listed twice. Keep one row.")
    return rows


def look_up(name: str, index: dict[str, int]) -> int | None:
    """Find a name as typed or, if that leaves one choice, in another case."""
    if name in index:
        return index[name]
    alike = [value for key, value in index.items() if key.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def match_names(table: Table, signal_names: Sequence[str]) -> NDArray[np.int64]:
    """Return each row's index in the signal file, or -1."""
    index = {channel: pick for pick, channel in enumerate(signal_names)}
    picks, unmatched = np.full(len(table), -1), defaultdict(list)
    for channel, row in rows_by_name(table).items():
        cut = channel[:_EDF_NAME_LENGTH].strip()
        found = [pick for name in (channel, cut) if (pick := look_up(name, index)) is not None]
        if found:
            picks[row] = found[0]
        else:
            unmatched[cut].append(row)
    _match_by_order(table, signal_names, picks, unmatched)
    matched = picks[picks >= 0]
    if not len(matched) or len(set(matched)) < len(matched):
        raise InputError(
            f"{table.path}: its names ({listing(table.text('name'), 4)}) do not pair off with "
            f"those in the signal file ({listing(signal_names, 4)}). Make them the same."
        )
    return picks


def _match_by_order(
    table: Table,
    signal_names: Sequence[str],
    picks: NDArray[np.int64],
    unmatched: dict[str, list[int]],
) -> None:
    """Fill in `picks` for names that EDF's 16 characters made alike, if the order settles them."""
    alike: list[int] = []
    for cut, rows in unmatched.items():
        numbered = re.compile(rf"{re.escape(cut)}-\d+", re.IGNORECASE)
        found = [k for k, name in enumerate(signal_names) if numbered.fullmatch(name)]
        if len(found := [pick for pick in found if pick not in picks]) > 1:
            alike += rows
            picks[rows] = found if len(found) == len(rows) else -1
    if not alike:
        return
    names = listing(table.text("name")[alike], 4)
    if (picks[alike] < 0).any() or (np.diff(picks[picks >= 0]) < 0).any():
        raise InputError(
            f"{table.path}: the signal file has one label for several channels, as when names are "
            f"cut to {_EDF_NAME_LENGTH} characters, so {names} cannot be told apart. List all "
            "channels in the file's order."
        )
    notes.warn(
        f"{table.path}: the signal file has one label for several channels, so {names} are paired "
        "with them by their order."
    )
