"""Read a confounds table, or a motion file that has no header."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.tables import Table, read_table
from mnemoflow.io.tables.numbers import is_number, parse_number
from mnemoflow.io.text import read_text

_LIMIT_MB = 200


def read_confound_file(path: Path) -> Table:
    """The file as a table. If it has no header, its columns are named "1", "2" and so on."""
    if require_file(path).suffix.lower() == ".xlsx":
        return read_table(path)
    numbered = enumerate(read_text(path, _LIMIT_MB).split("\n"), 1)
    lines = {n: line for n, line in numbered if line.strip(" \t,;") and line.lstrip()[0] != "#"}
    first = _split(next(iter(lines.values()), "header"))
    if not any(map(is_number, first)) or any(parse_number(cell) is None for cell in first):
        return read_table(path)

    rows = {number: _split(line) for number, line in lines.items()}
    for number, cells in rows.items():
        if len(cells) != len(first):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} values, but the first row has "
                f"{len(first)}. The file may be cut short; copy it again."
            )
    names = [str(index + 1) for index in range(len(first))]
    return Table(path, pd.DataFrame(list(rows.values()), columns=names, dtype=object), list(rows))


def _split(line: str) -> list[str]:
    text = line.strip().rstrip(",;").replace('"', "")
    # A comma between digits is a decimal mark if something else separates the values.
    separators = r"\s*;\s*|,?\s+" if re.search(r"[;\s]", text) else ","
    return re.split(separators, text)


def is_headerless(table: Table) -> bool:
    return table.columns == [str(index + 1) for index in range(len(table.columns))]


def count_non_steady(table: Table) -> int:
    """How many volumes at the start fMRIPrep flags as not in steady state."""
    flagged = np.zeros(len(table) + 1, dtype=bool)
    for column in table.columns:
        if column.startswith("non_steady_state_outlier"):
            flagged[:-1] |= table.numbers(column) > 0
    return int(np.argmin(flagged))
