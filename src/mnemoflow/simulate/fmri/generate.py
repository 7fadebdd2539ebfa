"""Simulated brains and BOLD runs, in memory. Signals are in units of the noise's SD."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import FWHM_PER_SIGMA, Grid, Mask, resample
from mnemoflow.simulate.fmri.settings import SPACE, FmriSimulation, Interval
from mnemoflow.stats.nuisance import HEAD_RADIUS_MM, legendre_basis, zscore
from mnemoflow.stats.smoothness import smooth_noise

BASELINE = 10_000.0
_BRAIN_BOX_MM = ((-78.0, 78.0), (-112.0, 78.0), (-72.0, 86.0))
_JERKS_PER_VOLUME = 0.01
_JERK_FACTOR = 8.0


@dataclass(frozen=True)
class SimulatedRun:
    """BOLD (volumes, voxels) in scanner units, and motion (volumes, 6) in mm and radians."""

    mask: Mask
    bold: np.ndarray
    motion: np.ndarray
    frame_times_s: np.ndarray


def brain(settings: FmriSimulation) -> Mask:
    """The MNI brain within the field of view, on a grid centred in it."""
    return _brain(settings.voxel_mm, settings.box_mm or _BRAIN_BOX_MM)


@lru_cache(maxsize=4)
def _brain(voxel_mm: float, box_mm: tuple[Interval, ...]) -> Mask:
    from mnemoflow.io.fmri.template import mni_template

    box = np.clip(box_mm, -150, 150)
    counts = np.floor(np.ptp(box, axis=1) / voxel_mm + 1e-9).astype(int) + 1
    grid = _centred_grid(counts, voxel_mm, box.mean(axis=1))
    inside = resample(*mni_template(), grid, order=0) > 0.1
    if not inside.any():
        raise InputError(f"`box_mm` is {box.tolist()}, which holds no part of the MNI brain.")
    inside.flags.writeable = False
    return Mask(grid, inside)


def block(shape: Sequence[int], voxel_mm: float = 3.0) -> Mask:
    """A full box of voxels around the origin."""
    grid = _centred_grid(np.array(shape), voxel_mm, np.zeros(3))
    return Mask(grid, np.ones(grid.shape, dtype=bool))


def _centred_grid(counts: np.ndarray, voxel_mm: float, center_mm: np.ndarray) -> Grid:
    affine = np.diag([voxel_mm, voxel_mm, voxel_mm, 1.0])
    affine[:3, 3] = center_mm - voxel_mm * (counts - 1) / 2
    nx, ny, nz = counts.tolist()
    return Grid((nx, ny, nz), affine, SPACE)


def sphere(mask: Mask, center_mm: ArrayLike, radius_mm: float) -> np.ndarray:
    """Which voxels lie within a radius of a point, (voxels,)."""
    return np.linalg.norm(mask.xyz_mm - np.asarray(center_mm), axis=1) <= radius_mm + 1e-6


def blob(mask: Mask, center_mm: ArrayLike, fwhm_mm: float) -> np.ndarray:
    """A Gaussian of height 1 around a point, (voxels,)."""
    distance_mm = np.linalg.norm(mask.xyz_mm - np.asarray(center_mm), axis=1)
    return np.exp(-0.5 * (distance_mm * FWHM_PER_SIGMA / fwhm_mm) ** 2)


def _fields(
    mask: Mask, n_maps: int, settings: FmriSimulation, rng: np.random.Generator
) -> np.ndarray:
    fwhm_mm = settings.noise_fwhm_mm
    return smooth_noise(mask, 1.5 * mask.grid.voxel_mm if fwhm_mm is None else fwhm_mm, n_maps, rng)


def noise(
    mask: Mask, n_volumes: int, settings: FmriSimulation, rng: np.random.Generator
) -> np.ndarray:
    """Stationary noise of variance 1, smooth in space and AR(1) in time, (volumes, voxels)."""
    series = _fields(mask, n_volumes, settings, rng)
    rho = settings.autocorrelation
    series[1:] *= np.float32(np.sqrt(1 - rho**2))
    for volume in range(1, n_volumes):
        series[volume] += rho * series[volume - 1]
    return series


def _drift_shapes(frame_times_s: np.ndarray) -> np.ndarray:
    """Linear and quadratic courses (volumes, 2) whose variances sum to 1."""
    return zscore(legendre_basis(frame_times_s, 2)[:, 1:]) * np.sqrt([0.8, 0.2])


def drift(frame_times_s: np.ndarray, n_voxels: int, rng: np.random.Generator) -> np.ndarray:
    """Slow drift of mean variance 1, independent between voxels, (volumes, voxels)."""
    return (_drift_shapes(frame_times_s) @ rng.standard_normal((2, n_voxels))).astype(np.float32)


def head_motion(n_volumes: int, step_mm: float, rng: np.random.Generator) -> np.ndarray:
    """A random walk with occasional jerks, (volumes, 6), in mm and then radians."""
    steps = step_mm * rng.standard_normal((n_volumes, 6))
    steps[rng.random(n_volumes) < _JERKS_PER_VOLUME] *= _JERK_FACTOR
    steps[:, 3:] /= 2 * HEAD_RADIUS_MM
    steps[0] = 0
    return np.cumsum(steps, axis=0)


def simulate_run(
    mask: Mask,
    n_volumes: int,
    settings: FmriSimulation,
    rng: np.random.Generator,
    signal: np.ndarray | None = None,
) -> SimulatedRun:
    """Add noise, drift and the traces of motion to `signal` (volumes, voxels)."""
    frame_times_s = settings.frame_times_s(n_volumes)
    motion = head_motion(n_volumes, settings.motion_mm, rng)
    courses = np.hstack(
        [
            settings.drift_sd * _drift_shapes(frame_times_s),
            settings.motion_artifact_sd * zscore(motion) / np.sqrt(6),
        ]
    )
    bold = noise(mask, n_volumes, settings, rng)
    bold += courses.astype(np.float32) @ _fields(mask, courses.shape[1], settings, rng)
    if signal is not None:
        bold += signal
    bold *= BASELINE * settings.noise_percent / 100
    bold += BASELINE
    return SimulatedRun(mask, bold, motion, frame_times_s)
