"""Read FSL's three-column files and AFNI's stimulus timing files as an events table."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import pandas as pd

from mnemoflow import notes
from mnemoflow.errors import InputError, counted
from mnemoflow.io.files import require_file
from mnemoflow.io.fmri.runs import Run, TimingFile
from mnemoflow.io.tables import Table
from mnemoflow.io.text import read_text

_LIMIT_MB = 20
_FILLER_S = 9999
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# AFNI joins amplitudes and a duration to an onset, as in 12.5*1.3,0.2:4.
_MARRIED = re.compile(rf"({_NUMBER})(?:\*({_NUMBER})(?:,{_NUMBER})*)?(?::({_NUMBER}))?")
# A spreadsheet's #DIV/0! or #N/A stands where a time should, and is no comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")
_COLUMNS = ["onset", "duration", "trial_type", "weight", "file"]
_TABLE_ADVICE = "a table whose header names onset, duration and trial_type"
ADVICE = (
    "A file without a header holds the times of one condition, named after the file. List one for "
    "each condition in the sheet's `events`, as in `face=face.txt | house=house.txt`, or give "
    f"{_TABLE_ADVICE}."
)

_Line = tuple[int, list[str]]
_Event = tuple[int, str, str, str]


@dataclass(frozen=True, eq=False)
class TimingTable(Table):
    """Events that come from one file for each condition."""

    def where(self, row: int) -> str:
        line = super().where(row).rpartition(" ")[2]
        return f"{self.take([row]).text('file')[0]}, line {line}"


def is_timing_file(path: Path) -> bool:
    """Whether a file starts with times, where a table has its header or a title."""
    if require_file(path).suffix.lower() == ".xlsx":
        return False
    with path.open("rb") as stream:
        start = stream.read(4096).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    text = start.decode("latin-1")
    rows = [cells for line in text.splitlines() if (cells := _split(line))][:5]
    times = [[_is_time(cell) for cell in cells] for cells in rows]
    if not rows or not any(times[0]) or re.search(r"(?im)^[^#\n]*?\bonset\b", text):
        return False
    return 2 * sum(map(sum, times)) > sum(map(len, times))


def _is_time(cell: str) -> bool:
    return cell == "*" or bool(_MARRIED.fullmatch(cell))


def read_timing_files(run: Run) -> TimingTable:
    """The run's events, with each file's condition as their `trial_type`."""
    assert run.events is not None
    rows, lines = [], []
    fixed = "n/a" if run.duration_s is None else repr(run.duration_s)
    for file in run.timing_files or [TimingFile(run.events.stem, run.events)]:
        for line, onset, duration, weight in _read(file, run):
            rows.append([onset, duration or fixed, file.condition, weight or "1", str(file.path)])
            lines.append(line)
            if float(weight or 1) != 1:
                notes.warn(f"{file.path}: its events have weights, which no method models.")
    return TimingTable(run.events, pd.DataFrame(rows, columns=_COLUMNS, dtype=object), lines)


def _read(file: TimingFile, run: Run) -> list[_Event]:
    path = file.path
    if path.is_file() and not path.stat().st_size:  # A condition that never occurred.
        notes.current().read.add(path)
        return []
    numbered = enumerate(read_text(path, _LIMIT_MB).split("\n"), 1)
    lines = [(n, cells) for n, line in numbered if (cells := _split(line))]
    for number, cells in lines:
        if bad := [cell for cell in cells if not _is_time(cell)]:
            raise InputError(
                f"{path}, line {number}: {bad[0]!r} is not a time, and FSL's and AFNI's timing "
                f"files hold nothing else. Correct it, or give one file: {_TABLE_ADVICE}."
            )
    return _fsl(lines, file, run) if _is_fsl(lines) else _afni(lines, file, run)


def _split(line: str) -> list[str]:
    text = _COMMENT.sub("", line).replace('"', "").strip().rstrip(",;")
    if "*" in text:
        return text.split()
    if re.search(r"[;\s]", text):  # Any comma between digits is then a decimal mark.
        return [cell.replace(",", ".") for cell in re.split(r"\s*;\s*|,?\s+", text)]
    return text.split(",") if text else []


def _rises(cells: list[str]) -> bool:
    onsets = [float(found[1]) for cell in cells if (found := _MARRIED.fullmatch(cell))]
    return all(first < second for first, second in pairwise(onsets))


def _is_fsl(lines: list[_Line]) -> bool:
    """Three numbers to a row are onset, duration and weight, unless they can be three onsets."""
    plain = all(re.fullmatch(_NUMBER, cell) for _, cells in lines for cell in cells)
    if not plain or any(len(cells) != 3 for _, cells in lines):
        return False
    return not all(_rises(cells) and float(cells[2]) != 1 for _, cells in lines)


def _fsl(lines: list[_Line], file: TimingFile, run: Run) -> list[_Event]:
    events = []
    for number, (onset, duration, weight) in lines:
        if float(weight):
            events.append((number, onset, duration, weight))
        elif float(duration):  # FSL marks an empty condition with the row 0 0 0.
            notes.exclude(
                "event", f"{run.label}, {file.path.name} line {number}", "its weight is 0"
            )
    return events


def _afni(lines: list[_Line], file: TimingFile, run: Run) -> list[_Event]:
    if file.n_rows == 1 and all(len(cells) == 1 for _, cells in lines):
        own = lines  # One onset on each row.
    elif len(lines) == file.n_rows:
        own = [lines[file.row]]
    else:
        raise InputError(
            f"{file.path}: has no header and {counted(len(lines), 'row')}. FSL's timing files have "
            "three columns, and AFNI's have one row for each run, but the sheet names this one "
            f"for {counted(file.n_rows, 'run')} of subject {run.subject}. List all their runs and "
            f"use `exclude_runs`, or give {_TABLE_ADVICE}."
        )
    cells = [cell for _, row in own for cell in row]
    is_plain = file.path.suffix.lower() != ".1d" and len({len(row) for _, row in lines}) == 1
    if is_plain and len(cells) == 3 == len(lines[0][1]):
        notes.warn(
            f"{file.path}: its rows of three rising numbers are read as each run's onsets, as in "
            f"AFNI. If they are FSL's onset, duration and weight, give {_TABLE_ADVICE}."
        )
    times = [cell for cell in cells if cell != "*"]
    if (is_plain and len(cells) == 2 and not _rises(cells)) or len(set(times)) < len(times):
        raise InputError(
            f"{file.path}, line {own[0][0]}: its numbers repeat or fall, so they are not a run's "
            f"onsets. For durations, or a value for each volume, give {_TABLE_ADVICE}."
        )
    found = [(number, each) for number, row in own for each in map(_MARRIED.fullmatch, row) if each]
    # Where a run has no event, AFNI's users also write one that lies outside it.
    if len(found) == 1 and not -1 < float(found[0][1][1]) < _FILLER_S:
        item = f"{run.label}, {file.path.name} line {found[0][0]}"
        notes.exclude("event", item, "it lies outside the run, and stands for no event")
        return []
    return [(number, each[1], each[3] or "", each[2] or "") for number, each in found]
