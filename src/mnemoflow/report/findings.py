"""Findings: an analysis's results in plain sentences, and the wording that all methods share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

_MOST_NAMED = 6


@dataclass(frozen=True)
class Finding:
    """One statement, which can be read without the others.

    `found` is kept for a test that passed after correction for multiple tests. `not_found` is a
    test that was made and did not pass, and `not_tested` one that could not be made or could never
    pass. Descriptions and uncorrected results are `context`.
    """

    outcome: Literal["found", "not_found", "not_tested", "context"]
    text: str


def variant_caveat(variant: str, risk: str) -> list[Finding]:
    """What a reader must know of the `published` tests, which are open to the error `risk`."""
    if variant != "published":
        return []
    text = f"The tests below are the paper's own (variant published), in which {risk}."
    return [Finding("context", f"{text} See docs/validation.md.")]


def number(value: float, digits: int = 3) -> str:
    """So many significant digits, without an exponent for ordinary sizes."""
    if not math.isfinite(value):
        return "n/a"
    text = f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) - 0.5 else f"{value + 0:#.{digits}g}"
    return text.replace("-", "−")


def p_value(p: float, level: float = 0.05) -> str:
    """Such as "p = 0.012", with the digits that it takes to tell p from the `level`."""
    if p < 0.001 <= level:
        return "p < 0.001"
    if p > 0.99 >= level:
        return "p > 0.99"
    digits = 2
    while p != level and float(f"{p:.{digits}g}") == level:
        digits += 1
    return f"p = {p:#.{digits}g}"


def interval(low: float, high: float, coverage: float, digits: int = 3) -> str:
    """Such as "95% CI 0.1 to 0.3"; empty unless both ends are known."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return ""
    return f"{100 * coverage:g}% CI {number(low, digits)} to {number(high, digits)}"


def position(row: Any, prefix: str) -> str:
    """The coordinates that a table's row holds under `prefix`, such as ``peak``."""
    values = (round(float(getattr(row, f"{prefix}_{axis}_mm"))) for axis in "xyz")
    return f"({', '.join(map(str, values))}) mm".replace("-", "−")


def details(*parts: str) -> str:
    """The parts that are not empty, in brackets."""
    return f"({'; '.join(filter(None, parts))})"


def series(items: Iterable[object], word: str = "and", most: int = _MOST_NAMED) -> str:
    """Such as "a, b and c". A long series ends with the number of those not named."""
    names = [str(item) for item in items]
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return f" {word} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def named(noun: str, items: Iterable[object]) -> str:
    """Such as "component 2" or "components 2 and 5"."""
    names = list(items)
    return f"{noun}{'' if len(names) == 1 else 's'} {series(names)}"


def sentence(text: str) -> str:
    """With a capital and a full stop. The text must not begin with a user's label."""
    return f"{text[0].upper()}{text[1:]}."
