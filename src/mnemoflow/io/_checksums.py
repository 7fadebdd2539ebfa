"""Checksums that are remembered for as long as a file's size, dates and inode stay the same.

The dates include that of the inode's last change, which `touch`, `cp -p` and `rsync` cannot set.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

STORE = Path(".snakemake", "mnemoflow-checksums.json")
"""Where a run keeps them for its jobs and for later runs, within the working folder."""

_READERS = 4
_known: dict[str, str] = {}
"""By absolute path: a file's state, a space, and its checksum."""
_saved: dict[str, str] = {}


def checksum(path: Path | str) -> str:
    """The file's SHA-256."""
    name, status = os.path.abspath(path), os.stat(path)  # noqa: PTH100, PTH116
    state, _, known = _known.get(name, "").partition(" ")
    if state == _state(status):
        return known
    settled = _is_settled(status)
    with Path(path).open("rb") as stream:
        found = hashlib.file_digest(stream, "sha256").hexdigest()
    if settled:
        _known[name] = f"{_state(status)} {found}"
    return found


def _state(status: os.stat_result) -> str:
    return f"{status.st_size},{status.st_mtime_ns},{status.st_ctime_ns},{status.st_ino}"


def _is_settled(status: os.stat_result) -> bool:
    """Whether another write would get another date, given how coarse this disk's dates look."""
    tick_ns = 2 * 10**9 if status.st_ctime_ns % 10**7 == 0 else 5 * 10**7
    return time.time_ns() - status.st_ctime_ns > tick_ns


def unknown(paths: Iterable[Path]) -> dict[Path, int]:
    """The size of each of the files that `checksum` would have to read."""
    sizes = {}
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            if not _known.get(os.path.abspath(path), "").startswith(f"{_state(status)} "):  # noqa: PTH100
                sizes[path] = status.st_size
    return sizes


def learn(paths: Iterable[Path]) -> None:
    """Read several files at a time. Whoever needs one that cannot be read will say so."""

    def read(path: Path) -> None:
        with suppress(OSError):
            checksum(path)

    pool = ThreadPoolExecutor(_READERS)
    try:
        list(pool.map(read, paths))
    finally:
        pool.shutdown(cancel_futures=True)


def load() -> None:
    """Recall what is stored. A damaged store only costs time."""
    with suppress(OSError, ValueError, AttributeError):
        stored = json.loads(STORE.read_bytes())
        _saved.update((name, known) for name, known in stored.items() if isinstance(known, str))
        _known.update(_saved)


def save() -> None:
    if _known == _saved:
        return
    partial = STORE.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        partial.write_text(json.dumps(_known), encoding="ascii")
        partial.replace(STORE)
        _saved.update(_known)
    with suppress(OSError):
        partial.unlink()
