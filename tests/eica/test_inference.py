"""Time courses, their tests and shapes, covariates and dual regression."""

import numpy as np
import pytest
from scipy import stats

from mnemoflow import notes
from mnemoflow.eica import inference
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.covariates import correlation_table, score_table
from mnemoflow.eica.dual_regression import cluster_size_p, composite, subject_maps, threshold_group
from mnemoflow.eica.output.plots_networks import View
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.eica.time_courses import (
    bootstrap_shape,
    integral,
    measure_shape,
    regress_on_maps,
    rising_signs,
)
from mnemoflow.simulate.fmri.generate import block, sphere
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.stats.smoothness import smooth_noise

BASIS = Basis("fourier", -6, 27, 11)
FACTORS = {"a": {"a1": {}, "a2": {}}, "b": {"b1": {}, "b2": {}, "b3": {}}}


def bump(peak_s, fwhm_s=8.0):
    return 0.5 ** ((2 * (BASIS.times_s - peak_s) / fwhm_s) ** 2)


def standard(maps):
    return stats.zscore(maps, axis=1)


def test_time_courses_are_least_squares_with_an_intercept():
    rng = np.random.default_rng(0)
    maps, responses = standard(rng.normal(size=(3, 200))), 5 + rng.normal(size=(2, 4, 11, 200))
    design = np.column_stack([maps.T, np.ones(200)])
    expected = np.linalg.lstsq(design, responses.reshape(-1, 200).T)[0][:3].reshape(3, 2, 4, 11)
    np.testing.assert_allclose(regress_on_maps(responses, maps), expected, atol=1e-12)


def test_nearly_identical_maps_do_not_disturb_a_distinct_one():
    distinct, twin, stray = standard(np.random.default_rng(1).normal(size=(3, 5000)))
    maps = standard([distinct + 0.03 * stray, twin, twin + 0.01 * stray])
    assert abs(regress_on_maps([stray[None, None]], maps)).max() < 0.1


def test_the_first_response_sets_the_sign_even_if_a_later_one_is_larger():
    curves = np.array([bump(6), -bump(6), 3 - bump(6), 1.4 * bump(18) - bump(6)])
    assert rising_signs(curves[:, None, None], BASIS.times_s).tolist() == [1, -1, -1, -1]


def test_latency_width_and_integral_are_read_between_time_points():
    shape = measure_shape(np.array([2 + bump(10.4), bump(24), np.zeros(11)]), BASIS)
    np.testing.assert_allclose(shape.latency_s, [10.4, 23.9, np.nan], atol=0.8)
    assert shape.latency_s[0] == pytest.approx(10.4, abs=0.15)
    np.testing.assert_allclose(shape.width_s, [8, np.nan, np.nan], atol=0.2)
    sd = 8 / np.sqrt(8 * np.log(2))
    area = np.diff(stats.norm.cdf([3, 15], 10, sd))[0] * sd * np.sqrt(2 * np.pi)
    assert integral(bump(10), BASIS, (3, 15)) == pytest.approx(area, rel=0.005)


def test_bootstrap_intervals_cover_the_true_shape():
    rng, covered = np.random.default_rng(2), []
    for _ in range(100):
        limits = bootstrap_shape(bump(10) + rng.normal(0, 0.4, (20, 11)), BASIS, 300, rng)
        covered.append([np.prod(limits.latency_s - 10) <= 0, np.prod(limits.width_s - 8) <= 0])
        assert np.ptp(limits.latency_s) < 6
    assert np.mean(covered, axis=0).min() > 0.85


@pytest.mark.parametrize(("subjects", "given"), [(2, False), (5, False), (6, True)])
def test_too_few_subjects_get_a_latency_but_no_interval(subjects, given):
    curves = bump(10) + np.random.default_rng(2).normal(0, 0.05, (1, subjects, 2, 11))
    with notes.recording() as seen:
        row = inference.shape_table(curves, BASIS, 100, 0).iloc[0]
    assert row["latency_s"] == pytest.approx(10, abs=1)
    assert row.filter(regex="low|high").notna().tolist() == [given] * 4
    assert bool(seen.warnings) != given


@pytest.mark.parametrize(
    ("factors", "stability", "reason"),
    [({}, 1, "no factors"), (FACTORS, 0.5, "stable enough"), (FACTORS, 1, "No interaction")],
)
def test_an_empty_figure_does_not_call_an_untested_interaction_absent(factors, stability, reason):
    noise = np.random.default_rng(3).normal(size=(1, 4, 6 if factors else 1, 11))
    tests = inference.anova_table(noise, np.array([stability]), EicaSettings(factors=factors))
    assert reason in View({}, {}, tests, None, None, None, None).why_empty(interactions=True)


@pytest.fixture(scope="module")
def courses():
    """Noise, a component that responds to level b2 alone, and an unstable copy of that."""
    values = np.random.default_rng(3).normal(0, 0.2, (3, 12, 2, 3, 11))
    values[1:, :, :, 1] += bump(9, 4)
    return values.reshape(3, 12, 6, 11)


@pytest.mark.parametrize(("variant", "found"), [("strict", [2]), ("published", [2, 3])])
def test_unstable_components_go_untested_under_strict_but_stay_in_the_family(
    courses, variant, found
):
    settings = EicaSettings(factors=FACTORS, variant=variant)
    with notes.recording() as seen:
        tests = inference.anova_table(courses, np.array([0.9, 0.8, 0.79]), settings)
    assert tests["effect"].tolist() == ["time", "a:time", "b:time", "a:b:time"] * 3
    assert inference.significant_components(tests) == found
    assert set(tests.query("significant")["effect"]) == {"time", "b:time"}
    np.testing.assert_allclose(tests["p_bonferroni"], np.minimum(12 * tests["p"], 1))
    assert [x.item for x in seen.exclusions] == (["3"] if variant == "strict" else [])


def test_follow_ups_and_curves_place_the_difference(courses):
    settings = EicaSettings(factors=FACTORS)
    tests = inference.anova_table(courses, np.array([1, 1, 0]), settings)
    pairs = inference.follow_up_table(courses, BASIS.times_s, tests, settings)
    assert pairs["effect"].value_counts().to_dict() == {"time": 55, "b:time": 33}
    at_peak = pairs.query("effect == 'b:time' and first_time_s == 9")
    assert at_peak["significant"].tolist() == [True, False, True]
    np.testing.assert_allclose(at_peak["difference"], [-1, 0, 1], atol=0.15)
    assert not pairs.query("effect == 'b:time' and abs(first_time_s - 9) > 3")["significant"].any()

    curves = inference.curve_table(courses, BASIS.times_s, settings.factors)
    row = curves.query("component == 2 and levels == 'a2/b2' and time_s == 9").iloc[0]
    cell = courses[1, :, 4, 5]
    assert (row["mean"], row["sem"]) == pytest.approx((cell.mean(), stats.sem(cell)))


def test_correlations_match_scipy_and_list_a_missing_value(courses):
    subjects = [f"{number:02}" for number in range(12)]
    values = np.append(np.random.default_rng(4).normal(size=11), np.nan)
    with notes.recording() as seen:
        covariates = {"score": values, "same": np.ones(12)}
        scores = score_table(courses, subjects, [2, 3], covariates, EicaSettings())
        table = correlation_table(scores, 0.05)
    assert [(x.level, x.item) for x in seen.exclusions] == [("subject", "11")]
    assert "'same' was not tested" in seen.warnings[0]
    peer = stats.pearsonr(values[:11], integral(courses[1, :11].mean(axis=1), BASIS, (3, 15)))
    expected = [
        11,
        peer.statistic,
        peer.pvalue,
        *peer.confidence_interval(),
        min(4 * peer.pvalue, 1),
    ]
    names = ["subjects", "r", "p", "ci_low", "ci_high", "p_bonferroni"]
    assert table.loc[0, names].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("components", [3, 30])
def test_dual_regression_finds_a_subjects_own_map_with_few_or_many_components(components):
    rng = np.random.default_rng(5)
    group = np.kron(np.eye(components, 60), np.ones(10))
    own = group.copy()
    own[0, 10 * components : 10 * components + 5] = 1
    design = rng.normal(size=(components, 2, 11))
    responses = np.tensordot(design, own, (0, 0))
    with notes.recording() as seen:
        found = subject_maps(responses, design, group - group.mean(axis=1, keepdims=True), [0])
    np.testing.assert_allclose(found[0], own[0], atol=1e-4)
    assert bool(seen.warnings) == (components > 22)


def test_thresholding_keeps_planted_clusters_of_both_signs_and_no_others():
    mask = block((24, 24, 24))
    maps = smooth_noise(mask, 8, 12, np.random.default_rng(6))
    assert not threshold_group(maps, mask, 0.001, 0.001).labels.any()
    up, down = sphere(mask, (15, 0, 0), 10), sphere(mask, (-15, 0, 0), 13)
    result = threshold_group(maps + 3 * up - 3 * down, mask, 0.001, 0.001)
    assert len(result.p) == 2
    assert np.mean(result.labels[down] == 1) > 0.95
    assert np.mean(result.thresholded[up] > 0) > 0.95
    assert composite([np.array([1, -5, 0]), np.array([-2, 4, 0])]).tolist() == [-2, -5, 0]


@pytest.mark.parametrize("shape", [(30, 30, 30), (160, 160, 1)])
def test_cluster_p_values_are_near_those_of_simulated_t_fields(shape):
    mask, rng, height = block(shape, 1), np.random.default_rng(7), stats.t.isf(0.001, 11)
    fields = (stats.ttest_1samp(smooth_noise(mask, 6, 12, rng), 0).statistic for _ in range(60))
    above = np.array([sign * t > height for t in fields for sign in (1, -1)])
    sizes = VoxelGraph(mask.inside, 18).sizes(above)
    p = cluster_size_p(sizes, height, 11, np.where(np.array(shape) > 1, 6, np.nan))
    assert 0.02 < np.mean(p < 0.05) < 0.1
