"""Find the searchlight's runs, and check them before any long job."""

from typing import TYPE_CHECKING, Any

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.fmri.settings import FMRI_PLAN_KEYS
from mnemoflow.io.fmri.transform_files import with_transforms
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.settings import Selector, Settings

if TYPE_CHECKING:
    from mnemoflow.io.fmri.header import RunHeader
    from mnemoflow.searchlight.data.design import SubjectDesign

PLAN_SETTINGS = (*FMRI_PLAN_KEYS, "train", "test", "regions", "warp")

_SAME_TR = 1.01
_UNEQUAL_CLASSES = 1.5


def plan(source: Source, settings: SearchlightSettings) -> list[Unit]:
    """One unit for each subject who has the training task."""
    train, test, warp = (
        [settings.train.task],
        [settings.test.task] if settings.test else [],
        settings.warp,
    )
    images = [region.image for region in settings.regions.values()]
    images += [warp.reference] if warp and warp.reference else []
    units = plan_subjects(
        source, settings, train, optional_tasks=test, extra_files=images, betas=train + test
    )
    return with_transforms(units, source, warp.space) if warp else units


def has_time_series(analysis: Any) -> bool:
    """Whether no run is given as betas."""
    units = (unit for unit in analysis.units if "runs" in unit.details)
    return not any(run.is_betas for unit in units for run in runs_of(unit))


def check(source: Source, settings: SearchlightSettings, units: list[Unit]) -> list[str]:
    """Read every header and table, and say what would be analysed."""
    from mnemoflow.io.fmri.check import check_runs
    from mnemoflow.searchlight.data.design import read_design
    from mnemoflow.searchlight.data.spaces import require_labels, template_mask
    from mnemoflow.searchlight.spheres import sphere_offsets, sphere_size

    selectors = _selectors("train", settings.train, settings.train.task)
    if settings.test is not None:
        if not any(runs_of(unit, settings.test.task) for unit in units):
            raise InputError(
                f"No subject has a run of `test.task` {settings.test.task!r}. Correct the name, "
                "or leave `test` out to stop at accuracy maps."
            )
        selectors |= _selectors("test", settings.test, settings.test.task)
    _require_one_kind(source, units)
    lines = check_runs(units, settings, selectors=selectors, same_space=settings.warp is None)
    require_labels(settings)
    template = template_mask(settings.warp) if settings.warp else None
    if template is None and any(run.transforms for unit in units for run in runs_of(unit)):
        notes.warn(
            f"{source.runs}: its `transform` is not used, because `warp` is not set. Maps stay in "
            "the subject's own space, and any `regions` or `atlas` must be in that space."
        )
    elif template is not None and settings.test is not None:
        sphere_offsets(*sphere_size(settings, template.grid))  # Clusters need spheres there too.

    problems, designs, filled = Problems(), [], set()
    for unit in units:
        with problems.collect():
            design = read_design(unit, settings)
            filled |= _check_spaces(unit, settings)
            if not design.trainable:
                continue
            grid = design.training[0].header.grid
            n_voxels = len(sphere_offsets(*sphere_size(settings, grid)))
            if n_voxels == 1:
                notes.warn(
                    f"A sphere holds one voxel of the grid ({grid}), so `mvpa` equals `avg`."
                )
            designs.append(design)
            _check_preparation(design, settings)
            train = settings.train
            *counts, last = (
                f"{(design.labels == code).sum()} {name}"
                for name, code in zip(train.states, train.codes, strict=True)
            )
            line = (
                f"{unit.subject}: {', '.join(counts)} and {last} scans in {len(design.training)} "
                f"runs, spheres of up to {n_voxels} voxels"
            )
            if settings.test is not None:
                lure = design.trials.lure
                line += f", {lure.sum()} related lures and {(~lure).sum()} studied items"
            lines.append(line)
    if not problems.messages:
        for name in (name for name in settings.regions if name not in filled):
            problems.add(
                f"{settings.regions[name].image}: the region {name!r} holds no voxel of any "
                "subject's mask. Give an image in the group's space."
            )
    if designs and settings.test is not None:
        with problems.collect():
            _check_repetition_times(designs, settings)
    if designs and settings.atlas is not None:
        from mnemoflow.io.fmri.images import load_label_names, load_labels

        with problems.collect():
            load_labels(settings.atlas, template.grid if template else grid)
        if settings.atlas_labels is not None:
            with problems.collect():
                load_label_names(settings.atlas_labels)
    problems.raise_any()
    if not designs:
        both = "both `train.positive` and `train.negative`"
        raise InputError(
            f"No subject has scans of {'all `train.classes`' if settings.train.classes else both} "
            "in two or more "
            f"runs of task {settings.train.task!r}, which leaving out one run needs. Check the "
            "selectors, `train.remove` and the run numbers."
        )
    if template is not None:
        lines.append(f"maps are warped to {template.grid}, space {template.grid.space}")
    return lines


def _require_one_kind(source: Source, units: list[Unit]) -> None:
    kinds = {(run.task, run.is_betas): run.label for unit in units for run in runs_of(unit)}
    for (task, is_betas), label in kinds.items():
        if is_betas and (task, False) in kinds:
            raise InputError(
                f"{source.runs}: gives `betas` for {label} but `bold` for {kinds[task, False]}. "
                "Give all the runs of a task in one way."
            )


def _check_spaces(unit: Unit, settings: SearchlightSettings) -> set[str]:
    """Try the subject's warp, and return the regions in which they have voxels."""
    from mnemoflow.io.fmri.header import read_header
    from mnemoflow.io.fmri.images import brain_mask, given_mask
    from mnemoflow.searchlight.data.spaces import load_regions, load_warp

    if not (settings.warp or settings.regions):
        return set()
    headers = [read_header(run, settings) for run in runs_of(unit)]
    mask = given_mask(headers, settings) or brain_mask(headers, settings)
    if settings.warp:
        _require_unwarped(headers)
        load_warp(unit, mask, settings.warp)
    return {name for name, voxels in load_regions(unit, mask, settings).items() if voxels.any()}


def _require_unwarped(headers: "list[RunHeader]") -> None:
    for header in headers:
        if header.grid.is_mni:
            raise InputError(
                f"{header.run.bold}: is already in {header.grid.space}, by its name, its header or "
                "the data set's `space`, so `warp` would move it twice. Leave `warp` out. If the "
                "image is in the subject's own space, give the data set `space: T1w`."
            )


def _check_preparation(design: "SubjectDesign", settings: SearchlightSettings) -> None:
    from mnemoflow.searchlight.spikes import FEWEST_SCANS

    counts = [(design.labels == code).sum() for code in settings.train.codes]
    unequal = len(counts) > 2 or max(counts) > _UNEQUAL_CLASSES * min(counts)
    if unequal and not settings.is_balanced:
        notes.warn(
            "The classifiers tell classes of unequal size apart without weights, which pulls "
            "accuracy towards chance. Set `balance_classes: true`."
        )
    for header in (run.header for run in design.training + design.test if settings.despike):
        if header.run.is_betas:
            notes.warn("`despike` does not apply to runs given as betas.")
        elif header.n_kept < FEWEST_SCANS:
            raise InputError(
                f"{header.run.bold}: has {header.n_kept} volumes, and `despike` needs "
                f"{FEWEST_SCANS}. Name the run in `exclude_runs`, or do not despike."
            )


def _check_repetition_times(designs: "list[SubjectDesign]", settings: SearchlightSettings) -> None:
    """Windows must cover the same times in all test runs."""
    task = settings.test
    by_subject = [[r.header for r in own.test if not r.header.run.is_betas] for own in designs]
    headers = sorted((header for own in by_subject for header in own), key=lambda h: h.tr_s)
    if task is None or not headers:
        return
    if headers[-1].tr_s > _SAME_TR * headers[0].tr_s:
        differ = (
            f"{headers[0].run.bold}: has a TR of {headers[0].tr_s:g} s, but "
            f"{headers[-1].run.bold} has {headers[-1].tr_s:g} s"
        )
        if task.windows_s is None:
            raise InputError(
                f"{differ}, so `test.windows_scans` would average different times in them. Give "
                "the windows in seconds, as in `test.windows_s: [[-4, 0], [0, 4]]`."
            )
        notes.warn(f"{differ}. Windows hold whole scans, so they match only to within half a TR.")
    for own in by_subject:
        if odd := [h for h in own if task.scans_at(h.tr_s) != task.scans_at(own[0].tr_s)]:
            raise InputError(
                f"{odd[0].run.bold}: has a TR of {odd[0].tr_s:g} s, but {own[0].run.bold} has "
                f"{own[0].tr_s:g} s. A subject's test runs need one TR. Name the others in "
                "`exclude_runs`."
            )


def _selectors(key: str, settings: Settings, task: str) -> dict[str, tuple[str | None, Selector]]:
    """Every selector in a task's settings, by its dotted key."""
    found: dict[str, tuple[str | None, Selector]] = {}
    for name, value in dict(settings).items():
        if isinstance(value, Settings):
            found |= _selectors(f"{key}.{name}", value, task)
        elif name == "classes":
            found |= {f"{key}.classes.{label}": (task, own) for label, own in (value or {}).items()}
        elif isinstance(value, dict):
            found[f"{key}.{name}"] = (task, value)
    return found
