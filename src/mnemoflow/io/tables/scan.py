"""Find the cells of regular text with array operations, many times faster than `csv` does.

Text is regular if each row lies on one line, has the header's width, and has quotation marks only
around whole cells. Anything else is left to `csv`, which also finds the words for a fault.
"""

import csv
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.tables import limits
from mnemoflow.io.tables.grid import Grid

_BLOCK_BYTES = 1 << 18
_NEWLINE, _QUOTE = b'\n"'


def scan(
    path: Path, data: bytes, separator: str, quoted: bool, first_line: int, width: int
) -> tuple[Grid, NDArray[np.int32]] | None:
    """The rows from `first_line` on, with their line numbers. None if they are not regular."""
    if separator not in "\t,;|":
        return None
    start = 0
    for _ in range(first_line - 1):
        start = data.index(b"\n", start) + 1
    # A row takes at least a byte for each of its cells.
    most = min(limits.count_lines(data), min(len(data) + 1, limits.MAX_CELLS) // width)
    edges, lines = np.empty((width + 1, most), dtype=np.int32), np.empty(most, dtype=np.int32)
    done = 0
    for offset, block in _blocks(data, start):
        if (found := _rows(block, separator, quoted, width)) is None:
            return None
        marks, firsts, filled = found
        limits.check_cells(path, (done + len(firsts)) * width)
        rows = slice(done, done + len(firsts))
        edges[:, rows] = (marks + offset).astype(np.int32)[firsts + np.arange(width + 1)[:, None]]
        lines[rows] = first_line + np.flatnonzero(filled)
        done, first_line = rows.stop, first_line + len(filled)
    return Grid(data, edges[:, :done], quoted), lines[:done]


def quotes_enclose_cells(data: bytes, separator: str) -> bool:
    """Whether all quotation marks are regular."""
    return all(_marks(block, separator, True) is not None for _, block in _blocks(data, 0))


def _blocks(data: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Whole lines, with a line end before the first and after the last, and where that lies."""
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        yield start - 1, b"\n" + data[start:end].removesuffix(b"\n") + b"\n"
        start = end


def _marks(block: bytes, separator: str, quoted: bool) -> NDArray[np.intp] | None:
    """The places of the separators and line ends that part cells."""
    codes = np.frombuffer(block, dtype=np.uint8)
    ends = codes == _NEWLINE
    parting = ends | (codes == ord(separator))
    if quoted and b'"' in block:
        quotes = codes == _QUOTE
        inside = np.logical_xor.accumulate(quotes)
        if (inside & ends).any():
            return None
        places, borders = np.flatnonzero(quotes), parting | quotes
        if not (borders[places[::2] - 1].all() and borders[places[1::2] + 1].all()):
            return None
        parting &= ~inside
    marks = np.flatnonzero(parting)
    return marks if np.diff(marks).max() <= csv.field_size_limit() else None


def _rows(
    block: bytes, separator: str, quoted: bool, width: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.bool_]] | None:
    """The marks, which of them opens each row, and which lines hold a row."""
    if (marks := _marks(block, separator, quoted)) is None:
        return None
    ends = np.flatnonzero(np.frombuffer(block, dtype=np.uint8)[marks] == _NEWLINE)
    filled = _filled(block, marks[ends], separator, quoted)
    firsts, lasts = ends[:-1][filled], ends[1:][filled]
    spare = lasts - firsts - width
    # Cells past the header's width must be empty, so that each takes only its separator.
    if spare.any() and (spare.min() < 0 or (marks[lasts] - marks[firsts + width] != spare).any()):
        return None
    return marks, firsts, filled


def _filled(
    block: bytes, ends: NDArray[np.intp], separator: str, quoted: bool
) -> NDArray[np.bool_]:
    def is_content(codes: NDArray[np.uint8]) -> NDArray[np.bool_]:
        return (codes > _QUOTE) & (codes < 127) & (codes != ord(separator))

    codes = np.frombuffer(block, dtype=np.uint8)
    filled = is_content(codes[ends[:-1] + 1])
    if not filled.all():
        filled = np.logical_or.reduceat(is_content(codes), ends[:-1])
        for line in np.flatnonzero(~filled & (np.diff(ends) > 1)).tolist():
            filled[line] = _has_content(block[ends[line] + 1 : ends[line + 1]], separator, quoted)
    return filled


@lru_cache(maxsize=16)
def _has_content(line: bytes, separator: str, quoted: bool) -> bool:
    (cells,) = csv.reader(
        [line.decode()],
        delimiter=separator,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
    )
    return any(cell.strip() for cell in cells)
