"""Undo the pasting of a whole events table below itself."""

import numpy as np

from mnemoflow import notes
from mnemoflow.io.tables import Table


def without_copies(table: Table) -> Table:
    """The first copy of the rows, if the rest repeat them exactly, onsets included."""
    onsets_s = table.numbers("onset")
    rows = np.flatnonzero(onsets_s[: len(table) // 2 + 1] == onsets_s[:1])[1:]
    for size in rows[len(table) % rows == 0].tolist():
        varies = (onsets_s[:size] != onsets_s[0]).any()
        if not (varies and np.array_equal(onsets_s[size:], onsets_s[:-size], equal_nan=True)):
            continue
        cells = table.frame.to_numpy()
        if (cells[size:] == cells[:-size]).all():
            notes.warn(
                f"{table.where(size)}: the whole table is pasted again from here on. Only its "
                "first copy is used."
            )
            return table.take(slice(size))
    return table
