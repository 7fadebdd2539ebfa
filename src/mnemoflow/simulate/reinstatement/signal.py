"""Voltage whose band power follows the hidden state, and the files that hold it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mnemoflow.io.files import atomic
from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.reinstatement.settings import BANDS_HZ
from mnemoflow.simulate.reinstatement.states import RECALL_STATE_S, Modulation

SPIKING_CHANNELS = slice(None, None, 6)
"""The channels that have epileptic spikes."""

_SPIKE_V = (300e-6, 900e-6)
_STUDY_STATE_S = (0.1, 1.7)
_RAMP_S = 0.1
_GAIN_RATE_HZ = 50.0
_AMPLITUDE_V = 20e-6
_HUM_V = 30e-6


def synthesise(
    lists: Sequence[StudyList],
    modulation: Modulation,
    rate_hz: float,
    n_samples: int,
    mains_hz: float,
    rng: np.random.Generator,
) -> NDArray[np.float32]:
    """Return volts (channels, samples): 1/f noise, scaled band by band at each event, and hum.

    Events are placed by their `sample`.
    """
    n_fft = fft.next_fast_len(n_samples, real=True)
    frequencies_hz = fft.rfftfreq(n_fft, 1 / rate_hz)
    slope = 1 / np.sqrt(np.maximum(frequencies_hz, 1.0))
    slope *= _AMPLITUDE_V * n_fft / (2 * np.linalg.norm(slope))
    edges = [np.searchsorted(frequencies_hz, band) for band in BANDS_HZ.values()]
    shown, nearest = _event_shown(lists, rate_hz, n_samples)
    change = np.concatenate([modulation.study, modulation.recall, 0 * modulation.study[:1]])
    hum = np.sin(2 * np.pi * mains_hz / rate_hz * np.arange(n_samples)).astype(np.float32)
    ramp = np.ones(round(_RAMP_S * _GAIN_RATE_HZ))

    volts = np.empty((change.shape[1], n_samples), dtype=np.float32)
    for channel, series in enumerate(volts):
        spectrum = rng.standard_normal(2 * len(slope), dtype=np.float32).view(np.complex64)
        spectrum *= slope
        series[:] = fft.irfft(spectrum, n_fft)[:n_samples] + _HUM_V * rng.uniform(0.5, 1.5) * hum
        for band, (low, high) in enumerate(edges):
            part = np.zeros_like(spectrum)
            part[low:high] = spectrum[low:high]
            gain = np.convolve(np.expm1(change[shown, channel, band] / 2), ramp / len(ramp), "same")
            series += gain.astype(np.float32)[nearest] * fft.irfft(part, n_fft)[:n_samples]
    return volts


def add_spikes(
    volts: NDArray[np.float32], rate_hz: float, per_minute: float, rng: np.random.Generator
) -> None:
    """Add sharp spikes, each with a slow wave after it, at random times."""
    time_s = np.arange(round(0.4 * rate_hz)) / rate_hz
    shape = 0.3 * np.exp(-(((time_s - 0.2) / 0.08) ** 2)) - np.exp(
        -(((time_s - 0.05) / 0.012) ** 2)
    )
    for series in volts[SPIKING_CHANNELS]:
        count = rng.poisson(per_minute * len(series) / rate_hz / 60)
        for start in rng.integers(len(series) - len(shape), size=count):
            series[start : start + len(shape)] += rng.uniform(*_SPIKE_V) * shape


def _event_shown(
    lists: Sequence[StudyList], rate_hz: float, n_samples: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """On a coarse clock, the event whose state shows (-1 for none); and each sample's tick."""
    nearest = (np.arange(n_samples) * (_GAIN_RATE_HZ / rate_hz)).astype(np.int64)
    shown = np.full(nearest[-1] + 1, -1)
    spans_s = [np.add.outer(one.study.sample / rate_hz, _STUDY_STATE_S) for one in lists]
    spans_s += [np.add.outer(one.recall.sample / rate_hz, RECALL_STATE_S) for one in lists]
    for event, (start, stop) in enumerate(np.round(np.concatenate(spans_s) * _GAIN_RATE_HZ)):
        if start >= 0:
            shown[int(start) : int(stop)] = event
    return shown, nearest


def write_edf(path: Path, volts: NDArray, names: Sequence[str], rate_hz: float) -> None:
    """Write EDF in records of one second, which the signal must fill."""
    import edfio

    signals = [
        edfio.EdfSignal(1e6 * series, rate_hz, label=name, physical_dimension="uV")
        for name, series in zip(names, volts, strict=True)
    ]
    with atomic(path) as partial:
        edfio.Edf(signals).write(partial)


def write_brainvision(path: Path, volts: NDArray, names: Sequence[str], rate_hz: float) -> None:
    """Write the header at `path`, and the signal and marker files beside it."""
    import pybv

    pybv.write_brainvision(
        data=volts,
        sfreq=rate_hz,
        ch_names=list(names),
        fname_base=path.stem,
        folder_out=path.parent,
        overwrite=True,
    )
