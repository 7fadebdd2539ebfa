"""Compare the files on disk with the checksums in their step records."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from mnemoflow.errors import InputError, Problems
from mnemoflow.io.files import PARTIAL_PREFIX, sha256
from mnemoflow.provenance.records import (
    Graph,
    Record,
    is_external,
    locate,
    read_record,
    record_files,
)

_PAGE = "index.html"
_RESULT_PATTERNS = ("*/tables/*", "*/figures/*", "*/maps/*", "*/summary.json", "claims.*", _PAGE)


@dataclass(frozen=True)
class Audit:
    files: int
    steps: int
    faults: list[str]
    """One line for each file that differs from its record, or has none."""
    leftovers: list[str]
    """Intact results of earlier settings, which the report no longer shows."""


def audit(results: Path) -> Audit:
    problems = Problems()
    records = []
    for path in record_files(results):
        with problems.collect():
            records.append(read_record(path))
    if not records and not problems.messages:
        raise InputError(f"{results}: holds no step records, so it is not a results folder.")
    graph = Graph(records)
    superseded = graph.superseded_by(graph.behind([_PAGE])) | _retired(results, graph)
    checksum = cache(lambda path: sha256(path) if path.is_file() else None)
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
            path = locate(results, entry)
            if checksum(path) != entry["sha256"]:
                faults.setdefault(path, _fault(path, "read", record))
            elif "/work/" in entry["path"] and not is_external(entry):  # noqa: SIM102
                if entry["path"] not in graph.writer:
                    faults.setdefault(path, "has no step record")
    for path in (path for pattern in _RESULT_PATTERNS for path in results.glob(pattern)):
        known = path.relative_to(results).as_posix() in graph.writer
        if not known and not path.name.startswith((PARTIAL_PREFIX, ".DS_Store")):
            faults.setdefault(path, "has no step record")
    lines = [*problems.messages, *(f"{path}: {text}" for path, text in sorted(faults.items()))]
    return Audit(checksum.cache_info().currsize, len(records), lines, sorted(leftovers))


def _retired(results: Path, graph: Graph) -> set[str]:
    """The steps of analyses and data sets that left the report and were then deleted whole."""
    if _PAGE not in graph.writer:
        return set()
    kept = {record["step"].rpartition("/")[0] for record in graph.behind([_PAGE])} | {
        record["step"].rpartition("/")[0]
        for record in graph.records
        if any((results / entry["path"]).exists() for entry in record["outputs"])
    }
    return {r["step"] for r in graph.records if r["step"].rpartition("/")[0] not in kept}


def _fault(path: Path, verb: str, record: Record) -> str:
    if not path.is_file():
        return f"is missing; step {record['step']} {verb} it"
    return f"differs from what step {record['step']} {verb}"
