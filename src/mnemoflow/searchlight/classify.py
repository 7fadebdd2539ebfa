"""Train, cross-validate and apply a logistic classifier in every sphere."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.searchlight.scans import can_cross_validate
from mnemoflow.searchlight.solver import Floats, fit_spheres, sphere_outputs
from mnemoflow.searchlight.spheres import ABSENT, Spheres

_BLOCK = 4096


@dataclass(frozen=True)
class SphereFit:
    """The classifiers of all spheres.

    `accuracy` (spheres,) is the leave-one-run-out accuracy, with both classes weighted equally.
    `weights` (spheres, slots + 1) come from all runs and follow `spheres.members`, with the
    intercept last.
    """

    spheres: Spheres
    accuracy: Floats
    weights: Floats

    def outputs(self, scans: NDArray[np.floating]) -> Floats:
        """Each classifier's output, from 0 to 1: (scans, voxels) to (spheres, scans)."""
        if scans.ndim != 2 or scans.shape[1] != len(self.spheres.members):
            raise InputError(
                f"The scans have shape {scans.shape}, but the classifiers were trained on "
                f"{len(self.spheres.members)} voxels."
            )
        series = np.ascontiguousarray(scans.T, dtype=np.float32)
        return sphere_outputs(series, self.spheres.members, self.weights)


def train_spheres(
    scans: NDArray[np.floating],
    labels: NDArray[np.bool_],
    runs: NDArray[np.integer],
    spheres: Spheres,
    inverse_penalty: float = 1.0,
) -> SphereFit:
    """Fit L2 logistic regression with an unpenalised intercept in every sphere.

    `scans` is (scans, voxels) and should be z-scored. `labels` (True for the positive class) and
    `runs` are (scans,). `inverse_penalty` is scikit-learn's `C`. An output of 0.5 or more counts
    as positive. Accuracy is the mean of the two classes' rates, so that chance is 0.5 even when
    one class has more scans.
    """
    labels, runs = np.asarray(labels), np.asarray(runs)
    if scans.shape != (len(labels), len(spheres.members)) or runs.shape != labels.shape:
        raise InputError(
            f"The scans have shape {scans.shape}, for {len(labels)} labels, {len(runs)} run "
            f"numbers and {len(spheres.members)} voxels in the mask. Give scans by voxels."
        )
    if not np.isin(labels, (0, 1)).all():
        raise InputError("The labels must be True and False, or 1 and 0.")
    if not (np.isfinite(scans).all() and inverse_penalty > 0):
        raise InputError("The scans must be finite, and `inverse_penalty` above 0.")
    labels = labels.astype(bool)
    if not can_cross_validate(labels, runs):
        raise InputError("Leaving out one run needs scans of each class in two runs or more.")

    series = np.ascontiguousarray(scans.T, dtype=np.float32)
    target = labels.astype(np.float32)
    folds = np.unique(runs, return_inverse=True)[1].astype(np.int64)
    accuracy, weights = [], []
    for start in notes.progress(range(0, len(series), _BLOCK), "Blocks of spheres"):
        members = spheres.members[start : start + _BLOCK]
        fitted, log_odds, converged = fit_spheres(
            series, members, target, folds, float(inverse_penalty)
        )
        for sphere in np.flatnonzero(~(converged & np.isfinite(fitted).all(axis=1))):
            features = np.where(members[sphere] != ABSENT, scans[:, members[sphere]], 0.0)
            fitted[sphere], log_odds[sphere] = _refit(features, labels, folds, inverse_penalty)
        correct = (log_odds >= 0) == labels
        accuracy.append((correct[:, labels].mean(axis=1) + correct[:, ~labels].mean(axis=1)) / 2)
        weights.append(fitted)
    return SphereFit(spheres, np.concatenate(accuracy).astype(np.float32), np.concatenate(weights))


def _refit(
    features: NDArray[np.floating],
    labels: NDArray[np.bool_],
    folds: NDArray[np.int64],
    inverse_penalty: float,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Weights and held-out log odds of a sphere too ill-conditioned for single precision."""
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(C=inverse_penalty, solver="newton-cholesky", tol=1e-10, max_iter=500)
    features = features.astype(np.float64)
    log_odds = np.empty(len(labels))
    for fold in np.unique(folds):
        out = folds == fold
        log_odds[out] = model.fit(features[~out], labels[~out]).decision_function(features[out])
    model.fit(features, labels)
    return np.append(model.coef_, model.intercept_), log_odds
