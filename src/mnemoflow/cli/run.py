"""``mnemoflow run``: Snakemake, pointed at this package's workflow."""

import json
import os
import sys
from pathlib import Path
from typing import NoReturn

from mnemoflow.cli.location import workflow_root
from mnemoflow.io.files import save_text
from mnemoflow.provenance.records import digest
from mnemoflow.workflow.yaml_text import STAND_IN, read_yaml

_CONFIG_FLAGS = ("--configfile", "--configfiles")
_SLURM_PROFILE = "profiles/slurm"


def run(arguments: list[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    root = workflow_root()
    words: list[str] = []
    flag = None
    for word in _split_at_equals(arguments):
        if word.startswith("-"):
            flag = word
        elif flag in _CONFIG_FLAGS and (words[-1] == flag or Path(word).is_file()):
            word = str(_readable_by_snakemake(Path(word).expanduser()))
        elif flag == "--profile" and word == _SLURM_PROFILE and not Path(word).exists():
            word = str(root / _SLURM_PROFILE)
        words.append(word)
    if Path("config.yaml").exists() and not set(_CONFIG_FLAGS).intersection(words):
        print("mnemoflow: without `--configfile config.yaml` this is the demo.", file=sys.stderr)
    command = [sys.executable, "-m", "snakemake", f"--snakefile={root / 'Snakefile'}", *words]
    os.execv(sys.executable, command)


def _split_at_equals(arguments: list[str]) -> list[str]:
    flags = tuple(f"{flag}=" for flag in (*_CONFIG_FLAGS, "--profile"))
    return [
        p for word in arguments for p in (word.split("=", 1) if word.startswith(flags) else [word])
    ]


def _readable_by_snakemake(config: Path) -> Path:
    """Check a config's syntax and size, and stand in for one that is not plain UTF-8.

    Snakemake parses the file before the workflow does, with no limits and as UTF-8 alone.
    """
    read_yaml(config)
    content = config.read_bytes()
    if b"\0" not in content and content.decode(errors="ignore").encode() == content:
        return config
    stand_in = Path(".snakemake", f"mnemoflow-config-{digest(config.absolute())}.json")
    save_text(json.dumps({STAND_IN: str(config.absolute())}, ensure_ascii=False), stand_in)
    return stand_in
