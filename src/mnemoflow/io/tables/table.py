"""A user's table, held as text until a column's type is asked for."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, listing, suggestion
from mnemoflow.io.tables.columns import COMMA, GROUPED, NOT_A_NUMBER, POINT, parse_column
from mnemoflow.io.tables.grid import Grid
from mnemoflow.io.tables.limits import within_memory
from mnemoflow.io.tables.marks import Evidence, evidence
from mnemoflow.io.tables.numbers import is_number

_Value = TypeVar("_Value")
_OTHER_MARK = {POINT: COMMA, COMMA: POINT}
_NO_NUMBER = "is not a number. Correct it, or write n/a for a missing value"
_TWO_READINGS = (
    "could have a decimal mark or a thousands separator. "
    "Save the table with decimal points and no thousands separators"
)


def column_key(name: str) -> str:
    """The form in which column names are compared: lower case, with ``_`` for spaces."""
    return "_".join(name.lower().split())


def same_names(place: str, keys: Iterable[str]) -> InputError:
    return InputError(
        f"{place}: more than one column is named {listing(keys)} "
        "(case and spaces do not count). Rename or remove one."
    )


@dataclass(frozen=True, eq=False)
class Packed:
    """Named columns that have not been made into strings, which take ten times the memory."""

    grid: Grid
    keys: list[str]
    header_line: int

    def __len__(self) -> int:
        return len(self.grid)

    def unpack(self) -> pd.DataFrame:
        cells = np.empty((len(self.keys), len(self)), dtype=object)
        for column in range(len(self.keys)):
            cells[column] = self.grid.text(column)
        return pd.DataFrame(cells.T, columns=self.keys, dtype=object, copy=False)


class _OnDemand(Generic[_Value]):
    """A field that may be given in a compact form, which is expanded when it is first read."""

    def __init__(self, compact: type, expand: Callable[[Any], _Value]) -> None:
        self._compact, self._expand = compact, expand

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = f"_{name}"

    def __set__(self, table: "Table", value: Any) -> None:
        vars(table)[self._name] = value

    def __get__(self, table: "Table", owner: type) -> _Value:
        held = getattr(table, self._name)  # Fails on the class, so the field has no default.
        if isinstance(held, self._compact):
            with within_memory(table.path):
                held = vars(table)[self._name] = self._expand(held)
        return held


@dataclass(frozen=True, eq=False)
class Table:
    """Stripped text cells, with the file and line that each row came from."""

    path: Path
    frame: _OnDemand[pd.DataFrame] = _OnDemand(Packed, Packed.unpack)
    lines: _OnDemand[Sequence[int]] = _OnDemand(np.ndarray, np.ndarray.tolist)
    separator: str | None = None

    def __len__(self) -> int:
        return len(self._cells)

    @property
    def columns(self) -> list[str]:
        return list(self._keys)

    def has(self, column: str) -> bool:
        return column_key(column) in self._keys

    def where(self, row: int) -> str:
        """The place of a row, counted from 0, for a message."""
        return f"{self.path}, line {vars(self)['_lines'][row]}"

    def take(self, rows: Any) -> Self:
        """The rows picked by a mask or by positions, still knowing their lines."""
        with within_memory(self.path):
            picked = np.arange(len(self))[rows]
            if isinstance(cells := self._cells, Packed):
                cells = replace(cells, grid=cells.grid.take(picked))
            else:
                cells = cells.iloc[picked].reset_index(drop=True)
            taken = replace(self, frame=cells, lines=np.asarray(vars(self)["_lines"])[picked])
        vars(taken).update(_marks_used=self._marks_used, _marks_assumed=self._marks_assumed)
        return taken

    def text(self, column: str) -> NDArray[np.object_]:
        """A column as it was typed. No word is taken for a missing value."""
        index = self._index(column)
        with within_memory(self.path):
            if isinstance(self._cells, Packed):
                return self._cells.grid.text(index)
            return self._cells.iloc[:, index].to_numpy(dtype=object, copy=True)

    def numbers(self, column: str) -> NDArray[np.float64]:
        """A numeric column, with NaN where a value is marked missing."""
        with within_memory(self.path):
            grid, index = self._grid(self._index(column))
            values, forms = parse_column(grid, index)

            def first(rows: NDArray[np.bool_]) -> str:
                row = int(np.argmax(rows))
                cell = grid.spans(index, [row]).texts()[0]
                return f"{self.where(row)}: {cell!r} in column {column!r}"

            certain = {mark for mark in _OTHER_MARK if (forms & (GROUPED | mark) == mark).any()}
            faulty = forms & NOT_A_NUMBER > 0
            for mark in _OTHER_MARK.keys() - certain:
                grouped = forms == GROUPED | mark
                if grouped.any() and (certain or not self._is_decimal(mark, first(grouped))):
                    faulty |= grouped
        if faulty.any():
            fault = _NO_NUMBER if forms[np.argmax(faulty)] & NOT_A_NUMBER else _TWO_READINGS
            raise InputError(f"{first(faulty)} {fault}.")
        self._marks_used.update(certain)
        for mark, (cell, table) in self._marks_assumed.items():
            if _OTHER_MARK[mark] in certain and not table._evidence_for(mark):
                raise InputError(f"{cell} {_TWO_READINGS}.")
        return values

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

    @property
    def _cells(self) -> Packed | pd.DataFrame:
        return vars(self)["_frame"]

    @property
    def _keys(self) -> list[str]:
        return self._cells.keys if isinstance(self._cells, Packed) else list(self._cells.columns)

    def _index(self, column: str) -> int:
        key, keys = column_key(column), self._keys
        if key not in keys:
            hint = suggestion(key, keys)
            raise InputError(
                f"{self.path}: has no column {column!r}.{hint} It has {listing(keys, 40)}."
            )
        if keys.count(key) > 1:
            line = f", line {self._cells.header_line}" if isinstance(self._cells, Packed) else ""
            raise same_names(f"{self.path}{line}", [key])
        return keys.index(key)

    def _grid(self, index: int) -> tuple[Grid, int]:
        """A grid that holds a column, and the column's place in it."""
        if isinstance(self._cells, Packed):
            return self._cells.grid, index
        return Grid.from_rows([self._cells.iloc[:, [index]].to_numpy().tolist()], 1), 0

    def _is_decimal(self, mark: int, cell: str) -> bool:
        """Settle a `cell` such as 1.250, whose own column does not show what its mark means."""
        usual, other = (mark == COMMA) == (self.separator == ";"), _OTHER_MARK[mark]
        against = self._evidence_for(other) if usual else Evidence.SURE
        if against and self._evidence_for(mark):
            return True
        if against == Evidence.LIKELY:
            notes.warn(
                f"{cell} is read with a decimal mark, though another column seems to use the "
                "other mark. If it separates thousands, save the table without such separators."
            )
        if against < Evidence.SURE:
            # A column that is asked for later may yet contradict this.
            self._marks_assumed.setdefault(mark, (cell, self))
        return against < Evidence.SURE

    def _evidence_for(self, mark: int) -> Evidence:
        if mark in self._marks_used:
            return Evidence.SURE
        character = b"," if mark == COMMA else b"."
        if isinstance(self._cells, Packed) and not self._cells.grid.may_hold(character):
            return Evidence.NONE
        return max(found[mark] for found in self._evidence)

    @cached_property
    def _evidence(self) -> list[dict[int, Evidence]]:
        return [evidence(key, *self._grid(index)) for index, key in enumerate(self._keys)]

    @cached_property
    def _marks_used(self) -> set[int]:
        """The marks that are certainly decimal in the columns that were read as numbers."""
        return set()

    @cached_property
    def _marks_assumed(self) -> dict[int, tuple[str, "Table"]]:
        """A cell in which a mark was taken for decimal, for want of a sign to the contrary."""
        return {}


def _quantity(text: str) -> float | None:
    """The number that `text` writes, unless leading zeros or an exponent make it a label."""
    if not is_number(text) or re.match(r"0[0-9]|[0-9]+[eE][0-9]", text) or len(text) > 15:
        return None
    return float(text.replace(",", ".").replace("−", "-"))
