"""The events and regions of a `searchlight` analysis."""

from pathlib import Path

import numpy as np

from mnemoflow.io.fmri.events import Events
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.transform_files import transforms_of
from mnemoflow.io.fmri.transforms import load_labels_through, load_transform
from mnemoflow.io.units import Unit
from mnemoflow.quality.data.kinds import by_kind
from mnemoflow.quality.scans import RunEvents
from mnemoflow.searchlight.settings import SearchlightSettings


def events_of(events: Events, task: str, settings: SearchlightSettings) -> RunEvents:
    train = settings.train
    return by_kind(events, train.states if task == train.task else None)


def regions_of(
    unit: Unit, grid: Grid, settings: SearchlightSettings, atlas: Path | None
) -> tuple[str, np.ndarray] | None:
    if settings.atlas is None:
        return None
    transform = load_transform(paths) if (paths := transforms_of(unit)) else None
    return "atlas", load_labels_through(transform, settings.atlas, grid)
