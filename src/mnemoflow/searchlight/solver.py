"""Compiled L2 logistic regression for thousands of small, related problems.

Each fit minimises  sum(u (log(1 + exp(z)) - y z)) + |w|² / 2C  with  z = w·x + b  and a weight u
for each scan, as scikit-learn does, by conjugate gradients preconditioned with an inverse Hessian.
A sphere's folds share most of their scans, so they start from the fit to all runs and reuse its
Hessian; they then need a few matrix-vector products each. Every fold still converges to the optimum
of its own scans.

Arrays are single precision and laid out (features, scans). The last feature is the intercept.
Positive scans have their features negated, so that every scan's target is 0 and its error is the
sigmoid itself. Subtracting 1 from an output near 1 would lose most digits of a small error.
"""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.jit import kernel

Floats = NDArray[np.float32]

TOLERANCE = 3e-4  # in log odds; the output is at most a quarter as sensitive
MAX_STEPS = 150
STEPS_PER_HESSIAN = 10
ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def sigmoid(log_odds: np.float32) -> np.float32:
    """The logistic function to single precision, in a form that loops can vectorise.

    The library's `exp` is a scalar call that would take most of the solver's time. Here the
    exponent's whole powers of two go into the float's bits and the rest into a Taylor series.
    """
    exponent = min(max(-log_odds, np.float32(-30)), np.float32(30))
    doublings = np.floor(exponent * np.float32(1.4426950409) + HALF)
    rest = exponent - doublings * np.float32(0.6931471806)
    series = np.float32(1 / 120) + rest * np.float32(1 / 720)
    series = np.float32(1 / 24) + rest * series
    series = np.float32(1 / 6) + rest * series
    series = ONE + rest * (ONE + rest * (HALF + rest * series))
    power = np.int32((np.int32(doublings) + 127) << 23).view(np.float32)
    return ONE / (ONE + series * power)


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def _gather(series: Floats, members: NDArray[np.int32], signs: Floats, features: Floats) -> None:
    """Copy a sphere's signed time series. Absent voxels become zeros, whose weights stay zero."""
    for slot in range(len(members)):
        row = features[slot]
        if members[slot] < 0:
            row[:] = ZERO
        else:
            voxel = series[members[slot]]
            for scan in range(len(row)):
                row[scan] = signs[scan] * voxel[scan]


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def _invert_hessian(
    features: Floats, log_odds: Floats, used: Floats, penalty: Floats, scaled: Floats
) -> Floats:
    """The inverse of the loss's Hessian over the `used` scans; `scaled` is scratch space."""
    n_features, n_scans = features.shape
    curvature = np.empty(n_scans, np.float32)
    for scan in range(n_scans):
        output = sigmoid(log_odds[scan])
        curvature[scan] = used[scan] * (output * (ONE - output) + np.float32(1e-6))
    for feature in range(n_features):
        for scan in range(n_scans):
            scaled[feature, scan] = features[feature, scan] * curvature[scan]
    matrix = np.dot(scaled, features.T)
    for feature in range(n_features):
        matrix[feature, feature] += penalty[feature]

    # Gauss-Jordan elimination in place; a positive definite matrix needs no pivoting.
    pivot_row = np.empty(n_features, np.float32)
    for pivot in range(n_features):
        reciprocal = ONE / matrix[pivot, pivot]
        matrix[pivot, pivot] = ONE
        for column in range(n_features):
            pivot_row[column] = matrix[pivot, column] * reciprocal
        for row in range(n_features):
            factor = matrix[row, pivot]
            matrix[row, pivot] = ZERO
            for column in range(n_features):
                matrix[row, column] -= factor * pivot_row[column]
        for column in range(n_features):
            matrix[pivot, column] = pivot_row[column]
    return matrix


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def _line_search(
    log_odds: Floats,
    change: Floats,
    used: Floats,
    penalty_slope: np.float32,
    penalty_curvature: np.float32,
    first_slope: np.float32,
    errors: Floats,
) -> np.float32:
    """How far to move `log_odds` along `change`; leaves the errors there in `errors`.

    Newton's method on the slope, kept inside a bracket. The loss is convex along the line.
    """
    low, high, step = ZERO, np.float32(1e30), ONE
    for attempts_left in range(30, -1, -1):
        slope, curvature = penalty_slope + step * penalty_curvature, penalty_curvature
        for scan in range(len(log_odds)):
            output = sigmoid(log_odds[scan] + step * change[scan])
            error = used[scan] * output
            errors[scan] = error
            slope += error * change[scan]
            curvature += used[scan] * output * (ONE - output) * change[scan] * change[scan]
        if abs(slope) <= np.float32(0.03) * abs(first_slope) or not attempts_left:
            break
        if slope < 0:
            low = step
        else:
            high = step
        proposal = min(step - slope / (curvature + np.float32(1e-30)), np.float32(4) * step)
        step = proposal if low < proposal < high else HALF * (low + high)
    return step


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def _descend(
    features: Floats,
    used: Floats,
    penalty: Floats,
    inverse: Floats,
    weights: Floats,
    log_odds: Floats,
    tolerance: float,
    scratch: Floats,
) -> bool:
    """Improve `weights` and their `log_odds` in place; say whether they converged."""
    n_features, n_scans = features.shape
    errors, change = np.empty(n_scans, np.float32), np.empty(n_scans, np.float32)
    vectors = np.zeros((4, n_features), np.float32)
    gradient, last_gradient, newton, direction = vectors[0], vectors[1], vectors[2], vectors[3]
    for scan in range(n_scans):
        errors[scan] = used[scan] * sigmoid(log_odds[scan])

    last_decrement = ZERO
    for iteration in range(1, MAX_STEPS):
        if iteration % STEPS_PER_HESSIAN == 0:
            inverse = _invert_hessian(features, log_odds, used, penalty, scratch)
            last_decrement = ZERO
        np.dot(features, errors, gradient)
        for feature in range(n_features):
            gradient[feature] += penalty[feature] * weights[feature]
        np.dot(inverse, gradient, newton)

        decrement = overlap = carried = ZERO
        for feature in range(n_features):
            decrement += gradient[feature] * newton[feature]
            overlap += last_gradient[feature] * newton[feature]
            carried += gradient[feature] * direction[feature]
        if decrement <= 1e-12:
            return bool(decrement >= 0)
        # Polak-Ribière, restarted whenever its direction would not lead well downhill.
        memory = max((decrement - overlap) / last_decrement, ZERO) if last_decrement > 0 else ZERO
        if memory * carried > HALF * decrement:
            memory = ZERO
        last_decrement = decrement

        penalty_slope = penalty_curvature = ZERO
        for feature in range(n_features):
            last_gradient[feature] = gradient[feature]
            direction[feature] = memory * direction[feature] - newton[feature]
            penalty_slope += penalty[feature] * direction[feature] * weights[feature]
            penalty_curvature += penalty[feature] * direction[feature] * direction[feature]
        np.dot(direction, features, change)
        slope = memory * carried - decrement
        step = _line_search(log_odds, change, used, penalty_slope, penalty_curvature, slope, errors)

        moved = ZERO
        for scan in range(n_scans):
            log_odds[scan] += step * change[scan]
            moved += change[scan] * change[scan]
        for feature in range(n_features):
            weights[feature] += step * direction[feature]
        if max(step, ONE) * np.sqrt(moved / n_scans) < tolerance:
            return True
    return False


@kernel(fastmath=True, error_model="numpy")
def fit_spheres(
    series: Floats,
    members: NDArray[np.int32],
    target: Floats,
    folds: NDArray[np.int64],
    c: float,
    balanced: bool = False,
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Fit every sphere to all scans, and again without each fold.

    `series` is (voxels, scans), `members` (spheres, slots), and `target` (0 or 1) and `folds`
    (from 0) are (scans,). Returns the weights of the full fits, (spheres, slots + 1) with the
    intercept last; each scan's log odds when its fold was left out, (spheres, scans); and
    whether all of a sphere's fits converged, (spheres,). If `balanced`, the two classes weigh the
    same in each fit, and all its scans together as much as before.
    """
    n_spheres, n_features, n_scans = len(members), members.shape[1] + 1, len(target)
    all_weights = np.zeros((n_spheres, n_features), np.float32)
    held_out = np.zeros((n_spheres, n_scans), np.float32)
    converged = np.zeros(n_spheres, np.bool_)
    signs = ONE - np.float32(2) * target
    features = np.empty((n_features, n_scans), np.float32)
    features[-1] = signs
    scratch = np.empty_like(features)
    penalty = np.full(n_features, 1 / c, np.float32)
    penalty[-1] = ZERO
    n_folds = folds.max() + 1
    scan_weights = np.ones((n_folds + 1, n_scans), np.float32)
    for scan in range(n_scans):
        scan_weights[folds[scan], scan] = ZERO
    if balanced:
        for used in scan_weights:
            counts = np.zeros(2)
            for scan in range(n_scans):
                counts[int(target[scan])] += used[scan]
            for scan in range(n_scans):
                used[scan] *= (counts[0] + counts[1]) / (2 * counts[int(target[scan])])
    everything = scan_weights[n_folds]

    for sphere in range(n_spheres):
        _gather(series, members[sphere], signs, features)
        weights, log_odds, good = all_weights[sphere], np.zeros(n_scans, np.float32), True
        # A rough fit first, so that the Hessian which judges convergence is the optimum's.
        for tolerance in (0.1, TOLERANCE / 3):
            inverse = _invert_hessian(features, log_odds, everything, penalty, scratch)
            good = _descend(
                features, everything, penalty, inverse, weights, log_odds, tolerance, scratch
            )
        for fold in range(n_folds):
            used, start, odds = scan_weights[fold], weights.copy(), log_odds.copy()
            good &= _descend(features, used, penalty, inverse, start, odds, TOLERANCE, scratch)
            for scan in range(n_scans):
                if folds[scan] == fold:
                    held_out[sphere, scan] = signs[scan] * odds[scan]
        converged[sphere] = good
    return all_weights, held_out, converged


@kernel(fastmath=True, error_model="numpy")
def sphere_outputs(series: Floats, members: NDArray[np.int32], weights: Floats) -> Floats:
    """Every sphere's classifier output, from 0 to 1, for every scan: (spheres, scans)."""
    n_scans = series.shape[1]
    outputs = np.empty((len(members), n_scans), np.float32)
    for sphere in range(len(members)):
        row = outputs[sphere]
        row[:] = weights[sphere, -1]
        for slot in range(members.shape[1]):
            if members[sphere, slot] >= 0:
                weight, voxel = weights[sphere, slot], series[members[sphere, slot]]
                for scan in range(n_scans):
                    row[scan] += weight * voxel[scan]
        for scan in range(n_scans):
            row[scan] = sigmoid(row[scan])
    return outputs
