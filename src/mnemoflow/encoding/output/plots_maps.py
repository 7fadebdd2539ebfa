"""The figure of each voxel's prediction accuracy and noise ceiling."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.plotting.brain import OUTLINE_NOTE, draw_map
from mnemoflow.plotting.style import letter_panels, new_figure, no_data, save_figure


def plot_maps(shown: Mapping[str, Any], path: Path) -> None:
    """From the arrays that `save_maps` keeps for it."""
    if "accuracy" not in shown:
        page, panel = new_figure()
        no_data(panel, "The maps lie on surfaces. Open them in a viewer of GIFTI files")
        save_figure(page, path, caption="Maps of prediction accuracy.", empty=True)
        return
    mask, whose = Mask.from_arrays(shown), shown["whose"].item()
    titles = (f"Feature level: {level}" for level in shown["levels"])
    rows = dict(zip(titles, shown["accuracy"], strict=True))
    if shown["ceiling"].size:
        rows["Noise ceiling"] = shown["ceiling"][0]
    reach = max(float(np.abs(values).max()) for values in rows.values()) or 1.0
    heights_mm = np.unique(
        np.quantile(mask.xyz_mm[:, 2], np.linspace(0.1, 0.9, 5), method="nearest")
    )
    figure, axes = new_figure(len(rows), height_in=1.65 * len(rows), squeeze=False)
    for ax, (title, values) in zip(axes.flat, rows.items(), strict=True):
        scale: dict[str, Any] = {"vmin": -reach, "vmax": reach}
        volume, cuts = mask.unmask(values), heights_mm.tolist()
        draw_map(ax, volume, mask.grid, cuts=cuts, label="r", inside=mask.inside, **scale)
        ax.set_title(title, loc="left")
    letters, n_levels = letter_panels(axes.flat), len(shown["levels"])
    ceiling = f", and its noise ceiling{letters.aside(axes[n_levels:, 0])}" * (len(rows) > n_levels)
    caption = (
        "Each decoded voxel's correlation between predicted and perceived responses to held-out "
        f"images, by feature level{letters.aside(axes[:n_levels, 0])}{ceiling}, in {whose}. The "
        f"maps have no threshold. {OUTLINE_NOTE}"
    )
    save_figure(figure, path, caption=caption)
