"""The paper's Figures 2 to 5, from the table of contrasts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mnemoflow.plotting.style import COLORS, letter_panels, new_figure, no_data, save_figure

_REGIONS = {
    "anterior": ("Anterior hippocampus", COLORS[0]),
    "posterior": ("Posterior hippocampus", COLORS[1]),
}
_OTHER = {"low": ("low (−1 SD)", COLORS[7]), "high": ("high (+1 SD)", COLORS[2])}
_TICKS = {"mean": "mean", "item": "image"}
_SLOPE = "Slope (log odds per SD)"
_BAR = 0.38


def stars(p: float) -> str:
    return "***" if p < 0.001 else "**" if p < 0.01 else "*" if p < 0.05 else ""


@dataclass(frozen=True, eq=False)
class ModelPlots:
    """Draws from contrasts.tsv and models.tsv."""

    contrasts: pd.DataFrame
    models: pd.DataFrame
    coverage: float
    variant: str
    caveat: str = ""

    def lure_interaction(self, path: Path) -> None:
        figure = self._by_level("within", "lure_interaction", "Interaction (log odds per SD²)")
        text = (
            "How the slope of accuracy on hippocampal reactivation changes with a subject's lure "
            "accuracy (the paper's Figure 2): by feature level (A), averaged over levels (B), and "
            "for image-specific reactivation (C)."
        )
        self._save(figure, path, "within_feature", "within_item", text=text)

    def between_subjects(self, path: Path) -> None:
        figure = self._by_level("between", "slope", "Slope (SD of lure accuracy per SD)")
        text = (
            "Subjects' lure accuracy on their hippocampal reactivation in correct trials (the "
            "paper's Figure 4): by feature level (A), averaged over levels (B), and for "
            "image-specific reactivation (C)."
        )
        self._save(figure, path, "between_feature", "between_item", text=text)

    def slopes(self, path: Path) -> None:
        figure, axes = new_figure(2, 2, height_in=5, sharey=True)
        slopes = self._rows("within_feature", quantity="slope")
        by_level = slopes[slopes["level"] != "mean"]
        for ax, lure in zip(axes[0], ("high", "low"), strict=True):
            rows = by_level[by_level["lure_accuracy"] == lure]
            self._bars(ax, f"{lure.title()} lure accuracy", "within_feature", rows, "level")
        mean = slopes[slopes["level"] == "mean"]
        self._bars(axes[1, 0], "Mean over levels", "within_feature", mean, "lure_accuracy")
        item = self._rows("within_item", quantity="slope")
        self._bars(axes[1, 1], "Image-specific", "within_item", item, "lure_accuracy")
        for ax in axes[:, 0]:
            ax.set_ylabel(_SLOPE)
        letter_panels(axes.flat)
        text = (
            "The slope of accuracy on hippocampal reactivation, at lure accuracy 1 SD above (high) "
            "and below (low) the mean (the paper's Figure 3): by feature level (A, B), averaged "
            "over levels (C), and for image-specific reactivation (D)."
        )
        self._save(figure, path, "within_feature", "within_item", text=text)

    def calcarine(self, path: Path) -> None:
        model = "within_calcarine"
        figure, axes = new_figure(1, 3, height_in=3.3, sharey=True)
        joint = self._rows(model, quantity="calcarine_interaction")
        joint = joint[joint["lure_accuracy"] != "difference"]
        self._bars(axes[0], "Hippocampus × calcarine", model, joint, "lure_accuracy")
        axes[0].set_ylabel("Interaction (log odds per SD²)")
        panels = (("posterior", "Posterior hippocampus"), ("calcarine", "Calcarine cortex"))
        for ax, (region, title) in zip(axes[1:], panels, strict=True):
            rows = self._rows(model, quantity="slope", region=region)
            self._bars(ax, title, model, rows, "lure_accuracy", "other_region")
            ax.set_ylabel(_SLOPE)
        letter_panels(axes, first="B")
        text = (
            "Joint reactivation of the lowest feature level in the hippocampus and the calcarine "
            "cortex (the paper's Figure 5, whose panel A is a diagram): their interaction (B), the "
            "posterior hippocampus's slope at high and low calcarine reactivation (C), and the "
            "reverse (D). High and low are 1 SD from the mean."
        )
        others = [Patch(color=c, label=f"Other region {label}") for label, c in _OTHER.values()]
        self._save(figure, path, model, text=text, legend=others)

    def _by_level(self, kind: str, quantity: str, label: str) -> Figure:
        figure, axes = new_figure(1, 3, height_in=3.2, sharey=True, width_ratios=[3, 1.15, 1.15])
        model = f"{kind}_feature"
        rows = self._rows(model, quantity=quantity)
        self._bars(axes[0], "Feature-specific", model, rows[rows["level"] != "mean"], "level")
        self._bars(axes[1], "Mean over levels", model, rows[rows["level"] == "mean"], "level")
        item = self._rows(f"{kind}_item", quantity=quantity)
        self._bars(axes[2], "Image-specific", f"{kind}_item", item, "level")
        axes[0].set_ylabel(label)
        for ax in axes[1:]:
            ax.set(xlabel="", xticks=[])
        letter_panels(axes)
        return figure

    def _rows(self, model: str, **keys: str) -> pd.DataFrame:
        wanted = pd.Series({"model": model, **keys})
        return self.contrasts[(self.contrasts[wanted.index] == wanted).all(axis=1)]

    def _bars(
        self, ax: Axes, title: str, model: str, rows: pd.DataFrame, along: str, hue: str = "region"
    ) -> None:
        """Pairs of bars with intervals and stars, and a bracket where two regions differ."""
        ax.set_title(title, loc="left")
        if rows.empty:
            no_data(ax, self.models.set_index("model")["status"][model].capitalize())
            return
        groups = list(dict.fromkeys(rows[along]))
        bars = rows[rows[hue] != "difference"]
        for side, (key, (_, color)) in enumerate((_REGIONS if hue == "region" else _OTHER).items()):
            own = bars[bars[hue] == key].set_index(along).loc[groups]
            places = np.arange(len(groups)) + (side - 0.5) * _BAR
            ax.bar(places, own["estimate"], _BAR * 0.92, color=color)
            ax.vlines(places, own["ci_low"], own["ci_high"], color="black", linewidth=1)
            for place, row in zip(places, own.itertuples(), strict=True):
                end, align = (row.ci_high, "bottom") if row.estimate > 0 else (row.ci_low, "top")
                mark = stars(row.p)
                mark = f"({mark})" if mark and self._is_marked(row.tail) else mark
                ax.annotate(
                    mark,
                    (place, end),
                    (0, -2),
                    textcoords="offset points",
                    ha="center",
                    va=align,
                    size=9,
                )
        # Panels share their scale, so brackets are spaced by the whole figure's range.
        alike = self._rows(model, quantity=rows["quantity"].iloc[0])
        alike = alike[alike["region"] != "difference"]
        span = max(0, alike["ci_high"].max()) - min(0, alike["ci_low"].min())
        for row in rows[rows[hue] == "difference"].itertuples():
            if mark := stars(row.p):
                group = getattr(row, along)
                height = max(0, bars["ci_high"][bars[along] == group].max()) + 0.13 * span
                ends = groups.index(group) + np.array([-0.5, -0.5, 0.5, 0.5]) * _BAR
                ax.plot(ends, height - span * np.array([0.02, 0, 0, 0.02]), color="0.3", lw=0.8)
                mark = f"({mark})" if self._is_marked(row.tail) else mark
                ax.text(ends.mean(), height, mark, ha="center", va="bottom", size=9, color="0.3")
        ax.axhline(0, color="black", linewidth=0.6)
        ax.margins(y=0.1)
        ax.use_sticky_edges = False
        ax.set_xticks(range(len(groups)), [_TICKS.get(group, group) for group in groups])
        ax.set(xlim=(-0.6, len(groups) - 0.4))
        ax.set_xlabel("Feature level" if along == "level" else "Lure accuracy")

    def _is_marked(self, tail: object) -> bool:
        """Two-tailed tests are told apart only where there are both kinds."""
        return self.variant == "published" and tail == "two-sided"

    def _save(
        self, figure: Figure, path: Path, *models: str, text: str, legend: list[Patch] | None = None
    ) -> None:
        fitted = self.models[
            self.models["model"].isin(models) & (self.models["status"] == "fitted")
        ]
        if len(fitted):
            sizes = dict.fromkeys(zip(fitted["subjects"], fitted["trials"], strict=True))
            sample = " and ".join(f"{n:.0f} subjects, {trials:,.0f} trials" for n, trials in sizes)
            interval = f"{100 * self.coverage:g}% bootstrap intervals"
            handles = [Patch(color=color, label=label) for label, color in _REGIONS.values()]
            handles += legend or []
            title = f"{sample}; {interval}"
            figure.legend(handles=handles, loc="outside lower center", ncols=2, title=title)
            tests = (
                "one-tailed, or two-tailed in parentheses, and FDR-corrected above the lowest level"
                if self.variant == "published"
                else "two-tailed and corrected over the model's terms and contrasts"
            )
            text += (
                f" {sample}. Lines are uncorrected {interval}. Stars mark p < 0.05, 0.01 and "
                f"0.001, {tests}; on a bracket they compare the two regions."
            )
        save_figure(figure, path, caption=text + self.caveat, empty=fitted.empty)
