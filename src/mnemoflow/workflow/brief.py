"""Put a check's notes and problems into few lines, by giving each kind once with its count."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple

from mnemoflow.errors import counted
from mnemoflow.notes import Exclusion
from mnemoflow.report.findings import series
from mnemoflow.report.kinds import by_kind
from mnemoflow.workflow.check import Plan

_MOST_UNITS_LISTED = 6
_MOST_ALIKE_LISTED = 3
_MOST_KINDS_OF_PROBLEM = 50


def plan_lines(plan: Plan, *, verbose: bool = False) -> list[str]:
    """What would be analysed, the warnings, and what would be left out."""
    if verbose:
        return [
            *plan.description,
            *(f"warning: {text}" for text in plan.warnings),
            *(f"left out: {e.level} {e.item}: {e.reason}" for e in plan.exclusions),
        ]
    return [*_description(plan), *warning_lines(plan.warnings), *exclusion_lines(plan.exclusions)]


def warning_lines(warnings: Iterable[str]) -> list[str]:
    return [f"warning{_alike(len(kind))}: {kind[0]}" for kind in by_kind(warnings)]


def exclusion_lines(exclusions: Sequence[Exclusion]) -> Iterator[str]:
    import pandas as pd

    from mnemoflow.report.exclusions import sum_exclusions

    rows = map(astuple, dict.fromkeys(exclusions))
    for kind in sum_exclusions(pd.DataFrame(rows, columns=["level", "item", "reason"])):
        reason, items = next(iter(kind.items.items()))
        if kind.level == "subject" and len(items) == kind.entries > 1:
            yield f"left out: {counted(len(items), 'subject')} ({series(items)}): {reason}"
        else:
            yield f"left out{_alike(kind.entries)}: {kind.level} {items[0]}: {reason}"


def problems_text(messages: Sequence[str], *, verbose: bool = False) -> str:
    """Every problem, or if there are many of a kind, the first of them."""
    if len(messages) == 1:
        return messages[0]
    shown = []
    for kind in by_kind(messages):
        if verbose or len(kind) <= _MOST_ALIKE_LISTED:
            shown += kind
        else:
            shown.append(f"{kind[0]}\n(and {len(kind) - 1:,} more like it)")
    if not verbose and (rest := len(shown) - _MOST_KINDS_OF_PROBLEM) > 0:
        shown[_MOST_KINDS_OF_PROBLEM:] = [f"and {rest:,} more"]
    lines = ["- " + text.replace("\n", "\n  ") for text in shown]
    if set(shown) != set(messages):
        lines.append("Add --verbose to list them all.")
    return "\n".join([f"{counted(len(messages), 'problem')}:", *lines])


def _alike(count: int) -> str:
    return f" ({count:,} like this)" if count > 1 else ""


def _description(plan: Plan) -> Iterator[str]:
    """All lines, but of many that each describe one subject or recording, one of each kind."""
    names = {str(n) for u in plan.units for n in (u.subject, u.label, u.details.get("name", ""))}
    of_units = {
        line: line.partition(": ")[2]
        for line in plan.description
        if line.partition(": ")[0] in names
    }
    if len(of_units) <= _MOST_UNITS_LISTED:
        yield from plan.description
        return
    kind_of = {text: kind[0] for kind in by_kind(of_units.values()) for text in kind}
    counts = Counter(kind_of[text] for text in of_units.values())
    for line in plan.description:
        if line not in of_units:
            yield line
        elif count := counts.pop(kind_of[of_units[line]], 0):
            yield f"{line} (and {count - 1:,} more like it)" if count > 1 else line
