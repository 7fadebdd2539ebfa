"""The likelihood of observed recall sequences."""

import math
from collections.abc import Sequence
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mnemoflow.cmr import kernels
from mnemoflow.cmr.parameters import BETA_ISI, BETA_RI, NAMES, Parameters, StartContext

MAX_LIST_LENGTH = 500

_NO_GRADIENT, _NO_EVENTS = np.empty(0), np.empty((0, 0, 0))


def swap_rho(values: NDArray) -> NDArray[np.float64]:
    """Turn parameter values (12,) into the kernels' ``theta``, or ``theta`` back into them."""
    swapped = np.array(values, dtype=float)
    for index in (BETA_RI, BETA_ISI):
        swapped[index] = math.sqrt(max(1 - swapped[index] ** 2, 0))
    return swapped


class Likelihood:
    """Recall sequences, checked once and ready to be evaluated many times.

    Methods take ``theta`` (see ``kernels``) and a signal that has passed ``check_signal``.
    """

    def __init__(
        self, recalls: ArrayLike, list_length: ArrayLike, start_context: StartContext = "first"
    ) -> None:
        if start_context not in get_args(StartContext):
            raise ValueError(f"start_context must be 'first' or 'every', not {start_context!r}.")
        self.start_context = start_context
        self.recalls, self.lengths = _checked(np.asarray(recalls), np.asarray(list_length))
        self.counts = np.count_nonzero(self.recalls, axis=1).astype(np.int64)
        self.no_signal = np.zeros(self.recalls.shape)
        self._rows_by_length = [
            (np.flatnonzero(self.lengths == length), length)
            for length in sorted(set(self.lengths.tolist()))
        ]

    @property
    def n_events(self) -> int:
        """The number of observations: recalls, and stops that were not forced."""
        return int(self.counts.sum() + (self.counts < self.lengths).sum())

    def check_signal(self, signal: ArrayLike | None) -> NDArray[np.float64]:
        """Return ``signal`` as floats shaped like the recalls, with 0 in the padding."""
        if signal is None:
            return self.no_signal
        values = np.asarray(signal, dtype=float)
        if values.shape != self.recalls.shape:
            raise ValueError(f"signal has shape {values.shape}; recalls has {self.recalls.shape}.")
        values = np.ascontiguousarray(np.where(self.recalls > 0, values, 0.0))
        if not np.isfinite(values).all():
            raise ValueError("signal must be finite at every recall.")
        return values

    def spread(self, events: NDArray) -> NDArray[np.float64]:
        """Lay out one value per recall (recalls,), in list order, as a padded signal."""
        signal = np.zeros(self.recalls.shape)
        signal[self.recalls > 0] = events
        return signal

    def per_list(self, theta: NDArray, signal: NDArray) -> NDArray[np.float64]:
        """Return the negative log-likelihood of each list, shape (lists,)."""
        return self._evaluate(theta, signal, _NO_GRADIENT, _NO_EVENTS)

    def with_gradient(self, theta: NDArray, signal: NDArray) -> tuple[float, NDArray]:
        """Return the total negative log-likelihood and its gradient by ``theta``."""
        gradient = np.zeros(len(NAMES))
        nll = self._evaluate(theta, signal, gradient, np.empty((2, *self.recalls.shape)))
        return float(nll.sum()), gradient

    def score_weights(self, theta: NDArray) -> NDArray[np.float64]:
        """Return w, shape (2, recalls), such that the score of nu_tr and nu_rs at 0 is w @ N."""
        by_event = np.zeros((2, *self.recalls.shape))
        self._evaluate(theta, self.no_signal, np.zeros(len(NAMES)), by_event)
        return -by_event[:, self.recalls > 0]

    def _evaluate(
        self, theta: NDArray, signal: NDArray, gradient: NDArray, by_event: NDArray
    ) -> NDArray[np.float64]:
        nll = np.empty(len(self.recalls))
        every = self.start_context == "every"
        for rows, length in self._rows_by_length:
            kernels.evaluate(
                theta,
                self.recalls,
                signal,
                self.counts,
                rows,
                length,
                every,
                nll,
                gradient,
                by_event,
            )
        return nll


def list_nll(
    parameters: Parameters,
    recalls: ArrayLike,
    list_length: int | Sequence[int] | NDArray,
    signal: ArrayLike | None = None,
    start_context: StartContext = "first",
) -> NDArray[np.float64]:
    """Return the negative log-likelihood of each list's recall sequence.

    Args:
        parameters: The model's parameters.
        recalls: Integers of shape (lists, outputs): serial positions from 1, padded with 0,
            without repeats or intrusions.
        list_length: The number of studied items, for all lists or for each.
        signal: The signal at each recall, shaped like ``recalls``. It governs that recall's
            context update and the decision to stop after it.
        start_context: Reinstate start-of-list context before the ``"first"`` recall attempt, as
            the paper does, or before ``"every"`` attempt.

    Returns:
        An array of shape (lists,).
    """
    likelihood = Likelihood(recalls, list_length, start_context)
    return likelihood.per_list(swap_rho(parameters.to_array()), likelihood.check_signal(signal))


def _checked(recalls: NDArray, list_length: NDArray) -> tuple[NDArray, NDArray]:
    """Refuse anything that the kernels, which check no index, could misread."""
    if recalls.ndim != 2 or recalls.dtype.kind not in "iu":
        raise ValueError("recalls must be an integer array of lists by output positions.")
    if list_length.dtype.kind not in "iu" or list_length.shape not in ((), (len(recalls),)):
        raise ValueError("list_length must be an integer, or one integer for each list.")
    if ((list_length < 1) | (list_length > MAX_LIST_LENGTH)).any():
        raise ValueError(f"list_length must be from 1 to {MAX_LIST_LENGTH}.")
    recalls = np.array(recalls, dtype=np.int64, order="C")
    lengths = np.full(len(recalls), list_length, dtype=np.int64)
    ordered = np.sort(recalls, axis=1)
    faults = {
        "a serial position outside the list": (recalls < 0) | (recalls > lengths[:, None]),
        "a recall after the padding began": (recalls[:, :-1] == 0) & (recalls[:, 1:] > 0),
        "a repeated recall": (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0),
    }
    for fault, where in faults.items():
        if where.any():
            raise ValueError(f"Row {np.nonzero(where)[0][0]} of recalls has {fault}.")
    return recalls, lengths
