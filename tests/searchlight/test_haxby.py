"""The real scans of Haxby et al. (2001), face against house, through the example's run sheet."""

import shutil

import nibabel as nib
import numpy as np
import pytest
import yaml
from mnemoflow.searchlight.reading import read_scans
from scipy import signal, stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.multiclass import OneVsRestClassifier

from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.searchlight import find_spheres, train_classes, train_spheres
from mnemoflow.searchlight.classify import decode_region
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.data.inputs import plan
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.searchlight.subject import labelled_scans
from tests.running import ROOT


@pytest.fixture
def example(shared, tmp_path):
    """The example's config, with its sheet and the data where it says to put them."""
    config = yaml.safe_load((ROOT / "config/examples/haxby_searchlight.yaml").read_text())
    sheet = config["datasets"]["haxby"]["runs"]
    (tmp_path / sheet).parent.mkdir(parents=True)
    shutil.copyfile(ROOT / sheet, tmp_path / sheet)
    (tmp_path / "data").symlink_to(shared / "data")
    return config


def test_outputs_match_scikit_learn_on_independently_prepared_scans(example, shared, tmp_path):
    settings = SearchlightSettings(**example["analyses"]["faces"])
    (unit,) = plan(Source(runs=tmp_path / example["datasets"]["haxby"]["runs"]), settings)
    design = read_design(unit, settings)
    scans = read_scans(unit, design, settings)
    training = labelled_scans(scans.training, design.labels, design.folds)
    spheres = find_spheres(scans.mask.inside)
    fit = train_spheres(training.scans, training.labels, training.runs, spheres)
    outputs = fit.outputs(np.vstack(scans.training))

    files = sorted((shared / "data/haxby2001").glob("sub001/BOLD/*/bold_1slice.nii.gz"))
    series = [nib.load(path).get_fdata()[scans.mask.inside].T for path in files]
    plain = np.vstack([stats.zscore(signal.detrend(run, axis=0)) for run in series])
    model = LogisticRegression(solver="newton-cholesky", tol=1e-10)
    assert np.bincount(training.labels).tolist() == [108, 108]
    for sphere in [*range(0, len(outputs), 5), fit.accuracy.argmax()]:
        near = np.linalg.norm(scans.mask.ijk - scans.mask.ijk[sphere], axis=1) <= 2
        model.fit(plain[design.labels != 0][:, near], training.labels)
        assert outputs[sphere] == pytest.approx(model.predict_proba(plain[:, near])[:, 1], abs=1e-3)


CATEGORIES = ("face", "house", "cat", "bottle", "scissors", "shoe", "chair", "scrambledpix")


@pytest.fixture
def categories(example, tmp_path):
    """The labelled scans of all eight categories, and the spheres."""
    train = {"task": "objects", "classes": {name: {"trial_type": name} for name in CATEGORIES}}
    settings = SearchlightSettings(**example["analyses"]["faces"] | {"train": train})
    (unit,) = plan(Source(runs=tmp_path / example["datasets"]["haxby"]["runs"]), settings)
    design = read_design(unit, settings)
    scans = read_scans(unit, design, settings)
    training = labelled_scans(scans.training, design.labels, design.folds, numbered=True)
    assert np.bincount(training.labels).tolist() == [0, *[108] * 8]
    return training, find_spheres(scans.mask.inside)


def held_out_accuracy(model, features, labels, runs):
    predicted = cross_val_predict(model, features, labels, groups=runs, cv=LeaveOneGroupOut())
    return balanced_accuracy_score(labels, predicted)


WEIGHTED = LogisticRegression(solver="newton-cholesky", tol=1e-10, class_weight="balanced")


def test_one_category_against_the_rest_needs_weights_and_matches_scikit_learn(categories):
    training, spheres = categories
    # Without the first run's faces, the folds differ in their weights.
    kept = (training.runs > 0) | (training.labels > 1)
    scans, faces, runs = training.scans[kept], training.labels[kept] == 1, training.runs[kept]
    plain, fit = (train_spheres(scans, faces, runs, spheres, balanced=b) for b in (False, True))
    assert np.median(plain.accuracy) < 0.52 < 0.58 < np.median(fit.accuracy)
    outputs = fit.outputs(scans)
    for sphere in range(0, len(outputs), 60):
        features = scans[:, spheres.members[sphere][spheres.members[sphere] >= 0]].astype(float)
        expected = WEIGHTED.fit(features, faces).predict_proba(features)[:, 1]
        assert outputs[sphere] == pytest.approx(expected, abs=1e-3)
        accuracy = held_out_accuracy(WEIGHTED, features, faces, runs)
        assert fit.accuracy[sphere] == pytest.approx(accuracy, abs=1e-3)


def test_eight_categories_match_scikit_learn_in_spheres_and_in_a_region(categories):
    training, spheres = categories
    scans, labels, runs = training.scans, training.labels, training.runs
    model = OneVsRestClassifier(WEIGHTED)
    fit = train_classes(scans, labels, runs, spheres, balanced=True)
    for sphere in (0, fit.accuracy.argmax()):
        features = scans[:, spheres.members[sphere][spheres.members[sphere] >= 0]].astype(float)
        expected = model.fit(features, labels).predict_proba(features).T
        assert fit.outputs(scans)[:, sphere] == pytest.approx(expected, abs=1e-3)
        accuracy = held_out_accuracy(model, features, labels, runs)
        assert fit.accuracy[sphere] == pytest.approx(accuracy, abs=1e-3)

    few = (runs < 3) & (labels < 4)  # These scans are fewer than the region's voxels.
    region = scans[few, 100:250].astype(float), labels[few], runs[few]
    assert decode_region(*region, balanced=True) == pytest.approx(held_out_accuracy(model, *region))


def test_the_example_runs_to_an_accuracy_map(example, run_workflow):
    results = run_workflow(example).results / "faces"
    accuracy = nib.load(results / "maps/sub-001_desc-mvpa_accuracy.nii.gz").get_fdata()
    # scikit-learn's values for this slice, with the labels shifted by 5 s.
    assert accuracy[26, 18, 0] == accuracy.max() == pytest.approx(0.89, abs=0.01)
    assert np.median(accuracy[accuracy > 0]) == pytest.approx(0.65, abs=0.01)
    assert load_table(results / "tables/accuracy.tsv").peak_accuracy[0] == pytest.approx(
        accuracy.max()
    )
    assert (results / "figures/accuracy.png").exists()
    assert not (results / "tables/clusters.tsv").exists()
