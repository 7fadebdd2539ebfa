"""Figures of prediction accuracy and of reactivation, by region."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mnemoflow.encoding.output.plots_models import stars
from mnemoflow.plotting.style import COLORS, new_figure, plain, save_figure

_TITLES = {
    "anterior": "Anterior hippocampus",
    "posterior": "Posterior hippocampus",
    "calcarine": "Calcarine cortex",
}
_MOST_PANELS = 6
_COLUMNS = 3


def plot_reactivation(
    tests: pd.DataFrame, subjects: pd.DataFrame, coverage: float, path: Path
) -> None:
    """From reactivation.tsv and reactivation_by_subject.tsv."""
    label = "Reactivation (ranks above chance)"
    figure, panels = _panels(tests, "level", label)
    for region, ax in panels.items():
        rows = tests[tests["region"] == region]
        for place, row in enumerate(rows.itertuples()):
            color = COLORS[7] if row.level == "item" else COLORS[0]
            own = subjects[(subjects["region"] == region) & (subjects["level"] == row.level)]
            ax.bar(place, row.mean, 0.7, color=color, alpha=0.45, linewidth=0)
            spread = np.linspace(-0.25, 0.25, len(own))
            ax.plot(place + spread, own["reactivation"], ".", color=color, markersize=3)
            ax.vlines(place, row.ci_low, row.ci_high, color="black", linewidth=1.2)
            ax.text(
                place, own["reactivation"].max(), stars(row.p), ha="center", va="bottom", size=9
            )
        names = ["image" if level == "item" else level for level in rows["level"]]
        ax.set_xticks(range(len(rows)), names, rotation=30, ha="right", rotation_mode="anchor")
    figure.supxlabel("Feature level, or image-specific", size=8.5)
    caption = (
        "Reactivation during recall by region and feature level, beside image-specific "
        f"reactivation. Dots are subjects, and lines {100 * coverage:g}% intervals of their mean. "
        "Stars mark p < 0.05, 0.01 and 0.001, one-tailed and corrected over regions and levels."
    )
    save_figure(figure, path, caption=caption + _overview_note(tests))


def plot_accuracy(
    accuracy: pd.DataFrame, model: str, coverage: float, variant: str, path: Path
) -> None:
    """From prediction_accuracy.tsv."""
    figure, panels = _panels(accuracy, "layer", "Prediction accuracy (r)")
    levels = list(dict.fromkeys(accuracy["level"]))
    for region, ax in panels.items():
        rows = accuracy[accuracy["region"] == region].reset_index()
        for index, level in enumerate(levels):
            own, color = rows[rows["level"] == level], COLORS[index % len(COLORS)]
            ax.plot(own.index, own["mean"], "o-", color=color, label=level)
            ax.vlines(own.index, own["ci_low"], own["ci_high"], color=color, linewidth=1.2)
        size = 7 if len(rows) < 10 else 5.5
        ax.set_xticks(rows.index, map(plain, rows["layer"]), rotation=90, size=size)
        ax.set_xlim(-0.5, len(rows) - 0.5)
    name = "a Gabor pyramid" if model == "gabor" else model
    handles, _ = next(iter(panels.values())).get_legend_handles_labels()
    title = plain(f"Layers of {name}, by level")
    figure.legend(handles=handles, loc="outside lower center", ncols=6, title=title)
    caption = (
        f"How well each layer of {name} predicts the responses to held-out images: the correlation "
        f"over images, averaged over a region's voxels, with {100 * coverage:g}% intervals over "
        "subjects."
    )
    if variant == "published":
        caption += (
            " Features and penalties were chosen with those images in view, which inflates it."
        )
    save_figure(figure, path, caption=caption + _overview_note(accuracy))


def _panels(table: pd.DataFrame, across: str, label: str) -> tuple[Figure, dict[str, Axes]]:
    """A panel for each region. With many, the first three get one and all share an overview."""
    regions = list(dict.fromkeys(table["region"]))
    many = len(regions) > _MOST_PANELS
    shown = regions[:_COLUMNS] if many else regions
    n_rows, n_columns = -(-len(shown) // _COLUMNS), min(_COLUMNS, len(shown))
    heights = [2.1] * n_rows + [0.8 + 0.11 * len(regions)] * many
    figure, axes = new_figure(
        len(heights), n_columns, height_in=sum(heights) + 0.8, squeeze=False, height_ratios=heights
    )
    for ax in axes.flat[len(shown) :]:
        ax.remove()
    panels = dict(zip(shown, axes.flat, strict=False))
    for index, (region, ax) in enumerate(panels.items()):
        n_subjects = table["subjects"][table["region"] == region].max()
        ax.set_title(f"{_TITLES.get(region, plain(region))} (n = {n_subjects})", size=8.5)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.use_sticky_edges = False
        ax.margins(y=0.12)
        if index:
            ax.sharey(axes[0, 0])
        if index % _COLUMNS == 0:
            ax.set_ylabel(label.replace(" (ranks", "\n(ranks"))
    if many:
        below = figure.add_subfigure(axes[0, 0].get_gridspec()[-1, :])
        _overview(below.subplots(), table, regions, across, label)
    return figure, panels


def _overview(ax: Axes, table: pd.DataFrame, regions: list[str], across: str, label: str) -> None:
    columns = list(dict.fromkeys(table[across]))
    means = table.pivot(index="region", columns=across, values="mean").loc[regions, columns]
    reach = float(means.abs().max(axis=None)) or 1.0
    image = ax.imshow(means, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    ax.set_yticks(range(len(regions)), map(plain, regions), size=6)
    names = ["image" if name == "item" else plain(name) for name in columns]
    ax.set_xticks(range(len(columns)), names, rotation=90 * (across == "layer"), size=7)
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.6)
    if "p" in table:
        for row in table[table["p"] < 0.05].itertuples():
            place = columns.index(getattr(row, across)), regions.index(row.region)
            ax.plot(*place, "o", color="black", markeredgecolor="white", markersize=3.5)


def _overview_note(table: pd.DataFrame) -> str:
    if table["region"].nunique() <= _MOST_PANELS:
        return ""
    return " Below is every region's mean" + (
        ", with a dot where p < 0.05." if "p" in table else "."
    )
