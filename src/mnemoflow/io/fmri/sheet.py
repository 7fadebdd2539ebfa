"""Read a run sheet: a table with one row for each run and the paths of its files."""

import math
import unicodedata
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems, suggestion
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.tables import Table, read_table

_REQUIRED = ("subject", "task", "run", "bold", "events")
_OPTIONAL = ("session", "mask", "confounds", "tr", "start_time", "segmentation", "bold_right")
_BLANK = ("", "n/a")


def read_run_sheet(path: Path, space: str | None = None) -> list[Run]:
    """The runs that a sheet lists. Its paths are relative to its own folder."""
    table = read_table(path, required=_REQUIRED)
    if not len(table):
        raise InputError(f"{path}: lists no run. Add one row for each run below the header.")
    unused = [name for name in _OPTIONAL if not table.has(name)]
    for column in table.columns:
        if column not in _REQUIRED + _OPTIONAL:
            notes.warn(f"{path}: the column {column!r} is not used.{suggestion(column, unused)}")

    for column in filter(table.has, _OPTIONAL):
        table.text(column)  # Refuses two columns of this name.

    times = {name: table.numbers(name) for name in ("tr", "start_time") if table.has(name)}
    problems = Problems()
    runs = []
    first_lines: dict[object, int] = {}
    for row, line in enumerate(table.lines):
        with problems.collect():
            seconds = {name: float(v[row]) for name, v in times.items() if not math.isnan(v[row])}
            run = _read_row(table, row, seconds, space)
            for key in (run.label, run.bold.resolve()):
                if first_lines.setdefault(key, line) != line:
                    raise InputError(
                        f"{table.where(row)}: {key} is already listed on line {first_lines[key]}. "
                        "Give each run its own number and its own image."
                    )
            runs.append(run)
    for column in ("subject", "task"):
        with problems.collect():
            _require_one_spelling(path, column, {getattr(run, column) for run in runs})
    problems.raise_any()
    return runs


def _require_one_spelling(path: Path, column: str, labels: set[str]) -> None:
    """Spreadsheets turn 01 into 1 in the cells that are edited, which would split a subject."""
    spellings: dict[str, str] = {}
    for label in sorted(labels):
        first = spellings.setdefault(label.casefold().lstrip("0"), label)
        if first != label:
            raise InputError(
                f"{path}: in the column {column!r}, {first!r}, {label!r} differ only in case or "
                "leading zeros. Spell them alike, or rename one."
            )


def _read_row(table: Table, row: int, seconds: dict[str, float], space: str | None) -> Run:
    cells = {str(k): v for k, v in table.frame.iloc[row].items() if v.lower() not in _BLANK}
    for column in ("subject", "task", "run", "bold"):
        if column not in cells:
            raise InputError(f"{table.where(row)}: {column!r} is empty. Fill it in on every row.")

    def file(column: str) -> Path | None:
        return _locate(table.path.parent, cells[column]) if column in cells else None

    bold = _locate(table.path.parent, cells["bold"])
    sidecar = bold.with_name(
        Path(bold.name.removesuffix(".gz")).stem.removesuffix(".func") + ".json"
    )
    return Run(
        subject=cells["subject"].removeprefix("sub-"),
        session=cells["session"].removeprefix("ses-") if "session" in cells else None,
        task=cells["task"],
        run=cells["run"].removeprefix("run-"),
        bold=bold,
        bold_right=file("bold_right"),
        events=file("events"),
        mask=file("mask"),
        confounds=file("confounds"),
        segmentation=file("segmentation"),
        tr_s=seconds.get("tr"),
        start_time_s=seconds.get("start_time"),
        sidecars=(sidecar,) if sidecar.exists() or sidecar.is_symlink() else (),
        space=space,
    )


def _locate(folder: Path, text: str) -> Path:
    """The path as typed, or as Windows and macOS spell the same one."""
    spellings = (text, text.replace("\\", "/"), unicodedata.normalize("NFD", text))
    try:
        paths = [folder / Path(spelling).expanduser() for spelling in spellings]
        return next((path for path in paths if path.exists()), paths[0])
    except (RuntimeError, OSError) as error:
        raise InputError(f"{folder / text}: is not a usable path ({error}).") from None
