"""Cross-validated ridge at the paper's size, against himalaya's kernel ridge.

Both sides fit every voxel in three folds, with its own choice among 13 penalties, in single
precision, with an image's trials as one weighted row. We choose the penalty by leaving out each of
the 60 training images. himalaya would need 60 decompositions for that, so it is given the two inner
folds alone, which is less work. The difference is between our predictions and those of himalaya's
solver, in double precision, at the penalties that we chose.
"""

import time

import numpy as np

from benchmarks.encoding_fit import IMAGES, REPEATS, simulate
from benchmarks.harness import Result, Skip, best_of
from mnemoflow.encoding.fit import Layer, Training, assign_folds
from mnemoflow.encoding.ridge import PENALTIES, Ridge, compact_features

VOXELS, FOLDS, COMPARED = 64_000, 3, 512


def ours(images, scans, training, folds):
    return Ridge(compact_features(Layer(images, scans)), training).fit(folds)


def _fold_problem(images, scans, means, video, held, dtype):
    """The kernel of the training rows, that of the held-out images with them, and the targets."""
    images, weight = images - images.mean(axis=0), np.sqrt(REPEATS)
    rows = np.vstack([weight * (images[~held] - images[~held].mean(axis=0)), scans - scans.mean(0)])
    rows, scale = rows.astype(dtype), dtype(images.var(axis=0).sum())
    targets = np.vstack([weight * (means[~held] - means[~held].mean(axis=0)), video], dtype=dtype)
    return rows @ rows.T / scale, images[held].astype(dtype) @ rows.T / scale, targets


def peer(images, scans, training, folds):
    from himalaya.kernel_ridge import KernelRidgeCV

    held_out = np.empty(training.image_means.shape, dtype=np.float32)
    for fold in range(FOLDS):
        held = folds == fold
        data = (training.image_means, training.video)
        kernel, across, targets = _fold_problem(images, scans, *data, held, np.float32)
        inner = np.append(folds[~held], np.full(len(scans), -1))
        splits = [
            (np.flatnonzero(inner != k), np.flatnonzero(inner == k)) for k in set(folds[~held])
        ]
        batches = {"n_targets_batch": 4096, "n_targets_batch_refit": 4096}
        model = KernelRidgeCV(PENALTIES, kernel="precomputed", cv=splits, solver_params=batches)
        held_out[held] = model.fit(kernel, targets).predict(across)
    return held_out


def largest_difference(images, scans, training, folds, fit) -> float:
    from himalaya.kernel_ridge import solve_kernel_ridge_eigenvalues

    data, differences = (training.image_means[:, :COMPARED], training.video[:, :COMPARED]), []
    for fold, penalties in enumerate(fit.penalties[:, :COMPARED]):
        kernel, across, targets = _fold_problem(images, scans, *data, folds == fold, np.float64)
        expected = across @ solve_kernel_ridge_eigenvalues(kernel, targets, penalties)
        differences.append(np.abs(fit.held_out[folds == fold, :COMPARED] - expected).max())
    return float(max(differences))


def problem():
    images, scans, trials, video = simulate(VOXELS)
    folds = assign_folds(IMAGES, FOLDS, np.random.default_rng(1))
    means = trials.reshape(IMAGES, REPEATS, -1).mean(axis=1)
    return images, scans, Training(means, np.full(IMAGES, REPEATS), video - video.mean(0)), folds


def run() -> Result:
    try:
        import himalaya  # noqa: F401
    except ImportError:
        raise Skip("it needs himalaya, which `uv sync` installs") from None
    data = problem()
    ours_s, fit = best_of(lambda: ours(*data), repeats=2)
    start = time.perf_counter()
    peer(*data)
    return Result(ours_s, time.perf_counter() - start, largest_difference(*data, fit))
