"""Drift and motion regressors, and their removal from time series."""

import numpy as np

HEAD_RADIUS_MM = 50.0
_BLOCK_VOXELS = 4096


def legendre_basis(frame_times_s: np.ndarray, order: int) -> np.ndarray:
    """Legendre polynomials of orders 0 to `order`, (frames, order + 1). Frames may have gaps."""
    times = np.asarray(frame_times_s, dtype=float)
    scaled = 2 * (times - times.min()) / (np.ptp(times) or 1.0) - 1
    return np.polynomial.legendre.legvander(scaled, order)


def cosine_basis(frame_times_s: np.ndarray, cutoff_s: float = 128.0) -> np.ndarray:
    """Discrete cosines with periods of `cutoff_s` or more, without the constant, (frames, k)."""
    times = np.asarray(frame_times_s, dtype=float)
    if len(times) < 2:
        return np.zeros((len(times), 0))
    step_s = float(np.median(np.diff(times)))
    duration_s = np.ptp(times) + step_s
    count = min(int(2 * duration_s / cutoff_s + 1e-9), len(times) - 1)
    phase = np.pi * (times - times.min() + step_s / 2) / duration_s
    return np.sqrt(2 / len(times)) * np.cos(np.outer(phase, np.arange(1, count + 1)))


def expand_motion(parameters: np.ndarray, n_terms: int = 24) -> np.ndarray:
    """Motion (frames, 6), then its backward differences, then the squares of both."""
    if n_terms not in (6, 12, 24):
        raise ValueError(f"motion expands to 6, 12 or 24 terms, not {n_terms}")
    linear = np.hstack([parameters, np.diff(parameters, axis=0, prepend=parameters[:1])])
    return np.hstack([linear, linear**2])[:, :n_terms]


def framewise_displacement(parameters: np.ndarray) -> np.ndarray:
    """Power's displacement in mm, (frames,), from translations in mm and rotations in radians."""
    steps = np.abs(np.diff(parameters, axis=0, prepend=parameters[:1]))
    return steps[:, :3].sum(axis=1) + HEAD_RADIUS_MM * steps[:, 3:].sum(axis=1)


def spike_regressors(
    displacement_mm: np.ndarray, threshold_mm: float, following: int = 0
) -> np.ndarray:
    """One indicator for each frame above the threshold and for those that follow, (frames, k)."""
    n_frames = len(displacement_mm)
    frames = np.flatnonzero(displacement_mm > threshold_mm)[:, None] + np.arange(following + 1)
    return (np.arange(n_frames)[:, None] == np.unique(frames[frames < n_frames])).astype(float)


def decompose_design(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns (frames, rank) that span `design`, whatever its columns' units.

    Also returns the map (regressors, rank) from scores on those columns to coefficients.
    """
    columns = np.asarray(design, dtype=float)
    norms = np.linalg.norm(columns, axis=0)
    filled = norms > 0
    left, singular, right = np.linalg.svd(columns[:, filled] / norms[filled], full_matrices=False)
    used = singular > 1e-9 * singular.max(initial=0)
    to_coefficients = np.zeros((len(norms), used.sum()))
    to_coefficients[filled] = right[used].T / singular[used] / norms[filled, None]
    return left[:, used], to_coefficients


def orthonormal_basis(basis: np.ndarray) -> np.ndarray:
    """The columns (frames, rank) of `decompose_design` alone."""
    return decompose_design(basis)[0]


def residualize(data: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What least squares on `basis` (frames, k) leaves of `data` (frames, ...).

    A series that the basis explains in full becomes exactly 0, so that later scaling cannot turn
    rounding error into signal.
    """
    vectors = orthonormal_basis(basis)
    series = data.reshape(len(data), -1)
    result = np.empty(series.shape, dtype=np.result_type(data, np.float32))
    for start in range(0, series.shape[1], _BLOCK_VOXELS):
        block = series[:, start : start + _BLOCK_VOXELS].astype(float)
        before = np.einsum("tv,tv->v", block, block)
        block -= vectors @ (vectors.T @ block)
        block[:, np.einsum("tv,tv->v", block, block) <= 1e-24 * before] = 0
        result[:, start : start + _BLOCK_VOXELS] = block
    return result.reshape(data.shape)


def zscore(data: np.ndarray, axis: int = 0) -> np.ndarray:
    """Mean 0 and (population) SD 1 along an axis. Constant series become 0."""
    dtype = np.result_type(data, np.float32)
    centred = data - data.mean(axis=axis, keepdims=True, dtype=float).astype(dtype)
    spread = np.sqrt(np.mean(centred**2, axis=axis, keepdims=True, dtype=float)).astype(dtype)
    spread[np.ptp(data, axis=axis, keepdims=True) == 0] = np.inf
    centred /= spread
    return centred
