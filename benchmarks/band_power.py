"""Power in five bands over event windows, against MNE's filter and Hilbert transform."""

from collections.abc import Sequence

import mne
import numpy as np

from benchmarks.harness import Result, best_of
from mnemoflow.reinstatement.power import NOTCH_HALF_WIDTH_HZ, band_power
from mnemoflow.reinstatement.settings import BANDS_HZ

RATE_HZ, CHANNELS, DURATION_S, MAINS_HZ = 1000.0, 8, 600, 60.0


def mne_band_power(
    data: np.ndarray,
    rate_hz: float,
    bands_hz: Sequence[tuple[float, float]],
    windows: np.ndarray,
    mains_hz: float,
) -> np.ndarray:
    """The same result as `band_power`, by the route that MNE documents."""
    iir = {"method": "iir", "iir_params": {"order": 4, "ftype": "butter", "output": "sos"}}
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(data, mne.create_info(len(data), rate_hz, "seeg"), copy="data")
        raw.filter(mains_hz + NOTCH_HALF_WIDTH_HZ, mains_hz - NOTCH_HALF_WIDTH_HZ, **iir)
        power = np.empty((len(windows), len(data), len(bands_hz)))
        for band, (low_hz, high_hz) in enumerate(bands_hz):
            envelope = raw.copy().filter(low_hz, high_hz, **iir).apply_hilbert(envelope=True)
            squared = envelope.get_data() ** 2
            power[:, :, band] = [squared[:, start:stop].mean(axis=1) for start, stop in windows]
    return power


def recording() -> tuple[np.ndarray, np.ndarray]:
    """Pink noise with hum, and a window of 1.4 s every 2.5 s."""
    rng = np.random.default_rng(0)
    n_samples = int(DURATION_S * RATE_HZ)
    spectrum = np.fft.rfft(rng.standard_normal((CHANNELS, n_samples)))
    frequencies = np.maximum(np.fft.rfftfreq(n_samples, 1 / RATE_HZ), 1.0)
    hum = np.sin(2 * np.pi * MAINS_HZ * np.arange(n_samples) / RATE_HZ)
    data = 1e-4 * np.fft.irfft(spectrum / np.sqrt(frequencies)) + 1e-5 * hum
    starts = np.arange(20_000, n_samples - 20_000, 2_500)
    return data, np.column_stack([starts, starts + 1_400])


def run() -> Result:
    """`max_difference` is the largest relative difference in any window's power."""
    data, windows = recording()
    bands = list(BANDS_HZ.values())

    ours_s, ours = best_of(lambda: band_power(data, RATE_HZ, bands, windows, notch_hz=[MAINS_HZ]))
    peer_s, peer = best_of(lambda: mne_band_power(data, RATE_HZ, bands, windows, MAINS_HZ))
    return Result(ours_s, peer_s, float(np.abs(ours / peer - 1).max()))
