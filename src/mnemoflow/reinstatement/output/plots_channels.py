"""Where the channels lie."""

from collections.abc import Sequence

import pandas as pd

from mnemoflow.io.ieeg.regions import STANDARD_SPACES
from mnemoflow.plotting.style import letter_panels, new_figure, no_data, plain
from mnemoflow.reinstatement.output.plots import GREY, Plate, region_color

_AXES = ["x_mm", "y_mm", "z_mm"]
# Each view's title, the axis that it looks along, and what its left and right edges are.
_VIEWS = (
    ("From the side", "x", "P", "A"),
    ("From behind", "y", "L", "R"),
    ("From above", "z", "L", "R"),
)
_MARKERS = "osD^v<>"


def electrodes(channels: pd.DataFrame, regions: Sequence[str]) -> Plate:
    """Plot each channel once, over a brain's outline if every space is a standard one."""
    placed = channels.dropna(subset=_AXES).drop_duplicates(["subject", "channel", *_AXES])
    figure, panels = new_figure(1, 3, height_in=3.0, width_ratios=[1.25, 1, 1])
    if placed.empty:
        for axes in panels:
            no_data(axes, "No channel has coordinates")
        return Plate(figure, "No channel has coordinates.")

    spaces = sorted(set(placed.space.fillna("unstated")))
    standard = all(space.lower().startswith(STANDARD_SPACES) for space in spaces)
    groups = {
        region: (placed[placed.region == region], region_color(index))
        for index, region in enumerate(regions[1:], start=1)
    }
    groups["no region"] = (placed[placed.region.isna()], GREY)
    for axes, (title, direction, left, right) in zip(panels, _VIEWS, strict=True):
        across, up = (column for column in _AXES if not column.startswith(direction))
        for index, (name, (own, color)) in enumerate(groups.items()):
            if len(own):
                label = f"{plain(name)} ({len(own)})" if direction == "x" else None
                marker = _MARKERS[index % len(_MARKERS)]
                axes.scatter(own[across], own[up], 7, color, marker=marker, lw=0, label=label)
        if standard:
            from nilearn.plotting.glass_brain import plot_brain_schematics

            bounds = plot_brain_schematics(axes, direction, alpha=0.35)
            axes.update_datalim([bounds[::2], bounds[1::2]])
            for x, side, align in ((0.02, left, "left"), (0.98, right, "right")):
                axes.text(x, 0.98, side, ha=align, va="top", transform=axes.transAxes)
        axes.autoscale_view()
        axes.set(aspect="equal", xlabel=f"{across[0]} (mm)", ylabel=f"{up[0]} (mm)")
        axes.set_title(title if standard else "")
    figure.legend(loc="outside upper center", ncols=5, markerscale=2)
    letter_panels(panels)
    outline = " The outline is of the MNI template." if standard else ""
    return Plate(
        figure,
        f"{len(placed)} channels of {placed.subject.nunique()} subjects, by region, seen along x "
        "(A), y (B) and z (C). The key counts the channels. A bipolar channel lies midway between "
        f"its contacts. Space: {', '.join(spaces)}.{outline}",
    )
