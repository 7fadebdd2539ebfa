"""Tests that shuffle the signal across lists, within subject, list length and output position."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.signal import drift_terms, list_terms, rows_by_group
from mnemoflow.stats.nuisance import orthonormal_basis, residualize
from mnemoflow.stats.permutation import p_from_null

_BLOCK_VALUES = 2_000_000
_CACHE_VALUES = 40_000
_FEW_LISTS = 10  # z cannot much exceed the root of the number of lists.


def strata(recalls: Recalls) -> NDArray[np.int64]:
    """Number the sets of exchangeable recalls, (recalls,). One without signal is on its own.

    Lengths are kept apart: the model misfits each in its own way, so a signal that merely differs
    between them would seem to explain recall.
    """
    cell = recalls.subject_index[recalls.list_index] * recalls.length.max() + recalls.output_index
    cell = cell * (recalls.length.max() + 1) + recalls.length[recalls.list_index]
    alone = -1 - np.arange(len(cell))
    return np.unique(np.where(recalls.has_signal, cell, alone), return_inverse=True)[1]


def shuffles(stratum: NDArray, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Return orders (count, recalls) that move recalls only within their stratum."""
    orders = np.empty((count, len(stratum)), dtype=np.int64)
    orders[:, np.argsort(stratum, kind="stable")] = np.argsort(stratum + rng.random(orders.shape))
    return orders


def permuted_likelihood_p(
    likelihood: Likelihood,
    recalls: Recalls,
    values: NDArray,
    signal: NDArray,
    count: int,
    rng: np.random.Generator,
) -> float:
    """The paper's test: how often a shuffled signal (recalls,) serves fixed parameters as well."""
    theta, stratum = swap_rho(values), strata(recalls)
    if np.bincount(stratum).max() < 2:
        return np.nan

    def fit(events: NDArray) -> float:
        return -likelihood.per_list(theta, likelihood.spread(events)).sum()

    null = [fit(signal[shuffles(stratum, 1, rng)[0]]) for _ in range(count)]
    return float(p_from_null(fit(signal), np.array(null)))


class ScoreTest:
    """Score statistics of nu_tr and nu_rs at 0, for many series at once.

    The score is a weighted sum of the signal. Centred within strata, its mean over all
    permutations is 0. Successive recalls have like signals and like weights, which widens the
    score's spread; a permutation parts them. So each score, observed or permuted, is divided by
    a standard error formed from its own sums over whole lists (a studentised permutation test).

    Drift is removed again here, from signal and weights alike, among the recalls that are
    exchanged: a signal that follows output position would otherwise leave a trace of time in them.
    """

    def __init__(
        self,
        weights: NDArray,
        signal: NDArray,
        recalls: Recalls,
        drift_order: int,
        trends: bool = False,
    ) -> None:
        """Take ``Likelihood.score_weights`` (2, recalls) and a signal (recalls, series).

        With ``trends``, sessions and the order of lists are removed together with drift.
        """
        self._stratum = strata(recalls)
        self._sizes = np.bincount(self._stratum)[:, None]
        self._lists = rows_by_group(recalls.list_index, self._sizes[self._stratum, 0] > 1)
        self.n_lists = len(self._lists)
        _warn_if_few(self.n_lists)

        by_subject = rows_by_group(recalls.subject_index[recalls.list_index], recalls.has_signal)
        designs = [drift_terms(recalls, rows, drift_order) for rows in by_subject]
        if trends:
            designs = [
                np.hstack([own, list_terms(recalls, rows)])
                for own, rows in zip(designs, by_subject, strict=True)
            ]
        terms, drift = np.zeros((2, len(signal), max([0, *(own.shape[1] for own in designs)])))
        for own, rows in zip(designs, by_subject, strict=True):
            terms[rows, : own.shape[1]] = own
        terms, self._signal, centred = map(self._centred, (terms, signal, weights.T))
        for rows in by_subject:
            basis = orthonormal_basis(terms[rows])
            drift[rows, : basis.shape[1]] = basis
            self._signal[rows] = residualize(self._signal[rows], basis)
            centred[rows] = residualize(centred[rows], basis)
        self._weights = centred.T

        # Centring and regression take some of each list's noise. These weights give it back
        # (Bell and McCaffrey, 2002). Permuted weights have met the centring only.
        kept = 1 - 1 / self._sizes[self._stratum, 0]
        self._null_error_weights = self._weights / np.sqrt(np.where(kept > 0, kept, 1))
        self._error_weights = np.zeros(self._weights.shape)
        for rows in self._lists:
            left = np.diag(kept[rows]) - drift[rows] @ drift[rows].T
            self._error_weights[:, rows] = self._weights[:, rows] @ _inverse_root(left)

    def observed(self) -> NDArray[np.float64]:
        """Return z for TR and RS, shape (2, series)."""
        return self._studentised(self._weights, self._error_weights)

    def permuted(self, count: int, rng: np.random.Generator) -> Iterator[NDArray[np.float64]]:
        """Yield z under ``count`` permutations, in blocks of shape (2, block, series)."""
        n_recalls, n_series = self._signal.shape
        block = max(1, _BLOCK_VALUES // max(n_recalls, n_series))
        for start in range(0, count, block):
            orders = shuffles(self._stratum, min(block, count - start), rng)
            both = (self._weights, self._null_error_weights)
            z = self._studentised(*(own[:, orders].reshape(-1, n_recalls) for own in both))
            yield z.reshape(len(self._weights), -1, n_series)

    def _studentised(self, weights: NDArray, error_weights: NDArray) -> NDArray[np.float64]:
        """Return z (scores, series) from two sets of weights (scores, recalls)."""
        z = weights @ self._signal
        by_list = [error_weights[:, rows] for rows in self._lists]
        width = max(1, _CACHE_VALUES // len(z))
        for start in range(0, z.shape[1], width):
            part = slice(start, start + width)
            variance = np.zeros(z[:, part].shape)
            for own, rows in zip(by_list, self._lists, strict=True):
                sums = own @ self._signal[rows, part]
                variance += np.square(sums, out=sums)
            # A series that cannot vary under permutation has a score of 0, not of rounding noise.
            z[:, part] /= np.where(variance > 1e-16, np.sqrt(variance), np.inf)
        return z

    def _centred(self, values: NDArray) -> NDArray[np.float64]:
        order = np.argsort(self._stratum, kind="stable")
        starts = np.cumsum(self._sizes) - self._sizes[:, 0]
        means = np.add.reduceat(values[order], starts, dtype=float) / self._sizes
        return values - means[self._stratum]


def _inverse_root(matrix: NDArray) -> NDArray[np.float64]:
    """The square root of a symmetric matrix's pseudo-inverse."""
    values, vectors = np.linalg.eigh(matrix)
    vectors, values = vectors[:, values > 1e-8], values[values > 1e-8]
    return vectors / np.sqrt(values) @ vectors.T


def _warn_if_few(n_lists: int) -> None:
    if not n_lists:
        notes.warn(
            "No subject has two lists of one length with signal, so there is nothing to permute."
        )
    elif n_lists < _FEW_LISTS:
        notes.warn(f"Only {n_lists} lists can be permuted, so even a strong effect may be missed.")
