"""Temporal SNR, and the few thousand series in which a response is sought."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.stats.nuisance import legendre_basis, orthonormal_basis

_DRIFT_ORDER = 2
_FEWEST_VOLUMES = 10
_LOWEST_TSNR = 2.0
_BLOCK_VOXELS = 4096
_CELL_MM = 7.0
_MOST_CELLS = 6000


def temporal_snr(bold: np.ndarray, voxels: np.ndarray) -> tuple[float, str]:
    """The median over `voxels` of the mean of `bold` (volumes, all voxels) over its SD.

    The SD is taken about a quadratic drift. Where there is no such ratio, it gives NaN and why.
    """
    if len(bold) < _FEWEST_VOLUMES:
        return np.nan, f"fewer than {_FEWEST_VOLUMES} volumes"
    drift = orthonormal_basis(legendre_basis(np.arange(len(bold)), _DRIFT_ORDER))
    parts = []
    for start in range(0, len(voxels), _BLOCK_VOXELS):
        block = bold[:, voxels[start : start + _BLOCK_VOXELS]].astype(float)
        mean = block.mean(axis=0)
        block -= mean
        total = np.einsum("tv,tv->v", block, block)
        parts.append([mean, total, total - np.square(drift.T @ block).sum(axis=0)])
    mean, total, residual = np.concatenate(parts, axis=1)
    if not (varies := residual > 1e-9 * total).any():
        return np.nan, "no voxel varies"
    sd = np.sqrt(residual[varies] / (len(bold) - drift.shape[1]))
    tsnr = float(np.median(mean[varies] / sd))
    # By chance alone the variances of voxels differ by a share of about sqrt(2 / volumes).
    low, high = np.percentile(total[varies], [10, 90])
    is_scaled = varies.sum() >= 20 and high - low < 0.5 * np.sqrt(2 / len(bold)) * high
    if tsnr < _LOWEST_TSNR or is_scaled:
        return np.nan, "the data are z-scored or demeaned"
    return tsnr, ""


@dataclass(frozen=True, eq=False)
class Cells:
    """Groups of neighbouring voxels, whose sums are less noisy than voxels and far fewer."""

    order: np.ndarray
    starts: np.ndarray

    @classmethod
    def of_mask(cls, mask: Mask) -> Self:
        """Cubes of about 7 mm, or larger if there would be too many."""
        size_mm = max(_CELL_MM, np.cbrt(mask.n_voxels * mask.grid.voxel_volume_mm3 / _MOST_CELLS))
        steps = np.maximum(1, np.round(size_mm / mask.grid.voxel_mm)).astype(int)
        cube = np.ravel_multi_index(tuple((mask.ijk // steps).T), mask.grid.shape)
        order = np.argsort(cube, kind="stable")
        return cls(order, np.flatnonzero(np.diff(cube[order], prepend=-1)))

    @classmethod
    def of_vertices(cls, vertices: np.ndarray) -> Self:
        """An even sample of single vertices, as a run does not tell which are neighbours."""
        order = vertices[:: 1 + len(vertices) // _MOST_CELLS]
        return cls(order, np.arange(len(order)))

    def sum(self, bold: np.ndarray) -> np.ndarray:
        """(volumes, cells) from (volumes, voxels)."""
        if len(self.starts) == len(self.order):
            return bold[:, self.order]
        pieces = np.array_split(bold, 1 + bold.size // 2_000_000)
        return np.vstack([np.add.reduceat(p[:, self.order], self.starts, axis=1) for p in pieces])
