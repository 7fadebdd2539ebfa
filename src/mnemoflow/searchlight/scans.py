"""Clean a run's scans, and decide which of them belong to each class."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.stats.hrf import regressor
from mnemoflow.stats.nuisance import legendre_basis, residualize, zscore

POSITIVE, UNLABELLED, NEGATIVE = 1, 0, -1
_CLOCK_ERROR_S = 1e-6


@dataclass(frozen=True)
class Periods:
    """Stretches of a run. Both arrays are (periods,)."""

    onsets_s: NDArray[np.float64]
    durations_s: NDArray[np.float64]

    def hold(self, times_s: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which times lie in a period, its start included and its end not."""
        since_s = times_s[:, None] - self.onsets_s + _CLOCK_ERROR_S
        within = since_s < np.maximum(self.durations_s, 2 * _CLOCK_ERROR_S)
        return np.asarray(((since_s >= 0) & within).any(axis=1))


def nuisance_basis(
    frame_times_s: NDArray[np.float64], order: int, confounds: NDArray[np.float64] | None = None
) -> NDArray[np.float64]:
    """Legendre polynomials up to `order`, then any confounds: (scans, regressors)."""
    trends = legendre_basis(frame_times_s, order)
    return trends if confounds is None else np.hstack([trends, confounds])


def clean(bold: NDArray[np.float32], nuisance: NDArray[np.float64]) -> NDArray[np.float32]:
    """Regress `nuisance` out of one run, (scans, voxels), and z-score each voxel."""
    return zscore(residualize(bold, nuisance)).astype(np.float32, copy=False)


def label_scans(
    frame_times_s: NDArray[np.float64], positive: Periods, negative: Periods, threshold: float = 0.5
) -> NDArray[np.int8]:
    """`POSITIVE`, `NEGATIVE` or `UNLABELLED` for each scan of a run.

    A class's boxcar is convolved with a gamma HRF and scaled to a peak of 1. The class takes the
    scans above `threshold`. A scan that both classes would take is left unlabelled.
    """
    codes = np.array([UNLABELLED, POSITIVE, NEGATIVE], dtype=np.int8)
    return codes[label_classes(frame_times_s, [positive, negative], threshold)]


def label_classes(
    frame_times_s: NDArray[np.float64], classes: Sequence[Periods], threshold: float = 0.5
) -> NDArray[np.int8]:
    """As `label_scans`, for any number of classes, which it numbers from 1."""

    def above(periods: Periods) -> NDArray[np.bool_]:
        response = regressor(periods.onsets_s, periods.durations_s, frame_times_s, kind="gamma")
        # The floor stops the scaling from blowing up a response that the run all but missed.
        return np.asarray(response > threshold * max(response.max(), 0.01))

    taken = np.array([above(periods) for periods in classes])
    return np.where(taken.sum(axis=0) == 1, taken.argmax(axis=0) + 1, UNLABELLED).astype(np.int8)


def can_cross_validate(labels: NDArray[np.bool_], runs: NDArray[np.integer]) -> bool:
    """Whether both classes remain to learn from, whichever run is left out."""
    return min(len(np.unique(runs[labels])), len(np.unique(runs[~labels]))) >= 2
