"""Regressions on lag within subjects, and the test of their slopes across subjects."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mnemoflow.reinstatement.similarity import mean_present
from mnemoflow.stats.permutation import flipped_t, p_from_null, sign_flips

DIRECTIONS = ("backward", "forward")
_FLIPS_AT_ONCE = 2000


@dataclass(frozen=True)
class Line:
    """Least-squares slopes and their t values."""

    slope: NDArray[np.float64]
    t: NDArray[np.float64]


@dataclass(frozen=True)
class MeanTest:
    """A one-sample t test across subjects, with its two-sided p."""

    n: NDArray[np.int64]
    t: NDArray[np.float64]
    p: NDArray[np.float64]


def fit_line(x: NDArray, y: NDArray[np.float64]) -> Line:
    """Regress the last axis of `y` on `x`, leaving NaN out. Under three points give NaN."""
    n = np.sum(~np.isnan(y), axis=-1)
    dx = np.where(np.isnan(y), np.nan, x)
    dx, dy = (values - mean_present(values, axis=-1)[..., None] for values in (dx, y))
    spread = np.nansum(dx**2, axis=-1)
    spread = np.where((n >= 3) & (spread > 0), spread, np.nan)
    slope = np.nansum(dx * dy, axis=-1) / spread
    variance = np.nansum((dy - slope[..., None] * dx) ** 2, axis=-1) / np.maximum(n - 2, 1)
    return Line(slope, slope / np.sqrt(np.maximum(variance, 1e-24) / spread))


def lag_slopes(profile: NDArray[np.float64]) -> Line:
    """Regress (..., lags, windows) on distance in each direction, as (..., windows, 2).

    Lag 0 is left out, and a negative slope is a fall away from the recalled word.
    """
    max_lag = profile.shape[-2] // 2
    by_lag = np.swapaxes(profile, -1, -2)
    arms = np.stack([by_lag[..., max_lag - 1 :: -1], by_lag[..., max_lag + 1 :]], axis=-2)
    return fit_line(np.arange(1, max_lag + 1), arms)


def absolute_lag_slope(profile: NDArray[np.float64]) -> Line:
    """Regress (..., lags) on absolute lag, with lag 0 left out."""
    distance = np.abs(np.arange(profile.shape[-1]) - profile.shape[-1] // 2)
    return fit_line(distance[distance > 0], profile[..., distance > 0])


def lag_zero_advantage(profile: NDArray[np.float64]) -> NDArray[np.float64]:
    """Similarity (..., lags) at lag 0 less its mean at the other lags."""
    zero = profile.shape[-1] // 2
    return np.asarray(profile[..., zero] - mean_present(np.delete(profile, zero, -1), axis=-1))


def mean_test(values: NDArray[np.float64], min_subjects: int) -> MeanTest:
    """Test (subjects, ...) against 0. With too few subjects, t and p are NaN."""
    n = np.sum(~np.isnan(values), axis=0)
    df = np.where(n >= min_subjects, n - 1, np.nan)
    mean = mean_present(values)
    error = np.sqrt(np.nansum((values - mean) ** 2, axis=0) / df / np.maximum(n, 1))
    t = mean / np.where(error > 0, error, np.nan)
    return MeanTest(n, t, 2 * special.stdtr(df, -np.abs(t)))


def corrected_p_of_falls(
    slopes: NDArray[np.float64], min_subjects: int, n_flips: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """One-sided p that each slope of (subjects, ...) is negative, corrected over all of them.

    A subject's signs flip together. Regions differ in their number of subjects, so the largest
    statistic is taken after each t has become a normal deviate; otherwise the long tails of the
    smallest region would set the threshold for all.
    """
    falls = -slopes.reshape(len(slopes), -1)
    counts = np.sum(~np.isnan(falls), axis=0)
    flips = sign_flips(len(falls), n_flips, rng)
    observed, maxima = np.full(len(counts), np.nan), np.full(len(flips), -np.inf)
    for count in np.unique(counts[counts >= min_subjects]):
        tests = counts == count
        observed[tests] = _deviate(flipped_t(falls[:, tests], flips[:1])[0], count - 1)
        largest = [
            flipped_t(falls[:, tests], flips[first : first + _FLIPS_AT_ONCE]).max(axis=1)
            for first in range(0, len(flips), _FLIPS_AT_ONCE)
        ]
        maxima = np.maximum(maxima, _deviate(np.concatenate(largest), count - 1))
    return p_from_null(observed, maxima, includes_observed=True).reshape(slopes.shape[1:])


def _deviate(t: NDArray[np.float64], df: int) -> NDArray[np.float64]:
    tail = np.maximum(special.stdtr(df, -np.abs(t)), 1e-300)
    return np.asarray(-np.sign(t) * special.ndtri(tail))


@dataclass(frozen=True)
class Verdicts:
    """The test for reinstatement in every region and window."""

    lines: Line  # (subjects, regions, windows, directions)
    falls: MeanTest  # (regions, windows, directions), uncorrected
    p: NDArray[np.float64]  # (regions, windows) that similarity falls in both directions

    @property
    def best_windows(self) -> NDArray[np.int64]:
        """For each region, the searched window whose weaker direction falls most reliably."""
        weaker = np.nan_to_num(self.falls.t.max(axis=-1), nan=np.inf)
        return np.asarray(1 + weaker[:, 1:].argmin(axis=1))


def judge(
    profile: NDArray[np.float64],
    strict: bool,
    min_subjects: int,
    n_flips: int,
    rng: np.random.Generator,
) -> Verdicts:
    """Test (subjects, regions, lags, windows) for a fall in both directions.

    The claim needs both falls, so its p is the larger of their two.
    """
    lines = lag_slopes(profile)
    falls = mean_test(lines.slope if strict else lines.t, min_subjects)
    if strict:
        p = corrected_p_of_falls(lines.slope, min_subjects, n_flips, rng)
    else:
        p = np.where(falls.t > 0, 1.0, falls.p)
    return Verdicts(lines, falls, p.max(axis=-1))
