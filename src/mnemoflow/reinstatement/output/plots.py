"""Pieces that the reinstatement figures share."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mnemoflow.plotting.style import COLORS, plain
from mnemoflow.reinstatement.settings import ALL_CHANNELS

GREY = COLORS[-1]


@dataclass(frozen=True)
class Plate:
    """A figure and its caption."""

    figure: Figure
    caption: str


def where(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows that hold all these values."""
    for column, value in values.items():
        table = table[table[column] == value]
    return table


def region_label(region: str) -> str:
    return "all channels" if region == ALL_CHANNELS else plain(region)


def region_color(index: int) -> str:
    """Black for all channels, which come first; then the palette's hues."""
    return COLORS[6] if index == 0 else COLORS[(index - 1) % 6]


def draw_curve(axes: Axes, curve: pd.DataFrame, x: str, **style: Any) -> None:
    """Plot `mean` ± `sem` against the column `x`."""
    axes.errorbar(
        curve[x], curve["mean"], curve["sem"].fillna(0), fmt="o-", ms=3, elinewidth=0.8, **style
    )
    axes.xaxis.set_major_locator(MaxNLocator(nbins=7, integer=True, steps=[1, 2, 5, 10]))


def draw_by_lag(axes: Axes, curve: pd.DataFrame, label: str | None = None, **style: Any) -> None:
    """Plot the two directions as separate lines, and lag 0 as an open point."""
    draw_curve(axes, curve[curve.lag < 0], "lag", label=label, **style)
    draw_curve(axes, curve[curve.lag > 0], "lag", **style)
    draw_curve(axes, curve[curve.lag == 0], "lag", markerfacecolor="white", **style)
    axes.set_xlabel("Lag (positions)")


def p_text(p: float) -> str:
    if p > 0.99:
        return "p > 0.99"
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def signed(value: float, digits: int = 1) -> str:
    return f"{value:.{digits}f}".replace("-", "−")
