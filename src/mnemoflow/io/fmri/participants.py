"""Measures of each subject, from `participants.tsv` or a table like it."""

import re
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.source import Source

if TYPE_CHECKING:
    from mnemoflow.io.tables import Table

_NO_LABEL = ("", "n/a", "na", "nan", "#n/a", "<na>")


def participants_file(source: Source) -> Path | None:
    """The data set's own setting, or else the `participants.tsv` beside its data."""
    if source.participants is not None:
        return source.participants
    folders = [source.bids, source.runs.parent if source.runs else None, source.fmriprep]
    candidates = [folder / "participants.tsv" for folder in folders if folder is not None]
    return next((path for path in candidates if path.exists() or path.is_symlink()), None)


def load_covariates(
    path: Path, subjects: Sequence[str], columns: Sequence[str]
) -> dict[str, np.ndarray]:
    """Each column's numbers (subjects,), with NaN where a value or a subject's row is missing."""
    own, listed = _rows_of(path, subjects, columns)
    covariates = {column: np.full(len(subjects), np.nan) for column in columns}
    for column, values in covariates.items():
        values[listed] = own.numbers(column)
    return covariates


def load_labels(path: Path, subjects: Sequence[str], column: str) -> dict[str, str]:
    """A column's text by subject, for those who have a row and a value."""
    own, listed = _rows_of(path, subjects, [column])
    cells = zip(compress(subjects, listed), own.text(column), strict=True)
    return {subject: cell for subject, cell in cells if cell.lower() not in _NO_LABEL}


def _rows_of(
    path: Path, subjects: Sequence[str], columns: Sequence[str]
) -> tuple["Table", np.ndarray]:
    """The subjects' rows in their order, and which of them (subjects,) have one."""
    from mnemoflow.io.tables import read_table

    table = read_table(path, required=columns)
    key = (
        "subject" if table.has("subject") and not table.has("participant_id") else "participant_id"
    )
    labels = [label.removeprefix("sub-") for label in table.text(key)]
    rows: dict[str, int] = {}
    for row, label in enumerate(_with_lost_zeros(labels, subjects, path)):
        first = rows.setdefault(label, row)
        if (
            first != row
            and label in subjects
            and not table.take([first, row]).frame.duplicated().any()
        ):
            raise InputError(f"{table.where(row)}: {label!r} is listed twice. Keep one row.")
    listed = np.array([subject in rows for subject in subjects], dtype=bool)
    if not listed.any():
        raise InputError(
            f"{path}: lists {listing(rows)}, but the subjects are {listing(subjects)}. "
            "Labels are matched as typed, leading zeros included."
        )
    return table.take([rows[subject] for subject in subjects if subject in rows]), listed


def _zeros(label: str) -> int:
    return len(label) - len(label.lstrip("0"))


def _with_lost_zeros(labels: list[str], subjects: Sequence[str], path: Path) -> list[str]:
    """Give back the leading zeros that a spreadsheet took, where only one subject can be meant."""

    def bare(label: str) -> str:
        return re.sub(r"^0+(?=\d)|(?<=\d)[.,]0$", "", label)

    absent = [subject for subject in subjects if subject not in labels]
    restored: dict[str, str] = {}
    for label in set(labels).difference(subjects):
        meant = [subject for subject in absent if bare(subject) == bare(label)]
        rivals = {other for other in (*labels, *subjects) if bare(other) == bare(label)}
        if meant and (len(rivals) > 2 or _zeros(label) > _zeros(meant[0])):
            raise InputError(
                f"{path}: {listing(sorted(rivals))} differ only in leading zeros, so it is not "
                "clear who is meant. Write each label as the data have it."
            )
        if meant:
            restored[label] = meant[0]
    if restored:
        typed = sorted(restored)
        notes.warn(
            f"{path}: {listing(typed, 3)} were taken for the subjects "
            f"{listing(map(restored.get, typed), 3)}, which differ only in leading zeros. "
            "Spreadsheets drop those unless the column is formatted as text."
        )
    return [restored.get(label, label) for label in labels]
