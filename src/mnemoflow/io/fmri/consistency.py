"""Point out runs that disagree with the other runs of their task, as slips in a sheet make them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import counted, listing
from mnemoflow.io.fmri.header import RunHeader
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.timing import ASSUMED

_SAME_TIME_S = 0.1
_CLOCK = {"tr_s", "start_time_s"}
_GIVEN = {"tr_s": "`tr`", "start_time_s": "`start_time`", "confounds": "a confounds file"}


def warn_of_odd_runs(headers: Sequence[RunHeader]) -> None:
    """Warn of what is given for some runs only, or for several where each has its own."""
    by_task = defaultdict(list)
    for header in headers:
        if not header.run.is_betas:
            by_task[header.run.task].append(header)
    for task, own in by_task.items():
        if not _warn_if_partly_given(task, [header.run for header in own]) & _CLOCK:
            _warn_if_clocks_differ(task, own)
    runs = [header.run for header in headers]
    masked = {run.subject for run in runs if run.mask}
    if masked and (bare := [run.subject for run in runs if run.subject not in masked]):
        notes.warn(f"Other subjects have a brain mask, but not {listing(dict.fromkeys(bare), 5)}.")
    _warn_if_shared(runs)


def _warn_if_partly_given(task: str, runs: list[Run]) -> set[str]:
    """Returns the fields of which it warned."""
    partial = set()
    for field, name in _GIVEN.items():
        lacking = [run.label for run in runs if getattr(run, field) is None]
        if 0 < len(lacking) < len(runs):
            partial.add(field)
            notes.warn(
                f"The runs of task {task!r} differ: {name} is given for "
                f"{counted(len(runs) - len(lacking), 'run')}, but not for {listing(lacking, 3)}. "
                "A cell of a sheet holds for its own row alone, even if it was merged, so fill in "
                "every row."
            )
    return partial


def _warn_if_clocks_differ(task: str, headers: list[RunHeader]) -> None:
    first = headers[0]
    for header in headers:
        both = (first, header)
        if abs(header.tr_s - first.tr_s) > 0.01 * first.tr_s:
            what, values = "repetition time", [f"{each.tr_s:g} s" for each in both]
        elif abs(header.start_time_s - first.start_time_s) > _SAME_TIME_S or (
            header.start_time_source == ASSUMED
        ) != (first.start_time_source == ASSUMED):
            what = "start time"
            values = [f"{each.start_time_s:g} s ({each.start_time_source})" for each in both]
        else:
            continue
        notes.warn(
            f"The runs of task {task!r} differ in their {what}: {first.run.label} has "
            f"{values[0]}, and {header.run.label} has {values[1]}. Check that both are right."
        )
        return


def _warn_if_shared(runs: list[Run]) -> None:
    """No two runs have the same motion, and a file that is named for one run serves no other."""
    users: dict[Path, list[str]] = defaultdict(list)
    for run in runs:
        if run.confounds:
            users[run.confounds].append(run.label)
        for file in filter(None, (run.events, run.confounds)):
            for key in ("sub", "run"):
                own, images = _entity(file, key), _entity(run.bold, key)
                if own and images and own != images:
                    notes.warn(
                        f"{file}: is named for {key}-{own}, but is given for {run.bold.name}. "
                        "Give each run its own file."
                    )
    for path, labels in users.items():
        if len(labels) > 1:
            notes.warn(
                f"{path}: is given as the confounds of {counted(len(labels), 'run')} "
                f"({listing(labels, 3)}), but can belong to only one. Give each run its own file."
            )


def _entity(path: Path, key: str) -> str | None:
    pattern = r"run[-_]?([0-9]+)" if key == "run" else r"(?:^|_)sub-([A-Za-z0-9]+)"
    found = re.search(pattern, path.name)
    return (found[1].lstrip("0") or "0") if found else None
