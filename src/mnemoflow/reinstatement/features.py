"""Candidate context features: principal components of power that change slowly during study."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

_FEWEST_PAIRS = 3  # of neighbours, which leave the correlation one degree of freedom


@dataclass(frozen=True)
class Components:
    """A session's principal components, largest first. A dimension is a channel's band."""

    centre: NDArray[np.float64]  # (dimensions,)
    scale: NDArray[np.float64]  # (dimensions,)
    loadings: NDArray[np.float64]  # (dimensions, components), columns of unit length

    def only(self, keep: NDArray[np.bool_]) -> "Components":
        return Components(self.centre, self.scale, self.loadings[:, keep])

    def project(self, power: NDArray[np.float64]) -> NDArray[np.float64]:
        """Turn (..., dimensions) into (..., components)."""
        weights = self.loadings / self.scale[:, None]
        scores = power.reshape(-1, len(weights)) @ weights - self.centre @ weights
        return scores.reshape(*power.shape[:-1], weights.shape[1])


def principal_components(
    study: NDArray[np.float64], recall: NDArray[np.float64], min_eigenvalue: float
) -> Components:
    """Z-score over all events, then find the components of the study events alone.

    `study` is (words, dimensions) and `recall` is (recalls, dimensions).
    """
    scale = np.concatenate([study, recall]).std(axis=0)
    scale[scale == 0] = np.inf
    centre = study.mean(axis=0)
    z = (study - centre) / scale / np.sqrt(max(len(study) - 1, 1))
    # The smaller of the two cross-products has the same eigenvalues, and is quicker.
    wide = z.shape[1] > len(z)
    eigenvalues, vectors = np.linalg.eigh(z @ z.T if wide else z.T @ z)
    kept = np.flatnonzero(eigenvalues > min_eigenvalue)[::-1]
    loadings = z.T @ vectors[:, kept] / np.sqrt(eigenvalues[kept]) if wide else vectors[:, kept]
    return Components(centre, scale, loadings)


def autocorrelated(
    lists: NDArray[np.float64], threshold_p: float, strict: bool
) -> NDArray[np.bool_]:
    """Mark the components of (lists, positions, components) that drift within lists.

    NaN marks a word that is missing, or past the end of its list.
    """
    present = np.asarray(~np.isnan(lists).all(axis=2))
    lists = lists[np.sum(present[:, 1:] & present[:, :-1], axis=1) >= _FEWEST_PAIRS]
    if not len(lists):
        return np.zeros(lists.shape[2], dtype=bool)
    if strict:
        return _permutation_p(lists) < threshold_p
    r, df = _lag_one_correlation(lists)
    tail = np.maximum(special.stdtr(df, -np.abs(r) * np.sqrt(df / (1 - r**2))), 1e-300)
    z = np.sum(special.ndtri(np.minimum(2 * tail, 1 - 1e-16)), axis=0)
    return np.asarray((np.arctanh(r).sum(axis=0) > 0) & (special.ndtr(z) < threshold_p))


def _permutation_p(lists: NDArray[np.float64]) -> NDArray[np.float64]:
    """One-sided p of each component's lag-1 autocorrelation, by Stouffer's method over lists.

    Pearson's test does not fit here: in n words of noise, r averages about -1/n. So each list's
    sum of neighbours' products is standardised by its exact mean and variance over all orders of
    the list's words (Wald and Wolfowitz, 1943), which hold for any distribution.
    """
    present = ~np.isnan(lists)
    paired = present[:, 1:] & present[:, :-1]
    n, pairs = present.sum(axis=1), paired.sum(axis=1)
    x = np.where(present, lists - np.nansum(lists, axis=1, keepdims=True) / n[:, None], 0)
    squares = x * x
    s2, s4 = squares.sum(axis=1), np.sum(squares * squares, axis=1)
    # Two pairs of neighbours are the same pair, share one word, or share none.
    sharing = 2 * np.sum(paired[:, 1:] & paired[:, :-1], axis=1)
    apart = pairs * (pairs - 1) - sharing
    mean = -pairs * s2 / (n * (n - 1))
    mean_square = (
        pairs * (s2**2 - s4)
        + sharing * (2 * s4 - s2**2) / (n - 2)
        + apart * (3 * s2**2 - 6 * s4) / ((n - 2) * (n - 3))
    ) / (n * (n - 1))
    variance = mean_square - mean**2
    varies = variance > 1e-12 * s2**2
    z = (np.sum(x[:, 1:] * x[:, :-1], axis=1) - mean) / np.sqrt(np.where(varies, variance, np.inf))
    n_lists = varies.sum(axis=0)
    return np.where(n_lists > 0, special.ndtr(-z.sum(axis=0) / np.sqrt(np.maximum(n_lists, 1))), 1)


def _lag_one_correlation(lists: NDArray[np.float64]) -> tuple[NDArray, NDArray]:
    """Pearson's r between neighbours (lists, components), and its degrees of freedom."""
    paired = ~np.isnan(lists[:, 1:] + lists[:, :-1])
    n_pairs = paired.sum(axis=1)
    earlier, later = (np.where(paired, x, 0) for x in (lists[:, :-1], lists[:, 1:]))
    earlier, later = (paired * (x - (x.sum(axis=1) / n_pairs)[:, None]) for x in (earlier, later))
    spread = np.sqrt(np.sum(earlier**2, axis=1) * np.sum(later**2, axis=1))
    r = np.sum(earlier * later, axis=1) / np.where(spread > 0, spread, np.inf)
    return np.clip(r, -1 + 1e-12, 1 - 1e-12), n_pairs - 2
