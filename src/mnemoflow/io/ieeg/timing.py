"""Place a session's events in its recording, whatever went wrong with the clocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.io.free_recall.lists import StudyList

Clock = Literal["sample", "onset"]

_WARN_OFFSET_S = 0.05
_JUMP_S = 0.5
_RATE_TOLERANCE = 0.01


@dataclass(frozen=True)
class PlacedList:
    """A list with the sample at which each of its events begins."""

    source: StudyList
    study: NDArray[np.float64]  # (words,)
    recall: NDArray[np.float64]  # (responses,) NaN where it is missing or not to be trusted

    @property
    def last(self) -> float:
        return float(np.nanmax([*self.study, *self.recall]))


def place_lists(
    lists: Sequence[StudyList], clock: Clock, rate_hz: float, n_samples: int, name: str
) -> list[PlacedList]:
    """Return the lists whose words all have a trustworthy sample, noting the others."""
    if not lists:
        return []
    has_samples = any(np.isfinite(one.study.sample).any() for one in lists)
    if clock == "sample" and not has_samples:
        notes.warn("Some events files have no `sample` column, so their `onset` is used.")
    if has_samples:
        _warn_of_offset(lists, clock, rate_hz, name)
    if clock == "onset" or not has_samples:
        placed = [
            PlacedList(one, *(np.round(t.onset_s * rate_hz) for t in (one.study, one.recall)))
            for one in lists
        ]
        return _complete(placed, name, "a word has no onset")

    implied_hz = _implied_rate_hz(lists)
    if abs(implied_hz / rate_hz - 1) > _RATE_TOLERANCE:
        reason = f"its events count {implied_hz:.0f} samples a second, its signal {rate_hz:g}"
        notes.exclude("recording", name, reason)
        return []
    placed = [_without_jumps(one, rate_hz) for one in lists]
    placed = _complete(placed, name, "a word's sample is missing, negative or out of step")
    return _one_timeline(placed, n_samples, name)


def _offsets_s(one: StudyList, rate_hz: float) -> NDArray[np.float64]:
    """How far `sample` is ahead of `onset`, shape (words + responses,)."""
    samples = np.concatenate([one.study.sample, one.recall.sample])
    onsets_s = np.concatenate([one.study.onset_s, one.recall.onset_s])
    return np.where(samples >= 0, samples / rate_hz - onsets_s, np.nan)


def _median(values: NDArray[np.float64]) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def _warn_of_offset(lists: Sequence[StudyList], clock: Clock, rate_hz: float, name: str) -> None:
    offset_s = _median(np.concatenate([_offsets_s(one, rate_hz) for one in lists]))
    if abs(offset_s) > _WARN_OFFSET_S:
        notes.warn(
            f"{name}: `sample` / SamplingFrequency differs from `onset` by {offset_s:+.2f} s. "
            f"`{clock}` is used; the setting `timing` chooses."
        )


def _implied_rate_hz(lists: Sequence[StudyList]) -> float:
    """Samples per second between successive words; NaN if there is no telling."""
    samples = np.concatenate([np.diff(one.study.sample) for one in lists])
    seconds = np.concatenate([np.diff(one.study.onset_s) for one in lists])
    advancing = (samples > 0) & (seconds > 0)
    return _median(samples[advancing] / seconds[advancing])


def _without_jumps(one: StudyList, rate_hz: float) -> PlacedList:
    """Blank the samples that are negative, or out of step with the list's words."""
    offsets_s = _offsets_s(one, rate_hz)
    samples = np.concatenate([one.study.sample, one.recall.sample])
    jumped = np.abs(offsets_s - _median(offsets_s[: one.length])) > _JUMP_S
    samples[jumped | (samples < 0)] = np.nan
    return PlacedList(one, samples[: one.length], samples[one.length :])


def _complete(placed: list[PlacedList], name: str, reason: str) -> list[PlacedList]:
    for one in placed:
        if np.isnan(one.study).any():
            notes.exclude("list", f"{name} list {one.source.label}", reason)
    return [one for one in placed if not np.isnan(one.study).any()]


def _one_timeline(placed: list[PlacedList], n_samples: int, name: str) -> list[PlacedList]:
    """Where samples run backwards, keep the stretch of lists that belongs to this recording.

    A recording that is restarted counts from 0 again, in another file. Of the stretches, the one
    kept is that which comes nearest to filling this file without overrunning it.
    """
    stretches: list[list[PlacedList]] = []
    for one in placed:
        if not stretches or one.study[0] <= stretches[-1][-1].last:
            stretches.append([])
        stretches[-1].append(one)
    if len(stretches) < 2:
        return placed
    kept = min(stretches, key=lambda s: (s[-1].last >= n_samples, abs(n_samples - s[-1].last)))
    notes.warn(
        f"{name}: samples run backwards, as when a recording is restarted. Lists "
        f"{kept[0].source.label} to {kept[-1].source.label} fit the file's length best, and only "
        "they are used. Check that the file holds them."
    )
    for stretch in stretches:
        if stretch is not kept:
            for one in stretch:
                reason = "its samples count from the start of another recording"
                notes.exclude("list", f"{name} list {one.source.label}", reason)
    return kept
