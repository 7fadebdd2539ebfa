"""The searchlight's figures. Each function draws saved results and writes one figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.plotting.brain import OUTLINE_NOTE, draw_map
from mnemoflow.plotting.style import (
    COLORS,
    letter_panels,
    new_figure,
    no_data,
    plain,
    save_figure,
)
from mnemoflow.report.findings import p_value
from mnemoflow.searchlight.settings import CLASSIFIERS, CONTRASTS, Span, TrainingTask

CLUSTERS_PER_FIGURE = 6
_SLICES = 5
_CLASSIFIERS = {"mvpa": "Pattern (mvpa)", "avg": "Mean signal (avg)"}
_SHADE = "0.92"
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


def _subjects(n: int) -> str:
    return "one subject" if n == 1 else f"{n} subjects"


def _untested_note(untested: Mapping[str, str]) -> str:
    """Say which classifiers have no cluster test, and why; empty if both have one."""
    if len(untested) == len(CLASSIFIERS) and len(reasons := set(untested.values())) == 1:
        return f"Not tested: {reasons.pop()}."
    return " ".join(f"Not tested for {name}: {reason}." for name, reason in untested.items())


def _shared_cuts(strength: NDArray[np.floating], mask: Mask) -> int | list[float]:
    """Heights in mm that hold the peak of `strength` (voxels,), and spread over the rest of it."""
    flat = np.ptp(mask.ijk, axis=0) == 0
    if flat.sum() == 1 and (not mask.grid.is_mni or 1 in mask.grid.shape):
        return 1  # A single slice has only one view.
    heights_mm, weights = mask.xyz_mm[:, 2], strength if strength.any() else np.ones(len(strength))
    shares = (np.arange(_SLICES) + 0.5) / _SLICES
    cuts = np.quantile(heights_mm, shares, weights=weights, method="inverted_cdf")
    if strength.any():
        peak_mm = heights_mm[strength.argmax()]
        cuts[np.abs(cuts - peak_mm).argmin()] = peak_mm
    return np.unique(cuts.round(3)).tolist()


def plot_accuracy(
    maps: Mapping[str, np.ndarray],
    train: TrainingTask,
    accuracy_p: float,
    path: Path,
    cluster_p: float = 0.05,
) -> None:
    """Mean accuracy of both classifiers, on the same slices, where it beats chance."""
    mask, n, chance = Mask.from_arrays(maps), int(maps["subjects"]), train.chance
    if n == 1:
        passed, empty = maps["mean"] > chance, "No accuracy above chance"
        where = "where it is above chance, without a test"
    elif "significant" not in maps or str(maps["untested"]):
        passed, empty = maps["decodable"], "No sphere beats chance"
        where = f"where it beats chance at an uncorrected one-sided p < {accuracy_p:g}"
        if "untested" in maps:
            where += f". Not tested with correction: {maps['untested']}"
    else:
        passed, empty = maps["significant"] > 0, "No significant cluster"
        where = f"in clusters that beat chance at a family-wise p < {cluster_p:g}"
    shown = maps["mean"] * passed
    top = max(float(shown.max()), chance + 0.05)
    cuts = _shared_cuts((np.maximum(shown - chance, 0) ** 2).sum(axis=0), mask)
    figure, axes = new_figure(len(CLASSIFIERS), height_in=4.0)
    for panel, name, values in zip(axes, CLASSIFIERS, shown, strict=True):
        draw_map(
            panel,
            mask.unmask(values),
            mask.grid,
            cuts=cuts,
            vmin=chance,
            vmax=top,
            label="Accuracy",
            inside=mask.inside,
            empty=empty,
        )
        panel.set_title(_CLASSIFIERS[name], loc="left")
    letter_panels(axes)
    names = train.names
    contrast = " against ".join(names) if len(names) == 2 else f"{len(names)} classes"
    figure.suptitle(plain(f"Decoding {contrast}, {_subjects(n)}"))
    figure.supxlabel(f"Shown {where}".replace(". ", ".\n"), size=7.5)
    save_figure(
        figure,
        path,
        caption=f"Leave-one-run-out accuracy for {contrast}, at each sphere's centre, in "
        f"{_subjects(n)}. Chance is {chance:.3g}. Shown {where}. mvpa (A) reads a sphere's voxels "
        f"and avg (B) their mean. Both are on the same slices and scale. {OUTLINE_NOTE}",
    )


def plot_regions(
    regions: pd.DataFrame, by_subject: pd.DataFrame, cluster_p: float, path: Path
) -> None:
    """Each subject's accuracy in each named region, with the group's mean and standard error."""
    names = list(dict.fromkeys(regions.region))
    figure, panel = new_figure(height_in=min(1.3 + 0.45 * len(names), 150))
    for classifier, shift, color in zip(CLASSIFIERS, (-0.2, 0.2), COLORS, strict=False):
        own = by_subject[by_subject.classifier == classifier]
        places = own.region.map(names.index) + shift
        panel.plot(
            own.accuracy, places, ".", color=color, alpha=0.6, label=f"{classifier}, a subject"
        )
    places = np.repeat(range(len(names)), 2) + np.tile([-0.2, 0.2], len(names))
    if regions.subjects.max() > 1:
        mean, error = regions.accuracy, regions["sem"]
        panel.errorbar(mean, places, xerr=error, fmt="|", color="black", ms=8, label="Mean ± SE")
    for place, row in zip(places, regions.itertuples(), strict=True):
        p = row.p_corrected
        verdict = "not tested" if pd.isna(p) else p_value(p, cluster_p) + " *" * row.significant
        panel.annotate(
            verdict, (1.01, place), xycoords=("axes fraction", "data"), va="center", size=7
        )
    panel.axvline(
        regions.chance.iloc[0], color="0.4", linestyle="--", linewidth=0.8, label="Chance"
    )
    counts = regions.groupby("region").subjects.max()
    panel.set_yticks(
        range(len(names)), [f"{plain(name[:40])} (n = {counts[name]})" for name in names]
    )
    panel.set(ylim=(len(names) - 0.5, -0.5), xlabel="Accuracy")
    figure.legend(loc="outside upper center", ncols=4)
    save_figure(
        figure,
        path,
        caption="Leave-one-run-out accuracy in each named region. mvpa reads all its voxels and "
        "avg their mean. Each p is one-sided against chance, and corrected over regions and "
        f"classifiers; * marks p < {cluster_p:g}. With too few subjects, a region is not tested.",
    )


def plot_density(
    classifier: str,
    density: NDArray[np.floating],
    grid: Grid,
    windows: Sequence[tuple[int, int] | Span],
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
        span = scans if isinstance(scans, Span) else Span(scans, None)
        panel.set_title(f"Window {window + 1}: {span}", loc="left")
    letters = letter_panels(axes.flat)
    figure.suptitle(title)
    save_figure(
        figure,
        path,
        caption=f"The number of spheres in significant {classifier} clusters (family-wise p < "
        f"{cluster_p:g}) that hold each voxel, by window{letters.aside()}, cut through the highest "
        "count. This shows density, not the strength of evidence. Windows count from the start of "
        "the trial's own scan.",
    )


def plot_windows(
    clusters: pd.DataFrame, windows: pd.DataFrame, untested: Mapping[str, str], path: Path
) -> None:
    """Both measures by window, `mvpa` beside `avg`, in a row for each of the `clusters`."""
    note = _untested_note(untested)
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
        len(clusters), 2, height_in=0.95 + 1.6 * len(clusters), sharey="row", squeeze=False
    )
    for row, cluster in zip(axes, clusters.itertuples(), strict=True):
        center = f"{cluster.center_x_mm:.0f}, {cluster.center_y_mm:.0f}, {cluster.center_z_mm:.0f}"
        place = f"({center} mm)".replace("-", "−")
        if isinstance(cluster.region, str):
            place = f"{plain(cluster.region[:40])} {place}"
        for panel, classifier in zip(row, CLASSIFIERS, strict=True):
            own = (windows.cluster == cluster.cluster) & (windows.classifier == classifier)
            _draw_windows(panel, windows[own])
            title = _CLASSIFIERS[classifier]
            if classifier == cluster.classifier:
                panel.axvspan(cluster.window - 0.5, cluster.window + 0.5, color=_SHADE, zorder=0)
                title += f": {cluster.spheres} spheres, p = {cluster.p:.2g}"
            heading = f"Cluster {cluster.cluster}, {place}" if panel is row[0] else ""
            panel.set_title(f"{heading}\n{title}", loc="left")
        row[0].set_ylabel("Difference in output")
    for panel in axes[-1]:
        timed = "start_s" in windows and windows.start_s.notna().all()
        panel.set_xlabel(f"Window ({'s' if timed else 'scans'} from trial onset)")
    handles, _ = axes[0, 0].get_legend_handles_labels()
    counts = windows.groupby("measure").subjects.max()
    names = [f"{text} (n = {counts[measure]})" for measure, text in _MEASURES.items()]
    key = [*handles, Patch(color=_SHADE)], [*names, "The cluster's own window"]
    figure.legend(*key, loc="outside upper center", ncols=2)
    caption = (
        f"Both measures in each significant cluster ({letter_panels(axes[:, 0])}), for both "
        "classifiers: mean ± standard error across subjects. The shaded window is the one that "
        f"defined the cluster, so its values are inflated by selection. {note}"
    )
    save_figure(figure, path, caption=caption.strip())


def _draw_windows(panel: Axes, cells: pd.DataFrame) -> None:
    for measure, shift, color in zip(_MEASURES, (-0.18, 0.18), COLORS, strict=False):
        own = cells[cells.measure == measure]
        panel.bar(
            own.window + shift, own["mean"], 0.34, yerr=own["sem"], color=color, label=measure
        )
    panel.axhline(0, color="0.3", linewidth=0.6)
    timed = "start_s" in own and own.start_s.notna().all()
    ends = own[["start_s", "end_s"] if timed else ["first_scan", "last_scan"]].to_numpy()
    names = (" to ".join(f"{round(end, 2):g}" for end in dict.fromkeys(pair)) for pair in ends)
    panel.set_xticks(own.window, [name.replace("-", "−") for name in names])
    panel.set_xlim(0.5, len(own) + 0.5)


def plot_behavior(
    scores: pd.DataFrame, means: pd.DataFrame, train: TrainingTask, path: Path
) -> None:
    """Each subject's scores, with the group's mean and standard error, in every condition."""
    names = {
        "positive": plain(train.names[0][:24]),
        "negative": plain(train.names[1][:24]),
        "related_lure": "Test: related",
        "unrelated_lure": "Test: unrelated",
    }
    conditions = [name for name in names if name in set(scores.condition)]
    figure, axes = new_figure(2, 3, height_in=4.6, sharex=True)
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
    letters = letter_panels(axes.flat)
    rates, scales, times = (letters.aside(pair) for pair in axes.reshape(3, 2))
    key = [
        Line2D([], [], color="0.5", marker=".", linestyle="", label="Subject"),
        Line2D([], [], color="black", marker="o", linestyle="", label="Mean ± SE"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=2)
    n = _subjects(scores.subject.nunique())
    figure.suptitle(f"Recognition performance, {n}")
    save_figure(
        figure,
        path,
        caption=f"Rates{rates}, sensitivity and bias{scales} and mean response times{times} of {n} "
        "(dots), with the mean ± standard error (black). In the test, both kinds of lure share the "
        "same studied items.",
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
    rows = zip(axes.flat, names, maps["shown"], maps["subjects"], maps["untested"], strict=True)
    for panel, name, values, n, untested in rows:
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
    lead = f"Mass-univariate contrasts{letter_panels(axes.flat).aside()}."
    save_figure(figure, path, caption=" ".join([lead, *caption, OUTLINE_NOTE]))
