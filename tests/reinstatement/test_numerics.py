"""Each numerical step beside a plain twin or a library."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.decomposition import PCA

from mnemoflow.reinstatement import slopes
from mnemoflow.reinstatement.behavior import Sequences, score_subjects
from mnemoflow.reinstatement.confounds import shuffled_across_lists
from mnemoflow.reinstatement.features import autocorrelated, principal_components
from mnemoflow.reinstatement.networks import simulate_network
from mnemoflow.reinstatement.session import Trials
from mnemoflow.reinstatement.similarity import (
    lag_profile,
    recall_similarity,
    similarity_by_distance,
)
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.task import simulate_lists


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def trials_of(lengths, lists=(), positions=()):
    n = len(lists)
    arrays = map(np.array, (lengths, lists, positions))
    return Trials(np.arange(len(lengths)).astype(str), *arrays, np.ones(n), np.ones(n) > 0)


def cosine(a, b):
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


@pytest.mark.parametrize("n_dimensions", [20, 200])
def test_components_are_scikit_learns_with_kaisers_criterion(rng, n_dimensions):
    power = rng.standard_normal((130, 4)) @ rng.standard_normal((4, n_dimensions))
    power += 2 * rng.standard_normal(power.shape)
    z = stats.zscore(power)
    reference = PCA().fit(z[:100])
    expected = reference.transform(z)[:, reference.explained_variance_ > 1]
    ours = principal_components(power[:100], power[100:], 1.0).project(power)
    assert_allclose(ours * np.sign(ours[0] * expected[0]), expected, atol=1e-9)


def test_feature_selection_reads_like_the_paper(rng):
    lengths = [15, 12, 15, 20, 15]
    noise = rng.standard_normal((sum(lengths) + 1, 60))
    scores = noise[1:] + np.linspace(-0.5, 1, 60) * noise[:-1]
    expected = []
    for feature in scores.T:
        lists = np.split(feature, np.cumsum(lengths)[:-1])
        r, p = np.transpose([tuple(stats.pearsonr(x[:-1], x[1:])) for x in lists])
        combined = stats.norm.cdf(stats.norm.ppf(p).sum())
        expected.append(np.tanh(np.arctanh(r).sum()) > 0 and combined < 0.1)
    assert 10 < sum(expected) < 50
    assert_array_equal(autocorrelated(trials_of(lengths).by_list(scores), 0.1, False), expected)


def test_strict_selection_standardises_each_list_over_all_orders_of_its_words(rng):
    lists = rng.exponential(size=(3, 7, 1))
    lists[1, 5:] = lists[2, 2] = np.nan
    deviates = []
    for one in lists[:, :, 0]:
        present, sums = ~np.isnan(one), []
        for order in itertools.permutations(one[present] - np.nanmean(one)):
            x = np.zeros(7)
            x[present] = order
            sums.append(x[1:] @ x[:-1])
        deviates.append(stats.zscore(sums)[0])
    p = stats.norm.sf(np.sum(deviates) / np.sqrt(3))
    assert autocorrelated(lists, p + 1e-9, True) and not autocorrelated(lists, p - 1e-9, True)


@pytest.mark.parametrize("shape", [(25, 12), (8, 12), (16, 6)])
@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_the_strict_selections_p_is_uniform_on_noise(rng, shape, noise):
    lists = getattr(rng, noise)(size=(*shape, 4000)) + rng.normal(0, 5, (shape[0], 1, 1))
    for level in (0.01, 0.1, 0.5, 0.9):
        kept = int(autocorrelated(lists, level, strict=True).sum())
        assert stats.binomtest(kept, 4000, level).pvalue > 0.001


def test_similarity_by_lag_and_by_distance_match_plain_loops(rng):
    trials = trials_of([6, 4], lists=[0, 0, 1], positions=[1, 5, 4])
    study, recall = rng.standard_normal((10, 3)), rng.standard_normal((3, 1, 3))
    lists = study[:6], study[6:]
    by_lag = {lag: [] for lag in range(-3, 4)}
    for vector, index, position in zip(recall[:, 0], [0, 0, 1], [1, 5, 4], strict=True):
        for studied, word in enumerate(lists[index], start=1):
            by_lag.get(studied - position, []).append(cosine(vector, word))
    profile = lag_profile(
        recall_similarity(trials.by_list(study)[[0, 0, 1]], recall), trials.recall_position, 3
    )
    assert_allclose(profile[:, 0], [np.mean(values) for values in by_lag.values()])

    two_apart = [np.mean([cosine(x[k], x[k + 2]) for k in range(len(x) - 2)]) for x in lists]
    assert_allclose(similarity_by_distance(trials.by_list(study))[:, 1], two_apart)


def test_the_shuffled_profile_is_the_mean_over_every_shuffle_across_lists(rng):
    lists, positions = np.array([0, 0, 1, 1, 2, 2]), np.array([3, 4, 5, 3, 4, 5])
    similarity = rng.random((6, 7, 1))
    profiles = [
        lag_profile(similarity, positions[list(order)], 2)
        for order in itertools.permutations(range(6))
        if (lists[list(order)] != lists).all()
    ]
    ours = lag_profile(shuffled_across_lists(similarity, lists), positions, 2)
    assert_allclose(ours, np.mean(profiles, axis=0))


def test_regressions_and_the_published_test_match_scipy(rng):
    lags = np.arange(-5, 6)
    profile = rng.normal(-0.03 * abs(lags), 0.05, (9, 11))
    profile[0, 0] = np.nan

    def t_values(chosen):
        rows = [(abs(lags[use]), row[use]) for row in profile if any(use := chosen & (row == row))]
        return np.array(
            [fit.slope / fit.stderr for fit in itertools.starmap(stats.linregress, rows)]
        )

    verdicts = slopes.judge(profile[:, None, :, None], False, 6, 100, rng)
    tests = [stats.ttest_1samp(t_values(side), 0) for side in (lags < 0, lags > 0)]
    assert_allclose(verdicts.falls.t[0, 0], [test.statistic for test in tests])
    assert_allclose(verdicts.p[0, 0], max(test.pvalue for test in tests))
    assert_allclose(slopes.absolute_lag_slope(profile).t, t_values(lags != 0))
    paired = stats.ttest_rel(profile[:, 5], np.nanmean(profile[:, lags != 0], axis=1))
    assert_allclose(slopes.mean_test(slopes.lag_zero_advantage(profile), 6).p, paired.pvalue)


@pytest.mark.parametrize("strict", [False, True])
def test_a_fall_in_one_direction_or_a_rise_in_both_is_not_reinstatement(rng, strict):
    lags = np.arange(-5, 6)
    shapes = np.array([-abs(lags), -lags, lags, abs(lags)])
    profile = rng.normal(shapes, 0.1, (12, 4, 11))[..., None]
    found = slopes.judge(profile, strict, 6, 5000, rng).p[:, 0] < 0.05
    assert found.tolist() == [True, False, False, False]


def test_corrected_p_matches_an_enumeration_with_unequal_regions(rng):
    values = rng.normal(-0.8, 1, (7, 4))
    values[:2, 2], values[:5, 3] = np.nan, np.nan

    def deviates(data):
        columns = [column[~np.isnan(column)] for column in data.T[:3]]
        return stats.norm.isf([stats.ttest_1samp(c, 0, alternative="less").pvalue for c in columns])

    flips = itertools.product([1, -1], repeat=7)
    maxima = np.array([deviates(values * np.c_[list(signs)]).max() for signs in flips])
    expected = [*(np.mean(maxima >= z - 1e-9) for z in deviates(values)), np.nan]
    assert_allclose(slopes.corrected_p_of_falls(values, 3, 1000, rng), expected)


def test_primacy_and_recency_by_eye():
    recalls = np.array([[1, 2, 4, 12, -1, 1], [1, 5, 6, 0, 0, 0]])
    sequences = Sequences(np.array(["a", "a"]), np.array([12, 12]), recalls)
    (row,) = score_subjects(sequences, 3, 6).itertuples()
    assert (row.recall_probability, row.primacy, row.recency) == pytest.approx((7 / 24, 1, 1 / 6))


@pytest.mark.parametrize("model", ["content", "context"])
def test_networks_follow_the_papers_equation(rng, model):
    beta, neurons, recalled = 0.7, np.eye(8), [3, 5, 1]

    def update(f, w):
        rho = np.sqrt(1 + beta**2 * ((f @ w) ** 2 - 1)) - beta * (f @ w)
        return rho * f + beta * w

    states = list(itertools.accumulate(neurons, update))
    f, by_lag = states[-1], {lag: [] for lag in range(-2, 3)}
    for j in recalled:
        f = update(f, states[j] if model == "context" else neurons[j])
        for i in range(1, 6):
            by_lag.get(i - j, []).append(cosine(f[1:], states[i][1:]))
    ours = simulate_network(model, np.array([[*recalled, 0]]), np.array([5]), [beta], 2, 2, rng)
    assert_allclose(ours[:, 0], [np.mean(values) for values in by_lag.values()])


def test_the_three_networks_give_the_papers_three_profiles(rng):
    lists = [one for _ in range(40) for one in simulate_lists(Simulation(), 0.3, rng)]
    sequences = Sequences.of([("a", one) for one in lists])
    noise, content, context = (
        simulate_network(model, sequences.recalls, sequences.lengths, [0.3, 0.7, 1], 5, 5, rng)
        for model in ("noise", "content", "context")
    )

    def falls(profile):
        return -slopes.lag_slopes(profile).slope

    backward, forward = falls(noise)[0]
    assert backward > 0.005 > -0.005 > forward and np.ptp(noise[:, 1]) < 0.06
    backward, forward = falls(content)[1]
    assert abs(backward) < 0.015 and forward > 0.06
    backward, forward = falls(context)[1]
    assert backward > 0.06 and forward == pytest.approx(backward, rel=0.25)
    for profile in (content, context):
        assert_allclose(profile[:, 2], np.arange(-5, 6) == 0, atol=1e-6)
