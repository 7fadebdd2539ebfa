"""The formats of signal files, behind one interface."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.ieeg.edf import Edf, open_edf

_UNREAD_FORMATS = {".nwb": "NWB", ".mefd": "MEF3"}
SEAM_MARKS = ("new segment", "boundary", "bad boundary", "edge boundary")
# MNE's warnings of what is taken from the tables instead, or is not used.
_IRRELEVANT = (
    *("does not conform to MNE naming conventions", "No coordinate information found"),
    *("Not setting position", "Estimated head radius", "Invalid measurement date"),
    *("The data contains 'boundary' events", "Data will be preloaded"),
)


@dataclass(frozen=True)
class Pause:
    """A break in a recording, before the stored sample `sample`."""

    sample: int
    duration_s: float  # NaN if the file does not say


class _OpenedLater:
    """Stands for an `mne.io.BaseRaw`, which for EDF+ costs a reading of the whole file."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def _raw(self) -> Any:
        return _read_with_mne(self._path)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._raw, name)

    def __getitem__(self, key: Any) -> Any:
        return self._raw[key]


@dataclass(frozen=True)
class EdfFile:
    """EDF or BDF, with every channel brought to `samples` in a record."""

    edf: Edf
    samples: int

    @property
    def raw(self) -> Any:
        return _OpenedLater(self.edf.path)

    @property
    def names(self) -> list[str]:
        """The labels. Those that occur twice are numbered, as MNE and mne-bids number them."""
        labels = [channel.label for channel in self.edf.channels]
        counts = Counter(labels)
        return [
            label if counts[label] == 1 else f"{label}-{labels[:index].count(label)}"
            for index, label in enumerate(labels)
        ]

    @property
    def units(self) -> list[str]:
        return [channel.unit for channel in self.edf.channels]

    @property
    def is_scaled(self) -> NDArray[np.bool_]:
        return np.isfinite([channel.gain for channel in self.edf.channels])

    @property
    def rates_hz(self) -> NDArray[np.float64]:
        return np.array([channel.samples for channel in self.edf.channels]) / self.edf.record_s

    @property
    def passbands_hz(self) -> NDArray[np.float64]:
        return np.array([channel.passband_hz for channel in self.edf.channels])

    @property
    def n_samples(self) -> int:
        return self.edf.n_records * self.samples

    @property
    def times_its_pauses(self) -> bool:
        return self.edf.is_discontinuous

    def at_rate_of(self, pick: int) -> Self:
        return replace(self, samples=self.edf.channels[pick].samples)

    def read(self, picks: NDArray[np.int64], start: int, stop: int) -> NDArray[np.float64]:
        return self.edf.read(picks, start, stop, self.samples)

    def pauses(self) -> list[Pause]:
        return [Pause(record * self.samples, lost_s) for record, lost_s in self.edf.pauses()]

    def annotations(self) -> Iterable[tuple[float, float, str]]:
        """Each one's first sample and the one after its last, counting pauses, and its text."""
        rate_hz = self.samples / self.edf.record_s
        for onset_s, duration_s, text in self.edf.annotations():
            yield onset_s * rate_hz, (onset_s + duration_s) * rate_hz, text


@dataclass(frozen=True)
class MneFile:
    """BrainVision, EEGLAB or FIF, in which all channels have one rate."""

    raw: Any  # mne.io.BaseRaw
    times_its_pauses = False

    @property
    def names(self) -> list[str]:
        return list(self.raw.ch_names)

    @property
    def units(self) -> list[str]:
        """MNE gives volts, unless BrainVision's header has a unit that it does not know."""
        from mne.io.constants import FIFF

        stated = self.raw._orig_units or {}
        return [
            "V" if each["unit"] == FIFF.FIFF_UNIT_V else stated.get(each["ch_name"], "V")
            for each in self.raw.info["chs"]
        ]

    @property
    def is_scaled(self) -> NDArray[np.bool_]:
        return np.ones(len(self.names), dtype=bool)

    @property
    def rates_hz(self) -> NDArray[np.float64]:
        return np.full(len(self.names), float(self.raw.info["sfreq"]))

    @property
    def passbands_hz(self) -> NDArray[np.float64]:
        """Where BrainVision's channels have several filters, MNE gives the widest."""
        return np.tile([self.raw.info["highpass"], self.raw.info["lowpass"]], (len(self.names), 1))

    @property
    def n_samples(self) -> int:
        return int(self.raw.n_times)

    def at_rate_of(self, pick: int) -> Self:
        return self

    def read(self, picks: NDArray[np.int64], start: int, stop: int) -> NDArray[np.float64]:
        data: NDArray[np.float64] = self.raw.get_data(picks, start, stop, verbose="warning")
        return data

    def pauses(self) -> list[Pause]:
        seams = {
            int(np.ceil(start - 0.01))
            for start, _, text in self._marks()
            if text.lower().startswith(SEAM_MARKS)
        }
        return [Pause(seam, np.nan) for seam in sorted(seams) if 0 < seam < self.n_samples]

    def annotations(self) -> Iterable[tuple[float, float, str]]:
        """As `EdfFile.annotations`."""
        return [mark for mark in self._marks() if not mark[2].lower().startswith(SEAM_MARKS)]

    def _marks(self) -> Iterable[tuple[float, float, str]]:
        rate_hz, marks = self.raw.info["sfreq"], self.raw.annotations
        starts = (marks.onset - self.raw.first_time) * rate_hz
        texts = (re.sub("^(Comment|Stimulus)/", "", str(text)) for text in marks.description)
        return zip(starts, starts + marks.duration * rate_hz, texts, strict=True)


SignalFile = EdfFile | MneFile


def open_file(path: Path) -> SignalFile:
    """Read the header of a signal file."""
    if path.suffix in _UNREAD_FORMATS:
        raise InputError(
            f"{path}: the {_UNREAD_FORMATS[path.suffix]} format is not supported. Convert it to "
            "EDF or BrainVision, exclude the subject, or set `behavior_only: true`."
        )
    require_file(path)
    if path.suffix in (".edf", ".bdf"):
        edf = open_edf(path)
        return EdfFile(edf, max(channel.samples for channel in edf.channels))
    raw = _read_with_mne(path)
    for sibling in raw.filenames:
        require_file(sibling)
    return MneFile(raw)


def _read_with_mne(path: Path) -> Any:
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging():
        warnings.simplefilter("always")
        try:
            raw = mne.io.read_raw(path, preload=False, verbose="warning")
        except Exception as error:  # MNE's readers raise almost anything on a damaged header.
            raise InputError(
                f"{path}: cannot be read as a recording ({error}). Copy or export it again."
            ) from None
    for warning in caught:
        text = " ".join(str(warning.message).split())
        if issubclass(warning.category, RuntimeWarning) and not any(
            known in text for known in _IRRELEVANT
        ):
            notes.warn(f"{path}: MNE warns: {text}")
        else:
            notes.logger.info("%s: MNE says: %s", path, text)
    return raw
