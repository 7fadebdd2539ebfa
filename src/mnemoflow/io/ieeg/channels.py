"""Match a recording's channels to its channels and electrodes tables, by name."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.files import load_json
from mnemoflow.io.free_recall.discovery import name_entities
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.tables import Table, read_table

_BRAIN_TYPES = ("ECOG", "SEEG", "DBS")
_EDF_NAME_LENGTH = 16
_MM_PER_UNIT = {"m": 1000.0, "cm": 10.0, "mm": 1.0}


@dataclass(frozen=True)
class Channels:
    """The channels to analyse. A monopolar channel counts its one contact twice."""

    names: NDArray[np.str_]  # (channels,)
    picks: NDArray[np.int64]  # (channels,) index in the signal file
    passband_hz: NDArray[np.float64]  # (channels, 2) the amplifier's filter; NaN if not stated
    xyz_mm: NDArray[np.float64]  # (channels, 3) midway between the contacts
    labels: NDArray[np.str_]  # (channels, 2, label_columns) each contact's row of the table
    label_columns: NDArray[np.str_]
    space: str

    def __len__(self) -> int:
        return len(self.names)

    def take(self, keep: NDArray[np.bool_]) -> Self:
        per_channel = ("names", "picks", "passband_hz", "xyz_mm", "labels")
        return replace(self, **{name: getattr(self, name)[keep] for name in per_channel})


def read_channels(
    recording: Recording, signal_names: Sequence[str], name: str, require_coordinates: bool = True
) -> Channels:
    """Return the good brain channels in the signal's order, and note the rest under `name`."""
    if recording.channels is None:
        raise InputError(
            f"{recording.signal}: has no _channels.tsv, which tells brain channels from others. "
            "Add one with the columns name and type."
        )
    table = read_table(recording.channels, required=["name", "type"])
    picks = _match_names(table, signal_names, name)
    types = [kind.upper() for kind in table.text("type")]
    status = table.text("status") if table.has("status") else [""] * len(table)
    rows = []
    for row, channel in enumerate(table.text("name")):
        if picks[row] < 0:
            notes.exclude("channel", f"{name} {channel}", "not in the signal file")
        elif types[row] not in _BRAIN_TYPES:
            notes.exclude("channel", f"{name} {channel}", f"type {types[row]} is not intracranial")
        elif status[row].lower() == "bad":
            notes.exclude("channel", f"{name} {channel}", "marked bad in the channels table")
        else:
            rows.append(row)
    rows.sort(key=lambda row: picks[row])
    names = table.text("name")[rows].astype(str)
    channels = Channels(names, picks[rows], _passbands(table)[rows], *_locate(recording, names))

    located = np.isfinite(channels.xyz_mm.sum(axis=1))
    if len(channels) and not located.any():
        notes.warn(f"{name}: no channel has coordinates. All are kept, but none is plotted.")
    elif require_coordinates:
        for channel in channels.names[~located]:
            notes.exclude("channel", f"{name} {channel}", "no coordinates")
        return channels.take(located)
    return channels


def _rows_by_name(table: Table) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, name in enumerate(table.text("name")):
        if not name:
            raise InputError(f"{table.where(row)}: has no name. Fill it in, or remove the row.")
        if rows.setdefault(name, row) != row:
            raise InputError(f"{table.where(row)}: {name!r} is listed twice. Keep one row.")
    return rows


def _without_rival_rows(table: Table) -> Table:
    """Drop repeated rows. A contact that is given two different rows keeps neither."""
    table = table.take(~table.frame.duplicated().to_numpy())
    rivals = table.frame["name"].duplicated(keep=False).to_numpy()
    if rivals.any():
        names = listing(dict.fromkeys(table.text("name")[rivals]))
        notes.warn(f"{table.path}: has conflicting rows for {names}, which count as not located.")
    return table.take(~rivals)


def _look_up(name: str, index: dict[str, int]) -> int | None:
    """Find a name as typed or, if that leaves one choice, in another case."""
    if name in index:
        return index[name]
    alike = [value for key, value in index.items() if key.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def _match_names(table: Table, signal_names: Sequence[str], name: str) -> NDArray[np.int64]:
    """Return each row's index in the signal file, or -1."""
    index = {channel: pick for pick, channel in enumerate(signal_names)}
    picks = np.full(len(table), -1)
    for channel, row in _rows_by_name(table).items():
        pick = _look_up(channel, index)
        picks[row] = index.get(channel[:_EDF_NAME_LENGTH], -1) if pick is None else pick
    matched = picks[picks >= 0]
    if not len(matched) or len(set(matched)) < len(matched):
        raise InputError(
            f"{table.path}: its names ({listing(table.text('name'), 4)}) do not pair off with "
            f"those in the signal file ({listing(signal_names, 4)}). Make them the same."
        )
    for pick in np.setdiff1d(np.arange(len(signal_names)), matched):
        notes.exclude("channel", f"{name} {signal_names[pick]}", "not in the channels table")
    return picks


def _passbands(table: Table) -> NDArray[np.float64]:
    low, high = (
        table.numbers(column) if table.has(column) else np.full(len(table), np.nan)
        for column in ("low_cutoff", "high_cutoff")
    )
    edges = np.column_stack([low, high])
    # Early versions of BIDS gave these two columns the opposite meanings.
    edges[low > high] = edges[low > high, ::-1]
    return np.where(edges > 0, edges, np.nan)


def _locate(
    recording: Recording, names: NDArray[np.str_]
) -> tuple[NDArray[np.float64], NDArray[np.str_], NDArray[np.str_], str]:
    """Return the channels' coordinates, labels, label columns and space."""
    xyz_mm = np.full((len(names), 3), np.nan)
    if recording.electrodes is None:
        return xyz_mm, np.empty((len(names), 2, 0), dtype=str), np.empty(0, dtype=str), ""
    table = _without_rival_rows(read_table(recording.electrodes, required=["name", *"xyz"]))
    system = load_json(recording.coordsystem) if recording.coordsystem else {}
    if not isinstance(system, dict):
        raise InputError(f"{recording.coordsystem}: must hold a JSON object of BIDS fields.")
    scale = _MM_PER_UNIT.get(str(system.get("iEEGCoordinateUnits")), 1.0)
    contacts_mm = scale * np.column_stack([table.numbers(axis) for axis in "xyz"])
    columns = [column for column in table.columns if column not in ("x", "y", "z")]
    cells = table.frame.drop(columns=["x", "y", "z"]).to_numpy().astype(str)
    labels = np.zeros((len(names), 2, len(columns)), dtype=cells.dtype)
    rows = _rows_by_name(table)
    for channel, name in enumerate(names.tolist()):
        if contacts := _contacts(name, rows):
            xyz_mm[channel] = contacts_mm[contacts].mean(axis=0)
            labels[channel] = cells[contacts]
    space = system.get("iEEGCoordinateSystem") or name_entities(table.path).get("space", "")
    return xyz_mm, labels, np.array(columns), str(space)


def _contacts(channel: str, rows: dict[str, int]) -> list[int]:
    """Find a channel's two contacts, allowing that a contact's own name may hold a hyphen."""
    splits = [(channel[:k], channel[k + 1 :]) for k, mark in enumerate(channel) if mark == "-"]
    for pair in [(channel, channel), *splits]:
        found = [row for contact in pair if (row := _look_up(contact.strip(), rows)) is not None]
        if len(found) == 2:
            return found
    return []
