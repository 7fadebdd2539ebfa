"""Measures of each subject, from `participants.tsv` or a table like it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mnemoflow.errors import InputError, listing
from mnemoflow.io.source import Source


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
    from mnemoflow.io.tables import read_table

    table = read_table(path, required=columns)
    key = (
        "subject" if table.has("subject") and not table.has("participant_id") else "participant_id"
    )
    rows: dict[str, int] = {}
    for row, label in enumerate(table.text(key)):
        if rows.setdefault(label.removeprefix("sub-"), row) != row and label:
            raise InputError(f"{table.where(row)}: {label!r} is listed twice. Keep one row.")
    listed = np.array([subject in rows for subject in subjects], dtype=bool)
    if not listed.any():
        raise InputError(
            f"{path}: lists {listing(rows)}, but the subjects are {listing(subjects)}. "
            "Labels are matched as typed, leading zeros included."
        )
    own = table.take([rows[subject] for subject in subjects if subject in rows])
    covariates = {column: np.full(len(subjects), np.nan) for column in columns}
    for column, values in covariates.items():
        values[listed] = own.numbers(column)
    return covariates
