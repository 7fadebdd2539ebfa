"""One look for every figure, and the one way to save it."""

import textwrap
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from mnemoflow import notes
from mnemoflow.io.files import atomic, save_json

COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's palette, which colour-blind readers can tell apart, and a grey."""

_DPI = 160
_FOOTER_IN = 0.2

mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLORS),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": 9,
        "axes.labelsize": 8.5,
        "figure.titlesize": 10,
        "font.family": "DejaVu Sans",
        "font.size": 8,
        "legend.fontsize": 7.5,
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "lines.markersize": 4,
        "pdf.fonttype": 42,  # Keeps text editable.
    }
)


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    width_in: float = 7.2,
    height_in: float | None = None,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes, as from ``subplots(rows, columns, **options)``."""
    figure = Figure(figsize=(width_in, height_in or 2.5 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def plain(text: object) -> str:
    """Make a user's label show as typed: never as mathematics, and never hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def letter_panels(panels: Iterable[Axes]) -> None:
    """Put A, B, ... at the corners of the panels that show something."""
    shown = (axes for axes in panels if axes.axison or axes.images)
    for letter, axes in zip(ascii_uppercase, shown, strict=False):
        axes.annotate(
            letter, (0, 1), (-14, 5), "axes fraction", "offset points", weight="bold", size=9
        )


def lettered(index: int, title: str) -> str:
    """A title that begins with its panel's letter, for a panel with no free corner."""
    return rf"$\mathbf{{{ascii_uppercase[index % 26]}}}$  {title}"


def no_data(axes: Axes, reason: str) -> None:
    """Say in a panel why it is empty."""
    axes.set_axis_off()
    text = plain(textwrap.fill(reason, 36))
    axes.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=axes.transAxes)


def save_figure(figure: Figure, path: Path, *, caption: str, empty: bool = False) -> None:
    """Write the PNG at `path`, a PDF and the caption, with the figure's origin in a footer.

    An `empty` figure only says why it has no data, and the page leaves it out.
    """
    origin = notes.current().origin
    width_in, height_in = figure.get_size_inches()
    margin, baseline = 0.08 / width_in, -0.14 / height_in
    if origin.simulated:
        figure.text(margin, baseline, "simulated data", color=COLORS[1], weight="bold")
        caption = f"Simulated data. {caption}"
    if origin.analysis:
        made_by = f"{origin.analysis}, {origin.variant} variant"
        figure.text(1 - margin, baseline, made_by, ha="right", color="0.4", size=7)
    if layout := figure.get_layout_engine():  # Solve it once, for both files.
        figure.set_dpi(_DPI)
        layout.execute(figure)
        figure.set_layout_engine("none")
    for legend in figure.legends:
        if legend.get_bbox_to_anchor() is figure.bbox:  # Or it would follow the page's new edge.
            legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    page = Bbox([[0, -_FOOTER_IN], [width_in, height_in]])
    with atomic(path.with_suffix(".png")) as partial:
        figure.savefig(partial, dpi=_DPI, bbox_inches=page)
    with atomic(path.with_suffix(".pdf")) as partial:
        figure.savefig(partial, dpi=300, bbox_inches=page, metadata={"CreationDate": None})
    about = {"caption": caption, **asdict(origin), **({"empty": True} if empty else {})}
    save_json(about, path.with_suffix(".json"))
