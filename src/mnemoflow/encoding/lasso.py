"""Exact non-negative lasso paths for many voxels, each on its own few features.

A path minimises ``w'Gw / 2 - c'w + penalty * sum(w)`` over ``w >= 0`` by Lawson and Hanson's
active-set method. Only the rows of the Gram matrix G whose features become active are formed.
"""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding._vectors import CHUNK, _add_rows, _first_largest, _prefetch
from mnemoflow.jit import kernel

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]

_REORDER = {"reassoc", "contract"}  # lets sums vectorise, and keeps NaN and infinity meaningful
_TOLERANCE = 1e-10
_PATIENCE = 8  # features that may enter before the weights' signs are checked
_INDEPENDENT = 0.01  # the share of a feature's variance that must be its own, for that wait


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


@kernel
def _take_columns(rows: Floats, chosen: Indices, out: Floats) -> None:
    """Copy ``rows[chosen].T`` into `out`, four features at a time so that their reads overlap."""
    count = len(chosen)
    for j in range(0, count - 3, 4):
        a, b, c, d = chosen[j], chosen[j + 1], chosen[j + 2], chosen[j + 3]
        for i in range(len(out)):
            out[i, j], out[i, j + 1] = rows[a, i], rows[b, i]
            out[i, j + 2], out[i, j + 3] = rows[c, i], rows[d, i]
    for j in range(count - count % 4, count):
        for i in range(len(out)):
            out[i, j] = rows[chosen[j], i]


@kernel
def _gather(
    gram: Floats,
    chosen: Indices,
    row: int,
    known: Floats,
    is_known: NDArray[np.bool_],
    missing: NDArray[np.uintp],
) -> None:
    """Fill ``known[row]``. Reads of `gram` miss the cache, so known rows supply what they can."""
    n_missing = 0
    for j in range(len(chosen)):
        known[row, j] = known[j, row]
        missing[n_missing] = j
        n_missing += not is_known[j]
    source, out = gram[chosen[row]], known[row]
    for i in range(n_missing):
        out[missing[i]] = source[np.uintp(chosen[missing[i]])]
    is_known[row] = True


@kernel(fastmath=_REORDER, error_model="numpy", forceinline=True)
def _remove(basis: Floats, factor: Floats, active: Indices, leaving: int, size: int) -> None:
    """Restore the factorisation by Givens rotations, once `active` has lost entry `leaving`."""
    for i in range(leaving, size):
        upper, lower = basis[i, active[i]], basis[i + 1, active[i]]
        inverse = 1 / np.sqrt(upper**2 + lower**2)
        cosine, sine = upper * inverse, lower * inverse
        first, second = basis[i], basis[i + 1]
        for j in range(len(first)):
            x, y = first[j], second[j]
            first[j], second[j] = cosine * x + sine * y, cosine * y - sine * x
        for j in range(i):
            factor[i, j] = -basis[j, active[i]]
        factor[i, i] = inverse


@kernel(fastmath=_REORDER, error_model="numpy", forceinline=True)
def _advance(factor: Floats, forward: Floats, target: Floats, weights: Floats, size: int) -> int:
    """Move `weights` to the minimum over the active features, or until one of them reaches zero.

    Returns that one's position, or -1.
    """
    for i in range(size):
        target[i] = forward[i]
    for i in range(size - 1, -1, -1):
        value = target[i] * factor[i, i]
        target[i] = value
        for j in range(i):
            target[j] += value * factor[i, j]
    leaving, length = -1, 1.0
    for i in range(size):
        if target[i] < 0 and weights[i] <= length * (weights[i] - target[i]):
            leaving, length = i, weights[i] / (weights[i] - target[i])
    for i in range(size):
        weights[i] = max(0.0, weights[i] + length * (target[i] - weights[i]))
    return leaving


@kernel(fastmath=_REORDER, error_model="numpy", forceinline=True)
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
    `basis` is the active Gram's upper Cholesky factor, continued over all k features, so that an
    entering feature updates every slope with one row. `factor` holds its active columns as rows,
    negated, with the diagonal inverted.
    """
    count, width = len(chosen), len(cross)
    known, basis, factor = work[0], work[1], work[2]
    active, entering_row = np.empty(width, np.intp), np.empty(len(rows))
    weights, forward, target = np.empty(width), np.empty(width), np.empty(width)
    slopes, column, row = np.empty(width), np.empty(width), np.empty(width)
    missing = np.empty(width, np.uintp)
    largest, size = 0.0, 0
    for j in range(count):
        largest = max(largest, cross[j])
    for step in range(len(shares)):
        penalty, solved, unchecked, patience = shares[step] * largest, 0, _PATIENCE, _PATIENCE
        for _ in range(50 * width):
            # The slopes at the minimum over the active features, whatever its signs.
            if solved == 0:
                for j in range(width):
                    slopes[j] = cross[j] if j < count else -np.inf
            for i in range(solved, size):
                value = (slopes[active[i]] - penalty) * factor[i, i]
                forward[i] = value
                column[i] = -value
                _add_rows(basis, column, i, i + 1, slopes)
                slopes[active[i]] = -np.inf
            solved = size
            entering = _first_largest(slopes, penalty + _TOLERANCE * largest)

            # Signs seldom fail, so they are checked only now and then until one does.
            if entering < 0 or unchecked >= patience:
                leaving, unchecked = _advance(factor, forward, target, weights, size), 0
                if leaving >= 0:
                    size, solved, patience = size - 1, 0, 0
                    for i in range(leaving, size):
                        active[i], weights[i] = active[i + 1], weights[i + 1]
                    _remove(basis, factor, active, leaving, size)
                    continue

            # Add the feature that would lower the objective fastest, if any would.
            if entering < 0:
                break
            is_new = len(shared_gram) > 0 and not is_known[entering]
            if is_new:  # the shared row arrives from memory while the voxel's own is formed
                start = np.intp(shared_gram.ctypes.data) + chosen[entering] * shared_gram.strides[0]
                for j in range(count):
                    _prefetch(start + chosen[j] * shared_gram.strides[1] * (not is_known[j]))
            for j in range(width):
                row[j] = 0.0
            for i in range(len(rows)):
                entering_row[i] = rows[i, np.uintp(entering)]
            _add_rows(rows, entering_row, 0, len(rows), row)
            for i in range(size):
                factor[size, i] = column[i] = -basis[i, entering]
            square = row[entering]
            _add_rows(basis, column, 0, size, row)
            if is_new:
                _gather(shared_gram, chosen, entering, known, is_known, missing)
            for j in range(width):
                row[j] += known[entering, j]
            square += known[entering, entering]
            # A dependent feature gets a tiny pivot. Its long step then pushes another feature out.
            pivot = np.sqrt(max(row[entering], 1e-13 * square))
            factor[size, size] = inverse = 1 / pivot
            for j in range(width):
                basis[size, j] = row[j] * inverse
            basis[size, entering] = pivot
            active[size], weights[size] = entering, 0.0
            size += 1
            unchecked += 1 if pivot**2 > _INDEPENDENT * square else _PATIENCE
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
    width = -(-most // CHUNK) * CHUNK
    work, is_known = np.zeros((3, width, width)), np.zeros(width, np.bool_)
    own_rows, cross = np.zeros((n_rows, width), np.float32), np.zeros(width)
    for voxel in range(voxels):
        count = 0
        for j in range(most):
            count += selected[voxel, j] >= 0
        chosen, steps = selected[voxel, :count], shares[: wanted[voxel]]
        is_known[:] = False
        for index in range(n_sets):
            for j in range(count):
                cross[j] = shared_cross[voxel, chosen[j]] if len(shared_cross) else 0.0
            _take_columns(rows[index], chosen, own_rows)
            _add_rows(own_rows, targets[index, voxel].astype(np.float64), 0, n_rows, cross)
            path = paths[index, voxel]
            _solve_path(chosen, cross, own_rows, shared_gram, steps, path, work, is_known)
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
