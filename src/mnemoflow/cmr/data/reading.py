"""Read recall sequences from a recall table or from events files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.analysis import scale_measure
from mnemoflow.cmr.recalls import MIN_RECALLS, Recalls, first_recalls
from mnemoflow.cmr.settings import CmrSettings, uses_column
from mnemoflow.errors import InputError, Problems
from mnemoflow.io.free_recall.across_runs import RunFile, read_across_runs
from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.io.free_recall.table import RecallList, match_key, read_recall_table
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit
from mnemoflow.stats.recall import INTRUSION


def read_behavior(source: Source, settings: CmrSettings, unit: Unit) -> tuple[Recalls, NDArray]:
    """Return the recalls and their signal (recalls, series): one series from a column, or none."""
    if source.recall_table is None:
        recalls, _ = first_recalls(_from_events(unit, settings))
        return recalls, np.empty((len(recalls.time_s), 0))
    recalls, values = read_column(source, settings)
    if not uses_column(settings):
        return recalls, np.empty((len(recalls.time_s), 0))
    return _column_signal(values[:, None], recalls, source.recall_table, settings)


def read_column(source: Source, settings: CmrSettings) -> tuple[Recalls, NDArray]:
    """A recall table's recalls, and its measure (recalls,) as given, which is NaN if unused."""
    if source.recall_table is None:
        raise InputError("`signal_column` needs a data set with `recall_table`.")
    linked = uses_column(settings)
    lists = read_recall_table(
        source.recall_table,
        settings.columns,
        choose=settings.choose,
        selector=settings.lists,
        signal_column=settings.signal_column if linked else None,
        time_column=settings.time_column if linked else None,
    )
    recalls, kept = first_recalls(lists)
    return recalls, np.concatenate([np.empty(0), *(one.signal for one in lists)])[kept]


def recall_start_s(one: StudyList) -> float:
    """When recall began. Where that is not marked, the last word's onset stands in for it."""
    if np.isfinite(one.recall_start_s):
        return one.recall_start_s
    return float(np.fmax.reduce(one.study.onset_s))


def as_recall_list(one: StudyList, subject: str, session: str | None = None) -> RecallList:
    positions = np.where(one.is_intrusion, INTRUSION, one.positions)
    time_s = one.recall.onset_s - recall_start_s(one)
    about = (session or "", tuple(map(match_key, one.words)), one.categories)
    return RecallList(subject, one.label, one.length, positions, time_s, time_s * np.nan, *about)


def require_enough(counts: Sequence[int] | NDArray, place: object) -> None:
    """Refuse data with fewer recalls than it takes to fit, and compare, twelve parameters."""
    if (total := int(np.sum(counts))) < MIN_RECALLS:
        raise InputError(
            f"{place}: only {total} correct recalls in {len(counts)} usable lists, and the model "
            f"needs {MIN_RECALLS}. Check that recalled items are spelled as the studied ones are."
        )


def _from_events(unit: Unit, settings: CmrSettings) -> list[RecallList]:
    by_subject: dict[str, list[RunFile]] = {}
    for path, (subject, *about) in zip(unit.files, unit.details["events"], strict=True):
        by_subject.setdefault(subject, []).append(RunFile(path, *about))
    problems, lists = Problems(), []
    for subject, files in by_subject.items():
        with problems.collect():
            for file, own in zip(files, read_across_runs(files, settings.events), strict=True):
                lists += [as_recall_list(one, subject, file.session) for one in own]
    problems.raise_any()
    return lists


def _column_signal(
    values: NDArray, recalls: Recalls, path: Path, settings: CmrSettings
) -> tuple[Recalls, NDArray]:
    """Scale the column, refusing one that leaves nothing to link."""
    if settings.variant == "strict" and settings.time_column and np.isnan(recalls.time_s).all():
        raise InputError(
            f"{path}: column {settings.time_column!r} has no value on any correct recall. "
            "Fill it in on the recall rows, or unset `time_column`."
        )
    measure = scale_measure(recalls, values[:, 0], settings)
    if not measure.signal.any():
        raise InputError(
            f"{path}: column {settings.signal_column!r} is empty or constant on the correct "
            "recalls, or follows from their times. Give each recall row its own measure."
        )
    return measure.recalls, measure.signal[:, None]
