"""Figures of the linked models' maps."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mnemoflow.cmr.output.plots import MODEL_NAMES, SPLIT_NOTE, draw_histogram, draw_split, p_text
from mnemoflow.errors import counted
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.plotting.brain import draw_map
from mnemoflow.plotting.style import COLORS, new_figure, no_data, plain, save_figure

_MOST_CLUSTERS = 3
_MOST_STRUCTURES = 8
_SLICES = 5
_PANELS = {"tr": ("lag_crp",), "rs": ("stop",), "joint": ("histogram", "lag_crp", "stop")}
_BARS = {"tr": COLORS[2], "rs": COLORS[4], "joint": COLORS[3]}


def draw_model(
    model: str,
    deviance: NDArray,
    inside: NDArray,
    grid: Grid,
    clusters: pd.DataFrame,
    behavior: pd.DataFrame,
    path: Path,
) -> None:
    """The paper's Figure 3, 4 or 5: a deviance map, and behaviour by each cluster's signal."""
    found = clusters[(clusters["model"] == model) & clusters["significant"].astype(bool)]
    shown = found.head(1 if model == "joint" else _MOST_CLUSTERS)
    figure, _ = new_figure(width_in=8, height_in=4.5 if len(shown) else 2.2)
    figure.clear()
    layout = figure.add_gridspec(2 if len(shown) else 1, 1)
    ax = figure.add_subplot(layout[0])
    y_mm = np.unique(grid.to_mm(np.argwhere(inside))[:, 1].round(1))
    cuts = np.unique(y_mm[((np.arange(_SLICES) + 0.5) * len(y_mm) / _SLICES).astype(int)]).tolist()
    if deviance.any():
        # The nearest slice moves to the peak, so that a thin cluster is never missed.
        peak_mm = grid.to_mm(np.unravel_index(np.abs(deviance).argmax(), grid.shape))[1]
        cuts[np.abs(np.array(cuts) - peak_mm).argmin()] = peak_mm
    empty = "No significant cluster"
    draw_map(
        ax,
        deviance,
        grid,
        view="y",
        cuts=cuts,
        vmin=0,
        label="Deviance",
        inside=inside,
        empty=empty,
    )
    figure.suptitle(f"{MODEL_NAMES[model]} model")

    panels = [(cluster, name) for cluster in shown.itertuples() for name in _PANELS[model]]
    for column, (cluster, name) in enumerate(panels):
        if column == 0:
            widths = [
                (3 - len(panels)) / 2 + 1e-3,
                *[1] * len(panels),
                (3 - len(panels)) / 2 + 1e-3,
            ]
            row = layout[1].subgridspec(1, len(widths), width_ratios=widths)
        ax = figure.add_subplot(row[column + 1])
        own = behavior[(behavior["model"] == model) & (behavior["cluster"] == cluster.cluster)]
        if name == "histogram":
            draw_histogram(ax, own)
        else:
            draw_split(ax, own, name)
        if name == _PANELS[model][0]:
            size = counted(cluster.voxels, "voxel")
            ax.set_title(f"Cluster {cluster.cluster}: {size}, {p_text(cluster.p)}")
    caption = (
        f"Deviance of the {MODEL_NAMES[model].lower()} model from the baseline in its "
        f"{counted(len(found), 'significant cluster')}, within the search volume. Below, for the "
        "largest: behaviour after recalls with high and low cluster signal (mean ± 1 standard "
        "error across n subjects). The clusters were chosen on these data, so the curves "
        "illustrate the effect and do not test it. A deviance has no sign; "
        "cluster_parameters.tsv gives each ν."
    )
    if any(name == "stop" for _, name in panels):
        caption += f" {SPLIT_NOTE}"
    save_figure(figure, path, caption=caption)


def draw_axis(
    bins: pd.DataFrame,
    pairs: pd.DataFrame,
    trends: pd.DataFrame,
    boundary_y_mm: float | None,
    path: Path,
) -> None:
    """The paper's Figure 6: each model's support from posterior to anterior."""
    structures = list(dict.fromkeys(bins["structure"]))[:_MOST_STRUCTURES]
    figure, axes = new_figure(max(len(structures), 1), 1, width_in=8, squeeze=False, sharex=True)
    if not structures:
        no_data(axes[0, 0], "No informative voxel")
    for ax, name in zip(axes[:, 0], structures, strict=False):
        own = (table[table["structure"] == name] for table in (bins, pairs, trends))
        _draw_structure(ax, *own)
        ax.set_title(plain(name), loc="left")
        if boundary_y_mm is not None:
            ax.axvline(boundary_y_mm, color="0.5", ls=":")
    axes[-1, 0].set_xlabel("y (mm), posterior to anterior")
    caption = (
        "Mean AICc weight of each linked model among the informative voxels of each bin (their "
        "number is above the bars), ± 1 bootstrap standard error. Horizontal lines join models "
        "that differ, and the key gives each model's linear trend; both are Bonferroni-corrected."
    )
    if bins["structure"].nunique() > len(structures):
        caption += f" Only the first {len(structures)} structures are drawn; the tables hold all."
    save_figure(figure, path, caption=caption)


def _draw_structure(
    ax: Axes, bins: pd.DataFrame, pairs: pd.DataFrame, trends: pd.DataFrame
) -> None:
    centers = bins.drop_duplicates("bin").set_index("bin")
    steps_mm = centers["y_mm"].diff() / centers.index.to_series().diff()
    width_mm = (steps_mm.min() if len(centers) > 1 else 6) / 4
    offsets = {model: (index - 1) * width_mm for index, model in enumerate(_BARS)}
    for model, color in _BARS.items():
        own, label = bins[bins["model"] == model], MODEL_NAMES[model]
        for trend in trends[trends["model"] == model].itertuples():
            slope = f"{trend.slope_per_mm:+.3f}".replace("-", "−")
            label += f"\n{slope} per mm, {p_text(trend.p_corrected)}"
        x_mm = own["y_mm"] + offsets[model]
        ax.bar(x_mm, own["weight"], width_mm, color=color, label=label)
        ax.errorbar(x_mm, own["weight"], own["standard_error"], fmt="none", color="0.2", lw=0.8)
    for number, own in pairs[pairs["significant"].astype(bool)].groupby("bin"):
        for level, pair in enumerate(own.itertuples()):
            ends = centers.loc[number, "y_mm"] + np.array(
                [offsets[pair.model], offsets[pair.against]]
            )
            ax.plot(ends, [1.14 + 0.04 * level] * 2, color="black", lw=1)
    for center in centers.itertuples():
        ax.text(
            center.y_mm, 1.3, str(center.voxels), ha="center", va="center", size=7, color="0.35"
        )
    ax.set(ylabel="AICc weight", ylim=(0, 1.36), yticks=np.linspace(0, 1, 5))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=1)
