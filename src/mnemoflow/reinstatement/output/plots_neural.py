"""Figures of drift, reinstatement and the features behind them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mnemoflow.plotting.style import COLORS, new_figure, no_data, plain
from mnemoflow.reinstatement.output.plots import (
    GREY,
    Plate,
    draw_by_lag,
    draw_curve,
    p_text,
    region_color,
    signed,
    where,
)
from mnemoflow.reinstatement.settings import ALL_CHANNELS

Tables = Mapping[str, pd.DataFrame]

_COLUMN_IN = 1.75


def reinstatement(tables: Tables, window: str) -> Plate:
    """Each region's lag profile, above its correlations with temporal clustering."""
    figure, columns = _by_region(tables, rows=3, height_in=6.0)
    for index, (region, (profile, *scatters)) in enumerate(columns.items()):
        test = where(tables["reinstatement"], region=region, window=window).dropna(subset="p")
        if test.empty:
            _leave_empty([profile, *scatters], tables, region, window)
            continue
        color = region_color(index)
        curves = where(tables["lag_profiles"], region=region, window=window)
        _draw_profile(profile, curves, test.iloc[0], color)
        effects = where(tables["effects"], region=region, window=window)
        tests = where(tables["correlations"], region=region, window=window)
        for axes, neural in zip(scatters, ("neural_t", "neural_slope"), strict=True):
            own = where(tests, neural=neural, measure="temporal_clustering").iloc[0]
            _draw_correlation(axes, effects, own, color)
    _label_rows(columns, "Cosine similarity", "Neural effect (−t)", "Fall in similarity per lag")
    strict = (tables["lag_profiles"].curve == "confounds").any()
    which = "the fixed recall window" if window == "fixed" else "each region's best recall window"
    return Plate(
        figure,
        f"Context reinstatement in {which}. Top: similarity between a recall and the words studied "
        "around it (mean ± 1 SEM across subjects), with the p of a fall in both directions"
        + (
            ", corrected for regions and windows. Grey: what drift and earlier recalls give alone, "
            "up to a constant. "
            if strict
            else ", uncorrected. "
        )
        + "Below: each subject's regression on absolute lag"
        + (", after the grey part is subtracted" if strict else "")
        + ", as its t and as its slope, against their temporal clustering (p uncorrected).",
    )


def windows(tables: Tables) -> Plate:
    """The weaker direction's t in each searched window."""
    figure, columns = _by_region(tables, rows=1, height_in=2.3)
    numeric = dict.fromkeys(("start_s", "end_s", "t_backward", "t_forward"), float)
    table = tables["windows"].astype(numeric)  # An empty table has no types.
    table["duration_s"] = (table.end_s - table.start_s).round(6)
    table["fall"] = -table[["t_backward", "t_forward"]].max(axis=1)
    limit, mesh = np.nanmax([1, table.fall.abs().max()]), None
    for region, (axes,) in columns.items():
        if (own := where(table, region=region)).empty:
            _leave_empty([axes], tables, region, "best")
            continue
        grid = own.pivot(index="duration_s", columns="start_s", values="fall")
        mesh = axes.pcolormesh(
            grid.columns, grid.index, grid, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True
        )
        found = where(own, result="reinstatement")
        axes.plot(found.start_s, found.duration_s, "o", markersize=2.5, color="k", mec="w", mew=0.4)
        best = where(tables["reinstatement"], region=region, window="best")
        axes.plot(best.start_s, best.end_s - best.start_s, "s", ms=8, mfc="none", mec="k")
        axes.set(title=f"{plain(region)}, n = {own.subjects.max()}", xlabel="Start (s)")
    _label_rows(columns, "Duration (s)")
    if mesh is not None:
        figure.colorbar(mesh, ax=figure.axes, label="Fall in the weaker direction (t)", pad=0.01)
    return Plate(
        figure,
        "The search over recall windows, by their start relative to the vocalisation and their "
        "duration. Dots mark windows that pass the test for reinstatement; the square is the best.",
    )


def drift(tables: Tables) -> Plate:
    figure, axes = new_figure(width_in=5.6, height_in=2.8)
    for index, test in enumerate(tables["drift"].itertuples()):
        if np.isfinite(test.p):
            label = f"{plain(test.region)}: t({test.subjects - 1}) = {signed(test.t)}, "
            curve = where(tables["drift_curves"], region=test.region)
            color = region_color(index)
            draw_curve(axes, curve, "distance", color=color, label=label + p_text(test.p))
    if axes.has_data():
        axes.set(xlabel="Distance between words (positions)", ylabel="Cosine similarity")
        axes.legend()
    else:
        no_data(axes, "Not enough data")
    return Plate(
        figure,
        "Similarity between the patterns of two studied words, on all principal components (mean "
        "± 1 SEM across subjects). Each t tests the subjects' regressions on distance.",
    )


def features(tables: Tables) -> Plate:
    figure, (bands, ranks) = new_figure(1, 2, height_in=2.6)
    test = where(tables["band_anova"], region=ALL_CHANNELS).iloc[0]
    weights = where(tables["band_weights"], region=ALL_CHANNELS)
    if weights.empty:
        no_data(bands, "Not enough data")
    else:
        names = [plain(band) for band in weights.band]
        bands.bar(names, weights["mean"], yerr=weights["sem"].fillna(0), color=COLORS[0])
        title = f"n = {test.subjects}"
        if np.isfinite(test.p):
            title += f", F({test.df1:g}, {test.df2:g}) = {test.F:.1f}, {p_text(test.p)}"
        bands.set(title=title, xlabel="Band", ylabel="Share of squared loadings")
    kept = where(tables["components_kept"], region=ALL_CHANNELS)
    if kept.empty:
        no_data(ranks, "Not enough data")
    else:
        draw_curve(ranks, kept, "rank", color=COLORS[0])
        ranks.set(xlabel="Principal component", ylabel="Share kept as a feature", ylim=(0, 1.05))
        ranks.set_title(f"n = {kept.subjects.max()}")
    return Plate(
        figure,
        "The features of all channels together (means ± 1 SEM across subjects). Left: each band's "
        "weight, with a repeated-measures ANOVA whose p is Greenhouse–Geisser corrected. Right: "
        "how often the component of each rank is autocorrelated enough to be kept.",
    )


def median_split(tables: Tables) -> Plate:
    figure, axes = new_figure(width_in=5.6, height_in=2.7)
    curves = where(tables["median_split"], region=ALL_CHANNELS).dropna(subset="mean")
    for half, curve in curves.groupby("half"):
        curve = curve.assign(x=np.arange(len(curve)))
        draw_curve(axes, curve, "x", label=f"{half} neural effect, n = {curve.subjects.max()}")
        axes.set_xticks(curve.x, [name.replace("-", "−") for name in curve.position])
    if curves.empty:
        no_data(axes, "Not enough data")
    else:
        axes.set(xlabel="Serial position", ylabel="Recall probability", ylim=(0, 1))
        axes.legend()
    return Plate(
        figure,
        "Serial position curves (mean ± 1 SEM), with subjects split at the median neural effect "
        "over all channels. Lists of any length are aligned at both ends.",
    )


def _by_region(tables: Tables, rows: int, height_in: float) -> tuple[Figure, dict[str, Any]]:
    """A column of axes for each region."""
    regions = tables["reinstatement"].region.unique()
    width_in = max(4.0, 0.5 + _COLUMN_IN * len(regions))
    figure, axes = new_figure(
        rows, len(regions), width_in=width_in, height_in=height_in, sharey="row", squeeze=False
    )
    return figure, dict(zip(regions, axes.T, strict=True))


def _label_rows(columns: Mapping[str, Any], *labels: str) -> None:
    for column in [column for column in columns.values() if column[0].axison][:1]:
        for axes, label in zip(column, labels, strict=True):
            axes.set_ylabel(label)
            axes.tick_params(labelleft=True)


def _leave_empty(column: list[Axes], tables: Tables, region: str, window: str) -> None:
    fixed = where(tables["reinstatement"], region=region, window="fixed").iloc[0]
    unsearched = window == "best" and np.isfinite(fixed.p)
    for axes in column:
        axes.set_axis_off()
    no_data(column[0], "No search" if unsearched else f"Not enough data (n = {fixed.subjects})")
    column[0].set_title(plain(region))


def _draw_profile(axes: Axes, curves: pd.DataFrame, test: pd.Series, color: str) -> None:
    confounds = where(curves, curve="confounds")
    axes.plot(confounds.lag, confounds["mean"], color=GREY, linewidth=2.5, alpha=0.6)
    draw_by_lag(axes, where(curves, curve="observed"), color=color)
    span = f"{test.start_s:g} to {test.end_s:g} s".replace("-", "−")
    axes.set_title(f"{plain(test.region)}, n = {test.subjects}\n{span}, {p_text(test.p)}")


def _draw_correlation(axes: Axes, effects: pd.DataFrame, test: pd.Series, color: str) -> None:
    x, y = effects[[test.measure, test.neural]].dropna().to_numpy(dtype=float).T
    axes.plot(x, y, "o", color=color, markersize=3)
    axes.set_xlabel("Temporal clustering")
    if np.isfinite(test.r):
        ends = np.array([x.min(), x.max()])
        axes.plot(ends, y.mean() + test.r * y.std() / x.std() * (ends - x.mean()), color=color)
        axes.set_title(f"r = {signed(test.r, 2)}, {p_text(test.p)}")
