"""Cosine similarity among study events, and between recalls and the lists they came from."""

import numpy as np
from numpy.typing import NDArray


def unit_length(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scale the last axis to length 1. A zero vector stays zero."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(length > 0, length, 1))


def mean_present(values: NDArray[np.float64], axis: int = 0) -> NDArray[np.float64]:
    """The mean of what is not NaN, and NaN where nothing is."""
    count = np.sum(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(count > 0, count, np.nan))


def stack_padded(arrays: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Join arrays along axis 0, filling axis 1 with NaN up to the widest."""
    width = max(array.shape[1] for array in arrays)
    joined = np.full((sum(map(len, arrays)), width, *arrays[0].shape[2:]), np.nan)
    for array, stop in zip(arrays, np.cumsum([len(array) for array in arrays]), strict=True):
        joined[stop - len(array) : stop, : array.shape[1]] = array
    return joined


def similarity_by_distance(lists: NDArray[np.float64]) -> NDArray[np.float64]:
    """Turn (lists, positions, k) into the mean similarity of words 1, 2, ... positions apart."""
    lists = unit_length(lists)
    pairs = lists @ lists.transpose(0, 2, 1)
    means = np.empty((len(lists), lists.shape[1] - 1))
    for distance in range(1, lists.shape[1]):
        means[:, distance - 1] = mean_present(pairs.diagonal(distance, 1, 2), axis=1)
    return means


def recall_similarity(
    words: NDArray[np.float64], recall: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Compare each recall with each word of its list, shape (recalls, positions, windows).

    `words` is ([recalls,] positions, features) and `recall` is (recalls, windows, features).
    """
    return np.asarray(unit_length(words) @ unit_length(recall).transpose(0, 2, 1))


def lag_profile(
    similarity: NDArray[np.float64], positions: NDArray[np.int64], max_lag: int
) -> NDArray[np.float64]:
    """Average (recalls, positions, k) by lag from each recalled word, as (lags, k).

    `positions` count from 1, and the lags run from `-max_lag` to `max_lag`.
    """
    compared = positions[:, None] - 1 + np.arange(-max_lag, max_lag + 1)
    inside = (compared >= 0) & (compared < similarity.shape[1])
    values = similarity[np.arange(len(positions))[:, None], np.where(inside, compared, 0)]
    values[~inside] = np.nan
    return mean_present(values)
