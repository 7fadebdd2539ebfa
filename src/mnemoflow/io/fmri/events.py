"""A run's events, in order of onset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError, counted
from mnemoflow.io.fmri.header import RunHeader
from mnemoflow.io.fmri.timing_files import TimingTable, is_timing_file, read_timing_files
from mnemoflow.io.pasted import without_copies
from mnemoflow.io.tables import Table, read_table

_OVERRUN = 1.1
# Hardly a stimulus is briefer than this many milliseconds.
_FEWEST_MS = 30
_PILED = 2
_ROWS_COMPARED = 100_000


@dataclass(frozen=True, eq=False)
class Events:
    """An events table with its times, which count from the first volume in the image file."""

    table: Table
    onsets_s: np.ndarray
    durations_s: np.ndarray
    """NaN where the file gives none."""
    volumes: np.ndarray | None = None
    """For betas, each event's volume in the image. Its times may then be NaN."""

    def __len__(self) -> int:
        return len(self.table)

    def has(self, column: str) -> bool:
        return self.table.has(column)

    def text(self, column: str) -> np.ndarray:
        return self.table.text(column)

    def numbers(self, column: str) -> np.ndarray:
        return self.table.numbers(column)

    def where(self, row: int) -> str:
        return self.table.where(row)

    def select(self, selector: Mapping[str, Sequence[str]]) -> np.ndarray:
        """Mark the events that a selector picks. One run may well have none."""
        return self.table.select(selector, allow_empty=True)

    def subset(self, rows: Any) -> "Events":
        """The events picked by a mask or by positions."""
        volumes = None if self.volumes is None else self.volumes[rows]
        return Events(self.table.take(rows), self.onsets_s[rows], self.durations_s[rows], volumes)

    def durations_of(self, rows: Any) -> np.ndarray:
        """The durations of events that must have one."""
        picked = np.arange(len(self))[rows]
        if len(missing := picked[np.isnan(self.durations_s[picked])]):
            where = " of the run sheet" if isinstance(self.table, TimingTable) else ""
            raise InputError(
                f"{self.where(missing[0])}: this event needs a duration. Give it in seconds in "
                f"the column 'duration'{where}, or 0 for a brief event."
            )
        return self.durations_s[picked]


def load_events(header: RunHeader, *, use_durations: bool = True) -> Events:
    """Read a run's events. Those without an onset are left out and listed.

    Without `use_durations`, a fault in the durations gives a warning and leaves them unknown.
    """
    run = header.run
    if run.events is None:
        raise InputError(f"{run.bold}: has no events file. Add one, or leave the run out.")
    if run.is_betas:
        return _events_of_betas(header, run.events)
    if len(run.timing_files) > 1 or is_timing_file(run.events):
        table: Table = read_timing_files(run)
    else:
        table = without_copies(read_table(run.events, required=["onset"]))
    onsets_s = table.numbers("onset")
    if (late := onsets_s > header.duration_s).any():
        row = int(np.argmax(late))
        in_ms = 0.05 < np.nanmax(onsets_s) / 1000 / header.duration_s <= 1
        raise InputError(
            f"{table.where(row)}: an event starts at {onsets_s[row]:g} s, but {run.bold} ends at "
            f"{header.duration_s:g} s ({header.n_volumes} volumes of {header.tr_s:g} s). Check "
            "the repetition time, and that onsets are in seconds from the first volume."
            + (" They seem to be in milliseconds." if in_ms else "")
        )
    try:
        durations_s = _durations(table, onsets_s, header)
    except InputError as error:
        if use_durations:
            raise
        notes.warn(f"{error} No result depends on these durations, so they are passed over.")
        durations_s = onsets_s * np.nan

    for row in np.flatnonzero(np.isnan(onsets_s)).tolist():
        notes.exclude("event", f"{run.label}, line {table.lines[row]}", "it has no onset")
    timed = np.flatnonzero(~np.isnan(onsets_s))
    order = timed[np.argsort(onsets_s[timed], kind="stable")]
    _warn_if_repeated(table, order, onsets_s[order])
    _warn_if_doubtful(table, onsets_s[timed], header)
    return Events(table, onsets_s, durations_s).subset(order)


def _events_of_betas(header: RunHeader, path: Path) -> Events:
    """One row for each volume, in order of onset where every row has one."""
    if len(header.run.timing_files) > 1 or is_timing_file(path):
        raise InputError(
            f"{path}: timing files do not say which volume of {header.run.bold} is which event. "
            "Give one table with a header, and a row for each volume."
        )
    table = read_table(path)
    if len(table) != header.n_volumes:
        raise InputError(
            f"{header.run.bold}: has {counted(header.n_volumes, 'volume')}, but {path} has "
            f"{counted(len(table), 'event')}. Betas need one volume for each row, in order. Leave "
            "out the volumes of confounds and constants, and the rows that have no beta."
        )
    rows, unknown = np.arange(len(table)), np.full(len(table), np.nan)
    onsets_s = table.numbers("onset") if table.has("onset") else unknown
    order = rows if np.isnan(onsets_s).any() else np.argsort(onsets_s, kind="stable")
    return Events(table, onsets_s, unknown, rows).subset(order)


def _durations(table: Table, onsets_s: np.ndarray, header: RunHeader) -> np.ndarray:
    durations_s = table.numbers("duration") if table.has("duration") else onsets_s * np.nan
    if (negative := durations_s < 0).any():
        row = int(np.argmax(negative))
        raise InputError(
            f"{table.where(row)}: the duration is {durations_s[row]:g} s. Give 0 or more, or n/a."
        )
    run_s, remedy = header.duration_s, "Give durations in seconds, not in milliseconds."
    # A film may begin before the scanner does, and run on a little after it.
    if (endless := durations_s + np.minimum(onsets_s, 0) > _OVERRUN * run_s).any():
        row = int(np.argmax(endless))
        raise InputError(
            f"{table.where(row)}: an event lasts {durations_s[row]:g} s, but the whole run lasts "
            f"{run_s:g} s. {remedy}"
        )
    long = np.flatnonzero((durations_s >= _FEWEST_MS) & ~np.isnan(onsets_s))
    starts_s = np.unique(onsets_s[long])
    overlapped = np.searchsorted(starts_s, (onsets_s + durations_s)[long]) - np.searchsorted(
        starts_s, onsets_s[long], side="right"
    )
    if len(long) and np.median(overlapped) >= _PILED:
        message = (
            f"{table.where(long[0])}: events last {np.median(durations_s[long]):g} s, but one "
            f"starts every {np.median(np.diff(starts_s)):g} s"
        )
        if np.count_nonzero((onsets_s + durations_s)[long] > run_s) >= _PILED:
            raise InputError(f"{message}, and they outlast the run of {run_s:g} s. {remedy}")
        notes.warn(f"{message}. {remedy}")
    return durations_s


def _warn_if_repeated(table: Table, order: np.ndarray, sorted_s: np.ndarray) -> None:
    """Only rows with one onset can be alike, which spares turning a large table into text."""
    tied = np.diff(sorted_s) == 0
    rows = order[np.r_[tied, False] | np.r_[False, tied]] if len(order) else order
    for start in range(0, len(rows), _ROWS_COMPARED):
        some = rows[max(0, start - 1) : start + _ROWS_COMPARED]
        if len(repeated := some[table.take(some).frame.duplicated().to_numpy()]):
            notes.warn(
                f"{table.where(repeated.min())}: repeats an earlier row, and so counts twice."
            )
            return


def _warn_if_doubtful(table: Table, onsets_s: np.ndarray, header: RunHeader) -> None:
    if not len(onsets_s):
        notes.warn(f"{table.path}: holds no event with an onset.")
    elif header.tr_s >= 1.5 and len(onsets_s) >= 4 and 0.7 < onsets_s.max() / header.n_volumes <= 1:
        notes.warn(
            f"{table.path}: the last onset is {onsets_s.max():g}, in a run of {header.n_volumes} "
            f"volumes and {header.duration_s:g} s. If onsets count volumes, give them in seconds."
        )
