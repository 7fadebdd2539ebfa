"""The group's data quality in one figure."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mnemoflow import notes
from mnemoflow.errors import counted
from mnemoflow.plotting.style import COLORS, letter_panels, new_figure, no_data, plain, save_figure
from mnemoflow.quality import flags
from mnemoflow.quality.analysis import GroupQuality
from mnemoflow.quality.output.text import motion_note, tsnr_note
from mnemoflow.quality.subject import Response

_MOST_NAMED = 40
_LONGEST_NAME = 8
_MOST_TASKS = 3
_FLAGGED = COLORS[1]
_CAPTION = (
    "Data quality of {subjects}, of which {flagged} flagged in tables/quality.tsv. Flags exclude "
    "nobody. An orange diamond is flagged for that panel's topic in some run or task. (A) Mean "
    "framewise displacement and (B) temporal SNR, with a grey dash for each run. (C) {coverage} "
    "(D) Lag of the response to the events behind the canonical one, ± 1 SE, in each subject's "
    "clearest task; the band is what haemodynamics alone may give a group. Subjects are named as "
    "far as there is room. (E onwards) The clear responses in up to three tasks, a grey line for "
    "each subject, scaled to its peak, in voxels chosen on the other half of the volumes."
)


def save_overview(group: GroupQuality, path: Path) -> None:
    try:
        figure, caption = _draw_overview(group)
    except Exception as error:  # No picture is worth stopping an analysis for.
        notes.logger.error("Could not draw the overview", exc_info=error)
        (figure, axes), caption = new_figure(), "The overview could not be drawn. See the log."
        no_data(axes, caption)
    save_figure(figure, path, caption=caption)


def _draw_overview(group: GroupQuality) -> tuple[Figure, str]:
    subjects = group.subjects
    figure = Figure(figsize=(7.2, 7.4))
    box = {"left": 0.1, "right": 0.98}
    rows = figure.subplots(4, gridspec_kw={**box, "top": 0.915, "bottom": 0.34, "hspace": 0.4})
    dots = _Dots(group)

    by_run = [list(s.displacements_mm.values()) for s in subjects]
    means = [np.concatenate(own).mean() if own else np.nan for own in by_run]
    runs = [[fd.mean() for fd in own] for own in by_run]
    if dots.draw(rows[0], "Motion", "Mean FD (mm)", "motion", means, runs):
        rows[0].axhline(flags.HIGH_FD_MM, color=_FLAGGED, linestyle=":", linewidth=0.9)
        rows[0].set_ylim(0, max(1.2 * flags.HIGH_FD_MM, rows[0].get_ylim()[1]))
    else:
        _say(rows[0], motion_note(subjects[0]).partition(":")[0] or "not measured")
    runs = [[run.tsnr for run in s.runs] for s in subjects]
    if dots.draw(rows[1], "Temporal SNR", "tSNR", "tSNR", [s.tsnr for s in subjects], runs):
        rows[1].set_ylim(0, 1.1 * rows[1].get_ylim()[1])
    else:
        _say(rows[1], tsnr_note(subjects[0]) or "not measured")
    coverage = _draw_coverage(rows[2], group, dots)
    _draw_lags(rows[3], group, dots)
    dots.name_subjects(rows[3])

    tasks = list(dict.fromkeys(r.task for s in subjects for r in s.responses))
    by_task = {t: [r for s in subjects for r in s.responses if r.task == t] for t in tasks}
    tasks.sort(key=lambda task: -sum(r.is_clear for r in by_task[task]))
    tasks = tasks[:_MOST_TASKS]
    grid = {**box, "top": 0.22, "bottom": 0.06, "wspace": 0.25}
    panels = figure.subplots(1, max(1, len(tasks)), gridspec_kw=grid, squeeze=False)[0]
    panels[0].set_visible(bool(tasks))
    for number, task in enumerate(tasks):
        _draw_responses(panels[number], by_task[task], is_first=number == 0)
    letter_panels([*rows, *panels[: len(tasks)]])
    figure.legend(handles=_key(), loc="upper center", ncols=4, borderaxespad=0.1)

    n_flagged = sum(map(bool, group.flags))
    return figure, _CAPTION.format(
        subjects=counted(len(subjects), "subject"),
        flagged=f"{n_flagged or 'none'} {'are' if n_flagged > 1 else 'is'}",
        coverage=coverage,
    )


class _Dots:
    """Draws panels that have a dot for each subject."""

    def __init__(self, group: GroupQuality) -> None:
        self._group = group
        self._places = np.arange(len(group.subjects))
        self._size = 4 if len(self._places) <= _MOST_NAMED else 2.2

    def draw(
        self,
        axes: Axes,
        title: str,
        label: str,
        topic: str,
        values: Sequence[float],
        by_run: Sequence[Sequence[float]] = (),
    ) -> bool:
        """Returns whether there was anything to draw. Flags that begin with `topic` are marked."""
        axes.set_title(title, loc="left", y=1, pad=3)
        axes.set(xlim=(-0.7, len(values) - 0.3), xticks=[])
        if np.isnan(values).all():
            return False
        axes.set_ylabel(label)
        axes.yaxis.set_label_coords(-0.07, 0.5)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        if by_run:
            places = np.repeat(self._places, list(map(len, by_run)))
            axes.plot(places, np.concatenate(by_run), "_", color="0.65", ms=1.8 * self._size)
        marked = np.array([any(f.startswith(topic) for f in own) for own in self._group.flags])
        heights = np.array(values)
        axes.plot(self._places[~marked], heights[~marked], "o", color=COLORS[0], ms=self._size)
        axes.plot(self._places[marked], heights[marked], "D", color=_FLAGGED, ms=4)
        return True

    def name_subjects(self, axes: Axes) -> None:
        """Name as many subjects as there is room for, the flagged ones first."""
        group, named = self._group, list[int]()
        is_crowded = len(self._places) > _MOST_NAMED
        gap = len(self._places) / _MOST_NAMED
        for place in sorted(self._places.tolist(), key=lambda n: not group.flags[n]):
            room = gap if group.flags[place] or not is_crowded else 3 * gap
            if all(abs(place - other) >= room for other in named):
                named.append(place)
        names = [group.subjects[place].subject for place in named]
        names = [n if len(n) <= _LONGEST_NAME else f"…{n[1 - _LONGEST_NAME :]}" for n in names]
        upright = sum(len(name) + 2 for name in names) < 90 and not is_crowded
        axes.set_xticks(named, list(map(plain, names)), rotation=0 if upright else 90, size=7)
        for label, place in zip(axes.get_xticklabels(), named, strict=True):
            label.set_color(_FLAGGED if group.flags[place] else "black")
        axes.set_xlabel("Subject" * (upright or max(map(len, names)) <= 5), labelpad=2)


def _say(axes: Axes, words: str) -> None:
    axes.set_yticks([])
    axes.text(0.5, 0.5, plain(words), ha="center", color="0.35", transform=axes.transAxes)


def _draw_coverage(axes: Axes, group: GroupQuality, dots: _Dots) -> str:
    """Returns the caption's sentence on what was drawn."""
    shares = [100 * share for share in group.coverage]
    volumes_ml = [subject.volume_ml for subject in group.subjects]
    if dots.draw(axes, "Coverage", "Usual mask (%)", "coverage", shares):
        axes.axhline(100 * flags.LOW_COVERAGE, color=_FLAGGED, linestyle=":", linewidth=0.9)
        axes.set_ylim(min(80, np.nanmin(shares) - 5), 103)
        return "Share that each mask holds of the voxels that at least half of the subjects have."
    if dots.draw(axes, "Coverage", "Mask (ml)", "coverage", volumes_ml):
        axes.set_ylim(0, 1.15 * np.nanmax(volumes_ml))
    else:
        _say(axes, "no subject has a mask in a volume")
    return "Volume of each subject's mask."


def _draw_lags(axes: Axes, group: GroupQuality, dots: _Dots) -> None:
    shown = [subject.clearest_response or Response("") for subject in group.subjects]
    lags_s, se_s = np.array([(response.lag_s, response.lag_se_s) for response in shown]).T
    if not dots.draw(axes, "Timing of the response", "Lag (s)", "timing", lags_s.tolist()):
        _say(axes, "no subject's response gives a lag")
        return
    axes.vlines(range(len(shown)), lags_s - se_s, lags_s + se_s, color="0.5", lw=0.8, zorder=1)
    axes.axhspan(-flags.USUAL_LAG_S, flags.USUAL_LAG_S, color="0.9", linewidth=0, zorder=0)
    limit_s = max(5, 1.15 * np.nanmax(np.abs(lags_s) + se_s))
    axes.set_ylim(-limit_s, limit_s)


def _draw_responses(axes: Axes, responses: Sequence[Response], is_first: bool) -> None:
    clear = [r.curves for r in responses if r.is_clear and r.curves is not None]
    title = f"{responses[0].task[:24]}: {len(clear)} of {len(responses)} clear"
    axes.set_title(plain(title), loc="left", y=1, pad=3)
    if not clear:
        is_estimated = any(response.curves is not None for response in responses)
        no_data(axes, "no clear response" if is_estimated else "cannot be estimated")
        return
    times_s = min((curves[0] for curves in clear), key=len)
    observed, expected = (
        np.array([c[row, : len(times_s)] / np.abs(c[row]).max() for c in clear]) for row in (1, 3)
    )
    lines = [np.column_stack([times_s, own]) for own in observed]
    axes.add_collection(LineCollection(lines, colors="0.6", linewidths=0.5, alpha=0.6, zorder=1))
    axes.plot(times_s, observed.mean(axis=0), color=COLORS[0], linewidth=1.8)
    axes.plot(times_s, expected.mean(axis=0), color="black", linestyle="--")
    axes.axvline(0, color="0.4", linewidth=0.6)
    axes.set(xlabel="Time from onset (s)", xlim=times_s[[0, -1]], yticks=[0, 1])
    axes.set(xticks=np.arange(-10, times_s[-1], 10), ylabel="Response (a.u.)" * is_first)


def _key() -> list[Line2D | Patch]:
    return [
        Line2D([], [], color=COLORS[0], marker="o", linestyle="", label="subject"),
        Line2D([], [], color=_FLAGGED, marker="D", linestyle="", label="flagged"),
        Line2D([], [], color="0.65", marker="_", markersize=7, linestyle="", label="run"),
        Line2D([], [], color=_FLAGGED, linestyle=":", linewidth=0.9, label="limit"),
        Patch(color="0.9", label="usual lag"),
        Line2D([], [], color="0.6", linewidth=0.5, label="subject's response"),
        Line2D([], [], color=COLORS[0], linewidth=1.8, label="mean response"),
        Line2D([], [], color="black", linestyle="--", label="expected response"),
    ]
