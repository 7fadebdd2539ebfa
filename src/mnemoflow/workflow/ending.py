"""What a finished run says: each analysis's findings and warnings, and where the page is."""

import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mnemoflow.errors import InputError, counted
from mnemoflow.io.files import load_json
from mnemoflow.notes import Exclusion
from mnemoflow.provenance.records import Graph
from mnemoflow.workflow import brief, progress

_LABELS = {"found": "Found", "not_found": "Not found", "not_tested": "Not tested"}
_LABEL_WIDTH = 12
_WIDEST = 100


def print_findings(workflow: Any, results: Path, targets: Mapping[str, Sequence[str]]) -> None:
    """As much as Snakemake's ``--quiet`` allows."""
    if "all" in map(str, workflow.output_settings.quiet or ()):
        return
    try:
        lines: list[str] = []
        if not progress.is_quiet(workflow):
            lines += findings_lines(results, targets, progress.terminal_width(sys.stderr))
        lines.append(page_line(results))
    except (InputError, OSError) as error:
        lines = [f"mnemoflow: the findings cannot be shown. {error}"]
    print(*lines, sep="\n", file=sys.stderr)


def findings_lines(
    results: Path, targets: Mapping[str, Sequence[str]], width: int | None = None
) -> Iterator[str]:
    """`targets` are each analysis's files within `results`. Lines wrap if there is a `width`."""
    graph = Graph.load(results)
    for name, files in targets.items():
        summary, steps = load_json(results / name / "summary.json"), graph.behind(files)
        warnings = list(dict.fromkeys(text for step in steps for text in step["warnings"]))
        exclusions = [Exclusion(**each) for step in steps for each in step["exclusions"]]
        simulated = "SIMULATED data, " if summary["simulated"] else ""
        yield ""
        yield f"{name} ({simulated}{counted(len(warnings), 'warning')})"
        for finding in summary.get("findings", ()):
            label = f"  {_LABELS.get(finding['outcome'], ''):{_LABEL_WIDTH}}"
            yield from _wrapped(label, finding["text"], len(label), width)
        notes = (*brief.warning_lines(warnings), *brief.exclusion_lines(exclusions))
        for line in (*_quality_lines(results, name, files), *notes):
            yield from _wrapped("  ", line, 4, width)
    yield ""


def _quality_lines(results: Path, name: str, files: Sequence[str]) -> Iterator[str]:
    if (table := f"{name}/tables/quality.tsv") in files:
        from mnemoflow.io.tables import load_table

        flagged = load_table(results / table).dropna(subset="flags")
        if len(flagged):
            first = flagged.iloc[0]
            yield (
                f"quality: {counted(len(flagged), 'subject')} flagged in {table}. "
                f"Subject {first['subject']}: {first['flags']}"
            )


def page_line(results: Path) -> str:
    rows = (results / "claims.tsv").read_text("utf-8").splitlines()
    verdicts = [row.rpartition("\t")[2] for row in rows]
    passed, failed = verdicts.count("pass"), verdicts.count("fail")
    tally = f" Claims: {passed} pass, {failed} fail." if passed or failed else ""
    return f"mnemoflow: open {results / 'index.html'}.{tally}"


def _wrapped(start: str, text: str, indent: int, width: int | None) -> list[str]:
    # A user's label may hold codes that a terminal would obey.
    text = "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)
    if width is None:
        return [start + text]
    return textwrap.wrap(
        text,
        min(width, _WIDEST),
        initial_indent=start,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
