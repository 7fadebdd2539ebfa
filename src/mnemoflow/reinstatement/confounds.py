"""Remove from recall-to-study similarity what arises without any context being reinstated.

The signal drifts, and earlier words are further back in time; that is found by shuffling. The rest
is regressed out. The word recalled just before, which tends to be a neighbour, can linger in the
signal. Words of one category look alike, and lists put them at some lags more than at others. And
words that are later recalled share a state, which their neighbours partly share too.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mnemoflow.reinstatement.session import Trials
from mnemoflow.reinstatement.similarity import stack_padded

# A basis for two decays of unknown speed: of an earlier response's trace, per response and in
# seconds, and of a word's trace over the words studied after it.
_KEPT_PER_RESPONSE = 0.7
_TRACE_LIFE_S = 4.0
_KEPT_PER_WORD = (0.0, 0.5, 0.8)


def beyond_confounds(
    similarities: Sequence[NDArray[np.float64]], sessions: Sequence[Trials], max_lag: int
) -> NDArray[np.float64]:
    """Return one subject's similarity less its confounds, with the sessions' recalls stacked.

    Each of `similarities` is (recalls, positions, windows), from at least two lists.
    """
    similarity = stack_padded(list(similarities))
    first_lists = np.cumsum([0, *(len(trials.list_lengths) for trials in sessions)])
    lists = np.concatenate([t.recall_list + k for t, k in zip(sessions, first_lists, strict=False)])
    n_positions = similarity.shape[1]
    nuisance = np.concatenate([_nuisance(trials, n_positions) for trials in sessions])
    positions = np.concatenate([trials.recall_position for trials in sessions])
    cleaned = _regress_out(similarity, nuisance, _effects(positions, n_positions, max_lag), lists)

    parts = np.split(cleaned, np.cumsum([len(part) for part in similarities])[:-1])
    return np.concatenate(
        [
            part - shuffled_across_lists(part, trials.recall_list)
            for part, trials in zip(parts, sessions, strict=True)
        ]
    )


def shuffled_across_lists(
    similarity: NDArray[np.float64], lists: NDArray[np.int64]
) -> NDArray[np.float64]:
    """What each recall's row becomes, on average, if its position goes to another list's recall.

    This is the exact mean over all such shuffles, so it needs no random numbers.
    """
    present = ~np.isnan(similarity[:, :, :1])
    own_list = np.unique(lists, return_inverse=True)[1]
    others = own_list != np.arange(own_list.max() + 1)[:, None]
    totals = np.tensordot(others.astype(float), np.where(present, similarity, 0), axes=1)
    counts = np.tensordot(others.astype(float), present, axes=1)
    return np.asarray(totals / np.where(counts > 0, counts, np.nan))[own_list]


def _nuisance(trials: Trials, n_positions: int) -> NDArray[np.float64]:
    """Regressors (recalls, positions, k) for all that the module's description names but drift."""
    recalls, responses = np.flatnonzero(trials.analysed), np.arange(len(trials.analysed))
    steps_back = recalls[:, None] - responses
    earlier = (steps_back > 0) & (trials.recall_list[:, None] == trials.response_list)
    time_s = np.nan_to_num(trials.response_time_s)
    seconds_back = time_s[recalls, None] - time_s
    traces = earlier * np.array(
        [
            steps_back == 1,
            _KEPT_PER_RESPONSE ** np.abs(steps_back),
            np.exp(-np.abs(seconds_back) / _TRACE_LIFE_S),
        ]
    )
    positions = np.arange(1, n_positions + 1)
    words_after = positions - positions[:, None]
    onward = [(words_after >= 0) * kept ** np.abs(words_after) for kept in _KEPT_PER_WORD]
    backward = [spread.T for spread in onward[1:]]

    # Each of these marks positions, shape (responses, positions).
    named = positions == trials.response_position[:, None]
    wider = [(0, 0), (0, n_positions - trials.list_lengths.max())]
    categories = np.pad(trials.categories, wider, constant_values=-1)[trials.response_list]
    own_category = np.where(named, categories, -1).max(axis=1, keepdims=True)
    alike = (categories == own_category) & (own_category >= 0)
    recalled = np.pad(trials.recalled, wider)[trials.response_list]

    columns = [trace @ named @ spread for trace in traces for spread in onward]
    # Context that was reinstated lingers too, and reaches the words before its own.
    columns += [traces[1] @ named @ spread for spread in backward]
    columns += [
        marks @ spread for marks in (alike[recalls], traces[1] @ alike) for spread in onward
    ]
    # The recalled word counts here like the list's other recalled words. They show how far any
    # such word resembles its neighbours, and only what this recall adds to that is kept.
    columns += [recalled[recalls] @ spread for spread in (*onward, *backward)]
    log_time = np.log(np.maximum(time_s[recalls], 1.0))[:, None]
    columns += [log_time * np.ones(n_positions), log_time * positions / n_positions]
    return np.stack(columns, axis=-1)


def _effects(positions: NDArray[np.int64], n_positions: int, max_lag: int) -> NDArray[np.bool_]:
    """Indicators (recalls, positions, k) of lag and study position, which are fitted but kept."""
    lags = np.arange(1, n_positions + 1) - positions[:, None]
    by_lag = lags[:, :, None] == np.arange(-max_lag, n_positions)
    by_position = np.broadcast_to(np.eye(n_positions, dtype=bool), (*lags.shape, n_positions))
    return np.concatenate([by_lag, by_position], axis=-1)


def _regress_out(
    similarity: NDArray[np.float64],
    nuisance: NDArray[np.float64],
    effects: NDArray[np.bool_],
    lists: NDArray[np.int64],
) -> NDArray[np.float64]:
    """Fit nuisance, effects and a level for each list together, and subtract all but effects."""
    present = ~np.isnan(similarity[:, :, 0])
    data = similarity[present]
    design = np.concatenate([nuisance, effects], axis=-1, dtype=np.float64)[present]
    _, starts, counts = np.unique(
        lists[np.nonzero(present)[0]], return_index=True, return_counts=True
    )

    def list_means(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.repeat(np.add.reduceat(values, starts) / counts[:, None], counts, axis=0)

    within = design - list_means(design)
    inverse = np.linalg.pinv(within.T @ within, rcond=1e-10, hermitian=True)
    weights = inverse @ (within.T @ data)
    n_nuisance = nuisance.shape[-1]
    cleaned = similarity.copy()
    cleaned[present] -= design[:, :n_nuisance] @ weights[:n_nuisance]
    cleaned[present] -= list_means(data - design @ weights)
    return cleaned
