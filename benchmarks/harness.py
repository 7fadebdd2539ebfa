"""What every benchmark shares."""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from mnemoflow.provenance.environment import peak_memory_mb

_Value = TypeVar("_Value")


class Skip(Exception):
    """The benchmark cannot run here, for the reason given."""


@dataclass(frozen=True)
class Result:
    """Seconds for the same work by us and by the peer, and how far the two answers differ."""

    ours_s: float
    peer_s: float
    max_difference: float


def best_of(work: Callable[[], _Value], repeats: int = 3) -> tuple[float, _Value]:
    """The shortest of `repeats` timings, after one call to compile and warm up, and the value."""
    value = work()
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        timings.append(time.perf_counter() - start)
    return min(timings), value


def measure_case(method: str, case: str) -> tuple[float, float]:
    """The seconds that a scaling case takes, and the process's peak memory in MB."""
    work = importlib.import_module(f"benchmarks.scaling.{method}").CASES[case]()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start, peak_memory_mb()
