"""The figure of the subsequent-memory contrast."""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from mnemoflow.plotting.style import letter_panels, new_figure, no_data, plain
from mnemoflow.reinstatement.output.plots import GREY, Plate, region_color, region_label, where

_PANELS_IN_A_ROW = 5


def subsequent_memory(tests: pd.DataFrame, subjects: pd.DataFrame) -> Plate:
    regions = tests.region.unique()
    columns = min(len(regions), _PANELS_IN_A_ROW)
    rows = -(-len(regions) // columns)
    figure, grid = new_figure(
        rows,
        columns,
        width_in=max(4.0, 0.6 + 1.6 * columns),
        height_in=0.3 + 2.7 * rows,
        squeeze=False,
    )
    for axes in grid.flat[len(regions) :]:
        axes.set_axis_off()
    limit = 1.2 * np.nanmax(
        [0.01, *subjects.contrast.abs(), *tests.ci_high.abs(), *tests.ci_low.abs()]
    )
    for index, (region, axes) in enumerate(zip(regions, grid.flat, strict=False)):
        own, color = where(tests, region=region), region_color(index)
        axes.set_title(f"{region_label(region)}\nn = {own.subjects.max()}")
        if own.p_corrected.isna().all():
            no_data(axes, "Not enough data")
            continue
        axes.axhline(0, color=GREY, linewidth=0.8)
        for x, test in enumerate(own.itertuples()):
            values = where(subjects, region=region, band=test.band).contrast
            spread = np.linspace(-0.25, 0.25, len(values))
            axes.plot(x + spread, values, ".", color=color, alpha=0.3, markersize=3, mew=0)
            if np.isfinite(test.p_corrected):
                half_width = test.ci_high - test.contrast
                axes.errorbar(x, test.contrast, half_width, fmt="o", color=color, markersize=3)
            if test.result in ("higher", "lower"):
                axes.text(x, 0.85 * limit, "*", ha="center", va="center", size=12)
        axes.set_xticks(range(len(own)), map(plain, own.band), rotation=45, ha="right")
        axes.set_ylim(-limit, limit)
    figure.supylabel("Recalled less forgotten (SD)", size=8.5)
    letters = letter_panels(grid.flat)
    key = [
        Line2D([], [], color=GREY, marker=".", markersize=3, linestyle="", label="Subject"),
        Line2D([], [], color="black", marker="o", markersize=3, label="Mean, 95% interval"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=2)
    return Plate(
        figure,
        "Power during the study of words that were later recalled, less that of the others, at "
        "the same list and serial position, in SDs of a channel's log power, by "
        f"region{letters.aside()}. Dots are subjects, and bars are uncorrected 95% intervals of "
        "the mean. A star marks a contrast that is significant after correction over regions and "
        "bands.",
    )
