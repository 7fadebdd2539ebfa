"""Write a data set that lacks some of the effects which its truth names."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mnemoflow import notes
from mnemoflow.simulate.base import SimulationSettings


def write_withheld(
    write: Callable[[Path, Any, int], None], root: Path, settings: SimulationSettings, seed: int
) -> None:
    """Call a design's `write`, with the settings in `withhold` at 0 for all but ``truth``."""
    write(root, settings.model_copy(update=dict.fromkeys(settings.withhold, 0.0)), seed)
    if not settings.withhold:
        return
    with tempfile.TemporaryDirectory(dir=root) as folder, notes.recording(quiet=True):
        write(Path(folder), settings, seed)
        shutil.copytree(Path(folder, "truth"), root / "truth", dirs_exist_ok=True)
    notes.warn(
        f"These data lack {', '.join(settings.withhold)}, so the claims about that should fail."
    )
