"""Figures of behaviour, and of the model networks that run on it."""

import numpy as np
import pandas as pd

from mnemoflow.plotting.style import COLORS, new_figure
from mnemoflow.reinstatement.output.plots import GREY, Plate, draw_by_lag, draw_curve, where

_MODELS = {
    "noise": "Autocorrelated noise",
    "content": "Content reinstatement",
    "context": "Context reinstatement",
}


def behavior(lag_crp: pd.DataFrame, serial_position: pd.DataFrame, scores: pd.DataFrame) -> Plate:
    figure, (crp, curve, clustering) = new_figure(1, 3, height_in=2.4)
    draw_by_lag(crp, lag_crp, color=COLORS[0])
    crp.set(title="Contiguity", ylabel="Conditional response probability", ylim=(0, None))

    for length, rows in serial_position.groupby("list_length"):
        draw_curve(curve, rows, "position", label=f"{length} words")
    curve.set(title="Serial position", xlabel="Position", ylabel="Recall probability", ylim=(0, 1))
    if serial_position.list_length.nunique() <= 6:
        curve.legend()

    ranked = np.sort(scores.temporal_clustering.dropna())
    clustering.plot(np.arange(1, len(ranked) + 1), ranked, "o", color=COLORS[0], markersize=3)
    clustering.axhline(0.5, color=GREY, linestyle="--", linewidth=0.8, label="chance")
    clustering.locator_params(axis="x", integer=True)
    clustering.set(title="Temporal clustering", xlabel="Subject, by rank", ylabel="Score")
    clustering.legend(loc="upper left")
    return Plate(
        figure,
        f"Free recall of {scores.lists.sum()} lists by {len(scores)} subjects. Curves are means "
        "± 1 SEM across subjects.",
    )


def networks(table: pd.DataFrame, shown_drift_rate: float) -> Plate:
    figure, axes = new_figure(2, 3, height_in=4.4, sharey="row", sharex="col")
    for (top, bottom), (model, title) in zip(axes.T, _MODELS.items(), strict=True):
        own = where(table, model=model)
        draw_by_lag(top, where(own, drift_rate=shown_drift_rate), color=COLORS[0])
        top.set(title=title, xlabel="")
        grid = own.pivot(index="drift_rate", columns="lag", values="mean")
        rows = np.arange(len(grid))
        mesh = bottom.pcolormesh(grid.columns, rows, grid, vmin=0, vmax=1, rasterized=True)
        ticks = rows[:: 1 + len(rows) // 12]
        bottom.set_yticks(ticks, [f"{rate:g}" for rate in grid.index[ticks]])
        bottom.set_xlabel("Lag (positions)")
    axes[0, 0].set_ylabel(f"Model similarity at β = {shown_drift_rate:g}")
    axes[1, 0].set_ylabel("Drift rate β")
    figure.colorbar(mesh, ax=axes[1], label="Model similarity")
    figure.suptitle("Simulated networks, on the observed recall sequences")
    return Plate(
        figure,
        "What three model networks predict for the similarity between a recall and the words "
        f"studied around it. Top: means ± 1 SEM across {table.subjects.max()} subjects' recall "
        "sequences. Bottom: the means at every drift rate. No recording enters these simulations.",
    )
