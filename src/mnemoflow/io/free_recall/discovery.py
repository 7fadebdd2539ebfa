"""Find the events files of a free-recall task in a BIDS folder, from file names alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mnemoflow.errors import InputError

# In order of preference: a session's `beh` table repeats its `ieeg` events.
_PATTERNS = ("ieeg/*_events.tsv", "beh/*_events.tsv", "beh/*_beh.tsv")


@dataclass(frozen=True)
class EventsFile:
    """One recording's or one behavioural session's events table."""

    path: Path
    subject: str
    session: str | None
    task: str | None
    run: str | None

    @property
    def name(self) -> str:
        """How messages and exclusions refer to it, such as ``sub-01 ses-2``."""
        parts = {"sub": self.subject, "ses": self.session, "run": self.run}
        return " ".join(f"{key}-{value}" for key, value in parts.items() if value is not None)


def name_entities(path: Path) -> dict[str, str]:
    """Return the ``key-value`` pairs of a BIDS file name."""
    parts = path.name.split(".")[0].split("_")
    return dict(part.split("-", 1) for part in parts if "-" in part)


def find_events(
    bids: Path, task: str | None = None, entities: Mapping[str, str] | None = None
) -> list[EventsFile]:
    """List one task's events files under ``ieeg`` and ``beh``, one per session and run.

    ``task`` may be left out when the folder holds a single task. ``entities`` filters the
    files whose names carry those entities.
    """
    if not bids.is_dir():
        raise InputError(f"{bids}: no such folder. Point `bids` at the root of the data set.")
    found = [
        EventsFile(path, named["sub"], named.get("ses"), named.get("task"), named.get("run"))
        for pattern in _PATTERNS
        for level in ("sub-*", "sub-*/ses-*")
        for path in sorted(bids.glob(f"{level}/{pattern}"))
        if path.name.startswith("sub-")
        and (named := name_entities(path))
        and all(named.get(key, value) == value for key, value in (entities or {}).items())
    ]
    if not found:
        raise InputError(
            f"{bids}: found no sub-*/[ses-*/]ieeg/*_events.tsv or beh/*_beh.tsv. Point `bids` at "
            "the folder that holds the sub-* folders, and check `entities`."
        )
    tasks = sorted({file.task or "" for file in found})
    if task is None and len(tasks) > 1:
        raise InputError(f"{bids}: holds the tasks {', '.join(tasks)}. Choose one with `task`.")
    if task is not None and task not in tasks:
        raise InputError(
            f"{bids}: has no task '{task}', only {', '.join(tasks)}. Correct the `task` setting."
        )
    return _one_per_run(_without_copies([file for file in found if task in (None, file.task)]))


def _without_copies(files: list[EventsFile]) -> list[EventsFile]:
    """Drop a `beh` table that repeats `ieeg` events, where only one of them is split by run."""
    recorded = {
        (file.subject, file.session, file.run is None)
        for file in files
        if file.path.parent.name == "ieeg"
    }
    return [
        file
        for file in files
        if file.path.parent.name == "ieeg"
        or (file.subject, file.session, file.run is not None) not in recorded
    ]


def _one_per_run(files: list[EventsFile]) -> list[EventsFile]:
    chosen: dict[str, EventsFile] = {}
    for file in files:
        first = chosen.setdefault(file.name, file)
        if first is not file and _kind(first.path) == _kind(file.path):
            # Each montage of one recording may come with its own copy of the events.
            if not (first.path.exists() and file.path.exists()):
                continue
            if first.path.read_bytes() != file.path.read_bytes():
                raise InputError(
                    f"{first.path} and {file.path.name}: two different events files for "
                    f"{file.name}. Choose one with the data set's `entities`, such as `acq`."
                )
    return sorted(chosen.values(), key=lambda f: (f.subject, *map(_natural, (f.session, f.run))))


def _kind(path: Path) -> tuple[str, str]:
    return path.parent.name, path.stem.rsplit("_", 1)[-1]


def _natural(label: str | None) -> tuple[int, str]:
    """Sort key that puts session 2 before session 10."""
    return len(label or ""), label or ""
