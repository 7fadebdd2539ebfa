"""Feature selection and lasso paths at the paper's size, against scikit-learn voxel by voxel.

Both sides choose each voxel's 100 features on all rows and solve five penalties in three folds.
The peer gets its correlations from one matrix product, and the loosest tolerance, in powers of
ten, at which its weights are within 1e-4 of the solution.
"""

import time

import numpy as np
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

IMAGES, REPEATS, SCANS, FEATURES, VOXELS = 90, 4, 740, 4608, 4096
PEER_TOLERANCE = 1e-5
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
    layer, training = Layer(images, scans), training_of(trials, video)
    everything = Split(layer, training.repeats, folds >= 0)
    splits = [Split(layer, training.repeats, folds != fold) for fold in range(SETTINGS.folds)]
    solver, weights = Solver(splits, SETTINGS), []
    for start in range(0, trials.shape[1], VOXELS_PER_BLOCK):
        block = Block(layer, training, slice(start, start + VOXELS_PER_BLOCK))
        selected = everything.select(block, SETTINGS.features_per_voxel)
        weights.append(solver.paths(block, selected))
    return np.concatenate(weights, axis=1)


def peer(images, scans, trials, video, folds):
    design = np.asfortranarray(np.vstack([np.repeat(images, REPEATS, axis=0), scans]))
    responses = np.vstack([trials, video]).astype(float)
    row_folds = np.append(np.repeat(folds, REPEATS), np.full(len(scans), -1))
    correlations = responses.T @ zscore(design)
    count, shares = SETTINGS.features_per_voxel, penalty_shares(SETTINGS)
    chosen = np.sort(np.argpartition(correlations, -count, axis=1)[:, -count:], axis=1)
    weights = np.empty((SETTINGS.folds, len(chosen), len(shares), count))
    for fold in range(SETTINGS.folds):
        x, y = design[row_folds != fold], responses[row_folds != fold]
        x, y = np.asfortranarray(x - x.mean(axis=0)), np.asfortranarray(y - y.mean(axis=0))
        for voxel, columns in enumerate(chosen):
            own = x[:, columns]
            penalties = shares * (y[:, voxel] @ own).max() / len(y)
            path = lasso_path(own, y[:, voxel], alphas=penalties, positive=True, tol=PEER_TOLERANCE)
            weights[fold, voxel] = path[1].T
    return weights


def run() -> Result:
    data = (*simulate(VOXELS), assign_folds(IMAGES, SETTINGS.folds, np.random.default_rng(1)))
    ours_s, our_weights = best_of(lambda: ours(*data), repeats=2)
    start = time.perf_counter()
    peer_weights = peer(*data)
    peer_s = time.perf_counter() - start
    return Result(ours_s, peer_s, float(np.abs(our_weights - peer_weights).max()))
