"""Find the recordings of an analysis, and check them before any is analysed."""

from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.ieeg.recordings import SIGNAL_SUFFIXES, find_recording
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit, slug
from mnemoflow.reinstatement.settings import ReinstatementSettings

PLAN_SETTINGS = ("task", "behavior_only", "montage", "electrode_space", "modality")


def plan(source: Source, settings: ReinstatementSettings) -> list[Unit]:
    """Return one unit for each events file, with its recording if it has one."""
    if source.bids is None:
        raise InputError(
            "`reinstatement` reads iEEG-BIDS or EEG-BIDS. Give its data set a `bids` folder."
        )
    found = find_events(source.bids, settings.task, source.entities, settings.modality)
    subjects = settings.choose(events.subject for events in found)
    montage = source.entities.get("acq", settings.montage)
    units, problems = [], Problems()
    for events in (events for events in found if events.subject in subjects):
        recording = None
        if not settings.behavior_only:
            with problems.collect():
                recording = find_recording(source.bids, events, montage, settings.electrode_space)
        details = {
            "name": events.name,
            "session": events.session,
            "events": str(events.path),
            "recording": recording and recording.to_json(),
        }
        label = slug(events.name.removeprefix("sub-").replace(" ", "_"))
        files = (events.path, *(recording.files if recording else ()))
        units.append(Unit(label, events.subject, files, details))
    problems.raise_any()
    return units


def with_signal(units: list[Unit]) -> list[str]:
    """The labels of the units that have a recording, as all that are yet to be simulated do."""
    return [unit.label for unit in units if unit.details.get("recording", True)]


def check(source: Source, settings: ReinstatementSettings, units: list[Unit]) -> list[str]:
    """Read every table and header, and say what would be analysed."""
    from mnemoflow.io.free_recall.lists import read_lists, require_lists, require_recalls
    from mnemoflow.reinstatement.data.lists import read_vectors

    problems, lines, sessions = Problems(), [], []
    for unit in notes.progress(units, "Checking recordings"):
        with problems.collect():
            name = unit.details["name"]
            lists = read_lists(Path(unit.details["events"]), settings.events, name)
            sessions.append(lists)
            correct = sum(int(one.is_correct.sum()) for one in lists)
            signal = _describe_signal(unit, settings)
            lines.append(f"{name}: {len(lists)} lists, {correct} correct recalls; {signal}")
    if not problems.messages:
        require_recalls((Path(unit.details["events"]) for unit in units), settings.events)
        require_lists(sum(map(len, sessions)), source.bids)
        read_vectors(sessions, settings)
    problems.raise_any()
    if not settings.behavior_only and not with_signal(units):
        notes.warn(
            f"No signal file (*_[i]eeg{', '.join(SIGNAL_SUFFIXES)}) was found, so only behaviour "
            "is analysed. If that is intended, set `behavior_only: true`."
        )
    return lines


def _describe_signal(unit: Unit, settings: ReinstatementSettings) -> str:
    if unit.details["recording"] is None:
        if not settings.behavior_only:
            reason = "no signal file; it counts for behaviour alone"
            notes.exclude("recording", unit.details["name"], reason)
        return "behaviour only"
    from mnemoflow.io.ieeg.regions import channel_regions
    from mnemoflow.reinstatement.data.reading import prepare

    prepared = prepare(unit, settings)
    if prepared.shortfall:
        return f"behaviour only ({prepared.shortfall})"
    regions = channel_regions(prepared.channels, settings.regions, settings.region_columns)
    names = [*settings.regions, ""]
    counts = ", ".join(f"{regions.count(name)} {name or 'in no region'}" for name in names)
    averaged = int(prepared.averaged(settings).sum())
    reference = "as recorded" if averaged < 2 else "average-referenced"
    if 2 <= averaged < len(prepared.channels):
        reference = f"{averaged} of them average-referenced"
    return (
        f"{prepared.signal.path.name} at {prepared.signal.rate_hz:g} Hz, with "
        f"{len(prepared.epochs.lists)} lists, {len(prepared.epochs.recall_windows)} recalls and "
        f"{len(prepared.channels)} channels ({counts}), {reference}"
    )
