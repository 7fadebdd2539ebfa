"""Tests that shuffle the signal across lists, within subject, list length and output position."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.signal import drift_terms, rows_by_group
from mnemoflow.stats.nuisance import orthonormal_basis, residualize
from mnemoflow.stats.permutation import p_from_null

_BLOCK_VALUES = 2_000_000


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

    def fit(events: NDArray) -> float:
        return -likelihood.per_list(theta, likelihood.spread(events)).sum()

    null = [fit(signal[shuffles(stratum, 1, rng)[0]]) for _ in range(count)]
    return float(p_from_null(fit(signal), np.array(null)))


class ScoreTest:
    """Score statistics of nu_tr and nu_rs at 0, for many series at once.

    The score is a weighted sum of the signal, so its mean and variance over all permutations
    have closed forms, and each permuted map is one matrix product.

    Drift is removed again here, from signal and weights alike, among the recalls that are
    exchanged: a signal that follows output position would otherwise leave a trace of time in
    them. That regression also takes some noise, most of all from the few late recalls, so the
    permuted scores get back the variance that each stratum lost.
    """

    def __init__(
        self, weights: NDArray, signal: NDArray, recalls: Recalls, drift_order: int
    ) -> None:
        """Take ``Likelihood.score_weights`` (2, recalls) and a signal (recalls, series)."""
        self._stratum = strata(recalls)
        self._sizes = np.bincount(self._stratum)[:, None]
        if self._sizes.max() < 2:
            notes.warn(
                "No subject has two lists of one length with signal, "
                "so there is nothing to permute."
            )
        terms = np.zeros((len(signal), drift_order + 1))
        by_subject = rows_by_group(recalls.subject_index[recalls.list_index], recalls.has_signal)
        for rows in by_subject:
            own = drift_terms(recalls, rows, drift_order)
            terms[rows, : own.shape[1]] = own
        terms, self._signal, centred = map(self._centred, (terms, signal, weights.T))
        leverage = np.zeros((len(signal), 1))
        for rows in by_subject:
            self._signal[rows] = residualize(self._signal[rows], terms[rows])
            centred[rows] = residualize(centred[rows], terms[rows])
            leverage[rows, 0] = (orthonormal_basis(terms[rows]) ** 2).sum(axis=1)
        df = np.maximum(self._sizes - 1, 1)
        kept = np.maximum(1 - self._sums(leverage) / df, 1e-6)
        self._weights, self._null_weights = centred.T, (centred / np.sqrt(kept)[self._stratum]).T

        spread = self._sums(self._null_weights.T**2) / df
        variance = spread.T @ self._sums(self._signal**2)
        # A series that cannot vary under permutation has a score of 0, not of rounding noise.
        self._sd = np.where(variance > 1e-16, np.sqrt(variance), np.inf)

    def observed(self) -> NDArray[np.float64]:
        """Return z for TR and RS, shape (2, series)."""
        return self._weights @ self._signal / self._sd

    def permuted(self, count: int, rng: np.random.Generator) -> Iterator[NDArray[np.float64]]:
        """Yield z under ``count`` permutations, in blocks of shape (2, block, series)."""
        block = max(1, _BLOCK_VALUES // max(self._signal.shape))
        for start in range(0, count, block):
            orders = shuffles(self._stratum, min(block, count - start), rng)
            yield self._null_weights[:, orders] @ self._signal / self._sd[:, None]

    def _sums(self, values: NDArray) -> NDArray[np.float64]:
        order = np.argsort(self._stratum, kind="stable")
        starts = np.cumsum(self._sizes) - self._sizes[:, 0]
        return np.add.reduceat(values[order], starts, dtype=float)

    def _centred(self, values: NDArray) -> NDArray[np.float64]:
        return values - (self._sums(values) / self._sizes)[self._stratum]
