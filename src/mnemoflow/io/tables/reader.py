"""Find the header and the body in a user's table."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import pandas as pd

from mnemoflow import notes
from mnemoflow.errors import InputError, listing, suggestion
from mnemoflow.io.tables.cells import Reading, Row, readings
from mnemoflow.io.tables.numbers import is_number
from mnemoflow.io.tables.table import Table, column_key

_ROWS_SEARCHED = 50
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


@dataclass(frozen=True)
class _Header:
    reading: Reading
    line: int
    keys: list[str]


def read_table(path: Path | str, required: Iterable[str] = ()) -> Table:
    """Read a table of text, in any common encoding and separator or as ``.xlsx``.

    The header is the first row that has the `required` columns. Rows above it are a title.
    """
    path = Path(path)
    wanted = [column_key(name) for name in required]
    header = _choose_header(path, wanted)
    keys = [key or f"unnamed_{index}" for index, key in enumerate(header.keys, 1)]
    if repeated := [key for key, count in Counter(keys).items() if count > 1]:
        raise InputError(
            f"{path}, line {header.line}: more than one column is named {listing(repeated)} "
            "(case and spaces do not count). Rename or remove one."
        )
    lines, body = [], []
    for line, cells in header.reading.rows():
        if line > header.line:
            lines.append(line)
            body.append(_fit(path, line, cells, header))
        elif line < header.line:
            notes.logger.info("%s, line %d: read as a title above the header", path, line)
    if _ends_in_totals(body):
        raise InputError(f"{path}, line {lines[-1]}: looks like a row of totals. Remove it.")
    frame = pd.DataFrame(body, columns=keys, dtype=object)
    return Table(path, frame, lines, header.reading.separator)


def _choose_header(path: Path, wanted: list[str]) -> _Header:
    candidates = [h for reading in readings(path) if (h := _find_header(reading, wanted))]
    if not candidates:
        raise InputError(f"{path}: holds no table with a header row.")

    def merit(header: _Header) -> tuple[int, bool, int]:
        # Split at their decimal commas, rows of numbers can look like a wider table.
        named = not any(is_number(key) for key in header.keys)
        return len(set(wanted) & set(header.keys)), named and len(header.keys) > 1, len(header.keys)

    best = max(candidates, key=merit)
    if absent := [key for key in wanted if key not in best.keys]:
        spare = [key for key in best.keys if key not in wanted]
        raise InputError(
            f"{path}: has no column {listing(absent)}.{suggestion(absent[0], spare)} "
            f"Its header, on line {best.line}, has {listing(best.keys)}. "
            "Columns must be separated by tabs, commas or semicolons."
        )
    sheets = [h.reading.sheet for h in candidates if h.reading.sheet and set(wanted) <= set(h.keys)]
    if len(sheets) > 1:
        raise InputError(
            f"{path}: the sheets {listing(sheets)} could each be the table. "
            "Keep one sheet in the workbook."
        )
    return best


def _find_header(reading: Reading, wanted: list[str]) -> _Header | None:
    top: list[Row] = []
    with suppress(InputError):  # Quoted cells do not split by the wrong separator.
        top.extend(islice(reading.rows(), _ROWS_SEARCHED))
    if not top:
        return None
    filled = [sum(map(bool, cells)) for _, cells in top]
    headers = [_Header(reading, line, _keys(cells)) for line, cells in top]

    def merit(index: int) -> tuple[int, bool]:
        # A title has one cell, or too few to name the cells on the next row.
        below = filled[index + 1] if index + 1 < len(top) else 0
        titled = (filled[index] == 1 and max(filled) > 1) or (
            len(headers[index].keys) < below and not any(map(is_number, top[index + 1][1]))
        )
        return len(set(wanted) & set(headers[index].keys)), not titled

    return headers[max(range(len(top)), key=merit)]


def _ends_in_totals(body: list[list[str]]) -> bool:
    """Whether the last row is labelled as a summary and lacks a cell that all others have."""
    if len(body) < 3 or body[-1][0].lower().rstrip(":") not in _TOTALS:
        return False
    return any(not column[-1] and all(column[:-1]) for column in zip(*body, strict=True))


def _keys(cells: list[str]) -> list[str]:
    keys = [column_key(cell) for cell in cells]
    while keys and not keys[-1]:
        keys.pop()
    return keys


def _fit(path: Path, line: int, cells: list[str], header: _Header) -> list[str]:
    """Give a row the header's width, unless its cells may have moved to the wrong columns."""
    width = len(header.keys)
    if len(cells) == width:
        return cells
    if len(cells) < width and header.reading.sheet:
        return cells + [""] * (width - len(cells))
    if len(cells) < width or any(cells[width:]):
        raise InputError(
            f"{path}, line {line}: has {len(cells)} cells, but the header on line {header.line} "
            f"has {width}. Look for a missing or stray separator, or a file that was cut short."
        )
    return cells[:width]
