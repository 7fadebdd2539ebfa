"""One picture for each subject."""

import re
from dataclasses import asdict
from pathlib import Path

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import counted
from mnemoflow.io.files import atomic, save_json
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.units import slug
from mnemoflow.plotting.style import COLORS
from mnemoflow.quality.analysis import GroupQuality
from mnemoflow.quality.flags import HIGH_FD_MM
from mnemoflow.quality.output import mosaic, text
from mnemoflow.quality.output.page import LINE_PX, WIDTH_PX, Chart, Page
from mnemoflow.quality.subject import Response, SubjectQuality

_GREY, _SHADE = "#595959", "#E8E8E8"
_MARGIN_PX = 56
_SLICES_PX, _MOTION_PX, _RESPONSE_PX = 200, 90, 130
_MOST_RUN_LABELS = 16
_RESPONSES_ACROSS = 3
_CAPTION = (
    "(A) Slices of the first run's mean image, with left (L), right (R), posterior (P) and "
    "anterior (A) as its header gives them. (B) Framewise displacement (FD) by run, with a dashed "
    f"line at {HIGH_FD_MM} mm. (C) The deconvolved response to each task's events (blue, ± 1 SE) "
    "in voxels chosen on the other half of the volumes, beside the canonical response if it came "
    "on time (dashed, scaled to match). The grey band is the event."
)


def save_pictures(group: GroupQuality, folder: Path) -> None:
    """Write ``<subject>.png`` for each subject, and its caption beside it."""
    origin = notes.current().origin
    for number in notes.progress(range(len(group.subjects)), "Drawing subjects"):
        subject, flags = group.subjects[number], group.flags[number]
        try:
            page, caption = _draw_subject(group, number), "" if subject.failure else _CAPTION
        except Exception as error:  # No picture is worth stopping an analysis for.
            notes.logger.error("Could not draw subject %s", subject.subject, exc_info=error)
            caption = "The picture could not be drawn. See the step's log."
            page = _start_page(subject.subject, flags)
            page.write(caption)
        path = folder / f"{slug(subject.subject)}.png"
        with atomic(path) as partial:
            page.finish().save(partial, compress_level=3)
        parts = (
            "Simulated data." * origin.simulated,
            f"Data quality of subject {subject.subject}.",
            f"Flagged: {'; '.join(flags).rstrip('.')}." if flags else "No flag.",
            caption,
        )
        about = {"caption": " ".join(filter(None, parts)), "subject": subject.subject}
        save_json(about | asdict(origin), path.with_suffix(".json"))


def _start_page(subject: str, flags: list[str]) -> Page:
    page = Page()
    if notes.current().origin.simulated:
        page.put(WIDTH_PX - 10, 0, "simulated data", COLORS[1], anchor="ra", bold=True)
    page.put(10, 0, f"Subject {subject}"[:80], size_px=15, bold=True)
    page.depth_px += LINE_PX + 6
    for flag in flags:
        page.write(f"Flag – {flag}", color=COLORS[1])
    return page


def _draw_subject(group: GroupQuality, number: int) -> Page:
    subject = group.subjects[number]
    page = _start_page(subject.subject, group.flags[number])
    if not subject.failure:
        usual = group.usual_mask if subject.shares_space else None
        _draw_slices(page, subject, usual, group.coverage[number])
        _draw_motion(page, subject)
        _draw_responses(page, subject.responses)
    return page


def _heading(page: Page, words: str) -> None:
    page.depth_px += 6
    page.write(words, bold=True)


def _draw_slices(page: Page, subject: SubjectQuality, usual: Mask | None, coverage: float) -> None:
    if not subject.slices:
        _heading(
            page, f"(A) On a surface: {counted(subject.n_voxels, 'vertex', 'vertices')} with signal"
        )
        return
    facts = [f"{counted(subject.n_voxels, 'voxel')} in the mask"]
    key = {"subject's mask": mosaic.MASK_COLOR}
    if subject.regions_name:
        facts.append(f"{subject.region_coverage:.0%} of the analysis's {subject.regions_name}")
        key[f"analysis's {subject.regions_name}"] = mosaic.REGION_COLOR
    if usual is not None:
        facts.append(f"{coverage:.0%} of the group's usual mask")
        key["in the usual mask, but not this one"] = mosaic.LACKING_COLOR
    has_mean = any(own.brightness.any() for own in subject.slices)
    _heading(page, f"(A) {'Mean image' if has_mean else 'No mean image'}: {', '.join(facts)}")
    painted = mosaic.paint_slices(subject.slices, usual, WIDTH_PX, _SLICES_PX)
    page.paste(painted.pixels)
    for own, (left, right) in zip(subject.slices, painted.spans, strict=True):
        first, last = "PA" if own.is_sagittal else "LR"
        page.put(left, 3, first, color="white")
        page.put(right, 3, last, color="white", anchor="ra")
    page.depth_px += _SLICES_PX + 3
    for number, (name, color) in enumerate(key.items()):
        page.put(10 + 200 * number, 0, "■", color=color)
        page.put(26 + 200 * number, 0, name)
    page.depth_px += LINE_PX
    if subject.regions_note:
        page.write(f"Regions not read: {subject.regions_note}", _GREY)


def _draw_motion(page: Page, subject: SubjectQuality) -> None:
    runs, known = subject.runs, list(subject.displacements_mm.values())
    motion = f"mean FD {np.concatenate(known).mean():.2f} mm" if known else "not known"
    tsnr = f"{subject.tsnr:.0f}" if np.isfinite(subject.tsnr) else "not defined"
    _heading(page, f"(B) Motion: {motion}. Temporal SNR: {tsnr}")
    for note in filter(None, (text.motion_note(subject), text.tsnr_note(subject))):
        page.write(note, _GREY)
    edges = np.cumsum([0, *(run.n_volumes for run in runs)])
    width_px = WIDTH_PX - _MARGIN_PX - 10
    if known:
        top_mm = float(np.ceil(max(2 * HIGH_FD_MM, *map(np.max, known))))
        chart = Chart((width_px, _MOTION_PX), (0, edges[-1]), (0, top_mm))
        for number, run in enumerate(runs):
            if number % 2:
                chart.band(edges[number : number + 2], 0, top_mm, _SHADE)
            if (fd_mm := run.displacement_mm) is not None:
                chart.line(edges[number + 1] - np.arange(len(fd_mm), 0, -1), fd_mm, "black")
        chart.dashes(edges[[0, -1]], HIGH_FD_MM, COLORS[1])
        page.depth_px += 8
        page.chart(chart, _MARGIN_PX, "FD (mm)", [0, top_mm])
        page.depth_px += _MOTION_PX + 4

    for row, heading in enumerate(("Run", "FD", "tSNR")):
        page.put(8, 14 * row, heading, _GREY, size_px=11)
    step = -(-len(runs) // _MOST_RUN_LABELS)
    needless = r"task-.*_(?=run-)" if len(subject.responses) == 1 else "task-"
    for run, start, end in list(zip(runs, edges, edges[1:], strict=False))[::step]:
        room = max(4, int(step * (end - start) / edges[-1] * width_px / 6.5))
        name = re.sub(needless, "", run.name, count=1)
        cells = (
            name if len(name) <= room else f"…{name[1 - room :]}",
            "n/a" if run.displacement_mm is None else f"{run.displacement_mm.mean():.2f}",
            f"{run.tsnr:.0f}" if np.isfinite(run.tsnr) else "n/a",
        )
        x_px = _MARGIN_PX + width_px * (start + end) / 2 / edges[-1]
        for row, cell in enumerate(cells):
            page.put(x_px, 14 * row, cell, anchor="ma", size_px=11)
    page.depth_px += 44


def _draw_responses(page: Page, responses: list[Response]) -> None:
    _heading(page, "(C) Mean response to the events (blue, ± 1 SE), and the one expected (dashed)")
    for response in responses:
        page.write(f"{response.task}: {text.describe_response(response)}")
    drawn = [response for response in responses if response.curves is not None]
    pitch_px = WIDTH_PX // min(max(len(drawn), 2), _RESPONSES_ACROSS)
    for first in range(0, len(drawn), _RESPONSES_ACROSS):
        page.depth_px += 8
        for column, response in enumerate(drawn[first : first + _RESPONSES_ACROSS]):
            _draw_response(
                page, response, column * pitch_px + _MARGIN_PX, pitch_px - _MARGIN_PX - 10
            )
        page.depth_px += _RESPONSE_PX + 42


def _draw_response(page: Page, response: Response, left_px: int, width_px: int) -> None:
    assert response.curves is not None
    times_s, observed, se, expected = response.curves
    # Noise is left small beside the expected response, as it would otherwise look like one.
    height = np.abs(observed).max() if response.is_clear else 2 * (np.abs(observed) + se).max()
    observed, se = observed / (height or 1), se / (height or 1)
    expected = expected / (np.abs(expected).max() or 1)
    limits = (
        min((observed - se).min(), expected.min(), 0) - 0.1,
        max((observed + se).max(), 1) + 0.1,
    )
    chart = Chart((width_px, _RESPONSE_PX), (times_s[0], times_s[-1]), limits)
    chart.band([0, max(response.duration_s, 0.2)], *limits, _SHADE)
    chart.line(times_s[[0, -1]], 0, COLORS[7], 0.7)
    chart.band(times_s, observed - se, observed + se, f"{COLORS[0]}40")
    chart.line(times_s, observed, COLORS[0], 2)
    chart.dashes(times_s, expected, "black", 1.7)
    page.chart(chart, left_px, "Response (a.u.)", [0, 1], np.arange(-10, times_s[-1] - 1, 10))
    label = f"Time from onset (s), {response.task}"[:45]
    page.put(left_px + width_px / 2, _RESPONSE_PX + 22, label, anchor="ma")
