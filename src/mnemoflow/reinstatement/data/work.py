"""The files that pass between the jobs of an analysis."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.ieeg.channels import Channels
from mnemoflow.io.ieeg.regions import channel_regions
from mnemoflow.reinstatement.behavior import Sequences
from mnemoflow.reinstatement.data.events import Measured
from mnemoflow.reinstatement.profiles import Profiles
from mnemoflow.reinstatement.session import SessionPower
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.subjects import Session

if TYPE_CHECKING:  # Reading needs MNE, which only the job that measures power has.
    from mnemoflow.reinstatement.data.reading import OpenRecording


def power_arrays(recording: "OpenRecording", power: SessionPower) -> dict[str, Any]:
    """A recording's power and channels, as `as_session` takes them. Rejections are noted."""
    about = {name: getattr(recording, name) for name in ("subject", "name", "average_reference")}
    arrays = about | recording.about | power.to_arrays() | _present(recording.channels)
    Measured.of(arrays).note_rejections()
    return arrays


def save_power(recording: "OpenRecording", power: SessionPower, path: Path) -> None:
    save_arrays(path, **power_arrays(recording, power))


def save_excluded(path: Path) -> None:
    """Stands in for `save_power`, for a recording in which there was nothing to measure."""
    save_arrays(path)


def regions_of(arrays: dict[str, Any], settings: ReinstatementSettings) -> list[str]:
    """The region of each of a measured recording's channels, or empty text."""
    return channel_regions(_channels(arrays), settings.regions, settings.region_columns)


def as_session(arrays: dict[str, Any], settings: ReinstatementSettings) -> Session:
    """Rebuild a measured recording, and assign its channels to regions."""
    name = str(arrays["name"])
    regions = regions_of(arrays, settings)
    if settings.regions and not any(regions):
        notes.warn(
            f"{name}: no channel's labels fit a region. Compare `region_columns` and `regions` "
            "with its electrodes table."
        )
    power = SessionPower.from_arrays(arrays)
    return Session(str(arrays["subject"]), name, power, np.array(regions))


def load_sessions(paths: Sequence[Path], settings: ReinstatementSettings) -> Iterator[Session]:
    """Yield the recordings in which there was power to measure, one at a time."""
    for arrays in filter(None, map(load_arrays, notes.progress(paths, "Recordings"))):
        yield as_session(arrays, settings)


def load_measured(paths: Sequence[Path]) -> Iterator[Measured]:
    """As `load_sessions`, with all that labels the power."""
    return map(Measured.of, filter(None, map(load_arrays, notes.progress(paths, "Recordings"))))


def channel_table(paths: Sequence[Path], settings: ReinstatementSettings) -> pd.DataFrame:
    """One row for each analysed channel of each measured recording."""
    frames = []
    for arrays in filter(None, map(load_arrays, paths)):
        channels, regions = _channels(arrays), regions_of(arrays, settings)
        columns = {
            "subject": str(arrays["subject"]),
            "recording": str(arrays["name"]),
            "channel": channels.names,
            "region": [region or None for region in regions],
            **dict(zip(("x_mm", "y_mm", "z_mm"), channels.xyz_mm.T.round(3), strict=True)),
            "space": str(channels.space) or None,
            "average_reference": arrays.get("averaged", bool(arrays["average_reference"])),
        }
        frames.append(pd.DataFrame(columns)[~Measured.of(arrays).lost_channels])
    return pd.concat(frames) if frames else pd.DataFrame()


def save_sequences(sequences: Sequences, path: Path) -> None:
    save_arrays(path, **_present(sequences))


def load_sequences(path: Path) -> Sequences:
    return Sequences(**load_arrays(path))


def save_profiles(profiles: Profiles, path: Path) -> None:
    save_arrays(path, **_present(profiles))


def load_profiles(path: Path) -> Profiles:
    return Profiles(**load_arrays(path))


def _channels(arrays: dict[str, Any]) -> Channels:
    return Channels(**{name: arrays[name] for name in Channels.__annotations__ if name in arrays})


def _present(fields: object) -> dict[str, Any]:
    return {name: value for name, value in vars(fields).items() if value is not None}
