"""Read a free-recall table: one row for each studied item and each response."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems
from mnemoflow.io.free_recall.events import read_categories
from mnemoflow.io.free_recall.lists import MAX_LIST_LENGTH
from mnemoflow.io.free_recall.settings import RecallColumns
from mnemoflow.io.tables import Table, read_table
from mnemoflow.settings import Selector
from mnemoflow.stats.recall import INTRUSION

_OF_SESSION = " of session "


@dataclass(frozen=True)
class RecallList:
    """One list and its responses in order, repeats and intrusions included.

    The arrays have shape (responses,). ``positions`` holds serial positions from 1, or
    ``INTRUSION``. ``time_s`` counts from the start of recall. It and ``signal`` are NaN where
    unknown. ``items`` and ``categories`` hold one text for each studied item, or none at all.
    """

    subject: str
    label: str
    length: int
    positions: NDArray[np.int64]
    time_s: NDArray[np.float64]
    signal: NDArray[np.float64]
    session: str = ""
    items: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()


def read_recall_table(
    path: Path,
    columns: RecallColumns | None = None,
    *,
    choose: Callable[[Iterable[str]], list[str]] | None = None,
    selector: Selector | None = None,
    signal_column: str | None = None,
    time_column: str | None = None,
) -> list[RecallList]:
    """Return the table's lists, sorted by subject and list whatever the order of its rows.

    ``choose`` picks subjects from those found. ``selector`` keeps lists with a matching row.
    """
    names = columns or RecallColumns()
    required = [names.subject, names.list, names.trial_type, names.position, names.item]
    category = names.category if names.category != RecallColumns().category else None
    optional = [column for column in (signal_column, time_column, category) if column]
    table = _task_rows(read_table(path, required=required + optional), names)
    subjects = _filled(table, names.subject)
    if choose is not None:
        table = table.take(np.isin(subjects, choose(sorted(set(subjects), key=_natural))))
    rows = _Rows.of(table, names, signal_column, time_column)
    selected = table.select(selector) if selector else np.ones(len(table), dtype=bool)

    problems, lists = Problems(), []
    for (subject, label), members in _by_list(table, names).items():
        name = f"subject {subject} list {label}"
        if not selected[members].any():
            notes.exclude("list", name, "not selected by `lists`")
            continue
        with problems.collect():
            if one := rows.to_list(np.array(members), subject, label, name):
                lists.append(one)
    problems.raise_any()
    return _scored(lists)


@dataclass(frozen=True)
class _Rows:
    """The table's columns, parsed once."""

    table: Table
    is_study: NDArray[np.bool_]
    position: NDArray[np.float64]
    item: NDArray[np.object_]
    time_s: NDArray[np.float64]
    signal: NDArray[np.float64]
    category: NDArray[np.object_]

    @classmethod
    def of(
        cls, table: Table, names: RecallColumns, signal: str | None, time: str | None
    ) -> "_Rows":
        is_study = _is_type(table, names, names.study)
        typed = table.text(names.item)
        keys = {item: match_key(item) for item in set(typed)}
        item = np.array([keys[one] for one in typed], dtype=object)
        position = np.full(len(table), np.nan)
        needed = is_study | (item != "")
        position[needed] = table.take(needed).integers(names.position)
        measures = np.full((2, len(table)), np.nan)
        for measure, column in zip(measures, (time, signal), strict=True):
            if column:
                measure[~is_study] = table.take(~is_study).numbers(column)
        category = np.array(read_categories(table, names.category), dtype=object)
        return cls(table, is_study, position, item, measures[0], measures[1], category)

    def to_list(self, rows: NDArray, subject: str, label: str, name: str) -> RecallList | None:
        rows = rows[np.argsort(self.position[rows], kind="stable")]
        study, recall = rows[self.is_study[rows]], rows[~self.is_study[rows]]
        if blanks := np.count_nonzero(self.item[recall] == ""):
            notes.exclude("event", name, f"{blanks} recall rows name no item")
            recall = recall[self.item[recall] != ""]
        if not len(study):
            raise InputError(
                f"{self.table.where(rows[0])}: {name} has recalls but no studied items. "
                "Add its study rows, or correct its subject and list."
            )
        self._check_study(study, name)
        self._check_recall(recall, name)
        word, count = Counter(self.item[study]).most_common(1)[0]
        if count > 1:
            reason = f"{word!r} is studied {count} times, so its recall has no one position"
            notes.exclude("list", name, reason)
            return None
        position_of = {item: number for number, item in enumerate(self.item[study], start=1)}
        positions = np.array([position_of.get(i, INTRUSION) for i in self.item[recall]], np.int64)
        return RecallList(
            *(subject, label, len(study), positions, self.time_s[recall], self.signal[recall]),
            session=label.partition(_OF_SESSION)[2],
            items=tuple(self.item[study]),
            categories=tuple(self.category[study]),
        )

    def _check_study(self, rows: NDArray, name: str) -> None:
        if len(rows) > MAX_LIST_LENGTH:
            raise InputError(
                f"{self.table.where(rows[0])}: {name} has {len(rows)} items; the limit is "
                f"{MAX_LIST_LENGTH}. Check that the list column tells lists apart."
            )
        self._refuse_ties(rows, name, "serial")
        expected = np.arange(len(rows)) + (self.position[rows[0]] != 0)
        if (gaps := self.position[rows] != expected).any():
            raise InputError(
                f"{self.table.where(rows[gaps.argmax()])}: {name} has no item at serial position "
                f"{expected[gaps.argmax()]}. Add the missing row, or number the items from 1."
            )
        if (blank := self.item[rows] == "").any():
            raise InputError(
                f"{self.table.where(rows[blank.argmax()])}: a studied item has no name. Fill it in."
            )

    def _check_recall(self, rows: NDArray, name: str) -> None:
        self._refuse_ties(rows, name, "output")
        timed = rows[np.isfinite(self.time_s[rows])]
        if (early := np.diff(self.time_s[timed], prepend=0) < 0).any():
            raise InputError(
                f"{self.table.where(timed[early.argmax()])}: time runs backwards in {name}. "
                "Give seconds since recall began, not since the last response."
            )

    def _refuse_ties(self, rows: NDArray, name: str, kind: str) -> None:
        if (tied := self.position[rows[1:]] == self.position[rows[:-1]]).any():
            first, second = rows[tied.argmax()], rows[tied.argmax() + 1]
            raise InputError(
                f"{self.table.where(second)}: {name} already has {kind} position "
                f"{self.position[first]:.0f}, on line {self.table.lines[first]}. Remove the "
                "duplicate, or add a session column if list numbers start again."
            )


def _task_rows(table: Table, names: RecallColumns) -> Table:
    """Keep study and recall rows, and list any other trial type."""
    types = _filled(table, names.trial_type)
    keep = np.zeros(len(table), dtype=bool)
    for setting, label in (("study", names.study), ("recall", names.recall)):
        found = _is_type(table, names, label)
        if not found.any():
            raise InputError(
                f"{table.path}: no row has the trial type {label!r}. "
                f"{table.values_present([names.trial_type])} Name yours in `columns.{setting}`."
            )
        keep |= found
    for other, count in sorted(Counter(types[~keep]).items()):
        notes.exclude("event", f"trial type {other}", f"neither study nor recall ({count} rows)")
        notes.warn(f"{table.path}: rows of the trial type {other!r} were left out.")
    return table.take(keep)


def _is_type(table: Table, names: RecallColumns, label: str) -> NDArray[np.bool_]:
    wanted = label.casefold()
    return np.array([cell.casefold() == wanted for cell in table.text(names.trial_type)], bool)


def _filled(table: Table, column: str) -> NDArray[np.object_]:
    cells = table.text(column)
    if (blank := cells == "").any():
        raise InputError(
            f"{table.where(int(blank.argmax()))}: column {column!r} is empty. Fill it on every row."
        )
    return cells


def _by_list(table: Table, names: RecallColumns) -> dict[tuple[str, str], list[int]]:
    """Group rows by subject and list. Sessions count only where every row names one."""
    labels = _filled(table, names.list)
    if table.has(names.session):
        sessions = table.text(names.session)
        if not {"", "n/a", "na", "nan"} & {session.lower() for session in set(sessions)}:
            labels = labels + _OF_SESSION + sessions
    groups: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(table.text(names.subject), labels, strict=True)):
        groups.setdefault(key, []).append(row)
    return dict(sorted(groups.items(), key=lambda pair: tuple(map(_natural, pair[0]))))


def _scored(lists: list[RecallList]) -> list[RecallList]:
    """Leave out subjects who recall nothing in several lists, as when scoring is missing."""
    scored = {one.subject for one in lists if (one.positions > 0).any()}
    counts = Counter(one.subject for one in lists if one.subject not in scored)
    unscored = [subject for subject, count in counts.items() if count > 1]
    for subject in unscored:
        notes.exclude("subject", subject, "no correct recall in any list; it may not be scored")
    return [one for one in lists if one.subject not in unscored]


def match_key(item: str) -> str:
    """An item without the differences of case and spacing that matching ignores."""
    return " ".join(unicodedata.normalize("NFC", item).casefold().split())


def _natural(label: str) -> tuple[int, str]:
    """Sort key that puts 2 before 10."""
    return len(label), label
