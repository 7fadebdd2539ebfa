"""Find the subjects of an analysis, and check their files before any long job."""

from pathlib import Path

from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.participants import participants_file
from mnemoflow.io.fmri.settings import FMRI_PLAN_KEYS
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit

PLAN_SETTINGS = (*FMRI_PLAN_KEYS, "tasks")


def plan(source: Source, settings: EicaSettings) -> list[Unit]:
    """One unit for each subject."""
    return plan_subjects(source, settings, settings.tasks)


def check(source: Source, settings: EicaSettings, units: list[Unit]) -> list[str]:
    """Raise one `InputError` with every problem, or say what would be analysed."""
    from mnemoflow.eica.data.checks import check_analysis

    return check_analysis(source, settings, units)


def covariate_files(source: Source, settings: EicaSettings) -> list[Path]:
    """The participants table, if the analysis reads it and the workflow does not make it."""
    path = participants_file(source)
    needed = settings.covariates or settings.group_column is not None
    return [path] if needed and path and source.truth is None else []
