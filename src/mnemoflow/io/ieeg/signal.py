"""Open a recording with MNE, and read it a piece at a time."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_json, require_file
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.tables.numbers import parse_number

MAX_SAMPLES = 50_000_000
_BLOCK_VALUES = 128_000_000  # float32, so about 500 MB
_CHUNK_VALUES = 2_000_000
_RATE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Signal:
    """A recording whose header has been read."""

    path: Path
    raw: Any  # mne.io.BaseRaw
    rate_hz: float
    mains_hz: float | None
    is_bipolar: bool

    @property
    def names(self) -> list[str]:
        return list(self.raw.ch_names)

    @property
    def n_samples(self) -> int:
        return int(self.raw.n_times)

    @property
    def passband_hz(self) -> tuple[float, float]:
        """What the header says of the amplifier's filter; else 0 to the Nyquist frequency."""
        return float(self.raw.info["highpass"]), float(self.raw.info["lowpass"])

    def read(self, picks: NDArray[np.int64], start: int, stop: int) -> NDArray[np.float64]:
        """Return volts, shape (picks, stop - start)."""
        try:
            data: NDArray[np.float64] = self.raw.get_data(picks, start, stop, verbose="error")
        except (ValueError, OSError, RuntimeError) as error:
            raise InputError(f"{self.path}: is damaged ({error}). Copy it again.") from None
        return data

    def blocks(
        self, picks: NDArray[np.int64], average_reference: bool = False
    ) -> Iterator[NDArray[np.float32]]:
        """Yield the whole of a few channels at a time, shape (some picks, samples).

        One buffer is reused, so each block lasts only until the next. Values that are not
        finite become 0.
        """
        per_block = min(len(picks), max(1, _BLOCK_VALUES // self.n_samples))
        buffer = np.empty((per_block, self.n_samples), dtype=np.float32)
        reference = np.zeros(self.n_samples)
        if average_reference:
            for span, data in self._chunks(picks):
                reference[span] = data.mean(axis=0)
        for first in range(0, len(picks), per_block):
            some = picks[first : first + per_block]
            for span, data in self._chunks(some):
                np.subtract(data, reference[span], out=buffer[: len(some), span])
            yield buffer[: len(some)]

    def dead_windows(
        self, picks: NDArray[np.int64], starts: NDArray[np.int64], stops: NDArray[np.int64]
    ) -> NDArray[np.bool_]:
        """Mark where a channel is flat or not finite, shape (windows, picks)."""
        dead = np.zeros((len(starts), len(picks)), dtype=bool)
        chunk_of = starts // max(1, _CHUNK_VALUES // len(picks))
        for chunk in np.unique(chunk_of):
            windows = np.flatnonzero(chunk_of == chunk)
            first = int(starts[windows].min())
            data = self.read(picks, first, int(stops[windows].max()))
            for window in windows:
                spread = np.ptp(data[:, starts[window] - first : stops[window] - first], axis=1)
                dead[window] = ~np.isfinite(spread) | (spread == 0)
        return dead

    def _chunks(self, picks: NDArray[np.int64]) -> Iterator[tuple[slice, NDArray[np.float64]]]:
        step = max(1, _CHUNK_VALUES // len(picks))
        for start in range(0, self.n_samples, step):
            stop = min(start + step, self.n_samples)
            data = self.read(picks, start, stop)
            data[~np.isfinite(data)] = 0
            yield slice(start, stop), data


def open_signal(recording: Recording) -> Signal:
    """Read a recording's header and sidecar, and check that they agree."""
    path = require_file(recording.signal)
    raw = _read_header(path)
    for sibling in raw.filenames:
        require_file(sibling)
    if raw.n_times > MAX_SAMPLES:
        raise InputError(
            f"{path}: has {raw.n_times} samples a channel; the limit is {MAX_SAMPLES}. "
            "Crop it to the task, or downsample it."
        )
    sidecar = load_json(recording.sidecar) if recording.sidecar else {}
    if not isinstance(sidecar, dict):
        raise InputError(f"{recording.sidecar}: must hold a JSON object of BIDS fields.")

    # EDF cannot hold every rate exactly, such as 499.7071 Hz, so the sidecar has the last word.
    header_hz = float(raw.info["sfreq"])
    rate_hz = _positive(sidecar, "SamplingFrequency") or header_hz
    if abs(rate_hz / header_hz - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"{path}: is sampled at {header_hz:g} Hz, but {recording.sidecar} says {rate_hz:g} Hz. "
            "Correct whichever is wrong."
        )
    duration_s, stated_s = raw.n_times / rate_hz, _positive(sidecar, "RecordingDuration")
    if stated_s and abs(duration_s - stated_s) > max(2.0, _RATE_TOLERANCE * stated_s):
        notes.warn(
            f"{path.name} lasts {duration_s:.0f} s, but its sidecar says {stated_s:.0f} s. "
            "Check that it was copied whole."
        )
    reference = f"{sidecar.get('iEEGReference', '')} {path.name}".lower()
    mains_hz = _positive(sidecar, "PowerLineFrequency")
    return Signal(path, raw, rate_hz, mains_hz, is_bipolar="bipolar" in reference)


def _read_header(path: Path) -> Any:
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging():
        warnings.simplefilter("always")
        try:
            raw = mne.io.read_raw(path, preload=False, verbose="warning")
        except Exception as error:  # MNE's readers raise almost anything on a damaged header.
            raise InputError(
                f"{path}: cannot be read as a recording ({error}). Copy or export it again."
            ) from None
    if _says(caught, "does not match the file size"):
        raise InputError(
            f"{path}: holds another amount of data than its header states, so it is probably cut "
            "short. Copy or export it again."
        )
    return raw


def _says(caught: Sequence[warnings.WarningMessage], text: str) -> bool:
    return any(text in str(warning.message) for warning in caught)


def _positive(sidecar: dict[str, Any], key: str) -> float | None:
    number = parse_number(str(sidecar.get(key)))
    return number if number is not None and number > 0 else None
