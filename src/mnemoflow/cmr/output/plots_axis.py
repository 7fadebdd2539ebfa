"""Figures of the anterior–posterior axis: its bins, the effects, and the models' weights."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mnemoflow.cmr.output.plots import MODEL_NAMES, p_text
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.plotting.brain import draw_map
from mnemoflow.plotting.style import COLORS, letter_panels, new_figure, no_data, plain, save_figure

_MOST_STRUCTURES = 8
_BARS = {"tr": COLORS[2], "rs": COLORS[4], "joint": COLORS[3]}


def draw_effects(
    bins: pd.DataFrame,
    trends: pd.DataFrame,
    labels: NDArray,
    grid: Grid,
    boundary_y_mm: float | None,
    path: Path,
) -> None:
    """Each structure's bins, as in the paper's Figure 6a, beside the signed effects in them."""
    structures = list(dict.fromkeys(bins["structure"]))[:_MOST_STRUCTURES]
    options: dict[str, Any] = {"width_in": 9, "squeeze": False, "width_ratios": [1, 1.25]}
    figure, rows = new_figure(max(len(structures), 1), 2, **options)
    for ax in rows[0] if not structures else ():
        no_data(ax, "No voxel lies in a bin")
    for (left, right), name in zip(rows, structures, strict=False):
        own = bins[bins["structure"] == name]
        colors = _draw_bins(left, own.drop_duplicates("bin"), labels, grid)
        left.set_title(plain(name))
        _draw_means(right, own, trends[trends["structure"] == name], colors)
        if boundary_y_mm is not None:
            right.axvline(boundary_y_mm, color="0.5", ls=":")
    letters = letter_panels(rows.flat)
    caption = (
        "The anterior–posterior bins of each structure, in the sagittal slice that holds most of "
        f"it{letters.aside(rows[:, 0])}, and the partial correlation of the signal with each "
        f"model's score{letters.aside(rows[:, 1])}, averaged over all voxels of a bin and then "
        "over subjects, with 95% intervals. Positive means closer transitions, or longer recall, "
        "after more signal. The squares give the bins' colours. The key gives each linear trend's "
        f"p over subjects, corrected over all trends.{_boundary_note(boundary_y_mm)}"
    )
    if bins["structure"].nunique() > len(structures):
        caption += f" Only the first {len(structures)} structures are drawn; the tables hold all."
    save_figure(figure, path, caption=caption)


def _boundary_note(y_mm: float | None) -> str:
    if y_mm is None:
        return ""
    return f" The dotted line is the boundary at y = {y_mm:g} mm.".replace("-", "−")


def _draw_bins(ax: Axes, bins: pd.DataFrame, labels: NDArray, grid: Grid) -> NDArray:
    """Returns the colour of each bin."""
    inside = np.isin(labels, bins["label"])
    numbers = np.where(inside, labels - bins["label"].min() + 1, 0)
    x_mm, counts = np.unique(grid.to_mm(np.argwhere(inside))[:, 0].round(), return_counts=True)
    fullest_mm = x_mm[counts == counts.max()]
    cut, top = fullest_mm[len(fullest_mm) // 4], max(len(bins), 2)
    look: dict[str, Any] = {"vmin": 1, "vmax": top, "cmap": "viridis", "label": None}
    draw_map(ax, numbers, grid, view="x", cuts=[cut], inside=inside, zoom=True, **look)
    return mpl.colormaps["viridis"](np.arange(len(bins)) / (top - 1))


def _draw_means(ax: Axes, bins: pd.DataFrame, trends: pd.DataFrame, colors: NDArray) -> None:
    if bins["correlation"].isna().all():
        no_data(ax, "Not tested: no subject has enough lists")
        return
    p = trends.set_index("effect")["p_corrected"]
    for model, offset_mm in (("tr", -0.3), ("rs", 0.3)):
        own = bins[bins["effect"] == model]
        label = f"{MODEL_NAMES[model]}\ntrend: {p_text(p.get(model, np.nan))}"
        half = own["ci_high"] - own["correlation"]
        style: dict[str, Any] = {"color": _BARS[model], "marker": "o", "label": label}
        ax.errorbar(own["y_mm"] + offset_mm, own["correlation"], half, **style)
    label = f"Their difference\ntrend: {p_text(p.get('rs - tr', np.nan))}"
    ax.errorbar([], [], fmt=" ", label=label)
    ax.axhline(0, color="0.6", lw=0.8)
    ax.margins(y=0.15)
    ax.scatter(
        own["y_mm"], [0.04] * len(own), c=colors, marker="s", transform=ax.get_xaxis_transform()
    )
    ax.set(xlabel="y (mm), posterior to anterior", ylabel="Partial correlation")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=1)


def draw_axis(
    bins: pd.DataFrame,
    pairs: pd.DataFrame,
    trends: pd.DataFrame,
    boundary_y_mm: float | None,
    path: Path,
    tested: bool = True,
) -> None:
    """The paper's Figure 6b and c: each model's support from posterior to anterior."""
    if not tested:
        pairs, trends = pairs.head(0), trends.head(0)
    structures = list(dict.fromkeys(bins["structure"]))[:_MOST_STRUCTURES]
    figure, axes = new_figure(max(len(structures), 1), 1, width_in=8, squeeze=False, sharex=True)
    if not structures:
        no_data(axes[0, 0], "No informative voxel")
    for ax, name in zip(axes[:, 0], structures, strict=False):
        own = (table[table["structure"] == name] for table in (bins, pairs, trends))
        _draw_structure(ax, *own)
        ax.set_title(plain(name))
        if boundary_y_mm is not None:
            ax.axvline(boundary_y_mm, color="0.5", ls=":")
    axes[-1, 0].set_xlabel("y (mm), posterior to anterior")
    letters = letter_panels(axes.flat)
    caption = (
        "Mean AICc weight of each linked model among the informative voxels of each bin (their "
        f"number is above the bars), ± 1 bootstrap standard error, by structure{letters.aside()}."
        f"{_boundary_note(boundary_y_mm)} "
    ) + (
        "Horizontal lines join models that differ, and the key gives each model's linear trend; "
        "both are Bonferroni-corrected."
        if tested
        else "These voxels were selected for their effects, so the weights are no test."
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
    ax.text(
        1.02, 1.3, "voxels", va="center", size=7, color="0.35", transform=ax.get_yaxis_transform()
    )
    ax.set(ylabel="AICc weight", ylim=(0, 1.36), yticks=np.linspace(0, 1, 5))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=1)
