"""The searchlight's figures. Each function draws saved results and writes one figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.plotting.brain import draw_map
from mnemoflow.plotting.style import COLORS, new_figure, no_data, plain, save_figure
from mnemoflow.searchlight.settings import CLASSIFIERS, CONTRASTS, TrainingTask, describe

CLUSTERS_PER_FIGURE = 6
_MEASURES = {
    "D_RL": r"$D_\mathrm{RL}$: related-lure correct rejections − false alarms",
    "D_STUDIED": r"$D_\mathrm{STUDIED}$: misses − hits",
}
_SCORES = {
    "hit_rate": "Hit rate",
    "false_alarm_rate": "False-alarm rate",
    "d_prime": "Sensitivity d′",
    "criterion": "Criterion c",
    "hit_latency_s": "Latency of hits (s)",
    "rejection_latency_s": "Latency of rejections (s)",
}


def _span(first: int, last: int) -> str:
    return (str(first) if first == last else f"{first} to {last}").replace("-", "−")


def _subjects(n: int) -> str:
    return "one subject" if n == 1 else f"{n} subjects"


def _untested_note(untested: Mapping[str, str]) -> str:
    """Say which classifiers have no cluster test, and why; empty if both have one."""
    if len(untested) == len(CLASSIFIERS) and len(reasons := set(untested.values())) == 1:
        return f"Not tested: {reasons.pop()}."
    return " ".join(f"Not tested for {name}: {reason}." for name, reason in untested.items())


def plot_accuracy(
    maps: Mapping[str, np.ndarray], train: TrainingTask, accuracy_p: float, path: Path
) -> None:
    """Mean accuracy of both classifiers, where it beats chance."""
    mask, n = Mask.from_arrays(maps), int(maps["subjects"])
    shown = maps["mean"] * (maps["decodable"] if n > 1 else maps["mean"] > 0.5)
    top = max(float(shown.max()), 0.55)
    figure, axes = new_figure(len(CLASSIFIERS), height_in=3.8)
    for panel, name, values in zip(axes, CLASSIFIERS, shown, strict=True):
        draw_map(
            panel,
            mask.unmask(values),
            mask.grid,
            vmin=0.5,
            vmax=top,
            label="Accuracy",
            inside=mask.inside,
            empty="No sphere beats chance" if n > 1 else "No accuracy above 0.5",
        )
        panel.set_title(name, loc="left")
    contrast = f"{describe(train.positive)} against {describe(train.negative)}"
    figure.suptitle(plain(f"Decoding {contrast}, {_subjects(n)}"))
    where = f"beats chance across subjects (one-sided p < {accuracy_p:g}, uncorrected)"
    save_figure(
        figure,
        path,
        caption=f"Leave-one-run-out accuracy for {contrast}, at each sphere's centre, in "
        f"{_subjects(n)}. Shown where it {where if n > 1 else 'is above 0.5, without a test'}. "
        "mvpa reads a sphere's voxels and avg their mean.",
    )


def plot_density(
    classifier: str,
    density: NDArray[np.floating],
    grid: Grid,
    windows: Sequence[tuple[int, int]],
    cluster_p: float,
    untested: Mapping[str, str],
    path: Path,
) -> None:
    """How many significant spheres hold each voxel; `density` is (x, y, z, windows).

    `untested` gives the reason for each classifier that has no cluster test.
    """
    title = f"Spheres whose output follows responses to related lures: {classifier}"
    if classifier in untested:
        note = f"Not tested: {untested[classifier]}."
        figure, panel = new_figure(height_in=1.4)
        no_data(panel, note)
        figure.suptitle(title)
        save_figure(figure, path, caption=f"Clusters of {classifier} spheres. {note}")
        return

    density = density.reshape(*grid.shape, len(windows))
    columns = min(2, len(windows))
    rows = -(-len(windows) // columns)
    figure, axes = new_figure(rows, columns, height_in=0.4 + 1.5 * rows, squeeze=False)
    for panel in axes.flat[len(windows) :]:
        panel.set_axis_off()
    for window, (panel, scans) in enumerate(zip(axes.flat, windows, strict=False)):
        if density[..., window].any():
            volume, top = density[..., window], max(float(density.max()), 2)
            draw_map(panel, volume, grid, view="ortho", vmin=1, vmax=top, label="Spheres")
        else:
            no_data(panel, "No significant cluster")
        panel.set_title(f"Window {window + 1}: scans {_span(*scans)}", loc="left")
    figure.suptitle(title)
    save_figure(
        figure,
        path,
        caption=f"The number of spheres in significant {classifier} clusters (family-wise p < "
        f"{cluster_p:g}) that hold each voxel, cut through the highest count. This shows density, "
        "not the strength of evidence. A trial starts during scan 0.",
    )


def plot_windows(
    clusters: pd.DataFrame, windows: pd.DataFrame, untested: Mapping[str, str], path: Path
) -> None:
    """Both measures by window, `mvpa` beside `avg`, in a row for each of the `clusters`."""
    caption = (
        "Both measures in each significant cluster, for both classifiers: mean ± standard error "
        "across subjects. The shaded window is the one that defined the cluster, so its values "
        "are inflated by selection."
    )
    note = _untested_note(untested)
    caption = f"{caption} {note}".strip()
    if clusters.empty:
        tested = " or ".join(name for name in CLASSIFIERS if name not in untested)
        if tested:
            note = f"No significant {tested} cluster. {note}".strip()
        caption = f"Both measures by window in clusters of spheres. {note}"
        figure, panel = new_figure(height_in=1.2)
        no_data(panel, note)
        save_figure(figure, path, caption=caption)
        return

    figure, axes = new_figure(
        len(clusters), 2, height_in=0.8 + 1.6 * len(clusters), sharey="row", squeeze=False
    )
    for row, cluster in zip(axes, clusters.itertuples(), strict=True):
        center = f"{cluster.center_x_mm:.0f}, {cluster.center_y_mm:.0f}, {cluster.center_z_mm:.0f}"
        place = f"({center} mm)".replace("-", "−")
        if isinstance(cluster.region, str):
            place = f"{plain(cluster.region[:40])} {place}"
        for panel, classifier in zip(row, CLASSIFIERS, strict=True):
            own = (windows.cluster == cluster.cluster) & (windows.classifier == classifier)
            _draw_windows(panel, windows[own])
            title = classifier
            if classifier == cluster.classifier:
                panel.axvspan(cluster.window - 0.5, cluster.window + 0.5, color="0.92", zorder=0)
                title += f": {cluster.spheres} spheres, p = {cluster.p:.2g}"
            heading = f"Cluster {cluster.cluster}, {place}" if panel is row[0] else ""
            panel.set_title(f"{heading}\n{title}", loc="left")
        row[0].set_ylabel("Difference in output")
    for panel in axes[-1]:
        panel.set_xlabel("Window (scans from trial onset)")
    handles, _ = axes[0, 0].get_legend_handles_labels()
    counts = windows.groupby("measure").subjects.max()
    names = [f"{text} (n = {counts[measure]})" for measure, text in _MEASURES.items()]
    figure.legend(handles, names, loc="outside upper center", ncols=2)
    save_figure(figure, path, caption=caption)


def _draw_windows(panel: Axes, cells: pd.DataFrame) -> None:
    for measure, shift, color in zip(_MEASURES, (-0.18, 0.18), COLORS, strict=False):
        own = cells[cells.measure == measure]
        panel.bar(
            own.window + shift, own["mean"], 0.34, yerr=own["sem"], color=color, label=measure
        )
    panel.axhline(0, color="0.3", linewidth=0.6)
    panel.set_xticks(own.window, list(map(_span, own.first_scan, own.last_scan)))
    panel.set_xlim(0.5, len(own) + 0.5)


def plot_behavior(
    scores: pd.DataFrame, means: pd.DataFrame, train: TrainingTask, path: Path
) -> None:
    """Each subject's scores, with the group's mean and standard error, in every condition."""
    names = {
        "positive": plain(describe(train.positive)[:24]),
        "negative": plain(describe(train.negative)[:24]),
        "related_lure": "Test: related",
        "unrelated_lure": "Test: unrelated",
    }
    conditions = [name for name in names if name in set(scores.condition)]
    figure, axes = new_figure(2, 3, height_in=4.4, sharex=True)
    for panel, (measure, label) in zip(axes.flat, _SCORES.items(), strict=True):
        if scores[measure].isna().all():
            no_data(panel, f"{label}: no data")
            continue
        for place, condition in enumerate(conditions):
            values = scores.loc[scores.condition == condition, measure]
            spread = np.linspace(-0.2, 0.05, len(values))
            color = COLORS[list(names).index(condition)]
            panel.plot(place + spread, values, ".", color=color, alpha=0.6)
            group = means[(means.condition == condition) & (means.measure == measure)]
            panel.errorbar([place + 0.2], group["mean"], group["sem"], fmt="o", color="black")
        panel.set_ylabel(label)
        labels = [names[name] for name in conditions]
        panel.set_xticks(range(len(conditions)), labels, rotation=25, ha="right")
    n = _subjects(scores.subject.nunique())
    figure.suptitle(f"Recognition performance, {n}")
    save_figure(
        figure,
        path,
        caption=f"Rates, sensitivity, bias and mean response times of {n} (dots), with the mean ± "
        "standard error (black). In the test, both kinds of lure share the same studied items.",
    )


def plot_control(maps: Mapping[str, np.ndarray], sphere_p: float, path: Path) -> None:
    """The control contrasts, where they pass their threshold."""
    mask, names = Mask.from_arrays(maps), maps["contrasts"].tolist()
    figure, axes = new_figure(len(names), height_in=0.2 + 1.8 * len(names), squeeze=False)
    caption = []
    if not all(maps["untested"]):
        caption.append(
            f"Groups show t at two-sided p < {sphere_p:g}, in clusters that survive sign flips of "
            "subjects."
        )
    if (maps["subjects"] == 1).any():
        caption.append(f"A single subject shows z at two-sided p < {sphere_p:g}, uncorrected.")
    for panel, name, values, n, untested in zip(
        axes.flat, names, maps["shown"], maps["subjects"], maps["untested"], strict=True
    ):
        if untested:
            caption.append(f"“{CONTRASTS[name].title}” was not tested across subjects: {untested}.")
        if n == 1 or not untested:
            draw_map(
                panel,
                mask.unmask(values),
                mask.grid,
                label="z" if n == 1 else "t",
                inside=mask.inside,
                empty="No voxel above threshold" if n == 1 else "Nothing significant",
            )
            panel.set_anchor("W")  # Keeps titles in line when maps have fewer slices.
        else:
            no_data(panel, f"Not tested: {untested}.")
        who = "one subject (no group test)" if n == 1 else _subjects(n)
        panel.set_title(f"{CONTRASTS[name].title}, {who}", loc="left")
    save_figure(figure, path, caption=" ".join(["Mass-univariate contrasts.", *caption]))
