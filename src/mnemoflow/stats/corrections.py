"""Corrections of p values for multiple tests. NaN marks a test that was not made."""

import numpy as np
from numpy.typing import ArrayLike


def fdr(p: ArrayLike) -> np.ndarray:
    """Benjamini-Hochberg adjusted p values, in the shape of `p`."""
    values = np.asarray(p, dtype=float)
    tested = np.flatnonzero(~np.isnan(values))
    order = tested[np.argsort(values.flat[tested])]
    scaled = values.flat[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(values.shape, np.nan)
    adjusted.flat[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


def bonferroni(p: ArrayLike, n_tests: int | None = None) -> np.ndarray:
    """Bonferroni adjusted p values. The family is all of `p` unless `n_tests` says otherwise."""
    values = np.asarray(p, dtype=float)
    family = np.count_nonzero(~np.isnan(values)) if n_tests is None else n_tests
    return np.minimum(values * family, 1.0)
