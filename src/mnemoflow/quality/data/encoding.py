"""The events and regions of an `encoding` analysis."""

from pathlib import Path

import numpy as np

from mnemoflow.encoding.data.spaces import spaces_of
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.fmri.events import Events
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.images import load_labels
from mnemoflow.io.units import Unit
from mnemoflow.quality.data.kinds import by_kind, picked
from mnemoflow.quality.scans import RunEvents


def events_of(events: Events, task: str, settings: EncodingSettings) -> RunEvents:
    """A retrieval run lists cues, from which the settings time recall and the probe."""
    test = settings.retrieval
    if task != test.task or not events.has(test.image_column):
        return by_kind(events)
    names_image = ~np.isin(events.text(test.image_column), ["", "n/a"])
    cues = events.subset(picked(events, test.trials) & names_image)
    fixed_s = test.recall_duration_s
    recall_s = np.nan_to_num(cues.durations_s) if fixed_s is None else fixed_s
    phases = {"recall": (test.recall_delay_s, recall_s)}
    if test.probe_delay_s is not None:
        phases["probe"] = (test.probe_delay_s, test.probe_duration_s)
    onsets_s = np.concatenate([cues.onsets_s + delay_s for delay_s, _ in phases.values()])
    durations_s = np.concatenate([np.broadcast_to(own, len(cues)) for _, own in phases.values()])
    return RunEvents(onsets_s, durations_s, np.repeat(list(phases), len(cues)))


def regions_of(
    unit: Unit, grid: Grid, settings: EncodingSettings, atlas: Path | None
) -> tuple[str, np.ndarray]:
    labels = load_labels(spaces_of(unit)[0].label_files[0], grid)
    named = [int(n) for own in settings.regions.labels.values() for n in own if n.isdecimal()]
    return "segmentation", np.where(np.isin(labels, named), labels, 0) if named else labels
