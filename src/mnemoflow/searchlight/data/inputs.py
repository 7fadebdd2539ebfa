"""Find the searchlight's runs, and check them before any long job."""

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.settings import FMRI_PLAN_KEYS
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.settings import Selector, Settings

PLAN_SETTINGS = (*FMRI_PLAN_KEYS, "train", "test")


def plan(source: Source, settings: SearchlightSettings) -> list[Unit]:
    """One unit for each subject who has the training task."""
    test = [settings.test.task] if settings.test else []
    return plan_subjects(source, settings, [settings.train.task], optional_tasks=test)


def check(source: Source, settings: SearchlightSettings, units: list[Unit]) -> list[str]:
    """Read every header and table, and say what would be analysed."""
    from mnemoflow.io.fmri.check import check_runs
    from mnemoflow.io.fmri.runs import runs_of
    from mnemoflow.searchlight.data.design import read_design
    from mnemoflow.searchlight.scans import NEGATIVE, POSITIVE
    from mnemoflow.searchlight.spheres import sphere_offsets, sphere_size

    selectors = _selectors("train", settings.train, settings.train.task)
    if settings.test is not None:
        if not any(runs_of(unit, settings.test.task) for unit in units):
            raise InputError(
                f"No subject has a run of `test.task` {settings.test.task!r}. Correct the name, "
                "or leave `test` out to stop at accuracy maps."
            )
        selectors |= _selectors("test", settings.test, settings.test.task)
    lines = check_runs(units, settings, selectors=selectors, same_space=True)

    problems, designs = Problems(), []
    for unit in units:
        with problems.collect():
            design = read_design(unit, settings)
            if not design.trainable:
                continue
            grid = design.training[0].header.grid
            n_voxels = len(sphere_offsets(*sphere_size(settings, grid)))
            if n_voxels == 1:
                notes.warn(
                    f"A sphere holds one voxel of the grid ({grid}), so `mvpa` equals `avg`."
                )
            designs.append(design)
            line = (
                f"{unit.subject}: {(design.labels == POSITIVE).sum()} positive and "
                f"{(design.labels == NEGATIVE).sum()} negative scans in {len(design.training)} "
                f"runs, spheres of up to {n_voxels} voxels"
            )
            if settings.test is not None:
                lure = design.trials.lure
                line += f", {lure.sum()} related lures and {(~lure).sum()} studied items"
            lines.append(line)
    if designs and settings.atlas is not None:
        from mnemoflow.io.fmri.images import load_label_names, load_labels

        with problems.collect():
            load_labels(settings.atlas, grid)
        if settings.atlas_labels is not None:
            with problems.collect():
                load_label_names(settings.atlas_labels)
    problems.raise_any()
    if not designs:
        raise InputError(
            f"No subject has scans of both `train.positive` and `train.negative` in two or more "
            f"runs of task {settings.train.task!r}, which leaving out one run needs. Check the "
            "selectors, `train.remove` and the run numbers."
        )
    return lines


def _selectors(key: str, settings: Settings, task: str) -> dict[str, tuple[str | None, Selector]]:
    """Every selector in a task's settings, by its dotted key."""
    found: dict[str, tuple[str | None, Selector]] = {}
    for name, value in dict(settings).items():
        if isinstance(value, Settings):
            found |= _selectors(f"{key}.{name}", value, task)
        elif isinstance(value, dict):
            found[f"{key}.{name}"] = (task, value)
    return found
