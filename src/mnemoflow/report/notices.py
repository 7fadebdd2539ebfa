"""What a reader must know about the report as a whole."""

from collections.abc import Collection, Mapping
from pathlib import Path


def notices(
    results: Path,
    shown: Collection[str],
    configured: Collection[str],
    failed: Mapping[str, str] | None = None,
) -> list[str]:
    """Name the analyses that a reader might expect on the page, and will not find.

    `failed` has a notice for each that this run could not finish.
    """
    failed = failed or {}
    lines = list(failed.values())
    if waiting := [name for name in configured if name not in shown and name not in failed]:
        lines.append(
            f"Not shown, as they have yet to run or are out of date: {', '.join(waiting)}."
        )
    folders = sorted(path.parent.name for path in results.glob("*/summary.json"))
    if others := [name for name in folders if name not in configured]:
        lines.append(f"Not shown, as they are not in this config: {', '.join(others)}.")
    return lines
