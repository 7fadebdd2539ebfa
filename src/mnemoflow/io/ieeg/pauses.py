"""Turn times on the clock into stored samples, in a recording that was paused."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, counted
from mnemoflow.io.free_recall.lists import StudyList, Times
from mnemoflow.io.ieeg.signal import Signal
from mnemoflow.io.ieeg.timing import Clock, PlacedList, place_lists

PausedTime = Literal["counted", "skipped"]

_SAME_TIME_S = 0.1
_ADVICE = (
    "Set `paused_time` to `counted` if the events' times run on during a pause, else `skipped`."
)


@dataclass(frozen=True)
class Timeline:
    """The pauses whose lengths are known."""

    seams: NDArray[np.float64]  # (pauses,) the stored sample that follows each
    lengths: NDArray[np.float64]  # (pauses,) in samples

    @classmethod
    def of(cls, signal: Signal) -> "Timeline":
        timed = [pause for pause in signal.pauses if np.isfinite(pause.duration_s)]
        lengths = [pause.duration_s * signal.rate_hz for pause in timed]
        return cls(np.array([pause.sample for pause in timed], dtype=float), np.array(lengths))

    @property
    def _starts(self) -> NDArray[np.float64]:
        return self.seams + np.cumsum(self.lengths) - self.lengths

    def stored(self, elapsed: NDArray[np.float64]) -> NDArray[np.float64]:
        """The stored sample at each time. A time within a pause goes to its seam."""
        lost = np.clip(elapsed[..., None] - self._starts, 0, self.lengths)
        return np.asarray(elapsed - lost.sum(axis=-1))

    def elapsed(self, stored: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(stored + (stored[..., None] >= self.seams) @ self.lengths)

    def is_paused(self, elapsed: NDArray[np.float64]) -> NDArray[np.bool_]:
        since = elapsed[..., None] - self._starts
        return np.asarray(((since > 0) & (since < self.lengths)).any(axis=-1))


_UNBROKEN = Timeline(np.empty(0), np.empty(0))


def place_around_pauses(
    lists: Sequence[StudyList],
    signal: Signal,
    clock: Clock,
    paused_time: PausedTime | None,
    name: str,
) -> tuple[list[PlacedList], Timeline]:
    """As `place_lists`, in stored samples. The timeline places the table's other rows."""
    timeline, rate_hz = Timeline.of(signal), signal.rate_hz
    if not len(timeline.seams):
        _require_no_lost_time(lists, signal, clock, paused_time)
        return place_lists(lists, clock, rate_hz, signal.n_samples, name), _UNBROKEN

    onsets, samples = _times(lists, rate_hz)
    # How far `onset` is ahead, in seconds, if `sample` counts the pauses and if it does not.
    ahead_s, if_stored_s = (
        (onsets - own) / rate_hz for own in (samples, timeline.elapsed(samples))
    )
    stored_samples = _misfit(if_stored_s) < _misfit(ahead_s)
    total = signal.n_samples + round(timeline.lengths.sum())
    paused = (
        f"{signal.path}: is discontinuous, with {counted(len(timeline.seams), 'pause')} of "
        f"{timeline.lengths.sum() / rate_hz:.4g} s in all from {timeline.seams[0] / rate_hz:g} s on"
    )
    if stored_samples:  # `onset` counts the pauses, and `sample` does not.
        lists = [
            replace(one, study=_elapsed(one.study, timeline), recall=_elapsed(one.recall, timeline))
            for one in lists
        ]
        notes.warn(f"{paused}. Its events' `onset` counts that time, and their `sample` does not.")
    elif paused_time == "skipped":
        return place_lists(lists, clock, rate_hz, signal.n_samples, name), _UNBROKEN
    placed = place_lists(lists, clock, rate_hz, total, name)
    if paused_time is None and not stored_samples:
        times = np.concatenate([np.empty(0), *(t for o in placed for t in (o.study, o.recall))])
        if timeline.is_paused(times).any() and np.nanmax(times) < signal.n_samples:
            raise InputError(f"{paused}, and some events would fall within a pause. {_ADVICE}")
        if any(_misfit(ahead_s)):
            raise InputError(f"{paused}, and its events' `onset` and `sample` disagree. {_ADVICE}")
        last = np.nanmax(times, initial=0)
        if timeline.seams[0] <= last < signal.n_samples:
            raise InputError(f"{paused}, and its events fit with that time or without. {_ADVICE}")
        notes.warn(
            f"{paused}. Its events end before that, or fit only if they count that time, and are "
            "placed accordingly."
        )
    placed = [
        replace(one, study=timeline.stored(one.study), recall=timeline.stored(one.recall))
        for one in placed
    ]
    return placed, _UNBROKEN if stored_samples and clock == "sample" else timeline


def _require_no_lost_time(
    lists: Sequence[StudyList], signal: Signal, clock: Clock, paused_time: PausedTime | None
) -> None:
    """Without the pauses' lengths, events can be placed only if they count stored samples."""
    if not (signal.hides_pauses or signal.pauses) or paused_time == "skipped":
        return
    onsets, samples = _times(lists, signal.rate_hz)
    if clock == "sample" and (_steps_s((onsets - samples) / signal.rate_hz) > _SAME_TIME_S).any():
        return
    if signal.hides_pauses or paused_time == "counted":
        raise InputError(
            f"{signal.path}: is discontinuous, but does not say for how long it was paused. If the "
            "events count stored samples alone, set `paused_time: skipped`. Otherwise export it "
            "as EDF+D, or each stretch as a run."
        )
    notes.warn(
        f"{signal.path}: is joined from {len(signal.pauses) + 1} stretches. The events' times are "
        "taken to count stored samples alone; check that they do."
    )


def _times(lists: Sequence[StudyList], rate_hz: float) -> tuple[NDArray, NDArray]:
    """`onset` and `sample` of the events that have both, in samples and in order of time."""
    times = [own for one in lists for own in (one.study, one.recall)]
    onsets_s = np.concatenate([np.empty(0), *(own.onset_s for own in times)])
    samples = np.concatenate([np.empty(0), *(own.sample for own in times)])
    known = np.flatnonzero(np.isfinite(onsets_s) & (samples >= 0))
    known = known[np.argsort(onsets_s[known])]
    return onsets_s[known] * rate_hz, samples[known]


def _steps_s(offsets_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Changes from event to event. Two clocks' slow drift leaves them small, as one typo does."""
    if len(offsets_s) < 3:
        return np.empty(0)
    return np.diff(np.median(np.lib.stride_tricks.sliding_window_view(offsets_s, 3), axis=1))


def _misfit(offsets_s: NDArray[np.float64]) -> tuple[int, bool]:
    """How often two clocks jump apart, and whether they differ from the start."""
    jumps = int(np.sum(np.abs(_steps_s(offsets_s)) > _SAME_TIME_S))
    return jumps, bool(len(offsets_s) and abs(np.median(offsets_s[:3])) > _SAME_TIME_S)


def _elapsed(times: Times, timeline: Timeline) -> Times:
    return replace(times, sample=timeline.elapsed(times.sample))
