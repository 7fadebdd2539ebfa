"""How far BOLD departs, at each response, from what any response at that moment would evoke.

Whether recall goes on shows in BOLD for a trivial reason: the next response evokes its own. So each
subject's recall periods are first cleared of all that follows from the times of events alone. The
shape of that response is estimated for each voxel, and no haemodynamic model is assumed for it.

The result is linear in the residuals. Noise that is unrelated to recall therefore has a mean of 0
at every response, whatever was recalled next.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg import solve_triangular

from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.signal import sample_at
from mnemoflow.cmr.subjects import RecallRun
from mnemoflow.stats.hrf import hrf
from mnemoflow.stats.nuisance import cosine_basis, residualize
from mnemoflow.stats.recall import correct_recalls

# Knots of cubic splines, in seconds from a response, and from the start and the end of a period.
_RESPONSE_KNOTS_S = (-6, -4, -2.5, -1, 0.5, 2, 3.5, 5, 6.5, 8, 10, 12, 15, 18, 22, 27, 33)
_COARSE_KNOTS_S = (-4, -1, 2, 5, 8, 12, 17, 24)
_START_KNOTS_S = (-9, -6, -3, 0, 3, 6, 9, 13, 18, 25, 35, 50, 70, 100, 140, 200, 300, 500)
_END_KNOTS_S = (-2, 1, 4, 7, 10, 13, 16)
# From the last response: search ends at a time that nobody records, and its activity with it.
_GIVING_UP_KNOTS_S = (6, 8, 11, 15, 22, 35, 60, 120, 300, 900, 3700)
_AFTER_S = 10.0  # The last response of a period needs this long to show.
_PEAK_S = 5.0
_RECOVERY_S = 4.0  # A response that follows another within some seconds evokes less.
# These set only the power: the noise's memory, and the size of a departure against the noise.
_NOISE_S = 2.0
_DEPARTURE_SD = 0.6


@dataclass(frozen=True)
class _Cleared:
    """One run's recall periods, whitened, and without what is peculiar to the run."""

    bold: NDArray
    expected: NDArray
    readout: NDArray
    seen: NDArray[np.bool_]


def response_amplitudes(runs: Iterable[RecallRun], settings: CmrSettings) -> NDArray[np.float64]:
    """One subject's signal (responses, voxels), in no set unit. NaN where it was not scanned."""
    parts, n_lists = [], 0
    for run in runs:
        parts.append(_clear(run, n_lists, settings))
        n_lists += len(run.lists)
    if not parts:
        return np.empty((0, 0))
    bold = residualize(
        *(np.vstack([vars(p)[name] for p in parts]) for name in ("bold", "expected"))
    )
    by_run = np.split(bold, np.cumsum([len(part.bold) for part in parts])[:-1])
    return np.vstack(
        [
            np.where(part.seen[:, None], part.readout.T @ own, np.nan)
            for part, own in zip(parts, by_run, strict=True)
        ]
    )


def _clear(run: RecallRun, lists_before: int, settings: CmrSettings) -> _Cleared:
    owner = np.repeat(np.arange(len(run.lists)), [len(one.positions) for one in run.lists])
    period = _period_of_frames(run, owner, max(_AFTER_S, (settings.lag_s or 0) + 2))
    kept = period >= 0
    times_s, period = run.frame_times_s[kept], period[kept]
    delay_s = _PEAK_S if settings.lag_s is None else settings.lag_s
    interpolation = sample_at(np.eye(len(kept))[:, kept], run.frame_times_s, run.onsets_s + delay_s)
    seen = interpolation.sum(axis=1) > 0

    own = [np.eye(len(run.lists))[period], run.confounds[kept]]
    if settings.high_pass_s is not None:
        own.append(cosine_basis(run.frame_times_s, settings.high_pass_s)[kept])
    shapes = hrf(times_s[:, None] - run.onsets_s) / hrf(_PEAK_S)
    arrays = [run.bold[kept].astype(float), _expected(run, times_s, period, owner, lists_before)]
    arrays += [np.hstack(own), shapes if settings.lag_s is None else np.nan_to_num(interpolation.T)]
    if settings.lag_s is None:
        _whiten(arrays, times_s, period, shapes)
    bold, expected, nuisance, readout = arrays
    if len(bold) < 2:
        return _Cleared(0 * bold, expected, readout, np.zeros_like(seen))
    bold, expected = residualize(bold, nuisance), residualize(expected, nuisance)
    # Runs may differ in gain. Their scale must not grow with the number of responses.
    scale = residualize(bold, expected[:, : len(_COARSE_KNOTS_S) - 4]).std(axis=0)
    return _Cleared(bold / np.where(scale > 0, scale, np.inf), expected, readout, seen)


def _period_of_frames(run: RecallRun, owner: NDArray, after_s: float) -> NDArray[np.int64]:
    """The list in whose recall each volume lies, or -1."""
    period = np.full(len(run.frame_times_s), -1)
    for index in np.argsort(run.periods_s[:, 0]):
        start_s, end_s = run.periods_s[index]
        end_s = run.onsets_s[owner == index].max(initial=end_s) + after_s
        period[(run.frame_times_s >= start_s) & (run.frame_times_s < end_s)] = index
    return period


def _expected(
    run: RecallRun, times_s: NDArray, period: NDArray, owner: NDArray, lists_before: int
) -> NDArray[np.float64]:
    """Regressors (volumes, terms) that all of a subject's runs share. The coarse train is first."""
    lags_s = times_s[:, None] - run.onsets_s
    elapsed_s = run.onsets_s - run.periods_s[owner, 0]
    pause_s = np.where(np.diff(owner, prepend=-1) == 0, np.diff(run.onsets_s, prepend=0), np.inf)
    correct = [correct_recalls(one.positions[None])[0] for one in run.lists]
    # The size of the response may change with these.
    sizes = np.column_stack(
        [
            np.ones(len(owner)),
            ~np.concatenate(correct),
            np.exp(-np.abs(pause_s) / _RECOVERY_S),
            np.sqrt(np.abs(elapsed_s)),
            np.log1p(lists_before + owner),
        ]
    )
    coarse = np.einsum("trk,rs->tsk", _splines(lags_s, _COARSE_KNOTS_S), sizes)
    last_s = run.periods_s[:, 0].astype(float)
    np.maximum.at(last_s, owner, run.onsets_s)
    tr_s = run.frame_times_s[1] - run.frame_times_s[0]
    return np.column_stack(
        [
            coarse.reshape(len(times_s), sizes.shape[1] * (len(_COARSE_KNOTS_S) - 4)),
            _splines(lags_s, _RESPONSE_KNOTS_S).sum(axis=1),
            np.maximum(1 - np.abs(lags_s - 0.5) / tr_s, 0).sum(axis=1),  # Speech moves the head.
            _splines(times_s[:, None] - np.asarray(run.sounds_s), _COARSE_KNOTS_S).sum(axis=1),
            _splines(times_s - run.periods_s[period, 0], _START_KNOTS_S),
            _splines(times_s - run.periods_s[period, 1], _END_KNOTS_S),
            _splines(times_s - last_s[period], _GIVING_UP_KNOTS_S),
        ]
    )


def _splines(lags_s: NDArray, knots_s: tuple[float, ...]) -> NDArray[np.float64]:
    """Cubic B-splines (..., knots - 4), which fall to 0 at the outer knots."""
    padded = np.pad(np.array(knots_s, dtype=float), 3, "edge")
    count = len(knots_s) - 4
    inside = (lags_s > knots_s[0]) & (lags_s < knots_s[-1])
    values = np.zeros((*lags_s.shape, count))
    values[inside] = BSpline(padded, np.eye(count + 6)[:, 3:-3], 3)(lags_s[inside])
    return values


def _whiten(arrays: list[NDArray], times_s: NDArray, period: NDArray, shapes: NDArray) -> None:
    """Decorrelate each period's volumes in place, counting the responses' departures as noise.

    Reading out with the whitened shapes then gives each departure's best linear prediction, which
    takes from a response what its neighbours spill into it.
    """
    for index in np.unique(period):
        rows = period == index
        noise = np.exp(-np.abs(times_s[rows, None] - times_s[rows]) / _NOISE_S)
        root = np.linalg.cholesky(noise + _DEPARTURE_SD**2 * shapes[rows] @ shapes[rows].T)
        for array in arrays:
            array[rows] = solve_triangular(root, array[rows], lower=True, check_finite=False)
