"""Small data sets for the tests of cmr."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.recalls import first_recalls
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.simulate.cmr.generate import BEHAVIOR
from mnemoflow.simulate.cmr.timing import recall_times_s


def reference_lists(shared):
    """The 120 real lists of the reference file, and their noise signal."""
    table = pd.read_csv(shared / "reference/cmr_recalls.tsv", sep="\t")
    recalls, signal = np.zeros((120, 24), dtype=int), np.zeros((120, 24))
    place = table["list"] - 1, table["output_position"] - 1
    recalls[place], signal[place] = table["serial_position"], table["signal"]
    return recalls, signal


def driven_lists(seed, subjects=6, lists=20, length=16, **nu):
    """Lists whose recall follows their own signal, with times that slow down."""
    rng = np.random.default_rng(seed)
    signal = rng.standard_normal((subjects * lists, length))
    matrix = generate_recalls(replace(BEHAVIOR, **nu), subjects * lists, length, seed, signal)
    return [
        RecallList(
            f"{index // lists + 1:02d}",
            str(index % lists + 1),
            length,
            row[row > 0],
            recall_times_s(np.count_nonzero(row), length, rng)[row > 0],
            signal[index, row > 0],
        )
        for index, row in enumerate(matrix)
    ]


def driven_recalls(seed, **options):
    """As ``driven_lists``, pooled: the recalls, and their signal (recalls,)."""
    lists = driven_lists(seed, **options)
    return first_recalls(lists)[0], np.concatenate([one.signal for one in lists])


def long_table(lists):
    """Write lists in psifr's long format."""
    rows = []
    for one in lists:
        key = one.subject, one.label
        rows += [(*key, "study", k, f"W{k}", np.nan, np.nan) for k in range(1, one.length + 1)]
        for k, response in enumerate(zip(one.positions, one.time_s, one.signal, strict=True)):
            rows.append((*key, "recall", k + 1, f"W{response[0]}", *response[1:]))
    columns = ["subject", "list", "trial_type", "position", "item", "time", "power"]
    return pd.DataFrame(rows, columns=columns)
