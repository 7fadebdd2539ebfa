"""``mnemoflow audit`` and ``mnemoflow trace``."""

from pathlib import Path

from mnemoflow.errors import counted
from mnemoflow.io.files import require_path
from mnemoflow.provenance.audit import audit
from mnemoflow.provenance.trace import trace


def print_audit(results: Path) -> int:
    require_path(results)
    found = audit(results)
    for path in found.leftovers:
        print(f"note: {path} is left from earlier settings or data")
    for fault in found.faults:
        print(fault)
    verdict = f"{len(found.faults)} at fault" if found.faults else "all match their records"
    print(f"Checked {counted(found.files, 'file')} of {counted(found.steps, 'step')}: {verdict}.")
    return 1 if found.faults else 0


def print_trace(path: Path) -> int:
    for line in trace(path):
        print(line)
    return 0
