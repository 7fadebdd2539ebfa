"""Figures of prediction accuracy, of reactivation and of its checks, by region."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mnemoflow.encoding.group import ALL_LEVELS
from mnemoflow.encoding.output.plots_models import stars
from mnemoflow.encoding.output.region_names import region_title
from mnemoflow.encoding.ranks import ITEM
from mnemoflow.plotting.style import COLORS, letter_panels, new_figure, no_data, plain, save_figure

_RANKS = "Reactivation (ranks above chance)"
_KINDS = ("Feature level", "Image-specific")
_STARS = "Stars mark p < 0.05, 0.01 and 0.001"
_MOST_PANELS = 6
_COLUMNS = 3
_TITLE_WIDTH = 30


def plot_reactivation(
    tests: pd.DataFrame, subjects: pd.DataFrame, coverage: float, path: Path, caveat: str = ""
) -> None:
    """From reactivation.tsv and reactivation_by_subject.tsv."""
    figure, panels, layout = _panels(tests, "level", _RANKS)
    for region, ax in panels.items():
        rows = tests[tests["region"] == region]
        for place, (row, color) in enumerate(_bars(ax, rows)):
            own = subjects[(subjects["region"] == region) & (subjects["level"] == row.level)]
            spread = np.linspace(-0.25, 0.25, len(own))
            ax.plot(place + spread, own["reactivation"], ".", color=color, markersize=3)
            _star(ax, place, max(own["reactivation"].max(), row.ci_high), row.p)
    dot = Line2D([], [], color="0.35", marker=".", linestyle="", label="Subject")
    _bar_key(figure, tests, _KINDS, coverage, dot)
    what = "Reactivation during recall by feature level, beside image-specific"
    caption = (
        f"{what if (tests['level'] != ITEM).any() else 'Image-specific'} "
        f"reactivation.{layout} Dots are subjects, and lines {100 * coverage:g}% intervals of "
        f"their mean. {_STARS}, one-tailed and corrected over regions and levels."
    )
    save_figure(figure, path, caption=caption + caveat)


def plot_old_against_lure(tests: pd.DataFrame, coverage: float, path: Path, caveat: str) -> None:
    """From old_against_lure.tsv."""
    caption = (
        "Reactivation on trials that went on to an old probe, less that on trials that went on to "
        "a lure. Recall comes first, so a difference suggests that the probe leaks. Lines are "
        f"{100 * coverage:g}% intervals over subjects. {_STARS}, two-tailed and corrected over "
        "regions and levels."
    )
    if tests.empty:
        figure, ax = new_figure()
        no_data(ax, "No item had an old probe in some subjects and a lure in others")
        return save_figure(figure, path, caption=caption, empty=True)
    figure, panels, layout = _panels(tests, "level", "Old less lure (ranks)")
    for region, ax in panels.items():
        for place, (row, _) in enumerate(_bars(ax, tests[tests["region"] == region])):
            _star(ax, place, max(0, row.ci_high), row.p)
    _bar_key(figure, tests, _KINDS, coverage)
    return save_figure(figure, path, caption=caption + layout + caveat)


def plot_shifts(tests: pd.DataFrame, path: Path, caveat: str) -> None:
    """From circular_shifts.tsv."""
    figure, panels, layout = _panels(tests, "level", _RANKS)
    for region, ax in panels.items():
        rows = tests[tests["region"] == region]
        places, low, high = np.arange(len(rows)), rows["shifted_low"], rows["shifted_high"]
        handles = [
            *ax.plot(places, rows["mean"], "o", color=COLORS[0], label="True order"),
            ax.bar(places, high - low, 0.5, low, color="0.82", label="Range of the shifts"),
        ]
        for place, row in enumerate(rows.itertuples()):
            _star(ax, place, max(row.mean, row.shifted_high), row.p)
        _name_levels(ax, rows)
        ax.set_xlabel("Feature level, or image-specific")
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    caption = (
        f"Mean reactivation beside that of {tests['shifts'].max()} circular shifts of the features "
        "and patterns along the order of study. Shifts keep neighbours in time alike, and "
        f"break the tie to each image. {_STARS}, one-tailed and corrected over regions and levels."
    )
    save_figure(figure, path, caption=caption + layout + caveat)


def plot_unique_variance(variance: pd.DataFrame, coverage: float, path: Path) -> None:
    """From unique_variance.tsv."""
    figure, panels, layout = _panels(variance, "level", "Variance explained (R²)")
    for region, ax in panels.items():
        _bars(ax, variance[variance["region"] == region])
    _bar_key(figure, variance, ("A level's own share", "All levels together"), coverage)
    caption = (
        "The variance of responses to held-out images that ridge regression on all levels explains "
        "(grey), and how much of it is lost without each level (blue). Values are averaged over a "
        f"region's voxels, with {100 * coverage:g}% intervals over subjects."
    )
    save_figure(figure, path, caption=caption + layout)


def _bars(ax: Axes, rows: pd.DataFrame) -> list[tuple[Any, str]]:
    """Draw each row's mean and interval, and return the rows with their colours."""
    colors = [COLORS[7 if level in (ITEM, ALL_LEVELS) else 0] for level in rows["level"]]
    ax.bar(range(len(rows)), rows["mean"], 0.7, color=colors, alpha=0.45, linewidth=0)
    ax.vlines(range(len(rows)), rows["ci_low"], rows["ci_high"], color="black", linewidth=1.2)
    _name_levels(ax, rows)
    return list(zip(rows.itertuples(), colors, strict=True))


def _bar_key(
    figure: Figure, table: pd.DataFrame, names: tuple[str, str], coverage: float, *more: Line2D
) -> None:
    """`names` are those of the bars of single levels, and of the grey bars."""
    grey = table["level"].isin([ITEM, ALL_LEVELS])
    kinds = zip(names, (COLORS[0], COLORS[7]), (~grey, grey), strict=True)
    bars = [Patch(fc=color, alpha=0.45, label=name) for name, color, rows in kinds if rows.any()]
    label = f"{100 * coverage:g}% interval"
    line = Line2D([], [], color="black", marker="|", markersize=8, linestyle="", label=label)
    figure.legend(
        handles=[*bars, *more, line], loc="outside lower center", ncols=4, columnspacing=1
    )


def _name_levels(ax: Axes, rows: pd.DataFrame) -> None:
    names = ["image" if level == ITEM else level for level in rows["level"]]
    ax.set_xticks(range(len(rows)), names, rotation=30, ha="right", rotation_mode="anchor")
    ax.set_xlim(-0.7, len(rows) - 0.3)


def _star(ax: Axes, place: float, height: float, p: float) -> None:
    if mark := stars(p):
        ax.text(place, height, mark, ha="center", va="bottom", size=9)


def plot_accuracy(
    accuracy: pd.DataFrame,
    model: str,
    coverage: float,
    variant: str,
    path: Path,
    ceiling: pd.DataFrame | None = None,
) -> None:
    """From prediction_accuracy.tsv and noise_ceiling.tsv."""
    ceilings = {} if ceiling is None else ceiling.set_index("region")["mean"].dropna().to_dict()
    figure, panels, layout = _panels(accuracy, "layer", "Prediction accuracy (r)")
    levels = list(dict.fromkeys(accuracy["level"]))
    for region, ax in panels.items():
        rows = accuracy[accuracy["region"] == region].reset_index()
        for index, level in enumerate(levels):
            own, color = rows[rows["level"] == level], COLORS[index % len(COLORS)]
            ax.plot(own.index, own["mean"], "o-", color=color, label=level)
            ax.vlines(own.index, own["ci_low"], own["ci_high"], color=color, linewidth=1.2)
        if region in ceilings:
            ax.axhline(ceilings[region], color="0.4", linestyle="--", label="noise ceiling")
        size = 7 if len(rows) < 10 else 5.5
        ax.set_xticks(rows.index, map(plain, rows["layer"]), rotation=90, size=size)
        ax.set_xlim(-0.5, len(rows) - 0.5)
    name = {"gabor": "a Gabor pyramid", "precomputed": "the given features"}.get(model, model)
    handles, _ = next(iter(panels.values())).get_legend_handles_labels()
    title = plain(f"Layers of {name}, by level")
    figure.legend(handles=handles, loc="outside lower center", ncols=6, title=title)
    caption = (
        f"How well each layer of {name} predicts the responses to held-out images: the correlation "
        f"over images, averaged over a region's voxels, with {100 * coverage:g}% intervals over "
        "subjects."
    )
    if ceilings:
        caption += " The dashed line is the most that the noise between repeated trials allows."
    if variant == "published":
        caption += (
            " Features and penalties were chosen with those images in view, which inflates it."
        )
    save_figure(figure, path, caption=caption + layout)


def _panels(table: pd.DataFrame, across: str, label: str) -> tuple[Figure, dict[str, Axes], str]:
    """A panel for each region, and the caption's words on them.

    With many regions, the first three get a panel and all share an overview.
    """
    regions = list(dict.fromkeys(table["region"]))
    many = len(regions) > _MOST_PANELS
    shown = regions[:_COLUMNS] if many else regions
    n_rows, n_columns = -(-len(shown) // _COLUMNS), min(_COLUMNS, len(shown))
    heights = [2.1] * n_rows + [0.8 + 0.11 * len(regions)] * many
    figure, axes = new_figure(
        len(heights),
        n_columns,
        width_in=7.2 if n_columns > 1 else 4.2,
        height_in=sum(heights) + 0.8,
        squeeze=False,
        height_ratios=heights,
    )
    for ax in axes.flat[len(shown) :]:
        ax.remove()
    panels = dict(zip(shown, axes.flat, strict=False))
    for index, (region, ax) in enumerate(panels.items()):
        n_subjects = table["subjects"][table["region"] == region].max()
        title = f"{region_title(region)} (n\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{n_subjects})"
        title = textwrap.fill(title, _TITLE_WIDTH if n_columns > 1 else 2 * _TITLE_WIDTH)
        ax.set_title(plain(title), size=8, loc="left")
        ax.axhline(0, color="black", linewidth=0.6)
        ax.use_sticky_edges = False
        ax.margins(y=0.12)
        if index:
            ax.sharey(axes[0, 0])
        if index % _COLUMNS == 0:
            ax.set_ylabel(label.replace(" (ranks above", "\n(ranks above"))
    if not many:
        letters = str(letter_panels(panels.values()))
        return figure, panels, f" {letters}: one region each." if letters else ""
    overview = figure.add_subfigure(axes[0, 0].get_gridspec()[-1, :]).subplots()
    _overview(overview, table, regions, across, label)
    lettered = letter_panels([*panels.values(), overview])
    dots = ", with a dot where p < 0.05" if "p" in table else ""
    layout = f" {lettered.of(panels.values())}: the first regions."
    return figure, panels, f"{layout} {lettered.of([overview])}: every region's mean{dots}."


def _overview(ax: Axes, table: pd.DataFrame, regions: list[str], across: str, label: str) -> None:
    columns = list(dict.fromkeys(table[across]))
    means = table.pivot(index="region", columns=across, values="mean").loc[regions, columns]
    reach = float(means.abs().max(axis=None)) or 1.0
    image = ax.imshow(means, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    ax.set_yticks(range(len(regions)), [plain(region_title(each)) for each in regions], size=6)
    ax.set_title("All regions", size=8, loc="left")
    names = ["image" if name == "item" else plain(name) for name in columns]
    ax.set_xticks(range(len(columns)), names, rotation=90 * (across == "layer"), size=7)
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.6)
    if "p" in table:
        for row in table[table["p"] < 0.05].itertuples():
            place = columns.index(getattr(row, across)), regions.index(row.region)
            ax.plot(*place, "o", color="black", markeredgecolor="white", markersize=3.5)
