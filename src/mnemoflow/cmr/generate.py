"""The generative model: recall sequences drawn from the probabilities that the fit maximises."""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.extended import extend, item_table, rates_at
from mnemoflow.cmr.kernels import BASE_STOP, MAX_STOP, MIN_SUPPORT, study_table
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.parameters import Parameters, StartContext
from mnemoflow.cmr.ranges import SLOPES


def generate_recalls(
    parameters: Parameters,
    n_lists: int,
    list_length: int,
    seed: int,
    signal: NDArray | None = None,
    start_context: StartContext = "first",
) -> NDArray[np.int64]:
    """Draw recall sequences, shape (n_lists, list_length), in the format of ``list_nll``.

    ``signal`` is the signal at each output position that is reached, shape (n_lists, list_length).
    With shape (2, n_lists, list_length), ``nu_tr`` scales the first and ``nu_rs`` the second.
    One seed gives the same random numbers whatever the parameters and the signal.
    """
    shape = (n_lists, list_length)
    both = np.broadcast_to(0.0 if signal is None else signal, (2, *shape))
    by_rate = np.pad(np.moveaxis(both, 0, 2), [(0, 0), (0, 0), (0, len(SLOPES) - 2)])
    return generate_extended(extend(parameters.to_array()), by_rate, seed, start_context)


def generate_extended(
    values: NDArray,
    signal: NDArray,
    seed: int,
    start_context: StartContext,
    similarity: NDArray | None = None,
) -> NDArray[np.int64]:
    """Draw sequences (lists, L) given a signal (lists, L, 1 or 6) and similarity (lists, L, L)."""
    n_lists, length = shape = signal.shape[:2]
    stop_draws, item_draws = np.random.default_rng(seed).random((2, *shape))
    theta = swap_rho(values)
    table = study_table(theta, length)
    if similarity is not None:
        table = np.hstack([table, item_table(theta, length)])

    def update(state: NDArray, cue: NDArray, beta: NDArray) -> NDArray:
        overlap = state[np.arange(len(state)), length + cue]
        rho = np.sqrt(np.maximum(1 + beta**2 * (overlap**2 - 1), 0)) - beta * overlap
        return rho[:, None] * state + beta[:, None] * table[cue]

    recalls = np.zeros(shape, dtype=np.int64)
    recalled = np.zeros(shape, dtype=bool)
    rows = np.arange(n_lists)
    state = np.tile(table[-1], (n_lists, 1))
    for output in range(length):
        governing = signal[rows, output - 1] if output else np.zeros((n_lists, 1))
        beta, xi, beta_start, tau, by_item, by_context = rates_at(theta, governing).T
        last = recalls[rows, output - 1] - 1
        if output > 0:
            state = update(state, last, beta)
        if output == 0 or start_context == "every":
            state = update(state, np.full(len(rows), length), beta_start)
        support = state[:, :length]
        if similarity is not None:
            cue = by_context[:, None] * state[:, -length:]
            cue[np.arange(len(rows)), last] += by_item * (output > 0)
            support = support + np.einsum("ri,rij->rj", cue, similarity[rows])
        support = np.maximum(support, MIN_SUPPORT)
        if (tau != 1).any():
            support **= tau[:, None]
        cumulative = np.cumsum(support * ~recalled[rows], axis=1)
        stop = np.full(len(rows), BASE_STOP)
        if output > 0:
            stop += np.exp(-xi * cumulative[:, -1] / (support * recalled[rows]).sum(axis=1))
        going_on = stop_draws[rows, output] >= np.minimum(stop, MAX_STOP)
        rows, state, cumulative = rows[going_on], state[going_on], cumulative[going_on]
        item = (cumulative <= item_draws[rows, output, None] * cumulative[:, -1:]).sum(axis=1)
        recalls[rows, output], recalled[rows, item] = item + 1, True
    return recalls
