"""Figures of drift, reinstatement and the features behind them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mnemoflow.plotting.style import COLORS, letter_panels, new_figure, no_data, plain
from mnemoflow.reinstatement.correlation import claimed_measure
from mnemoflow.reinstatement.output.plots import (
    GREY,
    Plate,
    draw_by_lag,
    draw_curve,
    p_text,
    region_color,
    region_label,
    signed,
    where,
)
from mnemoflow.reinstatement.settings import ALL_CHANNELS

Tables = Mapping[str, pd.DataFrame]

_COLUMN_IN = 1.75


def reinstatement(tables: Tables, window: str) -> Plate:
    """Each region's tested lag profile, above its correlations with temporal clustering."""
    strict = bool((tables["lag_profiles"].curve == "confounds").any())
    measure = claimed_measure(tables["effects"].columns, "strict" if strict else "published")
    figure, columns = _by_region(tables, rows=3 + strict, height_in=2.05 * (3 + strict))
    for index, (region, panels) in enumerate(columns.items()):
        test = where(tables["reinstatement"], region=region, window=window).dropna(subset="p")
        if test.empty:
            _leave_empty(list(panels), tables, region, window)
            continue
        color = region_color(index)
        curves = where(tables["lag_profiles"], region=region, window=window)
        draw_by_lag(
            panels[0], where(curves, curve="corrected" if strict else "observed"), color=color
        )
        panels[0].set_title(_test_title(test.iloc[0], strict), size=8)
        if strict:
            _draw_confounds(panels[1], curves, color)
        effects = where(tables["effects"], region=region, window=window)
        tests = where(tables["correlations"], region=region, window=window, measure=measure)
        for axes, neural in zip(panels[-2:], ("neural_t", "neural_slope"), strict=True):
            _draw_correlation(axes, effects, where(tests, neural=neural).iloc[0], color, strict)
    profiles = ["Similarity less confounds"] * strict + ["Cosine similarity"]
    _label_rows(columns, *profiles, "Neural effect (−t)", "Fall in similarity per lag")
    letters = letter_panels(figure.axes)
    rows = [letters.aside(row) for row in zip(*columns.values(), strict=True)]
    which = "the fixed recall window" if window == "fixed" else "each region's best recall window"
    return Plate(
        figure,
        f"Context reinstatement in {which}. Top{rows[0]}: similarity between a recall and the "
        "words studied around it (mean ± 1 SEM across subjects; the open point is lag 0)"
        + (
            ", less its confounds. This is the curve that is tested for a fall in both directions, "
            f"with p corrected for regions and windows. Second row{rows[1]}: the similarity as "
            "observed, and what drift, earlier recalls, category and later recall give alone, up "
            "to a constant. "
            if strict
            else ", with the uncorrected p of a fall in both directions. "
        )
        + "Below: each subject's regression of the top curve on absolute lag, as its "
        f"t{rows[-2]} and as its slope{rows[-1]}, against their temporal clustering"
        + (", adjusted for category." if measure != "temporal_clustering" else ".")
        + (
            " A dot's area is the subject's number of recalls, by which r and the line are "
            "weighted, and which they hold fixed. A corrected p is corrected over these panels."
            if strict
            else ""
        ),
    )


def windows(tables: Tables) -> Plate:
    """The weaker direction's t in each searched window."""
    figure, columns = _by_region(tables, rows=1, height_in=2.7)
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
        axes.set(title=f"{region_label(region)}\nn = {own.subjects.max()}", xlabel="Start (s)")
    _label_rows(columns, "Duration (s)")
    letters = letter_panels(figure.axes)
    if mesh is not None:
        figure.colorbar(mesh, ax=figure.axes, label="Fall in the weaker direction (t)", pad=0.01)
        key = [
            Line2D([], [], color="k", marker="o", ms=2.5, ls="", label="Passes the test"),
            Line2D([], [], color="k", marker="s", ms=8, mfc="none", ls="", label="Best window"),
        ]
        figure.legend(handles=key, loc="outside lower center", ncols=2)
    return Plate(
        figure,
        f"The search over recall windows in each region{letters.aside()}, by their start relative "
        "to the vocalisation and their duration. Dots mark windows that pass the test for "
        "reinstatement; the square is the best.",
    )


def drift(tables: Tables) -> Plate:
    figure, axes = new_figure(width_in=5.6, height_in=2.8)
    for index, test in enumerate(tables["drift"].itertuples()):
        if np.isfinite(test.p):
            label = f"{region_label(test.region)}: t({test.subjects - 1}) = {signed(test.t)}, "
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
        "± 1 SEM across subjects). Each t tests the subjects' regressions on distance; p is "
        "uncorrected.",
    )


def features(tables: Tables) -> Plate:
    figure, (bands, ranks) = new_figure(1, 2, height_in=2.6)
    test = where(tables["band_anova"], region=ALL_CHANNELS).iloc[0]
    weights = where(tables["band_weights"], region=ALL_CHANNELS)
    if weights.empty:
        no_data(bands, "Not enough data")
    else:
        names = [plain(band) for band in weights.band]
        errors = weights["ci_within" if "ci_within" in weights else "sem"].fillna(0)
        bands.bar(names, weights["mean"], yerr=errors, color=COLORS[0])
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
    letters = letter_panels([bands, ranks])
    bars = "95% within-subject intervals" if "ci_within" in weights else "± 1 SEM"
    return Plate(
        figure,
        f"The features of all channels together. Each band's mean weight{letters.aside([bands])}, "
        f"with {bars} and a repeated-measures ANOVA whose p is Greenhouse–Geisser corrected. How "
        f"often the component of each rank is autocorrelated enough to be "
        f"kept{letters.aside([ranks])}, as the mean ± 1 SEM across subjects.",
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
    column[0].set_title(region_label(region))


def _test_title(test: pd.Series, strict: bool) -> str:
    span = f"{test.start_s:g} to {test.end_s:g} s".replace("-", "−")
    verdict = f"{'corrected' if strict else 'uncorrected'} {p_text(test.p)}"
    if not strict and max(test.t_backward, test.t_forward) > 0:  # The table's 1 is then no p.
        verdict = "rises in a direction"
    return f"{region_label(test.region)}, n = {test.subjects}\n{span}\n{verdict}"


def _draw_confounds(axes: Axes, curves: pd.DataFrame, color: str) -> None:
    confounds = where(curves, curve="confounds")
    axes.plot(confounds.lag, confounds["mean"], color=GREY, lw=2.5, alpha=0.6, label="confounds")
    draw_by_lag(axes, where(curves, curve="observed"), "observed", color=color)
    axes.margins(y=0.3)
    axes.legend(
        loc="upper center", ncols=2, fontsize=6, handlelength=1, columnspacing=0.6, borderaxespad=0
    )


def _draw_correlation(
    axes: Axes, effects: pd.DataFrame, test: pd.Series, color: str, strict: bool
) -> None:
    x, y, recalls = effects[[test.measure, test.neural, "recalls"]].dropna().to_numpy(float).T
    weights = recalls if strict else np.ones(len(x))
    axes.scatter(x, y, 14 * weights / weights.mean() if len(x) else 14, color, lw=0)
    adjusted = test.measure != "temporal_clustering"
    axes.set_xlabel("Adjusted clustering" if adjusted else "Temporal clustering")
    if not np.isfinite(test.p):
        axes.set_title("not tested")
        return
    ends = np.array([x.min(), x.max()])
    slope = test.slope if "slope" in test else test.r * y.std() / x.std()
    centre_x, centre_y = np.average([x, y], axis=1, weights=weights)
    axes.plot(ends, centre_y + slope * (ends - centre_x), color=color)
    corrected = np.isfinite(test.get("p_corrected", np.nan))
    p = f"corrected {p_text(test.p_corrected)}" if corrected else f"uncorrected {p_text(test.p)}"
    weighted = strict and "r_adjusted" in test
    r = f"weighted r = {signed(test.r_adjusted, 2)}" if weighted else f"r = {signed(test.r, 2)}"
    axes.set_title(f"{r}\n{p}", size=8)
