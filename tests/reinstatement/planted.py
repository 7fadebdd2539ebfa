"""A small recording with known power at each word, written byte by byte in many ways."""

import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.io.source import Source
from mnemoflow.reinstatement.data.inputs import check, plan
from mnemoflow.reinstatement.settings import ReinstatementSettings
from tests.reinstatement.helpers import measure_only

RATE_HZ, LENGTH_S, N_LISTS, N_WORDS, BETA = 256, 170, 3, 10, 3
WORDS_S = (8 + 52 * np.arange(N_LISTS)[:, None] + 2.4 * np.arange(N_WORDS)).ravel()


@dataclass
class Channel:
    """One signal, with what its header and its row of the channels table say of it."""

    name: str
    number: int
    rate_hz: int = RATE_HZ
    unit: bytes = b"uV"
    per_microvolt: float = 1.0
    prefilter: str = ""
    label: str | None = None
    row: dict = field(default_factory=dict)

    @property
    def amplitudes(self):
        return np.random.default_rng([self.number, 0]).uniform(20, 60, len(WORDS_S))

    def microvolts(self):
        """Noise, and during each word a beta oscillation of this channel's own frequency."""
        time_s = np.arange(LENGTH_S * self.rate_hz) / self.rate_hz
        envelope = np.zeros(len(time_s))
        for onset_s, amplitude in zip(WORDS_S, self.amplitudes, strict=True):
            envelope[(time_s >= onset_s) & (time_s < onset_s + 1.8)] = amplitude
        noise = np.random.default_rng([self.number, 1]).normal(0, 2, len(time_s))
        return noise + envelope * np.sin(2 * np.pi * (16.5 + self.number % 8) * time_s)


class Study:
    """Change its attributes, then `measure` or `check` it."""

    def __init__(self, root, modality="ieeg"):
        self.root, self.modality = root, modality
        self.stem = root / f"sub-01/{modality}/sub-01_task-fr"
        self.stem.parent.mkdir(parents=True)
        self.channels = [Channel(f"A{k + 1}", k) for k in range(6)]
        self.sidecar = {"SamplingFrequency": RATE_HZ, "PowerLineFrequency": 50}
        self.electrodes = self.system = None
        self.edit_signal = lambda channel, series: series
        self.edit_table = lambda table: table
        self.pauses_s, self.annotations = [], []
        self.suffix, self.reserved, self.record_s, self.first_stamp_s = ".edf", "EDF+C", 1, 0.0
        rows = []
        for number, onsets_s in enumerate(WORDS_S.reshape(N_LISTS, -1), start=1):
            rows += [(t, "WORD", f"w{number}.{k}", number) for k, t in enumerate(onsets_s)]
            rows += [(onsets_s[-1] + 4, "REC_START", None, number)]
            for delay_s, k in ((6, 2), (9, 3), (12, 7)):
                rows += [(onsets_s[-1] + delay_s, "REC_WORD", f"w{number}.{k}", number)]
        self.events = pd.DataFrame(rows, columns=["onset", "trial_type", "item_name", "list"])
        self.events["duration"], self.events["sample"] = 0.0, (self.events.onset * RATE_HZ).round()

    def path(self, ending):
        return self.stem.with_name(f"{self.stem.name}_{ending}")

    @property
    def signal_path(self):
        return self.path(self.modality + self.suffix)

    def add_event(self, **cells):
        self.events = pd.concat([self.events, pd.DataFrame([cells])], ignore_index=True)

    def stored_s(self, times_s):
        """Times as a clock that stops during the pauses shows them."""
        return times_s - sum((b - a) * (times_s >= b) for a, b in self.pauses_s)

    def series(self, channel):
        return self.edit_signal(channel, channel.microvolts())

    def write(self):
        kind = "EEG" if self.modality == "eeg" else "SEEG"
        rows = [{"name": c.name, "type": kind, "units": "uV"} | c.row for c in self.channels]
        tables = {"events": self.events, "channels": self.edit_table(pd.DataFrame(rows))}
        for name, table in (tables | {"electrodes": self.electrodes}).items():
            if table is not None:
                table.to_csv(self.path(f"{name}.tsv"), sep="\t", index=False, na_rep="n/a")
        for name, fields in ((self.modality, self.sidecar), ("coordsystem", self.system)):
            if fields is not None:
                self.path(f"{name}.json").write_text(json.dumps(fields))
        if self.suffix in (".edf", ".bdf"):
            self.signal_path.write_bytes(self._edf())

    def measure(self, **settings):
        """The saved arrays, and the notes."""
        self.write()
        with notes.recording() as seen:
            return measure_only(self.root, **{"rereference": "none"} | settings), seen

    def check(self, **settings):
        self.write()
        return checked(self.root, **settings)

    def assert_planted(self, arrays, words=slice(None), rtol=0.06):
        """Each channel's beta power is what was planted, in size as well as in pattern."""
        by_name = {channel.name: channel for channel in self.channels}
        for name, measured in zip(arrays["names"], arrays["study"][..., BETA].T, strict=True):
            planted = (1e-6 * by_name[name].amplitudes[words]) ** 2
            known = ~np.isnan(measured)
            assert np.corrcoef(planted[known], measured[known])[0, 1] > 0.95
            np.testing.assert_allclose(measured[known], planted[known], rtol=rtol)

    def _edf(self):
        width = 3 if self.suffix == ".bdf" else 2
        starts_s = np.arange(round(LENGTH_S / self.record_s)) * self.record_s
        kept = [not any(a <= t < b for a, b in self.pauses_s) for t in starts_s]
        most, headers, parts = 2 ** (8 * width - 1) - 1, [], []
        for channel in self.channels:
            values = self.series(channel) * channel.per_microvolt
            limit = float(f"{1.1 * np.abs(values).max():.1e}")
            digital = np.round(values / limit * most).astype("<i4")
            parts.append(digital.view("u1").reshape(-1, 4)[:, :width].reshape(len(starts_s), -1))
            ranges = (f"{-limit:g}", f"{limit:g}", -most, most)
            about = (channel.label or channel.name, "", channel.unit, *ranges, channel.prefilter)
            headers.append((*about, parts[-1].shape[1] // width, ""))
        if self.reserved:
            lists = [f"+{self.first_stamp_s + t:.4f}\x14\x14\0" for t in starts_s]
            for onset_s, length_s, text in self.annotations:
                mark = f"+{self.first_stamp_s + onset_s:g}\x15{length_s:g}\x14{text}\x14\0"
                lists[int(onset_s / self.record_s)] += mark
            parts.append(np.array([list(one.encode().ljust(90, b"\0")) for one in lists], "u1"))
            label = f"{self.suffix[1:].upper()} Annotations"
            headers.append((label, "", "", -1, 1, -most - 1, most, "", 90 // width, ""))

        def cell(value, size):
            return (value if isinstance(value, bytes) else str(value).encode())[:size].ljust(size)

        version = b"\xffBIOSEMI" if width == 3 else "0"
        head = (version, "X X X X", "Startdate X X X X", "01.01.85", "00.00.00")
        head += (256 * (1 + len(headers)), self.reserved, sum(kept), self.record_s, len(headers))
        cells = list(map(cell, head, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
        for index, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
            cells += [cell(header[index], size) for header in headers]
        return b"".join(cells) + np.hstack(parts)[kept].tobytes()


def checked(root, **settings):
    """The lines of the check, and its notes."""
    source, chosen = Source(bids=root), ReinstatementSettings(**settings)
    with notes.recording() as seen:
        return check(source, chosen, plan(source, chosen)), seen


def warned(seen, text):
    return any(text in warning for warning in seen.warnings)
