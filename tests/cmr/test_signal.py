from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from mnemoflow import notes
from mnemoflow.cmr.behavior import split_table
from mnemoflow.cmr.data.reading import _column_signal
from mnemoflow.cmr.recalls import first_recalls
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.signal import prepare_signal, sample_at, sample_run
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.simulate.cmr.timing import RECALL_PERIOD_S, recall_times_s
from tests.cmr.data import driven_recalls

FRAMES_S = 1 + 2.0 * np.arange(100)
NO_CONFOUNDS = np.empty((100, 0))


def test_samples_are_interpolated_on_the_runs_clock():
    samples = sample_at(10 * FRAMES_S[:, None], FRAMES_S, np.array([-1, 0.5, 4.5, 199, 200, 202]))
    np.testing.assert_allclose(samples[:, 0], [np.nan, 10, 45, 1990, 1990, np.nan])


def test_strict_scales_by_the_recall_periods_whatever_was_recalled():
    series = np.random.default_rng(0).normal(500, 20, (100, 2))
    settings, periods_s = CmrSettings(high_pass_s=None, lag_s=4), np.array([[40, 80], [140, 180]])
    recalling = series[np.r_[22:42, 72:92]]
    expected = (series[[24, 25, 80]] - recalling.mean(0)) / recalling.std(0, ddof=1)
    for count in (1, 3):
        onsets_s = FRAMES_S[[22, 23, 78]][:count]
        samples = sample_run(series, NO_CONFOUNDS, FRAMES_S, onsets_s, periods_s, settings)
        np.testing.assert_allclose(samples, expected[:count])


@pytest.mark.parametrize("variant", ["strict", "published"])
def test_confounds_and_constant_voxels_leave_nothing(variant):
    confound = np.random.default_rng(0).standard_normal((100, 1)).cumsum(axis=0)
    series = np.column_stack([100 + 3 * confound, np.full(100, 7.0)])
    periods_s, settings = np.array([[40, 120]]), CmrSettings(variant=variant)
    assert not sample_run(series, confound, FRAMES_S, FRAMES_S[25:40], periods_s, settings).any()


def test_intervals_count_from_any_response_and_removals_are_listed():
    times_s = np.array([1.0, 3, 6, 10, 15])
    one = RecallList("01", "1", 4, np.array([4, -1, 2, 4, 1]), times_s, times_s)
    with notes.recording() as seen:
        recalls, kept = first_recalls([one])
    assert recalls.serial_position.tolist() == [4, 2, 1]
    assert recalls.interval_s.tolist() == [1, 3, 5]
    assert kept.tolist() == [True, False, True, False, True]
    assert "1 repeats and 1 intrusions" in seen.exclusions[0].reason


def test_published_z_scores_each_list_and_lists_what_it_cannot():
    values = np.array([[3.0], [5], [9], [4], [1], [np.nan], [2]])
    lists = [
        RecallList("01", "", 5, np.arange(1, len(own) + 1), own * np.nan, own)
        for own in np.split(values[:, 0], [3, 3, 4])
    ]
    with notes.recording() as seen:
        signal, recalls = prepare_signal(values, first_recalls(lists)[0], "published", 3)
    expected = [*stats.zscore([3, 5, 9], ddof=1), 0, -(0.5**0.5), 0, 0.5**0.5]
    np.testing.assert_allclose(signal[:, 0], expected)
    assert np.flatnonzero(~recalls.has_signal).tolist() == [3, 5]
    assert len(seen.exclusions) == 2


def test_strict_removes_each_subjects_own_drift_and_keeps_the_rest():
    recalls, noise = driven_recalls(0)
    slope = recalls.subject_index[recalls.list_index] - 2
    drift = slope * (recalls.time_s / 20) ** 2 + 0.3 * recalls.interval_s + slope
    signal, _ = prepare_signal(np.column_stack([drift, drift + noise]), recalls, "strict", 3)
    assert not signal[:, 0].any()
    assert np.corrcoef(signal[:, 1], noise)[0, 1] > 0.95


def test_a_subject_with_too_few_values_is_listed():
    recalls, signal = driven_recalls(0, subjects=2)
    sparse = (recalls.list_index < 20) | (np.arange(len(signal)) > len(signal) - 4)
    with notes.recording() as seen:
        prepared, kept = prepare_signal(
            signal[:, None], replace(recalls, has_signal=sparse), "strict", 3
        )
    assert (kept.has_signal == (recalls.list_index < 20)).all()
    assert not prepared[~kept.has_signal].any()
    assert "too few" in seen.exclusions[-1].reason


def test_high_signal_goes_with_near_transitions_and_less_stopping():
    recalls, signal = driven_recalls(0, lists=60, nu_tr=0.3, nu_rs=1.0)
    table = split_table(recalls, signal, 0.5)
    by = table.set_index(["curve", "x", "level"])["pooled"]
    assert by["lag_crp", 1, "high"] > 1.3 * by["lag_crp", 1, "low"]
    assert by["stop_overall", 0, "high"] < 0.6 * by["stop_overall", 0, "low"]
    high = table.query("curve == 'histogram' and level == 'high'")
    assert high["pooled"].sum() == pytest.approx(np.mean(stats.zscore(signal) > 0.5))
    assert high.query("x < 0.5")["pooled"].sum() == 0


def test_simulated_pauses_lengthen_towards_the_last_recall():
    rng = np.random.default_rng(0)
    times_s = np.array([recall_times_s(10, 24, rng) for _ in range(300)])
    pauses_s = np.diff(times_s).mean(axis=0)
    assert (np.diff(times_s) >= 1).all()
    assert times_s.max() < RECALL_PERIOD_S
    assert pauses_s[8] > 3 * pauses_s[0]


@pytest.mark.parametrize("variant", ["strict", "published"])
def test_a_subject_with_a_constant_column_is_listed_and_not_counted_as_low(variant):
    recalls, values = driven_recalls(0, subjects=3, lists=6)
    flat = recalls.subject_index[recalls.list_index] == 0
    settings = CmrSettings(variant=variant, signal_column="power", time_column="time")
    with notes.recording() as seen:
        recalls, _ = _column_signal(np.where(flat, 0, values)[:, None], recalls, Path(), settings)
    assert not recalls.has_signal[flat].any()
    assert recalls.has_signal[~flat].mean() > 0.9
    assert sum("constant" in one.reason for one in seen.exclusions) == 1
