"""From a data set to one unit of work for each subject. No image is opened here."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems, counted, listing, suggestion
from mnemoflow.io.files import require_path
from mnemoflow.io.fmri.fmriprep import find_fmriprep_runs, require_tasks
from mnemoflow.io.fmri.runs import Found, Run, natural_order, twin_files
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit, slug


def find_runs(source: Source, tasks: Collection[str] | None = None) -> list[Run]:
    """The runs of the given tasks, or of all, from a run sheet or from fMRIPrep's output."""
    return sorted(_find(source, tasks).runs, key=lambda run: run.order)


def _find(
    source: Source, tasks: Collection[str] | None, settings: FmriSettings | None = None
) -> Found:
    """A fault in the files of a subject or run that `settings` leave out is not reported."""

    def chosen(subject: str) -> bool:
        return settings is None or _is_chosen(subject, settings)

    if source.runs is None:
        return find_fmriprep_runs(source, tasks, chosen)

    from mnemoflow.io.fmri.sheet import read_run_sheet

    def needed(run: Run) -> bool:
        of_task = tasks is None or not run.task or run.task in tasks
        left_out = settings is not None and _reason_to_skip(run, settings)
        return chosen(run.subject) and of_task and not left_out

    listed = read_run_sheet(source.runs, source.space, needed)
    require_tasks(tasks, {run.task for run in listed} - {""}, source.runs)
    runs = [run for run in listed if tasks is None or run.task in tasks]
    # Tasks are typed by hand in a sheet, where a slip would otherwise lose a run unseen.
    for task, count in (Counter(r.task for r in listed) - Counter(r.task for r in runs)).items():
        if task:
            verb = "is" if count == 1 else "are"
            reason = f"its {counted(count, 'run')} {verb} not part of this analysis"
            notes.exclude("task", task, reason)
    return Found(runs, {run.subject for run in listed})


def _is_chosen(subject: str, settings: FmriSettings) -> bool:
    def among(labels: Iterable[str]) -> bool:
        return subject in (label.removeprefix("sub-") for label in labels)

    wanted = settings.subjects is None or among(settings.subjects)
    return wanted and not among(settings.exclude_subjects)


def _reason_to_skip(run: Run, settings: FmriSettings) -> str | None:
    sessions = [label.removeprefix("ses-") for label in settings.sessions]
    if run.label in settings.exclude_runs:
        return "named in exclude_runs"
    if sessions and run.session not in sessions:
        return "its session is not named in sessions"
    return None


def plan_subjects(
    source: Source,
    settings: FmriSettings,
    tasks: str | Sequence[str] | None = None,
    *,
    optional_tasks: Sequence[str] = (),
    events_optional: Collection[str] = (),
    extra_files: Iterable[Path] = (),
    betas: Collection[str] = (),
) -> list[Unit]:
    """One unit for each subject who has a run of every one of `tasks`; None takes any task.

    Runs of `optional_tasks` join where a subject has them. A run without events is left out,
    unless `events_optional` holds its task or "*". The tasks in `betas` may be given as betas.
    Read the units with `runs_of`.
    """
    required = [tasks] if isinstance(tasks, str) else tasks
    wanted = None if required is None else [*required, *optional_tasks]
    found = _find(source, wanted, settings)
    subjects = settings.choose(sorted(found.subjects, key=natural_order))
    runs = sorted(found.runs, key=lambda run: run.order)
    others = tuple(f"sub-{subject}_" for subject in found.subjects.difference(subjects))
    runs = _apply_settings(runs, settings, wanted, others)
    runs = [run for run in runs if run.subject in subjects]

    if refused := [run for run in runs if run.is_betas and run.task not in betas]:
        raise InputError(
            f"{source.runs}: gives `betas` for {listing((run.label for run in refused), 3)}, but "
            "this analysis needs their time series. List them under `bold`."
        )

    by_subject = defaultdict(list)
    for run in _with_events(runs, events_optional, source, tasks_named=wanted is not None):
        by_subject[run.subject].append(run)
    shared = [path for path in (settings.mask, *extra_files) if path is not None]
    shared += [twin for path in shared for twin in twin_files(path)]
    units = []
    for subject in subjects:
        own = by_subject[subject]
        lacking = [task for task in required or () if all(run.task != task for run in own)]
        if lacking or not own:
            of_task = f" of the task {listing(lacking)}" if lacking else ""
            notes.exclude("subject", subject, f"no usable run{of_task}")
            continue
        files = dict.fromkeys([*(path for run in own for path in run.files()), *shared])
        details = {"runs": [run.to_json() for run in own]}
        units.append(Unit(slug(subject), subject, tuple(files), details))
    if not units:
        of_tasks = f" of each of the tasks {listing(required)}" if required else ""
        raise InputError(
            f"{source.runs or source.fmriprep or source.bids}: no subject is left with a run"
            f"{of_tasks}. Check `subjects`, `sessions` and `exclude_runs`."
        )
    _require_files(units)
    return units


def _apply_settings(
    runs: list[Run], settings: FmriSettings, tasks: list[str] | None, others: tuple[str, ...]
) -> list[Run]:
    """`others` are the starts of the labels of runs whose subjects are left out."""
    present = sorted({run.session for run in runs if run.session is not None})
    sessions = [label.removeprefix("ses-") for label in settings.sessions]
    if absent := [label for label in sessions if label not in present]:
        raise InputError(
            f"`sessions` names {listing(absent)}, but the data have {listing(present)}. "
            "Labels are matched as typed, leading zeros included."
        )
    labels = [run.label for run in runs]
    for label in settings.exclude_runs:
        if label not in labels and not label.startswith(others):
            of_tasks = f" of {listing(tasks)}" if tasks else ""
            raise InputError(
                f"`exclude_runs` names {label!r}, which is not among the runs{of_tasks}."
                f"{suggestion(label, labels)} They are {listing(labels, 6)}."
            )
    kept = []
    for run in runs:
        if reason := _reason_to_skip(run, settings):
            notes.exclude("run", run.label, reason)
        else:
            kept.append(run)
    return kept


def _with_events(
    runs: list[Run], optional: Collection[str], source: Source, tasks_named: bool
) -> list[Run]:
    if "*" in optional:
        return runs
    usable = [run for run in runs if run.events or run.task in optional]
    with_events = {run.task for run in usable}
    bare = sorted({run.task for run in runs} - with_events)
    # Where no task is named, one without events, such as rest, is merely left out.
    if bare and (tasks_named or not usable):
        remedy = (
            "Fill in the sheet's `events` column."
            if source.runs
            else "Point the data set's `bids` at the raw data, which hold the *_events.tsv."
        )
        place = source.runs or source.bids or source.fmriprep
        raise InputError(f"{place}: no run of {listing(bare)} has an events file. {remedy}")
    for run in runs:
        if not (run.events or run.task in optional):
            notes.exclude("run", run.label, "it has no events file")
    return usable


def _require_files(units: list[Unit]) -> None:
    problems = Problems()
    for path in dict.fromkeys(path for unit in units for path in unit.files):
        with problems.collect():
            require_path(path)
    problems.raise_any()
