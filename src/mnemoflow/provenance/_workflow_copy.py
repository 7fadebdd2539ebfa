"""Keep a copy of the workflow that runs by itself, laid out as a checkout is."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import mnemoflow
from mnemoflow import notes
from mnemoflow.io.files import atomic

_SOURCE = Path("src", "mnemoflow")
# By pattern, as a checkout also holds its user's configs, accounts and results.
_WORKFLOW_FILES = (
    *("Snakefile", "LICENSE", "config/config.yaml", "envs/*.yaml", "envs/*.txt"),
    *("rules/*.smk", "scripts/*/*.py"),
)
_PACKAGE_SUFFIXES = (".py", ".html", ".css", ".js", ".typed")
_NOT_SOURCE = ("__pycache__", "_bundled")


def copy_workflow(root: Path, copy: Path) -> list[Path]:
    """Make `copy` match the workflow in `root` and the package in use, and return its files.

    The step's record lists them as read, not as written. A step deletes what it wrote when it
    fails or runs again, and the copy may be the very workflow that is running.
    """
    package = Path(mnemoflow.__file__).parent
    originals = {copy / name: path for name, path in _files(root, package)}
    present = {copy / name for name, _ in _files(copy, copy / _SOURCE)}
    for path in present.difference(originals):
        path.unlink()
    with notes.recording(quiet=True):
        for path, original in originals.items():
            if path not in present or path.read_bytes() != original.read_bytes():
                _copy(original, path)
    notes.current().read.update(originals)
    return sorted(originals)


def _files(root: Path, package: Path) -> Iterator[tuple[Path, Path]]:
    """Each file of a workflow, after its name in a checkout."""
    for pattern in _WORKFLOW_FILES:
        for path in root.glob(pattern):
            if not path.name.startswith("."):
                yield path.relative_to(root), path
    for folder, folders, names in os.walk(package):
        folders[:] = [name for name in folders if name not in _NOT_SOURCE and name[0] != "."]
        inner = _SOURCE / Path(folder).relative_to(package)
        for name in names:
            if name.endswith(_PACKAGE_SUFFIXES) and name[0] != ".":
                yield inner / name, Path(folder, name)


def _copy(original: Path, path: Path) -> None:
    with atomic(path) as partial:
        shutil.copyfile(original, partial)
    # Python knows a module by its size and date, which an edit need not change.
    if path.suffix == ".py":
        for compiled in path.parent.glob(f"__pycache__/{path.stem}.*.pyc"):
            compiled.unlink()
