"""Claims: an expected value beside the one obtained, and a verdict computed from the two."""

import math
from dataclasses import dataclass
from typing import Literal

Basis = Literal["published", "planted", "reference"]

COLUMNS = {
    "analysis": "The analysis's name in the config.",
    "claim": "What is claimed.",
    "basis": "Where the expected value comes from: `published` (a paper's number, on that paper's "
    "data), `planted` (a simulated effect) or `reference` (another program).",
    "expected": "The value, bound or range expected.",
    "obtained": "The value in this run's results; n/a if it could not be computed.",
    "tolerance": "The largest difference from an expected value that passes; 0 for a bound.",
    "verdict": "`pass` or `fail`.",
}


@dataclass(frozen=True)
class Claim:
    """One row of claims.tsv. A value that could not be computed (NaN) fails."""

    claim: str
    basis: Basis
    expected: str
    obtained: float
    tolerance: float
    verdict: Literal["pass", "fail"]


def _judge(
    text: str, basis: Basis, expected: str, obtained: float, holds: bool, tolerance: float = 0.0
) -> Claim:
    return Claim(text, basis, expected, float(obtained), tolerance, "pass" if holds else "fail")


def near(text: str, basis: Basis, obtained: float, expected: float, tolerance: float) -> Claim:
    """Claim that `obtained` is within `tolerance` of `expected`."""
    distance = abs(obtained - expected)
    holds = distance <= tolerance or math.isclose(distance, tolerance)
    return _judge(text, basis, f"{expected:.6g}", obtained, holds, float(tolerance))


def at_least(text: str, basis: Basis, obtained: float, bound: float) -> Claim:
    return _judge(text, basis, f"≥ {bound:.6g}", obtained, obtained >= bound)


def at_most(text: str, basis: Basis, obtained: float, bound: float) -> Claim:
    return _judge(text, basis, f"≤ {bound:.6g}", obtained, obtained <= bound)


def between(text: str, basis: Basis, obtained: float, low: float, high: float) -> Claim:
    return _judge(text, basis, f"[{low:.6g}, {high:.6g}]", obtained, low <= obtained <= high)
