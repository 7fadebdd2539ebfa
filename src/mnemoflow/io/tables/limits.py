"""Refuse a table that would not fit in memory, and name the file if memory runs out anyway."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mnemoflow.errors import InputError

MAX_LINES = 10_000_000
MAX_CELLS = 60_000_000
MAX_LINE_MB = 2
_REMEDY = "Keep only the rows and columns that the analysis needs."


def count_lines(data: bytes) -> int:
    codes = np.frombuffer(data, dtype=np.uint8)[:-1]
    blocks = (codes[start : start + 2**18] for start in range(0, len(codes), 2**18))
    return 1 + sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)


def check_lines(path: Path, data: bytes) -> None:
    """Refuse text with too many lines, or with one that is too long."""
    if len(data) > MAX_LINES and count_lines(data) > MAX_LINES:
        raise InputError(f"{path}: has more than the limit of {MAX_LINES:,} lines. {_REMEDY}")
    longest, start = int(MAX_LINE_MB * 1e6), 0
    while len(data) - start > longest:
        if (end := data.rfind(b"\n", start, start + longest + 1)) < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{path}, line {line}: is longer than the limit of {MAX_LINE_MB:g} MB. "
                "Check that the file is a table with one row on each line."
            )
        start = end + 1


def check_cells(path: Path, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{path}: has more than the limit of {MAX_CELLS:,} cells. {_REMEDY}")


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{path}: does not fit in the memory that is free. {_REMEDY} Or ask for more memory."
        ) from None
