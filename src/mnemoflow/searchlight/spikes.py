"""Pull in spikes, by the method that AFNI's 3dDespike documents."""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.stats.nuisance import legendre_basis, orthonormal_basis

FEWEST_SCANS = 15
_LOW, _HIGH = 2.5, 4.0
_SCANS_PER_HARMONIC = 30
_STEPS, _BLOCK_VOXELS = 150, 256


def despike(bold: NDArray[np.floating]) -> NDArray[np.float32]:
    """Bring each voxel of one run, (scans, voxels), within 4 SDs of a smooth curve.

    The curve is a parabola and one harmonic for every 30 scans, fitted by least absolute
    deviations. The SD is √(π/2) times the median of those. Values within 2.5 SDs are unchanged.
    """
    scans = np.arange(len(bold))
    harmonics = np.arange(1, round(len(bold) / _SCANS_PER_HARMONIC) + 1)
    phases = 2 * np.pi * np.outer(scans, harmonics) / len(bold)
    basis = orthonormal_basis(np.hstack([legendre_basis(scans, 2), np.sin(phases), np.cos(phases)]))
    result = np.array(bold, dtype=np.float32)
    for start in range(0, bold.shape[1], _BLOCK_VOXELS):
        block = result[:, start : start + _BLOCK_VOXELS]
        residuals = _absolute_fit_residuals(block, basis)
        sd = np.sqrt(np.pi / 2) * np.median(np.abs(residuals), axis=0)
        size = np.abs(residuals) / np.where(sd > 0, sd, np.inf)
        beyond = np.maximum(size - _LOW, 0)
        cut = beyond - (_HIGH - _LOW) * np.tanh(beyond / (_HIGH - _LOW))
        block -= np.sign(residuals) * cut * sd
    return result


def _absolute_fit_residuals(
    series: NDArray[np.float32], basis: NDArray[np.float64]
) -> NDArray[np.float64]:
    """By alternating directions, with which all voxels share one projection on the `basis`."""
    centred = series - np.median(series, axis=0)
    # Steps between scans give the noise's scale, which neither drift nor a spike moves much.
    bound = 0.3 * np.median(np.abs(np.diff(centred, axis=0)), axis=0)
    vectors = basis.astype(np.float32)
    outlying, dual = np.zeros_like(centred), np.zeros_like(centred)
    for _ in range(_STEPS):
        residuals = centred - vectors @ (vectors.T @ (centred - outlying + dual))
        shifted = residuals + dual
        dual = np.maximum(np.minimum(shifted, bound), -bound)
        outlying = shifted - dual
    return residuals.astype(np.float64)
