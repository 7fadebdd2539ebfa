"""Group tests, against twins that read like the paper and against SciPy."""

from itertools import product

import numpy as np
import pytest
from mnemoflow.searchlight.storage import TrialOutputs
from scipy import ndimage, stats
from statsmodels.stats.multitest import multipletests

from mnemoflow import notes
from mnemoflow.io.fmri.grid import Grid, Mask, transfer
from mnemoflow.searchlight import shuffles as shuffling
from mnemoflow.searchlight import summaries
from mnemoflow.searchlight.analysis import judge_accuracy
from mnemoflow.searchlight.cohort import HeldCohort
from mnemoflow.searchlight.data.work import load_group, save_outputs, save_subject
from mnemoflow.searchlight.group import (
    Clusters,
    beats_chance,
    find_clusters,
    flipped_clusters,
    published_clusters,
    strict_clusters,
    two_sided_clusters,
    typical_sd,
)
from mnemoflow.searchlight.measures import Trials, differences
from mnemoflow.searchlight.regions import compare_with_chance
from mnemoflow.searchlight.selectivity import pool_measures
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.searchlight.shuffles import draw_shuffles, shuffle_spheres
from mnemoflow.searchlight.spheres import find_spheres
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.stats.permutation import sign_flips

SHAPE = (12, 3, 2)
N_SPHERES = 72
GRAPH = VoxelGraph(np.ones(SHAPE, dtype=bool))
TRAIN = {"task": "a", "positive": {"kind": "x"}, "negative": {"kind": "y"}}


def largest_cluster(above):
    return np.bincount(ndimage.label(above.reshape(SHAPE))[0].ravel(), minlength=2)[1:].max()


def make_trials(rng, n=24):
    return Trials(np.arange(n), np.arange(n) % 2 == 0, rng.permutation(n) < n // 2)


def test_accuracy_is_tested_against_chance_on_one_side():
    accuracy = np.random.default_rng(0).normal(0.51, 0.05, (8, 500))
    expected = stats.ttest_1samp(accuracy, 0.5, alternative="greater").pvalue < 0.05
    assert (beats_chance(accuracy, 0.05) == expected).all()
    assert beats_chance(np.tile([1.0, 0.5, 0.0], (4, 1)), 0.05).tolist() == [True, False, False]
    assert not beats_chance(accuracy[:1], 0.05).any()


def test_flipped_clusters_match_t_tests_and_labelling_by_scipy():
    rng = np.random.default_rng(0)
    values, tested = rng.normal(0.5, 1, (6, N_SPHERES)), rng.random(N_SPHERES) < 0.8
    flips = sign_flips(6, 100, rng)
    labels, largest = flipped_clusters(values, tested, flips, GRAPH, 0.1)
    above = [
        tested & (stats.ttest_1samp(flip[:, None] * values, 0, alternative="greater").pvalue < 0.1)
        for flip in flips
    ]
    assert ((labels > 0) == above[0]).all()
    assert largest.tolist() == [largest_cluster(own) for own in above]


def planted_measures():
    """Four slabs of 12 spheres: listening, response bias, a studied effect alone, a reversal."""
    measures = np.random.default_rng(0).standard_normal((10, 2, 2, 3, N_SPHERES))
    for start, effects in zip((0, 18, 36, 54), [(6, 0), (6, 6), (0, -6), (-6, 0)], strict=True):
        measures[:, 0, :, 1, start : start + 12] += np.array(effects)[:, None]
    return measures


def test_strict_finds_only_a_region_where_d_rl_outweighs_d_studied():
    flips = sign_flips(10, 5000, np.random.default_rng(0))
    everywhere = np.ones((2, N_SPHERES), dtype=bool)
    clusters = strict_clusters(planted_measures(), everywhere, flips, GRAPH, 0.001)
    assert np.argwhere(clusters.p < 0.05).tolist() == [[0, 1, sphere] for sphere in range(12)]
    assert not strict_clusters(planted_measures(), ~everywhere, flips, GRAPH, 0.001).labels.any()


def clusters_of(values, p):
    """The clusters of `values` (subjects, maps, spheres), each as its map and its spheres."""
    above = stats.ttest_1samp(values, 0, alternative="greater").pvalue < p
    labels = [ndimage.label(own.reshape(SHAPE))[0].ravel() for own in above]
    return [(at, own == n) for at, own in enumerate(labels) for n in range(1, own.max() + 1)]


def test_both_stages_of_strict_match_plain_loops():
    rng = np.random.default_rng(1)
    measures = rng.standard_normal((7, 2, 2, 2, N_SPHERES))
    measures[:, 1, 0, :, :12] += 2
    measures[:, 0, 0, 0, 6:18] += 2.5
    measures[:, 0, :, 1, 30:42] += 3
    measures[:, 0, :, 1, 54:66] += [[3], [-1.5]]
    accuracy, flips = rng.uniform(0.4, 0.9, (7, 2, N_SPHERES)), sign_flips(7, 200, rng)
    spheres, everywhere = find_spheres(np.ones(SHAPE, dtype=bool), 1), np.ones((2, N_SPHERES), bool)
    precision = rng.uniform(0.5, 2, 7)
    around, weights = (accuracy, spheres, precision), precision.reshape(7, 1, 1, 1, 1)
    found = strict_clusters(measures, everywhere, flips, GRAPH, 0.02, 0.05, *around)

    pooled = pool_measures(pool_measures(measures, accuracy, spheres), accuracy, spheres)
    pooled = ndimage.convolve1d(weights * pooled, [0.5, 1, 0.5], axis=3, mode="constant")
    studied, net = stats.ttest_1samp(measures[:, :, 1], 0), measures.copy()
    net[:, :, 0] -= np.sign(studied.statistic) * (studied.pvalue < 0.05) * measures[:, :, 1]
    net[:, :, 1] *= studied.pvalue >= 0.05
    near = weights * pool_measures(net, accuracy, spheres)
    (x, y), (near_x, near_y) = (
        [own[:, :, measure].reshape(7, 4, -1) for measure in (0, 1)] for own in (measures, pooled)
    )
    flips = flips[..., None, None]
    largest = np.array(
        [max((own.sum() for _, own in clusters_of(f * x, 0.02)), default=0) for f in flips]
    )
    side = np.sign(near_y.mean(axis=0))
    excess = near_x - side * near_y
    share = stats.pearsonr(near_x, excess).statistic * near_x.std(axis=0) / excess.std(axis=0)
    share = share.clip(0, 1)

    def study(flip):
        """Each large cluster, with its site's score, and which clusters are in its site."""
        turned = near_x + share * (flip - 1) * excess
        contrasts = np.array([flip * excess, turned - flip * excess])
        large = clusters_of(x + share * (flip - 1) * (x - side * y), 0.02)
        large = [(at, own) for at, own in large if (largest >= own.sum()).mean() < 0.05]
        sums = np.array([contrasts[:, :, at, own].sum(axis=-1) for at, own in large])
        touch = np.array([[(a & b).any() for _, b in large] for _, a in large])
        for cluster, site in zip(large, np.linalg.matrix_power(touch, 9), strict=True):
            over, size = sums[site].sum(axis=0)
            penalty = np.clip(size.mean() / stats.sem(over) / 2, 0, 1.5)
            yield cluster, stats.ttest_1samp(over, 0).statistic - penalty, site

    best = np.array([max(site_t for _, site_t, _ in study(flip)) for flip in flips])
    observed = list(study(flips[0]))
    assert sorted(site.sum() for *_, site in observed) == [1, 1, 3, 3, 3]
    alone = np.zeros(len(observed))
    for one, ((at, own), *_) in enumerate(observed):
        d_rl, d_studied = near[:, at // 2, :, at % 2][..., own].mean(axis=-1).T
        own_t = stats.ttest_1samp([d_rl - d_studied, d_rl + d_studied], 0, axis=1).statistic.min()
        alone[one] = stats.t.sf(own_t, 6)
    for ((at, own), site_t, site), own_p in zip(observed, alone, strict=True):
        ranked = multipletests(alone[site], method="simes-hochberg")[1][alone[site] == own_p]
        p = max((best >= site_t).mean(), min(ranked.item(), own_p * max(site.sum() - 1, 1)))
        extent = (largest >= own.sum()).mean()
        assert found.p_selective.reshape(4, -1)[at, own] == pytest.approx(p, rel=1e-4)
        assert found.p.reshape(4, -1)[at, own] == pytest.approx(max(p, extent), rel=1e-4)
    assert np.isfinite(found.p_selective).sum() == sum(own.sum() for (_, own), *_ in observed)


def test_precision_is_one_over_the_variance_of_the_measures_difference():
    rng = np.random.default_rng(0)
    trials = Trials(np.arange(30), np.arange(30) < 12, np.arange(30) % 7 == 0)
    d_rl, d_studied = differences(rng.standard_normal((20_000, 1, 30), dtype=np.float32), trials)
    assert trials.precision == pytest.approx(1 / np.var(d_rl - d_studied), rel=0.05)
    assert Trials(trials.scan, trials.lure, trials.lure).precision == 0


def test_bias_in_one_window_does_not_ride_on_an_effect_in_the_next():
    measures = planted_measures()
    measures[:, 0, :, 0, :12] += 6
    flips = sign_flips(10, 5000, np.random.default_rng(0))
    around = np.ones((10, 2, N_SPHERES)), find_spheres(np.ones(SHAPE, dtype=bool), 1)
    clusters = strict_clusters(
        measures, np.ones((2, N_SPHERES), bool), flips, GRAPH, 0.001, 0.05, *around
    )
    assert (clusters.p_extent[0, :2, :12] < 0.05).all()
    assert (clusters.p[0, :2, 0] < 0.05).tolist() == [False, True]


def test_bias_is_not_cancelled_by_a_neighbour_that_responds_to_hits():
    measures = np.random.default_rng(0).standard_normal((10, 2, 2, 1, N_SPHERES))
    measures[:, 0, :, 0, :12] += 6
    measures[:, 0, 1, 0, 12:24] -= 12
    flips = sign_flips(10, 5000, np.random.default_rng(0))
    around = np.ones((10, 2, N_SPHERES)), find_spheres(np.ones(SHAPE, dtype=bool))
    everywhere = np.ones((2, N_SPHERES), dtype=bool)
    clusters = strict_clusters(measures, everywhere, flips, GRAPH, 0.001, 0.05, *around)
    assert (clusters.p_extent[0, 0, :12] < 0.05).all()
    assert not (clusters.p < 0.05).any()


def test_skewed_noise_is_not_taken_for_accuracy_in_regions():
    regions = {str(n): {"image": "a.nii"} for n in range(30)}
    settings, rng = (
        SearchlightSettings(train=TRAIN, regions=regions, sign_flips=200),
        np.random.default_rng(0),
    )
    false = np.zeros(2)
    for seed in range(100):
        accuracy = 0.5 + 0.04 * (6 - rng.gamma(6, size=(20, 2, 130)))
        named = accuracy[..., :30].swapaxes(1, 2)
        for at, least_sd in enumerate([typical_sd(accuracy[..., 30:]), np.zeros(2)]):
            table = compare_with_chance(named, np.ones((20, 30)), least_sd, settings, seed)
            false[at] += table.significant.any()
    assert false[0] <= stats.binom.isf(0.025, 100, 0.05) < false[1]


def test_pooling_follows_each_subjects_accuracy():
    measures = np.tile(np.float32([1, 2, 4]), (2, 1, 1, 1, 1))
    accuracy = np.float32([[[0.9, 0.5, 0.3]], [[0.7, 0.7, 0.7]]])
    pooled = pool_measures(measures, accuracy, find_spheres(np.ones((3, 1, 1), dtype=bool)))
    assert pooled[:, 0, 0, 0, 1] == pytest.approx([1, 7 / 3], abs=0.01)


@pytest.mark.parametrize(("subjects", "n_classes"), [(8, 2), (8, 3), (4, 2)])
def test_corrected_accuracy_keeps_a_planted_cluster_and_drops_the_noise(subjects, n_classes):
    mask = Mask(Grid(SHAPE, np.eye(4)), np.ones(SHAPE, dtype=bool))
    accuracy = np.random.default_rng(0).normal(1 / n_classes, 0.02, (subjects, 2, N_SPHERES))
    accuracy[:, 1, :12] += 0.2
    accuracy[:, 0, 30:42] -= 0.2
    accuracy[:, 0, 60:] = 1 / n_classes
    arrays = [{"accuracy": own} for own in accuracy.astype(np.float32)]
    group = HeldCohort(mask, list("abcdefgh"[:subjects]), [mask] * subjects, [], arrays)
    classes = {name: {"kind": name} for name in "xyz"[:n_classes]}
    found = judge_accuracy(group, SearchlightSettings(train={"task": "a", "classes": classes}))
    assert found.decodable.sum() > 12
    assert not found.decodable[0, 60:].any()
    if subjects == 4:
        assert "too few" in found.untested
        assert found.accuracy_clusters.empty
    else:
        assert np.argwhere(found.significant).tolist() == [[1, sphere] for sphere in range(12)]
        # Flipping everyone makes as large a cluster of the other classifier's low accuracy.
        assert found.accuracy_clusters.query("significant").p.tolist() == [2 / 256]


def test_control_clusters_have_either_sign():
    values = planted_measures()[:, 0, 0, 1]
    flips = sign_flips(10, 5000, np.random.default_rng(0))
    labels, p = two_sided_clusters(values, flips, GRAPH, 0.001)
    assert np.flatnonzero(p < 0.05).tolist() == [*range(12), *range(18, 30), *range(54, 66)]
    assert len(set(labels[p < 0.05])) == 3


def test_shuffles_move_responses_only_within_subject_and_condition():
    rng = np.random.default_rng(0)
    trials = [make_trials(rng) for _ in range(3)]
    trials[1].said_new[~trials[1].lure] = False
    shuffles = draw_shuffles(trials, 400, 100, seed=0)
    assert [list(columns) for columns in shuffles.columns] == [[0, 1, 2], [0, 2]]
    for weights in shuffles.weights:
        by_subject = weights.reshape(501, -1, 12)
        assert (np.sort(by_subject) == np.sort(by_subject[400])).all()
        assert len(np.unique(weights, axis=0)) > 490


def test_the_shuffle_test_matches_plain_loops_whatever_the_chunks(monkeypatch):
    rng = np.random.default_rng(0)
    trials = [make_trials(rng) for _ in range(3)]
    trials[1].said_new[~trials[1].lure] = False  # No misses: this subject leaves D_STUDIED.
    outputs = rng.random((3, 2, N_SPHERES, 2, 24), dtype=np.float32)
    for own, subject in zip(outputs, trials, strict=True):
        own[0, :12, 1, :] += subject.lure & subject.said_new
    decodable = rng.random((2, N_SPHERES)) < 0.9
    n_null, n_further, p = 200, 40, 0.05
    shuffles = draw_shuffles(trials, n_null, n_further, seed=0)

    def group_mean(measure, row):
        responses = (shuffles.weights[measure][row] > 0).reshape(-1, 12)
        by_subject = []
        for (subject, columns), new in zip(
            shuffles.columns[measure].items(), responses, strict=True
        ):
            own = outputs[subject][..., columns].astype(float)
            by_subject.append(own[..., new].mean(axis=-1) - own[..., ~new].mean(axis=-1))
        return np.mean(by_subject, axis=0)

    rows = range(n_null + 1 + n_further)
    d_rl, d_studied = (np.array([group_mean(measure, row) for row in rows]) for measure in (0, 1))
    expected = decodable[None, :, :, None]
    for values in (d_rl, np.abs(d_rl) - np.abs(d_studied)):
        reached = (values[:n_null, None] >= values[n_null:]).sum(axis=0)
        expected = expected & (values[n_null:] > 0) & ((1 + reached) / (1 + n_null) < p)
    observed = [differences(own[0], subject) for own, subject in zip(outputs, trials, strict=True)]
    assert pytest.approx(d_studied[n_null, 0], abs=1e-6) == np.nanmean(observed, axis=0)[1].T

    def read(subject, classifier, spheres):
        return outputs[subject, classifier, spheres]

    monkeypatch.setattr(shuffling, "BLOCK", 16)
    for n_chunks in (1, 3, 50):
        passes = np.concatenate(
            [shuffle_spheres(read, decodable, shuffles, p, i, n_chunks) for i in range(n_chunks)]
        )
        assert sorted(passes[:, [2, 0, 3, 1]].tolist()) == np.argwhere(expected).tolist()

    clusters = published_clusters(passes, (2, 2, N_SPHERES), n_further, GRAPH)
    for classifier, window in product(range(2), range(2)):
        sizes = np.array([largest_cluster(own[classifier, :, window]) for own in expected])
        if sizes[0]:
            least_p = (sizes >= sizes[0]).mean()
            assert np.nanmin(clusters.p[classifier, window]) == pytest.approx(least_p)
    assert np.nanmin(clusters.p[0, 1]) < 0.05


@pytest.mark.parametrize(
    ("subjects", "absent", "decodes", "warning"),
    [
        (1, 0, True, "two subjects or more"),
        (10, 0, False, "beats chance"),
        (10, 9, True, "both measures"),
        (10, 6, True, "4 subjects cannot give a p below 0.05"),
    ],
)
def test_too_little_data_is_said_and_finds_nothing(subjects, absent, decodes, warning):
    measures = planted_measures()[:subjects]
    measures[:absent, :, 1] = np.nan
    decodable, settings = np.full((2, N_SPHERES), decodes), SearchlightSettings(train=TRAIN)
    with notes.recording() as seen:
        clusters = find_clusters(measures, decodable, None, GRAPH, settings, 0)
    assert not (clusters.p < 0.05).any()
    assert warning in seen.warnings[0]


def test_the_cluster_table_gives_size_envelope_and_centre():
    affine = np.diag([2.0, 2, 2, 1])
    mask = Mask(Grid((9, 5, 5), affine), np.ones((9, 5, 5), dtype=bool))
    labels, p = np.zeros((2, 1, 9, 5, 5), dtype=np.int32), np.full((2, 1, 9, 5, 5), np.nan)
    labels[0, 0, 2, 2, 2], p[0, 0, 2, 2, 2] = 1, 0.3
    labels[1, 0, 4:6, 2, 2], p[1, 0, 4:6, 2, 2] = 1, 0.01
    found = Clusters(labels.reshape(2, 1, -1), p.reshape(2, 1, -1))
    clusters = Clusters(summaries.number_clusters(found), found.p)
    means = np.ones((2, 2, 1, mask.n_voxels))
    table = summaries.describe_clusters(
        clusters, means, find_spheres(mask.inside), mask, None, 0.05
    )
    columns = ["cluster", "classifier", "spheres", "envelope_voxels", "center_x_mm", "significant"]
    # Moving a sphere by one voxel uncovers its cross-section of 13.
    assert table[columns].to_numpy().tolist() == [
        [1, "avg", 2, 33 + 13, 9, True],
        [2, "mvpa", 1, 33, 4, False],
    ]


def test_a_subject_on_another_grid_is_resampled_for_maps_and_shuffles_alike(tmp_path):
    rng, shifted = np.random.default_rng(0), np.eye(4)
    shifted[:3, 3] = -0.3
    trials, paths = make_trials(rng), []
    for subject, affine in enumerate([np.eye(4), shifted, np.eye(4), np.eye(4)]):
        mask = Mask(Grid(SHAPE, affine), np.ones(SHAPE, dtype=bool))
        outputs = rng.random((2, N_SPHERES, 3, 24), dtype=np.float32)
        accuracy = np.full((2, N_SPHERES), np.nan if subject == 3 else 0.6)
        measures = np.array([differences(own, trials) for own in outputs])
        paths.append(tmp_path / f"{subject}.npz")
        save_subject(paths[-1], str(subject), mask, trials, accuracy=accuracy, measures=measures)
        save_outputs(paths[-1].with_suffix(".npy"), outputs)

    with notes.recording() as seen:
        group = load_group(paths)
    assert group.subjects == ["0", "1", "2"]
    assert "resampled" in seen.warnings[0]
    x_mm = transfer(group.masks[1].xyz_mm[:, 0], group.masks[1], group.mask)
    assert x_mm[:60] == pytest.approx(group.mask.xyz_mm[:60, 0], abs=1e-5)
    read, spheres = TrialOutputs(group, [p.with_suffix(".npy") for p in paths]), np.array([3, 40])
    for subject in (0, 1):
        expected = group.stack("measures")[subject, 1][..., spheres]
        assert differences(read(subject, 1, spheres), trials) == pytest.approx(expected, abs=1e-6)
