"""``mnemoflow audit`` and ``mnemoflow trace``."""

from collections.abc import Sequence
from pathlib import Path

from mnemoflow.errors import InputError, counted
from mnemoflow.io.files import require_path
from mnemoflow.provenance.audit import audit
from mnemoflow.provenance.trace import trace


def print_audit(results: Path, *, raw: bool = True, data: Sequence[Path] = ()) -> int:
    require_path(results)
    found = audit(results, raw=raw, data=data)
    for path in found.leftovers:
        print(f"note: {path} is left from earlier settings or data")
    for remark in found.remarks:
        print(remark)
    if raw and not found.faults:
        found.faults.extend(_new_files(results, data))
    for fault in found.faults:
        print(fault)
    verdict = f"{len(found.faults)} at fault" if found.faults else "all match their records"
    print(f"Checked {counted(found.files, 'file')} of {counted(found.steps, 'step')}: {verdict}.")
    if not raw:
        print(f"Not checked: {counted(found.raw_missing, 'raw input')}.")
    elif found.faults and found.raw_missing:
        print("If the data lie elsewhere, add --data FOLDER. To do without, add --results-only.")
    return 1 if found.faults else 0


def _new_files(results: Path, data: Sequence[Path]) -> list[str]:
    """Files that no record can name, as they were added since, and that change what a run gives."""
    from mnemoflow.workflow._stored import StoredRun

    if not (results / "provenance" / "config.json").exists():
        return []
    try:
        appeared = list(StoredRun(results, data).appeared())
    except InputError as error:
        print(f"note: the data were not searched for new files. {error}")
        return []
    for name in dict.fromkeys(name for name, _, is_new in appeared if is_new):
        print(f"note: the data of {name} hold subjects or recordings that it did not analyse")
    return [
        f"{path}: was added after {name} ran, which would now read it"
        for name, path, is_new in appeared
        if not is_new
    ]


def print_trace(path: Path) -> int:
    for line in trace(path):
        print(line)
    return 0
