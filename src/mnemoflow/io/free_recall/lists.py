"""Turn an events table into study lists and the responses that follow each."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.events import Event, Kind, read_events
from mnemoflow.io.free_recall.settings import FreeRecallEvents
from mnemoflow.io.tables import read_table

MAX_LIST_LENGTH = 500
_REPEATED_WORD = "so its recall has no one position"
_MOST_REASONS = 4


@dataclass(frozen=True)
class Times:
    """When some events happened, by both of the table's clocks. Each array is (events,)."""

    onset_s: NDArray[np.float64]
    sample: NDArray[np.float64]  # NaN where missing, or if the table has no `sample`
    row: NDArray[np.int64]  # index into the table, for reading further columns

    @classmethod
    def of(cls, events: Sequence[Event]) -> "Times":
        return cls(
            np.array([event.onset_s for event in events], dtype=np.float64),
            np.array([event.sample for event in events], dtype=np.float64),
            np.array([event.row for event in events], dtype=np.int64),
        )


@dataclass(frozen=True)
class StudyList:
    """One list: its words in serial order and the responses in the order given."""

    label: str
    words: tuple[str, ...]
    study: Times
    responses: tuple[str, ...]  # repeats and intrusions included, vocalisations not
    recall: Times
    positions: NDArray[np.int64]  # (responses,) serial position from 1; 0 for an intrusion
    silence_s: NDArray[np.float64]  # (responses,) since the previous sound began; inf if none
    recall_start_s: float  # NaN if the table marks no recall periods
    tested: bool = True  # False: no recall period followed, or none was ever scored
    categories: tuple[str, ...] = ()  # one for each word, empty where unknown; or none at all
    studied_earlier: frozenset[str] = frozenset()  # intrusions that the file presented before
    vocalizations_s: tuple[float, ...] = ()  # onsets of the sounds that are no responses

    @property
    def length(self) -> int:
        return len(self.words)

    @property
    def is_intrusion(self) -> NDArray[np.bool_]:
        return self.positions == 0

    @property
    def category_numbers(self) -> NDArray[np.int64]:
        """Each word's category as a number within this list, or -1 where it is unknown."""
        names = list(dict.fromkeys(self.categories))
        numbers = [names.index(name) if name else -1 for name in self.categories]
        return np.array(numbers or [-1] * self.length, dtype=np.int64)

    @property
    def is_repeat(self) -> NDArray[np.bool_]:
        """Responses that name a list word already recalled."""
        return ~self.is_correct & ~self.is_intrusion

    @property
    def is_correct(self) -> NDArray[np.bool_]:
        """First recalls of the list's words."""
        first = np.zeros(len(self.positions), dtype=bool)
        first[np.unique(self.positions, return_index=True)[1]] = True
        return first & ~self.is_intrusion


def read_lists(
    path: Path, settings: FreeRecallEvents, name: str, *, keep_untested: bool = False
) -> list[StudyList]:
    """Read the sound lists of one events file, and note every exclusion under ``name``.

    Complete lists whose recall was never tested or scored are noted as excluded too, but are
    returned, with ``tested`` false, if ``keep_untested`` is set.
    """
    return lists_of_events(read_events(path, settings, name), settings, name, keep_untested)


def lists_of_events(
    events: list[Event], settings: FreeRecallEvents, name: str, keep_untested: bool = False
) -> list[StudyList]:
    """As `read_lists`, for events that have been read."""
    events = _without_later_tests(events, name)
    first_shown_s = {e.item.casefold(): e.onset_s for e in events[::-1] if e.kind is Kind.STUDY}
    marks_periods = any(event.kind is Kind.RECALL_START for event in events)
    lists = []
    for label, members in _by_list(events, name).items():
        if fault := _fault(label, members, settings):
            notes.exclude("list", f"{name} list {label}", fault)
        else:
            lists.append(_build(label, members, marks_periods, first_shown_s, name))

    usual_length = max((one.length for one in lists), default=0)
    for one in lists:
        if not one.tested:
            notes.exclude("list", f"{name} list {one.label}", "no recall period follows it")
    lists = [one for one in lists if one.tested or one.length == usual_length]
    if len(lists) > 1 and not any(one.responses for one in lists):
        notes.exclude("session", name, "no recalls in any list; they may not have been scored")
        lists = [replace(one, tested=False) for one in lists]
    return [one for one in lists if one.tested or keep_untested]


def require_recalls(paths: Iterable[Path], settings: FreeRecallEvents) -> None:
    """Refuse selectors that find no words, or no recalls of them, in any of a data set's files."""
    files = list(paths)
    for selector in (settings.study, settings.recall):
        errors = []
        for table in map(read_table, files):
            try:
                table.select(selector)
                break
            except InputError as error:
                errors.append(error)
        if errors and len(errors) == len(files):
            raise errors[0]


def require_lists(n_lists: int, place: object) -> None:
    """Refuse a data set of which no list is left, with the reasons that were noted for that."""
    if n_lists:
        return
    noted = notes.current().exclusions
    reasons = [each.reason for each in noted if each.level in ("list", "session")]
    if (repeats := sum(_REPEATED_WORD in reason for reason in reasons)) > len(reasons) / 2:
        raise InputError(
            f"{place}: no list can be analysed, because {repeats:,} of them present a word more "
            "than once, and a recall of such a word has no one serial position."
        )
    commonest = [reason for reason, _ in Counter(reasons).most_common(_MOST_REASONS)]
    raise InputError(
        f"{place}: no list can be analysed ({'; '.join(commonest)}). Check the `events` settings."
    )


def recall_matrix(lists: Sequence[StudyList]) -> NDArray[np.int64]:
    """Return correct recalls as (lists, longest list) serial positions from 1, padded with 0."""
    matrix = np.zeros((len(lists), max((one.length for one in lists), default=0)), dtype=np.int64)
    for row, one in zip(matrix, lists, strict=True):
        correct = one.positions[one.is_correct]
        row[: len(correct)] = correct
    return matrix


def _without_later_tests(events: list[Event], name: str) -> list[Event]:
    """Drop each recall period that tests a list again, with the responses given in it.

    Final free recall and recognition mark their periods as the lists do, under the lists' numbers
    or under none.
    """
    kept, current, n_later = [], "", 0
    began_s: dict[str, float] = {}  # the lists tested since they were last studied
    later = False
    for event in events:
        label = event.list_label or current
        if event.kind is Kind.STUDY:
            current, later = event.list_label, False
            began_s.pop(current, None)
        elif event.kind is Kind.RECALL_START:
            if began_s.get(label) == event.onset_s:  # The row is merely repeated.
                continue
            later = label in began_s
            began_s.setdefault(label, event.onset_s)
            n_later += later
        if not later:
            kept.append(event)
        elif event.kind is Kind.RECALL:
            item = f"{name} recall of {event.item} at {event.onset_s:g} s"
            notes.exclude("event", item, "it belongs to a later test of lists already recalled")
            notes.warn(
                f"{name}: some recalls follow a list's second `recall_start`. They are taken for "
                "a later test, such as final free recall, and left out."
            )
    if n_later:
        reason = "they test lists that were already recalled"
        notes.exclude("event", f"{name} later recall periods ({n_later})", reason)
    return kept


def _by_list(events: list[Event], name: str) -> dict[str, list[Event]]:
    """Group events by list. An unlabelled one belongs to the list studied last."""
    groups: dict[str, list[Event]] = {}
    labelled = any(event.list_label for event in events)
    current, studying = None, False
    for event in events:
        if event.kind is Kind.STUDY:
            if labelled:
                current = event.list_label or "n/a"
            elif not studying:
                current = str(len(groups) + 1)
            studying = True
        elif event.kind is not Kind.VOCALIZATION:
            studying = False
        label = event.list_label or current
        if label is not None:
            groups.setdefault(label, []).append(event)
        elif event.kind is Kind.RECALL:
            notes.exclude("event", f"{name} recall of {event.item}", "it precedes every list")
    return {
        label: members
        for label, members in groups.items()
        if any(event.kind in (Kind.STUDY, Kind.RECALL) for event in members)
    }


def _fault(label: str, members: list[Event], settings: FreeRecallEvents) -> str | None:
    """Say why a list cannot be analysed, if it cannot."""
    if label == "n/a":
        return "its words have no list number"
    if label.removeprefix("-").isdecimal() and int(label) < settings.first_list:
        return f"practice (numbered below {settings.first_list})"
    study = [event for event in members if event.kind is Kind.STUDY]
    if not study:
        return "it has recalls but no studied words"
    if len(study) > MAX_LIST_LENGTH:
        return f"it has {len(study)} words; the limit is {MAX_LIST_LENGTH}"
    if not all(event.item for event in study):
        return "a studied word is not named"
    positions = [event.position for event in study if event.position is not None]
    if len(set(positions)) < len(positions) or _periods(members) > 1:
        return "it was presented more than once, as when a session is restarted"
    if positions and not any(set(positions) == set(range(k, k + len(study))) for k in (0, 1)):
        return "its serial positions have gaps or are missing"
    if not positions and any(np.isnan(event.onset_s) for event in study):
        return "a word has neither an onset nor a serial position"
    word, count = Counter(event.item.casefold() for event in study).most_common(1)[0]
    if count > 1:
        return f"the word '{word}' is studied {count} times, {_REPEATED_WORD}"
    return None


def _periods(members: list[Event]) -> int:
    return sum(event.kind is Kind.RECALL_START for event in members)


def _build(
    label: str,
    members: list[Event],
    marks_periods: bool,
    first_shown_s: dict[str, float],
    name: str,
) -> StudyList:
    study = sorted((e for e in members if e.kind is Kind.STUDY), key=lambda e: e.position or 0)
    position_of = {event.item.casefold(): k for k, event in enumerate(study, start=1)}
    study_end_s = max((e.onset_s for e in study if not np.isnan(e.onset_s)), default=-np.inf)
    recalls, silences, last_sound_s = [], [], -np.inf
    for event in members:
        if event.kind is Kind.RECALL and event.onset_s < study_end_s:
            item = f"{name} list {label} recall of {event.item}"
            notes.exclude("event", item, "its onset precedes the end of the list")
        elif event.kind is Kind.RECALL:
            recalls.append(event)
            silences.append(event.onset_s - last_sound_s)
        if event.kind in (Kind.RECALL, Kind.VOCALIZATION):
            last_sound_s = event.onset_s
    starts = [event.onset_s for event in members if event.kind is Kind.RECALL_START]
    intruded = {event.item.casefold() for event in recalls}.difference(position_of)
    categories = tuple(event.category for event in study)
    return StudyList(
        label=label,
        words=tuple(event.item for event in study),
        study=Times.of(study),
        responses=tuple(event.item for event in recalls),
        recall=Times.of(recalls),
        positions=np.array([position_of.get(e.item.casefold(), 0) for e in recalls], np.int64),
        silence_s=np.array(silences, dtype=np.float64),
        recall_start_s=starts[0] if starts else np.nan,
        tested=bool(starts or recalls) or not marks_periods,
        categories=categories if any(categories) else (),
        studied_earlier=frozenset(
            word for word in intruded if first_shown_s.get(word, np.inf) < study_end_s
        ),
        vocalizations_s=tuple(e.onset_s for e in members if e.kind is Kind.VOCALIZATION),
    )
