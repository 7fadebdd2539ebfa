"""Ridge against scikit-learn and himalaya, and the choice between it and the lasso."""

import numpy as np
import pytest
from himalaya.kernel_ridge import KernelRidge
from pydantic import ValidationError
from sklearn.linear_model import Ridge as PlainRidge

from calibration.encoding_models import Tuning, subject_ranks
from mnemoflow.encoding.decode import Recall, decode_subject
from mnemoflow.encoding.fit import Layer, Training, assign_folds
from mnemoflow.encoding.ridge import PENALTIES, Ridge, compact_features
from mnemoflow.encoding.settings import EncodingSettings, FitSettings
from mnemoflow.encoding.voxelwise import noise_ceiling, partition_variance

IMAGES, VOXELS = 15, 6


class Study:
    def __init__(self, n_features, n_scans):
        rng = np.random.default_rng(n_features + n_scans)
        self.images, self.scans = (rng.normal(size=(n, n_features)) for n in (IMAGES, n_scans))
        self.images -= self.images.mean(axis=0)
        weights = rng.normal(size=(n_features, VOXELS)) * np.geomspace(0.01, 3, VOXELS)
        self.means = rng.normal(5 + self.images @ weights)
        self.video = rng.normal(self.scans @ weights)
        if n_scans:
            self.scans, self.video = (x - x.mean(axis=0) for x in (self.scans, self.video))
        self.repeats, self.folds = rng.integers(1, 5, IMAGES), assign_folds(IMAGES, 3, rng)
        self.penalties = PENALTIES * self.images.var(axis=0).sum()
        training = Training(self.means, self.repeats, self.video)
        self.ours = Ridge(compact_features(Layer(self.images, self.scans)), training)

    def rows(self, used):
        """A row for every trial, centred, above the video's. Also the means taken off."""
        x, y = (np.repeat(a[used], self.repeats[used], axis=0) for a in (self.images, self.means))
        centred = np.vstack([x - x.mean(0), self.scans]), np.vstack([y - y.mean(0), self.video])
        return *centred, x.mean(0), y.mean(0)

    def left_out_errors(self, used):
        errors = np.zeros((len(PENALTIES), VOXELS))
        for image in np.flatnonzero(used):
            x, y, x_mean, y_mean = self.rows(used & (np.arange(IMAGES) != image))
            for row, penalty in zip(errors, self.penalties, strict=True):
                weights = PlainRidge(penalty, fit_intercept=False).fit(x, y).coef_
                missed = y_mean + weights @ (self.images[image] - x_mean) - self.means[image]
                row += self.repeats[image] * missed**2
        return errors


@pytest.mark.parametrize(("n_features", "n_scans"), [(4, 0), (80, 0), (4, 30), (80, 30)])
def test_ridge_equals_refitting_without_each_image(n_features, n_scans):
    study = Study(n_features, n_scans)
    own, shared = (study.ours.fit(study.folds, parcels) for parcels in ([], [np.arange(4)]))
    held = study.folds == 1
    errors, (x, y, _, _) = study.left_out_errors(~held), study.rows(~held)
    best = errors.argmin(axis=0)
    np.testing.assert_allclose(own.errors[1], errors.min(axis=0), rtol=1e-3)
    assert len(set(best)) > 1
    for fit, choice in (own, best), (shared, np.r_[[errors[:, :4].sum(1).argmin()] * 4, best[4:]]):
        penalties = study.penalties[choice]
        for peer in (
            PlainRidge(penalties, fit_intercept=False),
            KernelRidge(penalties, solver="eigenvalues", warn=False),
        ):
            expected = peer.fit(x, y).predict(study.images[held])
            np.testing.assert_allclose(fit.held_out[held], expected, atol=1e-4)


def test_no_prediction_depends_on_the_responses_to_its_fold():
    study = Study(80, 30)
    held, parcels = study.folds == 0, [np.arange(VOXELS)]
    before = study.ours.fit(study.folds, parcels).held_out
    study.ours.responses[held] = 9 * study.images[held, :VOXELS]
    after = study.ours.fit(study.folds, parcels).held_out
    np.testing.assert_array_equal(before[held], after[held])
    assert not np.allclose(before[~held], after[~held])


@pytest.mark.parametrize(
    ("tuning", "better", "worse"),
    [
        (Tuning(600, 0, None, 1, 0.3, 0.1), "ridge", "lasso"),
        (Tuning(600, 0, 1, 0.15, 0.6, 0.1), "lasso", "ridge"),
    ],
)
def test_the_stack_follows_whichever_model_suits_the_voxels(tuning, better, worse):
    ranks = subject_ranks(tuning, np.random.default_rng(0))
    assert ranks["stacked"] > 0.9 * ranks[better] > 1.2 * ranks[worse]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, ("stacked", 5, 10)),
        ({"fit": {"folds": 4}}, ("stacked", 5, 10)),
        ({"fit": {"features_per_voxel": 100}}, ("lasso", 5, 10)),
        ({"fit": {"penalties": 5}}, ("lasso", 5, 5)),
        ({"fit": {"model": "ridge", "splits": 2}}, ("ridge", 2, 5)),
        ({"variant": "published"}, ("lasso", 1, 5)),
    ],
)
def test_defaults_follow_the_variant_and_survive_the_way_to_a_job(given, expected):
    settings = EncodingSettings(**given)
    assert (settings.fit.model, settings.fit.splits, settings.fit.penalties) == expected
    assert EncodingSettings(**settings.model_dump(mode="json")).fit.model_dump() == (
        settings.fit.model_dump()
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"fit": {"model": "ridge", "penalties": 9}}, "setting of the lasso"),
        ({"variant": "published", "fit": {"model": "stacked"}}, "needs the nested folds"),
        ({"features": None, "video": {}}, "`features` is null"),
        ({"video": {}, "fit": {"circular_shifts": 20}}, "cannot shift `video`"),
        ({"response": "mean"}, "trials with a length"),
        ({"response": "mean", "encoding": {"duration_s": 3}}, "cannot keep a probe out"),
    ],
)
def test_settings_that_contradict_each_other(given, message):
    with pytest.raises(ValidationError, match=message):
        EncodingSettings(**given)


def test_the_ceiling_is_the_correlation_of_mean_responses_with_the_truth():
    rng = np.random.default_rng(0)
    shown, sets = np.repeat(np.arange(300), rng.integers(1, 6, 300)), np.arange(300) // 100
    truth = rng.normal(size=(300, 400)) * np.repeat([0.4, 1.5], 200)
    trials = rng.normal((truth + 3 * rng.normal(size=(3, 400))[sets])[shown])
    for half in np.split(np.arange(400), 2):
        noise = rng.normal(size=(300, 200)) / np.sqrt(np.bincount(shown))[:, None]
        expected = np.corrcoef(truth[:, half].ravel(), (truth[:, half] + noise).ravel())[0, 1]
        assert noise_ceiling(trials, shown, sets)[half].mean() == pytest.approx(expected, abs=0.02)
    assert np.isnan(noise_ceiling(trials[:300], np.arange(300), sets)).all()


def test_prediction_accuracy_is_zero_where_features_predict_nothing():
    rng = np.random.default_rng(2)
    means, cued, found = rng.normal(size=(30, 500)), np.arange(30), []
    for _ in range(10):
        layer = Layer(rng.normal(size=(30, 2)), np.empty((0, 2)))
        data = Training(means, np.ones(30, dtype=int), means[:0]), Recall(means, cued)
        fit = FitSettings(model="ridge")
        found.append(decode_subject([layer], *data, [np.arange(500)], fit, "strict", rng).accuracy)
    assert abs(np.mean(found)) < 0.015


def test_unique_variance_is_what_no_other_level_holds():
    """Two levels share one source and have one each of their own. A third has none."""
    rng = np.random.default_rng(1)
    common, first, second, idle = rng.normal(size=(4, 300, 3))
    levels = [np.hstack([common, first]), np.hstack([common, second]), idle]

    def part(source, variance):
        signal = source @ rng.normal(size=(3, 50))
        return np.sqrt(variance) * signal / signal.std(axis=0)

    means = part(common, 0.4) + part(first, 0.3) + rng.normal(0, np.sqrt(0.3), (300, 50))
    compact = [compact_features(Layer(level, level[:0])) for level in levels]
    training = Training(means, np.ones(300, dtype=int), means[:0])
    found = partition_variance(
        compact, training, [assign_folds(300, 3, rng)], [np.arange(50)]
    ).mean(axis=1)
    np.testing.assert_allclose(found, [0.7, 0.3, 0, 0], atol=0.03)
