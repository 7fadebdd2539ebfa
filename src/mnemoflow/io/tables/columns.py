"""Read a whole column as numbers, with the result that `parse_number` gives for each cell."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.tables.grid import Grid, Spans
from mnemoflow.io.tables.numbers import MISSING_CODE, is_number, may_group_thousands, parse_number

# A cell's form is a sum of these. GROUPED is a mark that may separate thousands.
POINT, COMMA, GROUPED, NOT_A_NUMBER = 1, 2, 4, 8

Parsed = tuple[NDArray[np.float64], NDArray[np.uint8]]
"""Each cell's value and form."""

_MOST_WORDS = 4
_MOST_DIGITS = 19  # They fit in 64 bits.
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MOST_DIGITS + 1)])
_HAS_EXTENDED_FLOATS = np.finfo(np.longdouble).nmant in (63, 112)


def parse_column(grid: Grid, column: int) -> Parsed:
    values, forms = np.empty(len(grid)), np.empty(len(grid), dtype=np.uint8)
    repetitive = True
    for rows, spans in grid.parts(column):
        if repetitive:
            codes, distinct = spans.distinct()
            values[rows], forms[rows] = (each[codes] for each in _parse(distinct))
            repetitive = len(distinct) < len(spans) / 2
        else:
            values[rows], forms[rows] = _parse(spans)
    return values, forms


def _parse(spans: Spans) -> Parsed:
    """Plain decimals go through array operations, and words one spelling at a time."""
    spans = spans.without_leading_spaces()
    longest = min(max(int(spans.lengths.max()), 1), 8 * _MOST_WORDS)
    words = np.stack([spans.word(i) for i in range(-(-longest // 8))], axis=1, dtype="<u8")
    codes = np.ascontiguousarray(words.view(np.uint8).T[:longest])  # Places by cells.

    def count(found: NDArray[np.bool_]) -> NDArray[np.uint8]:
        return found.view(np.uint8).sum(axis=0, dtype=np.uint8)

    digits = codes - np.uint8(ord("0"))
    is_digit, is_point, is_comma = digits < 10, codes == ord("."), codes == ord(",")
    is_sign = (codes == ord("-")) | (codes == ord("+"))
    n_digits, n_points, n_commas = count(is_digit), count(is_point), count(is_comma)
    n_marks, signed = n_points + n_commas, is_sign[0]
    possible = (n_digits > 0) & (n_marks <= 1)
    plain = possible & (n_digits + n_marks + signed == spans.lengths) & (n_digits <= _MOST_DIGITS)

    places = np.arange(1, longest + 1, dtype=np.uint8)[:, None]
    past_mark = ((is_point | is_comma) * places).sum(axis=0, dtype=np.uint8)
    decimals = (n_digits + signed + np.uint8(1) - past_mark) * n_marks * plain
    values, done = _divide(_whole_numbers(digits, is_digit), decimals)
    values *= 1 - 2 * (codes[0] == ord("-")).view(np.int8)
    done &= plain

    leading_zero = np.where(signed, digits[min(1, longest - 1)], digits[0]) == 0
    grouped = (decimals == 3) & (n_digits > 3) & (n_digits <= 6) & ~leading_zero
    forms = n_points * np.uint8(POINT) + n_commas * np.uint8(COMMA) + grouped * np.uint8(GROUPED)

    if not done.all():
        others = count(is_sign | (codes == ord("e")) | (codes == ord("E")))
        rows = np.flatnonzero(~done & possible & (n_digits + n_marks + others == spans.lengths))
        # Over these characters `float` takes just what `is_number` does, which a date is not.
        with suppress(ValueError):
            cells = words[rows].tobytes().replace(b",", b".")
            values[rows] = np.frombuffer(cells, f"S{words[0].nbytes}").astype(np.float64)
            done[rows] = np.isfinite(values[rows])
    values[values == MISSING_CODE] = np.nan
    if len(rows := np.flatnonzero(~done)):
        spelling, distinct = spans.take(rows).distinct()
        parsed = np.array([_parse_one(text) for text in distinct.texts()])
        values[rows], forms[rows] = parsed[spelling].T
    return values, forms


def _whole_numbers(digits: NDArray[np.uint8], is_digit: NDArray[np.bool_]) -> NDArray[np.uint64]:
    """The integer that each cell's digits spell. Four places at a time fit in 16 bits."""
    digits, factors = digits * is_digit, is_digit * np.uint8(9) + np.uint8(1)
    total = np.zeros(digits.shape[1], dtype=np.uint64)
    for first in range(0, len(digits), 4):
        part, scale = digits[first].astype(np.uint16), factors[first].astype(np.uint16)
        for place in range(first + 1, min(first + 4, len(digits))):
            part = part * factors[place] + digits[place]
            scale *= factors[place]
        total *= scale
        total += part
    return total


def _divide(
    whole: NDArray[np.uint64], decimals: NDArray[np.uint8]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """`whole` / 10 ** `decimals`, and where that is sure to be rounded as `float` would."""
    divisors = _POWERS_OF_TEN.take(decimals)
    values, sure = whole / divisors, whole <= 2**53  # One rounding, of exact operands.
    if _HAS_EXTENDED_FLOATS and len(rows := np.flatnonzero(~sure)):
        finer = whole[rows].astype(np.longdouble) / divisors[rows]
        values[rows] = nearest = finer.astype(np.float64)
        # A second rounding can err only from halfway between two floats, where twice the
        # remainder leads exactly to the other.
        step = 2 * (finer - nearest).astype(np.float64)
        sure[rows] = (step == 0) | ((nearest + step) - nearest != step)
    return values, sure


def _parse_one(text: str) -> tuple[float, int]:
    value = parse_number(text)
    form = NOT_A_NUMBER if value is None else 0
    if is_number(text):
        form |= POINT * ("." in text) | COMMA * ("," in text) | GROUPED * may_group_thousands(text)
    return (np.nan if value is None else value), form
