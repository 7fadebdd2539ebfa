"""The real free-recall data that come with psifr."""

import shutil
from importlib.metadata import distribution
from pathlib import Path

from mnemoflow.io.files import atomic


def copy_sample(target: Path) -> None:
    """Copy the sample that has `target`'s file name."""
    sample = distribution("psifr").locate_file(f"psifr/data/{target.name}")
    with atomic(target) as partial:
        shutil.copyfile(str(sample), partial)
