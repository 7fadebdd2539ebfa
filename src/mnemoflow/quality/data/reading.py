"""Turn a unit's files into what the quality check takes, whichever method planned it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confounds import load_motion
from mnemoflow.io.fmri.events import load_events
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold, load_mask
from mnemoflow.io.fmri.nifti import open_image, stream_volumes
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.fmri.surfaces import load_surface_bold
from mnemoflow.io.units import Unit
from mnemoflow.quality.data.inputs import reader_name
from mnemoflow.quality.scans import RunScans, Scans
from mnemoflow.quality.subject import SubjectQuality

_BACKDROP_VOLUMES = 10


def measure_each(
    units: Iterable[Unit], measure: Callable[[Unit], SubjectQuality]
) -> Iterator[SubjectQuality]:
    """Measure the units. No fault stops the others, and the analysis gives its own warnings."""
    for unit in notes.progress(units, "Measuring quality"):
        try:
            with notes.recording(quiet=True) as noted:
                measured = measure(unit)
        except InputError as error:
            measured = SubjectQuality(unit.subject, failure=str(error))
        except Exception as error:
            notes.logger.error("Could not measure subject %s", unit.subject, exc_info=error)
            measured = SubjectQuality(unit.subject, failure=f"{error!r}. See the step's log.")
        notes.current().read.update(noted.read)
        yield measured


def open_scans(unit: Unit, settings: FmriSettings, atlas: Path | None = None) -> Scans:
    """A subject's headers, tables and masks. `atlas` is a label image that the workflow made."""
    method = import_module(reader_name(settings.method))
    headers = [read_header(run, settings) for run in runs_of(unit)]
    if headers[0].run.is_surface:
        return Scans(unit.subject, [_open_run(h, None, settings, method) for h in headers])

    mask = brain = brain_mask(headers, settings)
    grid, regions, note = mask.grid, None, ""
    if settings.mask is not None:
        # A small mask may hold no voxel that responds, so the response is sought all over.
        wider = brain_mask(headers, settings.model_copy(update={"mask": None}))
        brain = Mask(grid, wider.inside | mask.inside)
        regions = "mask", load_mask(settings.mask, grid).inside.astype(np.int32)
    try:
        regions = method.regions_of(unit, grid, settings, atlas) or regions
    except InputError as error:
        note = str(error)
    name, labels = regions or ("", None)
    runs = [_open_run(header, brain, settings, method) for header in headers]
    # Only `encoding` admits subjects in their own spaces.
    shares_space = grid.is_mni or settings.method != "encoding"
    return Scans(
        unit.subject, runs, brain, mask, shares_space, _backdrop(headers[0]), labels, name, note
    )


def _open_run(
    header: RunHeader, brain: Mask | None, settings: FmriSettings, method: ModuleType
) -> RunScans:
    run = header.run
    name = run.label.removeprefix(f"sub-{run.subject}_")
    load = partial(load_bold, header, brain) if brain else lambda: load_surface_bold(header).data
    scans = RunScans(name, run.task, load, header.frame_times_s)
    try:
        scans = replace(scans, events=method.events_of(load_events(header), run.task, settings))
    except InputError as error:
        scans = replace(scans, events_note=str(error))
    try:
        motion = load_motion(header, settings)
    except InputError as error:
        return replace(scans, motion_note=str(error))
    if motion is None:
        return replace(scans, motion_note="there is no motion file")
    # The first volume of a file follows no other, so it has no displacement.
    displacement_mm = motion.displacement_mm[0 if header.n_discarded else 1 :]
    return replace(scans, motion=motion.parameters, displacement_mm=displacement_mm)


def _backdrop(header: RunHeader) -> np.ndarray:
    count, total = min(header.n_kept, _BACKDROP_VOLUMES), np.zeros(header.grid.shape)
    first = header.kept.start
    for block in stream_volumes(open_image(header.run.bold), first, first + count):
        total += block.sum(axis=3, dtype=float)
    return np.nan_to_num(total / count, posinf=0, neginf=0)
