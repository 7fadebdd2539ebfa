"""What a reader must know about the report as a whole."""

from pathlib import Path
from typing import Any

from mnemoflow.provenance.records import Graph
from mnemoflow.report.contents import Section


def notices(
    results: Path, graph: Graph, sections: list[Section], configured: dict[str, Any]
) -> list[str]:
    """Name the analyses that are missing from the page, or that are out of date."""
    shown = {section.name for section in sections}
    lines = [
        f"{section.name} was not part of the last run, and its settings or data have changed "
        "since it was made. Run it again."
        for section in sections
        if section.summary["settings"] != configured[section.name]
        or not all(graph.is_latest(e) for record in section.steps for e in record["inputs"])
    ]
    if waiting := [name for name in configured if name not in shown]:
        lines.append(f"In the config, but not run to the end yet: {', '.join(waiting)}.")
    folders = sorted(path.parent.name for path in results.glob("*/summary.json"))
    if others := [name for name in folders if name not in configured]:
        lines.append(f"In this folder, but not in this config or page: {', '.join(others)}.")
    return lines
