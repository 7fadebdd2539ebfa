"""Pair an events file with its recording and sidecars, without reading the signal."""

import os
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.free_recall.discovery import EventsFile, name_entities

SIGNAL_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif")
_UNREAD_SUFFIXES = (".nwb", ".mefd")  # valid in BIDS, and refused by name when they are opened
_SIBLING_SUFFIXES = {".vhdr": (".eeg", ".vmrk"), ".set": (".fdt",)}
_NAMED_FILE = re.compile(rb"^(?:Data|Marker)File *= *([^\r\n]+)", re.IGNORECASE | re.MULTILINE)
_HEADER_START_BYTES = 65_536
_MONTAGES = ("bipolar", "monopolar")


@dataclass(frozen=True)
class Recording:
    """A signal file and whichever of its sidecars exist."""

    signal: Path
    sidecar: Path | None
    channels: Path | None
    electrodes: Path | None
    coordsystem: Path | None

    @property
    def is_scalp(self) -> bool:
        return self.signal.stem.endswith("_eeg")

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that reading the recording opens."""
        endings = _SIBLING_SUFFIXES.get(self.signal.suffix, ())
        siblings = dict.fromkeys([*map(self.signal.with_suffix, endings), *_named_in(self.signal)])
        return (*filter(None, vars(self).values()), *filter(os.path.isfile, siblings))

    def to_json(self) -> dict[str, str | None]:
        return {key: str(path) if path else None for key, path in vars(self).items()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        paths: list[Any] = [data[f.name] and Path(data[f.name]) for f in fields(cls)]
        return cls(*paths)


def _named_in(header: Path) -> list[Path]:
    """A BrainVision header's data and marker files, which need not share its name."""
    if header.suffix != ".vhdr" or not header.is_file():
        return []
    try:
        with header.open("rb") as stream:
            names = _NAMED_FILE.findall(stream.read(_HEADER_START_BYTES))
    except OSError:  # Its reader will say so.
        return []
    codes = ("utf-8", "cp1252")
    return [header.parent / name.strip().decode(c, "replace") for name in names for c in codes]


def find_recording(
    root: Path, events: EventsFile, montage: str, space: str | None = None
) -> Recording | None:
    """Return the recording that `events` belongs to, or None if it has no signal file.

    `montage` is the `acq` label wanted where there are several. `space` chooses among
    electrodes tables.
    """
    signal = _choose_signal(events, montage)
    if signal is None:
        return None
    electrodes = _choose_space(_companions(root, signal, "electrodes.tsv"), space)
    coordsystems = [
        path
        for path in _companions(root, signal, "coordsystem.json")
        if electrodes and _space(path) == _space(electrodes)
    ]
    return Recording(
        signal,
        sidecar=next(iter(_companions(root, signal, f"{_modality(events)}.json")), None),
        channels=next(iter(_companions(root, signal, "channels.tsv")), None),
        electrodes=electrodes,
        coordsystem=next(iter(coordsystems), None),
    )


def _modality(events: EventsFile) -> str:
    return "eeg" if events.path.parent.name == "eeg" else "ieeg"


def _choose_signal(events: EventsFile, montage: str) -> Path | None:
    own = {key: value for key, value in name_entities(events.path).items() if key != "acq"}
    candidates = [
        path
        for suffix in (*SIGNAL_SUFFIXES, *_UNREAD_SUFFIXES)
        for path in sorted(events.path.parent.glob(f"sub-*_{_modality(events)}{suffix}"))
        if own.items() <= name_entities(path).items()
    ]
    # A link to content that was never fetched is chosen only if there is nothing else.
    candidates = [path for path in candidates if path.exists()] or candidates
    candidates = [path for path in candidates if path.suffix in SIGNAL_SUFFIXES] or candidates
    chosen = [path for path in candidates if name_entities(path).get("acq") == montage]
    if len({path.stem for path in chosen or candidates}) > 1:
        raise InputError(
            f"{events.path}: several recordings fit these events: "
            f"{listing(path.name for path in chosen or candidates)}. Set `montage` to the `acq` "
            "label of one, or give each run its own events file."
        )
    signal = next(iter(chosen or candidates), None)
    if signal and not chosen and (found := name_entities(signal).get("acq")) in _MONTAGES:
        notes.warn(f"{events.name} has no {montage} recording, so its {found} one is used.")
    return signal


def _companions(root: Path, signal: Path, ending: str) -> list[Path]:
    """Sidecars that apply to `signal` by BIDS's inheritance rule, the most specific first."""
    own = name_entities(signal)
    folders = [folder for folder in signal.parents if folder.is_relative_to(root)]
    return [
        path
        for folder in folders
        for path in sorted(folder.glob(f"*{ending}"), key=lambda p: (-len(p.name), p.name))
        if not path.name.startswith(".")
        and path.name.rpartition("_")[2] == ending
        and all(key == "space" or own.get(key) == v for key, v in name_entities(path).items())
    ]


def _space(path: Path) -> str:
    return name_entities(path).get("space", "")


def _choose_space(tables: list[Path], space: str | None) -> Path | None:
    """Take the space asked for; failing a request, the only one, or the only MNI one."""
    spaces = sorted({_space(path) for path in tables})
    if not spaces:
        return None
    if space is not None:
        wanted = [name for name in spaces if name == space]
    else:
        wanted = [name for name in spaces if name.startswith("MNI")] or spaces
    if len(wanted) != 1:
        raise InputError(
            f"{tables[0].parent}: has electrodes in the spaces {listing(spaces)}. "
            "Choose one with `electrode_space`."
        )
    return next(path for path in tables if _space(path) == wanted[0])
