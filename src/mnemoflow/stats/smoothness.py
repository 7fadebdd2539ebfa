"""Spatial smoothness of noise: estimating it, imitating it, and the clusters it gives by chance.

White noise smoothed to a width `fwhm` has correlation exp(-2 ln 2 (d / fwhm)²) at distance d.
"""

import numpy as np
from numpy.typing import ArrayLike

from mnemoflow.io.fmri.grid import Mask, apply_along_axes

_DECAY = 2 * np.log(2)
_BLOCK_VALUES = 4_000_000
_CACHE_VALUES = 65_536


def estimate_fwhm_mm(residuals: np.ndarray, mask: Mask) -> np.ndarray:
    """Smoothness along each array axis, (3,), from residuals (frames, voxels) with mean 0.

    It follows from the correlation of neighbouring voxels (Forman et al. 1995). An axis along
    which no voxel has a neighbour gives NaN.
    """
    norms = np.sqrt(np.einsum("tv,tv->v", residuals, residuals, dtype=float))
    numbers = mask.unmask(np.where(norms > 0, np.arange(mask.n_voxels), -1), fill=-1)
    block = max(1, _CACHE_VALUES // len(residuals))
    fwhm_voxels = np.full(3, np.nan)
    for axis in range(3):
        before = (slice(None),) * axis
        lower, upper = numbers[*before, :-1], numbers[*before, 1:]
        paired = (lower >= 0) & (upper >= 0)
        if not paired.any():
            continue
        first, second = lower[paired], upper[paired]
        products = np.empty(len(first))
        for start in range(0, len(first), block):
            pairs = slice(start, start + block)
            series = residuals[:, first[pairs]], residuals[:, second[pairs]]
            products[pairs] = np.einsum("tv,tv->v", *series, dtype=float)
        correlation = min(np.mean(products / (norms[first] * norms[second])), 1 - 1e-9)
        fwhm_voxels[axis] = np.sqrt(-_DECAY / np.log(correlation)) if correlation > 0 else 0.0
    return fwhm_voxels * mask.grid.voxel_mm


def effective_voxels(mask: Mask, fwhm_mm: ArrayLike) -> float:
    """Resolution elements in the mask. No element is smaller than a voxel along any axis."""
    widths = np.nan_to_num(np.asarray(fwhm_mm, dtype=float) / mask.grid.voxel_mm)
    extent = np.ptp(mask.ijk, axis=0) + 1
    return max(1.0, mask.n_voxels / float(np.prod(np.clip(widths, 1, extent))))


def _correlation_root(n: int, fwhm_voxels: float) -> np.ndarray:
    """The symmetric square root of the correlation matrix of n voxels in a row."""
    if not fwhm_voxels > 0:
        return np.eye(n)
    distances = np.subtract.outer(np.arange(n), np.arange(n))
    values, vectors = np.linalg.eigh(np.exp(-_DECAY * (distances / fwhm_voxels) ** 2))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.where(np.abs(root) < 1e-9, 0, root)  # subnormal numbers slow the products down


def smooth_noise(
    mask: Mask, fwhm_mm: ArrayLike, n_maps: int, rng: np.random.Generator
) -> np.ndarray:
    """Independent Gaussian fields (maps, voxels), with unit variance right up to the edges."""
    corner = mask.ijk - mask.ijk.min(axis=0)
    shape = tuple(corner.max(axis=0) + 1)
    widths = np.asarray(fwhm_mm, dtype=float) / mask.grid.voxel_mm
    roots = [_correlation_root(n, width) for n, width in zip(shape, widths, strict=True)]
    positions = np.ravel_multi_index(tuple(corner.T), shape)

    maps = np.empty((n_maps, mask.n_voxels), dtype=np.float32)
    block = max(1, _BLOCK_VALUES // int(np.prod(shape)))
    for start in range(0, n_maps, block):
        white = rng.standard_normal((min(block, n_maps - start), *shape), dtype=np.float32)
        fields = apply_along_axes(white, roots).reshape(len(white), -1)
        maps[start : start + block] = fields.take(positions, axis=1)
    return maps


def monte_carlo_extents(
    mask: Mask,
    fwhm_mm: ArrayLike,
    voxel_p: float,
    n_maps: int,
    rng: np.random.Generator,
    connectivity: int = 6,
    two_sided: bool = True,
) -> np.ndarray:
    """The largest cluster in each of `n_maps` smooth noise maps thresholded at `voxel_p`.

    With `two_sided`, voxels of either sign join one cluster, as in a map of χ² with one degree of
    freedom.
    """
    from scipy.special import ndtri

    from mnemoflow.stats.clusters import VoxelGraph

    graph = VoxelGraph(mask.inside, connectivity)
    threshold = -ndtri(voxel_p / 2 if two_sided else voxel_p)
    block = max(1, _BLOCK_VALUES // mask.n_voxels)
    extents = np.empty(n_maps, dtype=np.int64)
    for start in range(0, n_maps, block):
        maps = smooth_noise(mask, fwhm_mm, min(block, n_maps - start), rng)
        above = (np.abs(maps) if two_sided else maps) > threshold
        extents[start : start + block] = graph.largest(above)
    return extents
