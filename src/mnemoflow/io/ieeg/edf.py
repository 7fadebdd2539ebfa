"""EDF, EDF+ and BDF, read a channel's header at a time.

MNE gives all channels one rate, one filter and no pauses, and reads a whole EDF+ file to open it.
edfio maps a whole EDF file into memory and loads a whole BDF file. The tests compare with both.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError

_HEADER_BYTES = 256  # for the file, and again for each channel
_CHANNEL_FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8},
    **{"digital_min": 8, "digital_max": 8, "prefilter": 80, "samples": 8, "reserved": 32},
}
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_TIME_STAMP = re.compile(rb"([+-]\d+(?:\.\d*)?)\x14\x14")
_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\x00]*)")
_STAMP_BYTES = 40
_MOST_STAMPS_READ = 20_000
_SHORTEST_PAUSE_S = 0.005
_MOST_DRIFT_S = 0.1
_READ_BYTES = 16_000_000
_RESAMPLING_REACH = 12  # samples of the slower rate, to each side


@dataclass(frozen=True)
class EdfChannel:
    """One signal's header."""

    label: str
    unit: str
    gain: float  # units per digital step; NaN if the header's ranges are empty
    offset: float
    passband_hz: tuple[float, float]  # NaN where it is not stated
    samples: int  # in each record
    first: int  # samples that precede it in a record


@dataclass(frozen=True)
class Edf:
    """A file whose header has been read."""

    path: Path
    channels: tuple[EdfChannel, ...]
    annotation_channels: tuple[EdfChannel, ...]
    n_records: int
    record_s: float
    sample_bytes: int
    is_discontinuous: bool

    @property
    def _data_start(self) -> int:
        return _HEADER_BYTES * (1 + len(self.channels) + len(self.annotation_channels))

    @property
    def _record_bytes(self) -> int:
        every = (*self.channels, *self.annotation_channels)
        return self.sample_bytes * sum(channel.samples for channel in every)

    def read(
        self, picks: NDArray[np.int64], start: int, stop: int, samples: int
    ) -> NDArray[np.float64]:
        """Return the channels' own units at `samples` to a record, shape (picks, stop - start)."""
        chosen = [self.channels[pick] for pick in picks]
        others = [min(samples, each.samples) for each in chosen if each.samples != samples]
        reach = math.ceil(_RESAMPLING_REACH / min(others)) if others else 0
        first = max(start // samples - reach, 0)
        last = min(-(-stop // samples) + reach, self.n_records)
        wanted = slice(start - first * samples, stop - first * samples)
        data = np.empty((len(chosen), stop - start))
        for row, channel, digital in zip(
            data, chosen, self._digital(chosen, first, last), strict=True
        ):
            series: NDArray[np.number] = digital.ravel()
            if channel.samples != samples:
                series = _resampled(series, samples, channel.samples)
            np.multiply(series[wanted], channel.gain, out=row)
            row += channel.offset
        return data

    def pauses(self) -> list[tuple[int, float]]:
        """Each record that follows a pause, and the pause's length in seconds.

        Records are in order of time, so a stretch whose ends are as far apart as its length holds
        no pause. Halving the others reads a few time stamps for each pause.
        """
        if not self.annotation_channels and not self.is_discontinuous:
            return []
        try:
            with self.path.open("rb", buffering=0) as stream:
                return self._find_pauses(stream)
        except ValueError as error:
            if self.is_discontinuous:
                raise InputError(
                    f"{self.path}: is discontinuous (EDF+D), but {error}. Export it again."
                ) from None
            notes.warn(f"{self.path}: {error}. It is read as continuous, as its header says.")
            return []

    def annotations(self) -> Iterator[tuple[float, float, str]]:
        """Each annotation's onset from the first sample, its duration and its text."""
        origin_s = None
        with self.path.open("rb", buffering=0) as stream:
            for record in range(self.n_records):
                for channel in self.annotation_channels:
                    content = self._bytes_of(stream, channel, record)
                    for onset, duration, texts in _ANNOTATION.findall(content):
                        origin_s = float(onset) if origin_s is None else origin_s
                        for text in filter(None, texts.split(b"\x14")):
                            yield float(onset) - origin_s, float(duration or 0), _text(text)

    def _find_pauses(self, stream: BinaryIO) -> list[tuple[int, float]]:
        if not self.annotation_channels:
            raise ValueError("it has no time stamps")
        late_s: dict[int, float] = {}

        def delay_s(record: int) -> float:
            if record not in late_s:
                if len(late_s) == _MOST_STAMPS_READ:
                    raise ValueError("its time stamps are out of step with its sampling rate")
                content = self._bytes_of(stream, self.annotation_channels[0], record, _STAMP_BYTES)
                if not (stamp := _TIME_STAMP.match(content)):
                    raise ValueError(f"its record {record + 1} has no time stamp")
                late_s[record] = float(stamp[1]) - record * self.record_s
            return late_s[record]

        pauses, stretches = [], [(0, self.n_records - 1)]
        while stretches:
            first, last = stretches.pop()
            lost_s = delay_s(last) - delay_s(first)
            if abs(lost_s) <= _SHORTEST_PAUSE_S:
                continue
            if last - first > 1:
                stretches += [((first + last) // 2, last), (first, (first + last) // 2)]
            elif lost_s < 0:
                raise ValueError(f"its record {last + 1} begins before the one before it ends")
            else:
                pauses.append((last, lost_s))
        drift_s = delay_s(self.n_records - 1) - delay_s(0) - sum(lost for _, lost in pauses)
        if abs(drift_s) > _MOST_DRIFT_S:
            raise ValueError("its time stamps are out of step with its sampling rate")
        return pauses

    def _bytes_of(
        self, stream: BinaryIO, channel: EdfChannel, record: int, most: int = _READ_BYTES
    ) -> bytes:
        record_start = self._data_start + record * self._record_bytes
        stream.seek(record_start + channel.first * self.sample_bytes)
        return stream.read(min(most, channel.samples * self.sample_bytes))

    def _digital(self, chosen: list[EdfChannel], first: int, last: int) -> list[NDArray[np.int32]]:
        """Each channel's integers, shape (records, its samples)."""
        size, width = self._record_bytes, self.sample_bytes
        values = [np.empty((last - first, each.samples), dtype=np.int32) for each in chosen]
        step = max(1, _READ_BYTES // size)
        with self.path.open("rb") as stream:
            stream.seek(self._data_start + first * size)
            for done in range(0, last - first, step):
                count = min(step, last - first - done)
                records = np.fromfile(stream, np.uint8, count * size).reshape(count, size)
                for own, each in zip(values, chosen, strict=True):
                    part = records[:, width * each.first : width * (each.first + each.samples)]
                    own[done : done + count] = part.view("<i2") if width == 2 else _int24(part)
        return values


def open_edf(path: Path) -> Edf:
    """Read the header, and check it against the file's size."""
    try:
        with path.open("rb", buffering=0) as stream:
            head = stream.read(_HEADER_BYTES)
            n_channels = int(_number(head[252:256]))
            table = stream.read(_HEADER_BYTES * max(n_channels, 0))
        if n_channels < 1 or len(table) < _HEADER_BYTES * n_channels:
            raise ValueError("its header is incomplete")
        every = list(_channels(table, n_channels))
        stated, record_s = int(_number(head[236:244])), _number(head[244:252])
        signals = tuple(each for each in every if each.label not in _ANNOTATION_LABELS)
        if not signals or record_s <= 0 or min(each.samples for each in every) < 1:
            raise ValueError("its header describes no samples")
    except ValueError as error:
        raise InputError(
            f"{path}: cannot be read as a recording ({error}). Copy or export it again."
        ) from None
    sample_bytes = 3 if head.startswith(b"\xff") else 2
    data_bytes = path.stat().st_size - len(head) - len(table)
    n_records = data_bytes // (sample_bytes * sum(each.samples for each in every))
    # A recorder that is stopped abruptly leaves the count at -1.
    if n_records < 1 or stated not in (n_records, -1):
        raise InputError(
            f"{path}: holds another amount of data than its header states, so it is probably cut "
            "short. Copy or export it again."
        )
    annotations = tuple(each for each in every if each.label in _ANNOTATION_LABELS)
    is_discontinuous = head[195:197] == b"+D"
    return Edf(path, signals, annotations, n_records, record_s, sample_bytes, is_discontinuous)


def _channels(table: bytes, count: int) -> Iterator[EdfChannel]:
    starts = count * np.cumsum([0, *_CHANNEL_FIELDS.values()])
    first = 0
    for index in range(count):
        field = {
            name: table[start + index * width : start + (index + 1) * width]
            for (name, width), start in zip(_CHANNEL_FIELDS.items(), starts, strict=False)
        }
        gain = offset = math.nan
        with suppress(ValueError, ZeroDivisionError):  # It costs this channel alone.
            low, high = _number(field["physical_min"]), _number(field["physical_max"])
            least, most = _number(field["digital_min"]), _number(field["digital_max"])
            gain = (high - low) / (most - least) or math.nan
            offset = low - least * gain
        samples, passband_hz = int(_number(field["samples"])), _passband(_text(field["prefilter"]))
        unit = _text(field["unit"].replace(b"\x83\xca", b"u"))  # μ in Shift JIS
        yield EdfChannel(_text(field["label"]), unit, gain, offset, passband_hz, samples, first)
        first += samples


def _text(field: bytes) -> str:
    field = field.partition(b"\0")[0]
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


def _number(field: bytes) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(_text(field).replace(",", "."))):
            return number
    raise ValueError(f"its header has {_text(field)!r} in place of a number")


_CUTOFF = r"(\d*[.,]?\d+(?:e[+-]?\d+)?)\s*([km]?)(hz|s(?:ec(?:onds?)?)?\b|)"


def _passband(prefilter: str) -> tuple[float, float]:
    """Read such as "HP:0.1Hz LP:75Hz". A high-pass may be given as a time constant."""
    edges = []
    for kind in ("HP", "LP"):
        stated = re.search(rf"{kind}F?\s*[:=]?\s*{_CUTOFF}", prefilter, re.I)
        value = 0.0
        if stated:
            digits = re.sub(r"^([1-9]\d?),(\d00)$", r"\1\2", stated[1])  # 1,000
            value = (
                float(digits.replace(",", ".")) * {"k": 1e3, "m": 1e-3, "": 1}[stated[2].lower()]
            )
        if stated and value and stated[3].lower().startswith("s"):
            value = 1 / (2 * math.pi * value)
        edges.append(value or math.nan)
    low, high = edges
    return (high, low) if low > high else (low, high)


def _int24(part: NDArray[np.uint8]) -> NDArray[np.int32]:
    low, middle, high = (part[:, byte::3] for byte in range(3))
    return np.asarray(
        high.view(np.int8).astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low
    )


def _resampled(series: NDArray[np.number], up: int, down: int) -> NDArray[np.float64]:
    from scipy.signal import resample_poly

    moved, level = (
        resample_poly(each, up, down, window=("kaiser", 10.0), padtype="edge")
        for each in (series.astype(float), np.ones(len(series)))
    )
    return np.asarray(
        np.round(moved / level, 6)
    )  # An offset leaves no ripple, and flat stays flat.
