"""Split a text file or workbook into rows of cells, in each way that it could be meant."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.tables import limits
from mnemoflow.io.tables.copies import first_copy
from mnemoflow.io.tables.scan import quotes_enclose_cells
from mnemoflow.io.text import read_utf8

MAX_TABLE_MB = 500
_SEPARATORS = "\t,;"

Row = tuple[int, list[str]]
"""A line number, from 1, and the stripped cells on that line."""


@dataclass(frozen=True)
class Reading:
    """One way to split a file: by a separator, or as a sheet of a workbook."""

    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    sheet: str | None = None
    data: bytes | None = field(default=None, repr=False)
    """The text that is split, as UTF-8."""
    quoted: bool = False
    """Whether the text has quotation marks that enclose cells."""


def readings(path: Path) -> list[Reading]:
    """Each candidate reading of the file. Rows without any content are skipped."""
    with require_file(path).open("rb") as stream:
        start = stream.read(4)
    if start == b"PK\x03\x04":
        return _sheets(path)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or protected Excel file. Save it as .xlsx or .csv.")
    data = read_utf8(path, MAX_TABLE_MB)
    limits.check_lines(path, data)
    data, separators = first_copy(path, data), _SEPARATORS
    first_line = data[: data.find(b"\n") + 1]
    if declared := re.match(r'"?sep=(.)"?[\t,;]*\n', first_line.decode(), flags=re.IGNORECASE):
        separators, data = declared[1], data[len(first_line) - 1 :]
    quoting = {m: b'"' in data and (m != "\t" or _quotes_are_syntax(data)) for m in separators}
    return [
        Reading(partial(_split, path, data, mark, quoted), mark, data=data, quoted=quoted)
        for mark, quoted in quoting.items()
    ]


def _lines(data: bytes) -> Iterator[str]:
    return map(bytes.decode, io.BytesIO(data))


def _split(path: Path, data: bytes, separator: str, quoted: bool) -> Iterator[Row]:
    reader = csv.reader(
        _lines(data),
        delimiter=separator,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        skipinitialspace=separator != "\t",
        strict=True,
    )
    line = 1
    try:
        for cells in reader:
            if any(stripped := list(map(str.strip, cells))):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: cannot be split into cells ({error}). "
            "Look for a quotation mark that is not closed."
        ) from None


def _quotes_are_syntax(data: bytes) -> bool:
    """Whether a tab-separated file quotes its cells, as Excel does, or quotes are just text."""
    if not (data.startswith(b'"') or b'\t"' in data or b'\n"' in data):
        return False
    if quotes_enclose_cells(data, "\t"):
        return True
    try:
        rows = csv.reader(_lines(data), delimiter="\t", strict=True)
        # A "cell" that spans both tabs and lines is really two stray marks with rows between.
        return not any("\n" in cell and "\t" in cell for row in rows for cell in row)
    except csv.Error:
        return False


def _sheets(path: Path) -> list[Reading]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked_mb = sum(item.file_size for item in archive.infolist()) / 1e6
        if unpacked_mb > MAX_TABLE_MB:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_TABLE_MB} MB.")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(path.read_bytes()), True, data_only=computed)
                for computed in (True, False)
            )
            sheets = {
                sheet.title: list(_sheet_rows(path, sheet, formulas[sheet.title]))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file.
        raise InputError(
            f"{path}: is not a readable .xlsx workbook ({error}). Save it again as .xlsx or .csv."
        ) from None
    return [Reading(rows.__iter__, sheet=name) for name, rows in sheets.items() if rows]


def _sheet_rows(path: Path, values: Any, formulas: Any) -> Iterator[Row]:
    # Some programs record the wrong extent, which would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    count = 0
    for number, (cells, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        for cell, source in zip(cells, sources, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise InputError(
                    f"{path}, sheet {values.title!r}, cell {source.coordinate}: holds a formula "
                    "with no saved value. Open the workbook in a spreadsheet program and save it."
                )
        if any(texts := [_cell_text(cell) for cell in cells]):
            limits.check_cells(path, count := count + len(texts))
            yield number, texts


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and float(value).is_integer():
        # The number 7 in the format 000 is the label 007 to whoever typed it.
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return unicodedata.normalize("NFC", str(value)).strip()
