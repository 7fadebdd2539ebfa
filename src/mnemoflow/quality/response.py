"""The mean response to a task's events, and how late it comes.

Each half of the data chooses the cells that rise with the events at any lag. Their weighted mean in
the other half gives the response and its lag, so that neither the choice nor the stated timing can
shape the result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnemoflow.quality.design import (
    KNOT_STEP_S,
    KNOTS_S,
    LAGS_S,
    Half,
    TaskRun,
    name_kinds,
    split_in_halves,
)
from mnemoflow.quality.subject import Response
from mnemoflow.stats.hrf import hrf

CLEAR_Z = 3.0
_FEWEST_EVENTS = 4
_FEWEST_BLOCKS = 4
_MOST_CHOSEN = 100
_RESAMPLES = 100
_RIDGE = 0.005
_SMOOTHING, _SHRINKING = 0.01, 0.05
# A lag this far off that reproduces this share of a response is its rival, or a repeat.
_RIVAL_S, _RIVAL_SHARE = 4.0, 0.9
_REPEAT_S, _REPEAT_SHARE = 10.0, 0.8
_LARGEST_SE_S = 2.0
_LONGEST_SHOWN_S = 60.0
_ON_TIME = int(np.abs(LAGS_S).argmin())


@dataclass(frozen=True, eq=False)
class _Choice:
    """What one half found: a weight for each cell, and the response of their weighted sum."""

    weights: np.ndarray
    lag: int
    amplitudes: np.ndarray
    """(kinds,), with 1 for the kind that explains most."""
    shares: np.ndarray
    """(kinds,) how much each kind explains."""
    alike_s: np.ndarray
    """The changes of lag that would fit this response about as well."""


def estimate_response(task: str, runs: Sequence[TaskRun], seed: int) -> Response:
    """The response in `runs`, which must have the same cells. `seed` draws the resamples."""
    if sum(len(run.events.onsets_s) for run in runs) < _FEWEST_EVENTS:
        return Response(task, f"cannot be estimated from fewer than {_FEWEST_EVENTS} events")
    kinds = name_kinds(runs)
    halves = split_in_halves(runs, kinds)
    if not halves or min(half.starts_block.sum() for half in halves) < _FEWEST_BLOCKS:
        return Response(task, "cannot be estimated from so few volumes")
    energies = np.array([np.square(half.canonical).sum(axis=0).mean(axis=0) for half in halves])
    if not (energies.min(axis=0) > np.maximum(0.02 * energies.max(axis=0), 1e-6)).any():
        return Response(task, "cannot be estimated, as no kind of event is in both halves")
    # Without it, a kind that is all but absent from one half would get any amplitude there.
    ridge = np.diag(_RIDGE * energies.sum(axis=0) + 1e-9)
    choices = [_choose(half, ridge) for half in halves]

    rng = np.random.default_rng(seed)
    shown = [
        _HeldOut(half, choice, rng) for half, choice in zip(halves[::-1], choices, strict=True)
    ]
    z = _clarity(shown)
    main_kind = np.argmax(choices[0].shares + choices[1].shares)
    durations_s = np.concatenate([run.events.durations_s for run in runs])
    duration_s = float(np.median(durations_s[np.concatenate(kinds) == main_kind]))
    curves = _curves(shown, duration_s)
    found = Response(task, "", z, z >= CLEAR_Z, duration_s=duration_s, curves=curves)
    if not found.is_clear:
        return replace(found, note="no clear response")
    alike_s = np.abs(np.concatenate([choice.alike_s for choice in choices]))
    if ((alike_s >= _RIVAL_S) & (alike_s < _REPEAT_S)).any():
        return replace(found, note="no lag, as these events fit lags far apart equally well")
    fits = shown[0].fit_by_lag(ridge) + shown[1].fit_by_lag(ridge)
    if len(repeats_s := alike_s[alike_s >= _REPEAT_S]):
        nearest_s = min((LAGS_S[choice.lag] for choice in choices), key=abs)
        fits[:, np.abs(LAGS_S - nearest_s) > repeats_s.min() / 2] = 0
        found = replace(found, note="the events repeat, so a larger lag would fit as well")
    lags_s = _peaks_s(fits)
    # A resample that repeats few blocks can fit any lag, so the spread is taken from a quantile.
    se_s = float(np.quantile(np.abs(lags_s[1:] - lags_s[0]), 0.9) / 1.645)
    if se_s > _LARGEST_SE_S:
        return replace(found, note=f"no lag, as it is uncertain by over {_LARGEST_SE_S:g} s")
    return replace(found, lag_s=float(lags_s[0]), lag_se_s=se_s)


def _choose(half: Half, ridge: np.ndarray) -> _Choice:
    design = half.canonical.transpose(1, 2, 0)  # (lags, kinds, volumes)
    whitening = np.linalg.inv(np.linalg.cholesky(design @ design.mT + ridge))
    axes = (whitening @ design).astype(np.float32)
    sizes = np.linalg.norm(design, axis=2, keepdims=True)

    def rises(lags: slice, cells: np.ndarray) -> np.ndarray:
        """The variance explained (lags, cells), where a cell's largest response is a rise.

        A fall is a poor clock: it may be the end of whatever went before the events.
        """
        scores = np.tensordot(axes[lags], cells, 1)
        responses = (sizes * whitening.mT)[lags].astype(np.float32) @ scores
        return np.square(scores).sum(axis=1) * (responses.max(axis=1) > -responses.min(axis=1))

    best = rises(slice(None, None, 2), half.series).max(axis=0)
    ranked = np.argsort(-best, kind="stable")[:_MOST_CHOSEN]
    # Those that come at least half way from a typical cell to the best few.
    chosen = ranked[: max(1, np.sum(best >= (np.median(best) + best[ranked[:3]].mean()) / 2))]
    explained = rises(slice(None), half.series[:, chosen])

    def pattern(lag: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Weights of the cells, amplitudes of the kinds, and which lags can mimic this."""
        own = chosen[explained[lag] > 0] if explained[lag].any() else chosen
        left, _, right = np.linalg.svd(axes[lag] @ half.series[:, own], full_matrices=False)
        weights = np.zeros(len(best))
        weights[own] = right[0] / np.abs(right[0]).sum()
        amplitudes = whitening[lag].T @ left[:, 0]
        mimicked = np.square(axes @ (amplitudes @ design[lag])).sum(axis=1)
        needed = np.where(np.abs(LAGS_S - LAGS_S[lag]) < _REPEAT_S, _RIVAL_SHARE, _REPEAT_SHARE)
        return weights, amplitudes, mimicked > needed * mimicked[lag]

    # Where events repeat, so does the fit. The repeat nearest to no lag is the least to be claimed.
    totals = explained.sum(axis=1)
    lag = int(totals.argmax())
    repeats = pattern(lag)[2] & (np.abs(LAGS_S - LAGS_S[lag]) >= _REPEAT_S)
    if (nearer := repeats & (np.abs(LAGS_S) < abs(LAGS_S[lag])) & (totals > 0)).any():
        lag = int(np.argmax(totals * nearer))
    weights, amplitudes, alike = pattern(lag)
    shares = np.square(amplitudes * sizes[lag, :, 0])
    main = amplitudes[shares.argmax()] or 1.0
    return _Choice(
        np.sign(main) * weights, lag, amplitudes / main, shares, LAGS_S[alike] - LAGS_S[lag]
    )


class _HeldOut:
    """One half, seen through the other's choice. Results have a row for each resample.

    The first row is that of the data as they are.
    """

    def __init__(self, half: Half, choice: _Choice, rng: np.random.Generator) -> None:
        self.half, self.choice = half, choice
        self.signal = half.series @ choice.weights
        self._starts = np.flatnonzero(half.starts_block)
        n = len(self._starts)
        self._counts = np.vstack([np.ones(n), rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES)])

    def products(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Sums over volumes (resamples, ..., a, b), of (volumes, ..., a) by (volumes, ..., b)."""
        blocks = zip(*(np.split(side, self._starts[1:]) for side in (left, right)), strict=True)
        sums = [np.moveaxis(a, 0, -1) @ np.moveaxis(b, 0, -2) for a, b in blocks]
        return np.tensordot(self._counts, np.array(sums), 1)

    def fit_by_lag(self, ridge: np.ndarray) -> np.ndarray:
        """The variance explained (resamples, lags), with each kind's amplitude fitted anew."""
        design = self.half.canonical
        moments = self.products(design, self.signal[:, None, None])
        fitted = np.linalg.solve(self.products(design, design) + ridge, moments)
        return (moments * fitted).sum(axis=(2, 3))


def _clarity(shown: Sequence[_HeldOut]) -> float:
    """The z of the amplitude with which each half's response returns in the other."""
    sums = np.zeros((1 + _RESAMPLES, 2))
    for one in shown:
        course = one.half.canonical[:, one.choice.lag] @ one.choice.amplitudes
        course /= np.linalg.norm(course) or 1.0
        sums += one.products(course[:, None], np.column_stack([one.signal, course]))[:, 0]
    amplitudes = sums[:, 0] / np.maximum(sums[:, 1], 1e-12)
    # The two directions measure much the same agreement, so they count as one.
    return float(amplitudes[0] / (np.sqrt(2) * amplitudes[1:].std() or np.inf))


def _peaks_s(fits: np.ndarray) -> np.ndarray:
    """The best lag in each row of (resamples, lags), refined by a parabola."""
    best = np.clip(fits.argmax(axis=1), 1, len(LAGS_S) - 2)
    before, at, after = (fits[np.arange(len(fits)), best + step] for step in (-1, 0, 1))
    offsets = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-12)
    return LAGS_S[best] + np.clip(offsets, -1, 1) * (LAGS_S[1] - LAGS_S[0])


def _curves(shown: Sequence[_HeldOut], duration_s: float) -> np.ndarray:
    """Deconvolve the signal, and likewise a canonical response that comes on time."""
    n = len(KNOTS_S)
    sums = np.zeros((1 + _RESAMPLES, n, n + 2))
    for one in shown:
        tents = one.half.tents @ one.choice.amplitudes
        on_time = one.half.canonical[:, _ON_TIME] @ one.choice.amplitudes
        sums += one.products(tents, np.column_stack([tents, one.signal, on_time]))
    bends = np.diff(np.eye(n + 4), 2, axis=0)[:, 2:-2]  # It is 0 beyond the window.
    penalty = _SMOOTHING * bends.T @ bends + _SHRINKING * np.eye(n)
    penalty *= np.trace(sums[0, :, :n]) / n + 1e-12
    impulse = np.linalg.solve(sums[..., :n] + penalty, sums[..., n:])

    times_s = np.arange(LAGS_S[0], min(24 + duration_s, _LONGEST_SHOWN_S) + 0.1, 0.5)
    within_s = duration_s * (np.arange(200) + 0.5) / 200
    distances = np.abs(times_s[:, None, None] - within_s - KNOTS_S[:, None]) / KNOT_STEP_S
    to_event = np.maximum(1 - distances, 0).mean(axis=2)
    to_event /= hrf(times_s[:, None] - within_s).mean(axis=1).max()
    observed = impulse[..., 0] @ to_event.T
    return np.array([times_s, observed[0], observed[1:].std(axis=0), to_event @ impulse[0, :, 1]])
