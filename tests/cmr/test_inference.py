from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, ndimage, stats

from calibration.cmr import MASK, PLANTED, correct, paper_design, simulate_signal, trial
from mnemoflow import notes
from mnemoflow.cmr.axis import axis_tables, bin_edges
from mnemoflow.cmr.clusters import correct_maps, monte_carlo_clusters, permutation_clusters
from mnemoflow.cmr.evidence import aicc, akaike_weights, bootstrap_weights
from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.group import Findings
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.models import fit_models, likelihood_of, link_table
from mnemoflow.cmr.permutation import ScoreTest, shuffles, strata
from mnemoflow.cmr.recalls import first_recalls
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.signal import prepare_signal
from mnemoflow.cmr.voxels import VoxelFits
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.simulate.cmr.generate import BEHAVIOR
from mnemoflow.simulate.cmr.settings import Simulation
from mnemoflow.simulate.fmri.generate import block
from tests.cmr.data import driven_recalls

SETTINGS = CmrSettings(starts=3, permutations=199)


def score_test(recalls, signal):
    weights = likelihood_of(recalls, SETTINGS).score_weights(swap_rho(BEHAVIOR.to_array()))
    return ScoreTest(weights, signal, recalls, 3)


def test_shuffles_keep_subject_and_output_position_and_skip_missing_signal():
    recalls, _ = driven_recalls(0, subjects=3, lists=5)
    recalls = replace(recalls, has_signal=np.arange(len(recalls.time_s)) % 7 > 0)
    unmoved = np.arange(len(recalls.time_s))
    for order in shuffles(strata(recalls), 20, np.random.default_rng(0)):
        assert sorted(order) == unmoved.tolist()
        assert np.mean(order != unmoved) > 0.3
        assert (order == unmoved)[~recalls.has_signal].all()
        for kept in (recalls.output_index, recalls.subject[recalls.list_index]):
            assert (kept[order] == kept).all()


def test_a_permuted_score_is_the_observed_score_of_shuffled_data():
    recalls, signal = driven_recalls(0, subjects=4, lists=6)
    untimed = replace(recalls, time_s=recalls.time_s * np.nan)
    weights = likelihood_of(recalls, SETTINGS).score_weights(swap_rho(BEHAVIOR.to_array()))
    series = np.column_stack([signal + 5, np.exp(signal)])
    (z,) = ScoreTest(weights, series, untimed, 3).permuted(5, np.random.default_rng(0))
    for index, order in enumerate(shuffles(strata(recalls), 5, np.random.default_rng(0))):
        shuffled = ScoreTest(weights[:, order], series, untimed, 3)
        np.testing.assert_allclose(z[:, index], shuffled.observed())


def test_z_is_a_regression_score_with_errors_clustered_by_list():
    recalls, signal = driven_recalls(1, subjects=3, lists=8)
    weights = likelihood_of(recalls, SETTINGS).score_weights(swap_rho(BEHAVIOR.to_array()))
    subject, time = recalls.subject_index[recalls.list_index], recalls.time_s / 10
    drift = np.column_stack([time, time**2, time**3, recalls.interval_s])
    cells = np.eye(100 * 3)[100 * subject + recalls.output_index]
    design = np.hstack([cells, *(drift * (subject == own)[:, None] for own in range(3))])
    residual = np.eye(len(design)) - design @ np.linalg.pinv(design)
    sums = []
    for own in range(24):
        rows = recalls.list_index == own
        values, vectors = linalg.eigh(residual[np.ix_(rows, rows)])
        root = vectors @ np.diag([v**-0.5 if v > 1e-8 else 0 for v in values]) @ vectors.T
        sums.append((weights @ residual)[:, rows] @ root @ (residual @ signal)[rows])
    expected = weights @ residual @ signal / np.linalg.norm(sums, axis=0)
    z = score_test(recalls, signal[:, None]).observed()
    np.testing.assert_allclose(z[:, 0], expected, rtol=1e-6)


def test_noise_that_persists_through_a_list_does_not_widen_the_scores():
    squares = []
    for seed in range(10):
        recalls, _ = driven_recalls(seed, subjects=10, lists=12)
        noise = np.random.default_rng(seed).standard_normal((len(recalls.time_s), 1000))
        for row in np.flatnonzero(recalls.output_index):
            rho = np.exp(-recalls.interval_s[row] / 8)
            noise[row] = rho * noise[row - 1] + np.sqrt(1 - rho**2) * noise[row]
        squares.append(score_test(recalls, noise).observed() ** 2)
    # Four standard errors of a variance from 10,000 values.
    np.testing.assert_allclose(np.mean(squares, axis=(0, 2)), 1, atol=4 * np.sqrt(2 / 10_000))


@pytest.mark.parametrize(("lists", "message"), [(1, "nothing to permute"), (3, "Only 9 lists")])
def test_too_few_lists_are_pointed_out(lists, message):
    recalls, signal = driven_recalls(0, subjects=3, lists=lists)
    with notes.recording() as seen:
        z = score_test(recalls, signal[:, None]).observed()
    assert message in seen.warnings[0]
    assert np.isfinite(z).all()


@pytest.mark.parametrize(("voxel_p", "warns"), [(0.05, False), (0.001, True)])
def test_a_threshold_beyond_the_reach_of_few_lists_is_pointed_out(voxel_p, warns):
    recalls, _ = driven_recalls(0, subjects=1, lists=12)
    mask, rng = block((2, 2, 2)), np.random.default_rng(0)
    signal = rng.standard_normal((len(recalls.time_s), mask.n_voxels))
    fits = VoxelFits(np.tile(BEHAVIOR.to_array(), (8, 4, 1)), None, None, np.ones((8, 4), bool))
    settings = CmrSettings(voxel_p=voxel_p, permutations=100)
    with notes.recording() as seen:
        correct_maps(fits, signal, mask, recalls, likelihood_of(recalls, settings), settings, rng)
    assert any("can reach `voxel_p`" in warning for warning in seen.warnings) == warns


def test_drift_in_seconds_or_by_output_position_is_not_a_score():
    recalls, _ = driven_recalls(0, lists=60)
    noise = np.random.default_rng(1).standard_normal((len(recalls.time_s), 200))
    untimed = replace(recalls, time_s=recalls.time_s * np.nan)
    drifting = noise + recalls.time_s[:, None] / 20
    assert score_test(untimed, drifting).observed()[1].mean() < -4
    for raw in (drifting, noise + recalls.output_index[:, None]):
        signal, _ = prepare_signal(raw, recalls, "strict", 3)
        z = score_test(recalls, signal).observed()
        assert np.abs(z.mean(axis=1)).max() < 0.3
        assert z.std(axis=1).max() < 1.15


def test_cluster_mass_and_p_match_a_plain_computation():
    mask = block((5, 6, 3))
    recalls, driver = driven_recalls(2, nu_tr=0.3, nu_rs=1.0)
    loading = np.sign(mask.xyz_mm[:, 0]) * (mask.xyz_mm[:, 1] > 0)
    noise = np.random.default_rng(5).standard_normal((len(driver), mask.n_voxels))
    test = score_test(recalls, noise + np.outer(driver, loading))
    threshold = stats.chi2.isf(0.05, 1)

    def masses(z):
        excess, found = mask.unmask(z**2 - threshold), []
        for sign in (1, -1):
            labels, count = ndimage.label((excess > 0) & mask.unmask(sign * z > 0))
            found += [excess[labels == k].sum() for k in range(1, count + 1)]
        return sorted(found, reverse=True)

    tr, rs = np.hstack(list(test.permuted(199, np.random.default_rng(0))))
    null = [max([0, *masses(a), *masses(b)]) for a, b in zip(tr, rs, strict=True)]
    clusters = permutation_clusters(test, mask, SETTINGS, np.random.default_rng(0))
    for model, z in zip(("tr", "rs"), test.observed(), strict=True):
        np.testing.assert_allclose(clusters[model].size, masses(z))
    for found in clusters.values():
        expected = [(1 + np.sum(null >= mass)) / 200 for mass in found.size]
        np.testing.assert_allclose(found.p, expected)
        assert (found.significant == (found.size > found.critical_size)).all()
        assert found.significant.sum() == 2
        assert ((found.significant_labels > 0) == (loading != 0)).mean() > 0.95


def test_a_strong_effect_of_one_kind_does_not_make_a_chance_one_joint():
    mask, rng = block((4, 4, 4)), np.random.default_rng(0)
    z = np.array([np.where(np.arange(64) < 2, 2.2, 0), np.full(64, 9.0)])
    test = SimpleNamespace(
        observed=lambda: z, permuted=lambda count, _: [rng.standard_normal((2, count, 64))]
    )
    clusters = permutation_clusters(test, mask, SETTINGS, rng)
    assert clusters["rs"].significant.tolist() == [True]
    assert clusters["joint"].significant.tolist() == [False]


def test_published_tests_the_joint_model_only_where_both_others_hold():
    mask = block((4, 12, 4))
    y = mask.ijk[:, 1]
    deviance = 10.0 * np.array([y < 7, (y > 3) & (y < 11), y >= 0])
    rng, fwhm_mm = np.random.default_rng(0), np.full(3, 4.0)
    clusters = monte_carlo_clusters(deviance, mask, fwhm_mm, SETTINGS, rng)
    assert ((clusters["joint"].significant_labels > 0) == ((y > 3) & (y < 7))).all()
    nothing = monte_carlo_clusters(deviance * 0.38, mask, fwhm_mm, SETTINGS, rng)
    assert not any(found.labels.any() for found in nothing.values())


def test_drift_fools_the_published_test_but_not_the_strict_one():
    published = CmrSettings(variant="published", starts=2, permutations=199, generated_lists=100)
    drifting = np.array([[False] * 8] * 3 + [[True] * 8])
    pooled = simulate_signal(paper_design(0), block((2, 2, 2)), drifting, published, 0)
    assert correct(pooled, published, 0)[0].clusters["rs"].significant_labels.mean() > 0.5
    assert sum(trial(seed, 0, "strict") for seed in range(8)) <= 2


def test_strict_finds_each_region_under_its_own_model():
    pooled = simulate_signal(Simulation(subjects=20), MASK, PLANTED, SETTINGS, 0)
    clusters = correct(pooled, SETTINGS, 0)[0].clusters
    for model, region in (("tr", 0), ("rs", 1), ("joint", 2)):
        assert clusters[model].significant_labels[PLANTED[region]].all()
    assert not clusters["joint"].significant_labels[MASK.ijk[:, 1] > 6].any()


@pytest.mark.parametrize("variant", ["strict", "published"])
def test_a_column_that_drives_stopping_alone_is_no_joint_effect(variant):
    recalls, signal = driven_recalls(3, nu_rs=1.2)
    settings = CmrSettings(variant=variant, starts=3, permutations=999, cluster_p=0.002)
    fit, _ = fit_models(recalls, signal, settings, [0], "lists")
    table = link_table(recalls, signal, fit, settings, np.random.default_rng(0))
    assert table["significant"].tolist() == [False, True, False]
    assert table["p_shuffled"][1] == pytest.approx(0.001)


def test_akaike_weights_by_hand():
    assert aicc(100, 10, 111) == pytest.approx(222.2)
    assert np.isnan(aicc(100, 10, 11))
    expected = np.exp([0, -1 + 2, -1, -2 + 2])
    weights = akaike_weights(np.array([100.0, 98, 100, 98]), 10**9)
    np.testing.assert_allclose(weights, expected / expected.sum(), rtol=1e-6)


def fits_with_gains(gains, score=0.0):
    """Fits in which TR and RS gain (voxels, 2, subjects) on the baseline, and joint gains both."""
    nll = 50 - np.einsum("mk,vks->vms", [[0, 0], [1, 0], [0, 1], [1, 1]], gains)
    return VoxelFits(np.empty(0), nll, score + np.zeros(gains.shape), np.empty(0))


def test_one_subjects_effect_convinces_the_voxel_bootstrap_only():
    gains = np.zeros((40, 2, 10))
    gains[:, 0, 0] = np.random.default_rng(0).normal(8, 1, 40)
    for over_subjects in (False, True):
        rng = np.random.default_rng(0)
        weights = bootstrap_weights(
            fits_with_gains(gains), [np.arange(40)], 1000, over_subjects, 500, rng
        )
        assert (weights.test(weights.contrast(0, 1, 2))[2] > 0.05) == over_subjects


def test_a_nu_fitted_at_zero_stays_uncertain_across_subjects():
    gains = np.zeros((1, 2, 16))
    gains[:, 0] = 2
    fits = fits_with_gains(gains, score=np.tile([0.25, -0.25], 8))
    weights = bootstrap_weights(fits, [np.arange(1)], 1000, True, 2000, np.random.default_rng(0))
    # A refit gains half a χ² with one degree of freedom.
    expected = np.std(1 / (1 + np.exp(1 - stats.chi2.rvs(1, size=20_000, random_state=0) / 2)))
    assert weights.test(weights.contrast(0, 3))[1] == pytest.approx(expected, rel=0.15)


def test_subjects_without_signal_do_not_make_one_subject_a_sample():
    recalls, _ = driven_recalls(0, subjects=3, lists=4)
    fits = fits_with_gains(np.array([[[3.0, 0.01, 0.02], [0, 0, 0]]]))
    likelihood = likelihood_of(recalls, SETTINGS)
    for measured, has_p in ((1, False), (2, True)):
        some = replace(recalls, has_signal=recalls.subject_index[recalls.list_index] < measured)
        found = Findings({}, fits, None, None, None, some, likelihood, SETTINGS, 0)
        weights = found.bootstrap([np.arange(1)])
        assert np.isfinite(weights.test(weights.contrast(0, 1, 2))[2]) == has_p


def test_bins_are_centred_or_meet_the_boundary():
    y_mm = np.array([-40.0, -7])
    assert bin_edges(y_mm, 6, None, None).tolist() == list(np.arange(-41.5, -5, 6))
    assert bin_edges(y_mm, 6, 2, None).tolist() == [-29.5, -23.5, -17.5]
    assert bin_edges(y_mm, 6, 2, -22).tolist() == [-28, -22, -16]


def test_a_trend_is_found_only_in_the_structure_that_has_it():
    y_mm = np.tile(np.repeat(np.arange(-42.0, 0, 6), 5), 2)
    structure = np.repeat(["hippocampus", "flat"], 35)
    forward = np.where(structure == "flat", 0.5, (y_mm + 42) / 36)
    gains = np.stack([1 - forward, forward], axis=1)[:, :, None] * np.full(12, 0.25)
    fits = fits_with_gains(gains + np.random.default_rng(0).normal(0, 0.02, gains.shape))

    def bootstrap(groups):
        return bootstrap_weights(fits, groups, 1000, True, 300, np.random.default_rng(0))

    with notes.recording() as seen:
        tables = axis_tables(y_mm, structure, np.ones(70, dtype=bool), bootstrap, SETTINGS)
    trends = tables.trends.set_index(["structure", "model"])
    bins = tables.bins.query("structure == 'hippocampus' and model == 'rs'")
    assert len(bins) == 6
    slope = np.polyfit(bins["y_mm"], bins["weight"], 1)[0]
    assert trends.loc[("hippocampus", "rs"), "slope_per_mm"] == pytest.approx(slope)
    assert slope > 0 > trends.loc[("hippocampus", "tr"), "slope_per_mm"]
    assert trends.loc["hippocampus", "significant"][["tr", "rs"]].all()
    assert trends.loc["flat", "slope_per_mm"].abs().max() < slope / 20
    np.testing.assert_allclose(trends["p_corrected"], np.minimum(6 * trends["p"], 1))
    assert seen.exclusions[0].item == "5 informative voxels of hippocampus"


def test_a_signal_that_only_follows_list_length_is_not_a_score():
    # Whatever the model misses about a list length is shared by all lists of that length.
    lists = [
        RecallList(str(index % 4), "", length, row[row > 0], *np.zeros((2, np.count_nonzero(row))))
        for length, xi_d in ((12, 1.5), (24, 3.5))
        for index, row in enumerate(generate_recalls(replace(BEHAVIOR, xi_d=xi_d), 80, length, 0))
    ]
    recalls, _ = first_recalls(lists)
    is_long = recalls.length[recalls.list_index, None] == 24
    noise = np.random.default_rng(0).standard_normal((len(is_long), 200))
    z = score_test(recalls, noise + is_long).observed()
    assert np.abs(z.mean(axis=1)).max() < 0.3
