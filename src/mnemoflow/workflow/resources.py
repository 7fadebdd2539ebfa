"""Memory and time requests that grow with a job's input and double on each retry."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

_Request = Callable[[Any, Any, int], int]


def _size_mb(paths: Iterable[str]) -> float:
    # A missing input raises FileNotFoundError, at which Snakemake asks again later.
    files = [f for p in map(Path, paths) for f in (p.rglob("*") if p.is_dir() else [p])]
    return sum(file.stat().st_size for file in files) / 1e6


def _request(base: float, per_mb: float) -> _Request:
    def request(wildcards: Any, input: Any, attempt: int) -> int:
        growth = per_mb * _size_mb(input) if per_mb else 0.0
        return math.ceil((base + growth) * (1 << (attempt - 1)))

    return request


def memory(base_mb: float, per_input_mb: float = 1.0) -> _Request:
    """A value for ``mem_mb``."""
    return _request(base_mb, per_input_mb)


def minutes(base: float, per_input_gb: float = 1.0) -> _Request:
    """A value for ``runtime``."""
    return _request(base, per_input_gb / 1000)
