"""Find each channel's contacts in the electrodes table, with their places and labels."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.files import load_json
from mnemoflow.io.free_recall.discovery import name_entities
from mnemoflow.io.ieeg.names import look_up, rows_by_name
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.ieeg.regions import SCALP_COLUMN, STANDARD_SPACES
from mnemoflow.io.ieeg.scalp import scalp_sites
from mnemoflow.io.tables import Table, read_table

_MM_PER_UNIT = {"m": 1000.0, "cm": 10.0, "mm": 1.0}
# A rounded box that holds the MNI brain with about a centimetre to spare.
_BRAIN_CENTRE_MM, _BRAIN_RADII_MM, _ROUNDNESS = (0, -17, 4), (84, 104, 92), 2.5
_HEAD_SIZE_MM = (1.0, 300.0)


@dataclass(frozen=True)
class Places:
    """The fields of `Channels` that come from the electrodes table."""

    xyz_mm: NDArray[np.float64]
    labels: NDArray[np.str_]
    label_columns: NDArray[np.str_]
    space: str
    contacts: list[tuple[str, str]]  # of the channels that are named for two; else empty text


def locate(recording: Recording, names: NDArray[np.str_]) -> Places:
    """Place the channels called `names`. Scalp channels get a label for their site as well."""
    system = load_json(recording.coordsystem) if recording.coordsystem else {}
    if not isinstance(system, dict):
        raise InputError(f"{recording.coordsystem}: must hold a JSON object of BIDS fields.")
    places = _from_table(recording, names, system)
    if not recording.is_scalp:
        _warn_if_outside(places, names, recording)
        return places
    sites = scalp_sites(
        names.tolist(), places.xyz_mm, {"EEGCoordinateSystem": places.space} | system
    )
    added = {SCALP_COLUMN: np.array(sites, dtype=str), "name": names}
    added = {key: cells for key, cells in added.items() if key not in places.label_columns}
    cells = [np.broadcast_to(own[:, None, None], (len(names), 2, 1)) for own in added.values()]
    return replace(
        places,
        labels=np.concatenate([places.labels, *cells], axis=2),
        label_columns=np.array([*places.label_columns, *added]),
    )


def _from_table(recording: Recording, names: NDArray[np.str_], system: dict[str, Any]) -> Places:
    xyz_mm, pairs = np.full((len(names), 3), np.nan), [_pair_in(name) for name in names.tolist()]
    if recording.electrodes is None:
        return Places(xyz_mm, np.empty((len(names), 2, 0), str), np.empty(0, str), "", pairs)
    table = _without_rival_rows(read_table(recording.electrodes, required=["name", *"xyz"]))
    prefix = "EEG" if recording.is_scalp else "iEEG"
    scale = _MM_PER_UNIT.get(str(system.get(f"{prefix}CoordinateUnits")), 1.0)
    contacts_mm = scale * np.column_stack([table.numbers(axis) for axis in "xyz"])
    columns = [column for column in table.columns if column not in ("x", "y", "z")]
    cells = table.frame.drop(columns=["x", "y", "z"]).to_numpy().astype(str)
    labels = np.zeros((len(names), 2, len(columns)), dtype=cells.dtype)
    rows, listed = rows_by_name(table), table.text("name")
    for channel, name in enumerate(names.tolist()):
        if contacts := _contacts(name, rows):
            xyz_mm[channel] = contacts_mm[contacts].mean(axis=0)
            labels[channel] = cells[contacts]
            first, second = (listed[row].lower() for row in contacts)
            pairs[channel] = ("", "") if first == second else (first, second)
    space = system.get(f"{prefix}CoordinateSystem") or name_entities(table.path).get("space", "")
    return Places(xyz_mm, labels, np.array(columns), str(space), pairs)


def _spelt_out(name: str) -> str:
    """LA1-2 as LA1-LA2."""
    return re.sub(r"^([^-]*[^-\d])(\d+)-(\d+)$", r"\1\2-\1\3", name.strip())


def _pair_in(name: str) -> tuple[str, str]:
    """The two contacts in a name such as A1-A2, where no table lists them."""
    parts = [part.strip().lower() for part in _spelt_out(name).split("-")]
    is_pair = len(parts) == 2 and all(any(map(str.isalpha, part)) for part in parts)
    return (parts[0], parts[1]) if is_pair else ("", "")


def _warn_if_outside(places: Places, names: NDArray[np.str_], recording: Recording) -> None:
    located = np.isfinite(places.xyz_mm).all(axis=1)
    xyz_mm = places.xyz_mm[located]
    size_mm = np.ptp(xyz_mm, axis=0).max() if len(xyz_mm) > 1 else np.nan
    if places.space.lower() == "pixels":
        return
    if size_mm < _HEAD_SIZE_MM[0] or size_mm > _HEAD_SIZE_MM[1]:
        notes.warn(
            f"{recording.electrodes}: the channels span {size_mm:.3g} mm, which fits no brain. "
            "Check the coordinates and iEEGCoordinateUnits."
        )
    elif places.space.lower().startswith(STANDARD_SPACES):
        reach = np.sum(np.abs((xyz_mm - _BRAIN_CENTRE_MM) / _BRAIN_RADII_MM) ** _ROUNDNESS, axis=1)
        if len(outside := names[located][reach > 1]):
            notes.warn(
                f"{recording.electrodes}: some channels lie outside the brain: "
                f"{listing(outside, 4)}. Check the space and the units. Regions go by the labels, "
                "and are not affected."
            )


def _without_rival_rows(table: Table) -> Table:
    """Drop repeated rows. A contact that is given two different rows keeps neither."""
    table = table.take(~table.frame.duplicated().to_numpy())
    rivals = table.frame["name"].duplicated(keep=False).to_numpy()
    if rivals.any():
        names = listing(dict.fromkeys(table.text("name")[rivals]))
        notes.warn(f"{table.path}: has conflicting rows for {names}, which count as not located.")
    return table.take(~rivals)


def _contacts(channel: str, rows: dict[str, int]) -> list[int]:
    """Find a channel's two contacts, allowing that a contact's own name may hold a hyphen."""
    forms = (channel, _spelt_out(channel))
    splits = [(c[:k], c[k + 1 :]) for c in forms for k, mark in enumerate(c) if mark == "-"]
    for pair in [(channel, channel), *splits]:
        found = [row for contact in pair if (row := look_up(contact.strip(), rows)) is not None]
        if len(found) == 2:
            return found
    return []
