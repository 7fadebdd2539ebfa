"""Band power, against MNE, SciPy and closed forms."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from benchmarks.band_power import mne_band_power
from mnemoflow import notes
from mnemoflow.reinstatement import band_power
from mnemoflow.reinstatement.power import usable_bands
from mnemoflow.reinstatement.session import SessionPower
from mnemoflow.reinstatement.settings import BANDS_HZ, ReinstatementSettings

BANDS = list(BANDS_HZ.values())


def test_agrees_with_mne_on_a_real_recording(shared):
    raw = mne.io.read_raw_edf(shared / "data/edf/eeg.edf", verbose="error")
    data = raw.get_data()
    data = data[np.ptp(data, axis=1) > 0]
    # The recording lasts 10 s; nearer its ends the two routes' padding tells.
    windows = np.array([[700, 980], [860, 1020], [1000, 1280]])
    ours = band_power(data, 200, BANDS, windows, notch_hz=[60])
    assert len(data) >= 30
    assert_allclose(ours, mne_band_power(data, 200, BANDS, windows, 60), rtol=0.01)


@pytest.mark.parametrize(("rate_hz", "order"), [(256, 4), (499.7071, 2), (2000, 4)])
def test_agrees_with_filtering_in_time(rate_hz, order):
    rng = np.random.default_rng(0)
    data = 500 + np.cumsum(rng.standard_normal((2, round(60 * rate_hz))), axis=1)
    windows = np.round(rate_hz * np.array([[20.2, 21.6], [30, 30.8], [35, 35.1]])).astype(int)

    def filtered(series, edges_hz, kind):
        sections = signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos")
        return signal.sosfiltfilt(sections, series)

    notched = filtered(data, [48, 52], "bandstop")
    power = np.stack(
        [abs(signal.hilbert(filtered(notched, b, "bandpass"))) ** 2 for b in BANDS], -1
    )
    expected = [power[:, start:stop].mean(axis=1) for start, stop in windows]
    ours = band_power(data, rate_hz, BANDS, windows, notch_hz=[50], order=order)
    assert_allclose(ours, expected, rtol=0.02)


def test_a_sine_has_its_squared_amplitude_in_its_band_and_hum_has_none():
    seconds = np.arange(30_000) / 1000
    data = 3 * np.sin(2 * np.pi * np.outer([6, 60], seconds))
    (power,) = band_power(data, 1000, BANDS, [[10_000, 20_000]], notch_hz=[60])
    assert_allclose(power, [[0, 9, 0, 0, 0], [0, 0, 0, 0, 0]], atol=0.01)


@pytest.mark.parametrize(
    ("bands", "windows"),
    [(BANDS, [[-1, 5]]), (BANDS, [[5, 1001]]), (BANDS, [[5, 5]]), ([(30, 130)], [[0, 5]])],
)
def test_impossible_requests_are_refused(bands, windows):
    with pytest.raises(ValueError, match="must"):
        band_power(np.ones((1, 1000)), 250, bands, windows)


def test_bands_are_cut_or_dropped_at_the_nyquist_frequency():
    with notes.recording() as seen:
        assert usable_bands(BANDS_HZ, 200, (0, 100), "s") == BANDS_HZ
        assert usable_bands(BANDS_HZ, 128, (0, 64), "s")["gamma"] == (30, 63.36)
        assert "gamma" not in usable_bands(BANDS_HZ, 64, (0, 32), "s")
    assert (len(seen.warnings), len(seen.exclusions)) == (1, 1)


def test_searched_windows_equal_windows_measured_directly():
    settings = ReinstatementSettings()
    data = np.random.default_rng(0).standard_normal((2, 10_000))

    def measured(windows_s):
        samples = np.round(5000 + 500 * np.array(windows_s)).astype(int)
        return band_power(data, 500, BANDS, samples)[None]

    edges = settings.window_search.edges_s
    direct = measured(settings.recall_windows_s)
    power = SessionPower(None, None, None, direct[:, 0], measured(np.c_[edges[:-1], edges[1:]]))
    assert len(set(settings.recall_windows_s[1:])) == 110
    assert {(-1.0, -0.9), (-0.4, -0.3), (0.0, 1.0)} < set(settings.recall_windows_s)
    assert_allclose(power.recall_windows(settings.window_search.spans), direct, rtol=1e-9)
