"""Decide where to cut a mask that is not binary."""

from pathlib import Path

import numpy as np

from mnemoflow.errors import InputError

# Splines overshoot a mask's height by up to about a third.
_OVERSHOOT = 1.5
_WHOLE_SCALES = (100, 255)


def mask_level(volume: np.ndarray, path: Path) -> float | None:
    """The least value that counts as inside: 0 for any above 0, or None if no choice was needed.

    None is for binary masks and label images. Masks that were interpolated or smoothed, and
    probabilities, are cut at half their height. A thresholded map keeps all its voxels.
    """
    values = volume[volume > 0].astype(float)
    if not len(values) or values.min() > (1 - 1e-3) * values.max():
        return None
    top = values.max()
    if np.abs(values - np.round(values)).max() < 1e-3 and values.min() > 0.5:
        return top / 2 if _is_blurred_whole_mask(np.round(values)) else None
    if top <= _OVERSHOOT:
        return 0.5 if top > 0.5 else top / 2
    if np.mean(values > 0.99 * top) > 0.1:  # Linear interpolation leaves the inside at its height.
        return top / 2
    if np.mean(values < top / 4) < 0.1 or values.min() > top / 50:
        return 0.0
    plateau = float(np.median(values[values > top / 2]))
    if plateau > top / _OVERSHOOT:
        return next((s for s in _WHOLE_SCALES if abs(plateau / s - 1) < 0.15), plateau) / 2
    raise InputError(
        f"{path}: holds fractions from {values.min():.3g} to {top:.3g}, so it is not clear which "
        "voxels are meant. Threshold it, so that it holds 1 inside and 0 outside."
    )


def _is_blurred_whole_mask(values: np.ndarray) -> bool:
    """Whether whole numbers are a mask of 100 or 255 with soft edges, rather than labels."""
    levels, counts = np.unique(values, return_counts=True)
    if levels[-1] not in _WHOLE_SCALES or len(levels) < 4:
        return False
    # One region of an atlas does not outweigh each of the others in this way.
    return bool(counts[-1] > 3 * np.median(counts[:-1]) and counts[-1] > counts[:-1].max())
