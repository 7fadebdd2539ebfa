"""Memory and time requests that grow with a job's input and double on each retry."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

_Request = Callable[[Any, Any, int], int]
_Base = float | Callable[[Any], float]
"""A number, or a function of the job's wildcards."""


def _sizes_mb(paths: Iterable[str]) -> list[float]:
    # An input that an earlier job of the same group has yet to make counts as empty. An error for
    # it would have Snakemake leave the whole job out of the group's request.
    files = [f for p in map(Path, paths) for f in (p.rglob("*") if p.is_dir() else [p])]
    return [file.stat().st_size / 1e6 for file in files if file.exists()]


def _request(base: _Base, per_mb: float, total: Callable[[list[float]], float] = sum) -> _Request:
    def request(wildcards: Any, input: Any, attempt: int) -> int:
        growth = per_mb * total(_sizes_mb(input)) if per_mb else 0.0
        least = base(wildcards) if callable(base) else base
        return math.ceil((least + growth) * (1 << (attempt - 1)))

    return request


def memory(base_mb: _Base, per_input_mb: float = 1.0) -> _Request:
    """A value for ``mem_mb``."""
    return _request(base_mb, per_input_mb)


def memory_for_largest(base_mb: float, per_input_mb: float) -> _Request:
    """A value for ``mem_mb``, for a job that holds one of its inputs at a time."""
    return _request(base_mb, per_input_mb, lambda sizes: max(sizes, default=0.0))


def minutes(base: _Base, per_input_gb: float = 1.0) -> _Request:
    """A value for ``runtime``."""
    return _request(base, per_input_gb / 1000)
