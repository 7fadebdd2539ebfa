"""The stages of the quality check: measure each subject, then compare them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnemoflow.io.fmri.grid import Mask, resample
from mnemoflow.quality import flags
from mnemoflow.quality.scans import RunScans, Scans
from mnemoflow.quality.signal import Cells, temporal_snr
from mnemoflow.quality.slices import cut_slices
from mnemoflow.quality.subject import Response, RunQuality, SubjectQuality


@dataclass(frozen=True, eq=False)
class GroupQuality:
    """The subjects, with each one's coverage of `usual_mask` and its flags."""

    subjects: Sequence[SubjectQuality]
    usual_mask: Mask | None
    """The voxels that at least half of the subjects have, if they share a space."""
    coverage: list[float]
    flags: list[list[str]]


def measure_subject(scans: Scans, seed: int) -> SubjectQuality:
    """Measure one subject, with one run in memory at a time."""
    # Only this stage needs SciPy, which is slow to import.
    from mnemoflow.quality.design import TaskRun
    from mnemoflow.quality.response import estimate_response

    brain, mask = scans.brain, scans.mask
    cells = Cells.of_mask(brain) if brain else None
    voxels = mask.index_in(brain) if brain and mask else None
    runs: dict[RunScans, RunQuality] = {}
    responses, means = [], list[np.ndarray]()
    for task in dict.fromkeys(run.task for run in scans.runs):
        own, timed = [run for run in scans.runs if run.task == task], []
        for run in own:
            bold = run.load()
            if voxels is None or cells is None:  # A surface's medial wall is constant.
                voxels = np.flatnonzero(np.ptp(bold, axis=0))
                cells = Cells.of_vertices(voxels)
            tsnr, why = temporal_snr(bold, voxels)
            runs[run] = RunQuality(
                run.name, len(bold), run.displacement_mm, tsnr, run.motion_note, why
            )
            if run.events is not None:
                timed.append(TaskRun(cells.sum(bold), run.frame_times_s, run.events, run.motion))
            if not means:
                means.append(bold.mean(axis=0, dtype=float))
            del bold
        name = (timed[0].events.name if timed else "") or task
        untimed = Response(task, f"cannot be estimated: {own[0].events_note}")
        responses.append(estimate_response(name, timed, seed) if timed else untimed)

    assert voxels is not None
    measured = SubjectQuality(
        scans.subject, [runs[run] for run in scans.runs], responses, len(voxels)
    )
    return _with_anatomy(measured, scans, means[0])


def _with_anatomy(measured: SubjectQuality, scans: Scans, means: np.ndarray) -> SubjectQuality:
    mask, regions = scans.mask, scans.regions
    if mask is None or scans.brain is None or scans.backdrop is None:
        return measured
    labels = np.zeros(mask.grid.shape, dtype=np.int32) if regions is None else regions
    # Without their mean the data show no anatomy, and their mean image is rounding error.
    mean = np.where(scans.brain.inside, scans.brain.unmask(means), scans.backdrop)
    mean *= np.isfinite(measured.runs[0].tsnr)
    return replace(
        measured,
        mask=mask,
        shares_space=scans.shares_space,
        slices=cut_slices(mean, mask, labels),
        regions_name=scans.regions_name,
        region_coverage=float(mask.inside[labels != 0].mean()) if labels.any() else np.nan,
        regions_note=scans.regions_note,
    )


def judge_quality(subjects: Sequence[SubjectQuality]) -> GroupQuality:
    """Compare the subjects and flag the outliers."""
    usual = _usual_mask([s.mask for s in subjects if s.mask and s.shares_space])
    coverage = [
        float(resample(s.mask.inside, s.mask.grid, usual.grid, order=0)[usual.inside].mean())
        if usual and s.mask and s.shares_space
        else np.nan
        for s in subjects
    ]
    tsnr = flags.typical([s.tsnr for s in subjects])
    volume_ml = flags.typical([s.volume_ml for s in subjects])
    regions = flags.typical([s.region_coverage for s in subjects])
    raised = [
        [
            *([f"not measured: {subject.failure}"] if subject.failure else []),
            *flags.motion_flags(subject),
            *flags.signal_flags(subject, tsnr),
            *flags.coverage_flags(subject, share, volume_ml, regions),
        ]
        for subject, share in zip(subjects, coverage, strict=True)
    ]
    for task in dict.fromkeys(r.task for s in subjects for r in s.responses):
        own = {n: r for n, s in enumerate(subjects) for r in s.responses if r.task == task}
        for number, flag in zip(own, flags.response_flags(list(own.values())), strict=True):
            raised[number] += [flag] if flag else []
    return GroupQuality(subjects, usual, coverage, raised)


def _usual_mask(masks: Sequence[Mask]) -> Mask | None:
    if len(masks) < 2:
        return None
    # The widest field of view, so that what a narrow one lacks is on the grid.
    grid = max((m.grid for m in masks), key=lambda g: np.prod(g.shape) * g.voxel_volume_mm3)
    counts = np.zeros(grid.shape, dtype=np.int32)
    for mask in masks:
        counts += resample(mask.inside, mask.grid, grid, order=0)
    inside = counts >= len(masks) / 2
    return Mask(grid, inside) if inside.any() else None
