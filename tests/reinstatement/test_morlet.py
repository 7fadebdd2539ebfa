"""Morlet power, beside MNE's."""

import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet
from numpy.testing import assert_allclose

from mnemoflow.reinstatement import band_power, morlet_power
from mnemoflow.reinstatement.morlet import morlet_band_power
from mnemoflow.reinstatement.settings import BANDS_HZ
from tests.reinstatement.planted import BETA


@pytest.mark.parametrize("rate_hz", [200, 499.7071, 1024])
@pytest.mark.parametrize("cycles", [2.0, 3.0, 7.0, "rising"])
def test_power_is_mnes_in_every_window_up_to_the_ends(rate_hz, cycles):
    rng, n = np.random.default_rng(0), int(30 * rate_hz) + 1
    data = 1e-5 * (rng.normal(size=(2, n)) + 0.2 * rng.normal(size=(2, n)).cumsum(axis=1))
    frequencies = np.geomspace(2, 99, 9)
    cycles = np.linspace(3, 20, 9) if cycles == "rising" else cycles
    starts = rng.integers(0, n - 2 * rate_hz, 40)
    windows = np.c_[starts, starts + rng.integers(0.1 * rate_hz, 2 * rate_hz, 40)]
    windows = np.vstack([windows, [[0, 300], [n - 300, n], [0, n]]])
    whole = tfr_array_morlet(
        data[None], rate_hz, frequencies, cycles, zero_mean=True, output="power"
    )
    expected = [whole[0, :, :, start:stop].mean(axis=-1) for start, stop in windows]
    assert_allclose(
        morlet_power(data, rate_hz, frequencies, windows, n_cycles=cycles), expected, 1e-3
    )


def test_bands_have_the_hilbert_transforms_units_and_its_notch():
    time_s, bands = np.arange(300_000) / 500, list(BANDS_HZ.values())
    noise = np.random.default_rng(0).normal(size=(1, len(time_s)))
    data, window = noise + 5 * np.sin(2 * np.pi * 60 * time_s) + 1000, [[5000, 295_000]]
    ours = morlet_band_power(data, 500, bands, window, n_cycles=6, per_octave=4, notch_hz=[60])
    assert_allclose(ours, band_power(data, 500, bands, window, notch_hz=[60]), rtol=0.15)


def test_the_setting_measures_the_planted_power(study):
    arrays, _ = study.measure(power_method="morlet")
    study.assert_planted(arrays, rtol=0.15)
    assert not np.allclose(
        arrays["study"][..., BETA], study.measure()[0]["study"][..., BETA], atol=0
    )


@pytest.mark.parametrize(("frequency", "window"), [(0, [0, 9]), (51, [0, 9]), (5, [0, 501])])
def test_what_cannot_be_measured_is_refused(frequency, window):
    with pytest.raises(ValueError, match="must"):
        morlet_power(np.ones((1, 500)), 100, [frequency], [window])
