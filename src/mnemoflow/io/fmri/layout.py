"""An index of the functional files in a BIDS folder, made from their names alone."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mnemoflow.errors import InputError

NATIVE_SPACE = "func"
"""The name for images without a `space` entity, as in fMRIPrep's --output-spaces."""
ABSENT = "none"

GEOMETRY = ("space", "cohort", "res", "den")
DERIVED = (*GEOMETRY, "desc", "hemi")
# Files that differ only in these come from one stretch of scanning.
SIMULTANEOUS = ("echo", "part")
VERSIONS = (*SIMULTANEOUS, "rec")

Acquisition = frozenset[tuple[str, str]]
"""The entities that tell one stretch of scanning from another."""

_INDEXED = {"bold", "events", "mask", "dseg", "timeseries", "regressors"}
# fMRIPrep 20 writes run-1 for the raw data's run-01.
_NUMBERED = {"run", "echo", "res"}


def comparable(key: str, value: str) -> str:
    """An entity's value in the form in which it is compared."""
    return (value.lstrip("0") or "0") if key in _NUMBERED and value.isdigit() else value


@dataclass(frozen=True)
class BidsFile:
    """A file name taken apart. `entities` are comparable; `written` are as in the name."""

    path: Path
    written: Mapping[str, str]
    entities: Mapping[str, str]
    suffix: str
    extension: str

    @cached_property
    def acquisition(self) -> Acquisition:
        return frozenset(self.without(*DERIVED, *VERSIONS).items())

    def value(self, key: str) -> str:
        """An entity's value, or the word by which users choose files that lack it."""
        return self.entities.get(key, NATIVE_SPACE if key == "space" else ABSENT)

    def without(self, *keys: str) -> dict[str, str]:
        return {key: value for key, value in self.entities.items() if key not in keys}


def parse_name(folder: Path, name: str) -> BidsFile | None:
    """Take a name apart, or return None if it is not that of a functional BIDS file."""
    stem, dot, extension = name.partition(".")
    *pairs, suffix = stem.split("_")
    if suffix not in _INDEXED or not all("-" in pair for pair in pairs):
        return None
    written = dict(pair.split("-", 1) for pair in pairs)
    entities = {key: comparable(key, value) for key, value in written.items()}
    return BidsFile(folder / name, written, entities, suffix, dot + extension)


class Layout:
    """The files at the top of a BIDS folder, in its subjects and sessions, and in their `func`."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._files: dict[tuple[str | None, str], list[BidsFile]] = defaultdict(list)
        for file in _walk(root, ("sub-",)):
            self._files[file.entities.get("sub"), file.suffix].append(file)

    def images(self) -> list[BidsFile]:
        """Every BOLD series of a subject and task, as a volume or on a surface."""
        return [
            file
            for (subject, suffix), files in self._files.items()
            if subject is not None and suffix == "bold"
            for file in files
            if file.extension in (".nii", ".nii.gz", ".func.gii") and "task" in file.entities
        ]

    def cifti(self) -> list[BidsFile]:
        """Every BOLD series in CIFTI."""
        files = (file for key, files in self._files.items() if key[1] == "bold" for file in files)
        return [file for file in files if file.extension == ".dtseries.nii"]

    def own_events(self) -> list[BidsFile]:
        """The events tables that name a subject."""
        subjects = [subject for subject, suffix in self._files if subject and suffix == "events"]
        files = [file for subject in subjects for file in self._files[subject, "events"]]
        return [file for file in files if file.extension == ".tsv"]

    def files(self, subject: str, suffix: str, *extensions: str) -> list[BidsFile]:
        """The files of one kind that can apply to a subject, shared ones first."""
        found = self._files.get((None, suffix), []) + self._files.get((subject, suffix), [])
        return [file for file in found if file.extension in extensions]


def _walk(folder: Path, descend: tuple[str, ...]) -> Iterator[BidsFile]:
    try:
        with os.scandir(folder) as scan:
            entries = sorted(scan, key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}).") from None
    for entry in entries:
        if file := parse_name(folder, entry.name):
            yield file
        elif entry.name == "func" and descend and entry.is_dir():
            yield from _walk(folder / entry.name, ())
        elif entry.name.startswith(descend) and entry.is_dir():
            yield from _walk(folder / entry.name, ("ses-",))
