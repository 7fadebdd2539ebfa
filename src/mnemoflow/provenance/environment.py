"""The software and machine on which a step runs."""

import json
import os
import platform
import resource
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import mnemoflow

_MODULE_OF = {"scikit_learn": "sklearn", "pillow": "PIL", "pyyaml": "yaml"}


def peak_memory_mb() -> float:
    """This process's peak resident memory."""
    # getrusage would count the memory of the process that started this one.
    with suppress(OSError, StopIteration), Path("/proc/self/status").open() as status:
        return int(next(line for line in status if line.startswith("VmHWM")).split()[1]) / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1024**2 if sys.platform == "darwin" else 1024)


def describe_environment(root: Path) -> dict[str, Any]:
    """Facts for a step record. `root` is the folder of the Snakefile."""
    return {
        "git": _git_state(root),
        "packages": _loaded_packages(),
        "host": platform.node(),
        "platform": f"{platform.system()} {platform.machine()}",
        "slurm_job_id": os.environ.get("SLURM_JOB_ID"),
    }


def _metadata_folders(pattern: str) -> list[Path]:
    return [item for folder in sys.path for item in Path(folder).glob(f"{pattern}.dist-info")]


def _loaded_packages() -> dict[str, str]:
    """Versions of the packages in use, read from folder names, as importlib.metadata is slow."""
    versions = {"python": platform.python_version(), "mnemoflow": mnemoflow.__version__}
    for folder in _metadata_folders("*"):
        name, _, version = folder.stem.lower().partition("-")
        if _MODULE_OF.get(name, name) in sys.modules:
            versions.setdefault(name.replace("_", "-"), version)
    return dict(sorted(versions.items()))


def _git_state(root: Path) -> dict[str, Any] | None:
    if (root / ".git").exists():
        command = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "-uno"]
        with suppress(OSError, subprocess.SubprocessError):
            lines = subprocess.run(
                command, cwd=root, capture_output=True, text=True, check=True, timeout=60
            ).stdout.splitlines()
            modified = any(not line.startswith("#") for line in lines)
            return {"commit": lines[0].split()[-1], "modified": modified}
    for folder in _metadata_folders("mnemoflow-*"):
        with suppress(OSError, KeyError):  # Present when pip or uv installed from a git URL.
            origin = json.loads((folder / "direct_url.json").read_bytes())
            return {"commit": origin["vcs_info"]["commit_id"], "modified": False}
    return None
