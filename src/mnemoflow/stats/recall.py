"""Summary statistics of free recall, on arrays of serial positions.

``recalls`` is always an integer array of shape (lists, outputs). It holds serial positions from
1, ``INTRUSION`` for a word that was not on the list, and 0 after the last response. Repeats may
be left in. As in psifr, a transition to or from a repeat or an intrusion is not counted.
``list_length`` is one number or one per list. ``categories`` is (lists, items), with a number for
each item's category and -1 where it is unknown.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

INTRUSION = -1


@dataclass(frozen=True)
class Counts:
    """How often something happened in each list, and how often it could have.

    ``x`` has shape (points,); ``actual`` and ``possible`` have shape (lists, points).
    """

    x: NDArray
    actual: NDArray
    possible: NDArray

    def pooled(self) -> NDArray[np.float64]:
        """Return the probability over all lists, shape (points,); NaN where never possible."""
        return _ratio(self.actual.sum(axis=0), self.possible.sum(axis=0))

    def by(self, groups: ArrayLike) -> NDArray[np.float64]:
        """Return the probability in each group of lists, shape (sorted groups, points)."""
        labels, index = np.unique(np.asarray(groups), return_inverse=True)
        actual = np.zeros((len(labels), len(self.x)))
        possible = np.zeros_like(actual)
        np.add.at(actual, index, self.actual)
        np.add.at(possible, index, self.possible)
        return _ratio(actual, possible)


def pad(sequences: Sequence[ArrayLike], dtype: type = np.int64) -> NDArray:
    """Stack sequences of unequal length as rows, padded with 0 to at least one column."""
    rows = [np.asarray(sequence) for sequence in sequences]
    padded: NDArray = np.zeros((len(rows), max([1, *map(len, rows)])), dtype=dtype)
    for index, row in enumerate(rows):
        padded[index, : len(row)] = row
    return padded


def correct_recalls(recalls: NDArray) -> NDArray[np.bool_]:
    """Mark the first recall of each list item, shape (lists, outputs)."""
    seen = np.zeros((len(recalls), recalls.max(initial=0) + 1), dtype=bool)
    correct = np.zeros(recalls.shape, dtype=bool)
    rows = np.arange(len(recalls))
    for output, items in enumerate(np.maximum(recalls, 0).T):
        correct[:, output] = (items > 0) & ~seen[rows, items]
        seen[rows, items] = True
    return correct


def serial_position_curve(recalls: NDArray, list_length: ArrayLike) -> Counts:
    """Count recalls of each serial position."""
    studied = _studied(recalls, list_length)
    recalled = np.zeros_like(studied)
    rows, outputs = np.nonzero(recalls > 0)
    recalled[rows, recalls[rows, outputs] - 1] = True
    return Counts(np.arange(1, studied.shape[1] + 1), recalled, studied)


def first_recall(recalls: NDArray, list_length: ArrayLike) -> Counts:
    """Count the serial position of the first correct recall, in lists that have one."""
    studied = _studied(recalls, list_length)
    positions = np.arange(1, studied.shape[1] + 1)
    first = recalls[np.arange(len(recalls)), np.argmax(recalls > 0, axis=1), None]
    return Counts(positions, first == positions, studied & (first > 0))


def stop_probability(recalls: NDArray, include: NDArray | None = None) -> Counts:
    """Count how often the n-th correct recall was the last.

    ``include``, shaped like ``recalls``, limits the count to the recalls that it marks.
    """
    correct = correct_recalls(recalls)
    number = np.cumsum(correct, axis=1)
    rows, outputs = np.nonzero(correct if include is None else correct & include)
    possible = np.zeros(recalls.shape, dtype=bool)
    possible[rows, number[rows, outputs] - 1] = True
    positions = np.arange(1, recalls.shape[1] + 1)
    return Counts(positions, possible & (positions == number[:, -1:]), possible)


def lag_crp(recalls: NDArray, list_length: ArrayLike, include: NDArray | None = None) -> Counts:
    """Count transitions by lag, from 1 - L to L - 1, against the lags that were available.

    ``include``, shaped like ``recalls``, limits the count to transitions from marked recalls.
    """
    longest = int(np.max(list_length))
    actual = np.zeros((len(recalls), 2 * longest - 1), dtype=np.int32)
    possible = np.zeros_like(actual)
    for output, rows, lag, lags, available in _transitions(recalls, list_length):
        counted = np.ones(len(rows), dtype=bool) if include is None else include[rows, output]
        actual[rows, lag + longest - 1] += counted
        possible[rows[:, None], lags + longest - 1] += available & counted[:, None]
    return Counts(np.arange(1 - longest, longest), actual, possible)


def lag_ranks(
    recalls: NDArray, list_length: ArrayLike, categories: NDArray | None = None
) -> NDArray[np.float64]:
    """Rank each transition's distance among those available: 1 is nearest and 0.5 is chance.

    The result is shaped like ``recalls``. Each entry belongs to the transition that leaves that
    recall, and is NaN where there is none or it had no alternative. The mean of the entries is
    the temporal clustering score.

    With ``categories``, a transition within a category is ranked among those within it, and one
    across among those across. Chance then stays 0.5 where a category's words are neighbours.
    """
    ranks = np.full(recalls.shape, np.nan)
    for output, rows, lag, lags, available in _transitions(recalls, list_length):
        taken = lags == lag[:, None]
        if categories is not None:
            alike = _alike(categories[rows], lags)
            available = available & (alike == alike[taken][:, None])
        ranks[rows, output] = _rank(np.abs(lags), taken, available)
    return ranks


def distance_ranks(
    recalls: NDArray, list_length: ArrayLike, distances: NDArray
) -> NDArray[np.float64]:
    """As `lag_ranks`, for any ``distances`` (lists, items, items). NaN ones are not counted."""
    ranks = np.full(recalls.shape, np.nan)
    for output, rows, lag, lags, available in _transitions(recalls, list_length):
        own = distances[rows, recalls[rows, output] - 1, : lags.shape[1]]
        ranks[rows, output] = _rank(own, lags == lag[:, None], available & ~np.isnan(own))
    return ranks


def category_crp(recalls: NDArray, list_length: ArrayLike, categories: NDArray) -> Counts:
    """Count the transitions that stayed within a category, of those that could have."""
    actual, possible = np.zeros((2, len(recalls), 1), dtype=np.int32)
    for _, rows, lag, lags, available in _transitions(recalls, list_length):
        alike = _alike(categories[rows], lags)
        actual[rows, 0] += alike[lags == lag[:, None]]
        possible[rows, 0] += (alike & available).any(axis=1)
    return Counts(np.zeros(1), actual, possible)


def category_clustering(
    recalls: NDArray, list_length: ArrayLike, categories: NDArray
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each list's LBC (Stricker et al., 2002) and ARC (Roenker et al., 1971); 0 is chance.

    Repeats and intrusions are taken out first. A list with an unknown category has neither score,
    and ARC is undefined where the most clustering possible is that of chance. As in psifr, LBC's
    formula also scores a list with no recall, which it puts a little above 0.
    """
    lbc, arc = np.full((2, len(recalls)), np.nan)
    lengths, correct = np.broadcast_to(list_length, len(recalls)), correct_recalls(recalls)
    for row, length in enumerate(lengths):
        studied = categories[row, :length]
        recalled = studied[recalls[row, correct[row]] - 1]
        if length < 2 or (studied < 0).any():
            continue
        repeated = np.count_nonzero(recalled[1:] == recalled[:-1])
        size = length / len(np.unique(studied))
        lbc[row] = repeated - (len(recalled) - 1) * (size - 1) / (length - 1)
        counts = np.unique(recalled, return_counts=True)[1]
        chance, most = (
            np.sum(counts * (counts - 1)) / max(len(recalled), 1),
            len(recalled) - len(counts),
        )
        if most > chance:
            arc[row] = (repeated - chance) / (most - chance)
    return lbc, arc


def mean_and_sem(values: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Return the mean over axis 0, its standard error and the count, leaving NaN out."""
    count = np.isfinite(values).sum(axis=0)
    mean = _ratio(np.nansum(values, axis=0), count)
    variance = _ratio(np.nansum((values - mean) ** 2, axis=0), count - 1)
    return mean, np.sqrt(_ratio(variance, count)), count


def _transitions(
    recalls: NDArray, list_length: ArrayLike
) -> Iterator[tuple[int, NDArray, NDArray, NDArray, NDArray]]:
    """Yield, for each output position, the lists that make a valid transition from it.

    With them come the lag taken (rows,), the lag to every item (rows, items), and which of those
    items were still to be recalled.
    """
    available = _studied(recalls, list_length)
    positions = np.arange(1, available.shape[1] + 1)
    correct = correct_recalls(recalls)
    for output in range(recalls.shape[1] - 1):
        rows = np.flatnonzero(correct[:, output])
        available[rows, recalls[rows, output] - 1] = False
        rows = rows[correct[rows, output + 1]]
        origin = recalls[rows, output]
        lag = recalls[rows, output + 1] - origin
        yield output, rows, lag, positions - origin[:, None], available[rows]


def _alike(categories: NDArray, lags: NDArray) -> NDArray[np.bool_]:
    """Mark the items (rows, items) that share a known category with the item at lag 0."""
    categories = categories[:, : lags.shape[1]]
    return np.asarray((categories == categories[lags == 0][:, None]) & (categories >= 0))


def _rank(distances: NDArray, taken: NDArray, available: NDArray) -> NDArray[np.float64]:
    """The share of the other available items farther than the one taken; ties count half."""
    distance = distances[taken][:, None]
    farther = (available & (distances > distance)).sum(axis=1)
    tied = (available & (distances == distance)).sum(axis=1) - 1
    return _ratio(farther + tied / 2, np.where(available[taken], available.sum(axis=1) - 1, 0))


def _studied(recalls: NDArray, list_length: ArrayLike) -> NDArray[np.bool_]:
    lengths = np.broadcast_to(np.asarray(list_length), len(recalls))
    return np.arange(lengths.max(initial=0)) < lengths[:, None]


def _ratio(numerator: NDArray, denominator: NDArray) -> NDArray[np.float64]:
    undefined = np.full(np.shape(numerator), np.nan)
    return np.divide(numerator, denominator, out=undefined, where=denominator > 0)
