"""Figures of the decomposition's quality and of the responses' shapes."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mnemoflow.plotting.style import COLORS, letter_panels, new_figure, no_data, save_figure

NOTHING_FOUND = "No component has a significant effect"


def plot_decomposition(
    order: pd.DataFrame, components: pd.DataFrame, convergence: pd.DataFrame, path: Path
) -> None:
    """Eigenvalues, Minka's evidence and each component's stability."""
    figure, (spectrum, evidence, stability) = new_figure(1, 3, height_in=2.6)
    spectrum.plot(order["order"], order["eigenvalue"], ".-", color=COLORS[0], markersize=3)
    limits = order.reindex(columns=["noise_limit"])["noise_limit"].astype(float)
    limited = ""
    if limits.notna().any():
        spectrum.plot(order["order"], limits, "--", color="0.45", linewidth=1, label="noise limit")
        limited = ", and the limit that the data's own noise sets for the estimate"
    spectrum.set(yscale="log", ylabel="Eigenvalue (white noise = 1)", title="Spectrum")
    evidence.plot(order["order"], order["log_evidence"], ".-", color=COLORS[0], markersize=3)
    evidence.set_yscale("symlog", linthresh=10)
    evidence.set(ylim=(None, 3), ylabel="Log evidence − maximum", title="Evidence")
    for axes in (spectrum, evidence):
        axes.set(xscale="log", xlabel="Number of components")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        for flag, color, style in (("estimated", COLORS[1], "-"), ("used", "black", ":")):
            value = order.loc[order[flag], "order"].item()
            axes.axvline(value, color=color, linestyle=style, linewidth=1, label=f"{flag}: {value}")
    spectrum.legend(loc="lower left", frameon=True, edgecolor="none", borderaxespad=0.2)
    letter_panels(figure.axes)
    _draw_stability(stability, components)
    save_figure(
        figure,
        path,
        caption=f"A: eigenvalues of the stacked, whitened responses{limited}. "
        "B: Minka's evidence for each order, "
        f"with {order['voxels'].iloc[0]:,} voxels counted as "
        f"{order['independent_voxels'].iloc[0]:,.0f} independent ones. C: ICASSO's stability "
        f"index over {len(convergence)} FastICA runs, of which {convergence['converged'].sum()} "
        "converged.",
    )


def _draw_stability(axes: Axes, components: pd.DataFrame) -> None:
    each = components.groupby("component")[["stability", "significant", "tested"]].max()
    kinds = (
        (each["significant"], "significant", "o", COLORS[1]),
        (each["tested"] & ~each["significant"], "not significant", "s", COLORS[0]),
        (~each["tested"], "not tested", "x", "0.4"),
    )
    for rows, label, marker, color in kinds:
        if rows.any():
            axes.plot(each.loc[rows, "stability"], marker, color=color, label=label)
    axes.set(ylim=(min(0, each["stability"].min()), 1.05), xlim=(0, len(each) + 1))
    axes.set(xlabel="Component", ylabel="Stability index", title="Stability")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, prune="lower"))
    axes.legend(loc="lower left")


def plot_shapes(shapes: pd.DataFrame, subjects: int, path: Path) -> None:
    """Latency and width with their intervals, for the rows of ``shapes`` in their order."""
    figure, panels = new_figure(1, 2, height_in=max(1.8, 0.9 + 0.22 * len(shapes)), sharey=True)
    rows = np.arange(len(shapes))
    labels = {"latency": "Latency of the peak (s)", "width": "Width at half height (s)"}
    for axes, (measure, label) in zip(panels, labels.items(), strict=True):
        if shapes.empty:
            no_data(axes, NOTHING_FOUND)
            continue
        value, low, high = (
            shapes[f"{measure}{end}_s"].astype(float) for end in ("", "_low", "_high")
        )
        axes.hlines(rows, low.fillna(value), high.fillna(value), color=COLORS[0])
        axes.plot(value, rows, "o", color=COLORS[0])
        axes.set(xlabel=label, ylim=(len(shapes) - 0.5, -0.5))
        axes.set_yticks(rows, [f"Component {number}" for number in shapes["component"]])
    letter_panels(panels)
    spread = ""
    if shapes["latency_low_s"].notna().any():
        spread = f"Lines are 95% bootstrap intervals over {subjects} subjects. "
    save_figure(
        figure,
        path,
        caption=f"Latency (A) and width (B) of each response, averaged over conditions. "
        f"{spread}A width "
        "or limit is missing where the response does not fall to half height within the window.",
    )
