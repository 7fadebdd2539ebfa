"""Compare the files on disk with their step records, and the records with each other."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from mnemoflow.errors import InputError, Problems
from mnemoflow.io._paths import is_litter
from mnemoflow.io.files import load_json, sha256
from mnemoflow.provenance._agreement import disagreements
from mnemoflow.provenance._locations import RawFiles
from mnemoflow.provenance._page_mark import PAGE, is_marked
from mnemoflow.provenance.records import (
    Graph,
    Record,
    is_external,
    locate,
    read_record,
    record_files,
)

_RESULT_PATTERNS = ("*/tables/*", "*/figures/*", "*/maps/*", "*/summary.json", "claims.*", PAGE)


@dataclass(frozen=True)
class Audit:
    files: int
    steps: int
    faults: list[str]
    """One line for each file that differs from its record, or has none, and for each analysis
    whose steps disagree with its stated settings."""
    leftovers: list[str]
    """Intact results of earlier settings, which the report no longer shows."""
    raw_missing: int = 0
    """How many raw inputs were not found, or not looked for."""
    remarks: tuple[str, ...] = ()


def audit(results: Path, *, raw: bool = True, data: Sequence[Path] = ()) -> Audit:
    """Without `raw`, the users' files are left out. They are looked for in `data` first."""
    problems = Problems()
    records = []
    for path in record_files(results):
        with problems.collect():
            records.append(read_record(path))
    if not records and not problems.messages:
        raise InputError(f"{results}: holds no step records, so it is not a results folder.")
    graph = Graph(records)
    superseded = graph.superseded_by(graph.behind([PAGE])) | _retired(results, graph)
    checksum = cache(lambda path: sha256(path) if path.is_file() else None)
    current = [record for record in graph.records if record["step"] not in superseded]
    raw_files = RawFiles(results, graph, current, data if raw else (), folders_first=True)
    absent = set()
    faults: dict[Path, str] = {}
    leftovers = []
    for record in graph.records:
        is_leftover = record["step"] in superseded
        for entry in record["outputs"]:
            path = locate(results, entry)
            if graph.writer[entry["path"]] is not record or (is_leftover and not path.exists()):
                continue
            if checksum(path) != entry["sha256"]:
                faults[path] = _fault(path, "wrote", record)
            elif is_leftover:
                leftovers.append(str(path))
        for entry in () if is_leftover else (*record["inputs"], record["script_copy"]):
            path = raw_files.find(entry)
            if is_external(entry) and not (raw and path.exists()):
                absent.add(path)
                if not raw or not record.get("analysis"):  # A pinned data set's copy will do.
                    continue
            if checksum(path) != entry["sha256"]:
                faults.setdefault(path, _fault(path, "read", record))
            elif "/work/" in entry["path"] and not is_external(entry):  # noqa: SIM102
                if entry["path"] not in graph.writer:
                    faults.setdefault(path, "has no step record")
    for path in (path for pattern in _RESULT_PATTERNS for path in results.glob(pattern)):
        name = path.relative_to(results).as_posix()
        # An analysis may be called `maps`, and then so are the folders of its logs and records.
        is_result = not name.startswith(("logs/", "provenance/")) and not is_litter(path.name)
        if is_result and name not in graph.writer:
            faults.setdefault(path, "has no step record")
    if is_marked(results):
        faults[results / PAGE] = "is outdated by a run that did not finish. Run the workflow again"
    with problems.collect():
        problems.messages += _disagreements(results, graph)
    lines = [*problems.messages, *(f"{path}: {text}" for path, text in sorted(faults.items()))]
    checked = checksum.cache_info().currsize
    return Audit(
        checked, len(records), lines, sorted(leftovers), len(absent), (*raw_files.remarks(),)
    )


def _disagreements(results: Path, graph: Graph) -> Iterator[str]:
    """For each analysis, the first way in which its steps differ from what the folder states."""
    stored = _stated(results / "provenance" / "config.json")
    config, on_page = stored.get("config", {}), stored.get("targets", {})
    for name in sorted({record.get("analysis") or "" for record in graph.records} - {""}):
        shown = (f for f in graph.writer if f.startswith(f"{name}/") and "/work/" not in f)
        steps = graph.behind(on_page.get(name) or (f for f in shown if (results / f).exists()))
        summary = _stated(results / name / "summary.json")
        found = disagreements(graph, steps, name, summary.get("settings", {}), "summary.json")
        first = next(found, None)
        # Older folders may hold an analysis that the page lists as out of date.
        if name in on_page or "given" in graph.writer.get(PAGE, ()):  # noqa: SIM102
            if first is None and (settings := config.get("analyses", {}).get(name)):
                found = disagreements(graph, steps, name, settings, "config.json", config["seed"])
                first = next(found, None)
        if first:
            yield f"{results / name}: {first}"


def _stated(path: Path) -> dict[str, Any]:
    with suppress(InputError, TypeError, ValueError):  # Its checksum tells of any damage.
        return dict(load_json(path))
    return {}


def _retired(results: Path, graph: Graph) -> set[str]:
    """The steps of analyses and data sets that left the report and were then deleted whole."""
    if PAGE not in graph.writer:
        return set()
    kept = {record["step"].rpartition("/")[0] for record in graph.behind([PAGE])} | {
        record["step"].rpartition("/")[0]
        for record in graph.records
        if any((results / entry["path"]).exists() for entry in record["outputs"])
    }
    return {r["step"] for r in graph.records if r["step"].rpartition("/")[0] not in kept}


def _fault(path: Path, verb: str, record: Record) -> str:
    if not path.is_file():
        return f"is missing; step {record['step']} {verb} it"
    return f"differs from what step {record['step']} {verb}"
