"""Sign-flip tests, and p values from null distributions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_BLOCK_VALUES = 2_000_000


def sign_flips(n_subjects: int, n_flips: int, rng: np.random.Generator) -> np.ndarray:
    """Signs (flips, subjects). Row 0 flips nothing; all patterns are used if they fit."""
    if 2**n_subjects <= n_flips:
        flipped = (np.arange(2**n_subjects)[:, None] >> np.arange(n_subjects)) & 1
    else:
        flipped = rng.integers(0, 2, (n_flips, n_subjects))
        flipped[0] = 0
    return (1 - 2 * flipped).astype(np.float32)


def flipped_t(data: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """One-sample t of `data` (subjects, tests) under each row of `flips`, (flips, tests).

    NaN marks a subject who is absent from a test. With fewer than two subjects, t is 0.
    """
    present = ~np.isnan(data)
    values = np.where(present, data, 0).astype(np.result_type(data, np.float32))
    counts = present.sum(axis=0)
    # Flips leave the sum of squares alone, so t is a function of the normalised sum r.
    norms = np.sqrt(counts * np.sum(values**2, axis=0, dtype=float))
    values /= np.where(norms > 0, norms, 1).astype(values.dtype)
    r = flips.astype(values.dtype) @ values
    r /= np.sqrt(np.maximum(1 - r * r, 10 * np.finfo(values.dtype).eps))
    r *= np.sqrt(np.maximum(counts - 1, 0)).astype(values.dtype)
    return r


def _tie_floor(observed: np.ndarray) -> np.ndarray:
    """The least value that ties with each observed one, allowing for rounding."""
    return observed * (1 - 1e-6 * np.sign(observed))


def p_from_null(
    observed: ArrayLike, null: ArrayLike, includes_observed: bool = False
) -> np.ndarray:
    """The share of `null` (draws,) at or above each observed value.

    The observed value counts as one more draw, unless the null already holds it.
    """
    values = np.asarray(observed, dtype=float)
    draws = np.sort(np.asarray(null, dtype=float).ravel())
    reached = len(draws) - np.searchsorted(draws, _tie_floor(values), side="left")
    extra = 0 if includes_observed else 1
    return np.where(np.isnan(values), np.nan, np.maximum(reached + extra, 1) / (len(draws) + extra))


@dataclass(frozen=True)
class MaxT:
    """t, its sign-flip p, and p corrected over all tests. NaN where there were under two values."""

    t: np.ndarray
    p: np.ndarray
    p_corrected: np.ndarray


def max_t_test(
    data: np.ndarray, n_flips: int, rng: np.random.Generator, two_sided: bool = False
) -> MaxT:
    """Test each column of `data` (subjects, tests) against 0, corrected by the largest t."""
    values = np.asarray(data, dtype=float)
    flips = sign_flips(len(values), n_flips, rng)
    testable = np.sum(~np.isnan(values), axis=0) >= 2
    t = np.where(testable, flipped_t(values, flips[:1])[0], np.nan)
    observed = np.abs(t) if two_sided else t

    reached = np.zeros(len(t))
    maxima = np.empty(len(flips))
    block = max(1, _BLOCK_VALUES // max(1, len(t)))
    for start in range(0, len(flips), block):
        null = flipped_t(values, flips[start : start + block])
        null = np.abs(null) if two_sided else null
        reached += (null >= _tie_floor(observed)).sum(axis=0)
        maxima[start : start + block] = null.max(axis=1, where=testable, initial=-np.inf)
    p = np.where(testable, np.maximum(reached, 1) / len(flips), np.nan)
    return MaxT(t, p, p_from_null(observed, maxima, includes_observed=True))
