"""One picture for each subject."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from mnemoflow import notes
from mnemoflow.errors import counted
from mnemoflow.io.files import atomic, save_json
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.units import slug
from mnemoflow.plotting.style import COLORS
from mnemoflow.quality.analysis import GroupQuality
from mnemoflow.quality.flags import HIGH_FD_MM
from mnemoflow.quality.output import mosaic, text
from mnemoflow.quality.output.page import LINE_PX, WIDTH_PX, Page
from mnemoflow.quality.subject import Response, SubjectQuality

_MARGIN_PX = 56
_SLICES_PX, _MOTION_PX, _RESPONSE_PX = 200, 90, 130
_MOST_RUN_LABELS = 16
_RESPONSES_ACROSS = 3
_CAPTION = (
    "Slices of the first run's mean image, with left (L), right (R), posterior (P) and anterior "
    "(A) as its header gives them. Framewise displacement (FD) by run, with a dotted line at "
    f"{HIGH_FD_MM} mm. The deconvolved response to each task's events (blue, ± 1 SE) in voxels "
    "chosen on the other half of the volumes, beside the canonical response if it came on time "
    "(dashed, scaled to match). The grey band is the event."
)


def save_pictures(group: GroupQuality, folder: Path) -> None:
    """Write ``<subject>.png`` for each subject, and its caption beside it."""
    origin = notes.current().origin
    for number in notes.progress(range(len(group.subjects)), "Drawing subjects"):
        subject, flags = group.subjects[number], group.flags[number]
        try:
            pixels, caption = _draw_subject(group, number), "" if subject.failure else _CAPTION
        except Exception as error:  # No picture is worth stopping an analysis for.
            notes.logger.error("Could not draw subject %s", subject.subject, exc_info=error)
            caption = "The picture could not be drawn. See the step's log."
            page = _start_page(subject.subject, flags)
            page.write(caption)
            pixels = page.render()
        path = folder / f"{slug(subject.subject)}.png"
        with atomic(path) as partial:
            Image.fromarray(pixels).convert("RGB").save(partial, compress_level=3)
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
        page.put(WIDTH_PX - 10, 0, "simulated data", ha="right", color=COLORS[1], weight="bold")
    page.put(10, 0, f"Subject {subject}"[:80], size=10, weight="bold")
    page.depth_px += LINE_PX + 6
    for flag in flags:
        page.write(f"Flag – {flag}", color=COLORS[1])
    return page


def _draw_subject(group: GroupQuality, number: int) -> np.ndarray:
    subject = group.subjects[number]
    page = _start_page(subject.subject, group.flags[number])
    if not subject.failure:
        usual = group.usual_mask if subject.shares_space else None
        _draw_slices(page, subject, usual, group.coverage[number])
        _draw_motion(page, subject)
        _draw_responses(page, subject.responses)
    return page.render()


def _heading(page: Page, words: str) -> None:
    page.depth_px += 6
    page.write(words, weight="bold")


def _draw_slices(page: Page, subject: SubjectQuality, usual: Mask | None, coverage: float) -> None:
    if not subject.slices:
        _heading(
            page, f"A  On a surface: {counted(subject.n_voxels, 'vertex', 'vertices')} with signal"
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
    _heading(page, f"A  {'Mean image' if has_mean else 'No mean image'}: {', '.join(facts)}")
    painted = mosaic.paint_slices(subject.slices, usual, WIDTH_PX, _SLICES_PX)
    page.image(painted.pixels)
    for own, (left, right) in zip(subject.slices, painted.spans, strict=True):
        first, last = "PA" if own.is_sagittal else "LR"
        page.put(left, 3, first, color="white")
        page.put(right, 3, last, color="white", ha="right")
    page.depth_px += _SLICES_PX + 3
    for number, (name, color) in enumerate(key.items()):
        page.put(10 + 200 * number, 0, "■", color=color)
        page.put(26 + 200 * number, 0, name)
    page.depth_px += LINE_PX
    if subject.regions_note:
        page.write(f"Regions not read: {subject.regions_note}", color="0.35")


def _draw_motion(page: Page, subject: SubjectQuality) -> None:
    runs, known = subject.runs, list(subject.displacements_mm.values())
    motion = f"mean FD {np.concatenate(known).mean():.2f} mm" if known else "not known"
    tsnr = f"{subject.tsnr:.0f}" if np.isfinite(subject.tsnr) else "not defined"
    _heading(page, f"B  Motion: {motion}. Temporal SNR: {tsnr}")
    for note in filter(None, (text.motion_note(subject), text.tsnr_note(subject))):
        page.write(note, color="0.35")
    edges = np.cumsum([0, *(run.n_volumes for run in runs)])
    width_px = WIDTH_PX - _MARGIN_PX - 10
    if known:
        axes = page.axes(_MARGIN_PX, 6, width_px, _MOTION_PX)
        for number, run in enumerate(runs):
            if (fd_mm := run.displacement_mm) is not None:
                volumes = edges[number + 1] - np.arange(len(fd_mm), 0, -1)
                axes.plot(volumes, fd_mm, color=("0.1", COLORS[2])[number % 2], linewidth=0.7)
        axes.axhline(HIGH_FD_MM, color=COLORS[1], linestyle=":", linewidth=0.9)
        top_mm = max(2 * HIGH_FD_MM, 1.05 * max(map(np.max, known)))
        axes.set(xlim=(0, edges[-1]), ylim=(0, top_mm), xticks=[])
        page.put(6, 6 + _MOTION_PX / 2, "FD (mm)", rotation=90, va="center")
        page.depth_px += _MOTION_PX + 10
    page.put(10, 0, "Run\nFD\ntSNR", size=7, color="0.35")
    step = -(-len(runs) // _MOST_RUN_LABELS)
    one_task = len(subject.responses) == 1
    for run, start, end in list(zip(runs, edges, edges[1:], strict=False))[::step]:
        room = max(4, int(step * (end - start) / edges[-1] * width_px / 6.5))
        name = run.name.replace(f"task-{subject.responses[0].task}_" if one_task else "task-", "")
        lines = (
            name if len(name) <= room else f"…{name[1 - room :]}",
            "n/a" if run.displacement_mm is None else f"{run.displacement_mm.mean():.2f}",
            f"{run.tsnr:.0f}" if np.isfinite(run.tsnr) else "n/a",
        )
        x_px = _MARGIN_PX + width_px * (start + end) / 2 / edges[-1]
        page.put(x_px, 0, "\n".join(lines), ha="center", size=7)
    page.depth_px += 42


def _draw_responses(page: Page, responses: list[Response]) -> None:
    _heading(page, "C  Mean response to the events (blue, ± 1 SE), and the one expected (dashed)")
    for response in responses:
        page.write(f"{response.task}: {text.describe_response(response)}")
    drawn = [response for response in responses if response.curves is not None]
    pitch_px = WIDTH_PX / min(max(len(drawn), 2), _RESPONSES_ACROSS)
    for first in range(0, len(drawn), _RESPONSES_ACROSS):
        for column, response in enumerate(drawn[first : first + _RESPONSES_ACROSS]):
            left_px, width_px = column * pitch_px + _MARGIN_PX, pitch_px - _MARGIN_PX - 10
            _draw_response(page.axes(left_px, 10, width_px, _RESPONSE_PX), response)
            middle_px = 10 + _RESPONSE_PX / 2
            page.put(left_px - 50, middle_px, "Response (a.u.)", rotation=90, va="center")
            label = f"Time from onset (s), {response.task}"[:45]
            page.put(left_px + width_px / 2, _RESPONSE_PX + 34, label, ha="center")
        page.depth_px += _RESPONSE_PX + 52


def _draw_response(axes: Axes, response: Response) -> None:
    assert response.curves is not None
    times_s, observed, se, expected = response.curves
    # Noise is left small beside the expected response, as it would otherwise look like one.
    height = np.abs(observed).max() if response.is_clear else 2 * (np.abs(observed) + se).max()
    observed, se = observed / (height or 1), se / (height or 1)
    axes.axvspan(0, max(response.duration_s, 0.2), color="0.9", linewidth=0)
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.fill_between(times_s, observed - se, observed + se, color=COLORS[0], alpha=0.25, lw=0)
    axes.plot(times_s, observed, color=COLORS[0])
    axes.plot(times_s, expected / (np.abs(expected).max() or 1), color="black", linestyle="--")
    axes.set(xlim=times_s[[0, -1]], xticks=np.arange(-10, times_s[-1], 10), yticks=[0, 1])
