"""What the calibration of `reinstatement` reads."""

from collections.abc import Sequence

from mnemoflow.calibrate.data.inputs import Given
from mnemoflow.calibrate.experiment import Experiment
from mnemoflow.calibrate.experiments.reinstatement import (
    LARGEST_SIZE,
    PATCH_CHANNELS,
    on_channels,
    on_power,
)
from mnemoflow.errors import InputError
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit, slug
from mnemoflow.reinstatement.data.inputs import with_signal
from mnemoflow.reinstatement.data.work import load_sequences, load_sessions
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.subjects import Session

_SEQUENCES = "work/sequences.npz"


def refusal(source: Source, settings: ReinstatementSettings, units: Sequence[Unit]) -> str:
    if settings.behavior_only:
        return "`behavior_only` is set. Remove one of the two"
    if not with_signal(list(units)):
        return "no events file has a recording. Remove the setting"
    asked = settings.calibrate
    if asked and max([asked.confound_scale, *asked.effects]) > LARGEST_SIZE:
        most = f"{LARGEST_SIZE:g} or less"
        return f"sizes are in SDs of log power. Keep `effects` and `confound_scale` to {most}"
    return ""


def made_files(source: Source, settings: ReinstatementSettings, units: Sequence[Unit]) -> list[str]:
    return [_SEQUENCES, *map(_power, with_signal(list(units)))]


def cut_unit(unit: Unit, given: Given) -> list[Session]:
    """The recording, or nothing if it has no power."""
    paths = [given.made[name] for name in [_power(unit.label)] if name in given.made]
    count = given.settings.calibrate.patch_size or PATCH_CHANNELS
    return [on_channels(session, count) for session in load_sessions(paths, given.settings)]


def open_experiment(patches: Sequence[list[Session]], given: Given) -> Experiment:
    if not (sessions := [session for own in patches for session in own]):
        raise InputError("`calibrate` found no recording with power. See exclusions.tsv.")
    sequences, settings = load_sequences(given.made[_SEQUENCES]), given.settings
    return on_power(sessions, sequences, settings, settings.calibrate.confound_scale)


def _power(label: str) -> str:
    return f"work/sub-{slug(label)}_power.npz"
