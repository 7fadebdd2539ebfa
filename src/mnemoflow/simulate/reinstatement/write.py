"""Write the simulated study as iEEG-BIDS."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import save_json, save_text
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.free_recall.lists import StudyList, read_lists
from mnemoflow.io.free_recall.settings import FreeRecallEvents
from mnemoflow.io.source import SIMULATED_MARKER
from mnemoflow.reinstatement.settings import BANDS_HZ
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.signal import (
    add_spikes,
    synthesise,
    write_brainvision,
    write_edf,
)
from mnemoflow.simulate.reinstatement.states import modulate
from mnemoflow.simulate.reinstatement.task import retimed, simulate_lists, strengths

_SPACE = "MNI152NLin6Asym"
_TASK = "freerecall"
_TAIL_S = 10
# Each lobe's label, and the two ends of a strip of contacts on the right, in MNI millimetres.
_STRIPS = {
    "temporal": ("middletemporal", (52, 2, -26), (60, -44, -8)),
    "frontal": ("rostralmiddlefrontal", (30, 52, 16), (42, 8, 48)),
    "parietal": ("inferiorparietal", (52, -34, 46), (30, -66, 50)),
    "occipital": ("lateraloccipital", (42, -78, 4), (16, -94, 10)),
}


def write(root: Path, settings: Simulation, seed: int) -> None:
    """Write every subject's recordings under `root`, and what was planted under `truth`."""
    subjects = settings.subject_labels()
    strength = strengths(settings, np.random.default_rng([seed, 0]))
    real = _real_sessions(settings)
    for number, subject in enumerate(notes.progress(subjects, "Simulating subjects"), start=1):
        rng = np.random.default_rng([seed, number])
        contacts = _implant(settings, rng)
        for session in range(1, settings.sessions + 1):
            folder = root / f"sub-{subject}" / f"ses-{session}" / "ieeg"
            stem = folder / f"sub-{subject}_ses-{session}"
            lists = real.pop(0) if real else simulate_lists(settings, strength[number - 1], rng)
            _write_session(stem, contacts, lists, strength[number - 1], settings, rng)
    description = {"Name": "Simulated free recall with iEEG", "BIDSVersion": "1.9.0"}
    save_json(description, root / "dataset_description.json")
    participants = pd.DataFrame({"participant_id": [f"sub-{subject}" for subject in subjects]})
    _save_tsv(participants, root / "participants.tsv")
    save_text(f"truth\n{SIMULATED_MARKER}\n", root / ".bidsignore")
    truth = settings.model_dump() | {"strengths": dict(zip(subjects, strength, strict=True))}
    save_json(truth, root / "truth" / "planted.json")


def _real_sessions(settings: Simulation) -> list[list[StudyList]]:
    """The lists of as many sessions of `recall_orders` as there are recordings to simulate."""
    if settings.recall_orders is None:
        return []
    needed, sessions = settings.subjects * settings.sessions, []
    for events in find_events(settings.recall_orders):
        lists = read_lists(events.path, FreeRecallEvents(), events.name)
        if lists := [one for one in lists if np.isfinite(one.study.onset_s).all()]:
            sessions.append(retimed(lists, settings.sampling_hz))
        if len(sessions) == needed:
            return sessions
    raise InputError(
        f"{settings.recall_orders}: has {len(sessions)} usable sessions, and the simulation needs "
        f"{needed}. Lower `subjects` or `sessions`."
    )


def _implant(settings: Simulation, rng: np.random.Generator) -> pd.DataFrame:
    """One strip in each lobe, on a side chosen at random."""
    strips = []
    for lobe in dict.fromkeys(settings.lobes):
        label, *ends = _STRIPS[lobe]
        side, sign = ("L", -1) if rng.random() < 0.5 else ("R", 1)
        first, last = (np.array(ends) + rng.normal(0, 4, (2, 3))) * [sign, 1, 1]
        xyz = np.linspace(first, last, settings.channels_per_lobe + 1).round(1)
        names = [f"{side}{lobe[0].upper()}{k}" for k in range(1, len(xyz) + 1)]
        columns = {"name": names, **dict(zip("xyz", xyz.T, strict=True)), "size": 4.0}
        strips.append(pd.DataFrame(columns | {"group": lobe, "region": label}))
    return pd.concat(strips, ignore_index=True)


def _write_session(
    stem: Path,
    contacts: pd.DataFrame,
    lists: Sequence[StudyList],
    strength: float,
    settings: Simulation,
    rng: np.random.Generator,
) -> None:
    paired = contacts["group"] == contacts["group"].shift(-1)
    names = list((contacts["name"] + "-" + contacts["name"].shift(-1))[paired])
    rate_hz = settings.sampling_hz
    events = _events(lists, rate_hz)
    duration_s = int(events["onset"].max()) + _TAIL_S
    lobes = list(contacts["group"][paired])
    modulation = modulate(lists, lobes, len(BANDS_HZ), strength, settings, rng)
    volts = synthesise(lists, modulation, rate_hz, duration_s * rate_hz, settings.mains_hz, rng)
    add_spikes(volts, rate_hz, settings.spikes_per_minute, rng)

    recording = f"{stem}_task-{_TASK}_acq-bipolar"
    _save_tsv(events, Path(f"{recording}_events.tsv"))
    channels = {"type": "ECOG", "units": "µV", "low_cutoff": None, "high_cutoff": None}
    _save_tsv(pd.DataFrame({"name": names, **channels}), Path(f"{recording}_channels.tsv"))
    _save_tsv(contacts, Path(f"{stem}_space-{_SPACE}_electrodes.tsv"))
    region = {"region": {"Description": "The contact's label in the Desikan-Killiany atlas."}}
    save_json(region, Path(f"{stem}_space-{_SPACE}_electrodes.json"))
    system = {"iEEGCoordinateSystem": _SPACE, "iEEGCoordinateUnits": "mm"}
    save_json(system, Path(f"{stem}_space-{_SPACE}_coordsystem.json"))
    sidecar = {
        "TaskName": _TASK,
        "SamplingFrequency": rate_hz,
        "PowerLineFrequency": settings.mains_hz,
        "RecordingDuration": duration_s,
        "iEEGReference": "bipolar",
        "SoftwareFilters": "n/a",
    }
    save_json(sidecar, Path(f"{recording}_ieeg.json"))
    if settings.file_format == "edf":
        write_edf(Path(f"{recording}_ieeg.edf"), volts, names, rate_hz)
    else:
        write_brainvision(Path(f"{recording}_ieeg.vhdr"), volts, names, rate_hz)


def _events(lists: Sequence[StudyList], rate_hz: float) -> pd.DataFrame:
    rows: list[tuple[float, float, str, str | None, int | None, str]] = []
    for one in lists:
        for position, word in enumerate(one.words, start=1):
            rows.append((one.study.onset_s[position - 1], 1.6, "WORD", word, position, one.label))
        rows.append((one.recall_start_s, 0.0, "REC_START", None, None, one.label))
        for onset_s, word in zip(one.recall.onset_s, one.responses, strict=True):
            rows.append((onset_s, 0.0, "REC_WORD", word, None, one.label))
    columns = ["onset", "duration", "trial_type", "item_name", "serialpos", "list"]
    events = pd.DataFrame(rows, columns=columns).astype({"serialpos": "Int64"})
    events.insert(2, "sample", (events["onset"] * rate_hz).round().astype(int))
    if any(one.categories for one in lists):
        names = [name or None for one in lists for name in one.categories or [""] * one.length]
        events.loc[events["trial_type"] == "WORD", "category"] = names
    return events.round({"onset": 4})


def _save_tsv(frame: pd.DataFrame, path: Path) -> None:
    save_text(frame.to_csv(sep="\t", index=False, na_rep="n/a", lineterminator="\n"), path)
