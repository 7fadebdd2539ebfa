"""Read a subject's BOLD, and the subjects' covariates and groups."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from mnemoflow.eica._groups import count_groups
from mnemoflow.eica.data.design import SubjectDesign
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.participants import load_covariates, load_labels, participants_file
from mnemoflow.io.source import Source


def open_subject(
    design: SubjectDesign, settings: EicaSettings
) -> tuple[Callable[[int], np.ndarray], Mask]:
    """A reader of each of the design's runs, smoothed, as (volumes, voxels); and their mask."""
    mask = brain_mask(design.headers, settings)
    return lambda run: load_bold(design.headers[run], mask, settings.fwhm_mm), mask


def read_covariates(source: Source, subjects: list[str], names: list[str]) -> dict[str, np.ndarray]:
    """Each covariate's values (subjects,), with NaN where one is missing."""
    if not names:
        return {}
    return load_covariates(_participants(source, "covariates", names), subjects, names)


def read_groups(source: Source, subjects: list[str], column: str | None) -> list[str] | None:
    """Each subject's group as it was typed, if the analysis has a `group_column`."""
    if column is None:
        return None
    path = _participants(source, "group_column", [column])
    groups = load_labels(path, subjects, column)
    if lacking := [subject for subject in subjects if subject not in groups]:
        raise InputError(
            f"{path}: {column!r} names no group for subject {listing(lacking)}. Fill it in, or "
            "name them in `exclude_subjects`."
        )
    count_groups(list(groups.values()), f"{path}, column {column!r}")
    return [groups[subject] for subject in subjects]


def _participants(source: Source, setting: str, names: list[str]) -> Path:
    if (path := participants_file(source)) is None:
        raise InputError(
            f"`{setting}` names {listing(names)}, but the data set has no participants table. "
            "Add participants.tsv, or name a table under the data set's `participants`."
        )
    return path
