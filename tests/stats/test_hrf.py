import numpy as np
import pytest
from nilearn.glm.first_level import compute_regressor, spm_hrf

from mnemoflow.stats.hrf import event_regressors, hrf, regressor

FRAMES_S = 0.7 + 2 * np.arange(60)


def test_the_spm_response_matches_nilearn():
    expected = spm_hrf(1.0, oversampling=1000) * 1000
    np.testing.assert_allclose(hrf(np.linspace(0, 32, len(expected))), expected, atol=2e-4)


def test_the_gamma_response_is_cohens():
    times_s = np.linspace(0, 32, 3201)
    shape = times_s**8.6 * np.exp(-times_s / 0.547)
    np.testing.assert_allclose(hrf(times_s, "gamma"), shape / np.trapezoid(shape, times_s))


def test_regressors_match_nilearn():
    events = [-6, 10.3, 14.1, 70], [3, 1, 22.5, 40], [1, 2, -1, 0.5]
    expected, _ = compute_regressor(np.array(events), "spm", FRAMES_S, oversampling=400)
    found = regressor(events[0], events[1], FRAMES_S, amplitudes=events[2])
    np.testing.assert_allclose(found, expected[:, 0], atol=4e-3)


@pytest.mark.parametrize("kind", ["spm", "gamma"])
def test_impulses_are_the_limit_of_short_events_and_blocks_level_off(kind):
    impulse, short, long = event_regressors([5, 5, 5], [0, 1e-5, 200], FRAMES_S, kind).T
    np.testing.assert_allclose(impulse, short * 1e5, atol=1e-5)
    assert long[-1] == pytest.approx(1) and not long[FRAMES_S <= 5].any()


def test_no_events_give_zero_and_missing_times_are_refused():
    assert regressor([], [], FRAMES_S).tolist() == [0] * len(FRAMES_S)
    with pytest.raises(ValueError, match="must be numbers"):
        regressor([1.0], [np.nan], FRAMES_S)
