"""Pick the rows of an events table that make up a free-recall task."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.settings import FreeRecallEvents
from mnemoflow.io.pasted import without_copies
from mnemoflow.io.tables import Table, read_table
from mnemoflow.io.tables.numbers import parse_number
from mnemoflow.settings import Selector

_NO_CATEGORY = ("n/a", "na", "nan", "-999")


class Kind(IntEnum):
    """What a row marks. Rows with one onset are taken in this order."""

    STUDY = 0
    RECALL_START = 1
    VOCALIZATION = 2
    RECALL = 3


@dataclass(frozen=True)
class Event:
    """One row of the table."""

    kind: Kind
    row: int
    onset_s: float
    sample: float
    item: str  # empty if missing
    list_label: str  # empty if missing
    position: float | None
    category: str = ""  # empty if missing


def read_events(
    path: Path, settings: FreeRecallEvents, name: str, *, studied_elsewhere: bool = False
) -> list[Event]:
    """Return the task's events in order of onset; ``name`` labels any exclusion.

    A file without a studied word has none, unless its lists may have been ``studied_elsewhere``.
    """
    optional = (settings.list_column, settings.position_column, settings.category_column)
    named = [column for column in optional if column is not None]
    table = without_copies(read_table(path, required=["onset", settings.item_column, *named]))
    n_rows = len(table)
    items = ["" if item == "n/a" else item for item in table.text(settings.item_column)]
    nonwords = {word.casefold() for word in settings.nonwords}
    is_nonword = np.array([item.casefold() in nonwords for item in items], dtype=bool)

    is_study = table.select(settings.study, allow_empty=True)
    recalled = (settings.recall, settings.recall_start) if studied_elsewhere else ()
    if not is_study.any() and not any(_select_if_present(table, own).any() for own in recalled):
        reason = f"no row matches the `study` selector. {table.values_present(settings.study)}"
        notes.exclude("session", name, reason)
        return []
    is_recall = table.select(settings.recall, allow_empty=True)
    if (both := is_study & is_recall).any():
        raise InputError(
            f"{table.where(int(both.argmax()))}: this row matches both the `study` and the "
            "`recall` selector. Narrow one of them."
        )
    kinds = np.full(n_rows, -1)
    kinds[is_recall] = Kind.RECALL
    kinds[is_recall & is_nonword] = Kind.VOCALIZATION
    kinds[_select_if_present(table, settings.vocalization)] = Kind.VOCALIZATION
    kinds[_select_if_present(table, settings.recall_start)] = Kind.RECALL_START
    kinds[is_study] = Kind.STUDY

    onsets_s = table.numbers("onset")
    samples = _numbers_if_present(table, "sample")
    positions = _numbers_if_present(table, settings.position_column or "serialpos")
    labels = _list_labels(table, settings.list_column or "list")
    categories = read_categories(table, settings.category_column or "category")
    events = []
    for row in np.flatnonzero(kinds >= 0).tolist():
        kind = Kind(kinds[row])
        if np.isnan(onsets_s[row]) and kind is not Kind.STUDY:
            notes.exclude("event", f"{name} {kind.name.lower()} {items[row]}".strip(), "no onset")
            continue
        position = None if np.isnan(positions[row]) else float(positions[row])
        when = (onsets_s[row], samples[row])
        events.append(Event(kind, row, *when, items[row], labels[row], position, categories[row]))
    # A word without an onset stays beside the row above it, and so within its list.
    known = np.maximum.accumulate(np.where(np.isnan(onsets_s), 0, np.arange(n_rows)))
    order_s = np.nan_to_num(onsets_s[known], nan=-np.inf)
    return sorted(events, key=lambda e: (order_s[e.row], np.isnan(e.onset_s), e.kind))


def _select_if_present(table: Table, selector: Selector) -> NDArray[np.bool_]:
    """Select rows of a kind that a session may well lack."""
    if all(table.has(column) for column in selector):
        return table.select(selector, allow_empty=True)
    return np.zeros(len(table), dtype=bool)


def _numbers_if_present(table: Table, column: str) -> NDArray[np.float64]:
    return table.numbers(column) if table.has(column) else np.full(len(table), np.nan)


def read_categories(table: Table, column: str) -> list[str]:
    """Each row's category in lower case, or an empty text."""
    if not table.has(column):
        return [""] * len(table)
    cells = (cell.casefold() for cell in table.text(column))
    return ["" if cell in _NO_CATEGORY else cell for cell in cells]


def _list_labels(table: Table, column: str) -> list[str]:
    """Return each row's list as text, with ``3`` and ``3.0`` the same list."""
    if not table.has(column):
        return [""] * len(table)
    cells = table.text(column)
    labels = {cell: _list_label(cell) for cell in set(cells)}
    return [labels[cell] for cell in cells]


def _list_label(cell: str) -> str:
    number = parse_number(cell)
    if number is None:
        return cell
    return "" if np.isnan(number) else f"{number:.15g}"
