"""The events and regions of a `searchlight` analysis."""

from pathlib import Path

import numpy as np

from mnemoflow.io.fmri.events import Events
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.images import load_labels
from mnemoflow.io.units import Unit
from mnemoflow.quality.data.kinds import by_kind
from mnemoflow.quality.scans import RunEvents
from mnemoflow.searchlight.settings import SearchlightSettings


def events_of(events: Events, task: str, settings: SearchlightSettings) -> RunEvents:
    train = settings.train
    states = {"positive": train.positive, "negative": train.negative}
    return by_kind(events, states if task == train.task else None)


def regions_of(
    unit: Unit, grid: Grid, settings: SearchlightSettings, atlas: Path | None
) -> tuple[str, np.ndarray] | None:
    return ("atlas", load_labels(settings.atlas, grid)) if settings.atlas else None
