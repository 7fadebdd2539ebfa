"""The likelihood with the terms that the paper's model lacks.

``theta`` follows ``ranges.ALL_NAMES``, whose first twelve are those of ``kernels``. An item's
support gains ``sem_item`` times its similarity to the last recall, and ``sem_context`` times its
similarity to the items that are active in context. It is then raised to the power ``tau``.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr import kernels
from mnemoflow.cmr.likelihood import Likelihood
from mnemoflow.cmr.parameters import BETA_ENC, BETA_ISI, BETA_RI, GAMMA, NAMES
from mnemoflow.cmr.ranges import ALL_NAMES, OFF, SLOPES

RATES = np.array([ALL_NAMES.index(name) for name in SLOPES])
RATE_SLOPES = np.array([ALL_NAMES.index(name) for name in SLOPES.values()])

_LOWEST = np.array([0, 0, 0, 0, -np.inf, -np.inf])
_HIGHEST = np.array([1, np.inf, 1, 20, np.inf, np.inf])
_COMPLEX_STEP = 1e-30


def extend(values: NDArray) -> NDArray[np.float64]:
    """Append the further terms, all off, to the paper's twelve parameters."""
    return np.append(values, [OFF.get(name, 0.0) for name in ALL_NAMES[len(NAMES) :]])


def rates_at(theta: NDArray, signal: NDArray) -> NDArray[np.float64]:
    """The retrieval parameters (..., 6) that a signal (..., 1 or 6) leaves, within their limits."""
    return np.clip(theta[RATES] + theta[RATE_SLOPES] * signal, _LOWEST, _HIGHEST)


def item_table(theta: NDArray, length: int) -> NDArray:
    """Further columns (L + 2, L) for `kernels.study_table`: its rows on the items' units."""
    beta, gamma = theta[BETA_ENC], theta[GAMMA]
    norm = np.sqrt((1 - gamma) ** 2 + gamma**2 + 2 * gamma * (1 - gamma) * beta)
    decay = np.full(length - 1, np.sqrt(1 - beta * beta) * theta[BETA_ISI])
    lags = np.subtract.outer(np.arange(length), np.arange(length))
    studied = np.where(lags >= 0, beta * np.cumprod(np.append(1, decay))[np.abs(lags)], 0)
    retrieved = ((1 - gamma) * np.eye(length) + gamma * studied) / norm
    return np.vstack([retrieved, np.zeros(length), theta[BETA_RI] * studied[-1]])


@dataclass(frozen=True)
class ExtendedLikelihood:
    """Lists with their ``signal`` (lists, outputs) and ``similarity`` (lists, cue, target).

    The costly terms can be spared: the semantic cue from context needs ``by_context``, and
    ``tau`` needs ``powered``.
    """

    lists: Likelihood
    signal: NDArray[np.float64]
    similarity: NDArray[np.float64] | None = None
    by_context: bool = False
    powered: bool = True

    def of_lists(self, keep: NDArray[np.bool_]) -> "ExtendedLikelihood":
        lists = self.lists
        return ExtendedLikelihood(
            Likelihood(lists.recalls[keep], lists.lengths[keep], lists.start_context),
            self.signal[keep],
            None if self.similarity is None else self.similarity[keep],
            self.by_context,
            self.powered,
        )

    def per_list(self, theta: NDArray) -> NDArray[np.float64]:
        return self._evaluate(theta)[0]

    def with_gradient(self, theta: NDArray) -> tuple[float, NDArray[np.float64]]:
        nll, gradient, _ = self._evaluate(theta)
        return float(nll.sum()), gradient

    def score_weights(self, theta: NDArray) -> NDArray[np.float64]:
        """Return w, shape (6, recalls), such that the score of each slope is w @ N."""
        return -self._evaluate(theta)[2][:, 1:][self.lists.recalls > 0].T

    def _evaluate(self, theta: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        lists = self.lists
        signal = np.pad(self.signal, [(0, 0), (1, 0)])  # Nothing governs the first attempt.
        linked = theta[RATE_SLOPES].any()
        rates = np.empty((*signal.shape, len(RATES)))
        rates[:] = rates_at(theta, signal[:, :, None] if linked else np.zeros(1))
        nll, gradient, by_rates = np.empty(len(signal)), np.zeros(len(theta)), np.zeros(rates.shape)
        similarity = np.empty((0, 0, 0)) if self.similarity is None else self.similarity
        for length in np.unique(lists.lengths).tolist():
            table = kernels.study_table(theta, length)
            if self.by_context:
                table = np.hstack([table, item_table(theta, length)])
            by_table, rows = np.zeros(table.shape), np.flatnonzero(lists.lengths == length)
            data = (lists.recalls, lists.counts, similarity, rows, lists.start_context == "every")
            kernels.evaluate_extended(table, rates, *data, self.powered, nll, by_table, by_rates)
            kernels.undo_study(theta, by_table, gradient)
            for index in (BETA_ENC, GAMMA, BETA_RI, BETA_ISI) if self.by_context else ():
                moved = item_table(theta + 1j * _COMPLEX_STEP * np.eye(len(theta))[index], length)
                gradient[index] += (by_table[:, -length:] * moved.imag).sum() / _COMPLEX_STEP
        if linked:
            unclipped = theta[RATES] + theta[RATE_SLOPES] * signal[:, :, None]
            by_rates[(unclipped < _LOWEST) | (unclipped >= _HIGHEST)] = 0
        by_attempt = by_rates.reshape(-1, len(RATES)).T
        gradient[RATES] += by_attempt @ np.ones(signal.size)
        gradient[RATE_SLOPES] += by_attempt @ signal.ravel()
        return nll, gradient, by_rates
