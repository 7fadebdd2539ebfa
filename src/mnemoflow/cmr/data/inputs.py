"""Find and check what a `cmr` analysis reads."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from mnemoflow import notes
from mnemoflow.cmr.settings import (
    EARLIEST_RESPONSE_S,
    CmrSettings,
    has_runs,
    uses_bold,
    uses_column,
    uses_default_atlas,
)
from mnemoflow.errors import InputError, Problems, counted, listing
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.fmri.settings import FMRI_PLAN_KEYS
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit

if TYPE_CHECKING:
    from mnemoflow.cmr.recalls import Recalls

PLAN_SETTINGS = (*FMRI_PLAN_KEYS, "task", "study_task", "behavior_only", "regions")

_TABLE_SETTINGS = ("signal_column", "time_column", "lists")


def plan(source: Source, settings: CmrSettings) -> list[Unit]:
    """One unit for a table or for all events files; with fMRI runs, one for each subject."""
    if source.recall_table is not None:
        return [Unit("all", "all", (source.recall_table,))]
    if has_runs(source):
        images = [region.image for region in settings.regions.values()]
        units = plan_subjects(source, settings, _tasks(settings) or None, extra_files=images)
        return units if uses_bold(source, settings) else [_events_only(unit) for unit in units]
    if source.bids is None:
        raise InputError(
            "`cmr` needs a data set with `recall_table`, `bids`, `fmriprep` or `runs`."
        )
    tasks: Sequence[str | None] = _tasks(settings) or [None]
    found = [file for task in tasks for file in find_events(source.bids, task, source.entities)]
    subjects = settings.choose(file.subject for file in found)
    sessions = [label.removeprefix("ses-") for label in settings.sessions]
    files = []
    for file in (file for file in found if file.subject in subjects):
        if sessions and file.session not in sessions:
            notes.exclude("session", file.name, "not named in sessions")
        else:
            files.append(file)
    if not files:
        raise InputError(f"{source.bids}: no events file is left. Check `sessions`.")
    details = {"events": [[f.subject, f.name, f.session, f.task, f.run] for f in files]}
    return [Unit("all", "all", tuple(file.path for file in files), details)]


def _tasks(settings: CmrSettings) -> list[str]:
    return [task for task in (settings.study_task, settings.task) if task is not None]


def _events_only(unit: Unit) -> Unit:
    runs = [(run.events, run) for run in runs_of(unit) if run.events]
    details = {"events": [[unit.subject, r.label, r.session, r.task, r.run] for _, r in runs]}
    return Unit(unit.label, unit.subject, tuple(path for path, _ in runs), details)


def check(source: Source, settings: CmrSettings, units: Sequence[Unit]) -> list[str]:
    """Read every table and header; return what would be analysed."""
    from mnemoflow.cmr.data.reading import read_behavior, require_enough
    from mnemoflow.cmr.recalls import Recalls
    from mnemoflow.io.free_recall.lists import require_lists, require_recalls

    misplaced = [name for name in _TABLE_SETTINGS if getattr(settings, name)]
    if source.recall_table is None and misplaced:
        raise InputError(f"{listing(misplaced)} can be set only for a data set's `recall_table`.")
    lines = []
    if uses_bold(source, settings):
        lines = _check_bold(source, settings, units)
        units = [_events_only(unit) for unit in units]
    problems, parts = Problems(), []
    for unit in units:
        with problems.collect():
            parts.append(read_behavior(source, settings, unit)[0].to_arrays())
    problems.raise_any()
    recalls = Recalls.from_arrays(*parts)
    if source.recall_table is None:
        require_recalls([path for unit in units for path in unit.files], settings.events)
        require_lists(len(recalls.count), source.runs or source.bids)
    require_enough(recalls.count, source.recall_table or source.runs or source.bids)
    _check_models(source, settings, recalls)
    lengths = ", ".join(map(str, sorted(set(recalls.length.tolist()))))
    summary = (
        f"{counted(len(set(recalls.subject)), 'subject')}, "
        f"{len(recalls.count)} lists of {lengths} items, "
        f"{recalls.count.sum()} correct recalls ({recalls.count.sum() / recalls.length.sum():.0%})"
    )
    return [summary, *lines]


def _check_models(source: Source, settings: CmrSettings, recalls: "Recalls") -> None:
    from mnemoflow.cmr.data.similarity import read_similarities

    read_similarities(settings, recalls)
    linked = [name for name, model in settings.models.items() if model.link]
    if linked and not (uses_bold(source, settings) or uses_column(settings)):
        notes.warn(f"There is no signal to link, so `link` is ignored in {listing(linked)}.")
    held = len(set(recalls.subject)) if settings.hold_out == "subjects" else len(recalls.count)
    if settings.models and held < 2:
        advice = "Set `hold_out: lists`" if len(recalls.count) > 1 else "Remove `models`"
        raise InputError(f"Comparing models needs two {settings.hold_out} or more. {advice}.")


def _check_bold(source: Source, settings: CmrSettings, units: Sequence[Unit]) -> list[str]:
    from mnemoflow.cmr.data.regions import load_regions
    from mnemoflow.io.fmri.check import check_runs
    from mnemoflow.io.fmri.grid import sample
    from mnemoflow.io.fmri.header import read_header
    from mnemoflow.io.fmri.images import given_mask

    runs = [run for unit in units for run in runs_of(unit)]
    tasks = sorted({run.task for run in runs})
    if len(tasks) > 1 and settings.study_task is None:
        raise InputError(
            f"The data hold the tasks {listing(tasks)}. Choose one with `task`, and name any in "
            "which its lists were studied in `study_task`."
        )
    selectors = {"events.study": (settings.study_task, settings.events.study)}
    lines = check_runs(units, settings, selectors=selectors, same_space=True, timed=())
    _warn_of_lag(settings)
    grid = read_header(runs[0], settings).grid
    if uses_default_atlas(source, settings):
        if not grid.is_mni:
            raise InputError(
                f"{runs[0].bold}: is not known to be in MNI space, which the default regions "
                "need. Set the data set's `space`, or name your own `regions`."
            )
        return [*lines, "regions: the paper's, from the Harvard–Oxford and Jülich atlases"]
    regions = load_regions(settings.regions, grid)
    problems = Problems()
    for unit in units if settings.regions else ():
        with notes.recording(quiet=True):  # `check_runs` has left these notes.
            mask = given_mask([read_header(run, settings) for run in runs_of(unit)], settings)
        if mask and not sample(regions.labels, grid, mask.xyz_mm, order=0).any():
            problems.add(
                f"Subject {unit.subject}: the regions lie outside the masks. Check that all are in "
                "the space of the BOLD, or name the subject in `exclude_subjects`."
            )
    problems.raise_any()
    return [*lines, f"regions: {listing(regions.names)}"]


def _warn_of_lag(settings: CmrSettings) -> None:
    if settings.lag_s is None:
        return
    if settings.variant == "published" and settings.lag_s > 0:
        notes.warn(
            f"With `lag_s: {settings.lag_s:g}`, a recall's sample can hold activity from the next "
            "response. That alone predicts that recall goes on, and can pass for retrieval success."
        )
    elif settings.lag_s < EARLIEST_RESPONSE_S:
        notes.warn(
            f"With `lag_s: {settings.lag_s:g}`, BOLD is sampled before it responds to the recall. "
            "Effects can be missed, or come out with the wrong sign. Under `strict`, unset `lag_s`."
        )


class _Analysis(Protocol):
    """What the rules know of an analysis when they choose its stages."""

    source: Source
    settings: CmrSettings


def has_bold(analysis: _Analysis) -> bool:
    return uses_bold(analysis.source, analysis.settings)


def has_column(analysis: _Analysis) -> bool:
    return uses_column(analysis.settings)


def has_atlas(analysis: _Analysis) -> bool:
    return uses_default_atlas(analysis.source, analysis.settings)


def has_models(analysis: _Analysis) -> bool:
    return bool(analysis.settings.models)


def has_recoveries(analysis: _Analysis) -> bool:
    return analysis.settings.recoveries > 0


def has_links(analysis: _Analysis) -> bool:
    return has_column(analysis) and any(one.link for one in analysis.settings.models.values())


def has_link_maps(analysis: _Analysis) -> bool:
    return has_bold(analysis) and any(one.link for one in analysis.settings.models.values())


def similarity_files(analysis: _Analysis) -> list[Path]:
    return sorted({path for model in analysis.settings.models.values() for path in model.files})


def mirrored_atlas_files(analysis: _Analysis) -> list[Path]:
    """The files in the mirror from which the default regions would be made."""
    mirror = analysis.source.mirror
    return sorted(mirror.glob("fsl/*.*")) if mirror else []
