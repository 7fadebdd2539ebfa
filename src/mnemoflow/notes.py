"""What a step has to tell its user: exclusions, warnings, progress and the files it touched.

Any module can leave a note. Inside a workflow step the notes go to the provenance record, and
from there to the report. Elsewhere, as in a notebook, they go to the ``mnemoflow`` logger alone.
"""

import logging
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

logger = logging.getLogger("mnemoflow")

_Item = TypeVar("_Item")
_PROGRESS_EVERY_S = 10.0


@dataclass(frozen=True)
class Exclusion:
    """Something left out of an analysis, such as a subject, run, list, channel or trial."""

    level: str
    item: str
    reason: str


@dataclass(frozen=True)
class Origin:
    """The analysis that a table or figure belongs to, as stated on its face."""

    analysis: str | None = None
    variant: str | None = None
    simulated: bool = False


@dataclass
class Notes:
    """The notes left during one `recording`."""

    origin: Origin = Origin()
    exclusions: list[Exclusion] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    read: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)
    first_seen: dict[Path, tuple[int, int]] = field(default_factory=dict)
    """The size and date that each file had when it was first opened."""


_current: ContextVar[Notes | None] = ContextVar("mnemoflow_notes", default=None)


def current() -> Notes:
    """The notes being recorded, or a blank set that nobody keeps."""
    return _current.get() or Notes()


@contextmanager
def recording(origin: Origin | None = None, *, quiet: bool = False) -> Iterator[Notes]:
    """Keep the notes left inside the block. An enclosing recording does not see them.

    With `quiet` they are not logged.
    """
    notes = Notes(origin or Origin())
    token = _current.set(notes)
    was_disabled, logger.disabled = logger.disabled, logger.disabled or quiet
    try:
        yield notes
    finally:
        logger.disabled = was_disabled
        _current.reset(token)


def exclude(level: str, item: str, reason: str) -> None:
    """List `item`, a thing of the kind `level`, as left out."""
    logger.info("Excluded %s %s: %s", level, item, reason)
    current().exclusions.append(Exclusion(level, str(item), reason))


def warn(text: str) -> None:
    """Tell the user of something that they should check."""
    notes = current()
    if text not in notes.warnings:
        logger.warning("%s", text)
        notes.warnings.append(text)


def progress(items: Iterable[_Item], label: str) -> Iterator[_Item]:
    """Yield `items`, logging every few seconds how far the loop has come."""
    total = len(items) if isinstance(items, Sized) else None
    start = last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        now = time.monotonic()
        if now - last < _PROGRESS_EVERY_S:
            continue
        last = now
        if total:
            left_s = (now - start) * (total - done) / done
            text = f"{label}: {done} of {total}, about {left_s:.0f} s left"
        else:
            text = f"{label}: {done} done"
        logger.info("%s", text, extra={"progress": True})
