"""The mean response and its lag, against simulations that share no code with them."""

import re
from dataclasses import replace

import numpy as np
import pytest

from calibration.quality import DESIGNS, Study, run_study, simulate_subject, timing_flagged
from mnemoflow.quality.analysis import measure_subject
from mnemoflow.quality.design import LAGS_S, TaskRun, _regressors
from mnemoflow.quality.flags import response_flags
from mnemoflow.quality.response import estimate_response
from mnemoflow.quality.scans import RunEvents
from mnemoflow.quality.subject import Response
from mnemoflow.stats.hrf import regressor

TIMES_S = 0.7 + 2.0 * np.arange(200)


def events(onsets_s, duration_s=1.0, kinds="a"):
    n = len(onsets_s)
    return RunEvents(np.asarray(onsets_s), np.full(n, duration_s), np.resize(list(kinds), n))


def run_with(listed, course, seed=0):
    """Noise in 60 cells, and `course` in ten of them."""
    series = np.random.default_rng(seed).standard_normal((len(TIMES_S), 60))
    series[:, :10] += 3 * course[:, None] / (np.abs(course).max() or 1)
    return TaskRun(series, TIMES_S, listed)


def jittered(seed=0):
    return np.sort(np.random.default_rng(seed).uniform(5, 385, 45))


@pytest.mark.parametrize("duration_s", [0, 0.04, 1.33, 20])
def test_the_fast_regressors_equal_the_exact_ones(duration_s):
    listed = events([-70, -3.21, *jittered()], duration_s)
    canonical = _regressors(run_with(listed, 0 * TIMES_S), np.zeros(47, dtype=int), 1)[0]
    for lag in (0, 24, 37):
        exact = regressor(listed.onsets_s + LAGS_S[lag], listed.durations_s, TIMES_S)
        np.testing.assert_allclose(canonical[:, lag, 0], exact, atol=0.005 * exact.max())


@pytest.mark.parametrize("shift_s", [-7, 0, 4.3])
def test_shifted_onsets_move_the_lag_and_the_curve(shift_s):
    scans = simulate_subject("1", Study(size=3), 5.0, shift_s, np.random.default_rng(0))
    (response,) = measure_subject(scans, 0).responses
    times_s, observed, _, expected = response.curves
    assert response.lag_s == pytest.approx(-shift_s, abs=0.5)
    # A second of activity peaks at 5.5 s, and the curves bend only every 2 s.
    assert times_s[observed.argmax()] == pytest.approx(5.5 - shift_s, abs=1.25)
    assert times_s[expected.argmax()] == pytest.approx(5.5, abs=1.25)


def test_the_choice_of_cells_leaves_no_response_in_noise():
    """The best of 3,000 cells would always show one, in the volumes that they were chosen on."""
    rng, listed = np.random.default_rng(0), events(jittered())
    found = [
        estimate_response("a", [TaskRun(rng.standard_normal((200, 3000)), TIMES_S, listed)], 0)
        for _ in range(20)
    ]
    z = np.array([response.z for response in found])
    assert abs(z.mean()) < 3 / np.sqrt(20)
    assert z.std() < 1.5


def test_a_response_must_return_in_the_other_half():
    onsets_s = jittered()
    run = run_with(events(onsets_s), regressor(onsets_s[onsets_s < 170], 1, TIMES_S))
    half = estimate_response("a", [run], 0)
    whole = estimate_response("a", [run_with(run.events, regressor(onsets_s, 1, TIMES_S))], 0)
    assert (half.note, whole.is_clear) == ("no clear response", True)


def test_study_then_test_in_each_run_is_split_by_runs():
    onsets_s = jittered()
    onsets_s = onsets_s[(onsets_s < 160) | (onsets_s > 225)]
    listed = replace(events(onsets_s), kinds=np.where(onsets_s < 200, "study", "test"))
    runs = [run_with(listed, regressor(listed.onsets_s + 3, 1, TIMES_S), n) for n in range(2)]
    assert estimate_response("a", runs, 0).lag_s == pytest.approx(3, abs=0.5)
    assert "no kind of event is in both halves" in estimate_response("a", runs[:1], 0).note


def test_events_that_are_set_aside_do_not_time_the_others():
    words_s = jittered()[::2]
    speech_s = words_s + np.random.default_rng(1).uniform(1, 9, len(words_s))
    run = run_with(events(words_s), regressor(speech_s, 1, TIMES_S))
    aside = replace(run, events=replace(run.events, set_aside_s=speech_s))
    assert estimate_response("a", [run], 0).lag_s > 2.5
    assert estimate_response("a", [aside], 0).note == "no clear response"


@pytest.mark.parametrize(
    ("listed", "reason"),
    [
        (events([10.0, 100, 300]), "fewer than 4 events"),
        (events(np.arange(-40.0, 440, 8)), "equally well"),
        (events(np.arange(0.0, 400, 2), 2), "cannot be estimated|no clear response"),
    ],
)
def test_a_design_that_cannot_tell_the_lag_says_so(listed, reason):
    run = run_with(listed, regressor(listed.onsets_s, listed.durations_s, TIMES_S))
    response = estimate_response("a", [run], 0)
    assert np.isnan(response.lag_s)
    assert re.search(reason, response.note)


def test_of_repeating_events_the_smallest_lag_is_claimed():
    scans = simulate_subject("1", Study("slow", size=3), 5.0, -10, np.random.default_rng(0))
    (response,) = measure_subject(scans, 0).responses
    assert response.lag_s == pytest.approx(10 - 16, abs=0.5)
    assert "repeat" in response.note


@pytest.mark.parametrize("design", DESIGNS)
def test_wrong_timing_is_flagged_and_ordinary_variation_is_not(design):
    """A small version of `python -m calibration.quality`. Its rates make the bounds safe."""
    rng = np.random.default_rng(0)

    def flagged(**changes):
        return timing_flagged(run_study(Study(design, 8, **{"size": 3} | changes), rng)[0]).sum()

    assert flagged(shift_s=5, offset_s=0) >= 5
    assert flagged(offset_s=1.5) + flagged(offset_s=-1.5) + flagged(size=0) <= 1


def flags_for(*lags_s):
    return response_flags([Response("t", "", 9, True, lag_s, 0.1) for lag_s in lags_s])


def test_the_timing_rules():
    assert flags_for(3.8) == [""]
    assert flags_for(-4.1) == ["timing: the response to t is 4.1 s early"]
    assert not any(flags_for(*[2.1] * 12))
    assert all("the group's 2.4 s late" in flag for flag in flags_for(*[2.4] * 12))
    assert [bool(flag) for flag in flags_for(3, *[0] * 8)] == [True] + [False] * 8
    assert not any(flags_for(3, *[1.2] * 8))
    # The one subject whose timing is right is not the outlier.
    assert [bool(flag) for flag in flags_for(0, *[5] * 8)] == [False] + [True] * 8


def test_a_missing_response_is_flagged_only_among_strong_ones():
    silent, strong = Response("t", z=0.2), Response("t", "", 9, True, 0, 0.1)
    assert response_flags([silent, *[strong] * 5])[0].startswith("response: none")
    assert not any(response_flags([silent] * 6))
