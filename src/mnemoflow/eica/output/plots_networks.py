"""Figures that set the components' maps beside their time courses and correlations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mnemoflow.eica.output.plots import NOTHING_FOUND
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.plotting.brain import OUTLINE_NOTE, draw_map
from mnemoflow.plotting.style import (
    COLORS,
    letter_panels,
    new_figure,
    no_data,
    plain,
    save_figure,
)

_ROWS_PER_PAGE = 6
_Z_SHOWN = 1.5
_SCALE = (
    "Signal change is the mean over the network's core, so a deactivation (blue) falls. If a map "
    "has both signs, the curve is that of the stronger, and the other mirrors it."
)
# The colours jump at zero, so that the weakest values that pass a threshold still show their sign.
_SIGNED = LinearSegmentedColormap.from_list(
    "signed", [(0, "#7FF3FF"), (0.5, "#0B24C4"), (0.5, "#B3000C"), (1, "#FFE524")]
)
_LINE_STYLES = ("o-", "s--", "^-.", "D:", "v-")


@dataclass(frozen=True)
class View:
    """The saved arrays and tables from which the figures are drawn."""

    networks: Mapping[str, np.ndarray]
    thresholded: Mapping[str, np.ndarray]
    components: pd.DataFrame
    curves: pd.DataFrame
    follow_ups: pd.DataFrame
    shapes: pd.DataFrame
    reference: pd.DataFrame

    @property
    def subjects(self) -> int:
        return len(self.networks["subjects"])

    @property
    def unit(self) -> str:
        return str(self.networks.get("unit", "%"))

    @cached_property
    def mask(self) -> Mask:
        return Mask.from_arrays(self.networks)

    def scale(self, number: int) -> float:
        """What turns a component's time course into the response of its network."""
        return float(self.networks["scales"][number - 1]) if "scales" in self.networks else 1.0

    def tests_shown(self) -> pd.DataFrame:
        """The significant tests, or every component of a single subject, by rising latency."""
        tests = self.components
        by_condition = tests["effect"].iloc[-1]
        untested = tests["effect"].isin(["time", by_condition])
        shown = tests["significant"] if self.subjects > 1 else untested
        return tests[shown].merge(self.shapes).sort_values("latency_s", kind="stable")

    def why_empty(self, interactions: bool) -> str:
        """Why no effect of time, or no interaction, is shown. Untested does not mean absent."""
        tests = self.components[(self.components["effect"] != "time") == interactions]
        if tests.empty:
            return "The analysis has no factors"
        if not tests["tested"].any():
            return "No component was stable enough to be tested"
        if interactions:
            return "No interaction with a factor was found"
        return "No component has a significant effect of peri-event time"

    def shapes_shown(self) -> pd.DataFrame:
        return self.tests_shown().drop_duplicates("component")

    def draw_brain(self, axes: Axes, values: np.ndarray, **options: Any) -> None:
        if top := float(np.abs(values[np.isfinite(values)]).max(initial=0)):
            options = {"cmap": _SIGNED, "vmin": -top, "vmax": top} | options
        draw_map(axes, self.mask.unmask(values), self.mask.grid, inside=self.mask.inside, **options)

    def draw_component(self, axes: Axes, number: int) -> None:
        """The thresholded t map if there is one, else the component's own map."""
        numbers = self.thresholded["components"].tolist()
        if number in numbers:
            self.draw_brain(axes, self.thresholded["t"][numbers.index(number)], cuts=4, label="t")
        else:
            values = self.networks["maps"][number - 1]
            self.draw_brain(axes, values, cuts=4, threshold=_Z_SHOWN, label="SD")

    def map_caption(self) -> str:
        if len(self.thresholded["components"]):
            return "Maps are cluster-thresholded dual-regression t values, for display only."
        return f"Maps show values beyond {_Z_SHOWN:g} standard deviations, and are not tests."


def plot_networks(view: View, path: Path) -> None:
    """Every component with an effect of peri-event time."""
    tests = view.tests_shown()
    duration_s = view.reference["duration_s"].iloc[0]
    which, mean = "Components of one subject, untested", "Response"
    if view.subjects > 1:
        mean = f"Mean ± SEM, n = {view.subjects}"
        which = f"Components with an effect of time (mean ± SEM, n = {view.subjects}; corrected p)"
    _paginate(
        view,
        list(tests[tests["effect"] == "time"].itertuples()),
        lambda axes, test: _draw_courses(axes, view, test),
        path,
        empty=view.why_empty(interactions=False),
        caption=f"{which}, averaged over conditions and ordered by latency. Grey: the canonical "
        f"response to an event of {duration_s:g} s (shaded), scaled to the peak.",
        key=[Line2D([], [], color=COLORS[0], marker="o", ms=2.5, label=mean), *_reference_key()],
    )


def plot_interactions(view: View, path: Path) -> None:
    """Every significant interaction of a factor with peri-event time."""
    tests = view.tests_shown()
    which = "Components of one subject by condition, untested."
    if view.subjects > 1:
        which = (
            f"Components whose response depends on a factor (mean ± SEM, n = {view.subjects}; "
            "corrected p). Asterisks mark times at which levels (Tukey–Kramer) or groups "
            "(Games–Howell) differ at the Bonferroni level."
        )
    _paginate(
        view,
        list(tests[tests["effect"] != "time"].itertuples()),
        lambda axes, test: _draw_courses(axes, view, test),
        path,
        empty=view.why_empty(interactions=True),
        caption=f"{which} Rows are ordered by latency. Grey: the canonical response.",
        key=_reference_key(),
    )


def plot_covariates(
    view: View, correlations: pd.DataFrame, scores: pd.DataFrame, path: Path
) -> None:
    """The significant correlations, and the strongest of each covariate that has none."""
    ranked = correlations.dropna(subset="p").sort_values("p", kind="stable")
    shown = ranked[ranked["significant"].astype(bool) | ~ranked.duplicated("covariate")]
    _paginate(
        view,
        list(shown.itertuples()),
        lambda axes, row: _draw_correlation(axes, scores, row, view),
        path,
        empty="No covariate was tested against a significant component",
        caption="Each subject's integrated response against a covariate, with Pearson's r (within "
        "groups, if there are any), its "
        "95% interval and the Bonferroni-corrected p. Shown are the significant correlations, and "
        "the strongest of each covariate that has none.",
        key=[
            Line2D([], [], color="0.35", marker="o", ls="", label="Subject"),
            Line2D([], [], color="0.5", linewidth=0.9, label="Least-squares line"),
        ],
    )


def plot_composites(view: View, path: Path) -> None:
    """For each effect, the most extreme t among its significant components."""
    effects = view.thresholded["effects"].tolist()
    rows = max(len(effects), 1)
    figure, panels = new_figure(rows, height_in=1.7 * rows, squeeze=False)
    if not effects:
        no_data(panels[0, 0], NOTHING_FOUND if view.subjects > 2 else "Too few subjects for t maps")
    for row, effect in enumerate(effects):
        view.draw_brain(panels[row, 0], view.thresholded["composites"][row], cuts=6, label="t")
        panels[row, 0].set_title(_effect_label(effect), loc="left")
    letters = letter_panels(panels.flat)
    save_figure(
        figure,
        path,
        caption=f"For each effect{letters.aside()}, the thresholded t value farthest from zero "
        f"among the components that show it (n = {view.subjects}). Red and yellow voxels first "
        f"rise after the event; blue ones first fall. For display only. {OUTLINE_NOTE}",
    )


def _paginate(
    view: View,
    rows: Sequence[Any],
    draw_left: Callable[[Axes, Any], None],
    path: Path,
    *,
    empty: str,
    caption: str,
    key: Sequence[Line2D | Patch],
) -> None:
    """Draw one map and one plot for each row. Pages after the first are numbered."""
    if not rows:
        figure, axes = new_figure(height_in=1.2)
        no_data(axes, empty)
        save_figure(figure, path, caption=f"{empty}.")
    for page, start in enumerate(range(0, len(rows), _ROWS_PER_PAGE), start=1):
        shown = rows[start : start + _ROWS_PER_PAGE]
        figure, panels = new_figure(
            len(shown), 2, height_in=0.55 + 1.6 * len(shown), width_ratios=(2, 3.3), squeeze=False
        )
        for (left, right), row in zip(panels, shown, strict=True):
            draw_left(left, row)
            view.draw_component(right, row.component)
        layout = f"Each row ({letter_panels(panels[:, 0])}) has a component's map on the right."
        figure.legend(handles=key, loc="outside lower left", ncols=len(key))
        page_path = path if page == 1 else path.with_stem(f"{path.stem}_page-{page}")
        text = f"{caption} {_SCALE} {layout} {view.map_caption()} {OUTLINE_NOTE}"
        save_figure(figure, page_path, caption=text)


def _reference_key() -> list[Line2D | Patch]:
    return [
        Line2D([], [], color="0.6", linewidth=0.9, label="Canonical response"),
        Patch(facecolor="0.93", edgecolor="0.85", linewidth=0.6, label="Event"),
    ]


def _rows_of(table: pd.DataFrame, test: Any) -> pd.DataFrame:
    return table[(table["component"] == test.component) & (table["effect"] == test.effect)]


def _draw_courses(axes: Axes, view: View, test: Any) -> None:
    curves, reference = _rows_of(view.curves, test), view.reference
    end_s = min(reference["duration_s"].iloc[0], reference["time_s"].max())
    axes.axvspan(0, end_s, facecolor="0.93", edgecolor="0.85", linewidth=0.6)
    axes.axhline(0, color="0.85", linewidth=0.6)
    scale = view.scale(test.component)
    canonical = reference["response"] * curves["mean"].max() * scale
    axes.plot(reference["time_s"], canonical, "0.6", linewidth=0.9)
    levels = curves.groupby("levels", sort=False)
    for (label, curve), color, style in zip(levels, cycle(COLORS[:7]), cycle(_LINE_STYLES)):
        error = curve["sem"] * abs(scale) if view.subjects > 1 else None
        options: dict[str, Any] = {"fmt": style, "color": color, "markersize": 2.5}
        n = curve["subjects"].iloc[0]
        name = plain(label) + (f" (n = {n})" if n < view.subjects else "")
        axes.errorbar(curve["time_s"], curve["mean"] * scale, error, label=name, **options)
    key_rows = 0
    if test.effect != "time":
        pairs = _rows_of(view.follow_ups, test)
        axes.margins(y=0.2)
        for time_s in pairs.loc[pairs["significant"].astype(bool), "first_time_s"].unique():
            axes.text(time_s, 0.9, "*", ha="center", transform=axes.get_xaxis_transform())
        # Above the panel, long names of groups cover neither the asterisks nor the curves.
        key_rows = min(-(-len(levels) // 2), 4)
        key: dict[str, Any] = {"fontsize": 6.5, "borderaxespad": 0, "columnspacing": 1}
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=-(-len(levels) // key_rows), **key
        )
    result = f"stability {test.stability:.2f}"
    if test.tested:
        result = f"{_effect_label(test.effect)}, p = {test.p_bonferroni:.2g}"
    title = f"Component {test.component}: {result}"
    axes.set_title(title, loc="left", fontsize=8, pad=6 + 10 * key_rows)
    axes.set(xlabel="Time from event (s)", ylabel=f"Signal change ({view.unit})")


def _draw_correlation(axes: Axes, scores: pd.DataFrame, row: Any, view: View) -> None:
    own = scores[(scores["component"] == row.component) & (scores["covariate"] == row.covariate)]
    ends = np.array([own["value"].min(), own["value"].max()])
    scale = view.scale(row.component)
    axes.plot(ends, (row.intercept + row.slope * ends) * abs(scale), color="0.5", linewidth=0.9)
    groups = own.groupby(own.reindex(columns=["group"])["group"].astype(object).fillna(""))
    for (name, part), color, marker in zip(groups, COLORS, "os^DvP*X", strict=False):
        area = part["integral"] * abs(scale)
        axes.plot(part["value"], area, marker, color=color, label=plain(name))
    if len(groups) > 1:
        axes.legend(fontsize=6.5)
    size = "Integrated rise" if scale > 0 else "Integrated fall"
    axes.set(xlabel=plain(row.covariate), ylabel=f"{size}\n({view.unit} × s)")
    axes.set_title(
        f"Component {row.component}, n = {row.subjects}\nr = {row.r:.2f} "
        f"[{row.ci_low:.2f}, {row.ci_high:.2f}], p = {row.p_bonferroni:.2g}",
        loc="left",
        fontsize=8,
    )


def _effect_label(effect: str) -> str:
    return plain(effect.replace(":", " × "))
