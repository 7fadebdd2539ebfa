"""Open an analysis's data for calibration, whichever method planned it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mnemoflow import notes
from mnemoflow.calibrate.data.inputs import Given, reader
from mnemoflow.calibrate.data.work import load_patches
from mnemoflow.calibrate.experiment import Experiment
from mnemoflow.io.units import Unit


def given_to(job: Any, settings: Any) -> Given:
    """What a job with the input ``made`` knows of its analysis."""
    names = reader(settings.method).made_files(job.source, settings, job.units)
    folder = job.results / job.analysis
    return Given(job.source, settings, job.units, {name: folder / name for name in names})


@contextmanager
def _without_repeating_notes() -> Iterator[None]:
    """The analysis's own steps have listed these warnings and exclusions already."""
    with notes.recording(quiet=True) as noted:
        yield
    notes.current().read.update(noted.read)
    notes.current().first_seen |= noted.first_seen | notes.current().first_seen
    for text in noted.warnings:
        notes.logger.info("In reading: %s", text)


def cut_units(units: Sequence[Unit], given: Given) -> list[Any]:
    """Each unit's recordings on the patch."""
    patches = []
    for unit in notes.progress(units, "Cutting recordings"):
        with _without_repeating_notes():
            patches.append(reader(given.settings.method).cut_unit(unit, given))
    return patches


def open_experiment(paths: Sequence[Path], given: Given) -> Experiment:
    """The experiment on the patches in these files."""
    with _without_repeating_notes():
        opened: Experiment = reader(given.settings.method).open_experiment(
            load_patches(paths), given
        )
    return opened
