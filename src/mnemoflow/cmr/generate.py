"""The generative model: recall sequences drawn from the probabilities that the fit maximises."""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.kernels import BASE_STOP, MAX_STOP, MIN_SUPPORT, study_table
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.parameters import Parameters, StartContext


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
    for_tr, for_rs = np.broadcast_to(0.0 if signal is None else signal, (2, *shape))
    stop_draws, item_draws = np.random.default_rng(seed).random((2, *shape))
    table = study_table(swap_rho(parameters.to_array()), list_length)

    def update(state: NDArray, cue: NDArray, beta: NDArray) -> NDArray:
        overlap = state[np.arange(len(state)), list_length + cue]
        rho = np.sqrt(np.maximum(1 + beta**2 * (overlap**2 - 1), 0)) - beta * overlap
        return rho[:, None] * state + beta[:, None] * table[cue]

    recalls = np.zeros(shape, dtype=np.int64)
    recalled = np.zeros(shape, dtype=bool)
    rows = np.arange(n_lists)
    state = np.tile(table[-1], (n_lists, 1))
    for output in range(list_length):
        if output == 0 or start_context == "every":
            start = np.full(len(rows), list_length)
            state = update(state, start, np.full(len(rows), parameters.beta_start))
        support = np.maximum(state[:, :list_length], MIN_SUPPORT)
        cumulative = np.cumsum(support * ~recalled[rows], axis=1)
        stop = np.full(len(rows), BASE_STOP)
        if output > 0:
            xi = np.maximum(parameters.xi_d + parameters.nu_rs * for_rs[rows, output - 1], 0)
            stop += np.exp(-xi * cumulative[:, -1] / (support * recalled[rows]).sum(axis=1))
        going_on = stop_draws[rows, output] >= np.minimum(stop, MAX_STOP)
        rows, state, cumulative = rows[going_on], state[going_on], cumulative[going_on]
        item = (cumulative <= item_draws[rows, output, None] * cumulative[:, -1:]).sum(axis=1)
        recalls[rows, output], recalled[rows, item] = item + 1, True
        beta = np.clip(parameters.beta_rec + parameters.nu_tr * for_tr[rows, output], 0, 1)
        state = update(state, item, beta)
    return recalls
