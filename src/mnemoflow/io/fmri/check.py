"""Read every run's header and tables before any long job, and describe what was found."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems, listing
from mnemoflow.io.fmri.confounds import is_pattern, load_confounds, load_motion, named_columns
from mnemoflow.io.fmri.events import Events, load_events
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.images import given_mask
from mnemoflow.io.fmri.runs import Run, runs_of
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.tables import save_table
from mnemoflow.io.units import Unit

Tasks = str | Sequence[str] | None
"""One task, several, or None for all."""

_INDIVIDUAL_SPACES = {"func", "boldref", "T1w", "T2w", "anat", "fsnative", "individual", "native"}
_RUN_COLUMNS = {
    "subject": "Subject label",
    "session": "Session label",
    "task": "Task label",
    "run": "Run label",
    "bold": "The preprocessed time series; on surfaces, the left hemisphere",
    "events": "The events table",
    "mask": "The run's brain mask",
    "confounds": "The confounds table or motion file",
    "tr": "Repetition time used, in seconds",
    "start_time": "Time within each volume at which it counts as sampled, in seconds",
    "volumes": "Volumes in the file",
    "discarded": "Volumes dropped from the start",
}


def check_runs(
    units: Sequence[Unit],
    settings: FmriSettings,
    *,
    selectors: Mapping[str, tuple[Tasks, Mapping[str, Sequence[str]]]] | None = None,
    columns: Mapping[str, tuple[Tasks, str]] | None = None,
    need_motion: bool = False,
    same_space: bool = False,
    surfaces: bool = False,
) -> list[str]:
    """Raise one error with every problem in the units' runs, or return lines that describe them.

    `selectors` and `columns` map a setting's name to the tasks whose events it applies to and its
    value. `need_motion` reads the motion of each run that has a confounds file. `same_space`
    refuses several subjects in their own spaces, and `surfaces` admits GIFTI runs.
    """
    problems = Problems()
    headers: list[RunHeader] = []
    events: dict[Run, Events] = {}
    unmatched = {name for name in settings.confounds if is_pattern(name)}
    for unit in notes.progress(units, "Checking subjects"):
        own = []
        for run in runs_of(unit):
            with problems.collect():
                header = read_header(run, settings)
                own.append(replace(header, confounds=None))
                if table := header.confounds:
                    unmatched = {name for name in unmatched if not named_columns(table, name)}
                with problems.collect():
                    if run.events:
                        events[run] = load_events(header)
                _check_signals(header, settings, need_motion)
        with problems.collect():
            if own and not (surfaces and own[0].run.is_surface):
                given_mask(own, settings)
        headers += own

    # A value may be missing only because the run that holds it could not be read.
    all_read = not problems.messages
    if unmatched and all_read:
        problems.add(f"`confounds`: no run has a column that matches {listing(sorted(unmatched))}.")
    for name, (tasks, column) in (columns or {}).items():
        for found in _of_tasks(events, tasks):
            _require_columns(found, [column], name, problems)
    for name, (tasks, selector) in (selectors or {}).items():
        _check_selector(name, selector, _of_tasks(events, tasks), all_read, problems)
    spaces = {header.run.space for header in headers}
    if same_space and len(units) > 1 and (individual := spaces & _INDIVIDUAL_SPACES):
        problems.add(
            f"The runs are in each subject's own space ({listing(individual)}), but this analysis "
            "compares subjects voxel by voxel. Give the data set a template as its `space`."
        )
    problems.raise_any()
    return _describe(headers, events)


def _check_signals(header: RunHeader, settings: FmriSettings, need_motion: bool) -> None:
    if header.n_discarded:
        reason = "discarded at the start of the run"
        notes.exclude("volumes", f"{header.run.label}: first {header.n_discarded}", reason)
    load_confounds(header, settings)
    if need_motion:
        load_motion(header, settings)


def _of_tasks(events: Mapping[Run, Events], tasks: Tasks) -> list[Events]:
    wanted = [tasks] if isinstance(tasks, str) else tasks
    return [found for run, found in events.items() if wanted is None or run.task in wanted]


def _require_columns(events: Events, columns: Sequence[str], name: str, problems: Problems) -> bool:
    try:
        for column in columns:
            events.text(column)
    except InputError as error:
        problems.add(f"{error} The setting `{name}` needs it.")
        return False
    return True


def _check_selector(
    name: str,
    selector: Mapping[str, Sequence[str]],
    events: list[Events],
    all_read: bool,
    problems: Problems,
) -> None:
    """A selector must pick some event of some run. A value of it that picks none is reported."""
    usable = [found for found in events if _require_columns(found, list(selector), name, problems)]
    if not usable or len(usable) < len(events):
        return
    present = " ".join(
        f"Column {column!r} holds {listing(sorted({v for e in usable for v in e.text(column)}))}."
        for column in selector
    )
    place = f"{usable[0].table.path}" + (f" and {len(usable) - 1} more" if usable[1:] else "")
    if not any(found.select(selector).any() for found in usable):
        asked = " and ".join(f"{key} = {listing(values)}" for key, values in selector.items())
        unread = "" if all_read else " (in the runs that could be read)"
        problems.add(f"{place}: `{name}` matches no event{unread}: none has {asked}. {present}")
        return
    for column, values in selector.items():
        for value in values:
            if not any(found.select({column: [value]}).any() for found in usable):
                notes.warn(f"{place}: `{name}` lists {value!r}, which no event has. {present}")
        for found in usable:
            _warn_of_near_misses(name, column, values, found)


def _warn_of_near_misses(name: str, column: str, values: Sequence[str], events: Events) -> None:
    """Point out cells that a selector passes over although they look like slips for its values."""

    def loosely(text: str) -> str:
        return re.sub(r"[\s_]+|[.,;]+$", "", unicodedata.normalize("NFKC", text).casefold())

    wanted = set(map(loosely, values))
    passed_over = set(events.text(column)[~events.select({column: values})])
    if alike := sorted(cell for cell in passed_over if loosely(cell) in wanted):
        notes.warn(
            f"{events.table.path}: `{name}` does not pick {listing(alike)} in column {column!r}, "
            f"only {listing(values)}. If they mean the same, correct the file or list both."
        )


def _span(values: Sequence[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _describe(headers: list[RunHeader], events: Mapping[Run, Events]) -> list[str]:
    lines = []
    for task in dict.fromkeys(header.run.task for header in headers):
        own = [header for header in headers if header.run.task == task]
        runs = Counter(header.run.subject for header in own)
        n_events = sum(len(found) for found in _of_tasks(events, task))
        lines.append(
            f"task {task}: {len(runs)} subject(s), {_span(list(runs.values()))} run(s) each, "
            f"{_span([h.n_kept for h in own])} volumes per run, "
            f"TR {_span([h.tr_s for h in own])} s, {n_events} events"
        )
    grids = dict.fromkeys(
        f"{header.volume_grid or 'surface'}, space {header.run.space or 'not named'}"
        for header in headers
    )
    return [*lines, *(f"images: {grid}" for grid in grids)]


def save_run_table(units: Sequence[Unit], settings: FmriSettings, path: Path) -> None:
    """Write the runs that were read, with their files and the timing used."""
    rows = []
    for run in (run for unit in units for run in runs_of(unit)):
        header = read_header(run, settings)
        files = [file and str(file) for file in (run.bold, run.events, run.mask, run.confounds)]
        timing = (header.tr_s, header.start_time_s, header.n_volumes, header.n_discarded)
        rows.append((run.subject, run.session, run.task, run.run, *files, *timing))
    frame = pd.DataFrame(rows, columns=list(_RUN_COLUMNS))
    description = "The fMRI runs that were read. exclusions.tsv lists any that were then left out."
    save_table(frame, path, columns=_RUN_COLUMNS, description=description)
