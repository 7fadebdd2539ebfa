"""Read a user's table, starting with the search for its header."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from mnemoflow.errors import InputError, listing, suggestion
from mnemoflow.io.tables.body import Header, read_body
from mnemoflow.io.tables.cells import Reading, Row, readings
from mnemoflow.io.tables.limits import within_memory
from mnemoflow.io.tables.numbers import is_number
from mnemoflow.io.tables.table import Packed, Table, column_key, same_names

_ROWS_SEARCHED = 50


def read_table(path: Path | str, required: Iterable[str] = ()) -> Table:
    """Read a table of text, in any common encoding and separator or as ``.xlsx``.

    The header is the first row that has the `required` columns. Rows above it are a title.
    """
    path = Path(path)
    wanted = [column_key(name) for name in required]
    with within_memory(path):
        header = _choose_header(path, wanted)
        counts = Counter(header.keys)
        # Other columns of one name are refused only if somebody asks for them.
        if repeated := [key for key in counts if counts[key] > 1 and key in wanted]:
            raise same_names(f"{path}, line {header.line}", repeated)
        grid, lines = read_body(path, header)
    keys = header.keys + [""] * (len(grid.edges) - 1 - len(header.keys))
    keys = [key or f"unnamed_{index}" for index, key in enumerate(keys, 1)]
    return Table(path, Packed(grid, keys, header.line), lines, header.reading.separator)


def _choose_header(path: Path, wanted: list[str]) -> Header:
    candidates = [h for reading in readings(path) if (h := _find_header(reading, wanted))]
    if not candidates:
        raise InputError(f"{path}: holds no table with a header row.")

    def merit(header: Header) -> tuple[int, bool, int]:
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


def _find_header(reading: Reading, wanted: list[str]) -> Header | None:
    top: list[Row] = []
    with suppress(InputError):  # Quoted cells do not split by the wrong separator.
        top.extend(islice(reading.rows(), _ROWS_SEARCHED))
    if not top:
        return None
    filled = [sum(map(bool, cells)) for _, cells in top]
    headers = [Header(reading, line, _keys(cells), len(cells)) for line, cells in top]

    def merit(index: int) -> tuple[int, bool]:
        # A title has one cell, or too few to name the cells on the next row.
        below = filled[index + 1] if index + 1 < len(top) else 0
        titled = (filled[index] == 1 and max(filled) > 1) or (
            len(headers[index].keys) < below and not any(map(is_number, top[index + 1][1]))
        )
        return len(set(wanted) & set(headers[index].keys)), not titled

    return headers[max(range(len(top)), key=merit)]


def _keys(cells: list[str]) -> list[str]:
    keys = [column_key(cell) for cell in cells]
    while keys and not keys[-1]:
        keys.pop()
    return keys
