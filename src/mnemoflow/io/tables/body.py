"""Read the rows below a table's header, unless their cells may lie in the wrong columns."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, counted
from mnemoflow.io.tables import limits
from mnemoflow.io.tables.cells import Reading, Row
from mnemoflow.io.tables.copies import ends_in_header, joined_tables, rows_of_first_copy
from mnemoflow.io.tables.grid import Grid
from mnemoflow.io.tables.numbers import is_number
from mnemoflow.io.tables.scan import scan

_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")
_CELLS_AT_ONCE = 2000
_LONGEST_TITLE = 5

_Body = tuple[Grid, NDArray[np.int32]]
"""The rows, and the line on which each starts."""


@dataclass(frozen=True)
class Header:
    reading: Reading
    line: int
    keys: list[str]
    """The names, up to the last that is not empty."""
    n_cells: int


class _WrongWidth(InputError):
    """A row has more or fewer cells than the header."""


def read_body(path: Path, header: Header) -> _Body:
    for line, _ in header.reading.rows():
        if line >= header.line:
            break
        notes.logger.info("%s, line %d: read as a title above the header", path, line)
    try:
        grid, lines = _read(path, header, len(header.keys))
    except _WrongWidth as error:
        if (body := _with_unnamed_columns(path, header)) is None:
            raise InputError(str(error)) from None
        grid, lines = body
    keys = header.keys + [""] * (len(grid.edges) - 1 - len(header.keys))
    kept = slice(rows_of_first_copy(path, grid, lines, keys, header.line))
    grid, lines = grid.take(kept), lines[kept]
    if _ends_in_totals(grid):
        raise InputError(f"{path}, line {lines[-1]}: looks like a row of totals. Remove it.")
    return grid, lines


def _read(path: Path, header: Header, width: int) -> _Body:
    reading = header.reading
    rows = (row for row in reading.rows() if row[0] > header.line)
    first = list(islice(rows, 1))
    if first and reading.data and reading.separator:
        body = scan(path, reading.data, reading.separator, reading.quoted, first[0][0], width)
        if body is not None:
            return body
    lines = array("i")

    def batches(rows: Iterator[Row]) -> Iterator[list[list[str]]]:
        batch = []
        for line, cells in rows:
            if len(cells) != width:
                cells = _fit(path, (line, cells), rows, header, width)
            if reading.quoted and "\n" in "".join(cells):
                _warn_if_rows_are_swallowed(path, (line, cells), reading)
            lines.append(line)
            batch.append(cells)
            if len(batch) * width >= _CELLS_AT_ONCE:
                limits.check_cells(path, len(lines) * width)
                yield batch
                batch = []
        limits.check_cells(path, len(lines) * width)
        yield batch

    return Grid.from_rows(batches(chain(first, rows)), width), np.array(lines, dtype=np.int32)


def _fit(path: Path, row: Row, below: Iterator[Row], header: Header, width: int) -> list[str]:
    """Give a row the header's width, unless its cells may have moved to the wrong columns."""
    line, cells = row
    if len(cells) < width and header.reading.sheet:
        return cells + [""] * (width - len(cells))
    if len(cells) > width and not any(cells[width:]):
        return cells[:width]
    nearby = [row]
    if sum(map(bool, cells)) == 1:  # It may be the title of a second table.
        with suppress(InputError):
            nearby.extend(islice(below, _LONGEST_TITLE))
    for number, others in nearby:
        if ends_in_header(others, header.keys):
            raise joined_tables(path, number, header.line)
    raise _WrongWidth(
        f"{path}, line {line}: has {counted(len(cells), 'cell')}, but the header on line "
        f"{header.line} has {width}. Look for a missing or stray separator, or a file that was "
        "cut short."
    )


def _with_unnamed_columns(path: Path, header: Header) -> _Body | None:
    """The body with columns past the last name, if the header leaves room for them."""
    named, width = len(header.keys), header.n_cells
    if header.reading.sheet:
        width = max(len(cells) for line, cells in header.reading.rows() if line >= header.line)
    if width == named:
        return None
    try:
        grid, lines = _read(path, header, width)
    except _WrongWidth:
        return None
    last, beyond = grid.text(named - 1), [grid.text(column) for column in range(named, width)]
    filled = np.any([cells != "" for cells in beyond], axis=0)
    # A stray separator pushes a row's last value out, and a spreadsheet then pads the others.
    usual = set(last[~filled]) - {""}
    # Between commas, every row may have been pushed, by a decimal comma.
    numeric = any(map(is_number, usual)) or header.reading.separator == ","
    outside = set(chain.from_iterable(cells[filled] for cells in beyond))
    if outside & usual or (numeric and any(map(is_number, outside))):
        return None
    notes.warn(
        f"{path}, line {lines[np.argmax(filled)]}: has a cell past the last column with a name, "
        "which is not used. Check that the row's other cells are in their columns."
    )
    return grid, lines


def _warn_if_rows_are_swallowed(path: Path, row: Row, reading: Reading) -> None:
    """Two stray quotation marks make one cell of all that lies between them."""
    line, cells = row
    mark, per_row = reading.separator or "", max(len(cells) - 1, 1)
    if any("\n" in cell and cell.count(mark) >= per_row * cell.count("\n") for cell in cells):
        notes.warn(
            f"{path}, line {line}: a quoted cell runs over several lines that look like rows. "
            "If they are rows, remove the stray quotation marks."
        )


def _ends_in_totals(grid: Grid) -> bool:
    """Whether the last row is labelled as a summary and lacks a cell that all others have."""
    if len(grid) < 3 or grid.spans(0, [-1]).texts()[0].lower().rstrip(":") not in _TOTALS:
        return False
    empty = [column for column, cell in enumerate(grid.row(-1)) if not cell]
    return any(all(grid.text(column)[:-1]) for column in empty)
