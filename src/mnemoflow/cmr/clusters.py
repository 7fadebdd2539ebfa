"""Cluster correction of the three models' maps, under either variant."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtri

from mnemoflow import notes
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import NEURAL_MODELS
from mnemoflow.cmr.permutation import ScoreTest
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.scores import SubjectScores, score_test, units_of
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.voxels import VoxelFits
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.stats.permutation import p_from_null
from mnemoflow.stats.smoothness import estimate_fwhm_mm, monte_carlo_extents, smooth_noise

_NOISE_MAPS_AT_ONCE = 200


@dataclass(frozen=True)
class Clusters:
    """One model's clusters: ``labels`` (voxels,) counts from 1, largest first.

    ``size`` (clusters,) is what was tested: mass under ``strict``, extent under ``published``.
    A cluster is significant if its size exceeds ``critical_size``.
    """

    labels: NDArray[np.int32]
    size: NDArray[np.float64]
    p: NDArray[np.float64]
    significant: NDArray[np.bool_]
    critical_size: float

    @property
    def significant_labels(self) -> NDArray[np.int32]:
        """``labels``, with 0 outside significant clusters."""
        return self.labels * np.append(False, self.significant)[self.labels]


@dataclass(frozen=True)
class Correction:
    """Each model's clusters, the signal's smoothness (3,), and ``strict``'s z (2, voxels).

    ``units`` names and counts what the test treats as independent.
    """

    clusters: dict[str, Clusters]
    fwhm_mm: NDArray[np.float64]
    scores: NDArray[np.float64] | None = None
    units: tuple[str, float] = ("events", np.nan)

    def tested(self, fits: VoxelFits) -> NDArray[np.float64]:
        """What formed each model's clusters, (3, voxels). A joint z is the lesser, unsigned."""
        if self.scores is None:
            return fits.deviance
        return np.vstack([self.scores, np.abs(self.scores).min(axis=0)])

    def table(self, fits: VoxelFits) -> pd.DataFrame:
        columns = {
            "model": NEURAL_MODELS,
            "voxels": len(fits.converged),
            "not_converged": (~fits.converged[:, 1:]).sum(axis=0),
            "fwhm_mm": pd.Series(self.fwhm_mm).mean(),
            "critical_size": [self.clusters[model].critical_size for model in NEURAL_MODELS],
            "inference": self.units[0],
            "units": self.units[1],
        }
        return pd.DataFrame(columns)


def correct_maps(
    fits: VoxelFits,
    signal: NDArray,
    mask: Mask,
    recalls: Recalls,
    likelihood: Likelihood,
    settings: CmrSettings,
    rng: np.random.Generator,
) -> Correction:
    """Find and test the clusters of a signal (recalls, voxels), as the variant prescribes."""
    if count := np.count_nonzero(~fits.converged.all(axis=1)):
        notes.warn(f"A fit did not converge in {count} voxels. See the maps desc-*_converged.")
    if settings.variant == "strict":
        return correct_scores(fits.values[0, 0], signal, mask, recalls, likelihood, settings, rng)
    _warn_if_few_permutations(settings)
    fwhm_mm = estimate_fwhm_mm(signal, mask)
    return Correction(monte_carlo_clusters(fits.deviance, mask, fwhm_mm, settings, rng), fwhm_mm)


def correct_scores(
    baseline: NDArray,
    signal: NDArray,
    mask: Mask,
    recalls: Recalls,
    likelihood: Likelihood,
    settings: CmrSettings,
    rng: np.random.Generator,
) -> Correction:
    """The ``strict`` test, which needs the baseline's parameters (12,) and no voxel's fit."""
    _warn_if_few_permutations(settings)
    fwhm_mm = estimate_fwhm_mm(signal, mask)
    weights = likelihood.score_weights(swap_rho(baseline))
    test = score_test(weights, signal, recalls, settings, column=False)
    if test is None:
        nothing, labels = np.empty(0), np.zeros(mask.n_voxels, np.int32)
        none = Clusters(labels, nothing, nothing, nothing > 0, np.nan)
        scores = np.full((2, mask.n_voxels), np.nan)
        return Correction(dict.fromkeys(NEURAL_MODELS, none), fwhm_mm, scores, units_of(test))
    # z² stays below about the number of lists, however strong the effect.
    if isinstance(test, ScoreTest) and test.n_lists < 2 * chdtri(1, settings.voxel_p):
        notes.warn(f"With {test.n_lists} lists to permute, hardly any voxel can reach `voxel_p`.")
    clusters = permutation_clusters(test, mask, settings, rng)
    return Correction(clusters, fwhm_mm, test.observed(), units_of(test))


def mass_clusters(
    test: ScoreTest | SubjectScores, mask: Mask, settings: CmrSettings, rng: np.random.Generator
) -> tuple[list[Clusters], NDArray[np.float64]]:
    """Each slope's clusters, and the largest cluster of any slope in each permutation.

    Size is mass: the sum of z² beyond the threshold. Extent would not do, because voxels that
    share a signal pass together in one permutation in twenty, however strong the true effect.
    """
    graph = VoxelGraph(mask.inside, settings.connectivity)
    threshold = chdtri(1, settings.voxel_p)

    def grow(z: NDArray) -> tuple[NDArray, NDArray]:
        """Return the labels and masses of one map's clusters, keeping the two signs apart."""
        excess = z**2 - threshold
        labels = np.zeros(mask.n_voxels, dtype=np.int32)
        for above in ((excess > 0) & (z > 0), (excess > 0) & (z < 0)):
            if above.any():
                labels[above] = graph.label(above)[above] + labels.max()
        return labels, np.bincount(labels, weights=excess)[1:]

    null = np.array(
        [
            max(grow(z)[1].max(initial=0) for z in both)
            for block in test.permuted(settings.permutations, rng)
            for both in block.swapaxes(0, 1)
        ]
    )
    return [_judge(*grow(z), null, settings.cluster_p) for z in test.observed()], null


def permutation_clusters(
    test: ScoreTest | SubjectScores, mask: Mask, settings: CmrSettings, rng: np.random.Generator
) -> dict[str, Clusters]:
    """Set each cluster against the largest of any model in each permutation of the whole map.

    A joint cluster is the overlap of a TR and an RS cluster, and has the size of the lesser. So a
    strong effect of one kind cannot carry a chance one of the other, and selecting joint clusters
    in a permutation could never change the largest.
    """
    (tr, rs), null = mass_clusters(test, mask, settings, rng)
    both = (tr.labels > 0) & (rs.labels > 0)
    labels = VoxelGraph(mask.inside, settings.connectivity).label(both)
    lesser = np.minimum(tr.size[tr.labels[both] - 1], rs.size[rs.labels[both] - 1])
    sizes = np.full(labels.max(), np.inf)
    np.minimum.at(sizes, labels[both] - 1, lesser)
    return {"tr": tr, "rs": rs, "joint": _judge(labels, sizes, null, settings.cluster_p)}


def monte_carlo_clusters(
    deviance: NDArray, mask: Mask, fwhm_mm: NDArray, settings: CmrSettings, rng: np.random.Generator
) -> dict[str, Clusters]:
    """The paper's test: each model's deviance (3, voxels) against clusters of smooth noise.

    The joint model is tested, with two degrees of freedom, where both others are significant.
    """
    graph = VoxelGraph(mask.inside, settings.connectivity)
    one, two = chdtri([1, 2], settings.voxel_p)
    count = settings.permutations
    null = monte_carlo_extents(mask, fwhm_mm, settings.voxel_p, count, rng, settings.connectivity)

    def judge(above: NDArray, null: NDArray) -> Clusters:
        labels = graph.label(above)
        return _judge(labels, np.bincount(labels)[1:].astype(float), null, settings.cluster_p)

    tr, rs = (judge(own > one, null) for own in deviance[:2])
    both = (tr.significant_labels > 0) & (rs.significant_labels > 0)
    null = np.zeros(count, dtype=np.int64)
    if both.any():
        for block in np.array_split(np.arange(count), -(-count // _NOISE_MAPS_AT_ONCE)):
            noise = sum(smooth_noise(mask, fwhm_mm, len(block), rng) ** 2 for _ in range(2))
            null[block] = graph.largest(both & (noise > two))
    return {"tr": tr, "rs": rs, "joint": judge(both & (deviance[2] > two), null)}


def _warn_if_few_permutations(settings: CmrSettings) -> None:
    if settings.cluster_p * (settings.permutations + 1) <= 1:
        notes.warn("No cluster can reach `cluster_p` with so few `permutations`.")


def _judge(labels: NDArray, sizes: NDArray, null: NDArray, level: float) -> Clusters:
    order = np.argsort(-sizes, kind="stable")
    numbers = np.zeros(len(sizes) + 1, dtype=np.int32)
    numbers[order + 1] = np.arange(1, len(sizes) + 1)
    p = p_from_null(sizes[order], null)
    critical = null[p_from_null(null, null) >= level].max()
    return Clusters(numbers[labels], sizes[order], p, p < level, float(critical))
