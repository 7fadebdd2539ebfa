"""Make sense of masks and label images whose values were blurred, as by interpolation."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError

OVERSHOOT = 1.5
"""Splines exceed a mask's height by less than this factor."""

_WHOLE_SCALES = (100, 255)
_FEWEST_LEVELS = 8


def mask_level(volume: np.ndarray, path: Path) -> float | None:
    """The least value that counts as inside: 0 for any above 0, or None if no choice was needed.

    None is for binary masks and label images. Masks that were interpolated or smoothed, and
    probabilities, are cut at half their height. A thresholded map keeps all its voxels.
    """
    values = volume[volume > 0].astype(float)
    if not len(values) or values.min() > (1 - 1e-3) * values.max():
        return None
    top = values.max()
    whole = np.abs(values - np.round(values)).max() < 1e-3 and values.min() > 0.5
    if whole and not _is_graded(np.round(volume)):
        return None
    is_flat = np.mean(values > 0.99 * top) > 0.1  # Linear interpolation keeps the inside flat.
    if values.min() > top / 5 and not is_flat:
        return 0.0
    if top <= OVERSHOOT:
        return 0.5 if top > 0.5 else top / 2
    if is_flat:
        return top / 2
    if np.mean(values < top / 4) < 0.1 or (values.min() > top / 50 and not whole):
        return 0.0
    if whole:
        return 50 if 50 < top <= 100 else top / 2
    plateau = float(np.median(values[values > top / 2]))
    if plateau > top / OVERSHOOT:
        return next((s for s in _WHOLE_SCALES if abs(plateau / s - 1) < 0.15), plateau) / 2
    raise InputError(
        f"{path}: holds fractions from {values.min():.3g} to {top:.3g}, so it is not clear which "
        "voxels are meant. Threshold it, so that it holds 1 inside and 0 outside."
    )


def _neighbours(volume: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The values of the positive voxels that touch, along each axis."""
    for axis in range(3):
        lined_up = np.moveaxis(volume, axis, 0)
        both = (lined_up[1:] > 0) & (lined_up[:-1] > 0)
        yield lined_up[1:][both], lined_up[:-1][both]


def _is_graded(volume: np.ndarray) -> bool:
    """Whether whole numbers are percentages or grey levels. Labels come in patches instead."""
    levels, counts = np.unique(volume[volume > 0], return_counts=True)
    if levels[-1] > max(_WHOLE_SCALES) or len(levels) < 4:
        return False
    if levels[-1] in _WHOLE_SCALES and counts[-1] > max(3 * np.median(counts), counts[:-1].max()):
        return True  # A full inside, with soft edges.
    changes = np.concatenate([first != second for first, second in _neighbours(volume)])
    return len(levels) >= _FEWEST_LEVELS and changes.sum() > 0.6 * len(changes)


def as_labels(volume: np.ndarray, path: Path) -> np.ndarray:
    """A label image's numbers. Interpolation mixes them, into fractions or into other labels."""
    labels = np.round(volume).astype(np.int32)
    remedy = "If it was resampled, do so again with nearest-neighbour interpolation."
    if np.abs(volume - labels).max() > 0.05:
        raise InputError(f"{path}: holds fractions, so it is no label image. {remedy}")
    numbers, sizes = np.unique(labels[labels > 0], return_counts=True)
    joined = np.concatenate([first[first == second] for first, second in _neighbours(labels)])
    joins = np.bincount(np.searchsorted(numbers, joined), minlength=len(numbers))
    # A connected region has about as many joins as voxels, or more.
    scattered = np.count_nonzero(joins < 0.5 * sizes)
    if scattered >= max(_FEWEST_LEVELS, len(numbers) / 2):
        notes.warn(
            f"{path}: {scattered} of its {len(numbers)} labels are scattered voxels, "
            f"as when labels are blended. {remedy}"
        )
    return labels
