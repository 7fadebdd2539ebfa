"""ICASSO (Himberg et al. 2004): FastICA many times over, and the components that recur."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mnemoflow import notes
from mnemoflow.eica.settings import IcassoSettings

_FULL_STEPS = 50


@dataclass(frozen=True)
class IcaRun:
    """One estimate: ``unmixing`` (components, order) turns the scores into maps."""

    unmixing: np.ndarray
    iterations: int
    converged: bool


@dataclass(frozen=True)
class Components:
    """The centrotype of each cluster of estimates, the most stable first.

    Attributes:
        maps: (components, voxels) with zero mean and unit variance.
        stability: (components,) mean absolute correlation among the cluster's estimates, less
            that with all other estimates.
        estimates: (components,) the number of estimates in the cluster.
    """

    maps: np.ndarray
    stability: np.ndarray
    estimates: np.ndarray


def stable_ica(scores: np.ndarray, seed: int, settings: IcassoSettings | None = None) -> Components:
    """Find the independent components of white ``scores`` (order, voxels) and their stability."""
    settings = settings or IcassoSettings()
    return cluster_runs(scores, bootstrap_runs(scores, range(settings.runs), seed, settings))


def draw_run(order: int, voxels: int, seed: int, run: int) -> tuple[np.ndarray, np.ndarray]:
    """A run's bootstrap sample (voxels,) and starting matrix (order, order)."""
    rng = np.random.default_rng([seed, run])
    return rng.integers(voxels, size=voxels), rng.normal(size=(order, order))


def bootstrap_runs(
    scores: np.ndarray, runs: Iterable[int], seed: int, settings: IcassoSettings
) -> list[IcaRun]:
    """Do the numbered runs. Each depends on the seed and its own number alone."""
    by_voxel = np.ascontiguousarray(scores.T, dtype=np.float32)
    results = []
    for run in notes.progress(runs, "FastICA runs"):
        sample, start = draw_run(len(scores), len(by_voxel), seed, run)
        results.append(fast_ica(by_voxel, np.bincount(sample), start, settings))
    return results


def fast_ica(
    by_voxel: np.ndarray, counts: np.ndarray, start: np.ndarray, settings: IcassoSettings
) -> IcaRun:
    """Symmetric FastICA with tanh, on a sample that holds row v of ``by_voxel`` counts[v] times.

    A bootstrap sample repeats voxels, so each distinct one is visited once and weighted. A run
    that has not settled after `_FULL_STEPS` is probably circling a solution, and takes ever shorter
    steps. The solutions and the test of convergence stay the same.
    """
    from mnemoflow.eica.contrast import Sample  # numba is slow to import, and few jobs need it.

    order, total = by_voxel.shape[1], counts.sum()
    sample = Sample(by_voxel, counts)
    whitening = _inverse_root(sample.moments(np.eye(order), linear=True)[0] / total)
    unmixing = _decorrelate(start)
    for iteration in range(1, settings.max_iterations + 1):
        moment, squares = sample.moments(unmixing @ whitening)
        # w ← E[x g(w'x)] − E[g'(w'x)] w, where g' = 1 − tanh².
        update = _decorrelate(moment @ whitening - (total - squares)[:, None] * unmixing)
        cosine = np.vecdot(update, unmixing)
        if np.max(1 - np.abs(cosine)) < settings.tolerance:
            return IcaRun(update @ whitening, iteration, True)
        if iteration > _FULL_STEPS:
            step = _FULL_STEPS / (_FULL_STEPS + iteration)
            update = _decorrelate(
                step * np.copysign(1, cosine)[:, None] * update + (1 - step) * unmixing
            )
        unmixing = update
    return IcaRun(unmixing @ whitening, settings.max_iterations, False)


def warn_if_unconverged(runs: Sequence[IcaRun]) -> None:
    if failed := sum(not run.converged for run in runs):
        notes.warn(
            f"{failed} of {len(runs)} FastICA runs did not converge, as happens when the order "
            "takes in Gaussian noise. Their last estimates were clustered with the others, so "
            "unsettled components have low stability."
        )


def cluster_runs(scores: np.ndarray, runs: Sequence[IcaRun]) -> Components:
    """Cluster all estimates by absolute correlation, with average linkage."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import pdist

    unmixing = np.vstack([run.unmixing for run in runs])
    unmixing /= np.linalg.norm(unmixing, axis=1, keepdims=True)
    # The scores are white, so the correlation of two maps is the cosine between their weights.
    distance = pdist(unmixing, "cosine")
    tree = linkage(np.clip(np.minimum(distance, 2 - distance), 0, 1), method="average")
    clusters = {leaf: [leaf] for leaf in range(len(unmixing))}
    for step, (left, right) in enumerate(tree[: len(unmixing) - len(scores), :2].astype(int)):
        clusters[len(unmixing) + step] = clusters.pop(left) + clusters.pop(right)

    centrotypes, stability = [], []
    for members in clusters.values():
        similarity = np.abs(unmixing[members] @ unmixing.T)
        inside, size = similarity[:, members], len(members)
        # An estimate's likeness to itself is left out, or a lone estimate would look stable.
        within = (inside.sum() - size) / max(size * (size - 1), 1)
        between = (similarity.sum() - inside.sum()) / max(size * (len(unmixing) - size), 1)
        centrotypes.append(members[inside.sum(axis=1).argmax()])
        stability.append(within - between)
    rank = np.argsort(-np.array(stability), kind="stable")
    sizes = np.array([len(members) for members in clusters.values()])
    maps = unmixing[centrotypes][rank].astype(np.float32) @ scores
    return Components(maps, np.array(stability)[rank], sizes[rank])


def _decorrelate(unmixing: np.ndarray) -> np.ndarray:
    return _inverse_root(unmixing @ unmixing.T) @ unmixing


def _inverse_root(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1])) @ vectors.T
