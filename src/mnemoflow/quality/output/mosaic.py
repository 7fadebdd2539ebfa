"""A subject's slices side by side, as one array of pixels with the outlines drawn in."""

from dataclasses import dataclass

import numpy as np
from matplotlib.colors import to_rgb

from mnemoflow.io.fmri.grid import Mask, resample
from mnemoflow.plotting.style import COLORS
from mnemoflow.quality.subject import Slice

MASK_COLOR, REGION_COLOR, LACKING_COLOR = COLORS[4], COLORS[0], COLORS[3]
_GAP_PX = 16
_WHITEST = 0.85


@dataclass(frozen=True)
class Mosaic:
    """Pixels (rows from the bottom, columns, 3), and each slice's first and last column."""

    pixels: np.ndarray
    spans: list[tuple[int, int]]


def paint_slices(slices: list[Slice], usual: Mask | None, width_px: int, height_px: int) -> Mosaic:
    """All slices at one scale. Voxels of the `usual` mask that the subject lacks are tinted."""
    sizes_mm = np.array([own.grid.voxel_mm[:2] * own.grid.shape[:2] for own in slices])
    free_px = width_px - _GAP_PX * (len(slices) + 1)
    px_per_mm = min(free_px / sizes_mm[:, 0].sum(), (height_px - 34) / sizes_mm[:, 1].max())
    sizes_px = np.maximum(1, sizes_mm * px_per_mm).astype(int)
    pixels, spans = np.zeros((height_px, width_px, 3), dtype=np.uint8), list[tuple[int, int]]()
    left = _GAP_PX + (free_px - sizes_px[:, 0].sum()) // 2
    for own, (width, height) in zip(slices, sizes_px.tolist(), strict=True):
        bottom = (height_px - 14 - height) // 2  # Labels go above.
        tile = _paint(own, usual, width, height)
        pixels[bottom - 2 : bottom + height + 2, left - 2 : left + width + 2] = tile.swapaxes(0, 1)
        if spans:
            pixels[:, left - _GAP_PX // 2 - 1 : left - _GAP_PX // 2 + 1] = 255
        spans.append((int(left), int(left + width)))
        left += width + _GAP_PX
    return Mosaic(pixels, spans)


def _paint(plane: Slice, usual: Mask | None, width: int, height: int) -> np.ndarray:
    across, up, _ = plane.grid.shape
    voxels = np.ix_(np.arange(width) * across // width, np.arange(height) * up // height)
    has_anatomy = plane.brightness.any()
    grey = _WHITEST * plane.brightness / 255 if has_anatomy else 0.5 * plane.inside
    colors = np.repeat(grey[..., None], 3, axis=2)
    if usual is not None:
        lacking = resample(usual.inside, usual.grid, plane.grid, order=0)[..., 0] & ~plane.inside
        colors[lacking] = 0.3 * colors[lacking] + 0.7 * np.array(to_rgb(LACKING_COLOR))
    tile = colors[voxels]
    tile[_outline(plane.regions[voxels])] = to_rgb(REGION_COLOR)
    # Just outside the mask, where it hides no region's outline, and so in a margin at the edge.
    tile, inside = np.pad(tile, ((2, 2), (2, 2), (0, 0))), np.pad(plane.inside[voxels], 2)
    tile[_differs(inside, 2) & ~inside] = to_rgb(MASK_COLOR)
    return (255 * tile).astype(np.uint8)


def _outline(labels: np.ndarray) -> np.ndarray:
    """The labelled pixels next to another label or to the image's edge."""
    return (labels != 0) & _differs(np.pad(labels, 1), 1)[1:-1, 1:-1]


def _differs(labels: np.ndarray, distance: int) -> np.ndarray:
    shifted = (np.roll(labels, step, axis) for step in (-distance, distance) for axis in (0, 1))
    return np.any([other != labels for other in shifted], axis=0)
