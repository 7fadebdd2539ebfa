"""Read one recording: its header and tables, and then its signal in blocks of channels."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.lists import read_lists
from mnemoflow.io.ieeg.channels import Channels, read_channels
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.ieeg.signal import Signal, open_signal
from mnemoflow.io.ieeg.timing import place_lists
from mnemoflow.io.units import Unit
from mnemoflow.reinstatement.epochs import Epochs, find_epochs
from mnemoflow.reinstatement.power import usable_bands
from mnemoflow.reinstatement.session import Voltage
from mnemoflow.reinstatement.settings import ReinstatementSettings


@dataclass(frozen=True)
class Prepared:
    """All that headers and tables tell of a recording."""

    signal: Signal
    channels: Channels
    epochs: Epochs
    bands_hz: dict[str, tuple[float, float]]
    notch_hz: list[float]

    @property
    def shortfall(self) -> str | None:
        """Why there is nothing to measure, if so."""
        if not len(self.channels):
            return "no usable channel"
        if not self.bands_hz:
            return "no band was recorded"
        return None if self.epochs.lists else "no usable list"


def prepare(unit: Unit, settings: ReinstatementSettings) -> Prepared:
    """Read a recording's header and tables, and none of its signal."""
    name, recording = unit.details["name"], Recording.from_json(unit.details["recording"])
    signal = open_signal(recording)
    channels = read_channels(recording, signal.names, name, settings.require_coordinates)
    lists = read_lists(Path(unit.details["events"]), settings.events, name)
    placed = place_lists(lists, settings.timing, signal.rate_hz, signal.n_samples, name)
    epochs = find_epochs(placed, signal.rate_hz, signal.n_samples, settings, name)
    if min(np.diff(epochs.study_offsets).min(), np.diff(epochs.recall_offsets).min()) < 1:
        raise InputError(
            f"{signal.path}: at {signal.rate_hz:g} Hz a window holds no sample. Lengthen the "
            "windows and `window_search.step_s`."
        )
    passband_hz = (
        float(np.nanmax([signal.passband_hz[0], *channels.passband_hz[:, 0]])),
        float(np.nanmin([signal.passband_hz[1], *channels.passband_hz[:, 1]])),
    )
    bands_hz = usable_bands(settings.bands_hz, signal.rate_hz, passband_hz, name)
    return Prepared(signal, channels, epochs, bands_hz, _notches_hz(signal, settings))


@dataclass(frozen=True)
class OpenRecording:
    """A recording that is ready to measure, and the channels that its `voltage` holds."""

    subject: str
    name: str
    channels: Channels
    average_reference: bool
    voltage: Voltage


def open_recording(unit: Unit, settings: ReinstatementSettings) -> OpenRecording | None:
    """Leave out dead signal and choose the reference. None if nothing is left to measure."""
    name = unit.details["name"]
    prepared = prepare(unit, settings)
    if not prepared.shortfall:
        prepared = _without_dead_signal(prepared)
    if prepared.shortfall:
        notes.exclude("recording", name, prepared.shortfall)
        return None
    average = settings.rereference == "average" or (
        settings.rereference == "auto" and not prepared.signal.is_bipolar
    )
    if average and len(prepared.channels) < 2:
        notes.exclude("recording", name, "one channel is too few for an average reference")
        return None
    blocks = prepared.signal.blocks(prepared.channels.picks, average)
    epochs = prepared.epochs
    voltage = Voltage(
        blocks,
        prepared.signal.rate_hz,
        epochs.trials,
        epochs.study_windows,
        epochs.recall_windows,
        prepared.bands_hz,
        prepared.notch_hz,
    )
    return OpenRecording(unit.subject, name, prepared.channels, average, voltage)


def _notches_hz(signal: Signal, settings: ReinstatementSettings) -> list[float]:
    mains_hz = settings.mains_hz or signal.mains_hz
    if mains_hz is None and settings.mains_harmonics:
        raise InputError(
            f"{signal.path}: its sidecar gives no PowerLineFrequency. Set `mains_hz` to 50 or 60."
        )
    return [k * (mains_hz or 0) for k in range(1, settings.mains_harmonics + 1)]


def _without_dead_signal(prepared: Prepared) -> Prepared:
    """Leave out events at which most channels drop out, then channels that ever do."""
    channels, epochs = prepared.channels, prepared.epochs
    dead = prepared.signal.dead_windows(channels.picks, *epochs.extents.T)
    always = np.asarray(dead.all(axis=0))
    dropout = dead[:, ~always].sum(axis=1) > np.sum(~always) / 2
    bad = always | dead[~dropout].any(axis=0)
    for channel, throughout in zip(channels.names[bad], always[bad], strict=True):
        reason = "flat or not finite" + ("" if throughout else " during some events")
        notes.exclude("channel", f"{epochs.name} {channel}", reason)
    epochs = epochs.without(dropout, "falls where most channels are flat")
    return replace(prepared, channels=channels.take(~bad), epochs=epochs)
