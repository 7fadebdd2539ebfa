"""Stretches of a recording that its events table or its own annotations mark."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import NDArray

from mnemoflow.errors import InputError
from mnemoflow.io.ieeg.pauses import Timeline
from mnemoflow.io.ieeg.timing import Clock, PlacedList
from mnemoflow.io.tables import Table

Patterns = Mapping[str, Sequence[str]]

_TYPE_COLUMN = "trial_type"
_END_OF_STIMULATION = ("stim_off",)


@dataclass(frozen=True)
class MarkedRows:
    """An events table, and what it takes to place its rows in the recording."""

    table: Table
    placed: Sequence[PlacedList]
    clock: Clock
    rate_hz: float
    timeline: Timeline

    def spans(self, patterns: Patterns, default_s: float | None = None) -> NDArray[np.float64]:
        """First and last stored sample of each row that fits, shape (spans, 2).

        With `default_s`, a row with no duration lasts until a STIM_OFF that comes before the next
        train, or else for so long.
        """
        ends = self._rows({_TYPE_COLUMN: _END_OF_STIMULATION})
        rows = np.flatnonzero(self._rows(patterns) & ~ends)
        if not len(rows) or not self.placed:
            return np.empty((0, 2))
        starts, table = self._starts(rows), self.table.take(rows)
        if np.isnan(starts).any():
            raise InputError(
                f"{table.where(int(np.isnan(starts).argmax()))}: marks a span, but has no onset. "
                "Fill it in, or remove the row."
            )
        lengths_s = table.numbers("duration") if table.has("duration") else np.zeros(len(rows))
        spans = np.column_stack([starts, starts + np.fmax(lengths_s, 0) * self.rate_hz])
        if default_s is not None:
            # A word that is merely flagged begins no train, and so ends none.
            trains = self._rows({_TYPE_COLUMN: patterns.get(_TYPE_COLUMN, ())})[rows]
            stops = self._starts(np.flatnonzero(ends))
            spans = _with_ends(spans, stops, default_s * self.rate_hz, starts[trains])
        return self.timeline.stored(spans)

    def _rows(self, patterns: Patterns) -> NDArray[np.bool_]:
        marked = np.zeros(len(self.table), dtype=bool)
        for column in filter(self.table.has, patterns):
            cells = self.table.text(column)
            fitting = {cell for cell in set(cells) if _fits(cell, patterns[column])}
            marked |= np.array([cell in fitting for cell in cells], dtype=bool)
        return marked

    def _starts(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        """By `sample` if the words go by it; a row without one keeps step with the nearest word."""
        table = self.table.take(rows)
        onsets_s = table.numbers("onset")
        word_s = np.concatenate([one.source.study.onset_s for one in self.placed])
        words = self.timeline.elapsed(np.concatenate([one.study for one in self.placed]))
        nearest = np.nan_to_num(np.abs(onsets_s[:, None] - word_s), nan=np.inf).argmin(axis=1)
        starts = words[nearest] + (onsets_s - word_s[nearest]) * self.rate_hz
        if self.clock == "sample" and table.has("sample"):
            samples = table.numbers("sample")
            starts = np.where(samples >= 0, samples, starts)
        return np.asarray(starts)


def annotated_spans(
    annotations: Sequence[tuple[float, float, str]],
    patterns: Patterns,
    timeline: Timeline,
    default: float | None = None,
) -> NDArray[np.float64]:
    """As `MarkedRows.spans`, for a signal file's annotations. `default` is a length in samples."""
    ends = np.array([start for start, _, text in annotations if _fits(text, _END_OF_STIMULATION)])
    spans = np.reshape(
        [mark[:2] for mark in annotations if _fits(mark[2], patterns.get(_TYPE_COLUMN, ()))],
        (-1, 2),
    ).astype(float)
    return timeline.stored(
        spans if default is None else _with_ends(spans, ends, default, spans[:, 0])
    )


def _with_ends(
    spans: NDArray[np.float64],
    ends: NDArray[np.float64],
    default: float,
    trains: NDArray[np.float64],
) -> NDArray[np.float64]:
    """A span with no length lasts to one of `ends` before the next of `trains`, or `default`."""
    spans = spans.copy()
    for index in np.flatnonzero(spans[:, 0] == spans[:, 1]):
        start = spans[index, 0]
        end, again = (times[times > start].min(initial=np.inf) for times in (ends, trains))
        spans[index, 1] = end if end <= again and np.isfinite(end) else start + default
    return spans


def _fits(cell: str, patterns: Sequence[str]) -> bool:
    text = cell.lower()
    return text not in ("", "n/a") and any(fnmatchcase(text, one.lower()) for one in patterns)
