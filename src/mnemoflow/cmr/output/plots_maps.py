"""Figures of the linked models' maps."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mnemoflow.cmr.output.plots import MODEL_NAMES, draw_final, draw_histogram, draw_split, p_text
from mnemoflow.errors import counted
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.plotting.brain import draw_map
from mnemoflow.plotting.style import letter_panels, new_figure, plain, save_figure

_MOST_CLUSTERS = 3
_MOST_LINKS = 8
_SLICES = 4
_PANELS = {"tr": ("lag_crp",), "rs": ("final",), "joint": ("histogram", "lag_crp", "final")}


def draw_model(
    model: str,
    deviance: NDArray,
    inside: NDArray,
    grid: Grid,
    clusters: pd.DataFrame,
    behavior: pd.DataFrame,
    path: Path,
    is_z: bool = False,
) -> None:
    """The paper's Figure 3, 4 or 5: a map, and behaviour by each cluster's signal.

    With ``is_z``, the map holds the z that ``strict`` tests in place of the deviance.
    """
    found = clusters[(clusters["model"] == model) & clusters["significant"].astype(bool)]
    shown = found.head(1 if model == "joint" else _MOST_CLUSTERS)
    figure, _ = new_figure(width_in=8, height_in=4.2 if len(shown) else 1.9)
    figure.clear()
    layout = figure.add_gridspec(*((2, 1) if len(shown) else (1, 1)))
    label = "Deviance" if not is_z else "Lesser |z|" if model == "joint" else "z"
    _draw_slices(figure.add_subplot(layout[0]), deviance, inside, grid, label)
    figure.suptitle(f"{MODEL_NAMES[model]} model")

    panels = [(cluster, name) for cluster in shown.itertuples() for name in _PANELS[model]]
    for column, (cluster, name) in enumerate(panels):
        if column == 0:
            margin = (3 - len(panels)) / 2 + 1e-3
            widths = [margin, *[1] * len(panels), margin]
            row = layout[1].subgridspec(1, len(widths), width_ratios=widths)
        ax = figure.add_subplot(row[column + 1])
        own = behavior[(behavior["model"] == model) & (behavior["cluster"] == cluster.cluster)]
        if name == "lag_crp":
            draw_split(ax, own, name)
        else:
            (draw_final if name == "final" else draw_histogram)(ax, own)
        if name == _PANELS[model][0]:
            size = counted(cluster.voxels, "voxel")
            ax.set_title(f"Cluster {cluster.cluster}: {size}, {p_text(cluster.p)}")
    letters = letter_panels(figure.axes)
    what = f"the {MODEL_NAMES[model].lower()} model"
    what = f"The z that tests {what}" if is_z else f"Deviance of {what} from the baseline"
    sign = "A positive z means closer transitions, or longer recall, after more signal."
    if label != "z":
        sign = "The map has no sign; cluster_parameters.tsv gives each ν."
    caption = (
        f"{what}{letters.aside(figure.axes[:1])}, in its "
        f"{counted(len(found), 'significant cluster')}, within the outlined search volume. {sign}"
    )
    if len(shown):
        caption += (
            f" For the largest{letters.aside(figure.axes[1:])}: behaviour after recalls with high "
            "and low cluster signal (mean ± 1 standard error across n subjects). The clusters were "
            "chosen on these data, so that illustrates the effect and does not test it."
        )
    save_figure(figure, path, caption=caption)


def draw_links(
    links: pd.DataFrame, scores: NDArray, inside: NDArray, grid: Grid, path: Path
) -> None:
    """A row of slices for each link of a named model. ``scores`` is (x, y, z, links)."""
    shown, scores = links.head(_MOST_LINKS), scores.reshape(*grid.shape, -1)
    figure, axes = new_figure(len(shown), width_in=8, height_in=1.9 * len(shown), squeeze=False)
    for index, (ax, link) in enumerate(zip(axes.flat, shown.itertuples(), strict=True)):
        scored = (
            scores[..., index] if link.inference != "not tested" else np.full(grid.shape, np.nan)
        )
        _draw_slices(ax, scored, inside, grid, "z")
        ax.set_title(plain(f"{link.parameter} in {link.model}"))
    letters = letter_panels(axes.flat)
    caption = (
        f"The z that tests each link of the named models{letters.aside()}, in its significant "
        "clusters within the outlined search volume, corrected over all these links. A positive z "
        "means that the parameter rises with the signal."
    )
    if len(links) > len(shown):
        caption += f" Only the first {len(shown)} links are drawn; the tables and maps hold all."
    save_figure(figure, path, caption=caption)


def _draw_slices(ax: Axes, values: NDArray, inside: NDArray, grid: Grid, label: str) -> None:
    empty = "Not tested" if np.isnan(values[inside]).all() else "No significant cluster"
    values = np.nan_to_num(values)
    y_mm = np.unique(grid.to_mm(np.argwhere(inside))[:, 1].round(1))
    cuts = np.unique(y_mm[((np.arange(_SLICES) + 0.5) * len(y_mm) / _SLICES).astype(int)]).tolist()
    if values.any():
        # The nearest slice moves to the peak, so that a thin cluster is never missed.
        peak_mm = grid.to_mm(np.unravel_index(np.abs(values).argmax(), grid.shape))[1]
        cuts[np.abs(np.array(cuts) - peak_mm).argmin()] = peak_mm
    top = np.abs(values).max() or 1
    scale: dict[str, Any] = {"vmin": -top, "vmax": top} if label == "z" else {"vmin": 0}
    look: dict[str, Any] = {"label": label, "inside": inside, "empty": empty, "zoom": True}
    draw_map(ax, values, grid, view="y", cuts=cuts, **look, **scale)
