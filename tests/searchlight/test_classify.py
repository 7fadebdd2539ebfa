"""Spheres and their classifiers, against plain loops and scikit-learn."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from mnemoflow.errors import InputError
from mnemoflow.searchlight import classify, find_spheres, train_spheres
from mnemoflow.searchlight.measures import Trials
from mnemoflow.searchlight.solver import sigmoid
from mnemoflow.searchlight.spheres import ABSENT, sphere_offsets
from mnemoflow.searchlight.subject import RecognitionScans, TrainingScans, search_subject

SHAPE = (5, 5, 5)
INSIDE = np.ones(SHAPE, dtype=bool)


def converged(c=1.0):
    return LogisticRegression(C=c, solver="newton-cholesky", tol=1e-10, max_iter=500)


def make_scans(labels, effect, sigma, seed=0):
    rng = np.random.default_rng(seed)
    pattern = rng.standard_normal(SHAPE)
    volumes = rng.standard_normal((len(labels), *SHAPE))
    volumes[labels] += effect * pattern
    scans = gaussian_filter(volumes, (0, sigma, sigma, sigma)).reshape(len(labels), -1)
    return (scans - scans.mean(axis=0)) / scans.std(axis=0)


def voxels_of(spheres, sphere):
    members = spheres.members[sphere]
    return members[members != ABSENT]


def test_a_sphere_of_radius_two_holds_33_voxels_and_shrinks_at_the_edge():
    sizes = find_spheres(INSIDE).sizes.reshape(SHAPE)
    assert (sizes[2, 2, 2], sizes[0, 0, 0]) == (33, 11)


def test_spheres_in_mm_follow_an_oblique_anisotropic_grid():
    inside = np.random.default_rng(0).random((6, 7, 5)) < 0.7
    turn = np.array([[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]])
    axes = (turn @ np.diag([-3, 3, 3.7])).astype(np.float32).astype(float)
    spheres, xyz = find_spheres(inside, 6, axes), np.argwhere(inside) @ axes.T
    for sphere, center in enumerate(xyz):
        within = np.flatnonzero(np.round(np.linalg.norm(xyz - center, axis=1), 3) <= 6)
        assert sorted(voxels_of(spheres, sphere)) == within.tolist()


@pytest.mark.parametrize("radius_mm", [8, 100])
def test_a_huge_sphere_is_refused(radius_mm):
    with pytest.raises(InputError, match="smaller radius"):
        sphere_offsets(radius_mm, np.eye(3))


def test_means_and_density_count_only_a_spheres_own_voxels():
    spheres = find_spheres(np.ones((7, 1, 1), dtype=bool), 1)
    means = spheres.means(np.arange(7, dtype=np.float32)[None])
    assert means[0] == pytest.approx([0.5, 1, 2, 3, 4, 5, 5.5])
    assert spheres.density(np.isin(np.arange(7), [0, 2])).tolist() == [1, 2, 1, 1, 0, 0, 0]


def test_the_fast_sigmoid_is_exact_to_single_precision():
    values = np.r_[np.linspace(-40, 40, 801), -1e30, 1e30].astype(np.float32)
    assert [sigmoid(value) for value in values] == pytest.approx(expit(values), abs=3e-7)


@pytest.mark.parametrize(
    ("effect", "sigma", "c", "share_positive", "n_scans"),
    [
        pytest.param(0, 0.4, 1, 0.5, 120, id="noise"),
        pytest.param(0.3, 2, 1, 0.5, 120, id="correlated"),
        pytest.param(5, 0.4, 1, 0.5, 120, id="separable"),
        pytest.param(1, 1, 1e4, 0.5, 120, id="hardly penalised"),
        pytest.param(0.5, 1, 1e-4, 0.4, 120, id="heavily penalised"),
        pytest.param(0.5, 0.4, 1, 0.2, 120, id="unbalanced"),
        pytest.param(0.5, 0.4, 1, 0.5, 20, id="fewer scans than voxels"),
    ],
)
def test_outputs_and_accuracy_match_converged_scikit_learn(
    effect, sigma, c, share_positive, n_scans
):
    labels = (np.arange(n_scans) * 0.618) % 1 < share_positive
    runs = np.array([7, 3, 5, 5])[np.arange(n_scans) * 4 // n_scans]
    scans, unseen = make_scans(labels, effect, sigma), make_scans(labels, 0, sigma, seed=1)
    spheres = find_spheres(INSIDE)
    fit = train_spheres(scans, labels, runs, spheres, c)
    outputs = fit.outputs(unseen)
    for sphere in (0, 31, 62, 99):
        own = voxels_of(spheres, sphere)
        expected = converged(c).fit(scans[:, own], labels).predict_proba(unseen[:, own])[:, 1]
        assert outputs[sphere] == pytest.approx(expected, abs=1e-3)
        guesses = cross_val_predict(
            converged(c), scans[:, own], labels, groups=runs, cv=LeaveOneGroupOut()
        )
        assert fit.accuracy[sphere] == pytest.approx(balanced_accuracy_score(labels, guesses))


def test_tiny_errors_keep_their_digits_in_every_separable_sphere():
    labels, runs = np.arange(120) % 2 == 0, np.arange(120) // 30
    scans, unseen = make_scans(labels, 1, 1), make_scans(labels, 0, 1, seed=1)
    spheres = find_spheres(INSIDE)
    outputs = train_spheres(scans, labels, runs, spheres, 1e4).outputs(unseen)
    for sphere, found in enumerate(outputs):
        own = voxels_of(spheres, sphere)
        expected = converged(1e4).fit(scans[:, own], labels).predict_proba(unseen[:, own])[:, 1]
        assert found == pytest.approx(expected, abs=1e-3)


def test_a_sphere_that_does_not_converge_is_fitted_again(monkeypatch):
    labels, runs = np.arange(60) % 2 == 0, np.arange(60) // 20
    scans, spheres = make_scans(labels, 0.5, 0.4), find_spheres(INSIDE)
    expected, solve = train_spheres(scans, labels, runs, spheres), classify.fit_spheres

    def failing(*arguments):
        weights, log_odds, done = solve(*arguments)
        weights[0], log_odds[0], done[0] = 0, 0, False
        return weights, log_odds, done

    monkeypatch.setattr(classify, "fit_spheres", failing)
    fit = train_spheres(scans, labels, runs, spheres)
    assert fit.weights == pytest.approx(expected.weights, abs=1e-3)
    assert fit.accuracy == pytest.approx(expected.accuracy)


def test_flat_voxels_and_unequal_classes_give_chance():
    labels, runs = np.arange(60) % 4 == 0, np.arange(60) // 20
    fit = train_spheres(np.zeros((60, 125)), labels, runs, find_spheres(INSIDE))
    assert (fit.accuracy == 0.5).all()
    assert fit.outputs(np.zeros((1, 125))) == pytest.approx(0.25, abs=1e-4)


def test_arrays_that_cannot_be_trained_on_are_refused():
    labels, runs, spheres = np.arange(60) % 2, np.arange(60) // 20, find_spheres(INSIDE)
    scans = np.zeros((60, 125))
    for arguments, message in [
        ((scans.T, labels, runs), "scans by voxels"),
        ((scans, labels + 1, runs), "True and False"),
        ((scans + np.nan, labels, runs), "finite"),
        ((scans, runs == 0, runs), "two runs"),
    ]:
        with pytest.raises(InputError, match=message):
            train_spheres(*arguments, spheres)


def test_a_subjects_measures_match_the_papers_recipe():
    labels, runs = np.arange(60) % 2 == 0, np.arange(60) // 20
    scans, test = make_scans(labels, 0.5, 1), make_scans(labels, 0, 1, seed=1)
    onsets = np.arange(4, 52, 4)
    lure, said_new = np.arange(12) % 2 == 0, np.arange(12) % 3 == 0
    windows, spheres = [(-2, -1), (1, 3)], find_spheres(INSIDE)
    maps = search_subject(
        TrainingScans(scans, labels, runs),
        RecognitionScans(test, Trials(onsets, lure, said_new), windows),
        spheres,
    )
    own = voxels_of(spheres, 7)
    for classifier, features in enumerate([lambda x: x, lambda x: x.mean(axis=1, keepdims=True)]):
        model = converged().fit(features(scans[:, own]), labels)
        output = model.predict_proba(features(test[:, own]))[:, 1]
        for window, (first, last) in enumerate(windows):
            around = np.array([output[scan + first : scan + last + 1].mean() for scan in onsets])
            d_rl = around[lure & said_new].mean() - around[lure & ~said_new].mean()
            d_studied = around[~lure & said_new].mean() - around[~lure & ~said_new].mean()
            obtained = maps.measures[classifier, :, window, 7]
            assert obtained == pytest.approx([d_rl, d_studied], abs=1e-4)
