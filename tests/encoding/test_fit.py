"""Encoding models against scikit-learn, fitted voxel by voxel on the raw rows."""

import numpy as np
import pytest
from scipy.stats import rankdata
from sklearn.linear_model import lasso_path

from calibration.encoding import subject_reactivation
from mnemoflow.encoding import fit, reactivation
from mnemoflow.encoding.fit import Block, Layer, Solver, Split, Training, predict_images
from mnemoflow.encoding.lasso import top_features
from mnemoflow.encoding.settings import FitSettings
from mnemoflow.stats.nuisance import zscore

SETTINGS = FitSettings(features_per_voxel=12)
SHARES = np.geomspace(1, 1e-4, 5)


class Study:
    """Unequal repeats and folds, correlated features, and voxels from silent to well tuned."""

    def __init__(self, n_scans, n_images=47, n_voxels=6):
        rng = np.random.default_rng(0)
        features = rng.normal(size=(n_images + n_scans, 60)) + rng.normal(
            size=(n_images + n_scans, 1)
        )
        self.images, self.scans = features[:n_images], features[n_images:] + 0.3
        self.repeats = rng.integers(1, 5, n_images)
        self.folds = fit.assign_folds(n_images, 3, rng)
        shown = np.repeat(np.arange(n_images), self.repeats)
        self.x = np.vstack([self.images[shown], self.scans])
        self.y = rng.normal(self.x[:, :n_voxels] * np.linspace(0, 1, n_voxels) + 0.5)
        self.row_folds = np.append(self.folds[shown], np.full(n_scans, -1))
        means = np.array([self.y[: len(shown)][shown == i].mean(axis=0) for i in range(n_images)])
        self.training = Training(means, self.repeats, self.y[len(shown) :])

    def select(self, rows, voxel, count=SETTINGS.features_per_voxel):
        r = np.corrcoef(self.y[rows, voxel], self.x[rows].T)[0, 1:]
        return np.sort([j for j in np.argsort(-r)[:count] if r[j] > 0]).astype(int)

    def path(self, rows, voxel, columns):
        """Weights (penalties, columns), and intercepts (penalties,)."""
        x, y = self.x[rows][:, columns], self.y[rows, voxel]
        largest = ((y - y.mean()) @ x).max(initial=0) / len(y)
        if largest <= 0:
            return np.zeros((5, len(columns))), np.full(5, y.mean())
        options = {"alphas": SHARES * largest, "positive": True, "tol": 1e-12, "max_iter": 10**6}
        weights = lasso_path(x - x.mean(axis=0), y - y.mean(), **options)[1].T
        return weights, y.mean() - weights @ x.mean(axis=0)

    def errors(self, rows, voxel, columns, weights, intercepts):
        predicted = self.x[rows][:, columns] @ weights.T + intercepts
        return ((predicted - self.y[rows, voxel, None]) ** 2).sum(axis=0)


@pytest.mark.parametrize(
    ("n_scans", "n_images", "count", "largest_gram"),
    [(80, 47, 30, 10_000), (80, 47, 30, 0), (0, 47, 30, 10_000), (0, 10, 60, 10_000)],
    ids=["video", "video without a Gram", "no video", "more features than images"],
)
def test_weights_match_scikit_learn(n_scans, n_images, count, largest_gram, monkeypatch):
    monkeypatch.setattr(fit, "_LARGEST_GRAM", largest_gram)
    study = Study(n_scans, n_images)
    layer = Layer(study.images, study.scans)
    block = Block(layer, study.training, slice(None))
    splits = [Split(layer, study.repeats, study.folds != fold) for fold in range(3)]
    selected = Split(layer, study.repeats, study.folds >= 0).select(block, count)
    paths = Solver(splits, SETTINGS).paths(block, selected)
    assert (paths[:, :, -1] > 0).sum(axis=2).mean() > 2
    for voxel, own in enumerate(selected):
        columns = study.select(slice(None), voxel, count)
        assert own[own >= 0].tolist() == columns.tolist()
        for fold in range(3):
            weights, _ = study.path(study.row_folds != fold, voxel, columns)
            np.testing.assert_allclose(paths[fold, voxel, :, : len(columns)], weights, atol=1e-4)


@pytest.mark.parametrize("n_scans", [0, 80])
def test_published_predictions_follow_the_papers_steps(n_scans):
    study = Study(n_scans)
    layer = Layer(study.images, study.scans)
    ours = predict_images(layer, study.training, study.folds, SETTINGS, "published")
    for voxel in range(study.y.shape[1]):
        columns = study.select(slice(None), voxel)
        for fold in range(3):
            weights, intercepts = study.path(study.row_folds != fold, voxel, columns)
            best = study.errors(
                study.row_folds == fold, voxel, columns, weights, intercepts
            ).argmin()
            held = study.folds == fold
            expected = study.images[held][:, columns] @ weights[best] + intercepts[best]
            np.testing.assert_allclose(ours.candidates[:, held, voxel], [expected] * 3, atol=1e-4)


@pytest.mark.parametrize("n_scans", [0, 80])
def test_strict_predictions_follow_nested_cross_validation(n_scans):
    study = Study(n_scans)
    layer = Layer(study.images, study.scans)
    ours = predict_images(layer, study.training, study.folds, SETTINGS, "strict")
    for voxel in range(study.y.shape[1]):
        for fold in range(3):
            outer, errors = study.row_folds != fold, 0
            for other in {0, 1, 2} - {fold}:
                inner = outer & (study.row_folds != other)
                columns = study.select(inner, voxel)
                path = study.path(inner, voxel, columns)
                errors += study.errors(study.row_folds == other, voxel, columns, *path)
            columns = study.select(outer, voxel)
            weights = study.path(outer, voxel, columns)[0][np.argmin(errors)]
            expected = (study.images - study.x[outer].mean(axis=0))[:, columns] @ weights
            np.testing.assert_allclose(ours.candidates[fold, :, voxel], expected, atol=1e-4)


@pytest.mark.parametrize(("variant", "leaks"), [("strict", False), ("published", True)])
def test_only_published_models_depend_on_their_held_out_images(variant, leaks):
    study = Study(80)
    layer, held = Layer(study.images, study.scans), study.folds == 0
    before = predict_images(layer, study.training, study.folds, SETTINGS, variant).held_out[held]
    study.training.image_means[held] = 3 * study.images[held, -6:]
    after = predict_images(layer, study.training, study.folds, SETTINGS, variant).held_out[held]
    assert np.array_equal(before, after) != leaks


def test_dead_and_duplicate_features_and_flat_voxels_are_harmless():
    study = Study(80)
    expected = predict_images(
        Layer(study.images, study.scans), study.training, study.folds, FitSettings(), "strict"
    )
    padded = [np.hstack([x, x[:, :20], 0 * x[:, :5]]) for x in (study.images, study.scans)]
    study.training.image_means[:, 0] = study.training.video[:, 0] = 0
    ours = predict_images(Layer(*padded), study.training, study.folds, FitSettings(), "strict")
    assert not ours.candidates[..., 0].any()
    np.testing.assert_allclose(ours.candidates[..., 1:], expected.candidates[..., 1:], atol=1e-5)


@pytest.mark.parametrize("count", [1, 7, 40, 90])
def test_selection_equals_a_stable_sort_even_with_ties(count):
    rng = np.random.default_rng(1)
    scores = np.round(rng.normal(size=(50, 80)), 1) * 10.0 ** rng.integers(-6, 6, (50, 1))
    scores[0] = -1
    for row, ours in zip(
        scores, top_features(scores, np.empty((0, 0)), np.ones(80), count), strict=True
    ):
        best = sorted(j for j in np.argsort(-row, kind="stable")[:count] if row[j] > 0)
        assert ours.tolist() == best + [-1] * (count - len(best))


def test_reactivation_is_the_centred_rank_and_ties_share_one():
    rng = np.random.default_rng(2)
    patterns, candidates = rng.normal(size=(90, 15)), rng.normal(size=(90, 15))
    candidates[1:4] = candidates[0]
    patterns[88], patterns[89] = candidates[88], -candidates[89]
    r = np.round(np.corrcoef(patterns, candidates)[:90, 90:], 10)
    ours = reactivation(patterns, candidates, np.arange(90))
    np.testing.assert_array_equal(ours, 45.5 - rankdata(-r, axis=1).diagonal())
    assert ours[88:].tolist() == [44.5, -44.5]
    assert not reactivation(patterns, 0 * candidates, np.arange(90)).any()


def test_image_specific_signal_gives_chance_under_strict_alone():
    rng = np.random.default_rng(3)
    means = {}
    for variant in ("strict", "published"):
        subjects = [
            subject_reactivation([zscore(rng.normal(size=(30, 500)))], 0, variant, rng).mean()
            for _ in range(150)
        ]
        means[variant] = np.mean(subjects)
    assert abs(means["strict"]) < 0.5  # of at most 14.5
    assert means["published"] > 3
