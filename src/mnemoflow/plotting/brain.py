"""Slices of a brain map, drawn in a row inside one matplotlib axes.

Slices follow the world's axes whatever the image's orientation, with the left side on the left.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from mnemoflow.io.fmri.grid import Grid, sample
from mnemoflow.io.fmri.template import mni_template
from mnemoflow.plotting.style import no_data

View = Literal["x", "y", "z", "ortho"]

OUTLINE_NOTE = "An outline or a grey silhouette marks the analysed voxels."
"""For the caption of a map that was drawn with `inside`."""

_MNI_BOX_MM = np.array([[-78.0, 78.0], [-112.0, 80.0], [-76.0, 88.0]])
_ZOOM_MARGIN_MM = 12.0
_PIXELS_ACROSS = 192
_IN_PLANE = {0: (1, 2), 1: (0, 2), 2: (0, 1)}
_PLAIN_GREY = 0.85
_BELOW = -2
_TEXT: dict[str, Any] = {"size": 7, "color": "0.25"}


@dataclass(frozen=True)
class _Slice:
    """A plane at `position_mm` along a world axis, and its pixels' centres (rows, columns, 3)."""

    axis: int
    position_mm: float
    points_mm: np.ndarray

    def of(self, volume: np.ndarray, grid: Grid) -> np.ndarray:
        values = sample(volume, grid, self.points_mm.reshape(-1, 3), order=0)
        return values.reshape(self.points_mm.shape[:2])


def draw_map(
    ax: Axes,
    volume: np.ndarray,
    grid: Grid,
    *,
    view: View = "z",
    cuts: int | Sequence[float] = 5,
    threshold: float = 0.0,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
    label: str | None = "",
    inside: np.ndarray | None = None,
    empty: str = "No voxel above threshold",
    zoom: bool = False,
) -> ScalarMappable | None:
    """Draw a volume (x, y, z) where its magnitude exceeds `threshold`; return its colour scale.

    `cuts` gives positions in mm, or the most slices to choose. The view "ortho" cuts along all
    three axes, through the peak or through the point `cuts`. `label` names the colour bar, which
    None omits. `inside` marks the analysed voxels. An empty map shows the text `empty`. With
    `zoom`, the slices show only the surroundings of the analysed voxels.
    """
    values = np.asarray(volume, dtype=float).reshape(grid.shape)
    shown = np.abs(values) > threshold
    finite = np.abs(values[np.isfinite(values)]).max(initial=threshold) or 1.0
    values = np.where(shown, np.clip(values, -finite, finite), 0)
    extent = (np.nan_to_num(volume).reshape(grid.shape) != 0) if inside is None else inside | shown
    if not (extent.any() or grid.is_mni):
        no_data(ax, empty)
        return None

    zoom = zoom and bool(extent.any())
    box_mm = _field_of_view(extent, grid, zoom)
    pixel_mm = float(np.ptp(box_mm, axis=1).max()) / _PIXELS_ACROSS
    planes = _choose_planes(np.abs(values), extent, grid, view, cuts)
    slices = [_make_slice(axis, position, box_mm, pixel_mm) for axis, position in planes]
    scale = _colour_scale(values[shown], vmin, vmax, cmap) if shown.any() else None

    height = max(len(cut.points_mm) for cut in slices)
    strips, left = [], 0
    for cut in slices:
        colours = _background(cut, extent, grid)
        if scale is not None:
            drawn = cut.of(shown, grid)
            colours[drawn] = scale.to_rgba(cut.of(values, grid))[drawn, :3]
        below = (height - len(colours)) // 2
        margins = ((below, height - len(colours) - below), (4, 4), (0, 0))
        strips.append(np.pad(colours, margins, constant_values=1))
        if inside is not None and grid.is_mni:
            _outline(ax, cut.of(inside, grid), left + 4, below)
        # Only the template is sure to leave the upper corners free.
        sides_at = height if grid.is_mni and not zoom else _BELOW
        _annotate(ax, cut, left, strips[-1].shape[1], sides_at, first=left == 0 or view == "ortho")
        left += strips[-1].shape[1]

    ax.imshow(np.hstack(strips), origin="lower", extent=(0, left, 0, height), interpolation="none")
    ax.set_axis_off()
    if scale is None:
        card = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        ax.text(0.5, 0.5, empty, ha="center", va="center", transform=ax.transAxes, bbox=card)
    elif label is not None:
        _colour_bar(ax, scale, label, width=0.05 * height / left)
    return scale


def _field_of_view(extent: np.ndarray, grid: Grid, zoom: bool) -> np.ndarray:
    """Limits (3, 2) in mm: the template's, or else those of the data."""
    if grid.is_mni and not zoom:
        return _MNI_BOX_MM
    xyz_mm = grid.to_mm(np.argwhere(extent))
    margin_mm = np.abs(grid.affine[:3, :3]).sum(axis=1) + _ZOOM_MARGIN_MM * grid.is_mni
    return np.column_stack([xyz_mm.min(axis=0) - margin_mm, xyz_mm.max(axis=0) + margin_mm])


def _choose_planes(
    strength: np.ndarray, extent: np.ndarray, grid: Grid, view: View, cuts: int | Sequence[float]
) -> list[tuple[int, float]]:
    """The world axis and position of each slice."""
    if not isinstance(cuts, int):
        axes = range(3) if view == "ortho" else ["xyz".index(view)] * len(cuts)
        return list(zip(axes, map(float, cuts), strict=True))

    occupied = np.argwhere(extent if extent.any() else np.ones_like(extent))
    world_axis = np.abs(grid.affine[:3, :3]).argmax(axis=0)
    flat = np.flatnonzero(np.ptp(occupied, axis=0) == 0)
    if len(flat) == 1 and (not grid.is_mni or grid.shape[flat[0]] == 1):
        axis = int(world_axis[flat[0]])  # A single slice has only one view.
        return [(axis, float(grid.to_mm(occupied.mean(axis=0))[axis]))]

    if view == "ortho":
        peaks = np.argwhere(strength == strength.max()) if strength.any() else occupied
        central = peaks[np.argmin(np.linalg.norm(peaks - peaks.mean(axis=0), axis=1))]
        return list(enumerate(grid.to_mm(central).tolist()))

    axis = "xyz".index(view)
    step_mm = float(np.abs(grid.affine[axis, :3]).max())
    if not strength.any():
        positions = grid.to_mm(occupied)[:, axis]
        spread = np.quantile(positions, np.linspace(0.1, 0.9, cuts + 2)[1:-1], method="nearest")
        return [(axis, float(position)) for position in np.unique(spread)]
    positions = grid.to_mm(np.argwhere(strength > 0))[:, axis]
    chosen = _strongest_positions(positions, strength[strength > 0] ** 2, cuts, step_mm)
    return [(axis, position) for position in chosen]


def _strongest_positions(
    positions_mm: np.ndarray, weights: np.ndarray, count: int, step_mm: float
) -> list[float]:
    """The layer of the peak, then those with most weight, spaced to cover the map."""
    peak_mm = positions_mm[np.argmax(weights)]
    layers, layer = np.unique(np.round((positions_mm - peak_mm) / step_mm), return_inverse=True)
    totals = np.bincount(layer, weights)
    totals[layers == 0] = np.inf
    spacing = max(1, int(0.7 * len(layers) / count + 0.5))
    chosen: list[float] = []
    for candidate in layers[np.argsort(-totals, kind="stable")]:
        if len(chosen) < count and all(abs(candidate - other) >= spacing for other in chosen):
            chosen.append(candidate)
    return [float(peak_mm + step_mm * steps) for steps in sorted(chosen)]


def _make_slice(axis: int, position_mm: float, box_mm: np.ndarray, pixel_mm: float) -> _Slice:
    across, up = _IN_PLANE[axis]
    columns, rows = (np.arange(box_mm[a, 0], box_mm[a, 1], pixel_mm) for a in (across, up))
    points_mm = np.full((len(rows), len(columns), 3), position_mm)
    points_mm[..., across] = columns
    points_mm[..., up] = rows[:, None]
    return _Slice(axis, position_mm, points_mm)


def _background(cut: _Slice, extent: np.ndarray, grid: Grid) -> np.ndarray:
    """RGB (rows, columns, 3): the template in light greys, or the data's silhouette, on white."""
    if grid.is_mni:
        anatomy = cut.of(*mni_template())
        grey = np.where(anatomy > 0.1, 0.3 + 0.66 * anatomy, 1.0)
    else:
        grey = np.where(cut.of(extent, grid), _PLAIN_GREY, 1.0)
    return np.repeat(grey[..., None], 3, axis=2).astype(float)


def _colour_scale(
    values: np.ndarray, vmin: float | None, vmax: float | None, cmap: str | Colormap | None
) -> ScalarMappable:
    signed = (values.min() if vmin is None else vmin) < 0
    if vmax is None:
        vmax = float(np.abs(values).max())
    if vmin is None:
        vmin = -vmax if signed else float(values.min())
    if vmin >= vmax:
        vmin, vmax = (0.0, vmax) if vmin == vmax > 0 else (vmin, vmin + (abs(vmin) or 1.0))
    if cmap is None:
        # Neither end of the sequential scale may pass for the grey background.
        warm = ListedColormap(mpl.colormaps["inferno"](np.linspace(0.25, 0.92, 256)))
        cmap = "RdYlBu_r" if signed else warm
    return ScalarMappable(Normalize(vmin, vmax), cmap)


def _outline(ax: Axes, region: np.ndarray, left: int, bottom: int) -> None:
    padded = np.pad(region, 1)
    rows, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    upright = np.stack([columns, rows, columns, rows + 1], axis=1)
    rows, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    level = np.stack([columns, rows, columns + 1, rows], axis=1)
    edges = np.vstack([upright, level]).reshape(-1, 2, 2) + np.array([left, bottom])
    ax.add_collection(LineCollection(list(edges), colors="0.25", linewidths=0.3), autolim=False)


def _annotate(ax: Axes, cut: _Slice, left: int, width: int, sides_at: int, first: bool) -> None:
    position = f"{round(cut.position_mm):d}".replace("-", "−")
    name = f"{'xyz'[cut.axis]} = {position}" + (" mm" if first else "")
    # Letters below a slice get a line of their own, as a narrow slice has no room for both.
    drop_pt = _TEXT["size"] if sides_at == _BELOW else 0
    lowered = ax.transData + ScaledTranslation(0, -drop_pt / 72, ax.figure.dpi_scale_trans)
    ax.text(left + width / 2, _BELOW, name, ha="center", va="top", transform=lowered, **_TEXT)
    if first:
        near, far = "PA" if cut.axis == 0 else "LR"
        ax.text(left + 0.08 * width, sides_at, near, ha="left", va="top", weight="bold", **_TEXT)
        ax.text(left + 0.92 * width, sides_at, far, ha="right", va="top", weight="bold", **_TEXT)


def _colour_bar(ax: Axes, scale: ScalarMappable, label: str, width: float) -> None:
    bar = ax.figure.colorbar(scale, cax=ax.inset_axes((1 + width, 0.1, width, 0.8)))
    low, high = map(float, scale.get_clim())
    counts = low.is_integer() and high.is_integer() and high - low > 1
    bar.set_ticks(MaxNLocator(4, steps=[1, 2, 5, 10], integer=counts))
    bar.set_label(label, size=7.5)
    bar.ax.tick_params(labelsize=7, length=2)
    bar.ax.spines[:].set_visible(False)
