"""What the rules ask: which analyses are calibrated, and what that depends on.

The module `data/<method>.py` gives a method's part:

- ``refusal(source, settings, units)``: why the analysis cannot be calibrated and what to do, or "".
- ``made_files(source, settings, units)``: the files of the analysis's own steps that are needed,
  as paths within its folder.
- ``cut_unit(unit, given)``: a unit's recordings on the patch, as anything that `work` can save.
- ``open_experiment(patches, given)``: the `Experiment` on all units' patches.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from mnemoflow.errors import InputError
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit
from mnemoflow.settings import AnalysisSettings


@dataclass(frozen=True)
class Given:
    """The analysis. `made` holds the method's ``made_files`` under those names."""

    source: Source
    settings: Any
    units: Sequence[Unit]
    made: Mapping[str, Path]


def reader_name(method: str) -> str:
    return f"mnemoflow.calibrate.data.{method}"


def reader(method: str) -> ModuleType:
    return import_module(reader_name(method))


def check(source: Source, settings: AnalysisSettings, units: Sequence[Unit]) -> None:
    """Refuse `calibrate` where there is no recording to uncouple."""
    if settings.calibrate and (why := reader(settings.method).refusal(source, settings, units)):
        raise InputError(f"`calibrate` cannot be used here: {why}.")


def is_calibrated(analysis: Any) -> bool:
    return analysis.settings.calibrate is not None


def setting_names(analysis: Any) -> tuple[str, ...]:
    """All of them, since a calibration runs all stages."""
    return tuple(type(analysis.settings).model_fields)


def reader_names(analysis: Any) -> list[str]:
    return [reader_name(analysis.settings.method)]


def made_files(analysis: Any) -> list[Path]:
    settings = analysis.settings
    names = reader(settings.method).made_files(analysis.source, settings, analysis.units)
    return [analysis.config.results / analysis.name / name for name in names]


def _n_sets(analysis: Any) -> int:
    calibrate = analysis.settings.calibrate
    return int(calibrate.null_sets + calibrate.power_sets * len(calibrate.effects))


def chunks(analysis: Any) -> range:
    """The jobs that share the data sets."""
    return range(min(analysis.settings.calibrate.jobs, _n_sets(analysis)))


def chunk_minutes(analysis: Any) -> float:
    """The time to ask a cluster for, at two seconds for each unit, and layer, of each data set."""
    features = getattr(analysis.settings, "features", None)
    fits = max(10, len(analysis.units)) * (len(features.layers) if features else 1)
    return 10 + _n_sets(analysis) / len(chunks(analysis)) * fits / 30
