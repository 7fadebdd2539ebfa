"""Split a task's runs into two independent halves, with regressors at every lag."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mnemoflow.quality.scans import RunEvents
from mnemoflow.quality.subject import LONGEST_LAG_S
from mnemoflow.stats.hrf import LENGTH_S, hrf
from mnemoflow.stats.nuisance import cosine_basis, legendre_basis, orthonormal_basis

LAGS_S = np.arange(-LONGEST_LAG_S, LONGEST_LAG_S + 0.1, 0.5)
KNOT_STEP_S = 2.0
KNOTS_S = np.arange(-14, 28.1, KNOT_STEP_S)
"""Where the deconvolved response may bend, in seconds from an impulse."""

_STEP_S = 0.1
_MARGIN_S = 50.0
_MOST_KINDS = 12
_HIGH_PASS_S = 128.0
_BLOCK_S = 20.0
_FEWEST_DF = 10
_CLIP_SD = 4.0


@dataclass(frozen=True, eq=False)
class TaskRun:
    """A run's series (volumes, cells), their times, its events and any motion (volumes, k)."""

    series: np.ndarray
    frame_times_s: np.ndarray
    events: RunEvents
    motion: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Half:
    """Half of a task's volumes, whitened and free of drift and motion."""

    series: np.ndarray
    """(volumes, cells), each of SD 1."""
    canonical: np.ndarray
    """(volumes, lags, kinds): the canonical response, late by each of `LAGS_S`."""
    tents: np.ndarray
    """(volumes, knots, kinds): a response that is 1 at one of `KNOTS_S` and 0 at the others."""
    starts_block: np.ndarray
    """(volumes,) marks the first of each stretch of 20 s. Stretches are resampled whole."""


def name_kinds(runs: Sequence[TaskRun]) -> list[np.ndarray]:
    """Number each run's events by kind, the commonest first. The rarest of many share a number."""
    counts = Counter(kind for run in runs for kind in run.events.kinds.tolist())
    number = {kind: min(n, _MOST_KINDS - 1) for n, (kind, _) in enumerate(counts.most_common())}
    return [np.array([number[kind] for kind in run.events.kinds], dtype=int) for run in runs]


def split_in_halves(runs: Sequence[TaskRun], kinds: Sequence[np.ndarray]) -> list[Half]:
    """The first halves of the runs and the second halves, or nothing if the runs are too short.

    Odd and even runs would share whatever happens at the same point of every run. They are used
    only where most events are of kinds that keep to one half, as when a test follows study.
    """
    n_kinds = 1 + max(int(own.max(initial=0)) for own in kinds)
    counts = np.zeros((2, n_kinds))
    for run, own in zip(runs, kinds, strict=True):
        np.add.at(counts, ((run.events.onsets_s > run.frame_times_s.mean()).astype(int), own), 1)
    by_run = len(runs) > 1 and counts.min(axis=0).sum() < 0.1 * counts.sum()

    pieces: tuple[list[Half], list[Half]] = ([], [])
    for number, (run, own) in enumerate(zip(runs, kinds, strict=True)):
        regressors = _regressors(run, own, n_kinds)
        middle = len(run.series) // 2
        for side, rows in enumerate((slice(0, middle), slice(middle, None))):
            if piece := _clean(run, rows, *regressors):
                pieces[number % 2 if by_run else side].append(piece)
    if not all(pieces):
        return []
    return [
        Half(*map(np.concatenate, zip(*(vars(piece).values() for piece in own), strict=True)))
        for own in pieces
    ]


def _regressors(run: TaskRun, kinds: np.ndarray, n_kinds: int) -> tuple[np.ndarray, ...]:
    """`Half.canonical` and `Half.tents` before cleaning, and tents for the events set aside."""
    events, times_s = run.events, run.frame_times_s
    clock_s = np.arange(times_s[0] - _MARGIN_S, times_s[-1] + _MARGIN_S, _STEP_S)
    kernel = hrf(np.arange(0, LENGTH_S, _STEP_S)) * _STEP_S
    tent = (1 - np.abs(np.linspace(-1, 1, 1 + round(2 * KNOT_STEP_S / _STEP_S)))) * _STEP_S

    def tents_of(activity: np.ndarray, knots_s: np.ndarray) -> np.ndarray:
        return np.interp(times_s[:, None] - knots_s, clock_s, np.convolve(activity, tent, "same"))

    canonical, tents = [], []
    for kind in range(n_kinds):
        own = kinds == kind
        activity = _activity(events.onsets_s[own], events.durations_s[own], clock_s)
        course = np.convolve(activity, kernel)[: len(clock_s)]
        canonical.append(np.interp(times_s[:, None] - LAGS_S, clock_s, course))
        tents.append(tents_of(activity, KNOTS_S))
    aside = _activity(events.set_aside_s, np.zeros(len(events.set_aside_s)), clock_s)
    return np.stack(canonical, axis=2), np.stack(tents, axis=2), tents_of(aside, KNOTS_S[3:-4])


def _activity(onsets_s: np.ndarray, durations_s: np.ndarray, clock_s: np.ndarray) -> np.ndarray:
    """The sum of the events' boxcars at each tick. An impulse has the area of one second."""
    lengths_s = np.maximum(durations_s, _STEP_S)
    heights = np.where(durations_s > 0, durations_s, 1.0) / lengths_s
    starts_s = onsets_s + (durations_s - lengths_s) / 2
    changes = np.zeros(len(clock_s) + 2)
    for edges_s, sign in ((starts_s, 1), (starts_s + lengths_s, -1)):
        ticks = np.clip((edges_s - clock_s[0]) / _STEP_S + 0.5, 0, len(clock_s))
        whole, part = ticks.astype(int), ticks % 1
        np.add.at(changes, whole, sign * heights * (1 - part))
        np.add.at(changes, whole + 1, sign * heights * part)
    return np.round(np.cumsum(changes)[:-2], 9)


def _clean(
    run: TaskRun, rows: slice, canonical: np.ndarray, tents: np.ndarray, aside: np.ndarray
) -> Half | None:
    times_s = run.frame_times_s[rows]
    if len(times_s) <= _FEWEST_DF:
        return None
    columns = [legendre_basis(times_s, 1), cosine_basis(times_s, _HIGH_PASS_S), aside[rows]]
    nuisance = np.hstack(columns if run.motion is None else [*columns, run.motion[rows]])
    basis = orthonormal_basis(nuisance)
    if len(times_s) - basis.shape[1] <= _FEWEST_DF:
        return None
    series = _standardize(_without(run.series[rows] - run.series[rows][0], basis))
    products = np.einsum("tv,tv->v", series[1:], series[:-1]) / len(series)
    correlation = float(np.clip(np.median(products), 0, 0.9))

    def whiten(values: np.ndarray) -> np.ndarray:
        return values[1:] - correlation * values[:-1]

    basis = orthonormal_basis(whiten(nuisance))
    series = _standardize(_without(whiten(series), basis))
    block = (times_s[1:] - times_s[1]) // _BLOCK_S
    return Half(
        np.clip(series, -_CLIP_SD, _CLIP_SD).astype(np.float32, copy=False),
        _without(whiten(canonical[rows]), basis),
        _without(whiten(tents[rows]), basis),
        np.diff(block, prepend=-1) > 0,
    )


def _without(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    flat, basis = values.reshape(len(values), -1), basis.astype(values.dtype)
    return (flat - basis @ (basis.T @ flat)).reshape(values.shape)


def _standardize(series: np.ndarray) -> np.ndarray:
    sd = np.sqrt(np.einsum("tv,tv->v", series, series) / len(series))
    return series / np.where(sd > 0, sd, 1)
