"""Conda environment files with the exact versions in uv.lock."""

import subprocess
from pathlib import Path

import yaml

ENVS = ("core", "ieeg", "dnn")
_PYTHON = "3.11"


def env_file(root: Path, name: str) -> str:
    """The text of envs/<name>.yaml, from the dependency group ``env-<name>``."""
    flags = ["--frozen", "--no-hashes", "--no-header", "--no-annotate", "--no-emit-project"]
    command = ["uv", "export", "--quiet", *flags, f"--only-group=env-{name}"]
    pins = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout
    content = {
        "channels": ["conda-forge"],
        "dependencies": [f"python={_PYTHON}", "pip", {"pip": pins.splitlines()}],
    }
    header = "# Generated from uv.lock by `python -m tools.generate`.\n"
    return header + yaml.safe_dump(content, width=1000)
