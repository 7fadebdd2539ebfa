"""Candidate context features: principal components of power that change slowly during study."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mnemoflow.reinstatement.session import Trials

_SHORTEST_LIST = 4  # three pairs of neighbours leave the correlation one degree of freedom


@dataclass(frozen=True)
class Components:
    """A session's principal components, largest first. A dimension is a channel's band."""

    centre: NDArray[np.float64]  # (dimensions,)
    scale: NDArray[np.float64]  # (dimensions,)
    loadings: NDArray[np.float64]  # (dimensions, components), columns of unit length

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
    _, singular, rows = np.linalg.svd((study - centre) / scale, full_matrices=False)
    eigenvalues = singular**2 / max(len(study) - 1, 1)
    return Components(centre, scale, rows[eigenvalues > min_eigenvalue].T)


def autocorrelated(
    scores: NDArray[np.float64], trials: Trials, threshold_p: float, strict: bool
) -> NDArray[np.bool_]:
    """Mark the columns of `scores` (words, components) that drift within lists."""
    lists = trials.by_list(scores)[trials.list_lengths >= _SHORTEST_LIST]
    if not len(lists):
        return np.zeros(scores.shape[1], dtype=bool)
    r, df = _lag_one_correlation(lists)
    t = r * np.sqrt(df / (1 - r**2))
    tail = np.maximum(special.stdtr(df, -np.abs(t)), 1e-300)
    if strict:
        # Stouffer's method on one-sided p values, which is a standard normal under the null.
        z = np.sum(np.sign(t) * special.ndtri(tail), axis=0) / np.sqrt(len(lists))
    else:
        z = np.sum(special.ndtri(np.minimum(2 * tail, 1 - 1e-16)), axis=0)
    return np.asarray((np.arctanh(r).sum(axis=0) > 0) & (special.ndtr(z) < threshold_p))


def _lag_one_correlation(lists: NDArray[np.float64]) -> tuple[NDArray, NDArray]:
    """Pearson's r between neighbours (lists, components), and its degrees of freedom."""
    later = lists[:, 1:]
    paired = ~np.isnan(later)
    earlier = np.where(paired, lists[:, :-1], np.nan)
    earlier, later = (x - np.nanmean(x, axis=1, keepdims=True) for x in (earlier, later))
    spread = np.sqrt(np.nansum(earlier**2, axis=1) * np.nansum(later**2, axis=1))
    r = np.nansum(earlier * later, axis=1) / np.where(spread > 0, spread, np.inf)
    return np.clip(r, -1 + 1e-12, 1 - 1e-12), paired.sum(axis=1) - 2
