"""Copies of the steps' scripts beside the results, so that the report can link to them."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from mnemoflow import notes
from mnemoflow.io.files import atomic, fingerprint
from mnemoflow.provenance.records import FileEntry, Record, file_entry


def keep_script(results: Path, script: Path) -> FileEntry:
    """Steps share a copy, so it is no step's output."""
    name = f"{script.parent.name}_{script.stem}.{fingerprint(script)[:12]}.py.txt"
    copy = results / "provenance" / "code" / name
    if fingerprint(copy) != fingerprint(script):
        with notes.recording(), atomic(copy) as partial:
            shutil.copyfile(script, partial)
    return file_entry(results, copy)


def restore_scripts(results: Path, root: Path, steps: Iterable[Record]) -> None:
    """Mend the copies that current `steps` name, and make them inputs of the running step."""
    for script in {record["script"] for record in steps}:
        notes.current().read.add(results / keep_script(results, root / script)["path"])
