"""Find the events files of a free-recall task in a BIDS folder, from file names alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError

# In order of preference: a session's `beh` table repeats the events of its recording.
_PATTERNS = ("ieeg/*_events.tsv", "eeg/*_events.tsv", "beh/*_events.tsv", "beh/*_beh.tsv")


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
    bids: Path,
    task: str | None = None,
    entities: Mapping[str, str] | None = None,
    modality: str | None = None,
) -> list[EventsFile]:
    """List one task's events files under ``ieeg`` or ``eeg`` and ``beh``, one per session and run.

    ``task`` may be left out when the folder holds a single task. ``entities`` filters the
    files whose names carry those entities. ``modality`` names the folder of recordings; without
    it, that is ``ieeg`` if the task has any.
    """
    if not bids.is_dir():
        raise InputError(f"{bids}: no such folder. Point `bids` at the root of the data set.")
    found = [
        EventsFile(path, named["sub"], named.get("ses"), named.get("task"), named.get("run"))
        for pattern in _PATTERNS
        if modality is None or pattern.startswith((f"{modality}/", "beh/"))
        for level in ("sub-*", "sub-*/ses-*")
        for path in sorted(bids.glob(f"{level}/{pattern}"))
        if path.name.startswith("sub-")
        and (named := name_entities(path))
        and all(named.get(key, value) == value for key, value in (entities or {}).items())
    ]
    if not found:
        raise InputError(
            f"{bids}: found no sub-*/[ses-*/]{modality or '[i]eeg'}/*_events.tsv or beh/*_beh.tsv. "
            "Point `bids` at the folder that holds the sub-* folders, and check `entities`."
        )
    if task is None and modality is None:  # Other tasks of the scalp EEG raise no doubt.
        others = {file.task for file in found if _folder(file) != "eeg"}
        found = [file for file in found if not others or file.task in others]
    tasks = sorted({file.task or "" for file in found})
    if task is None and len(tasks) > 1:
        raise InputError(f"{bids}: holds the tasks {', '.join(tasks)}. Choose one with `task`.")
    if task is not None and task not in tasks:
        raise InputError(
            f"{bids}: has no task '{task}', only {', '.join(tasks)}. Correct the `task` setting."
        )
    files = _one_modality([file for file in found if task in (None, file.task)], bids)
    return _one_per_run(_without_copies(files))


def _folder(file: EventsFile) -> str:
    return file.path.parent.name


def _one_modality(files: list[EventsFile], bids: Path) -> list[EventsFile]:
    """Scalp and intracranial recordings are never pooled."""
    if not {"ieeg", "eeg"} <= set(map(_folder, files)):
        return files
    notes.warn(f"{bids}: the task has both ieeg and eeg folders. Only the ieeg ones are read.")
    return [file for file in files if _folder(file) != "eeg"]


def _without_copies(files: list[EventsFile]) -> list[EventsFile]:
    """Drop a `beh` table that repeats a recording's events, if only one is split by run."""
    recorded = {
        (file.subject, file.session, file.run is None) for file in files if _folder(file) != "beh"
    }
    return [
        file
        for file in files
        if _folder(file) != "beh"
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
