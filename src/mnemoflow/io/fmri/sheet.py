"""Read a run sheet: a table with one row for each run and the paths of its files."""

import glob
import json
import math
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems, listing, suggestion
from mnemoflow.io.fmri.runs import Run, TimingFile
from mnemoflow.io.fmri.sidecars import sidecars_of
from mnemoflow.io.tables import Table, read_table

MOVED_FOLDERS = "MNEMOFLOW_MOVED_FOLDERS"
"""The variable in which `mnemoflow reproduce` says where folders are now, as a JSON object."""

_REQUIRED = ("subject", "task", "run", "events")
_IMAGES = ("bold", "betas")
_SECONDS = ("tr", "start_time", "duration")
_OTHER_FILES = ("mask", "confounds", "segmentation", "bold_right", "transform")
_OPTIONAL = (*_IMAGES, "session", *_SECONDS, *_OTHER_FILES)
_BLANK = ("", "n/a")


def read_run_sheet(
    path: Path, space: str | None = None, needed: Callable[[Run], bool] = lambda run: True
) -> list[Run]:
    """The runs that a sheet lists. Its paths are relative to its own folder.

    A run that is not `needed` comes with its labels alone, so that no fault in its row counts.
    """
    table = read_table(path, required=_REQUIRED)
    if not any(map(table.has, _IMAGES)):
        raise InputError(
            f"{path}: has no column 'bold', nor 'betas' in its place."
            f"{suggestion('bold', table.columns)} Its header has {listing(table.columns)}."
        )
    if not len(table):
        raise InputError(f"{path}: lists no run. Add one row for each run below the header.")
    unused = [name for name in _OPTIONAL if not table.has(name)]
    for column in table.columns:
        if column not in _REQUIRED + _OPTIONAL:
            notes.warn(f"{path}: the column {column!r} is not used.{suggestion(column, unused)}")

    used = [name for name in _REQUIRED + _OPTIONAL if table.has(name)]
    rows = zip(*map(table.text, used), strict=True)
    times = {name: _times(table, name) for name in _SECONDS if table.has(name)}
    problems = Problems()
    runs = []
    first_lines: dict[object, int] = {}
    for row, (line, values) in enumerate(zip(table.lines, rows, strict=True)):
        cells = {k: v for k, v in zip(used, values, strict=True) if v.lower() not in _BLANK}
        with problems.collect():
            _require(table, row, cells, "subject")
            run = _labelled(cells, path.parent)
            if not needed(run):
                runs.append(run)
                continue
            _require(table, row, cells, "task", "run", _image_column(table, row, cells))
            seconds = {name: at(row) for name, at in times.items()}
            run = _with_files(run, path.parent, cells, seconds, space)
            for key in (run.label, run.bold.resolve()):
                if first_lines.setdefault(key, line) != line:
                    raise InputError(
                        f"{table.where(row)}: {key} is already listed on line {first_lines[key]}. "
                        "Give each run its own number and its own image."
                    )
            runs.append(run)
    analysed = {run.subject for run in runs if needed(run)}
    with problems.collect():
        _require_one_spelling(path, "subject", {run.subject for run in runs})
    with problems.collect():
        _require_one_spelling(path, "task", {run.task for run in runs if run.subject in analysed})
    problems.raise_any()
    return _with_timing_rows(runs)


def _require_one_spelling(path: Path, column: str, labels: set[str]) -> None:
    """Spreadsheets turn 01 into 1 in the cells that are edited, which would split a subject."""
    spellings: dict[str, str] = {}
    for label in sorted(labels - {""}):
        first = spellings.setdefault(label.casefold().lstrip("0"), label)
        if first != label:
            raise InputError(
                f"{path}: in the column {column!r}, {first!r}, {label!r} differ only in case or "
                "leading zeros. Spell them alike, or rename one."
            )


def _require(table: Table, row: int, cells: dict[str, str], *columns: str) -> None:
    for column in columns:
        if column not in cells:
            raise InputError(f"{table.where(row)}: {column!r} is empty. Fill it in on every row.")


def _image_column(table: Table, row: int, cells: dict[str, str]) -> str:
    given = [name for name in _IMAGES if name in cells]
    if given[1:]:
        raise InputError(f"{table.where(row)}: has both 'bold' and 'betas'. Keep one in each row.")
    return next(filter(table.has, [*given, *_IMAGES]))


def _labelled(cells: dict[str, str], folder: Path) -> Run:
    """A run's labels, and its timing files, whose rows are counted over all of a subject's runs."""
    return Run(
        subject=cells["subject"].removeprefix("sub-"),
        session=cells["session"].removeprefix("ses-") if "session" in cells else None,
        task=cells.get("task", ""),
        run=cells.get("run", "").removeprefix("run-"),
        bold=folder / cells.get("bold", cells.get("betas", "")),
        is_betas="betas" in cells,
        timing_files=_events_files(folder, cells["events"]) if "events" in cells else (),
    )


def _times(table: Table, column: str) -> Callable[[int], float | None]:
    """A reader of a row's number, which the faults of other rows do not stop."""
    try:
        values = table.numbers(column)
    except InputError:
        values = None

    def at(row: int) -> float | None:
        value = float(table.take([row]).numbers(column)[0] if values is None else values[row])
        return None if math.isnan(value) else value

    return at


def _with_files(
    run: Run,
    folder: Path,
    cells: dict[str, str],
    seconds: dict[str, float | None],
    space: str | None,
) -> Run:
    def file(column: str) -> Path | None:
        return _locate(folder, cells[column]) if column in cells else None

    bold = _locate(folder, cells["betas" if run.is_betas else "bold"])
    return replace(
        run,
        bold=bold,
        bold_right=file("bold_right"),
        events=run.timing_files[0].path if run.timing_files else None,
        mask=file("mask"),
        confounds=file("confounds"),
        segmentation=file("segmentation"),
        tr_s=seconds.get("tr"),
        start_time_s=seconds.get("start_time"),
        duration_s=seconds.get("duration"),
        sidecars=tuple(sidecars_of(bold)),
        space=space,
        transforms=_several_files(folder, cells["transform"]) if "transform" in cells else (),
    )


def _several_files(folder: Path, text: str) -> tuple[Path, ...]:
    names = [text] if os.path.lexists(_locate(folder, text)) else re.split("[|;]", text)
    return tuple(_locate(folder, name) for name in filter(None, map(str.strip, names)))


def _events_files(folder: Path, text: str) -> tuple[TimingFile, ...]:
    """One path; or several, each of which may follow `condition=` or hold a * for the condition."""
    if os.path.lexists(whole := _locate(folder, text)):
        return (TimingFile(whole.stem, whole),)
    files = []
    for entry in filter(None, map(str.strip, re.split("[|;]", text))):
        condition, _, name = map(str.strip, entry.rpartition("="))
        path = _locate(folder, name)
        matches = []
        if name.count("*") == 1:
            before, after = str(_locate(folder, name.replace("\\", "/"))).rsplit("*", 1)
            matches = sorted(glob.glob(f"{glob.escape(before)}*{glob.escape(after)}"))  # noqa: PTH207
        files += [
            TimingFile(condition or match.removeprefix(before).removesuffix(after), Path(match))
            for match in matches
        ] or [TimingFile(condition or path.stem, path)]
    return tuple(files)


def _with_timing_rows(runs: list[Run]) -> list[Run]:
    """Give each run its row in the files that it shares with the subject's other runs."""
    users: dict[tuple[str, Path], list[Run]] = defaultdict(list)
    for run in runs:
        for file in run.timing_files:
            users[run.subject, file.path].append(run)
    sharing = {key: [run.label for run in _as_scanned(own)] for key, own in users.items()}

    def placed(run: Run) -> Run:
        files = tuple(
            replace(file, row=labels.index(run.label), n_rows=len(labels))
            for file in run.timing_files
            for labels in [sharing[run.subject, file.path]]
        )
        plain = run.events and files == (TimingFile(run.events.stem, run.events),)
        return replace(run, timing_files=() if plain else files)

    return list(map(placed, runs))


def _as_scanned(runs: list[Run]) -> list[Run]:
    """By their numbers, if those alone tell the runs apart; else as the sheet lists them."""
    sessions = [run.session or "0" for run in runs]
    numbered = all(map(str.isdecimal, [*sessions, *(run.run for run in runs)]))
    if numbered and len({run.task for run in runs}) == 1:
        return sorted(runs, key=lambda run: (int(run.session or 0), int(run.run)))
    return runs


def _locate(folder: Path, text: str) -> Path:
    """The path as typed, or as Windows, macOS and AFNI spell the same one."""
    spellings = (text, text.replace("\\", "/"), unicodedata.normalize("NFD", text), f"{text}.HEAD")
    try:
        paths = [folder / _followed(Path(spelling).expanduser()) for spelling in spellings]
        return next((path for path in paths if os.path.lexists(path)), paths[0])
    except (RuntimeError, OSError) as error:
        raise InputError(f"{folder / text}: is not a usable path ({error}).") from None


def _followed(path: Path) -> Path:
    """An absolute path, after any move of one of its folders."""
    if not path.is_absolute() or MOVED_FOLDERS not in os.environ:
        return path
    moves = json.loads(os.environ[MOVED_FOLDERS])
    moved = (Path(moves[str(p)], path.relative_to(p)) for p in path.parents if str(p) in moves)
    return next((new for new in moved if os.path.lexists(new) or "*" in str(new)), path)
