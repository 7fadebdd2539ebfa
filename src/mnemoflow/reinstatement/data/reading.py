"""Read one recording: its header and tables, and then its signal in blocks of channels."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.free_recall.lists import read_lists
from mnemoflow.io.ieeg.channels import Channels, read_channels
from mnemoflow.io.ieeg.pauses import place_around_pauses
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.ieeg.signal import Signal, open_signal
from mnemoflow.io.ieeg.spans import MarkedRows
from mnemoflow.io.tables import read_table
from mnemoflow.io.units import Unit
from mnemoflow.reinstatement.data.marks import Marks
from mnemoflow.reinstatement.epochs import Epochs, find_epochs
from mnemoflow.reinstatement.power import lacking_bands, usable_bands
from mnemoflow.reinstatement.session import Voltage
from mnemoflow.reinstatement.settings import ReinstatementSettings

# Beyond this ratio to the other channels' amplitude, a channel's unit or gain is wrong.
_MOST_AMPLITUDE_RATIO = 50.0


@dataclass(frozen=True)
class Prepared:
    """All that headers and tables tell of a recording."""

    signal: Signal
    channels: Channels
    epochs: Epochs
    bands_hz: dict[str, tuple[float, float]]
    notch_hz: list[float]
    marks: Marks = field(default_factory=Marks)
    is_scalp: bool = False

    @property
    def shortfall(self) -> str | None:
        """Why there is nothing to measure, if so."""
        if not len(self.channels):
            return "no usable channel"
        if not self.bands_hz:
            return "no band was recorded"
        return None if self.epochs.lists else "no usable list"

    def averaged(self, settings: ReinstatementSettings) -> NDArray[np.bool_]:
        """Mark the channels that make the average reference, and from which it is subtracted."""
        declared = self.channels.is_bipolar
        if settings.rereference != "auto" or declared is None:
            return np.full(len(self.channels), settings.rereference == "average")
        return ~declared & (settings.variant == "strict" and not self.signal.is_bipolar)


def prepare(unit: Unit, settings: ReinstatementSettings) -> Prepared:
    """Read a recording's header and tables, and none of its signal."""
    name, recording = unit.details["name"], Recording.from_json(unit.details["recording"])
    signal, events = open_signal(recording), Path(unit.details["events"])
    channels = read_channels(recording, signal.names, name, settings.require_coordinates)
    channels = _with_known_scale(channels, signal, name)
    lists = read_lists(events, settings.events, name)
    placed, timeline = place_around_pauses(
        lists, signal, settings.timing, settings.paused_time, name
    )
    epochs = find_epochs(placed, signal.rate_hz, signal.n_samples, settings, name)
    if min(np.diff(epochs.study_offsets).min(), np.diff(epochs.recall_offsets).min()) < 1:
        raise InputError(
            f"{signal.path}: at {signal.rate_hz:g} Hz a window holds no sample. Lengthen the "
            "windows and `window_search.step_s`."
        )
    rows = MarkedRows(read_table(events), placed, settings.timing, signal.rate_hz, timeline)
    marks = Marks.of_table(rows, signal, settings)
    return Prepared(
        signal,
        channels,
        marks.applied(epochs, signal, settings),
        _bands_hz(channels, signal, settings, name),
        _notches_hz(signal, settings),
        marks,
        recording.is_scalp,
    )


@dataclass(frozen=True)
class OpenRecording:
    """A recording that is ready to measure, and the channels that its `voltage` holds."""

    subject: str
    name: str
    channels: Channels
    average_reference: bool
    voltage: Voltage
    about: dict[str, object] = field(default_factory=dict)  # further arrays that label its power


def open_recording(unit: Unit, settings: ReinstatementSettings) -> OpenRecording | None:
    """Leave out dead signal and choose the reference. None if nothing is left to measure."""
    name = unit.details["name"]
    prepared = prepare(unit, settings)
    if not prepared.shortfall:
        prepared = _without_annotated(prepared, settings)
    if not prepared.shortfall:
        prepared = _without_dead_signal(prepared, settings)
    if prepared.shortfall:
        notes.exclude("recording", name, prepared.shortfall)
        return None
    signal, channels, epochs = prepared.signal, prepared.channels, prepared.epochs
    averaged = prepared.averaged(settings)
    if averaged.sum() == 1 == len(channels):
        notes.exclude("recording", name, "one channel is too few for an average reference")
        return None
    if averaged.any() and not averaged.all():
        notes.warn(
            f"{name}: some channels count as bipolar, and get no average reference: "
            f"{listing(channels.names[~averaged], 4)}. If they are not, set `rereference: average`."
        )
    averaged &= averaged.sum() > 1
    voltage = Voltage(
        signal.blocks(channels.picks, averaged, prepared.marks.bridged(settings).tolist()),
        signal.rate_hz,
        epochs.trials,
        epochs.study_windows,
        epochs.recall_windows,
        prepared.bands_hz,
        prepared.notch_hz,
        left_out=epochs.words_left_out,
        unrecorded=lacking_bands(prepared.bands_hz, _passbands_hz(channels, signal)),
    )
    about = {"is_scalp": prepared.is_scalp, "averaged": averaged, **epochs.labels(signal.rate_hz)}
    about["band_edges_hz"] = np.array(list(prepared.bands_hz.values()))
    return OpenRecording(unit.subject, name, channels, bool(averaged.any()), voltage, about)


def _with_known_scale(channels: Channels, signal: Signal, name: str) -> Channels:
    if signal.volts is None:
        return channels
    unknown = np.isnan(signal.volts[channels.picks])
    for channel in channels.names[unknown]:
        reason = "its header gives no unit of voltage, or an empty range"
        notes.exclude("channel", f"{name} {channel}", reason)
    return channels.take(~unknown)


def _passbands_hz(channels: Channels, signal: Signal) -> NDArray[np.float64]:
    """What each channel holds by both its header and its row, shape (channels, 2)."""
    header, table = signal.passbands_hz[channels.picks], channels.passband_hz
    return np.column_stack([np.fmax(header[:, 0], table[:, 0]), np.fmin(header[:, 1], table[:, 1])])


def _bands_hz(
    channels: Channels, signal: Signal, settings: ReinstatementSettings, name: str
) -> dict[str, tuple[float, float]]:
    """The bands that at least half of the channels hold. A narrower channel costs only itself."""
    if not len(channels):
        return {}
    own_hz = _passbands_hz(channels, signal)
    low, high = np.sort(own_hz, axis=0).T
    usual_hz = float(low[(len(low) - 1) // 2]), float(high[len(high) // 2])
    bands_hz = usable_bands(settings.bands_hz, signal.rate_hz, usual_hz, name)
    for channel, band in np.argwhere(lacking_bands(bands_hz, own_hz)):
        reason = "the channel holds {:g} to {:.4g} Hz".format(*own_hz[channel])
        notes.exclude("band", f"{name} {channels.names[channel]} {list(bands_hz)[band]}", reason)
    return bands_hz


def _notches_hz(signal: Signal, settings: ReinstatementSettings) -> list[float]:
    mains_hz = settings.mains_hz or signal.mains_hz
    if mains_hz is None and settings.mains_harmonics:
        raise InputError(
            f"{signal.path}: its sidecar gives no PowerLineFrequency. Set `mains_hz` to 50 or 60."
        )
    return [k * (mains_hz or 0) for k in range(1, settings.mains_harmonics + 1)]


def _without_annotated(prepared: Prepared, settings: ReinstatementSettings) -> Prepared:
    """The signal file's own marks are spread all through an EDF+ file, so `prepare` skips them."""
    marks = Marks.of_annotations(prepared.signal, settings)
    epochs = marks.applied(prepared.epochs, prepared.signal, settings)
    signal = prepared.signal.with_annotated_joins(marks.pauses[:, 0].tolist())
    return replace(prepared, signal=signal, epochs=epochs, marks=prepared.marks.joined(marks))


def _without_dead_signal(prepared: Prepared, settings: ReinstatementSettings) -> Prepared:
    """Leave out events at which most channels drop out, then channels that ever do."""
    channels, epochs = prepared.channels, prepared.epochs
    measured = epochs.measured
    ranges = prepared.signal.ranges(channels.picks, *epochs.extents[measured].T)
    dead = ranges == 0
    always = np.asarray(dead.all(axis=0))
    dropout = dead[:, ~always].sum(axis=1) > np.sum(~always) / 2
    bad = always | dead[~dropout].any(axis=0)
    for channel, throughout in zip(channels.names[bad], always[bad], strict=True):
        reason = "flat or not finite" + ("" if throughout else " during some events")
        notes.exclude("channel", f"{epochs.name} {channel}", reason)
    if (averaged := prepared.averaged(settings) & ~bad).any() and not dropout.all():
        sizes = np.median(ranges[~dropout][:, averaged], axis=0)
        bad[averaged] = _out_of_scale(sizes, channels.names[averaged], epochs.name)
    lost = np.zeros_like(measured)
    lost[measured] = dropout
    epochs = epochs.without(lost, "falls where most channels are flat")
    return replace(prepared, channels=channels.take(~bad), epochs=epochs)


def _out_of_scale(sizes: NDArray[np.float64], names: NDArray[np.str_], name: str) -> NDArray:
    """An average reference would copy such a channel into the others, or the others into it."""
    ratios = sizes / np.sort(sizes)[(len(sizes) - 1) // 2]
    wrong = (ratios > _MOST_AMPLITUDE_RATIO) | (ratios < 1 / _MOST_AMPLITUDE_RATIO)
    for channel, ratio in zip(names[wrong], ratios[wrong], strict=True):
        reason = f"its amplitude is {ratio:.3g} times the usual, which no average reference bears"
        notes.exclude("channel", f"{name} {channel}", reason)
        notes.warn(f"{name}: some channels are far out of scale, and left out. Check their units.")
    return np.asarray(wrong)
