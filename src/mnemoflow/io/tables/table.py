"""A user's table, held as text until a column's type is asked for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, listing, suggestion
from mnemoflow.io.tables.numbers import (
    decimal_marks,
    is_number,
    may_group_thousands,
    parse_number,
)


def column_key(name: str) -> str:
    """The form in which column names are compared: lower case, with ``_`` for spaces."""
    return "_".join(name.lower().split())


@dataclass(frozen=True, eq=False)
class Table:
    """Stripped text cells, with the file and line that each row came from."""

    path: Path
    frame: pd.DataFrame
    lines: Sequence[int]
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def has(self, column: str) -> bool:
        return column_key(column) in self.frame.columns

    def where(self, row: int) -> str:
        """The place of a row, counted from 0, for a message."""
        return f"{self.path}, line {self.lines[row]}"

    def take(self, rows: Any) -> Self:
        """The rows picked by a mask or by positions, still knowing their lines."""
        picked = np.arange(len(self))[rows]
        frame = self.frame.iloc[picked].reset_index(drop=True)
        return replace(self, frame=frame, lines=[self.lines[row] for row in picked])

    def text(self, column: str) -> NDArray[np.object_]:
        """A column as it was typed. No word is taken for a missing value."""
        if not self.has(column):
            hint = suggestion(column_key(column), self.columns)
            raise InputError(
                f"{self.path}: has no column {column!r}.{hint} It has {listing(self.columns, 40)}."
            )
        return self.frame[column_key(column)].to_numpy(dtype=object, copy=True)

    def numbers(self, column: str) -> NDArray[np.float64]:
        """A numeric column, with NaN where a value is marked missing."""
        codes, cells = pd.factorize(self.text(column))
        values = [parse_number(cell) for cell in cells]
        for code, (cell, value) in enumerate(zip(cells, values, strict=True)):
            if value is None:
                fault = "is not a number. Correct it, or write n/a for a missing value"
            elif self._is_ambiguous(cell, column):
                fault = (
                    "could have a decimal mark or a thousands separator. "
                    "Save the table with decimal points and no thousands separators"
                )
            else:
                continue
            place = self.where(int(np.argmax(codes == code)))
            raise InputError(f"{place}: {cell!r} in column {column!r} {fault}.")
        return np.array(values, dtype=np.float64)[codes]

    def integers(self, column: str) -> NDArray[np.int64]:
        """A column of whole numbers, none of them missing."""
        values = self.numbers(column)
        if (bad := ~((values == np.round(values)) & (np.abs(values) < 2**53))).any():
            row = int(np.argmax(bad))
            raise InputError(
                f"{self.where(row)}: column {column!r} needs a whole number, "
                f"but holds {self.text(column)[row]!r}."
            )
        return values.astype(np.int64)

    def select(
        self, selector: Mapping[str, Sequence[str]], *, allow_empty: bool = False
    ) -> NDArray[np.bool_]:
        """Mark the rows in which every column of `selector` holds one of its values.

        A value matches the same number however it is written (1 and 1.0, but not 01), and
        matches in another case if the column does not hold it exactly.
        """
        chosen = np.ones(len(self), dtype=bool)
        for column, values in selector.items():
            codes, cells = pd.factorize(self.text(column))
            wanted = [values] if isinstance(values, str) else values
            matches = {m for value in wanted for m in self._matches(column, value, list(cells))}
            chosen &= np.array([cell in matches for cell in cells], dtype=bool)[codes]
        if not allow_empty and not chosen.any():
            asked = " and ".join(f"{key} = {listing(values)}" for key, values in selector.items())
            raise InputError(f"{self.path}: no row has {asked}. {self.values_present(selector)}")
        return chosen

    def values_present(self, columns: Iterable[str]) -> str:
        """Sentences that list what each column holds, for a message."""
        return " ".join(
            f"Column {name!r} holds {listing(sorted(set(self.text(name))))}." for name in columns
        )

    def _matches(self, column: str, value: str, cells: list[str]) -> list[str]:
        if (number := _quantity(value)) is not None:
            return [cell for cell in cells if _quantity(cell) == number]
        alike = [cell for cell in cells if cell.casefold() == value.casefold()]
        if value in alike and len(alike) > 1:
            notes.warn(
                f"{self.path}: column {column!r} holds {listing(alike)}, which differ only in "
                f"case. A selector for {value!r} takes that spelling alone."
            )
        return [value] if value in alike else alike

    def _is_ambiguous(self, cell: str, column: str) -> bool:
        if not may_group_thousands(cell):
            return False
        mark = "," if "," in cell else "."
        if marks := self._marks_by_column[column_key(column)]:
            return mark not in marks
        marks = set().union(*self._marks_by_column.values())
        if mark == ".":
            return "." not in marks and (bool(marks) or self.separator == ";")
        return "," not in marks and (bool(marks) or self.separator != ";")

    @cached_property
    def _marks_by_column(self) -> dict[str, set[str]]:
        return {name: decimal_marks(self.frame[name].unique()) for name in self.columns}


def _quantity(text: str) -> float | None:
    """The number that `text` writes, unless leading zeros or an exponent make it a label."""
    if not is_number(text) or re.match(r"0[0-9]|[0-9]+[eE][0-9]", text) or len(text) > 15:
        return None
    return float(text.replace(",", ".").replace("−", "-"))
