"""What the quality check takes of one subject."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mnemoflow.io.fmri.grid import Mask


@dataclass(frozen=True, eq=False)
class RunEvents:
    """Onsets, durations (0 for an impulse) and a name for the kind of each event, (events,)."""

    onsets_s: np.ndarray
    durations_s: np.ndarray
    kinds: np.ndarray
    set_aside_s: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """Onsets of further events, whose response is removed whatever its shape."""
    name: str = ""
    """What the events are, if the task's name would mislead."""


@dataclass(frozen=True, eq=False)
class RunScans:
    """One run. Events or motion that are missing have a note that says why."""

    name: str
    task: str
    load: Callable[[], np.ndarray]
    """Gives the series (volumes, voxels of the brain or vertices)."""
    frame_times_s: np.ndarray
    events: RunEvents | None = None
    events_note: str = ""
    motion: np.ndarray | None = None
    displacement_mm: np.ndarray | None = None
    motion_note: str = ""


@dataclass(frozen=True, eq=False)
class Scans:
    """A subject's runs. On surfaces there are no masks and no volumes."""

    subject: str
    runs: list[RunScans]
    brain: Mask | None = None
    mask: Mask | None = None
    """The part of `brain` that is within the analysis's `mask`."""
    shares_space: bool = False
    backdrop: np.ndarray | None = None
    """The mean of a few volumes of the first run, which fills the mean image outside `brain`."""
    regions: np.ndarray | None = None
    """A volume of region numbers, with 0 for none."""
    regions_name: str = ""
    regions_note: str = ""
