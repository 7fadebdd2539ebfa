"""Exact non-negative lasso paths for many voxels, each on its own few features.

A path minimises ``w'Gw / 2 - c'w + penalty * sum(w)`` over ``w >= 0`` by Lawson and Hanson's
active-set method. Only the rows of the Gram matrix G whose features become active are formed.
"""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.jit import kernel

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]

_REORDER = {"reassoc", "contract"}  # lets sums vectorise, and keeps NaN and infinity meaningful
_TOLERANCE = 1e-10


# Inner loops index whole arrays, because a slice costs more than the arithmetic on it.


@kernel(fastmath=_REORDER)
def top_features(own: Floats, shared: Floats, scale: Floats, count: int) -> Indices:
    """Each voxel's `count` features with the largest positive score, in order and padded with -1.

    Scores are ``(own + shared) * scale``, from (voxels, features) arrays; `shared` may be empty.
    """
    voxels, features = own.shape
    selected, scores = np.full((voxels, count), -1), np.empty(features)
    guess = 1.0
    for voxel in range(voxels):
        for j in range(features):
            scores[j] = (own[voxel, j] + (shared[voxel, j] if len(shared) else 0.0)) * scale[j]
        # Bisect for a threshold that `count` scores pass. Ties leave it between `low` and `high`.
        low, high, threshold, passed_high = 0.0, np.inf, 0.0, 0
        while True:
            passed = 0
            for j in range(features):
                passed += scores[j] > threshold
            if passed >= count:
                low = threshold
            if passed <= count:
                high, passed_high = threshold, passed
            threshold = (low + high) / 2 if high < np.inf else max(guess, 2 * low)
            if not low < threshold < high:
                break
        guess = high if high > 0 else guess
        taken, spare = 0, count - passed_high
        for j in range(features):
            if scores[j] > low and (scores[j] > high or spare > 0):
                spare -= scores[j] <= high
                selected[voxel, taken] = j
                taken += 1
    return selected


@kernel(fastmath=_REORDER)
def _combine(matrix: Floats, factors: Floats, length: int, out: Floats, row: int) -> None:
    """Add ``factors @ matrix`` over the first `length` rows to ``out[row]``, four at a time."""
    for i in range(0, length - 3, 4):
        a, b, c, d = factors[i], factors[i + 1], factors[i + 2], factors[i + 3]
        for j in range(matrix.shape[1]):
            pair = a * matrix[i, j] + b * matrix[i + 1, j]
            out[row, j] += pair + c * matrix[i + 2, j] + d * matrix[i + 3, j]
    for i in range(length - length % 4, length):
        for j in range(matrix.shape[1]):
            out[row, j] += factors[i] * matrix[i, j]


@kernel(fastmath=_REORDER, error_model="numpy")
def _factorize(gram: Floats, active: Indices, start: int, stop: int, factor: Floats) -> None:
    """Rows `start` to `stop` of the active Gram's Cholesky factor, with its diagonal inverted."""
    for row in range(start, stop):
        square = pivot = gram[row, active[row]]
        for column in range(row):
            rest = gram[row, active[column]]
            for i in range(column):
                rest -= factor[row, i] * factor[column, i]
            factor[row, column] = rest * factor[column, column]
            pivot -= factor[row, column] ** 2
        # A dependent feature gets a tiny pivot. Its long step then pushes another feature out.
        factor[row, row] = 1 / np.sqrt(max(pivot, 1e-13 * square))


@kernel(fastmath=_REORDER, error_model="numpy")
def _solve_path(
    chosen: Indices,
    cross: Floats,
    rows: Floats,
    shared_gram: Floats,
    shares: Floats,
    path: Floats,
    work: Floats,
    is_known: NDArray[np.bool_],
) -> None:
    """Fill `path` (shares, k) from a voxel's `chosen` features, their `rows` (n, k) and `cross`.

    ``work[0]`` keeps those rows of the chosen features' shared Gram that `is_known` marks.
    """
    count, width = len(chosen), len(cross)
    known, gram, factor = work[0], work[1], work[2]  # `gram` has one row per active feature
    active, entering_row = np.empty(width, np.intp), np.empty(len(rows))
    weights, forward, target = np.empty(width), np.empty(width), np.empty(width)
    fitted = np.empty((1, width))
    largest, size = 0.0, 0
    for j in range(count):
        largest = max(largest, cross[j])
    for step in range(len(shares)):
        penalty, solved = shares[step] * largest, 0
        for _ in range(50 * width):
            # The minimum over the active features, whatever its signs.
            for i in range(solved, size):
                rest = cross[active[i]] - penalty
                for j in range(i):
                    rest -= factor[i, j] * forward[j]
                forward[i] = rest * factor[i, i]
            solved = size
            for i in range(size):
                target[i] = forward[i]
            for i in range(size - 1, -1, -1):
                value = target[i] * factor[i, i]
                target[i] = value
                for j in range(i):
                    target[j] -= value * factor[i, j]

            # Move towards it until a weight reaches zero, and drop that feature.
            leaving, length = -1, 1.0
            for i in range(size):
                if target[i] < 0 and weights[i] <= length * (weights[i] - target[i]):
                    leaving, length = i, weights[i] / (weights[i] - target[i])
            for i in range(size):
                weights[i] = max(0.0, weights[i] + length * (target[i] - weights[i]))
            if leaving >= 0:
                size, solved = size - 1, leaving
                for i in range(leaving, size):
                    active[i], weights[i] = active[i + 1], weights[i + 1]
                    for j in range(width):
                        gram[i, j] = gram[i + 1, j]
                _factorize(gram, active, leaving, size, factor)
                continue

            # Add the feature that would lower the objective fastest, if any would.
            fitted[:] = 0
            _combine(gram, weights, size, fitted, 0)
            for i in range(size):
                fitted[0, active[i]] = np.inf
            entering, steepest = -1, penalty + _TOLERANCE * largest
            for j in range(count):
                if cross[j] - fitted[0, j] > steepest:
                    entering, steepest = j, cross[j] - fitted[0, j]
            if entering < 0:
                break
            if len(shared_gram) and not is_known[entering]:
                is_known[entering] = True
                for j in range(count):
                    known[entering, j] = shared_gram[chosen[entering], chosen[j]]
            for j in range(width):
                gram[size, j] = known[entering, j]
            for i in range(len(rows)):
                entering_row[i] = rows[i, entering]
            _combine(rows, entering_row, len(rows), gram, size)
            active[size], weights[size] = entering, 0.0
            size += 1
            _factorize(gram, active, size - 1, size, factor)
        else:
            raise ArithmeticError("the lasso did not converge")
        for i in range(size):
            path[step, active[i]] = weights[i]


@kernel(fastmath=_REORDER)
def lasso_paths(
    selected: Indices,
    rows: Floats,
    targets: Floats,
    shared_gram: Floats,
    shared_cross: Floats,
    shares: Floats,
    wanted: Indices,
) -> Floats:
    """Weights (sets, voxels, shares, k) at each share of a voxel's largest useful penalty.

    `selected` (voxels, k) is from `top_features`. Each training set has the centred `rows`
    (sets, features, n) and `targets` (sets, voxels, n). All sets share further rows, given by
    their products `shared_gram` (features, features) and `shared_cross` (voxels, features), which
    may be empty. A voxel's path stops after its first `wanted` (voxels,) shares.
    """
    voxels, most = selected.shape
    n_sets, _, n_rows = rows.shape
    paths = np.zeros((n_sets, voxels, len(shares), most))
    width = (most + 15) // 16 * 16  # whole vector registers
    work, is_known = np.zeros((3, width, width)), np.zeros(width, np.bool_)
    own_rows, cross = np.zeros((n_rows, width), np.float32), np.zeros((1, width))
    for voxel in range(voxels):
        count = 0
        for j in range(most):
            count += selected[voxel, j] >= 0
        chosen, steps = selected[voxel, :count], shares[: wanted[voxel]]
        is_known[:] = False
        for index in range(n_sets):
            for j in range(count):
                feature = chosen[j]
                cross[0, j] = shared_cross[voxel, feature] if len(shared_cross) else 0.0
                for i in range(n_rows):
                    own_rows[i, j] = rows[index, feature, i]
            _combine(own_rows, targets[index, voxel].astype(np.float64), n_rows, cross, 0)
            path = paths[index, voxel]
            _solve_path(chosen, cross[0], own_rows, shared_gram, steps, path, work, is_known)
    return paths


@kernel(fastmath=_REORDER)
def apply_weights(paths: Floats, selected: Indices, features: Floats) -> Floats:
    """Predictions (voxels, shares, images) from `features` (features, images)."""
    predictions = np.zeros((paths.shape[0], paths.shape[1], features.shape[1]))
    for voxel in range(paths.shape[0]):
        for step in range(paths.shape[1]):
            for index in range(paths.shape[2]):
                weight = paths[voxel, step, index]
                if weight > 0:
                    values = features[selected[voxel, index]]
                    for image in range(features.shape[1]):
                        predictions[voxel, step, image] += weight * values[image]
    return predictions
