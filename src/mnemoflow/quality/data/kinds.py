"""Sort a run's events into kinds, each of which may have a response of its own size."""

from collections.abc import Mapping

import numpy as np

from mnemoflow.io.fmri.events import Events
from mnemoflow.quality.scans import RunEvents
from mnemoflow.settings import Selector


def by_kind(events: Events, named: Mapping[str, Selector] | None = None) -> RunEvents:
    """All events: by the `named` selector that picks them, or else by `trial_type`."""
    kinds = np.full(len(events), "", dtype=object)
    if events.has("trial_type"):
        kinds[:] = events.text("trial_type")
    for name, selector in (named or {}).items():
        kinds[picked(events, selector)] = f"`{name}`"
    return RunEvents(events.onsets_s, np.nan_to_num(events.durations_s), kinds)


def picked(events: Events, selector: Selector) -> np.ndarray:
    """As `Events.select`, but a run that lacks the selector's columns has no such events."""
    if all(map(events.has, selector)):
        return events.select(selector)
    return np.zeros(len(events), dtype=bool)
