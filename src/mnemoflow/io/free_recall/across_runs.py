"""Lists that were studied in one events file and recalled in another."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems, listing
from mnemoflow.io.free_recall.events import Event, Kind, read_events
from mnemoflow.io.free_recall.lists import StudyList, lists_of_events
from mnemoflow.io.free_recall.settings import FreeRecallEvents

_LEAST_RESPONSES = 5


@dataclass(frozen=True)
class RunFile:
    """One of a subject's events files. ``name`` labels any exclusion."""

    path: Path
    name: str
    session: str | None = None
    task: str | None = None
    run: str | None = None


def read_across_runs(files: Sequence[RunFile], settings: FreeRecallEvents) -> list[list[StudyList]]:
    """Return the lists recalled in each of one subject's files, which are in order within a task.

    A list that is recalled but not studied in its file takes its words from a file of the same
    session, in which a list of that number is studied but not recalled. Where several are, it is
    the one with the same run number or, within a task, the earlier one that has the words recalled.
    Such words have no onset.
    """
    problems, events = Problems(), []
    for file in files:
        with problems.collect():
            events.append(read_events(file.path, settings, file.name, studied_elsewhere=True))
    problems.raise_any()
    waiting = [(index, label) for index, own in enumerate(events) for label in _untested(own)]
    as_read, given = list(events), defaultdict[str, set[int]](set)
    for index, file in enumerate(files):
        for label in _unstudied(as_read[index]):
            if (source := _source(files, as_read, index, label, given[label])) is None:
                continue
            given[label].add(source)
            waiting.remove((source, label))
            words = [e for e in events[source] if e.kind is Kind.STUDY and e.list_label == label]
            events[source] = [event for event in events[source] if event not in words]
            events[index] = _with_words(events[index], words, file, files[source])

    elsewhere = any(event.row < 0 for own in events for event in own)
    for index, label in waiting if elsewhere else ():
        if not any(event.kind in (Kind.RECALL, Kind.RECALL_START) for event in events[index]):
            reason = "no run recalls it; a list with no recall needs a `recall_start` row"
            notes.exclude("list", f"{files[index].name} list {label or 1}", reason)
            events[index] = [event for event in events[index] if event.list_label != label]
    for own, file in zip(events, files, strict=True):
        if own and not any(event.kind is Kind.STUDY for event in own) and _unstudied(own):
            reason = "no row matches the `study` selector, here or in a run that fits its lists"
            notes.exclude("session", file.name, reason)
            own.clear()
    return [lists_of_events(own, settings, f.name) for own, f in zip(events, files, strict=True)]


def _labels(events: list[Event], *kinds: Kind) -> list[str]:
    return list(dict.fromkeys(event.list_label for event in events if event.kind in kinds))


def _untested(events: list[Event]) -> list[str]:
    """The lists that a file presents, and surely does not test."""
    studied, tested = _labels(events, Kind.STUDY), _labels(events, Kind.RECALL, Kind.RECALL_START)
    if tested and ("" in tested or not _labels(events, Kind.RECALL_START)):
        return []
    return [label for label in studied if label not in tested]


def _unstudied(events: list[Event]) -> list[str]:
    studied, tested = _labels(events, Kind.STUDY), _labels(events, Kind.RECALL, Kind.RECALL_START)
    numbered = [label for label in tested if label and label not in studied]
    return numbered if studied or numbered else tested


def _items(events: list[Event], kind: Kind, label: str) -> set[str]:
    return {e.item.casefold() for e in events if e.kind is kind and e.list_label == label}


def _source(
    files: Sequence[RunFile], events: Sequence[list[Event]], index: int, label: str, taken: set[int]
) -> int | None:
    """The file that presents the list which file ``index`` recalls. ``taken`` have given theirs."""
    file = files[index]
    session = [i for i, other in enumerate(files) if other.session == file.session]
    holders = [i for i in session if label in _untested(events[i])]
    found = [i for i in holders if files[i].task == file.task and i < index and i not in taken]
    if len(found) > 1:  # A run of recall is missing, or several runs of study came first.
        said = _items(events[index], Kind.RECALL, label)
        found = [i for i in found if said & _items(events[i], Kind.STUDY, label)] or found
    if not found:
        found = [i for i in holders if files[i].task != file.task]
        runs = {files[i].run for i in session if label in _unstudied(events[i])}
        if any(files[i].run in runs for i in found):  # The numbers of the runs pair them.
            found = [i for i in found if files[i].run == file.run]
    if len(found) > 1:
        raise InputError(
            f"{file.path}: list {label or 1} could be the one studied in any of "
            f"{listing(files[i].name for i in found)}. Number the lists through the session, or "
            "give the runs of study and of recall the same number."
        )
    return found[0] if found and found[0] not in taken else None


def _with_words(
    events: list[Event], words: list[Event], file: RunFile, source: RunFile
) -> list[Event]:
    """Put a list's words before its recall period, which starts with the run unless marked."""
    label, studied = words[0].list_label, {word.item.casefold() for word in words}
    own = [at for at, event in enumerate(events) if event.list_label == label]
    said = [events[at].item.casefold() for at in own if events[at].kind is Kind.RECALL]
    if said and studied.isdisjoint(said):
        doubt = (
            f"{file.path}: none of the {len(said)} responses to list {label or 1} is among its "
            f"words in {source.path}. Check the numbers of the lists and runs."
        )
        if len(said) >= _LEAST_RESPONSES:
            raise InputError(doubt)
        notes.warn(doubt)
    first, starts = own[0], [at for at, e in enumerate(events) if e.kind is Kind.RECALL_START]
    start = []
    if not starts or events[starts[0]].row < 0:
        if len(_labels(events, Kind.RECALL, Kind.STUDY)) > 1:
            raise InputError(
                f"{file.path}: holds several lists, and no row says when each one's recall began. "
                "Add such rows, and name them in `events.recall_start`."
            )
        first, start = 0, [Event(Kind.RECALL_START, -1, 0.0, np.nan, "", label, None)]
    elif before := [at for at in starts if at < first and not events[at].list_label]:
        between = events[before[-1] : first]
        first = first if any(event.list_label for event in between) else before[-1]
    moved = [
        replace(word, row=-1, onset_s=np.nan, sample=np.nan, position=place)
        if word.position is None
        else replace(word, row=-1, onset_s=np.nan, sample=np.nan)
        for place, word in enumerate(words, start=1)
    ]
    return [*events[:first], *moved, *start, *events[first:]]
