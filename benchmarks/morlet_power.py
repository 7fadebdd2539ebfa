"""Morlet power over event windows, against MNE's `tfr_array_morlet`."""

import numpy as np
from mne.time_frequency import tfr_array_morlet

from benchmarks.band_power import RATE_HZ, recording
from benchmarks.harness import Result, best_of
from mnemoflow.reinstatement.morlet import morlet_power

FREQUENCIES_HZ, CYCLES = np.geomspace(2, 100, 24), 6.0


def mne_whole(data: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Transform each channel whole."""
    power = np.empty((len(windows), len(data), len(FREQUENCIES_HZ)))
    for channel, series in enumerate(data):
        own = _transform(series[None, None], FREQUENCIES_HZ)[0, 0]
        power[:, channel] = [own[:, start:stop].mean(axis=1) for start, stop in windows]
    return power


def mne_epochs(data: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Transform only the windows, each with as much on either side as its wavelet reaches."""
    power = np.empty((len(windows), len(data), len(FREQUENCIES_HZ)))
    for index, frequency_hz in enumerate(FREQUENCIES_HZ):
        reach = int(5 * CYCLES / (2 * np.pi * frequency_hz) * RATE_HZ) + 1
        epochs = np.stack([data[:, start - reach : stop + reach] for start, stop in windows])
        power[:, :, index] = _transform(epochs, [frequency_hz])[:, :, 0, reach:-reach].mean(axis=2)
    return power


def _transform(epochs: np.ndarray, frequencies_hz: object) -> np.ndarray:
    return tfr_array_morlet(
        epochs, RATE_HZ, frequencies_hz, CYCLES, zero_mean=True, output="power", verbose="error"
    )


def run() -> Result:
    """The peer's time is that of its quicker route. `max_difference` is relative."""
    data, windows = recording()
    ours_s, ours = best_of(
        lambda: morlet_power(data, RATE_HZ, FREQUENCIES_HZ, windows, n_cycles=CYCLES)
    )
    routes = [best_of(lambda way=way: way(data, windows), 2) for way in (mne_whole, mne_epochs)]
    difference = max(np.abs(ours / peer - 1).max() for _, peer in routes)
    return Result(ours_s, min(seconds for seconds, _ in routes), float(difference))
