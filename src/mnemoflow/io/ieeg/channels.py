"""Choose a recording's channels by its channels table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.discovery import name_entities
from mnemoflow.io.ieeg.electrodes import locate
from mnemoflow.io.ieeg.names import match_names
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.tables import Table, read_table

_INTRACRANIAL_TYPES = ("ECOG", "SEEG", "DBS")
_HIGHEST_HIGH_PASS_HZ = 30
_MOST_SHARING_A_CONTACT = 2  # A contact of a grid can end one pair in its row, one in its column.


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
    is_bipolar: NDArray[np.bool_] | None = None  # (channels,) by the tables alone

    def __len__(self) -> int:
        return len(self.names)

    def take(self, keep: NDArray[np.bool_]) -> Self:
        per_channel = ("names", "picks", "passband_hz", "xyz_mm", "labels", "is_bipolar")
        arrays = {name: getattr(self, name) for name in per_channel}
        return replace(self, **{key: own[keep] for key, own in arrays.items() if own is not None})


def brain_rows(recording: Recording, signal_names: Sequence[str]) -> dict[int, str]:
    """The index of each good brain channel in the signal file, and its unit in the table."""
    if recording.channels is None:
        return dict.fromkeys(range(len(signal_names)), "")
    table = read_table(recording.channels, required=["name", "type"])
    picks, units = match_names(table, signal_names), _column(table, "units")
    faults = _faults(table, picks, recording)
    return {int(picks[row]): units[row] for row, fault in enumerate(faults) if not fault}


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
    picks = match_names(table, signal_names)
    for pick in np.setdiff1d(np.arange(len(signal_names)), picks):
        notes.exclude("channel", f"{name} {signal_names[pick]}", "not in the channels table")
    faults = _faults(table, picks, recording)
    for channel, fault in zip(table.text("name"), faults, strict=True):
        if fault:
            notes.exclude("channel", f"{name} {channel}", fault)
    rows = sorted((row for row, fault in enumerate(faults) if not fault), key=lambda r: picks[r])
    table = table.take(np.array(rows, dtype=np.int64))
    names = table.text("name").astype(str)
    places = locate(recording, names)
    said_monopolar = name_entities(recording.signal).get("acq") == "monopolar"
    first, second = (_seldom_shared([pair[end] for pair in places.contacts]) for end in (0, 1))
    named_for_pairs = first & second & (not said_monopolar)
    channels = Channels(
        names,
        picks[rows],
        _passbands(table),
        places.xyz_mm,
        places.labels,
        places.label_columns,
        places.space,
        is_bipolar=_declared_bipolar(table) | named_for_pairs,
    )

    located = np.isfinite(channels.xyz_mm.sum(axis=1))
    if recording.is_scalp:
        return channels
    if len(channels) and not located.any():
        notes.warn(f"{name}: no channel has coordinates. All are kept, but none is plotted.")
    elif require_coordinates:
        for channel in channels.names[~located]:
            notes.exclude("channel", f"{name} {channel}", "no coordinates")
        return channels.take(located)
    return channels


def _column(table: Table, column: str) -> list[str]:
    """A column that may be absent, in lower case and with empty text for n/a."""
    cells = (
        [cell.lower() for cell in table.text(column)] if table.has(column) else [""] * len(table)
    )
    return ["" if cell == "n/a" else cell for cell in cells]


def _faults(table: Table, picks: NDArray[np.int64], recording: Recording) -> list[str]:
    """Why each row is not analysed, or empty text."""
    wanted = ("EEG",) if recording.is_scalp else _INTRACRANIAL_TYPES
    faults = []
    for pick, kind, status in zip(picks, table.text("type"), _column(table, "status"), strict=True):
        if pick < 0:
            faults.append("not in the signal file")
        elif kind.upper() not in wanted:
            brain = "scalp EEG" if recording.is_scalp else "intracranial"
            faults.append(f"type {kind.upper()} is not {brain}")
        else:
            faults.append("marked bad in the channels table" if status == "bad" else "")
    return faults


def _declared_bipolar(table: Table) -> NDArray[np.bool_]:
    """The table says "bipolar", or gives a channel a neighbouring contact as its reference."""
    references, descriptions = _column(table, "reference"), _column(table, "description")
    texts = (" ".join(cells) for cells in zip(references, descriptions, strict=True))
    said = ["bipolar" in text and "monopolar" not in text for text in texts]
    return np.array(said, dtype=bool) | _seldom_shared(references)


def _seldom_shared(references: Sequence[str]) -> NDArray[np.bool_]:
    """Mark the channels that have a contact to themselves, where a common one serves many."""
    counts = Counter(filter(None, references))
    own = [len(counts) > 1 and 0 < counts[one] <= _MOST_SHARING_A_CONTACT for one in references]
    return np.array(own, dtype=bool)


def _passbands(table: Table) -> NDArray[np.float64]:
    low, high = (
        table.numbers(column) if table.has(column) else np.full(len(table), np.nan)
        for column in ("low_cutoff", "high_cutoff")
    )
    edges = np.column_stack([low, high])
    # Early versions of BIDS gave these two columns the opposite meanings.
    swapped = (low > high) & ((high > 0) | (low > _HIGHEST_HIGH_PASS_HZ))
    edges[swapped] = edges[swapped, ::-1]
    return np.where(edges > 0, edges, np.nan)
