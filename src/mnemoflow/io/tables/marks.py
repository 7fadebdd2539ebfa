"""What a column shows about the decimal mark of a table's other columns."""

import re
from enum import IntEnum

import numpy as np

from mnemoflow.io.tables.columns import COMMA, NOT_A_NUMBER, POINT, parse_column
from mnemoflow.io.tables.grid import Grid

# BIDS defines these as numbers.
_QUANTITIES = ("onset", "duration", "response_time")
_CELLS_READ = 1000
# No list of codes or version number is written like -1,5 or ,5 or 0,5 or 0,53 or 3,05 or 2,71828.
_ONLY_DECIMAL = re.compile(r"^[-−.,]|^0[.,](5|[0-9]{2})|[.,](0[0-9]|[0-9]{4})|[eE]")
_LONG_LIST = re.compile(r"[0-9]+([.,])[0-9]+(\1[0-9]+)+")
_MARK = re.compile("[.,]")


class Evidence(IntEnum):
    NONE = 0
    LIKELY = 1
    SURE = 2


def evidence(name: str, grid: Grid, column: int) -> dict[int, Evidence]:
    """How surely a column uses `POINT` and `COMMA` as its decimal mark.

    Nobody has asked for it as numbers, so it may hold anything: "1,2" could be two keys.
    """
    values, forms = parse_column(grid, column)
    faulty = forms & NOT_A_NUMBER > 0

    def sample(rows: np.ndarray) -> list[str]:
        return grid.spans(column, np.flatnonzero(rows)[:_CELLS_READ]).texts()

    found = dict.fromkeys((POINT, COMMA), Evidence.NONE)
    for mark in found:
        if not (cells := sample(forms == mark)):
            continue
        if name in _QUANTITIES:
            found[mark] = Evidence.SURE
        elif any(map(_LONG_LIST.fullmatch, sample(faulty))):
            continue
        elif any(map(_ONLY_DECIMAL.search, cells)):
            mostly_numbers = np.isfinite(values).sum() > faulty.sum()
            found[mark] = Evidence.SURE if mostly_numbers else Evidence.LIKELY
        elif not _are_codes(cells, set(sample(forms == 0))):
            found[mark] = Evidence.LIKELY
    return found


def _are_codes(cells: list[str], others: set[str]) -> bool:
    """Whether each cell joins two single digits, or two values that also stand alone."""
    return all(len(cell) == 3 or others.issuperset(_MARK.split(cell)) for cell in cells)
