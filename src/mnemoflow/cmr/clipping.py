"""Search among the local optima that clipping ``beta_rec + nu_tr * N`` at 1 creates.

The likelihood has a cusp wherever one recall's rate reaches 1, and each cusp can trap a gradient
search. The cusp of a recall with signal N is the plane ``nu_tr / (1 - beta_rec) = 1 / N``. Within
any plane of that pencil the same recalls stay clipped and the likelihood is smooth, so the rough
part of the problem is a search along one line.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from mnemoflow.cmr.parameters import BETA_REC, LOWER, NU_TR, UPPER
from mnemoflow.cmr.search import Optimum, Surface, descend, to_search, whitening

# Each round tries planes within this many standard errors of the best point so far.
_REACHES = (4.0, 2.0, 0.8, 0.3, 0.1)
_BASIN = 0.5
_PLANES_TRIED = 40  # In a wide round. A narrow one tries twice as many, to find the lowest cusp.
_PLANES_SEARCHED = 3
_TRIAL = (30, 1e-4)  # Iterations and tolerance. Only the best plane is searched to the end.
_WORTH_SEARCHING = 0.3  # Times the reach: how far above the best fit a plane may start.


def search_clipping(surface: Surface, best: Optimum, free: NDArray, hessian: NDArray) -> Optimum:
    """Improve on a local optimum. ``hessian`` (12, 12) is the surface's large-scale curvature."""
    levels, is_cusp = _planes(surface.signal)
    basis = whitening(hessian, free)

    def search(start: NDArray, plane: int, basis: NDArray, *limits: Any) -> Optimum:
        if is_cusp[plane]:
            normal = (free == BETA_REC) + levels[plane] * (free == NU_TR)
            basis = basis @ null_space([normal @ basis])
        return descend(surface, start, free, basis, *limits)

    best_plane, searched = None, np.zeros(len(levels), dtype=bool)
    for reach in _REACHES:
        point = to_search(best.values)
        inside = free[(point[free] > LOWER[free] + 1e-6) & (point[free] < UPPER[free] - 1e-6)]
        starts, planes = _nearest_points(point, levels, reach, hessian, inside)
        values = np.array([surface.value(start) for start in starts])
        # Wide rounds look for other basins, and narrow ones for the lowest point of this one.
        ranked = _valleys(values) if reach > _BASIN else np.argsort(values)
        for index in ranked[~searched[planes[ranked]]][:_PLANES_SEARCHED]:
            if values[index] < best.nll + _WORTH_SEARCHING * reach:
                searched[planes[index]] = True
                found = search(starts[index], planes[index], basis, *_TRIAL)
                if found.nll < best.nll:
                    best, best_plane = found, planes[index]
    if best_plane is not None:
        best = search(to_search(best.values), best_plane, basis)
    return best


def _valleys(values: NDArray) -> NDArray:
    """Return the local minima of a sequence, lowest first, so that each is another basin."""
    padded = np.pad(values, 1, constant_values=np.inf)
    minima = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    return minima[np.argsort(values[minima])]


def _planes(signal: NDArray) -> tuple[NDArray, NDArray]:
    """Return the signal level of each cusp and of each gap between two, and which are cusps."""
    cusps = np.unique(signal[signal != 0])
    # A hair short of the cusp, so that its recall is clipped whatever the rounding.
    levels = np.concatenate([cusps * (1 - 1e-11), (cusps[1:] + cusps[:-1]) / 2])
    return levels, np.arange(len(levels)) < len(cusps)


def _nearest_points(
    point: NDArray, levels: NDArray, reach: float, hessian: NDArray, inside: NDArray
) -> tuple[NDArray, NDArray]:
    """Project ``point`` on an even sample of the planes within reach; return those planes too."""
    movable = np.union1d(inside, [BETA_REC, NU_TR])
    basis = whitening(hessian, movable)
    normals = basis[movable == BETA_REC] + levels[:, None] * basis[movable == NU_TR]
    lengths = np.linalg.norm(normals, axis=1)
    distance = (1 - point[BETA_REC] - levels * point[NU_TR]) / lengths
    near = np.flatnonzero(np.abs(distance) < reach)
    near = near[np.argsort(distance[near])]
    most = _PLANES_TRIED if reach > _BASIN else 2 * _PLANES_TRIED
    if len(near) > most:
        targets = np.linspace(distance[near[0]], distance[near[-1]], most)
        near = near[np.unique(np.searchsorted(distance[near], targets))]
    starts = np.tile(point, (len(near), 1))
    starts[:, movable] += (normals[near] * (distance / lengths)[near, None]) @ basis.T
    return np.clip(starts, LOWER, UPPER), near
