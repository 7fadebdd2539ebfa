"""Pair each subject's runs with the files that label their voxels or vertices."""

from dataclasses import dataclass, replace
from pathlib import Path

from mnemoflow import notes
from mnemoflow.encoding.settings import EncodingSettings, RegionSettings
from mnemoflow.errors import InputError, Problems, listing
from mnemoflow.io.files import require_path
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.layout import parse_name
from mnemoflow.io.fmri.runs import Run, runs_of
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit


@dataclass(frozen=True)
class Space:
    """A subject's runs, as volumes or on surfaces."""

    runs: list[Run]
    label_files: list[Path]
    """One segmentation, or an annotation for each hemisphere."""
    hippocampus_only: bool = False


def spaces_of(unit: Unit) -> list[Space]:
    """The data set's own space, then any volumes that supply a surface analysis's hippocampus."""
    spaces = [Space(runs_of(unit), list(map(Path, unit.details["labels"])))]
    if volumes := unit.details.get("volumes"):
        spaces.append(replace(spaces_of(Unit.from_json(volumes))[0], hippocampus_only=True))
    return spaces


def plan_spaces(source: Source, settings: EncodingSettings) -> list[Unit]:
    """One unit for each subject, to be read with `spaces_of`."""
    units = _labelled_subjects(source, settings)
    space = settings.regions.hippocampus_space
    if space is None:
        return units
    if source.fmriprep is None or not runs_of(units[0])[0].is_surface:
        raise InputError(
            "`regions.hippocampus_space` is only for fMRIPrep's surface runs. Remove it."
        )
    with notes.recording(quiet=True):  # The same runs are left out, and are already listed.
        volumes = {u.label: u for u in _labelled_subjects(replace(source, space=space), settings)}
    joined = []
    for unit in units:
        twin = volumes.get(unit.label)
        labels = {run.label for run in runs_of(twin)} if twin else set()
        if lacking := [run.label for run in runs_of(unit) if run.label not in labels]:
            raise InputError(f"{source.fmriprep}: has no {space} volumes of {listing(lacking, 5)}.")
        assert twin is not None
        files = tuple(dict.fromkeys(unit.files + twin.files))
        joined.append(
            replace(unit, files=files, details=unit.details | {"volumes": twin.to_json()})
        )
    return joined


def _labelled_subjects(source: Source, settings: EncodingSettings) -> list[Unit]:
    video = [settings.video.task] if settings.video else []
    problems, units = Problems(), []
    tasks = settings.tasks
    for unit in plan_subjects(source, settings, tasks, optional_tasks=video, betas=tasks):
        with problems.collect():
            files = _label_files(runs_of(unit), settings.regions, source.runs is None)
            for path in files:
                require_path(path)
            details = unit.details | {"labels": list(map(str, files))}
            units.append(replace(unit, files=(*unit.files, *files), details=details))
    problems.raise_any()
    return units


def _label_files(runs: list[Run], regions: RegionSettings, from_fmriprep: bool) -> list[Path]:
    run = runs[0]
    if len({(each.is_surface, each.bold_right is None) for each in runs}) > 1:
        raise InputError(f"Subject {run.subject}: the runs must all be volumes or all surfaces.")
    if run.is_surface:
        sides = [("lh", "L"), ("rh", "R")][: 2 if run.bold_right else 1]
        pattern = (regions.annotation or "").replace("{subject}", run.subject)
        files = [Path(pattern.replace("{hemi}", hemi).replace("{H}", h)) for hemi, h in sides]
        if not pattern or len(set(files)) < len(files):
            raise InputError(
                "Surface runs need `regions.annotation`, with {hemi} or {H} for the hemisphere, "
                "such as freesurfer/sub-{subject}/label/{hemi}.aparc.a2009s.annot."
            )
        return files
    if regions.segmentation is None:
        if own := next((each.segmentation for each in runs if each.segmentation), None):
            return [own]
        if from_fmriprep and (own := _anatomical_segmentation(run)):
            return [own]
        raise InputError(
            f"Subject {run.subject} has no segmentation. Name one in `regions.segmentation`, or "
            "in the run sheet's column `segmentation`."
        )
    in_template = (run.space or "").upper().startswith("MNI")
    if (
        in_template
        and regions.segmentation.endswith(".mgz")
        and "{subject}" in regions.segmentation
    ):
        raise InputError(
            f"`regions.segmentation` names FreeSurfer's files in each subject's own space, but the "
            f"runs are in {run.space}. Use the data set's space T1w, or warp the labels to NIfTI."
        )
    return [Path(regions.segmentation.replace("{subject}", run.subject))]


def _anatomical_segmentation(run: Run) -> Path | None:
    """fMRIPrep's `aparcaseg` in `anat/`, where it has lain alone since version 23.2."""
    folder = next((p for p in run.bold.parents if p.name == f"sub-{run.subject}"), run.bold.parent)
    name = "anat/sub-*_desc-aparcaseg_dseg.nii*"
    for pattern in (name, f"ses-{run.session}/{name}", f"ses-*/{name}"):
        files = [parse_name(path.parent, path.name) for path in sorted(folder.glob(pattern))]
        if not (found := [file for file in files if file]):
            continue
        space = "T1w" if run.space == "anat" else run.space
        fitting = [file.path for file in found if file.entities.get("space", "T1w") == space]
        if not fitting:
            raise InputError(
                f"{found[0].path}: is not in the space of the runs, which is {run.space}. Give the "
                "data set `space: T1w` (fMRIPrep's `--output-spaces T1w`), as subjects need not "
                "share a space. Or warp the labels, and name them in `regions.segmentation`."
            )
        if fitting[1:]:
            raise InputError(
                f"{folder}: {listing(path.name for path in fitting)} could each be the subject's "
                "segmentation. Name one in `regions.segmentation`."
            )
        return fitting[0]
    return None
