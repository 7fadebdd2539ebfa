"""Conda environments and pip requirements with the exact versions in uv.lock."""

import subprocess
from pathlib import Path

import yaml

ENVS = ("core", "ieeg", "dnn")
PYTHON = "3.11"
_HEADER = "# Generated from uv.lock by `python -m tools.generate`.\n"


def _pins(root: Path, *selection: str) -> str:
    flags = ["--frozen", "--no-hashes", "--no-header", "--no-annotate", "--no-emit-project"]
    command = ["uv", "export", "--quiet", *flags, *selection]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout


def env_file(root: Path, name: str) -> str:
    """The text of envs/<name>.yaml, from the dependency group ``env-<name>``."""
    pins = _pins(root, f"--only-group=env-{name}")
    content = {
        "channels": ["conda-forge"],
        "dependencies": [f"python={PYTHON}", "pip", {"pip": pins.splitlines()}],
    }
    return _HEADER + yaml.safe_dump(content, width=1000)


def requirements(root: Path, *extras: str) -> str:
    """All that the package and its `extras` need, Snakemake included, for pip."""
    return _HEADER + _pins(root, "--no-default-groups", *(f"--extra={name}" for name in extras))
