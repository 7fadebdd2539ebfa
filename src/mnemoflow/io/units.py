"""The pieces into which an analysis splits its data, one for each job."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

SLUG_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_-]*"
_LONGEST_SLUG = 80
_BATCH_SIZE = 20


def slug(text: str) -> str:
    """Make text safe in file names and commands. Different texts keep different slugs."""
    if re.fullmatch(SLUG_PATTERN, text) and len(text) <= _LONGEST_SLUG:
        return text
    letters = re.sub(r"[^A-Za-z0-9]", "", text)[:40]
    return f"{letters}x{hashlib.sha256(text.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class Unit:
    """What one job works on, such as a subject or a recording."""

    label: str
    subject: str
    files: tuple[Path, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    """Whatever else the method needs to read the unit, as values that JSON can hold."""

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "files": [str(path) for path in self.files]}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        files = tuple(map(Path, data["files"]))
        return cls(data["label"], data["subject"], files, data["details"])


def batch_numbers(units: Sequence[Unit]) -> range:
    """The batches in which a quick step takes the units, to spare the start of a job for each."""
    return range(-(-len(units) // _BATCH_SIZE))


def batch(units: Sequence[Unit], number: int) -> list[Unit]:
    return list(units[number * _BATCH_SIZE : (number + 1) * _BATCH_SIZE])
