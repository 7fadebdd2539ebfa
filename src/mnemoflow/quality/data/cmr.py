"""The events and regions of a `cmr` analysis."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mnemoflow.cmr.data import regions
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.fmri.events import Events
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.units import Unit
from mnemoflow.quality.data.kinds import by_kind, picked
from mnemoflow.quality.scans import RunEvents


def events_of(events: Events, task: str, settings: CmrSettings) -> RunEvents:
    """The studied words. Recalls would seem early: search precedes speech, which moves the head."""
    marks = settings.events
    words = by_kind(events.subset(picked(events, marks.study)), {"study": marks.study})
    spoken = picked(events, marks.recall) | picked(events, marks.vocalization)
    return replace(words, set_aside_s=events.onsets_s[spoken], name="studied words")


def regions_of(
    unit: Unit, grid: Grid, settings: CmrSettings, atlas: Path | None
) -> tuple[str, np.ndarray] | None:
    if not (named := regions.regions_of(settings, atlas)):
        return None
    return "regions", regions.load_regions(named, grid, optional=True).labels
