"""Subjects' own maps of each component, and the group's thresholded t maps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from mnemoflow import notes
from mnemoflow.eica._cores import core_maps
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.stats.corrections import fdr
from mnemoflow.stats.smoothness import estimate_fwhm_mm

MIN_SUBJECTS = 3
"""With fewer, a t field has no expected cluster size."""

SHRINKAGE = 0.02
"""The ridge penalty of `strict`, as a share of the sum of squares of a component's time course."""
_GLOBAL_SD = 4.0  # The global signal has no group map to lean on, so it is held more loosely.


@dataclass(frozen=True)
class ClusterMap:
    """A t map (voxels,) and its surviving clusters.

    ``labels`` (voxels,) numbers them from 1, largest first; ``p`` and ``p_fdr`` are (clusters,).
    """

    t: np.ndarray
    labels: np.ndarray
    p: np.ndarray
    p_fdr: np.ndarray

    @property
    def thresholded(self) -> np.ndarray:
        return np.where(self.labels > 0, self.t, 0)


def group_maps(
    responses: Iterable[np.ndarray],
    courses: np.ndarray,
    maps: np.ndarray,
    numbers: Sequence[int],
    mask: Mask,
    *,
    voxel_p: float,
    cluster_q: float,
    variant: str = "published",
    backgrounds: np.ndarray | None = None,
) -> dict[int, ClusterMap]:
    """Threshold the components with these ``numbers``, counted from 1.

    ``responses`` yields one subject at a time; ``courses`` and ``maps`` are those of `Networks`.
    """
    subjects = courses.shape[1]
    if not numbers:
        return {}
    if subjects < MIN_SUBJECTS:
        notes.warn(f"Maps are not thresholded with fewer than {MIN_SUBJECTS} subjects.")
        return {}
    wanted = [number - 1 for number in numbers]
    own = np.empty((len(wanted), subjects, mask.n_voxels), np.float32)
    for subject, found in enumerate(
        own_maps(responses, courses, maps, wanted, variant, backgrounds)
    ):
        own[:, subject] = found
    return {
        number: threshold_group(one, mask, voxel_p, cluster_q)
        for number, one in zip(numbers, own, strict=True)
    }


def own_maps(
    responses: Iterable[np.ndarray],
    courses: np.ndarray,
    maps: np.ndarray,
    wanted: list[int],
    variant: str,
    backgrounds: np.ndarray | None,
) -> Iterator[np.ndarray]:
    """Each subject's maps (wanted, voxels), on the scale of the group's.

    Responses have few rows and similar shapes, so they cannot tell many components apart.
    `strict` therefore shrinks a subject's maps towards the group's cores. That holds the weak
    components at their cores, and leaves those that respond as much as the wanted one free.
    What the cores leave of the mask's mean is a further regressor, which keeps most of it out.
    """
    if variant == "published":
        for subject, response in enumerate(responses):
            yield subject_maps(response, courses[:, subject], maps, wanted)
        return
    cores = core_maps(maps, backgrounds)
    penalties = SHRINKAGE * np.sum(courses[wanted] ** 2, axis=(2, 3)).mean(axis=1, keepdims=True)
    for subject, response in enumerate(responses):
        design, data = (
            courses[:, subject].reshape(len(maps), -1).T,
            response.reshape(-1, maps.shape[1]),
        )
        everywhere = data.mean(axis=1) - design @ cores.mean(axis=1)
        left, singular, right = np.linalg.svd(
            np.c_[design, _GLOBAL_SD * everywhere], full_matrices=False
        )
        weights = (right.T[wanted] * singular / (singular**2 + penalties)) @ left.T
        fitted = weights.astype(np.float32) @ data
        yield cores[wanted] + fitted - (weights @ design).astype(np.float32) @ cores


def subject_maps(
    responses: np.ndarray, courses: np.ndarray, maps: np.ndarray, wanted: list[int]
) -> np.ndarray:
    """Regress one subject's responses on that subject's time courses: (wanted, voxels).

    Args:
        responses: (conditions, times, voxels).
        courses: (components, conditions, times), from the regression on ``maps``.
        maps: (components, voxels) the group's maps.
        wanted: Positions of the components to return.
    """
    data = responses.reshape(-1, responses.shape[-1])
    design = courses.reshape(len(courses), -1).T
    if np.linalg.matrix_rank(design) == len(maps):
        return np.linalg.pinv(design)[wanted].astype(np.float32) @ data
    notes.warn(
        f"A subject's {len(data)} rows cannot separate {len(maps)} components, so dual regression "
        "took one at a time, with the others held at their group maps."
    )
    # Centring pushed each map's background below zero; its median marks where zero was.
    anchored = maps - np.median(maps, axis=1, keepdims=True)
    weights = (design / np.sum(design**2, axis=0)).T[wanted].astype(np.float32)
    return anchored[wanted] + weights @ data - (weights @ design.astype(np.float32)) @ anchored


def threshold_group(maps: np.ndarray, mask: Mask, voxel_p: float, cluster_q: float) -> ClusterMap:
    """Test subjects' ``maps`` (subjects, voxels) against zero, with FDR over all clusters."""
    from mnemoflow.stats.clusters import VoxelGraph

    df = len(maps) - 1
    mean = maps.mean(axis=0)
    error = maps.std(axis=0, ddof=1) / len(maps) ** 0.5
    t = np.divide(mean, error, out=np.zeros_like(mean), where=error > 0)
    height = float(-special.stdtrit(df, voxel_p))
    graph = VoxelGraph(mask.inside, connectivity=18)
    positive, negative = graph.label(t > height), graph.label(t < -height)
    labels = np.where(negative > 0, negative + positive.max(), positive)
    sizes = np.bincount(labels)[1:]

    fwhm_voxels = estimate_fwhm_mm(maps - mean, mask) / mask.grid.voxel_mm
    p = cluster_size_p(sizes, height, df, fwhm_voxels)
    adjusted = fdr(p)
    kept = np.flatnonzero(adjusted < cluster_q)
    kept = kept[np.argsort(-sizes[kept], kind="stable")]
    numbers = np.zeros(len(sizes) + 1, dtype=np.int32)
    numbers[kept + 1] = np.arange(1, len(kept) + 1)
    return ClusterMap(t, numbers[labels], p[kept], adjusted[kept])


def cluster_size_p(
    sizes: np.ndarray, height: float, df: int, fwhm_voxels: np.ndarray
) -> np.ndarray:
    """The chance that a cluster of a null t field is at least this large (Friston et al. 1994).

    The mean size is the share of voxels above ``height`` over the density of clusters, which is
    that of the Euler characteristic (Worsley et al. 1996). Axes whose width is NaN are flat.
    """
    widths = np.maximum(fwhm_voxels[~np.isnan(fwhm_voxels)], 1)
    dimensions = len(widths)
    if dimensions == 0:
        return np.ones(len(sizes))
    gamma_ratio = special.poch(df / 2, 0.5) / np.sqrt(df / 2)
    polynomial = (1, gamma_ratio * height, (df - 1) / df * height**2 - 1)[dimensions - 1]
    density = (4 * np.log(2)) ** (dimensions / 2) / (2 * np.pi) ** ((dimensions + 1) / 2)
    density *= polynomial * (1 + height**2 / df) ** ((1 - df) / 2)
    # On a lattice no cluster is smaller than a voxel, whatever a continuous field would do.
    mean_size = max(special.stdtr(df, -height) / density * widths.prod(), 1)
    return np.exp(-((special.gamma(dimensions / 2 + 1) * sizes / mean_size) ** (2 / dimensions)))


def composite(maps: Sequence[np.ndarray]) -> np.ndarray:
    """At each voxel, the value that is farthest from zero in any of ``maps`` (voxels,)."""
    stack = np.array(maps)
    return np.take_along_axis(stack, np.abs(stack).argmax(axis=0)[None], axis=0)[0]
