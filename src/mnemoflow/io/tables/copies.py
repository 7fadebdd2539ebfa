"""Notice a table that was pasted below itself, or below another with the same header."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.tables.grid import Grid
from mnemoflow.io.tables.numbers import is_number
from mnemoflow.io.tables.table import column_key

_BOM = "\ufeff".encode()
_GAP = re.compile(rb"(?:[\n\t,; \x1a]|\xef\xbb\xbf)*+")
_TWO_LINES = re.compile(rb"([^\n]*)\n[\n\t,; ]*+[^\n]")


def first_copy(path: Path, data: bytes) -> bytes:
    """The text itself, or its first part if the rest only repeats that part exactly."""

    def after_gap(place: int) -> int:
        return _GAP.match(data, place).end()  # type: ignore[union-attr]

    start = after_gap(0)
    opening = _TWO_LINES.match(data, start)
    if not opening or not re.search(rb"[A-DF-Za-df-z\x80-\xff]", opening[1]):
        return data  # Rows of numbers without a header may well repeat.
    if (second := data.find(opening[0], opening.end())) < 0:
        return data
    first = data[:second].removesuffix(_BOM).removesuffix(b"\x1a")
    copy, place, count = first[start:].rstrip(b"\n\t,; "), second, 1
    while data.startswith(copy, place):
        place, count = after_gap(place + len(copy)), count + 1
    if place < len(data):
        return data
    _warn_of_copies(path, count)
    return first


def rows_of_first_copy(
    path: Path, grid: Grid, lines: NDArray[np.int32], keys: list[str], header_line: int
) -> int:
    """How many rows to keep. Below a repeated header, the same rows must follow."""
    headers = _header_rows(grid, keys)
    if not len(headers):
        return len(grid)
    size = int(headers[0])
    if np.array_equal(np.append(headers, len(grid)), np.arange(size, len(grid) + 1, size + 1)):
        copied = np.delete(np.arange(len(grid)), headers).reshape(len(headers) + 1, size)
        columns = (grid.text(column) for column in range(len(keys)))
        if all(
            (cells[copied] == cells[:size]).all() and {_key(c) for c in cells[headers]} == {key}
            for key, cells in zip(keys, columns, strict=True)
        ):
            _warn_of_copies(path, len(headers) + 1)
            return size
    raise joined_tables(path, int(lines[size]), header_line)


def ends_in_header(cells: Sequence[str], keys: list[str]) -> bool:
    """Whether a row of the wrong width is another header, or runs on into one."""
    found, named = [_key(cell) for cell in cells], set(keys) - {""}
    shared = {key for key in named if key in found or any(c.endswith(key) for c in found)}
    return len(named) > 1 and shared == named and len(named - set(found)) <= 1


def joined_tables(path: Path, line: int, header_line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: repeats the header of line {header_line}, above other rows, so the "
        "file holds more than one table. Keep the right one, or give each its own file. Remove "
        "just this header only if all rows belong together."
    )


def _header_rows(grid: Grid, keys: list[str]) -> NDArray[np.intp]:
    """The rows that hold the header's names, in any order."""
    named = set(keys) - {""}
    # In a single column, such as a list of words, the name could be a value.
    if len(named) < 2 or all(map(is_number, named)):
        return np.empty(0, dtype=np.intp)
    probe = next(index for index, key in enumerate(keys) if key and not is_number(key))
    found = []
    for rows, spans in grid.parts(probe):
        initial = np.frombuffer(grid.data, dtype=np.uint8).take(spans.starts, mode="clip")
        picked = np.flatnonzero((initial - np.uint8(ord("0")) > 9) | keys[probe][0].isdigit())
        found.append(rows.start + picked)
        for column in dict.fromkeys([probe, *range(len(keys))]):
            if not len(found[-1]):
                break
            codes, distinct = grid.spans(column, found[-1]).distinct()
            fits = np.array([_key(text) in keys for text in distinct.texts()])
            found[-1] = found[-1][fits[codes]]
    candidates = np.concatenate([np.empty(0, dtype=np.intp), *found])
    cells = zip(*(grid.take(candidates).text(column) for column in range(len(keys))), strict=True)
    return candidates[np.array([set(map(_key, row)) >= named for row in cells], dtype=bool)]


def _key(cell: str) -> str:
    """A byte order mark within a file hides the quotation marks after it from the splitter."""
    return column_key(cell.removeprefix("\ufeff").strip('"'))


def _warn_of_copies(path: Path, count: int) -> None:
    notes.warn(
        f"{path}: holds the same table {count} times, header included. Only the first copy is read."
    )
