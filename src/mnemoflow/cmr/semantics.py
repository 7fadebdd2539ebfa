"""The similarity (lists, cue, target) of the items in each list, on a scale from 0 to 1."""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.recalls import Recalls


def category_similarity(recalls: Recalls) -> NDArray[np.float64]:
    """1 for two items of one category. An item without a category is like no other."""
    names, numbers = np.unique(recalls.category, return_inverse=True)
    return _by_list(np.diag((names != "").astype(float)), numbers, recalls.length)


def word_similarity(recalls: Recalls, matrix: NDArray) -> NDArray[np.float64]:
    """From a ``matrix`` over the sorted, distinct items. NaN stands for the mean of the others."""
    return _by_list(matrix, np.unique(recalls.item, return_inverse=True)[1], recalls.length)


def _by_list(matrix: NDArray, numbers: NDArray, lengths: NDArray) -> NDArray[np.float64]:
    """The least and most alike of the pairs that share a list get 0 and 1, whatever the unit."""
    studied = np.arange(lengths.max()) < lengths[:, None]
    padded = np.zeros(studied.shape, dtype=np.int64)
    padded[studied] = numbers
    pairs = studied[:, :, None] & studied[:, None] & ~np.eye(lengths.max(), dtype=bool)
    values = matrix[padded[:, :, None], padded[:, None]]
    known = values[pairs & np.isfinite(values)]
    if not len(known) or np.ptp(known) == 0:
        return np.zeros(values.shape)
    return pairs * (np.nan_to_num(values, nan=known.mean()) - known.min()) / np.ptp(known)
