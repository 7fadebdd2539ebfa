"""Opening users' files with clear errors, and writing results whole or not at all."""

import hashlib
import json
import os
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io._checksums import checksum
from mnemoflow.io._paths import is_litter

PARTIAL_PREFIX = ".partial-"
_POINTER_STARTS = (b"version https://git-lfs", b"/annex/objects/")


def require_path(path: Path) -> None:
    """Raise `InputError` unless the file or folder exists."""
    if path.exists():
        return
    if path.is_symlink():
        raise InputError(
            f"{path}: is a link to content that was never downloaded ({path.readlink()}). "
            "Fetch it, for example with `datalad get`."
        )
    raise InputError(f"{path}: no such file or folder. Check the path.")


def require_file(path: Path | str) -> Path:
    """Check that a user's file can be read, and note it for the provenance record."""
    path = Path(path)
    require_path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder, where a file is needed.")
    try:
        with path.open("rb") as stream:
            start, status = stream.read(32), os.fstat(stream.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if not start:
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    if start.startswith(_POINTER_STARTS):
        raise InputError(
            f"{path}: is a pointer to content that was never downloaded. "
            "Fetch it with `datalad get` or `git lfs pull`."
        )
    notes.current().read.add(path)
    notes.current().first_seen.setdefault(path, (status.st_size, status.st_mtime_ns))
    return path


@contextmanager
def atomic(path: Path | str) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that becomes `path` if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{os.getpid()}-{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    notes.current().written.add(path)


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(path: Path) -> str:
    """The SHA-256 of a file, or of all that a folder shows. An unchanged file is read only once."""
    try:
        if not path.is_dir():
            return checksum(path)
        inner = sorted(item.relative_to(path) for item in path.rglob("*") if item.is_file())
        kept = (item for item in inner if not any(map(is_litter, item.parts)))
        lines = [f"{item} {fingerprint(path / item)}" for item in kept]
        return hashlib.sha256(os.fsencode("\n".join(lines))).hexdigest()
    except OSError:
        return "unreadable"


def save_text(text: str, path: Path) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be written as JSON")


def save_json(value: Any, path: Path) -> None:
    """Write JSON. Paths become text and arrays become lists."""
    save_text(json.dumps(value, indent=1, ensure_ascii=False, default=_plain) + "\n", path)


def load_json(path: Path) -> Any:
    """Read a JSON file, ours or a user's."""
    content = require_file(path).read_bytes()
    try:
        try:
            return json.loads(content)
        except UnicodeDecodeError:
            return json.loads(content.decode("cp1252"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}).") from None


def save_arrays(path: Path, /, **arrays: Any) -> None:
    """Write an ``.npz`` file whose bytes depend on the arrays alone."""
    import numpy as np

    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, value in arrays.items():
            array = np.asarray(value)
            if array.dtype == object and all(isinstance(item, str) for item in array.flat):
                array = array.astype(str)
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)


def load_arrays(path: Path, *names: str, without: Collection[str] = ()) -> dict[str, Any]:
    """Read the named arrays of an ``.npz`` file, or all of them. Nothing is unpickled."""
    import numpy as np

    require_file(path)
    try:
        with np.load(path, allow_pickle=False) as archive:
            return {name: archive[name] for name in names or archive.files if name not in without}
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: is not an .npz file of plain arrays ({error}).") from None
