"""Read numbers as people and their spreadsheets write them."""

import math
import re
from collections.abc import Iterable

_MISSING_WORDS = frozenset({"", "n/a", "na", "nan", "*", "#n/a", "<na>"})
MISSING_CODE = -999.0
_NUMBER = re.compile(r"[+\-−]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+\-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[+\-−]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def parse_number(text: str) -> float | None:
    """The value of a cell, NaN if it is marked missing, or None if it is no finite number."""
    if text.lower() in _MISSING_WORDS:
        return math.nan
    if not is_number(text):
        return None
    value = float(text.replace(",", ".").replace("−", "-"))
    if math.isinf(value):
        return None
    return math.nan if value == MISSING_CODE else value


def may_group_thousands(text: str) -> bool:
    """Whether a cell such as 1,250 could be either 1.25 or 1250."""
    return _MAYBE_THOUSANDS.fullmatch(text) is not None and parse_number(text) != MISSING_CODE


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that certainly stand for a decimal point somewhere among `cells`."""
    certain = [cell for cell in cells if is_number(cell) and not may_group_thousands(cell)]
    return {mark for mark in ".," if any(mark in cell for cell in certain)}
