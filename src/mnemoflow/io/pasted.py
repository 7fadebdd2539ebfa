"""Undo the pasting of a whole events table below itself."""

import numpy as np

from mnemoflow import notes
from mnemoflow.io.tables import Table

_FEWEST_ROWS = 2


def without_copies(table: Table) -> Table:
    """The first copy of the rows, if the rest repeat them exactly, onsets included."""
    onsets = table.text("onset")
    for size in np.flatnonzero(onsets[: len(table) // 2 + 1] == onsets[:1]).tolist():
        if size < _FEWEST_ROWS or len(table) % size or len(set(onsets[:size])) < _FEWEST_ROWS:
            continue
        if all((cells[size:] == cells[:-size]).all() for cells in map(table.text, table.columns)):
            notes.warn(
                f"{table.where(size)}: the whole table is pasted again from here on. Only its "
                "first copy is used."
            )
            return table.take(slice(size))
    return table
