"""The figure of a calibration: false positives, and power by the size of the effect."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from mnemoflow.calibrate.analysis import ENOUGH_POWER
from mnemoflow.errors import counted
from mnemoflow.plotting.style import COLORS, letter_panels, new_figure, no_data, plain, save_figure

_MARKERS = "osD^vP"
_CAPTION = (
    "Calibration on this analysis's recordings, uncoupled from the task and with simulated signals "
    "added. (A) Null sets in which any test of a family was significant. (B) Sets in which a "
    "planted effect was found. Bars are exact 95% intervals."
)


def save_rates(table: pd.DataFrame, families: Sequence[Mapping[str, Any]], path: Path) -> None:
    height_in = max(2.8, 1.2 + 0.3 * len(families))
    figure, (left, right) = new_figure(1, 2, height_in=height_in, width_ratios=(1, 1.3))
    styles = {
        family["name"]: {"color": COLORS[at % len(COLORS)], "marker": _MARKERS[at % len(_MARKERS)]}
        for at, family in enumerate(families)
    }
    _false_positives(left, table[table["effect"] == 0], families, styles)
    _power(right, table[table["effect"] > 0], styles)
    letter_panels((left, right))
    if len(table):
        figure.legend(loc="outside lower center", ncols=3)
    save_figure(figure, path, caption=_CAPTION, empty=table.empty)


def _bars(rows: pd.DataFrame) -> np.ndarray:
    return 100 * np.array([rows["rate"] - rows["ci_low"], rows["ci_high"] - rows["rate"]])


def _false_positives(
    axes: Axes, null: pd.DataFrame, families: Sequence[Mapping[str, Any]], styles: Mapping[str, Any]
) -> None:
    if null.empty:
        no_data(axes, "No null set allowed a test.")
        return
    level = {family["name"]: 100 * family["level"] for family in families}
    for at, name in enumerate(null["family"]):
        row = null.iloc[[at]]
        axes.errorbar(100 * row["rate"], [at], xerr=_bars(row), clip_on=False, **styles[name])
    places, promised = np.arange(len(null)), null["family"].map(level)
    axes.vlines(promised, places - 0.5, places + 0.5, "0.4", "dashed", lw=1, label="Rate promised")
    names = [f"{plain(row.family)}\n{counted(row.sets, 'set')}" for _, row in null.iterrows()]
    axes.set_yticks(places, names)
    most = min(100, max(105 * null["ci_high"].max(), 2 * promised.max()))
    axes.set(xlim=(0, most), ylim=(len(null) - 0.5, -0.5), xlabel="False positives (%)")


def _power(axes: Axes, planted: pd.DataFrame, styles: Mapping[str, Any]) -> None:
    if planted.empty:
        no_data(axes, "No effect was planted. The setting calibrate.effects gives the sizes.")
        return
    groups, sizes = planted.groupby("family", sort=False), np.unique(planted["effect"])
    step = np.ptp(np.log(sizes)) / 70 or 0.005  # Keeps the families' bars apart.
    for at, (name, rows) in enumerate(groups):
        x = rows["effect"] * np.exp(step * (at - (len(groups) - 1) / 2))
        own = {"label": plain(name), "elinewidth": 0.7, **styles[str(name)]}
        axes.errorbar(x, 100 * rows["rate"], yerr=_bars(rows), **own)
    axes.axhline(
        100 * ENOUGH_POWER, color="0.4", ls="dotted", lw=1, label=f"{ENOUGH_POWER:.0%} power"
    )
    axes.set(xscale="log", ylim=(-3, 103), xlabel="Planted effect (SDs of the noise)")
    axes.set_ylabel(f"Found (% of {counted(planted['sets'].max(), 'set')})")
    axes.set_xticks(sizes, [f"{size:g}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())
    if len(sizes) == 1:
        axes.set_xlim(sizes[0] / 1.3, sizes[0] * 1.3)
