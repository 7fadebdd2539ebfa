"""Step records on disk, and the graph that their inputs and outputs form.

docs/provenance.md describes the format.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io._checksums import checksum
from mnemoflow.io._paths import absolute, is_litter
from mnemoflow.io.files import fingerprint

FORMAT_VERSION = 1

Record = dict[str, Any]
FileEntry = dict[str, Any]


class LaterFormatError(InputError):
    """A record that a later release wrote, and that this one must leave alone."""


def digest(value: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]


def trigger_of(params: Mapping[str, Any]) -> str:
    """The digest of what a step depends on. Where its files lie is no part of that."""
    settings = params.get("settings", {}) | params.get("files", {})
    return digest({**params, "settings": settings, "places": None})


def given_digest(results: Path, inputs: Iterable[str]) -> str:
    """The digest of a job's declared inputs: results by their names, users' files by content."""
    names = ((Path(path), name_in(results, Path(path))) for path in inputs)
    return digest([(p.name, fingerprint(p)) if name[0] == "/" else name for p, name in names])


def step_name(rule: str, wildcards: Mapping[str, str]) -> str:
    """A step's identity, such as ``faces/searchlight__train.unit-01``."""
    kind = rule.partition("__")[0]
    if kind == "dataset":
        dataset = wildcards.get("simulation") or wildcards.get("public") or wildcards["dataset"]
        return f"datasets/{dataset}/{rule}"
    parts = [f"{key}-{value}" for key, value in sorted(wildcards.items()) if key != kind]
    return "/".join(filter(None, (wildcards.get(kind), ".".join([rule, *parts]))))


def derive_seed(seed: int, identity: str) -> int:
    """A seed of its own for each `identity`, from the config's."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{identity}".encode()).digest()[:4]) >> 1


def steps_folder(results: Path) -> Path:
    return results / "provenance" / "steps"


def errors_folder(results: Path) -> Path:
    return results / "logs" / "errors"


def record_path(results: Path, step: str) -> Path:
    return steps_folder(results) / f"{step}.json"


def note_as_read(results: Path, steps: Iterable[Record]) -> None:
    """Make the records of `steps` inputs of the step that is running."""
    notes.current().read.update(record_path(results, record["step"]) for record in steps)


def name_in(results: Path, path: Path) -> str:
    """A file's name in records: relative to `results` if it is inside, else absolute."""
    for resolve in (absolute, os.path.realpath):
        base, full = resolve(results), resolve(path)
        if f"{full}/".startswith(f"{base}/"):
            return full[len(base) + 1 :] or "."
    return absolute(path)


def file_entry(results: Path, path: Path) -> FileEntry:
    name = name_in(results, path)
    entry = {"path": name, "sha256": checksum(path), "bytes": path.stat().st_size}
    if is_external(entry):
        entry["from_results"] = os.path.relpath(name, absolute(results))
    return entry


def is_external(entry: FileEntry) -> bool:
    return str(entry["path"]).startswith("/")


def locate(results: Path, entry: FileEntry) -> Path:
    """Where a recorded file is now, whether the results moved alone or with the data."""
    if not is_external(entry):
        return results / str(entry["path"])
    moved_along = Path(os.path.normpath(Path(absolute(results), entry["from_results"])))
    return moved_along if moved_along.exists() else Path(entry["path"])


def read_record(path: Path) -> Record:
    try:
        record: Record = json.loads(path.read_bytes())
        version = int(record["format_version"])
        if version <= FORMAT_VERSION:
            for entry in (*record["inputs"], *record["outputs"]):
                entry["path"], entry["sha256"], record["step"], record["ended"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is not a whole step record ({error!r}).") from None
    if version > FORMAT_VERSION:
        raise LaterFormatError(
            f"{path}: has format version {version}, and this mnemoflow reads up to "
            f"{FORMAT_VERSION}. Upgrade mnemoflow."
        )
    return record


def record_files(results: Path, scope: str = "") -> list[Path]:
    files = (steps_folder(results) / scope).rglob("*.json")
    return sorted(path for path in files if not is_litter(path.name))


class Graph:
    """Records, linked from each file to the step that last wrote it."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.records = sorted(records, key=lambda record: record["ended"])
        self.writer: dict[str, Record] = {
            entry["path"]: record for record in self.records for entry in record["outputs"]
        }
        self._written = {e["path"]: e["sha256"] for r in self.records for e in r["outputs"]}

    @classmethod
    def load(cls, results: Path, scope: str = "") -> "Graph":
        """All the records in `results`, or those of the analysis `scope`."""
        return cls(map(read_record, record_files(results, scope)))

    def behind(self, names: Iterable[str]) -> list[Record]:
        """The steps that led to the named files, each after the steps that it depends on."""
        ordered: dict[str, Record] = {}
        entered: set[str] = set()

        def visit(name: str) -> None:
            record = self.writer.get(name)
            if record is not None and record["step"] not in entered:
                entered.add(record["step"])
                for entry in record["inputs"]:
                    visit(entry["path"])
                ordered[record["step"]] = record

        for name in names:
            visit(name)
        return list(ordered.values())

    def require_behind(self, names: list[str]) -> list[Record]:
        """As `behind`, but a file without a record is an error."""
        if unrecorded := [name for name in names if name not in self.writer]:
            raise InputError(
                f"No step record tells how {unrecorded[0]} was made. Run the workflow again."
            )
        return self.behind(names)

    def check_of(self, analysis: str) -> Record | None:
        """The step that last checked an analysis's inputs. It lists them where they then lay."""
        return self.writer.get(f"{analysis}/work/checked.json")

    def is_latest(self, entry: FileEntry) -> bool:
        """Whether a step's input is still what its writer last recorded."""
        return bool(entry["sha256"] == self._written.get(entry["path"], entry["sha256"]))

    def raw_inputs(self, steps: Iterable[Record]) -> list[FileEntry]:
        """The users' files, and the downloaded or simulated ones, that `steps` read."""
        raw = {
            entry["path"]: entry
            for record in steps
            for entry in (*record.get("planned_from", ()), *record["inputs"])
            if is_external(entry) or entry["path"].startswith("datasets/")
        }
        return [raw[name] for name in sorted(raw)]

    def superseded_by(self, steps: list[Record]) -> set[str]:
        """The steps of the same analyses that `steps` no longer include."""
        current = {record["step"] for record in steps}
        scopes = {name.rpartition("/")[0] for name in current}
        return {
            record["step"]
            for record in self.records
            if record["step"] not in current and record["step"].rpartition("/")[0] in scopes
        }
