"""The events and regions of an `eica` analysis."""

from pathlib import Path

from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.fmri.events import Events
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.units import Unit
from mnemoflow.quality.data.kinds import by_kind
from mnemoflow.quality.scans import RunEvents


def events_of(events: Events, task: str, settings: EicaSettings) -> RunEvents:
    return by_kind(events)


def regions_of(unit: Unit, grid: Grid, settings: EicaSettings, atlas: Path | None) -> None:
    """It has none but its `mask`."""
