"""One look for every figure, and the one way to save it."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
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


@dataclass(frozen=True)
class Letters:
    """The letters of a figure's panels, as its caption cites them: "A, C" or "A–D"."""

    places: Mapping[Axes, int]

    def __str__(self) -> str:
        return self.of(self.places)

    def of(self, panels: Iterable[Axes]) -> str:
        """The letters of those of `panels` that have one."""
        own = sorted(self.places[axes] for axes in panels if axes in self.places)
        if len(own) > 2 and own[-1] - own[0] == len(own) - 1:
            return f"{_letter(own[0])}–{_letter(own[-1])}"
        return ", ".join(map(_letter, own))

    def aside(self, panels: Iterable[Axes] | None = None) -> str:
        """The letters in brackets after a space, or nothing if there are none."""
        cited = self.of(self.places if panels is None else panels)
        return f" ({cited})" if cited else ""


def letter_panels(panels: Iterable[Axes], first: str = "A") -> Letters:
    """Letter the panels that show something, unless the figure has no other panel.

    A letter leads its panel's left title, so set the titles first. Otherwise it is at the corner.
    """
    shown = [axes for axes in panels if axes.axison or axes.images or axes.get_title("left")]
    if len(shown) == 1 and len(shown[0].figure.axes) == 1:
        shown = []
    places = {axes: place for place, axes in enumerate(shown, ascii_uppercase.index(first))}
    for axes, place in places.items():
        letter = _letter(place)
        if title := axes.get_title("left"):
            # set_title would reset the title's size and padding.
            texts = (each for each in axes.get_children() if isinstance(each, Text))
            own = next(text for text in texts if text.get_text() == title)
            own.set_text(rf"$\mathbf{{{letter}}}$  {title}")
        else:
            axes.annotate(
                letter, (0, 1), (-14, 5), "axes fraction", "offset points", weight="bold", size=9
            )
    return Letters(places)


def _letter(place: int) -> str:
    """A to Z, and then AA, AB and so on."""
    rounds, rest = divmod(place, len(ascii_uppercase))
    return (_letter(rounds - 1) if rounds else "") + ascii_uppercase[rest]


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
