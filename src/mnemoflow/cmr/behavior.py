"""Summary curves of recall: data beside the model, and high signal beside low."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.parameters import Parameters, StartContext
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.stats import recall
from mnemoflow.stats.recall import Counts

_GENERATED_VALUES = 500_000


def _curves(matrix: NDArray, length: int) -> dict[str, Counts]:
    return {
        "first_recall": recall.first_recall(matrix, length),
        "lag_crp": recall.lag_crp(matrix, length),
        "stop": recall.stop_probability(matrix),
        "serial_position": recall.serial_position_curve(matrix, length),
    }


def _across_subjects(counts: Counts, subjects: NDArray) -> pd.DataFrame:
    mean, error, n = recall.mean_and_sem(counts.by(subjects))
    columns = {
        "x": counts.x,
        "pooled": counts.pooled(),
        "opportunities": counts.possible.sum(axis=0),
        "mean": mean,
        "standard_error": error,
        "subjects": n,
    }
    return pd.DataFrame(columns)


def behavior_table(
    recalls: Recalls, parameters: Parameters, start_context: StartContext, lists: int, seed: int
) -> pd.DataFrame:
    """Return the paper's Figure 2 for each list length, from data and ``lists`` generated lists."""

    def generate(numbers: NDArray, length: int, seed: int) -> NDArray:
        return generate_recalls(parameters, len(numbers), length, seed, start_context=start_context)

    return curves_table(recalls, generate, lists, seed)


def curves_table(
    recalls: Recalls, generate: Callable[[NDArray, int, int], NDArray], lists: int, seed: int
) -> pd.DataFrame:
    """As `behavior_table`. ``generate`` takes the lists' numbers, their length and a seed."""
    tables = []
    for length in np.unique(recalls.length).tolist():
        own = recalls.of_lists(recalls.length == length)
        actual: dict[str, NDArray] = {}
        possible: dict[str, NDArray] = {}
        blocks = np.array_split(np.arange(lists), 1 + lists * length // _GENERATED_VALUES)
        for number, block in enumerate(blocks):
            made = generate(block, length, seed + number)
            for name, counts in _curves(made, length).items():
                actual[name] = actual.get(name, 0) + counts.actual.sum(axis=0, keepdims=True)
                possible[name] = possible.get(name, 0) + counts.possible.sum(axis=0, keepdims=True)
        matrix = np.pad(own.matrix, [(0, 0), (0, length - own.matrix.shape[1])])
        for name, counts in _curves(matrix, length).items():
            table = _across_subjects(counts, own.subject)
            table["model"] = Counts(counts.x, actual[name], possible[name]).pooled()
            table.insert(0, "curve", name)
            table.insert(0, "lists", len(matrix))
            table.insert(0, "list_length", length)
            tables.append(table)
    return pd.concat(tables, ignore_index=True)


def standard_scores(signal: NDArray, recalls: Recalls) -> NDArray[np.float64]:
    """Scale a signal (recalls,) by its mean and SD over all recalls; NaN where not measured."""
    measured = signal[recalls.has_signal]
    return np.where(recalls.has_signal, (signal - measured.mean()) / (measured.std() or 1), np.nan)


def split_table(recalls: Recalls, signal: NDArray, high_sd: float) -> pd.DataFrame:
    """Return lag-CRP, stopping and the signal's histogram for recalls with high and low signal.

    The curve ``stop_overall`` pools output positions, and has the single point x = 0.
    """
    scores = standard_scores(signal, recalls)
    edges = high_sd + 0.25 * np.arange(-24, 25)
    tables = []
    for level, marked in (("high", scores > high_sd), ("low", scores <= high_sd)):
        include = recalls.padded(marked)
        stop = recall.stop_probability(recalls.matrix, include)
        in_bin = np.zeros((len(recalls.count), len(edges) - 1))
        which = np.searchsorted(edges[1:-1], scores[marked])
        np.add.at(in_bin, (recalls.list_index[marked], which), 1)
        measured = recalls.padded(recalls.has_signal).sum(axis=1, keepdims=True)
        curves = {
            "lag_crp": recall.lag_crp(recalls.matrix, recalls.length, include),
            "stop": stop,
            "stop_overall": Counts(
                np.zeros(1), *(a.sum(axis=1, keepdims=True) for a in (stop.actual, stop.possible))
            ),
            "histogram": Counts(edges[:-1] + 0.125, in_bin, measured + np.zeros_like(in_bin)),
        }
        for name, counts in curves.items():
            table = _across_subjects(counts, recalls.subject)
            table.insert(0, "curve", name)
            table.insert(0, "level", level)
            tables.append(table)
    return pd.concat(tables, ignore_index=True)
