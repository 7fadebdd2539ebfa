"""The second stage of `strict`: does D_RL outweigh D_STUDIED in a cluster of D_RL?

A cluster is chosen for its high D_RL, so a plain test in it would pass response bias too often.
Each subject's D_RL is therefore split into a share of its excess over D_STUDIED, and a remainder
that is uncorrelated with that excess. Where the two measures are equally large, the excess is as
likely to have either sign, whatever the remainder. Flipping it gives another study that could have
been observed, whose clusters are chosen and scored afresh. The best score of each flip then allows
for the choice, and for the number of clusters. A large D_STUDIED lowers the score, so that plain
response bias takes little of the error rate from the other clusters.

Clusters of several windows or classifiers that share a sphere form one site, and are scored
together with their surroundings, which makes the score depend little on where a threshold fell.
Each cluster must then also pass by itself, so that it cannot ride on its neighbours.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mnemoflow.jit import kernel
from mnemoflow.searchlight.spheres import Spheres
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.stats.permutation import p_from_null

_FLIP_BLOCK = 64
_LEAST_WEIGHT = 0.001
_STUDIED_PENALTY, _MOST_PENALTY = 0.5, 1.5  # The limit lets a clear excess pass anywhere.

Floats = NDArray[np.float32]


def pool_measures(measures: Floats, accuracy: Floats, spheres: Spheres) -> Floats:
    """Each subject's measures averaged around each sphere, most where that subject decodes best.

    `measures` is (subjects, classifiers, measures, windows, spheres), and `accuracy` (subjects,
    classifiers, spheres). Accuracy comes from the training task, so it knows nothing of the
    responses. The average is over each sphere's centres, and then over them once more.
    """

    def around(maps: Floats) -> Floats:
        flat = maps.reshape(-1, maps.shape[-1])
        return spheres.means(spheres.means(flat)).reshape(maps.shape)

    weights = np.maximum(accuracy - 0.5, _LEAST_WEIGHT)[:, :, None, None]
    pooled = around(weights * measures)
    pooled /= around(weights)
    return pooled.astype(np.float32, copy=False)


def without_cancelling(measures: Floats) -> Floats:
    """Where D_STUDIED has a clear sign (two-sided p < 0.05), take its size off D_RL at once.

    Averages over spheres could otherwise cancel one region's D_STUDIED with its neighbour's.
    """
    n, d_studied = len(measures), measures[:, :, 1]
    mean, error = d_studied.mean(axis=0), d_studied.std(axis=0, ddof=1) / np.sqrt(n)
    sign = np.sign(mean) * (np.abs(mean) > special.stdtrit(n - 1, 0.975) * error)
    return np.stack([measures[:, :, 0] - sign * d_studied, (sign == 0) * d_studied], axis=2)


def with_next_windows(measures: Floats) -> Floats:
    """Add half of the window before, and half of the window after, to each window."""
    wide = measures.copy()
    wide[..., 1:, :] += measures[..., :-1, :] / 2
    wide[..., :-1, :] += measures[..., 1:, :] / 2
    return wide


def selective_p(
    measures: Floats,
    near: Floats,
    wide: Floats,
    tested: NDArray[np.bool_],
    chosen: NDArray[np.bool_],
    flips: Floats,
    graph: VoxelGraph,
    sphere_p: float,
    least_size: int,
) -> NDArray[np.float64]:
    """The corrected p of each `chosen` sphere's cluster, and NaN elsewhere.

    Clusters are chosen on `measures`, scored alone on `near` and as sites on `wide`. All three are
    (subjects, classifiers, measures, windows, spheres), and `tested`, `chosen` and the result
    (classifiers, windows, spheres). The `chosen` are the `tested` spheres that pass `sphere_p` in
    clusters of `least_size` or more. The first flip is the identity.
    """
    n, nodes = len(measures), np.flatnonzero(tested)
    (d_rl, d_studied), (wide_rl, wide_studied) = (
        [each[:, :, measure][:, tested].astype(np.float32, copy=False) for measure in (0, 1)]
        for each in (measures, wide)
    )
    # The null is D_RL = D_STUDIED or D_RL = −D_STUDIED, whichever lies nearer to the data.
    side = np.where(wide_studied.mean(axis=0) < 0, np.float32(-1), np.float32(1))
    # Averages are taken after this turn, because opposite signs would cancel in every flip.
    turned = side * wide_studied
    excess = wide_rl - turned
    share = _slope(wide_rl, excess)
    parts = np.empty((len(nodes), 2, 2, n), dtype=np.float32)
    for at, (own, slope) in enumerate([(wide_rl, share), (turned, share - 1)]):
        parts[:, 0, at], parts[:, 1, at] = (own - slope * excess).T, (slope * excess).T

    moving = share * (d_rl - side * d_studied)
    fixed = d_rl - moving
    # t passes where the signed square of the sum exceeds `critical` times the sum of squares.
    critical_t = -special.stdtrit(n - 1, sphere_p)
    critical = np.float32(n * critical_t**2 / (n - 1 + critical_t**2))
    total, squares = fixed.sum(axis=0), critical * (fixed**2 + moving**2).sum(axis=0)
    crossed = 2 * critical * fixed * moving

    def sites_of(above: NDArray[np.bool_], flip: Floats) -> tuple[np.ndarray, ...]:
        columns = np.flatnonzero(above)
        return _sites(columns, nodes[columns], graph.neighbors, parts, flip, least_size)

    cluster, site, together = sites_of(chosen[tested], flips[0])
    best = [together.max()]
    for start in range(1, len(flips), _FLIP_BLOCK):
        block = flips[start : start + _FLIP_BLOCK]
        sums = block @ moving + total
        above = sums * np.abs(sums) > block @ crossed + squares
        best += [sites_of(*each)[2].max(initial=-np.inf) for each in zip(above, block, strict=True)]

    values = np.moveaxis(near, (2, 0), (0, 1))[:, :, chosen]
    sums = [values[..., cluster == one].sum(axis=-1, dtype=np.float64) for one in range(len(site))]
    t = np.array([min(_t(rl - studied)[0], _t(rl + studied)[0]) for rl, studied in sums])
    alone = special.stdtr(n - 1, -t)
    for one in np.unique(site):
        alone[site == one] = _within_site(alone[site == one])
    p = np.full(chosen.shape, np.nan)
    p[chosen] = np.maximum(alone, p_from_null(together, best, includes_observed=True))[cluster]
    return p


def _within_site(p: NDArray[np.float64]) -> NDArray[np.float64]:
    """Hochberg's correction, given that a site which passes has one selective cluster (Shaffer)."""
    falling, corrected = np.argsort(-p), np.empty_like(p)
    factors = np.minimum(np.arange(1, len(p) + 1), max(len(p) - 1, 1))
    corrected[falling] = np.minimum.accumulate(p[falling] * factors)
    return corrected


def _slope(values: np.ndarray, on: np.ndarray) -> np.ndarray:
    """The regression across subjects in each sphere, kept between 0 and 1."""
    centred = on - on.mean(axis=0)
    shared, spread = (
        ((values - values.mean(axis=0)) * centred).sum(axis=0),
        (centred**2).sum(axis=0),
    )
    return np.clip(np.divide(shared, spread, np.full_like(spread, 0.5), where=spread > 0), 0, 1)


@kernel
def _t(values: NDArray[np.float64]) -> tuple[float, float]:
    """The t of the subjects' `values`, and its standard error."""
    error = max(values.std() / np.sqrt(len(values) - 1), 1e-100)
    return values.mean() / error, error


@kernel
def _score(sums: NDArray[np.float64]) -> float:
    """The t of the excess, less a penalty. `sums` is D_RL and D_STUDIED's size, (2, subjects)."""
    t, error = _t(sums[0] - sums[1])
    return t - min(max(_STUDIED_PENALTY * sums[1].mean() / error, 0.0), _MOST_PENALTY)


@kernel
def _sites(
    columns: NDArray[np.int64],
    nodes: NDArray[np.int64],
    neighbors: NDArray[np.int32],
    parts: Floats,
    flip: Floats,
    least_size: int,
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """Flood-fill the `nodes`, numbered map × spheres + sphere in rising order, and score them.

    `columns` are their rows in `parts`, (rows, 2, measures, subjects), which holds what a flip
    leaves alone and what it flips. Returns each node's cluster, negative if that is too small, and
    each cluster's site and that site's score.
    """
    n_spheres, n_subjects, most = len(neighbors), len(flip), len(nodes) // least_size
    cluster, queue = np.full(len(nodes), -1), np.empty(len(nodes), np.int64)
    entry, owner = np.full(n_spheres, -1), np.full(n_spheres, -1)
    site, sums = np.arange(most), np.zeros((most, 2, n_subjects))
    count = start = stop = 0
    for seed in range(len(nodes)):
        if seed == stop:  # A new map begins. Entries below `start` are left from earlier ones.
            start = seed
            while stop < len(nodes) and nodes[stop] // n_spheres == nodes[start] // n_spheres:
                entry[nodes[stop] % n_spheres] = stop
                stop += 1
        if cluster[seed] != -1:
            continue
        cluster[seed], queue[0], visited, size = -2, seed, 0, 1
        while visited < size:
            for neighbor in neighbors[nodes[queue[visited]] % n_spheres]:
                if neighbor >= 0 and entry[neighbor] >= start and cluster[entry[neighbor]] == -1:
                    cluster[entry[neighbor]], queue[size] = -2, entry[neighbor]
                    size += 1
            visited += 1
        if size < least_size:
            continue
        for member in queue[:size]:
            sphere, own = nodes[member] % n_spheres, parts[columns[member]]
            if owner[sphere] >= 0 and site[owner[sphere]] != count:
                joined = site[owner[sphere]]
                for other in range(count):
                    if site[other] == joined:
                        site[other] = count
            cluster[member] = owner[sphere] = count
            for at in range(2):
                for who in range(n_subjects):
                    sums[count, at, who] += own[0, at, who] + flip[who] * own[1, at, who]
        count += 1

    by_site, together = np.zeros((count, 2, n_subjects)), np.empty(count)
    for one in range(count):
        for at in range(2):
            for who in range(n_subjects):
                by_site[site[one], at, who] += sums[one, at, who]
    for one in range(count):
        together[one] = _score(by_site[site[one]])
    return cluster, site[:count], together
