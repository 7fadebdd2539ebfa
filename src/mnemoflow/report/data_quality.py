"""Collect what the report shows of the data's quality: the table, and each subject's picture."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mnemoflow.io.files import load_json
from mnemoflow.io.tables import load_table
from mnemoflow.io.tables.results import ABOUT


@dataclass(frozen=True)
class SubjectQuality:
    """`flags` is empty for a subject who has none. `measures` follow `ShownQuality.columns`."""

    subject: str
    flags: str
    measures: list[Any]
    picture: str | None
    caption: str


@dataclass(frozen=True)
class ShownQuality:
    """The table at `path`, with the flagged subjects first. `columns` explains the measures."""

    path: str
    description: str
    columns: dict[str, dict[str, str]]
    subjects: list[SubjectQuality]


def gather_quality(results: Path, table: str, pictures: list[str]) -> ShownQuality:
    """`table` and `pictures` are relative to `results`."""
    sidecar = load_json((results / table).with_suffix(".json"))
    columns = {k: about for k, about in sidecar.items() if k not in (ABOUT, "subject", "flags")}
    drawn: dict[str, tuple[str, str]] = {}
    for path in pictures:
        about = load_json((results / path).with_suffix(".json"))
        drawn[str(about["subject"])] = (path, about["caption"])
    subjects = []
    for row in load_table(results / table).to_dict("records"):
        subject, flags = str(row["subject"]), "" if pd.isna(row["flags"]) else row["flags"]
        measures = [None if pd.isna(row[name]) else row[name] for name in columns]
        subjects.append(SubjectQuality(subject, flags, measures, *drawn.get(subject, (None, ""))))
    subjects.sort(key=lambda subject: not subject.flags)
    return ShownQuality(table, sidecar[ABOUT]["description"], columns, subjects)
