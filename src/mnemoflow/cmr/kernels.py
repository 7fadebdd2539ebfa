"""Compiled likelihood of the model and its exact gradient. Equations are Kragel et al.'s (2015).

Context is never formed. Recall needs only its dot products with 2L + 1 fixed vectors: the L rows
of M_cf, the L contexts that items retrieve, and the start unit. Those products are the "state",
and since an update is linear it moves them by one row of a table that depends on L alone.

``theta`` holds the parameters in the order of ``parameters.NAMES``, except that ``beta_ri`` and
``beta_isi`` are replaced by rho = sqrt(1 - beta**2), in which the model is smooth.
"""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.parameters import (
    ALPHA,
    BETA_ENC,
    BETA_ISI,
    BETA_REC,
    BETA_RI,
    BETA_START,
    GAMMA,
    NU_RS,
    NU_TR,
    PHI_D,
    PHI_S,
    XI_D,
)
from mnemoflow.jit import kernel

MIN_SUPPORT = 1e-6
MAX_STOP = 1 - 1e-6
BASE_STOP = 0.001

# Columns of the record that the forward pass leaves for each update and each decision.
_BETA, _RHO, _ROOT = range(3)
_UNRECALLED, _RECALLED, _CHOSEN = range(3)
_REC, _XI, _START, _TAU, _ITEM, _CONTEXT = range(6)


@kernel(error_model="numpy")
def study_table(theta: NDArray, length: int) -> NDArray:
    """Return the outcome of studying a list (Eqs 2-7), shape (L + 2, 2L + 1).

    Rows are the context retrieved by each item, the start unit, and context after the retention
    interval. Columns are their dot products with each row of M_cf, with each item's retrieved
    context, and with the start unit. All inputs at study are orthogonal, so study contexts that
    lie n positions apart overlap by decay**n.
    """
    beta, gamma, rho_ri = theta[BETA_ENC], theta[GAMMA], theta[BETA_RI]
    decay = np.sqrt(1 - beta * beta) * theta[BETA_ISI]
    norm = np.sqrt((1 - gamma) * (1 - gamma) + gamma * gamma + 2 * gamma * (1 - gamma) * beta)
    own, learned = (1 - gamma) / norm, gamma / norm
    power = np.empty(length + 1, theta.dtype)
    phi = np.empty(length, theta.dtype)
    power[0] = 1
    for j in range(length):
        power[j + 1] = power[j] * decay
        phi[j] = theta[PHI_S] * np.exp(-theta[PHI_D] * j) + 1

    table = np.empty((length + 2, 2 * length + 1), theta.dtype)
    forward, overlap = learned + own * beta, learned * (learned + own * beta)
    on_item_units = 0 * beta
    for i in range(length):
        on_item_units += beta * power[i]
        shared = theta[ALPHA] * (own + learned * on_item_units)
        for j in range(length):
            table[i, j] = shared + phi[j] * power[abs(i - j)] * (forward if j >= i else learned)
            table[i, length + j] = overlap * power[abs(i - j)]
        table[i, length + i] = 1
        table[i, 2 * length] = learned * power[i + 1]
    for j in range(length):
        table[length, j] = phi[j] * power[j + 1]
        table[length, length + j] = learned * power[j + 1]
        recency = power[length - 1 - j]
        table[length + 1, j] = rho_ri * (theta[ALPHA] * on_item_units + phi[j] * recency)
        table[length + 1, length + j] = rho_ri * forward * recency
    table[length, 2 * length] = 1
    table[length + 1, 2 * length] = rho_ri * power[length]
    return table


@kernel(error_model="numpy")
def undo_study(theta: NDArray, by_table: NDArray, gradient: NDArray) -> None:
    """Carry derivatives by the entries of `study_table` back, and add them to ``gradient``."""
    length = len(by_table) - 2
    beta, gamma, alpha, rho_ri = theta[BETA_ENC], theta[GAMMA], theta[ALPHA], theta[BETA_RI]
    root = np.sqrt(1 - beta * beta)
    norm = np.sqrt((1 - gamma) * (1 - gamma) + gamma * gamma + 2 * gamma * (1 - gamma) * beta)
    own, learned = (1 - gamma) / norm, gamma / norm
    forward = learned + own * beta
    power, by_power = np.ones(length + 1), np.zeros(length + 1)
    fading, by_phi, summed = np.empty(length), np.zeros(length), np.empty(length)
    for j in range(length):
        power[j + 1] = power[j] * root * theta[BETA_ISI]
        fading[j] = np.exp(-theta[PHI_D] * j)
        summed[j] = power[j] + (summed[j - 1] if j else 0.0)

    by_beta = by_own = by_learned = by_forward = by_overlap = by_summed = 0.0
    by_rho = by_table[length + 1, 2 * length] * power[length]
    by_power[length] = by_table[length + 1, 2 * length] * rho_ri
    for j in range(length):
        phi, recency = theta[PHI_S] * fading[j] + 1, power[length - 1 - j]
        by_start = by_table[length, length + j] + by_table[j, 2 * length]
        by_phi[j] += by_table[length, j] * power[j + 1]
        by_power[j + 1] += by_table[length, j] * phi + by_start * learned
        by_learned += by_start * power[j + 1]
        by_support, by_cue = by_table[length + 1, j], by_table[length + 1, length + j]
        by_rho += by_support * (alpha * beta * summed[-1] + phi * recency)
        by_rho += by_cue * forward * recency
        gradient[ALPHA] += by_support * rho_ri * beta * summed[-1]
        by_beta += by_support * rho_ri * alpha * summed[-1]
        by_summed += by_support * rho_ri * alpha * beta
        by_phi[j] += by_support * rho_ri * recency
        by_forward += by_cue * rho_ri * recency
        by_power[length - 1 - j] += rho_ri * (by_support * phi + by_cue * forward)
    for i in range(length - 1, -1, -1):
        by_shared = 0.0
        for j in range(length):
            phi, lag = theta[PHI_S] * fading[j] + 1, abs(i - j)
            by_support, by_cue = by_table[i, j], by_table[i, length + j] if lag else 0.0
            weight = forward if j >= i else learned
            by_shared += by_support
            by_phi[j] += by_support * power[lag] * weight
            by_power[lag] += by_support * phi * weight + by_cue * learned * forward
            by_overlap += by_cue * power[lag]
            if j >= i:
                by_forward += by_support * phi * power[lag]
            else:
                by_learned += by_support * phi * power[lag]
        gradient[ALPHA] += by_shared * (own + learned * beta * summed[i])
        by_own += by_shared * alpha
        by_learned += by_shared * alpha * beta * summed[i]
        by_beta += by_shared * alpha * learned * summed[i]
        by_summed += by_shared * alpha * learned * beta
        by_power[i] += by_summed

    by_decay = 0.0
    for j in range(length):
        by_decay += by_power[j + 1] * (j + 1) * power[j]
        gradient[PHI_S] += by_phi[j] * fading[j]
        gradient[PHI_D] -= by_phi[j] * theta[PHI_S] * j * fading[j]
    by_forward += by_overlap * learned
    by_learned += by_overlap * forward + by_forward
    by_own += by_forward * beta
    by_square = -(by_own * own + by_learned * learned) / (2 * norm * norm)  # Of the norm.
    by_beta += by_forward * own + by_square * 2 * gamma * (1 - gamma)
    gradient[BETA_ENC] += by_beta - by_decay * theta[BETA_ISI] * beta / root
    gradient[GAMMA] += (by_learned - by_own) / norm + by_square * (4 * gamma - 2) * (1 - beta)
    gradient[BETA_RI] += by_rho
    gradient[BETA_ISI] += by_decay * root


@kernel(fastmath=True, error_model="numpy", inline="always")
def _update(
    states: NDArray, updates: NDArray, step: int, table: NDArray, cue: int, beta: float
) -> None:
    """Move context from ``states[step]`` towards a cue (Eqs 2 and 4)."""
    overlap = states[step, table.shape[0] - 2 + cue]
    # In this form a tiny overlap is not rounded away when the rate is clipped at 1.
    root = np.sqrt(max((1 - beta) * (1 + beta) + (beta * overlap) ** 2, 1e-300))
    rho = root - beta * overlap
    for j in range(table.shape[1]):
        states[step + 1, j] = rho * states[step, j] + beta * table[cue, j]
    updates[step, _BETA], updates[step, _RHO], updates[step, _ROOT] = beta, rho, root


@kernel(fastmath=True, error_model="numpy", inline="always")
def _undo_update(
    states: NDArray,
    updates: NDArray,
    step: int,
    table: NDArray,
    cue: int,
    by_state: NDArray,
    by_table: NDArray,
) -> float:
    """Carry derivatives back through one update, and return the derivative by its rate."""
    beta, rho, root = updates[step, _BETA], updates[step, _RHO], updates[step, _ROOT]
    by_rho = by_beta = 0.0
    for j in range(table.shape[1]):
        by_new = by_state[j]
        by_rho += by_new * states[step, j]
        by_beta += by_new * table[cue, j]
        by_table[cue, j] += beta * by_new
        by_state[j] = rho * by_new
    column = table.shape[0] - 2 + cue
    overlap = states[step, column]
    by_state[column] += by_rho * beta * (beta * overlap / root - 1)
    return by_beta + by_rho * (beta * (overlap * overlap - 1) / root - overlap)


@kernel(fastmath=True, error_model="numpy")
def evaluate(
    theta: NDArray,
    recalls: NDArray,
    signal: NDArray,
    counts: NDArray,
    rows: NDArray,
    length: int,
    every: bool,
    nll: NDArray,
    gradient: NDArray,
    by_event: NDArray,
) -> None:
    """Fill ``nll[rows]`` for lists of one length, and add their derivatives if asked.

    ``recalls`` and ``signal`` are (lists, outputs) and ``counts`` is (lists,). An empty
    ``gradient`` skips derivatives. Otherwise it has shape (12,), and ``by_event`` of shape
    (2, lists, outputs) receives the derivative by each recall's own beta_rec and xi_d.
    A name ``by_x`` is the derivative of the negative log-likelihood by x.
    """
    width = 2 * length + 1
    table, by_table = study_table(theta, length), np.zeros((length + 2, width))
    states, by_state = np.empty((width + 1, width)), np.empty(width)
    updates = np.empty((width, 3))
    supports, by_supports = np.empty((length, 3)), np.empty((length, 3))
    recalled_at = np.empty(length, np.int64)
    for j in range(width):
        states[0, j] = table[length + 1, j]
    wanted = len(gradient) > 0

    for row in rows:
        count = counts[row]
        last = min(count, length - 1)  # Nothing is decided after the only item left is recalled.
        for j in range(length):
            recalled_at[j] = length
        for k in range(count):
            recalled_at[recalls[row, k] - 1] = k
        step = 0
        for k in range(last + 1):
            if k > 0:
                beta = min(max(theta[BETA_REC] + theta[NU_TR] * signal[row, k - 1], 0.0), 1.0)
                _update(states, updates, step, table, recalls[row, k - 1] - 1, beta)
                step += 1
            if k == 0 or every:
                _update(states, updates, step, table, length, theta[BETA_START])
                step += 1
            recalled = unrecalled = 0.0
            for j in range(length):
                support = max(states[step, j], MIN_SUPPORT)  # Eq. 8
                recalled += support if recalled_at[j] < k else 0.0
                unrecalled += 0.0 if recalled_at[j] < k else support
            supports[k, _RECALLED], supports[k, _UNRECALLED] = recalled, unrecalled
            if k < count:
                supports[k, _CHOSEN] = max(states[step, recalls[row, k] - 1], MIN_SUPPORT)

        # A loop of its own, because calling exp() between the updates stalls their vector code.
        total, product = 0.0, 1.0
        for k in range(last + 1):
            recalled, unrecalled = supports[k, _RECALLED], supports[k, _UNRECALLED]
            xi = ratio = rise = 0.0
            if k > 0:
                xi = max(theta[XI_D] + theta[NU_RS] * signal[row, k - 1], 0.0)
                ratio = unrecalled / recalled
                rise = np.exp(-xi * ratio)
            stop = min(BASE_STOP + rise, MAX_STOP)  # Eq. 9
            chosen = supports[k, _CHOSEN] if k < count else 1.0
            product *= (1 - stop) * chosen / unrecalled if k < count else stop  # Eq. 10
            if product < 1e-200:  # One logarithm serves many events, short of underflow.
                total, product = total - np.log(product), 1.0
            if wanted:
                by_stop = 1 / (1 - stop) if k < count else -1 / stop
                by_exponent = -by_stop * rise if stop < MAX_STOP else 0.0
                by_log_ratio = by_exponent * xi * ratio
                by_supports[k, _UNRECALLED] = (by_log_ratio + (k < count)) / unrecalled
                by_supports[k, _RECALLED] = -by_log_ratio / recalled if k > 0 else 0.0
                by_supports[k, _CHOSEN] = -1 / chosen if chosen > MIN_SUPPORT else 0.0
                if k > 0:
                    by_event[1, row, k - 1] = by_exponent * ratio
                    gradient[XI_D] += by_exponent * ratio
                    gradient[NU_RS] += by_exponent * ratio * signal[row, k - 1]
        nll[row] = total - np.log(product)
        if not wanted:
            continue

        for j in range(width):
            by_state[j] = 0.0
        for k in range(last, -1, -1):
            by_recalled, by_unrecalled = by_supports[k, _RECALLED], by_supports[k, _UNRECALLED]
            for j in range(length):
                by_support = by_recalled if recalled_at[j] < k else by_unrecalled
                by_state[j] += by_support if states[step, j] > MIN_SUPPORT else 0.0
            if k < count:
                by_state[recalls[row, k] - 1] += by_supports[k, _CHOSEN]
            if k == 0 or every:
                step -= 1
                by_beta = _undo_update(states, updates, step, table, length, by_state, by_table)
                gradient[BETA_START] += by_beta
            if k > 0:
                step -= 1
                cue = recalls[row, k - 1] - 1
                by_beta = _undo_update(states, updates, step, table, cue, by_state, by_table)
                if not 0 <= theta[BETA_REC] + theta[NU_TR] * signal[row, k - 1] < 1:
                    by_beta = 0.0
                by_event[0, row, k - 1] = by_beta
                gradient[BETA_REC] += by_beta
                gradient[NU_TR] += by_beta * signal[row, k - 1]
        for j in range(width):
            by_table[length + 1, j] += by_state[j]

    if wanted:
        undo_study(theta, by_table, gradient)


@kernel(fastmath=True, error_model="numpy")
def evaluate_extended(
    table: NDArray,
    rates: NDArray,
    recalls: NDArray,
    counts: NDArray,
    similarity: NDArray,
    rows: NDArray,
    every: bool,
    powered: bool,
    nll: NDArray,
    by_table: NDArray,
    by_rates: NDArray,
) -> None:
    """As `evaluate`, with choice sensitivity, semantic cues, and parameters for each attempt.

    ``rates`` (lists, attempts, 6) follows ``ranges.SLOPES``. ``similarity`` is empty, or
    (lists, cue, target). L further columns of ``table``, if it has them, hold context on the items'
    units, and turn on the semantic cue from context. Derivatives are added to ``by_table`` and
    ``by_rates``, which start at 0. Unless ``powered``, tau is 1 and gets no derivative.
    """
    length, width = table.shape[0] - 2, table.shape[1]
    items = 2 * length + 1
    states, by_state = np.empty((items + 1, width)), np.empty(width)
    updates, recalled_at = np.empty((items, 3)), np.empty(length, np.int64)
    related, support, logs = np.zeros((length, length)), np.empty(length), np.zeros(length)
    strength, by_supports = np.empty(length), np.empty((length, length))

    for row in rows:
        count = counts[row]
        last = min(count, length - 1)
        for j in range(length):
            recalled_at[j] = length
        for k in range(count):
            recalled_at[recalls[row, k] - 1] = k
        for j in range(width):
            states[0, j], by_state[j] = table[length + 1, j], 0.0
        step, total = 0, 0.0
        for k in range(last + 1):
            rate, by_rate = rates[row, k], by_rates[row, k]
            cue = recalls[row, k - 1] - 1 if k else -1
            if k > 0:
                _update(states, updates, step, table, cue, rate[_REC])
                step += 1
            if k == 0 or every:
                _update(states, updates, step, table, length, rate[_START])
                step += 1
            if width > items:
                for j in range(length):
                    related[k, j] = 0.0
                for i in range(length):
                    for j in range(length):
                        related[k, j] += states[step, items + i] * similarity[row, i, j]
            by_item = k > 0 and len(similarity) > 0
            recalled = unrecalled = 0.0
            for j in range(length):
                own = states[step, j] + rate[_CONTEXT] * related[k, j]
                own += rate[_ITEM] * similarity[row, cue, j] if by_item else 0.0
                support[j] = max(own, MIN_SUPPORT)
                strength[j] = support[j]
            for j in range(length if powered else 0):
                logs[j] = np.log(support[j])
                strength[j] = np.exp(rate[_TAU] * logs[j])
            for j in range(length):
                recalled += strength[j] if recalled_at[j] < k else 0.0
                unrecalled += 0.0 if recalled_at[j] < k else strength[j]
            ratio = unrecalled / recalled if k else 0.0
            rise = np.exp(-rate[_XI] * ratio) if k else 0.0
            stop = min(BASE_STOP + rise, MAX_STOP)
            chosen = recalls[row, k] - 1 if k < count else -1
            total -= np.log((1 - stop) * strength[chosen] / unrecalled if k < count else stop)

            by_stop = 1 / (1 - stop) if k < count else -1 / stop
            by_rate[_XI] = -by_stop * rise * ratio if stop < MAX_STOP else 0.0
            by_ratio = by_rate[_XI] * rate[_XI]  # By its logarithm.
            by_recalled = -by_ratio / recalled if k else 0.0
            by_unrecalled = (by_ratio + (k < count)) / unrecalled
            for j in range(length):
                by_log = strength[j] * (by_recalled if recalled_at[j] < k else by_unrecalled)
                by_log -= j == chosen
                by_rate[_TAU] += by_log * logs[j]
                own = by_log * rate[_TAU] / support[j] if support[j] > MIN_SUPPORT else 0.0
                by_supports[k, j] = own
                by_rate[_CONTEXT] += own * related[k, j]
                by_rate[_ITEM] += own * similarity[row, cue, j] if by_item else 0.0
        nll[row] = total

        for k in range(last, -1, -1):
            for j in range(length):
                by_state[j] += by_supports[k, j]
            for i in range(width - items):
                own = 0.0
                for j in range(length):
                    own += by_supports[k, j] * similarity[row, i, j]
                by_state[items + i] += own * rates[row, k, _CONTEXT]
            if k == 0 or every:
                step -= 1
                by_beta = _undo_update(states, updates, step, table, length, by_state, by_table)
                by_rates[row, k, _START] = by_beta
            if k > 0:
                step -= 1
                cue = recalls[row, k - 1] - 1
                by_beta = _undo_update(states, updates, step, table, cue, by_state, by_table)
                by_rates[row, k, _REC] = by_beta
        for j in range(width):
            by_table[length + 1, j] += by_state[j]
