"""Group tests: which spheres decode the states, and which clusters follow behaviour."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mnemoflow import notes
from mnemoflow.searchlight.measures import MEASURES
from mnemoflow.searchlight.selectivity import (
    pool_measures,
    selective_p,
    with_next_windows,
    without_cancelling,
)
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings
from mnemoflow.searchlight.spheres import Spheres
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.stats.permutation import p_from_null, sign_flips

CHANCE = 0.5
_FLIP_BLOCK = 250


@dataclass(frozen=True)
class Clusters:
    """Clusters of sphere centres. Both arrays are (classifiers, windows, spheres).

    `labels` numbers each map's clusters from 1, with 0 elsewhere. `p` is the family-wise p of the
    cluster that a sphere is in, and NaN elsewhere. Under ``strict`` it is the larger of
    `p_extent` and `p_selective`, which is NaN in a cluster too small to be tested further.
    """

    labels: NDArray[np.int32]
    p: NDArray[np.float64]
    p_extent: NDArray[np.float64] | None = None
    p_selective: NDArray[np.float64] | None = None


def no_clusters(shape: tuple[int, ...]) -> Clusters:
    return Clusters(np.zeros(shape, dtype=np.int32), np.full(shape, np.nan))


def one_sample_t(values: NDArray[np.floating]) -> NDArray[np.float64]:
    """The t statistic over the first axis; NaN with fewer than two subjects or only zeros."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    error = values.std(axis=0, ddof=1, dtype=np.float64) / np.sqrt(len(values))
    with np.errstate(divide="ignore", invalid="ignore"):
        return values.mean(axis=0, dtype=np.float64) / error


def beats_chance(
    accuracy: NDArray[np.float32], p: float, chance: float = CHANCE
) -> NDArray[np.bool_]:
    """Where accuracy, (subjects, ...), is above chance by a one-sided t test."""
    return special.stdtr(len(accuracy) - 1, -one_sample_t(above_chance(accuracy, chance))) < p


def above_chance(accuracy: NDArray[np.floating], chance: float) -> NDArray[np.floating]:
    """Accuracy less chance, where rounding does not make a third exceed a third."""
    excess = accuracy - chance
    return np.where(np.abs(excess) < 1e-6, 0, excess)


def typical_sd(accuracy: NDArray[np.floating]) -> NDArray[np.float64]:
    """The SD across subjects in the median sphere, for each classifier.

    By chance, cross-validated accuracy has a long tail below its mean, most of all with one
    feature. A group that happens to lack that tail has a high mean and a low SD, and so a t that
    sign flips take for real. Tests of accuracy therefore use this as their least SD.
    """
    if len(accuracy) < 2:
        return np.zeros(accuracy.shape[1])
    return np.median(accuracy.std(axis=0, ddof=1, dtype=np.float64), axis=-1)


def flipped_clusters(
    values: NDArray[np.floating],
    tested: NDArray[np.bool_],
    flips: NDArray[np.float32],
    graph: VoxelGraph,
    p: float,
    least_sd: float = 0.0,
) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """Cluster the `tested` (spheres,) whose `values` (subjects, spheres) exceed 0 at one-sided `p`.

    Returns the observed labels, (spheres,), and the largest cluster under each of the `flips`,
    whose first row must be the identity. Flips leave the sum of squares alone, so a threshold on
    t is a threshold on the normalised sum, which is one matrix product. No sphere's root mean
    square counts as less than `least_sd`.
    """
    n_subjects, spheres = len(values), np.flatnonzero(tested)
    critical_t = -special.stdtrit(n_subjects - 1, p)
    critical_sum = critical_t * np.sqrt(n_subjects / (n_subjects - 1 + critical_t**2))
    chosen = values[:, spheres].astype(np.float64)
    least = max(least_sd * np.sqrt(n_subjects), 1e-300)
    normalised = (chosen / np.maximum(np.linalg.norm(chosen, axis=0), least)).astype(np.float32)

    observed, largest = np.zeros(len(tested), dtype=bool), []
    for start in range(0, len(flips), _FLIP_BLOCK):
        above = flips[start : start + _FLIP_BLOCK] @ normalised > np.float32(critical_sum)
        if start == 0:
            observed[spheres] = above[0]
        flip, column = np.divmod(np.flatnonzero(above), max(len(spheres), 1))
        largest.append(graph.largest_sparse(flip, spheres[column], len(above)))
    return graph.label(observed), np.concatenate(largest)


def cluster_p_values(
    labels: NDArray[np.int32], largest: NDArray[np.int64], includes_observed: bool
) -> NDArray[np.float64]:
    """Each sphere's cluster's p against the `largest` clusters by chance; NaN outside clusters."""
    p = np.array(p_from_null(np.bincount(labels), largest, includes_observed), dtype=np.float64)
    p[0] = np.nan
    return p[labels]


def corrected_clusters(
    values: NDArray[np.floating],
    tested: NDArray[np.bool_],
    flips: NDArray[np.float32],
    graph: VoxelGraph,
    sphere_p: float,
    least_sd: NDArray[np.float64] | float = 0.0,
) -> tuple[Clusters, NDArray[np.int64]]:
    """Positive clusters of `values` (subjects, maps..., spheres), corrected over all the maps.

    `tested` broadcasts to one subject's shape, and `least_sd` to the maps. Also returns each
    flip's largest cluster.
    """
    clusters, largest = no_clusters(values.shape[1:]), np.zeros(len(flips), dtype=np.int64)
    maps, tested = list(np.ndindex(values.shape[1:-1])), np.broadcast_to(tested, values.shape[1:])
    floors = np.broadcast_to(least_sd, values.shape[1:-1])
    for at in maps:
        clusters.labels[at], sizes = flipped_clusters(
            values[:, *at], tested[at], flips, graph, sphere_p, float(floors[at])
        )
        largest = np.maximum(largest, sizes)
    for at in maps:
        clusters.p[at] = cluster_p_values(clusters.labels[at], largest, True)
    return clusters, largest


def strict_clusters(
    measures: NDArray[np.float32],
    decodable: NDArray[np.bool_],
    flips: NDArray[np.float32],
    graph: VoxelGraph,
    sphere_p: float,
    cluster_p: float = 0.05,
    accuracy: NDArray[np.float32] | None = None,
    spheres: Spheres | None = None,
    precision: NDArray[np.floating] | None = None,
) -> Clusters:
    """Clusters of D_RL, and whether it exceeds both D_STUDIED and −D_STUDIED in each.

    `measures` is (subjects, classifiers, measures, windows, spheres), without NaN, and `decodable`
    (classifiers, spheres). Clusters whose extent is significant at `cluster_p` are tested as
    `selectivity` describes. Their surroundings count if the subjects' `accuracy` and the `spheres`
    are given, and `precision` (subjects,) weights the subjects in that test. Both stages are
    corrected over all the maps.
    """
    found, largest = corrected_clusters(
        measures[:, :, 0], decodable[:, None], flips, graph, sphere_p
    )
    p_selective, large = np.full_like(found.p, np.nan), found.p < cluster_p
    if large.any():
        sizes = np.arange(largest.max() + 1)
        least_size = int(np.argmax(p_from_null(sizes, largest, True) < cluster_p))
        tested = np.broadcast_to(decodable[:, None], large.shape)
        near = wide = measures
        if accuracy is not None and spheres is not None:
            wide = pool_measures(pool_measures(measures, accuracy, spheres), accuracy, spheres)
            wide = with_next_windows(wide)
            near = pool_measures(without_cancelling(measures), accuracy, spheres)
        if precision is not None:
            near, wide = (own * precision[:, None, None, None, None] for own in (near, wide))
        p_selective = selective_p(
            measures, near, wide, tested, large, flips, graph, sphere_p, least_size
        )
    return Clusters(found.labels, np.fmax(found.p, p_selective), found.p, p_selective)


def published_clusters(
    passes: NDArray[np.int32], shape: tuple[int, int, int], n_further: int, graph: VoxelGraph
) -> Clusters:
    """Judge each map's clusters against its own largest cluster in `n_further` shuffles.

    `passes` holds the rows of `shuffle_spheres`, and `shape` is (classifiers, windows, spheres).
    """
    clusters = no_clusters(shape)
    for at in np.ndindex(shape[:2]):
        shuffle, sphere = passes[(passes[:, :2] == at).all(axis=1), 2:].astype(np.int64).T
        observed = np.zeros(shape[2], dtype=bool)
        observed[sphere[shuffle == 0]] = True
        largest = graph.largest_sparse(shuffle, sphere, n_further + 1)
        clusters.labels[at] = graph.label(observed)
        clusters.p[at] = cluster_p_values(clusters.labels[at], largest[1:], False)
    return clusters


def why_clusters_untested(
    measures: NDArray[np.float32], decodable: NDArray[np.bool_], settings: SearchlightSettings
) -> dict[str, str]:
    """The classifiers of which `find_clusters` can give no verdict, each with the reason."""
    has = ~np.isnan(measures[:, 0, :, 0, 0])
    n_complete = int(has.all(axis=1).sum())
    reason = ""
    if len(measures) < 2:
        reason = "group tests need two subjects or more"
    elif settings.variant == "published":
        absent = [name for name, own in zip(MEASURES, has.T, strict=True) if not own.any()]
        if absent:
            reason = f"no subject has {' or '.join(absent)}"
    elif n_complete < 2:
        reason = "fewer than two subjects have both measures"
    elif 0.5**n_complete >= settings.cluster_p:
        reason = _too_few_to_flip(n_complete, settings.cluster_p)
    return {
        name: reason or f"no {name} sphere's accuracy beats chance"
        for name, own in zip(CLASSIFIERS, decodable, strict=True)
        if reason or not own.any()
    }


def why_contrast_untested(n_subjects: int, cluster_p: float) -> str:
    """Why a control contrast of so many subjects can have no group verdict; empty if it can."""
    if n_subjects == 0:
        return "no subject has enough events of both conditions"
    if n_subjects == 1:
        return "only one subject has this contrast"
    return _too_few_to_flip(n_subjects, cluster_p) if 2 * 0.5**n_subjects >= cluster_p else ""


def why_accuracy_untested(n_subjects: int, cluster_p: float) -> str:
    """Why the accuracy of so many subjects can have no corrected verdict; empty if it can."""
    if n_subjects < 2:
        return "that test needs two subjects or more"
    return _too_few_to_flip(n_subjects, cluster_p) if 0.5**n_subjects >= cluster_p else ""


def _too_few_to_flip(n_subjects: int, cluster_p: float) -> str:
    return f"{n_subjects} subjects are too few for sign flips to give p < {cluster_p:g}"


def find_clusters(
    measures: NDArray[np.float32],
    decodable: NDArray[np.bool_],
    passes: NDArray[np.int32] | None,
    graph: VoxelGraph,
    settings: SearchlightSettings,
    seed: int,
    accuracy: NDArray[np.float32] | None = None,
    spheres: Spheres | None = None,
    precision: NDArray[np.floating] | None = None,
) -> Clusters:
    """Run the variant's cluster test, or warn that there are too few subjects for it.

    `measures` is (subjects, classifiers, measures, windows, spheres), with NaN for a subject who
    has left a measure. `passes` comes from `shuffle_spheres`, and only `published` needs it.
    `accuracy` (subjects, classifiers, spheres), `spheres` and `precision` go to `strict_clusters`.
    """
    shape = (measures.shape[1], measures.shape[3], measures.shape[4])
    has = ~np.isnan(measures[:, 0, :, 0, 0])
    complete = has.all(axis=1)
    if len(measures) < 2:
        notes.warn("Group tests need two subjects or more, so no cluster was looked for.")
    elif not decodable.any():
        notes.warn("No sphere's accuracy beats chance, so no cluster was looked for.")
    elif settings.variant == "published" and has.any(axis=0).all():
        assert passes is not None
        return published_clusters(passes, shape, settings.cluster_shuffles, graph)
    elif complete.sum() < 2:
        notes.warn("Fewer than two subjects have both measures, so no cluster was looked for.")
    else:
        if 0.5 ** complete.sum() >= settings.cluster_p:
            notes.warn(
                f"Sign flips of {complete.sum()} subjects cannot give a p below "
                f"{settings.cluster_p:g}, so no cluster can be significant."
            )
        flips = sign_flips(int(complete.sum()), settings.sign_flips, np.random.default_rng(seed))
        levels = settings.sphere_p, settings.cluster_p
        accuracy, precision = (x if x is None else x[complete] for x in (accuracy, precision))
        return strict_clusters(
            measures[complete], decodable, flips, graph, *levels, accuracy, spheres, precision
        )
    return no_clusters(shape)


def two_sided_clusters(
    values: NDArray[np.float32], flips: NDArray[np.float32], graph: VoxelGraph, p: float
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Clusters of either sign in `values` (subjects, voxels), and their family-wise p by voxel."""
    everywhere = np.ones(values.shape[1], dtype=bool)
    up, largest_up = flipped_clusters(values, everywhere, flips, graph, p / 2)
    down, largest_down = flipped_clusters(-values, everywhere, flips, graph, p / 2)
    labels = np.where(down > 0, down + up.max(), up)
    return labels, cluster_p_values(labels, np.maximum(largest_up, largest_down), True)
