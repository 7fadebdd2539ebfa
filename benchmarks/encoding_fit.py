"""Feature selection and lasso paths at the paper's size, against scikit-learn voxel by voxel.

Both sides choose each voxel's 100 features on all rows and solve five penalties in three folds.
We fit all the voxels, set-up included. The peer forms each fold's Gram matrix once for all voxels,
works in single precision, checks no input, and has the loosest tolerance, in powers of ten, that
brings its weights within 1e-4 of ours. That distance is the difference reported. Its loop costs the
same for every voxel, so it is timed on every 16th and scaled up. Its data are centred untimed.
"""

import time

import numpy as np
from sklearn import config_context
from sklearn.linear_model import lasso_path

from benchmarks.harness import Result, best_of
from mnemoflow.encoding.fit import (
    VOXELS_PER_BLOCK,
    Block,
    Layer,
    Solver,
    Split,
    Training,
    assign_folds,
    penalty_shares,
)
from mnemoflow.encoding.settings import FitSettings
from mnemoflow.stats.nuisance import zscore

IMAGES, REPEATS, SCANS, FEATURES, VOXELS = 90, 4, 740, 4608, 16_384
PEER_STEP, PEER_TOLERANCE, PEER_TYPE = 16, 1e-4, np.float32
SETTINGS = FitSettings()


def simulate(n_voxels: int, n_features: int = FEATURES, seed: int = 0):
    """Correlated features of images and scans, and voxels that follow a few of them."""
    rng = np.random.default_rng(seed)
    sources = rng.normal(size=(IMAGES + SCANS, 200)) / np.sqrt(np.arange(1, 201))
    mixed = zscore(sources @ rng.normal(size=(200, n_features)))
    features = zscore(mixed + 0.7 * rng.normal(size=mixed.shape))
    signal = sum(features[:, rng.integers(n_features, size=n_voxels)] for _ in range(5))
    signal = (0.4 * zscore(signal)).astype(np.float32)
    trials = np.repeat(signal[:IMAGES], REPEATS, axis=0)
    trials += rng.standard_normal(trials.shape, dtype=np.float32)
    video = signal[IMAGES:] + rng.standard_normal((SCANS, n_voxels), dtype=np.float32)
    return features[:IMAGES], features[IMAGES:], trials, video


def training_of(trials, video) -> Training:
    means = trials.reshape(IMAGES, REPEATS, -1).mean(axis=1, dtype=float)
    return Training(means, np.full(IMAGES, REPEATS), video)


def ours(images, scans, trials, video, folds):
    """Fit every voxel. Like the workflow, hold one block's weights at a time; keep the peer's."""
    layer, training = Layer(images, scans), training_of(trials, video)
    everything = Split(layer, training.repeats, folds >= 0)
    splits = [Split(layer, training.repeats, folds != fold) for fold in range(SETTINGS.folds)]
    solver, weights = Solver(splits, SETTINGS), []
    for start in range(0, trials.shape[1], VOXELS_PER_BLOCK):
        block = Block(layer, training, slice(start, start + VOXELS_PER_BLOCK))
        selected = everything.select(block, SETTINGS.features_per_voxel)
        weights.append(solver.paths(block, selected)[:, ::PEER_STEP].copy())
    return np.concatenate(weights, axis=1)


def peer(images, scans, trials, video, folds):
    """Seconds for the Gram matrices, seconds for the voxels, and the weights."""
    design = np.vstack([np.repeat(images, REPEATS, axis=0), scans]).astype(PEER_TYPE)
    standardized = zscore(design)
    row_folds = np.append(np.repeat(folds, REPEATS), np.full(len(scans), -1))
    training = [row_folds != fold for fold in range(SETTINGS.folds)]
    centred = [np.asfortranarray(design[rows] - design[rows].mean(axis=0)) for rows in training]
    responses = np.vstack([trials, video]).T.astype(PEER_TYPE, order="C")
    targets = [responses[:, r] - responses[:, r].mean(axis=1, keepdims=True) for r in training]
    targets = list(map(np.ascontiguousarray, targets))
    count, shares = SETTINGS.features_per_voxel, penalty_shares(SETTINGS).astype(PEER_TYPE)
    weights = np.empty((SETTINGS.folds, len(responses), len(shares), count))
    options = {"positive": True, "tol": PEER_TOLERANCE, "check_input": False, "copy_X": False}

    start = time.perf_counter()
    grams = [x.T @ x for x in centred]
    middle = time.perf_counter()
    selected = np.sort(np.argpartition(responses @ standardized, -count)[:, -count:])
    with config_context(assume_finite=True, skip_parameter_validation=True):
        for fold, (x, ys, gram) in enumerate(zip(centred, targets, grams, strict=True)):
            shape_only = x[:, :count]
            for voxel, (y, chosen) in enumerate(zip(ys, selected, strict=True)):
                own, xy = gram.take(chosen[:, None] * len(gram) + chosen), x.T[chosen] @ y
                alphas = shares * xy.max() / len(y)
                path = lasso_path(shape_only, y, alphas=alphas, precompute=own, Xy=xy, **options)
                weights[fold, voxel] = path[1].T
    return middle - start, time.perf_counter() - middle, weights


def run() -> Result:
    images, scans, trials, video = simulate(VOXELS)
    folds = assign_folds(IMAGES, SETTINGS.folds, np.random.default_rng(1))
    ours_s, our_weights = best_of(lambda: ours(images, scans, trials, video, folds), repeats=2)
    some = slice(None, None, PEER_STEP)
    gram_s, voxels_s, peer_weights = peer(images, scans, trials[:, some], video[:, some], folds)
    difference = np.abs(our_weights - peer_weights).max()
    return Result(ours_s, gram_s + PEER_STEP * voxels_s, float(difference))
