"""ICASSO against thirty runs of scikit-learn's FastICA.

Both sides get the same single-precision scores, bootstrap samples, starting matrices, tolerance and
clustering. The peer's samples are whitened for it through their small covariance matrix, which is
faster than its own whitening. The difference is 1 − |r| for the worst matched pair of components.
"""

import numpy as np
from sklearn.decomposition import FastICA

from benchmarks.harness import Result, best_of
from mnemoflow.eica.icasso import IcaRun, cluster_runs, draw_run, stable_ica
from mnemoflow.eica.order import reduce_responses
from mnemoflow.eica.output.claims import match_networks
from mnemoflow.eica.settings import IcassoSettings

SETTINGS = IcassoSettings()
SEED = 0


def problem(order: int, voxels: int) -> np.ndarray:
    """White scores (order, voxels) of sparse sources in noise."""
    rng = np.random.default_rng(SEED)
    sources = rng.gamma(2, 1.5, (order, voxels)) * (rng.random((order, voxels)) < 0.05)
    mixed = rng.normal(size=(order, order)) @ (sources + 0.5 * rng.normal(size=sources.shape))
    return reduce_responses(mixed, order=order).scores


def peer_run(by_voxel: np.ndarray, number: int) -> IcaRun:
    drawn, start = draw_run(by_voxel.shape[1], len(by_voxel), SEED, number)
    sample = by_voxel[drawn]
    sample -= sample.mean(axis=0)
    values, vectors = np.linalg.eigh(sample.T @ sample / len(sample))
    whitening = vectors / np.sqrt(values) @ vectors.T
    ica = FastICA(
        whiten=False,
        w_init=start.astype(np.float32),
        max_iter=SETTINGS.max_iterations,
        tol=SETTINGS.tolerance,
    ).fit((whitening @ sample.T).T)
    unmixing = (ica.components_ @ whitening).astype(float)
    return IcaRun(unmixing, ica.n_iter_, ica.n_iter_ < SETTINGS.max_iterations)


def peer(scores: np.ndarray) -> np.ndarray:
    by_voxel = np.ascontiguousarray(scores.T)
    return cluster_runs(scores, [peer_run(by_voxel, n) for n in range(SETTINGS.runs)]).maps


def run() -> Result:
    scores = problem(order=35, voxels=200_000)
    ours_s, components = best_of(lambda: stable_ica(scores, SEED, SETTINGS), repeats=1)
    peer_s, peer_maps = best_of(lambda: peer(scores), repeats=1)
    _, correlations = match_networks(peer_maps, components.maps)
    return Result(ours_s, peer_s, float(1 - np.abs(correlations).min()))
