"""Open a recording, and read it a piece at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.files import load_json
from mnemoflow.io.ieeg.channels import brain_rows
from mnemoflow.io.ieeg.formats import MneFile, Pause, SignalFile, open_file
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.ieeg.scales import volts_per_unit
from mnemoflow.io.tables.numbers import parse_number

MAX_SAMPLES = 50_000_000
_BLOCK_VALUES = 128_000_000  # float32, so about 500 MB
_CHUNK_VALUES = 2_000_000
_RATE_TOLERANCE = 0.01
_RESAMPLER_SAMPLES = 10  # how far it spreads a step, at the lower of its two rates


@dataclass(frozen=True)
class Signal:
    """A recording whose header has been read. Its samples are counted as they are stored."""

    path: Path
    raw: Any  # mne.io.BaseRaw; for EDF and BDF it is opened on first use, and we never use it
    rate_hz: float
    mains_hz: float | None
    is_bipolar: bool
    file: SignalFile | None = None  # None: it is read through `raw`
    volts: NDArray[np.float64] | None = None  # (channels,) in each one's unit; NaN if unknown
    pauses: Sequence[Pause] = ()
    hides_pauses: bool = False  # The sidecar says discontinuous, and the file does not say where.
    brain_picks: Sequence[int] = field(default=(), repr=False)

    @property
    def _file(self) -> SignalFile:
        return self.file or MneFile(self.raw)

    @property
    def names(self) -> list[str]:
        return self._file.names

    @property
    def n_samples(self) -> int:
        return self._file.n_samples

    @property
    def passbands_hz(self) -> NDArray[np.float64]:
        """What each channel holds, by its own filter and rate, shape (channels, 2)."""
        low, high = self._file.passbands_hz.T
        nyquist_hz = np.minimum(self._file.rates_hz, self.rate_hz) / 2
        return np.column_stack([np.nan_to_num(low), np.fmin(high, nyquist_hz)])

    @property
    def passband_hz(self) -> tuple[float, float]:
        """What all brain channels hold."""
        low, high = self.passbands_hz[list(self.brain_picks) or slice(None)].T
        return float(low.max()), float(high.min())

    def annotations(self) -> list[tuple[float, float, str]]:
        """The file's own marks: first sample and the one after the last, counting pauses; text."""
        return list(self._file.annotations())

    def with_annotated_joins(self, found: Sequence[float]) -> "Signal":
        """With a pause of unknown length at each of these stored samples that has none yet."""
        known = {pause.sample for pause in self.pauses}
        seams = {int(np.ceil(start - 0.01)) for start in found} - known
        joins = [Pause(seam, np.nan) for seam in seams if 0 < seam < self.n_samples]
        if not joins:
            return self
        notes.warn(
            f"{self.path}: its annotations say that it is joined from {len(joins) + 1} stretches. "
            "The events' times are taken to count none of the time between them; check that."
        )
        return replace(self, pauses=sorted([*self.pauses, *joins], key=lambda pause: pause.sample))

    def read(self, picks: NDArray[np.int64], start: int, stop: int) -> NDArray[np.float64]:
        """Return volts, shape (picks, stop - start)."""
        try:
            data = self._file.read(picks, start, min(stop, self.n_samples))
        except (ValueError, OSError, RuntimeError) as error:
            raise InputError(f"{self.path}: is damaged ({error}). Copy it again.") from None
        if self.volts is not None:
            data *= self.volts[picks, None]
        return data

    def blocks(
        self,
        picks: NDArray[np.int64],
        average_reference: bool | NDArray[np.bool_] = False,
        bridged: Sequence[Sequence[int]] = (),
    ) -> Iterator[NDArray[np.float32]]:
        """Yield the whole of a few channels at a time, shape (some picks, samples).

        `average_reference` may mark some of `picks`, which alone then make and take the average.
        So that no filter rings into good signal, a straight line replaces each of the `bridged`
        spans and whatever is not finite, and the step at each pause is taken out.

        One buffer is reused, so each block lasts only until the next.
        """
        per_block = min(len(picks), max(1, _BLOCK_VALUES // self.n_samples))
        buffer = np.empty((per_block, self.n_samples), dtype=np.float32)
        averaged = np.broadcast_to(average_reference, len(picks))
        reference = np.zeros(self.n_samples)
        if averaged.any():
            for span, data in self._chunks(picks[averaged]):
                reference[span] = data.mean(axis=0)
        ratios = self.rate_hz / self._file.rates_hz[picks]
        resampled = (np.abs(ratios - 1) > _RATE_TOLERANCE).any()
        reach = round(_RESAMPLER_SAMPLES * max(1, ratios.max())) if resampled else 0
        unusable = np.zeros(self.n_samples, dtype=bool)
        for start, stop in bridged:
            unusable[max(start, 0) : max(stop, 0)] = True
        for first in range(0, len(picks), per_block):
            some, own = picks[first : first + per_block], averaged[first : first + per_block]
            for span, data in self._chunks(some):
                np.subtract(data, reference[span], out=data, where=own[:, None])
                buffer[: len(some), span] = data
            for series in buffer[: len(some)]:
                _mend(series, unusable, [pause.sample for pause in self.pauses], reach)
            yield buffer[: len(some)]

    def ranges(
        self, picks: NDArray[np.int64], starts: NDArray[np.int64], stops: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        """Peak-to-peak volts, shape (windows, picks); 0 where a channel is not finite.

        It is also 0 where a channel is flat for the first, middle or last half of the window.
        """
        ranges = np.zeros((len(starts), len(picks)))
        chunk_of = starts // max(1, _CHUNK_VALUES // len(picks))
        for chunk in np.unique(chunk_of):
            windows = np.flatnonzero(chunk_of == chunk)
            first = int(starts[windows].min())
            data = self.read(picks, first, int(stops[windows].max()))
            data[np.isinf(data)] = np.nan
            for window in windows:
                piece = data[:, starts[window] - first : stops[window] - first]
                quarter = piece.shape[1] // 4
                halves = [piece[:, k * quarter : (k + 2) * quarter + 2] for k in range(3)]
                alive = np.all([np.ptp(half, axis=1) != 0 for half in halves], axis=0)
                ranges[window] = np.ptp(piece, axis=1) * alive
        return np.nan_to_num(ranges)

    def dead_windows(
        self, picks: NDArray[np.int64], starts: NDArray[np.int64], stops: NDArray[np.int64]
    ) -> NDArray[np.bool_]:
        """Mark where a channel is flat or not finite, shape (windows, picks)."""
        return np.asarray(self.ranges(picks, starts, stops) == 0)

    def _chunks(self, picks: NDArray[np.int64]) -> Iterator[tuple[slice, NDArray[np.float64]]]:
        step = max(1, _CHUNK_VALUES // len(picks))
        for start in range(0, self.n_samples, step):
            stop = min(start + step, self.n_samples)
            data = self.read(picks, start, stop)
            data[np.isinf(data)] = np.nan
            yield slice(start, stop), data


def open_signal(recording: Recording) -> Signal:
    """Read a recording's header and sidecar, and check that they agree."""
    path, file = recording.signal, open_file(recording.signal)
    sidecar = load_json(recording.sidecar) if recording.sidecar else {}
    if not isinstance(sidecar, dict):
        raise InputError(f"{recording.sidecar}: must hold a JSON object of BIDS fields.")
    kind = str(sidecar.get("RecordingType", "")).lower()
    if kind == "epoched":
        raise InputError(
            f"{path}: is cut into epochs, says {recording.sidecar}. Band power needs the "
            "recording as it was made."
        )
    stated_units = brain_rows(recording, file.names)
    file, rate_hz = _at_stated_rate(file, list(stated_units), sidecar, recording)
    if file.n_samples > MAX_SAMPLES:
        raise InputError(
            f"{path}: has {file.n_samples} samples a channel; the limit is {MAX_SAMPLES}. "
            "Crop it to the task, or downsample it."
        )
    pauses = file.pauses()
    duration_s, stated_s = file.n_samples / rate_hz, _positive(sidecar, "RecordingDuration")
    paused_s = np.nansum([pause.duration_s for pause in pauses])
    if stated_s and all(
        abs(length_s - stated_s) > max(2.0, _RATE_TOLERANCE * stated_s)
        for length_s in (duration_s, duration_s + paused_s)
    ):
        notes.warn(
            f"{path.name} lasts {duration_s:.0f} s, but its sidecar says {stated_s:.0f} s. "
            "Check that it was copied whole."
        )
    reference = f"{sidecar.get('iEEGReference', sidecar.get('EEGReference'))} {path.name}"
    timed = file.times_its_pauses or any(np.isfinite(pause.duration_s) for pause in pauses)
    return Signal(
        path,
        file.raw,
        rate_hz,
        mains_hz=_positive(sidecar, "PowerLineFrequency"),
        is_bipolar="bipolar" in reference.lower() and "acq-monopolar" not in path.name.lower(),
        file=file,
        volts=np.where(
            file.is_scaled, volts_per_unit(file.names, file.units, stated_units, path), np.nan
        ),
        pauses=pauses,
        hides_pauses=kind == "discontinuous" and not timed,
        brain_picks=list(stated_units),
    )


def _at_stated_rate(
    file: SignalFile, brain: list[int], sidecar: dict[str, Any], recording: Recording
) -> tuple[SignalFile, float]:
    """Read all channels at the sidecar's rate, which `sample` counts; else the brain channels'."""
    rates_hz = file.rates_hz
    brain_hz = rates_hz[brain or slice(None)].max()
    # EDF cannot hold every rate exactly, such as 499.7071 Hz, so the sidecar has the last word.
    rate_hz = _positive(sidecar, "SamplingFrequency") or float(brain_hz)
    nearest = int(np.abs(rate_hz / rates_hz - 1).argmin())
    if abs(rate_hz / rates_hz[nearest] - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"{recording.signal}: is sampled at {brain_hz:g} Hz, but {recording.sidecar} says "
            f"{rate_hz:g} Hz. Correct whichever is wrong."
        )
    if others := [file.names[pick] for pick in brain if rates_hz[pick] != rates_hz[nearest]]:
        notes.warn(
            f"{recording.signal}: channels of another rate are resampled to {rate_hz:g} Hz: "
            f"{listing(others, 4)}."
        )
    return file.at_rate_of(nearest), rate_hz


def _mend(
    series: NDArray[np.float32], unusable: NDArray[np.bool_], seams: list[int], reach: int
) -> None:
    if (lost := unusable | np.isnan(series)).all():
        series[:] = 0
    elif lost.any():
        ends = np.flatnonzero(~lost & (np.roll(lost, 1) | np.roll(lost, -1)))
        series[lost] = np.interp(np.flatnonzero(lost), ends, series[ends])
    for seam in seams if reach else ():
        before, after = max(0, seam - 1 - reach), min(len(series) - 1, seam + reach)
        series[before:seam], series[seam:after] = series[before], series[after]
    if seams:
        steps = series[seams] - series[np.array(seams) - 1]
        series[seams[0] :] -= np.repeat(np.cumsum(steps), np.diff([*seams, len(series)]))


def _positive(sidecar: dict[str, Any], key: str) -> float | None:
    number = parse_number(str(sidecar.get(key)))
    return number if number is not None and number > 0 else None
