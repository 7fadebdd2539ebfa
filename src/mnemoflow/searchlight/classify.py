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


@dataclass(frozen=True)
class ClassFit:
    """Each class's classifiers against the rest, in the order of the sorted labels.

    `accuracy` (spheres,) is that of choosing the class with the highest output.
    """

    accuracy: Floats
    against_rest: list[SphereFit]

    def outputs(self, scans: NDArray[np.floating]) -> Floats:
        """The outputs (classes, spheres, scans), scaled to sum to 1 over the classes."""
        outputs = np.stack([fit.outputs(scans) for fit in self.against_rest])
        return outputs / outputs.sum(axis=0)


def train_spheres(
    scans: NDArray[np.floating],
    labels: NDArray[np.bool_],
    runs: NDArray[np.integer],
    spheres: Spheres,
    inverse_penalty: float = 1.0,
    balanced: bool = False,
) -> SphereFit:
    """Fit L2 logistic regression with an unpenalised intercept in every sphere.

    `scans` is (scans, voxels) and should be z-scored. `labels` (True for the positive class) and
    `runs` are (scans,). `inverse_penalty` is scikit-learn's `C`, and `balanced` its class weights
    of that name. An output of 0.5 or more counts as positive. Accuracy is the mean of the two
    classes' rates, so that chance is 0.5 even when one class has more scans.
    """
    if not np.isin(labels, (0, 1)).all():
        raise InputError("The labels must be True and False, or 1 and 0.")
    targets = np.asarray(labels, dtype=bool)[None]
    return _train(scans, targets, runs, spheres, inverse_penalty, balanced).against_rest[0]


def train_classes(
    scans: NDArray[np.floating],
    labels: NDArray[np.integer],
    runs: NDArray[np.integer],
    spheres: Spheres,
    inverse_penalty: float = 1.0,
    balanced: bool = False,
) -> ClassFit:
    """As `train_spheres`, for any number of classes, each against the rest."""
    return _train(scans, _against_rest(labels), runs, spheres, inverse_penalty, balanced)


def decode_region(
    scans: NDArray[np.floating],
    labels: NDArray[np.integer] | NDArray[np.bool_],
    runs: NDArray[np.integer],
    inverse_penalty: float = 1.0,
    balanced: bool = False,
) -> float:
    """The accuracy of one classifier of all the voxels in `scans`, however many they are."""
    features, targets = scans.astype(np.float64), _against_rest(labels)
    if features.shape[1] > len(features):
        # The penalty does not change under a rotation, so the scans' own span gives the same fit.
        variances, axes = np.linalg.eigh(features @ features.T)
        features = axes * np.sqrt(np.maximum(variances, 0))
    targets = targets[1:] if len(targets) == 2 else targets
    log_odds = [_refit(features, own, runs, inverse_penalty, balanced)[1] for own in targets]
    return float(_accuracy(np.array(log_odds)[:, None], targets)[0])


def _against_rest(labels: NDArray[np.integer] | NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(np.unique(labels)[:, None] == labels)


def _accuracy(log_odds: NDArray[np.floating], targets: NDArray[np.bool_]) -> Floats:
    """The mean of the classes' rates, from `log_odds` (targets, spheres, scans)."""
    if len(targets) == 1:
        chosen, targets = log_odds[0] >= 0, np.vstack([~targets, targets])
    else:
        chosen = log_odds.argmax(axis=0)
    rates = [(chosen[:, own] == index).mean(axis=1) for index, own in enumerate(targets)]
    return np.mean(rates, axis=0).astype(np.float32)


def _train(
    scans: NDArray[np.floating],
    targets: NDArray[np.bool_],
    runs: NDArray[np.integer],
    spheres: Spheres,
    inverse_penalty: float,
    balanced: bool,
) -> ClassFit:
    """Fit each row of `targets` (targets, scans) in every sphere."""
    runs, n_scans = np.asarray(runs), targets.shape[-1]
    if scans.shape != (n_scans, len(spheres.members)) or runs.shape != targets.shape[1:]:
        raise InputError(
            f"The scans have shape {scans.shape}, for {n_scans} labels, {len(runs)} run "
            f"numbers and {len(spheres.members)} voxels in the mask. Give scans by voxels."
        )
    if not (np.isfinite(scans).all() and inverse_penalty > 0):
        raise InputError("The scans must be finite, and `inverse_penalty` above 0.")
    if not all(can_cross_validate(own, runs) for own in targets):
        raise InputError("Leaving out one run needs scans of each class in two runs or more.")

    series = np.ascontiguousarray(scans.T, dtype=np.float32)
    folds = np.unique(runs, return_inverse=True)[1].astype(np.int64)
    n_spheres, n_slots = spheres.members.shape
    weights = np.empty((len(targets), n_spheres, n_slots + 1), dtype=np.float32)
    together, alone = np.empty(n_spheres, np.float32), np.empty(weights.shape[:2], np.float32)
    size = max(_BLOCK // len(targets), 1)
    for start in notes.progress(range(0, n_spheres, size), "Blocks of spheres"):
        block, held_out = slice(start, start + size), []
        members = spheres.members[block]
        for index, labels in enumerate(targets):
            fitted, log_odds, converged = fit_spheres(
                series, members, labels.astype(np.float32), folds, float(inverse_penalty), balanced
            )
            for sphere in np.flatnonzero(~(converged & np.isfinite(fitted).all(axis=1))):
                features = np.where(members[sphere] != ABSENT, scans[:, members[sphere]], 0.0)
                fitted[sphere], log_odds[sphere] = _refit(
                    features, labels, folds, inverse_penalty, balanced
                )
            weights[index, block] = fitted
            alone[index, block] = _accuracy(log_odds[None], labels[None])
            held_out.append(log_odds)
        together[block] = _accuracy(np.array(held_out), targets) if index else alone[0, block]
    return ClassFit(
        together, [SphereFit(spheres, *own) for own in zip(alone, weights, strict=True)]
    )


def _refit(
    features: NDArray[np.floating],
    labels: NDArray[np.bool_],
    folds: NDArray[np.integer],
    inverse_penalty: float,
    balanced: bool,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Weights and held-out log odds of voxels too many or ill-conditioned for single precision."""
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(C=inverse_penalty, solver="newton-cholesky", tol=1e-10, max_iter=500)
    model.set_params(class_weight="balanced" if balanced else None)
    features = features.astype(np.float64)
    log_odds = np.empty(len(labels))
    for fold in np.unique(folds):
        out = folds == fold
        log_odds[out] = model.fit(features[~out], labels[~out]).decision_function(features[out])
    model.fit(features, labels)
    return np.append(model.coef_, model.intercept_), log_odds
