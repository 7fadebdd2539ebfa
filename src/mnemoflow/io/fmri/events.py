"""A run's events, in order of onset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.header import RunHeader
from mnemoflow.io.tables import Table, read_table


@dataclass(frozen=True, eq=False)
class Events:
    """An events table with its times, which count from the first volume in the image file."""

    table: Table
    onsets_s: np.ndarray
    durations_s: np.ndarray
    """NaN where the file gives none."""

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
        return Events(self.table.take(rows), self.onsets_s[rows], self.durations_s[rows])

    def durations_of(self, rows: Any) -> np.ndarray:
        """The durations of events that must have one."""
        picked = np.arange(len(self))[rows]
        if len(missing := picked[np.isnan(self.durations_s[picked])]):
            raise InputError(
                f"{self.where(missing[0])}: this event needs a duration. Give it in seconds in "
                "the column 'duration', or 0 for a brief event."
            )
        return self.durations_s[picked]


def load_events(header: RunHeader) -> Events:
    """Read a run's events. Those without an onset are left out and listed."""
    run = header.run
    if run.events is None:
        raise InputError(f"{run.bold}: has no events file. Add one, or leave the run out.")
    table = read_table(run.events, required=["onset"])
    onsets_s = table.numbers("onset")
    durations_s = table.numbers("duration") if table.has("duration") else onsets_s * np.nan

    if (late := onsets_s > header.duration_s).any():
        row = int(np.argmax(late))
        raise InputError(
            f"{table.where(row)}: an event starts at {onsets_s[row]:g} s, but {run.bold} ends at "
            f"{header.duration_s:g} s ({header.n_volumes} volumes of {header.tr_s:g} s). Check "
            "the repetition time, and that onsets are in seconds from the first volume."
        )
    if (negative := durations_s < 0).any():
        row = int(np.argmax(negative))
        raise InputError(
            f"{table.where(row)}: the duration is {durations_s[row]:g} s. Give 0 or more, or n/a."
        )
    if (endless := durations_s > 2 * header.duration_s).any():
        row = int(np.argmax(endless))
        raise InputError(
            f"{table.where(row)}: an event lasts {durations_s[row]:g} s, but the whole run lasts "
            f"{header.duration_s:g} s. Give durations in seconds."
        )

    for row in np.flatnonzero(np.isnan(onsets_s)).tolist():
        notes.exclude("event", f"{run.label}, line {table.lines[row]}", "it has no onset")
    timed = np.flatnonzero(~np.isnan(onsets_s))
    if len(repeated := timed[table.frame.duplicated().to_numpy()[timed]]):
        notes.warn(f"{table.where(repeated[0])}: repeats an earlier row, and so counts twice.")
    _warn_if_doubtful(table, onsets_s[timed], header)
    order = timed[np.argsort(onsets_s[timed], kind="stable")]
    return Events(table, onsets_s, durations_s).subset(order)


def _warn_if_doubtful(table: Table, onsets_s: np.ndarray, header: RunHeader) -> None:
    if not len(onsets_s):
        notes.warn(f"{table.path}: holds no event with an onset.")
    elif header.tr_s >= 1.5 and len(onsets_s) >= 4 and 0.7 < onsets_s.max() / header.n_volumes <= 1:
        notes.warn(
            f"{table.path}: the last onset is {onsets_s.max():g}, in a run of {header.n_volumes} "
            f"volumes and {header.duration_s:g} s. If onsets count volumes, give them in seconds."
        )
