"""Read probe types and responses, alike from events files and from tables of ranks."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.settings import RecognitionSettings
from mnemoflow.errors import InputError, listing
from mnemoflow.io.tables import Table, column_key
from mnemoflow.io.tables.numbers import parse_number

_WORDS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "correct": 1.0, "incorrect": 0.0}


def read_probes(table: Table, column: str, settings: RecognitionSettings) -> NDArray[np.object_]:
    """`old` or `lure` for each row, whatever the labels' case."""
    folded = table.frame.assign(**{column_key(column): [c.lower() for c in table.text(column)]})
    old, lure = (
        replace(table, frame=folded).select({column: labels}, allow_empty=True)
        for labels in (settings.old, settings.lure)
    )
    if (unclear := old == lure).any():
        row = int(unclear.argmax())
        raise InputError(
            f"{table.where(row)}: {table.text(column)[row]!r} in column {column!r} must be either "
            f"an old probe ({listing(settings.old)}) or a lure ({listing(settings.lure)}). "
            "Correct it, or give your labels in `recognition.old` and `recognition.lure`."
        )
    return np.where(lure, "lure", "old").astype(object)


def read_correct(table: Table, column: str, settings: RecognitionSettings) -> NDArray[np.float64]:
    """1 or 0 for each row; NaN for a missing response that is to be left out."""
    values = np.empty(len(table))
    for row, cell in enumerate(table.text(column)):
        value = _WORDS.get(cell.lower(), parse_number(cell))
        if value is None or not (value in (0, 1) or np.isnan(value)):
            raise InputError(
                f"{table.where(row)}: {cell!r} in column {column!r} must be 1 (correct), "
                "0 (wrong) or n/a (no response)."
            )
        values[row] = value
    missing = np.isnan(values)
    if settings.missing_response == "incorrect" and missing.any() and not missing.all():
        notes.warn(
            f"{table.path}: {missing.sum()} trials without a response count as incorrect. "
            "Set `recognition.missing_response: exclude` to leave them out."
        )
        values[missing] = 0
    return values
