"""Order estimation, ICASSO and recovery of the simulated networks."""

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.decomposition._pca import _assess_dimension

from benchmarks import eica_icasso
from calibration.eica import FACTORS, SMALL, analyse
from mnemoflow import eica, notes
from mnemoflow.eica import reduce_responses, stable_ica
from mnemoflow.eica.contrast import Sample, apply_tanh
from mnemoflow.eica.data.work import load_ica_runs, save_ica_runs
from mnemoflow.eica.icasso import IcaRun, bootstrap_runs, cluster_runs
from mnemoflow.eica.order import count_independent_voxels
from mnemoflow.eica.output.claims import match_networks
from mnemoflow.eica.settings import EicaSettings, IcassoSettings
from mnemoflow.errors import InputError
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.fmri.generate import block, brain
from mnemoflow.stats.smoothness import smooth_noise


@pytest.mark.parametrize("planted", [1, 4, 11])
def test_order_and_scores_match_scikit_learn(planted):
    rng = np.random.default_rng(planted)
    data = rng.normal(size=(30, planted)) @ rng.normal(size=(planted, 5000)) / 4
    data += rng.normal(size=data.shape) + rng.normal(size=(30, 1))
    reduction = reduce_responses(data)
    peer = PCA("mle", svd_solver="full").fit(data.T)
    assert reduction.estimate == peer.n_components_ == planted
    expected = [_assess_dimension(reduction.eigenvalues, rank, 5000) for rank in range(1, 30)]
    np.testing.assert_allclose(reduction.log_evidence[:-1], expected)
    scores = peer.transform(data.T).T
    np.testing.assert_allclose(
        np.abs(reduction.scores), np.abs(scores) / scores.std(axis=1, keepdims=True), atol=1e-5
    )


@pytest.mark.parametrize(("fwhm_mm", "rows"), [(12, 400), (20, 400), (20, 40)])
def test_smooth_noise_inflates_the_order_unless_voxels_are_discounted(fwhm_mm, rows):
    mask = brain(Simulation())
    data = smooth_noise(mask, fwhm_mm, rows, np.random.default_rng(0))
    independent = count_independent_voxels(mask, np.full(3, fwhm_mm), rows)
    reduction = reduce_responses(data, independent_voxels=independent)
    assert reduction.estimate <= 2
    assert reduction.eigenvalues[0] == pytest.approx(
        (1 + (rows / independent) ** 0.5) ** 2, rel=0.15
    )
    with notes.recording() as seen:
        assert len(reduce_responses(data, max_order=9).scores) == 9
    assert "implausibly high" in seen.warnings[0]
    assert "cut to max_order (9)" in seen.warnings[1]


@pytest.mark.parametrize(("planted", "lowest", "highest"), [(0, 1, 2), (1, 1, 4), (8, 8, 16)])
def test_noise_with_networks_of_its_own_does_not_inflate_the_order(planted, lowest, highest):
    rng, mask = np.random.default_rng(planted), block((10, 10, 10))
    resting = rng.normal(size=(200, 1000)) / np.arange(1, 201)[:, None] ** 0.6
    sources = np.kron(np.eye(planted, 10), np.ones(100))
    times_s, settings, responses = 2.0 * np.arange(200), EicaSettings(), {}
    for subject in "abcdefghij":
        onsets_s = np.sort(rng.uniform(0, 370, 16))
        lags_s = times_s[:, None, None] - onsets_s[:, None] - 2.5 * np.arange(1, planted + 1)
        bold = 100 + rng.uniform(1, 5, planted) * np.exp(-(lags_s**2) / 6).sum(axis=1) @ sources
        bold += rng.normal(size=(200, 200)) @ resting + rng.normal(0, 0.5, bold.shape)
        run = eica.RunDesign("run", times_s, [onsets_s], *np.empty((2, 200, 0)))
        responses[subject] = eica.estimate_responses(subject, [run], [bold], mask, settings)
    assert np.std([x.null for x in responses.values()], dtype=float) == pytest.approx(1, abs=0.05)
    reduction = eica.reduce_subjects(eica.gather_subjects(responses), settings)
    assert np.nanargmax(reduction.log_evidence) > 30
    assert lowest <= reduction.estimate <= highest


def test_a_clear_dimension_is_kept_even_if_its_components_are_unstable():
    rng = np.random.default_rng(0)
    data, null = rng.normal(size=(2, 200, 3000))
    data += rng.normal(size=(200, 3)) @ rng.normal(size=(3, 3000))
    assert reduce_responses(data, null=null).estimate == 3


def test_the_noise_limit_is_the_largest_eigenvalue_of_what_is_left_of_the_null():
    data, null = np.random.default_rng(0).normal(size=(2, 12, 5000)) + 3
    reduction = reduce_responses(data, order=4, null=null[:6])
    for removed in range(4):
        design = np.c_[np.ones(5000), reduction.scores[:removed].T]
        left = null[:6].T - design @ np.linalg.lstsq(design, null[:6].T)[0]
        expected = np.linalg.eigvalsh(np.cov(left.T))[-1] * 12 / 6 * np.exp(4 / 6**0.5)
        assert reduction.noise_limit[removed] == pytest.approx(expected, rel=1e-5)


def test_unsmoothed_voxels_all_count():
    count = count_independent_voxels(block((20, 20, 1)), np.array([0, 0, np.nan]), 50)
    assert count == pytest.approx(400, rel=1e-4)


def test_an_order_above_the_rank_is_refused():
    with pytest.raises(InputError, match="span 4 dimensions, too few for 6"):
        reduce_responses(np.random.default_rng(0).normal(size=(20, 5)), order=6)


def test_each_run_matches_scikit_learn_on_the_same_sample_and_start():
    scores = eica_icasso.problem(order=5, voxels=8000)
    for number, ours in enumerate(bootstrap_runs(scores, range(3), 0, IcassoSettings())):
        peer = eica_icasso.peer_run(np.ascontiguousarray(scores.T), number)
        assert (ours.iterations, ours.converged) == (peer.iterations, True)
        np.testing.assert_allclose(ours.unmixing, peer.unmixing, atol=1e-4)


def test_sources_are_stable_and_gaussian_noise_is_not():
    rng = np.random.default_rng(1)
    sources = np.vstack([rng.laplace(size=(3, 4000)), rng.normal(size=(6, 4000))])
    scores = reduce_responses(rng.normal(size=(9, 9)) @ sources, order=9).scores
    components = stable_ica(scores, seed=0, settings=IcassoSettings(runs=15))
    numbers, r = match_networks(sources[:3], components.maps)
    assert sorted(numbers) == [1, 2, 3]
    assert np.abs(r).min() > 0.97
    assert components.stability[2] > 0.9 > 0.8 > components.stability[3]
    assert components.estimates[:3].tolist() == [15] * 3


def test_stability_and_centrotype_of_a_case_done_by_hand():
    angles = np.radians([[0, 90], [190, 100], [20, 110]])
    runs = [IcaRun(np.column_stack([np.cos(a), np.sin(a)]), 1, True) for a in angles]
    components = cluster_runs(np.eye(2), runs)
    cos, sin = np.cos(np.radians([10, 20])), np.sin(np.radians([10, 20]))
    expected = (2 * cos[0] + cos[1]) / 3 - (4 * sin[0] + 2 * sin[1]) / 9
    np.testing.assert_allclose(components.stability, expected)
    np.testing.assert_allclose(np.sort(np.abs(components.maps)), [[sin[0], cos[0]]] * 2, atol=1e-6)


def test_runs_do_not_depend_on_how_jobs_share_them(tmp_path):
    scores, settings = eica_icasso.problem(3, 1000), IcassoSettings(max_iterations=2)
    paths = [tmp_path / f"{job}.npz" for job in range(3)]
    for job, path in enumerate(paths):
        numbers = range(job, 7, 3)
        save_ica_runs(numbers, bootstrap_runs(scores, numbers, 5, settings), path)
    together = bootstrap_runs(scores, range(7), 5, settings)
    for shared, alone in zip(load_ica_runs(paths), together, strict=True):
        np.testing.assert_array_equal(shared.unmixing, alone.unmixing)
    assert not all(run.converged for run in together)


@pytest.mark.parametrize("layout", ["separate", "mixed"])
def test_pure_noise_has_an_order_near_zero_under_strict(layout):
    simulation = Simulation(subjects=6, voxel_mm=12, amplitude=0, layout=layout)
    assert analyse(simulation, EicaSettings(factors=FACTORS), seed=0).estimate <= 2


@pytest.mark.parametrize("effect", [0, 0.8])
def test_an_interaction_is_found_only_where_planted_when_conditions_share_runs(effect):
    settings = EicaSettings(factors=FACTORS)
    outcome = analyse(Simulation(**SMALL, layout="mixed", recency_effect=effect), settings, seed=0)
    numbers, r = match_networks(outcome.planted, outcome.networks.maps)
    assert r.min() > 0.8
    found = outcome.tests.query("significant and effect != 'time'")[["component", "effect"]]
    assert found.to_numpy().tolist() == ([[numbers[3], "recency:time"]] if effect else [])


@pytest.mark.parametrize(("order", "voxels"), [(1, 7), (2, 360), (13, 1000), (36, 2500)])
def test_the_compiled_pass_over_a_sample_is_numpys(order, voxels):
    rng = np.random.default_rng(order)
    by_voxel, drawn = rng.normal(1, 1, (voxels, order)), rng.integers(voxels, size=voxels)
    sample, weights = (
        by_voxel[drawn] - by_voxel[drawn].mean(axis=0),
        rng.normal(size=(order, order)),
    )
    moment, squares = Sample(by_voxel, np.bincount(drawn)).moments(weights)
    np.testing.assert_allclose(moment, np.tanh(weights @ sample.T) @ sample, atol=1e-6 * voxels)
    np.testing.assert_allclose(squares, np.sum(np.tanh(weights @ sample.T) ** 2, axis=1), rtol=1e-5)


def test_the_compiled_tanh_is_numpys():
    values = np.r_[np.linspace(-20, 20, 40_001), -1e30, 1e30].astype(np.float32)
    expected = np.tanh(values.astype(float))
    apply_tanh(values)
    np.testing.assert_allclose(values, expected, rtol=1e-6)
