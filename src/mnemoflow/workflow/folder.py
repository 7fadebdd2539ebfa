"""Keep the results folder ours, and clear it of what an interrupted run left."""

import shutil
import time
from pathlib import Path

from mnemoflow.errors import InputError, listing
from mnemoflow.io.files import PARTIAL_PREFIX
from mnemoflow.provenance.records import errors_folder

MARKER = ".mnemoflow"
_ABANDONED_AFTER_S = 600
_HARMLESS = {"README.md", ".DS_Store", ".gitkeep", ".gitignore"}


def require_ours(results: Path) -> None:
    """Refuse a folder that holds files which a run could overwrite and did not write."""
    if not results.exists() or (results / MARKER).is_file():
        return
    if not results.is_dir():
        raise InputError(f"{results}: is a file, so it cannot be the `results` folder.")
    if foreign := sorted({item.name for item in results.iterdir()} - _HARMLESS):
        raise InputError(
            f"{results}: holds files that mnemoflow did not write ({listing(foreign, 5)}). "
            "Set `results` to a new or empty folder."
        )


def prepare(results: Path) -> None:
    """Mark the folder as ours before the first job starts."""
    results.mkdir(parents=True, exist_ok=True)
    if not (results / MARKER).exists():
        (results / MARKER).write_text("mnemoflow writes its results to this folder.\n")
    shutil.rmtree(errors_folder(results), ignore_errors=True)
    for path in results.rglob(f"{PARTIAL_PREFIX}*"):
        # A younger one may belong to a cluster's job that outlived its run.
        if path.is_file() and time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
            path.unlink(missing_ok=True)


def step_errors(results: Path, scope: str = "") -> list[str]:
    """The distinct messages that failed steps left for the user: all, or those of one analysis."""
    files = sorted(errors_folder(results).glob(f"{scope}.*.txt" if scope else "*.txt"))
    return list(dict.fromkeys(path.read_text(encoding="utf-8") for path in files))
