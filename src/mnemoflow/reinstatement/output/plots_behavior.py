"""Figures of behaviour, and of the model networks that run on it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mnemoflow.plotting.style import COLORS, letter_panels, new_figure
from mnemoflow.reinstatement.output.plots import (
    GREY,
    Plate,
    draw_by_lag,
    draw_curve,
    where,
)

_MODELS = {
    "noise": "Autocorrelated noise",
    "content": "Content reinstatement",
    "context": "Context reinstatement",
}
_SCORES = {
    "temporal_clustering": ("temporal", "o"),
    "temporal_clustering_adjusted": ("temporal, given category", "s"),
    "semantic_clustering": ("semantic", "^"),
}


def behavior(lag_crp: pd.DataFrame, serial_position: pd.DataFrame, scores: pd.DataFrame) -> Plate:
    figure, (crp, curve, clustering) = new_figure(1, 3, height_in=2.6)
    draw_by_lag(crp, lag_crp, color=COLORS[0])
    crp.set(title="Contiguity", ylabel="Conditional response probability", ylim=(0, None))

    for length, rows in serial_position.groupby("list_length"):
        draw_curve(curve, rows, "position", label=f"{length} words")
    curve.set(title="Serial position", xlabel="Position", ylabel="Recall probability", ylim=(0, 1))
    if serial_position.list_length.nunique() <= 6:
        curve.legend()

    for (column, (label, marker)), color in zip(_SCORES.items(), COLORS, strict=False):
        if column in scores:
            ranked = np.sort(scores[column].dropna())
            ranks = np.arange(1, len(ranked) + 1)
            clustering.plot(ranks, ranked, marker, color=color, markersize=3, label=label)
    clustering.axhline(0.5, color=GREY, linestyle="--", linewidth=0.8, label="chance")
    clustering.locator_params(axis="x", integer=True)
    clustering.set(title="Clustering", xlabel="Subject, by rank", ylabel="Score")
    clustering.margins(y=0.25)
    clustering.legend(loc="upper left", fontsize=6.5, labelspacing=0.2, handletextpad=0.3)
    letter_panels([crp, curve, clustering])
    return Plate(
        figure,
        f"Free recall of {scores.lists.sum()} lists by {len(scores)} subjects. A: lag-CRP. B: the "
        "serial position curve, by list length. Both are means ± 1 SEM across subjects. C: each "
        "subject's clustering score.",
    )


def networks(
    table: pd.DataFrame, shown_drift_rate: float, activity: pd.DataFrame | None = None
) -> Plate:
    rows = 2 if activity is None else 3
    figure, axes = new_figure(rows, 3, height_in=2.2 * rows, sharey="row")
    for column, (model, title) in zip(axes.T, _MODELS.items(), strict=True):
        own, (profile, rates) = where(table, model=model), column[-2:]
        if activity is not None:
            _draw_activity(column[0], where(activity, model=model))
        draw_by_lag(profile, where(own, drift_rate=shown_drift_rate), color=COLORS[0])
        grid = own.pivot(index="drift_rate", columns="lag", values="mean")
        places = np.arange(len(grid))
        mesh = rates.pcolormesh(grid.columns, places, grid, vmin=0, vmax=1, rasterized=True)
        ticks = places[:: 1 + len(places) // 12]
        rates.set_yticks(ticks, [f"{rate:g}" for rate in grid.index[ticks]])
        rates.set_xlabel("Lag (positions)")
        rates.sharex(profile)
        column[0].set_title(title)
    axes[-2, 0].set_ylabel(f"Model similarity at β = {shown_drift_rate:g}")
    axes[-1, 0].set_ylabel("Drift rate β")
    figure.colorbar(mesh, ax=axes[-1], label="Model similarity")
    letters, example = letter_panels(axes.flat), ""
    if activity is not None:
        axes[0, 0].set_ylabel("Neuron")
        figure.colorbar(axes[0, 0].images[0], ax=axes[0], label="Activation")
        recalled = where(activity, phase="recall", neuron=1).drop_duplicates("event").item
        example = (
            f"{letters.of(axes[0])}: the neurons at β = {shown_drift_rate:g} as one list is "
            "studied, distractors follow (between the lines), and words "
            f"{', '.join(map(str, recalled))} are recalled. "
        )
    figure.suptitle("Simulated networks, on the observed recall sequences")
    return Plate(
        figure,
        f"Three model networks. {example}{letters.of(axes[-2])}: the similarity that they predict "
        "between a recall and the words studied around it, as means ± 1 SEM across "
        f"{table.subjects.max()} subjects' recall sequences; the open point is lag 0. "
        f"{letters.of(axes[-1])}: the same at every drift rate. No recording enters these "
        "simulations.",
    )


def _draw_activity(axes: Axes, activity: pd.DataFrame) -> None:
    grid = activity.pivot(index="neuron", columns="event", values="activation")
    extent = (0.5, grid.shape[1] + 0.5, grid.shape[0] + 0.5, 0.5)
    axes.imshow(grid, cmap="Greys", vmin=0, vmax=1, aspect="auto", extent=extent)
    for end in activity[activity.phase != "recall"].groupby("phase").event.max():
        axes.axvline(end + 0.5, color=COLORS[1], linewidth=0.8)
    axes.locator_params(integer=True, nbins=5, steps=[1, 5, 10])
    axes.set_xlabel("Event")
