"""Read every run's header and tables before any long job, and describe what was found."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems, counted, listing
from mnemoflow.io.fmri.confounds import is_pattern, load_confounds, load_motion, named_columns
from mnemoflow.io.fmri.consistency import warn_of_odd_runs
from mnemoflow.io.fmri.events import Events, load_events
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.images import require_signal
from mnemoflow.io.fmri.runs import Run, runs_of
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.fmri.spaces import require_one_space
from mnemoflow.io.fmri.timing_files import ADVICE, TimingTable
from mnemoflow.io.tables import save_table
from mnemoflow.io.units import Unit

Tasks = str | Sequence[str] | None
"""One task, several, or None for all."""

# These columns differ in number with a run's length and motion.
_UNEQUAL_BY_DESIGN = re.compile("outlier|cosine|aroma|spike|scrub|censor")
_RUN_COLUMNS = {
    "subject": "Subject label",
    "session": "Session label",
    "task": "Task label",
    "run": "Run label",
    "bold": "The preprocessed time series, or the betas; on surfaces, the left hemisphere",
    "events": "The events table",
    "mask": "The run's brain mask",
    "confounds": "The confounds table or motion file",
    "tr": "Repetition time used, in seconds; n/a for betas",
    "start_time": "Time within each volume at which it counts as sampled, in seconds",
    "volumes": "Volumes in the file",
    "discarded": "Volumes dropped from the start",
    "discarded_at_end": "Blank or repeated volumes dropped from the end",
    "start_time_source": "What gave the start time",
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
    timed: Tasks = None,
) -> list[str]:
    """Raise one error with every problem in the units' runs, or return lines that describe them.

    `selectors` and `columns` map a setting's name to the tasks whose events it applies to and its
    value. `need_motion` reads the motion of each run that has a confounds file. `same_space`
    refuses several subjects in their own spaces, and `surfaces` admits GIFTI runs. `timed` are the
    tasks whose events' durations are used.
    """
    problems = Problems()
    headers: list[RunHeader] = []
    events: dict[Run, Events] = {}
    matched: dict[str, set[int]] = {name: set() for name in settings.confounds if is_pattern(name)}
    for unit in notes.progress(units, "Checking subjects"):
        own = []
        for run in runs_of(unit):
            with problems.collect():
                header = read_header(run, settings)
                own.append(replace(header, confounds=None))
                if table := header.confounds:
                    for name, counts in matched.items():
                        counts.add(len(named_columns(table, name)))
                with problems.collect():
                    if run.events:
                        events[run] = load_events(header, use_durations=_is_of(run, timed))
                _check_signals(header, settings, need_motion)
        with problems.collect():
            if own and not (surfaces and own[0].run.is_surface):
                require_signal(own, settings)
        headers += own

    # A value may be missing only because the run that holds it could not be read.
    all_read = not problems.messages
    if all_read:
        _check_patterns(matched, problems)
    for name, (tasks, column) in (columns or {}).items():
        for found in _of_tasks(events, tasks):
            _require_columns(found, [column], name, problems)
    for name, (tasks, selector) in (selectors or {}).items():
        _check_selector(name, selector, _of_tasks(events, tasks), all_read, problems)
    if same_space and len(units) > 1:
        with problems.collect():
            require_one_space(headers)
    problems.raise_any()
    warn_of_odd_runs(headers)
    return _describe(headers, events)


def _check_patterns(matched: Mapping[str, set[int]], problems: Problems) -> None:
    """`matched` holds, for each pattern, the numbers of columns that it matches in the runs."""
    if unmatched := sorted(name for name, counts in matched.items() if not any(counts)):
        problems.add(f"`confounds`: no run has a column that matches {listing(unmatched)}.")
    for name, counts in matched.items():
        if len(counts) > 1 and not _UNEQUAL_BY_DESIGN.search(name):
            notes.warn(
                f"`confounds`: {name!r} matches {min(counts)} columns in some runs and "
                f"{max(counts)} in others, so the runs are not cleaned alike."
            )


def _check_signals(header: RunHeader, settings: FmriSettings, need_motion: bool) -> None:
    if header.run.is_betas:
        if settings.confounds or settings.discard_volumes:
            notes.warn("`confounds` and `discard_volumes` do not apply to runs given as betas.")
        return
    label, (leading, trailing) = header.run.label, header.padding
    if header.n_discarded:
        padded = header.n_discarded == leading
        reason = "blank or repeated" if padded else "discarded"
        item = f"{label}: first {header.n_discarded}"
        notes.exclude("volumes", item, f"{reason} at the start of the run")
    if trailing:
        item = f"{label}: last {trailing}"
        notes.exclude("volumes", item, "blank or repeated at the end of the run")
    confounds = load_confounds(header, settings)
    if np.count_nonzero(confounds.any(axis=0)) >= header.n_kept - 1:
        raise InputError(
            f"{header.run.confounds}: gives {confounds.shape[1]} confounds for {header.n_kept} "
            "volumes, so cleaning would leave no signal. Use fewer, or name the run in "
            "`exclude_runs`."
        )
    if need_motion:
        load_motion(header, settings)


def _is_of(run: Run, tasks: Tasks) -> bool:
    return tasks is None or run.task in ([tasks] if isinstance(tasks, str) else tasks)


def _of_tasks(events: Mapping[Run, Events], tasks: Tasks) -> list[Events]:
    return [found for run, found in events.items() if _is_of(run, tasks)]


def _require_columns(events: Events, columns: Sequence[str], name: str, problems: Problems) -> bool:
    try:
        for column in columns:
            events.text(column)
    except InputError as error:
        advice = f" {ADVICE}" if isinstance(events.table, TimingTable) else ""
        problems.add(f"{error} The setting `{name}` needs it.{advice}")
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
    if isinstance(usable[0].table, TimingTable):
        present += f" {ADVICE}"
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
    for task, is_betas in dict.fromkeys((h.run.task, h.run.is_betas) for h in headers):
        own = [h for h in headers if (h.run.task, h.run.is_betas) == (task, is_betas)]
        runs = Counter(header.run.subject for header in own)
        n_events = sum(len(events.get(header.run, ())) for header in own)
        size = (
            f"task {task}: {counted(len(runs), 'subject')}, {_span(list(runs.values()))} "
            f"{'run' if max(runs.values()) == 1 else 'runs'} each, {_span([h.n_kept for h in own])}"
        )
        if is_betas:
            lines.append(f"{size} betas per run, whose quality and timing cannot be checked")
            continue
        lines.append(
            f"{size} volumes per run, "
            f"TR {_span([h.tr_s for h in own])} s, {counted(n_events, 'event')}"
        )
        for source, count in Counter(header.start_time_source for header in own).items():
            times_s = [round(h.start_time_s, 4) for h in own if h.start_time_source == source]
            lines.append(
                f"task {task}: start time {_span(times_s)} s, at which each volume counts as "
                f"sampled, in {counted(count, 'run')} ({source})"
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
        labels = (run.subject, run.session, run.task, run.run)
        rows.append((*labels, *files, *timing, header.padding[1], header.start_time_source))
    frame = pd.DataFrame(rows, columns=list(_RUN_COLUMNS))
    description = "The fMRI runs that were read. exclusions.tsv lists any that were then left out."
    save_table(frame, path, columns=_RUN_COLUMNS, description=description)
