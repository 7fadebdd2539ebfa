"""What `strict` does over subjects: the signal, the test, the axis and the intervals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from calibration.cmr import recall_run
from mnemoflow import cmr, notes
from mnemoflow.cmr.amplitudes import response_amplitudes
from mnemoflow.cmr.axis_effects import axis_effects
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.models import likelihood_of
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.cmr.scores import SubjectScores, corrected_p, score_test, units_of
from mnemoflow.cmr.subjects import PooledSignal
from mnemoflow.simulate.cmr.generate import BEHAVIOR, bursts, simulate_recall
from mnemoflow.simulate.cmr.settings import Simulation
from mnemoflow.simulate.cmr.timing import response_times_s
from mnemoflow.simulate.fmri.generate import block
from mnemoflow.simulate.fmri.response import Response
from tests.cmr.data import driven_recalls

SETTINGS = cmr.CmrSettings(starts=2, permutations=199, generated_lists=100)


def weights_of(recalls):
    return likelihood_of(recalls, SETTINGS).score_weights(swap_rho(BEHAVIOR.to_array()))


def scanned(seed, bold_of):
    """A run of ten lists. ``bold_of`` takes the responses' onsets and the frame times."""
    design, rng = Simulation(lists_per_run=10), np.random.default_rng(seed)
    made = simulate_recall(design, rng)
    times_s = design.frame_times_s(len(made.courses))
    bold = bold_of(np.concatenate(made.response_onsets_s), times_s)
    return recall_run("a", bold, times_s, made.responses, made.response_onsets_s, made.starts_s, 24)


@pytest.mark.parametrize("lag_s", [None, 5])
@pytest.mark.parametrize(
    "response", [Response(), Response(-2), Response(1.5, 6, 1.3), Response(0, 4, 0.7, 0.4)]
)
def test_the_response_to_every_recall_leaves_no_trace(response, lag_s):
    noise = np.random.default_rng(0).standard_normal((600, 1))

    def bold_of(onsets_s, times_s):
        evoked = bursts(response, onsets_s, times_s).sum(axis=1, keepdims=True)
        return 100 + noise[: len(times_s)] + evoked * [0, 5]

    sizes = response_amplitudes([scanned(1, bold_of)], cmr.CmrSettings(lag_s=lag_s))
    # A response of five noise SDs adds under a hundredth to the variance.
    assert np.corrcoef(sizes.T)[0, 1] ** 2 > 0.99


def test_each_responses_own_size_comes_through_and_a_runs_gain_does_not():
    rng, planted = np.random.default_rng(0), []

    def bold_of(onsets_s, times_s):
        planted.append(rng.standard_normal(len(onsets_s)))
        signal = bursts(Response(), onsets_s, times_s) @ (2 + planted[-1])
        return (signal + 0.3 * rng.standard_normal(len(times_s)))[:, None]

    runs = [scanned(seed, bold_of) for seed in range(2)]
    sizes = response_amplitudes(runs, SETTINGS)
    sampled = response_amplitudes(runs, cmr.CmrSettings(lag_s=5))
    best, plain = (
        np.corrcoef(own[:, 0], np.concatenate(planted))[0, 1] for own in (sizes, sampled)
    )
    assert best > plain > 0.4
    louder = [runs[0], replace(runs[1], bold=700 + 30 * runs[1].bold)]
    np.testing.assert_allclose(response_amplitudes(louder, SETTINGS), sizes, atol=1e-8)


def test_z_and_p_are_those_of_the_subjects_partial_correlations():
    recalls, signal = driven_recalls(0, subjects=7, lists=12, nu_rs=0.3)
    weights, scores = weights_of(recalls), []
    for subject in range(7):
        own, rows = recalls.subject_index[recalls.list_index] == subject, []
        for index in np.flatnonzero(own & (recalls.output_index > 0)):
            count, row = recalls.output_index[index], np.zeros(len(own))
            row[index - count : index + 1] = [-1 / count] * count + [1]
            rows.append(row * np.sqrt(count / (count + 1)))
        past, later = np.array(rows), own & (recalls.output_index > 0)
        time = recalls.time_s[:, None] / 20
        drift = past @ np.column_stack([time, time**2, time**3, recalls.interval_s])
        design = np.hstack([drift, np.eye(16)[recalls.output_index[later]]])
        both = np.column_stack([past @ signal, weights[:, later].T])
        left = both - design @ np.linalg.lstsq(design, both)[0]
        spare = later.sum() - np.linalg.matrix_rank(design)
        scores.append(np.corrcoef(left.T)[0, 1:] * np.sqrt(spare))
    test = SubjectScores(weights, signal[:, None], recalls, 3, column=True)
    np.testing.assert_allclose(test.scores[:, :, 0].T, scores, rtol=1e-6)
    plain = stats.ttest_1samp(scores, 0)
    z = np.sign(plain.statistic) * stats.norm.isf(plain.pvalue / 2)
    np.testing.assert_allclose(test.observed()[:, 0], z, rtol=0.02)
    signs = 1 - 2 * np.array(list(np.ndindex((2,) * 7)))
    largest = np.abs(stats.ttest_1samp(signs[:, :, None] * scores, 0, axis=1).statistic).max(axis=1)
    expected = [np.mean(largest >= abs(t) - 1e-9) for t in plain.statistic]
    np.testing.assert_allclose(corrected_p(test, 199, np.random.default_rng(0)), expected)


def test_slopes_that_differ_in_sign_fool_lists_and_not_subjects():
    recalls, driver = driven_recalls(0, subjects=16, lists=15, nu_rs=1.2)
    signs = np.random.default_rng(1).choice([-1, 1], (16, 2000))
    signal = driver[:, None] * signs[recalls.subject_index[recalls.list_index]]
    rates = {}
    for unit in ("auto", "lists"):
        test = score_test(
            weights_of(recalls), signal, recalls, cmr.CmrSettings(inference=unit), True
        )
        rates[units_of(test)[0]] = np.mean(np.abs(test.observed()[1]) > 1.96)
    assert rates["subjects"] < 0.07 < 0.2 < rates["lists"]


def tiring(subjects):
    """Each subject's recall shortens over two sessions of eight lists."""
    late = np.tile(np.arange(16) % 8 / 7 + (np.arange(16) > 7), subjects)
    by_list = np.repeat(1 - late[:, None], 16, axis=1)
    made = cmr.generate_recalls(replace(BEHAVIOR, nu_rs=2), len(late), 16, 0, by_list)
    recalls = cmr.Recalls.from_matrix(made, 16, np.arange(len(late)) // 16)
    session = np.tile(np.repeat(["a", "b"], 8), subjects)
    return replace(recalls, session=session), late[recalls.list_index]


@pytest.mark.parametrize(("subjects", "column"), [(20, True), (20, False), (5, True)])
def test_a_trend_over_lists_and_a_step_between_sessions_are_no_link(subjects, column):
    recalls, late = tiring(subjects)
    signal = late[:, None] + np.random.default_rng(0).standard_normal((len(late), 200))
    weights = weights_of(recalls)
    assert stats.ttest_1samp(weights[1] @ signal, 0).statistic < -10
    z = score_test(weights, signal, recalls, SETTINGS, column).observed()
    assert np.abs(z.mean(axis=1)).max() < 0.3


def test_a_measure_of_the_transition_just_made_does_not_predict_the_next():
    z = []
    for seed in range(16):
        recalls, _ = driven_recalls(seed, subjects=30, lists=12)
        near = (np.abs(np.diff(recalls.serial_position, prepend=0)) == 1) * recalls.output_index > 0
        signal = near + np.random.default_rng([seed, 1]).standard_normal(len(near))
        z.append(
            score_test(weights_of(recalls), signal[:, None], recalls, SETTINGS, True).observed()
        )
    assert np.abs(np.mean(z, axis=0)).max() < 3 / np.sqrt(len(z))


def test_activity_that_lasts_until_the_search_is_given_up_is_no_link():
    rng, subjects = np.random.default_rng(0), {}
    design = Simulation(lists_per_run=10, nu_tr=0, nu_rs=0, nu_sd=0)
    for label in map(str, range(40)):
        made = simulate_recall(design, rng)
        times_s, onsets_s = design.frame_times_s(len(made.courses)), made.response_onsets_s
        last_s = np.array([own.max(initial=0) for own in onsets_s]) - made.starts_s
        lasts_s = np.clip(last_s + rng.uniform(3, 15, 10), 0, 75)
        searching = Response().to_events(made.starts_s, lasts_s, times_s).sum(axis=1)
        bold = searching[:, None] + rng.standard_normal((len(times_s), 50))
        run = recall_run(label, bold, times_s, made.responses, onsets_s, made.starts_s, 24)
        subjects[label] = cmr.sample_signal([run], block((5, 5, 2)), SETTINGS)
    pooled = cmr.pool_signals(subjects)
    test = score_test(weights_of(pooled.recalls), pooled.signal, pooled.recalls, SETTINGS, False)
    assert abs(test.observed()[1].mean()) < 1


def test_a_measure_with_one_value_a_list_is_still_tested():
    level = np.random.default_rng(0).standard_normal(240)
    by_list = np.repeat(level[:, None], 16, axis=1)
    made = cmr.generate_recalls(replace(BEHAVIOR, nu_rs=1), 240, 16, 1, by_list)
    recalls = cmr.Recalls.from_matrix(made, 16, np.arange(240) // 20)
    measure = cmr.scale_measure(recalls, level[recalls.list_index], SETTINGS)
    test = score_test(weights_of(recalls), measure.signal[:, None], measure.recalls, SETTINGS, True)
    assert units_of(test) == ("subjects", 12)
    assert test.observed()[1, 0] > 3


@pytest.mark.parametrize(("lists", "inference"), [(1, "auto"), (8, "subjects")])
def test_what_cannot_be_tested_has_no_p(lists, inference):
    recalls, signal = driven_recalls(0, subjects=20 if lists == 1 else 4, lists=lists)
    settings = SETTINGS.model_copy(update={"inference": inference})
    fitted = cmr.fit_behavior(recalls, settings, 0, signal, resample=False)
    link = cmr.link_measure(recalls, signal, fitted.fit, settings, 0).link
    assert link["p"].isna().all()
    assert link["p_shuffled"].isna().all() == (lists == 1)
    assert set(link["inference"]) == {"not tested"}
    mask = block((2, 1, 1))
    pooled = PooledSignal(recalls, np.c_[signal, -signal], mask, np.ones(2, int), ("a",), ("a",))
    found = cmr.judge_maps(
        pooled, cmr.fit_signals(pooled, fitted.baseline, settings, 0), settings, 0
    )
    assert found.clusters.empty
    assert found.thresholds["critical_size"].isna().all()
    assert not found.axis_effect_trends["significant"].any()


def test_axis_trends_are_the_subjects_own_slopes_and_keep_their_sign():
    y_mm, structure = np.tile(np.arange(-39.0, -3, 3), 2), np.repeat(["a", "flat"], 12)
    rising = (structure == "a") * (y_mm + 21) / 100
    effects = np.random.default_rng(0).normal(0, 0.05, (2, 15, 24))
    effects += np.array([[-rising], [rising]])
    found = axis_effects(y_mm, structure, effects, SETTINGS, np.random.default_rng(0))
    trends = found.trends.set_index(["structure", "effect"])
    binned = effects[0, :, :12].reshape(15, 6, 2).mean(axis=2)
    slopes = np.polyfit(y_mm[:12].reshape(6, 2).mean(axis=1), binned.T, 1)[0]
    assert trends.loc[("a", "tr"), "slope_per_mm"] == pytest.approx(slopes.mean())
    assert trends.loc[("a", "tr"), "t"] == pytest.approx(stats.ttest_1samp(slopes, 0).statistic)
    assert trends["significant"].tolist() == [True] * 3 + [False] * 3
    assert np.sign(trends.loc["a", "slope_per_mm"]).tolist() == [-1, 1, 1]
    assert found.labels.tolist() == np.arange(1, 13).repeat(2).tolist()


def test_errors_grow_when_subjects_differ_and_match_their_spread():
    xi_d = np.random.default_rng(0).uniform(1, 4.5, 24)
    rows = [
        cmr.generate_recalls(replace(KRAGEL_2015, xi_d=xi), 40, 12, seed)
        for seed, xi in enumerate(xi_d)
    ]
    recalls = cmr.Recalls.from_matrix(np.vstack(rows), 12, np.arange(24).repeat(40))
    strict, published = (
        cmr.fit_behavior(recalls, SETTINGS.model_copy(update={"variant": variant}), 0)
        .parameters.set_index("parameter")
        .loc["xi_d"]
        for variant in ("strict", "published")
    )
    left_out = [
        cmr.fit_behavior(recalls.of_lists(recalls.subject_index != i), SETTINGS, 0, resample=False)
        for i in range(24)
    ]
    jackknife = np.sqrt(23) * np.std([one.baseline.xi_d for one in left_out])
    assert strict["standard_error"] == pytest.approx(jackknife, rel=0.25)
    assert strict["standard_error"] > 1.5 * published["standard_error"]
    assert strict["ci_low"] < strict["estimate"] < strict["ci_high"]
    assert (strict["errors_over"], published["errors_over"]) == ("subjects", "events")


def test_a_strong_rs_effect_does_not_strand_the_search():
    values = np.random.default_rng(0).normal(size=(120, 24))
    made = cmr.generate_recalls(replace(KRAGEL_2015, nu_rs=1.2), 120, 24, 1, values)
    recalls = cmr.Recalls.from_matrix(made, 24, np.arange(120) // 6)
    with notes.recording(quiet=True):
        measure = cmr.scale_measure(recalls, values[made > 0], SETTINGS)
    fit = cmr.fit_behavior(measure.recalls, SETTINGS, 1, measure.signal, resample=False).fit
    baseline, tr, rs, joint = fit["neg_log_likelihood"]
    assert rs - joint < baseline - tr + 2


def test_simulated_times_are_like_real_ones(shared):
    from calibration.cmr_violations import real_lists

    rng = np.random.default_rng(0)
    lists = [one for own in real_lists(shared) for one in own if len(one[0]) > 1]
    real = [np.diff(times_s) for _, times_s in lists]
    made = [np.diff(response_times_s(said, rng)) for said, _ in lists]
    for pick in (np.concatenate, lambda pauses: [own[-1] for own in pauses]):
        medians = np.median(pick(real)), np.median(pick(made))
        assert 2 / 3 < medians[1] / medians[0] < 3 / 2
