"""The windows of samples that are measured, and which events have them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.io.ieeg.timing import PlacedList
from mnemoflow.reinstatement.session import Trials
from mnemoflow.reinstatement.settings import ReinstatementSettings


@dataclass(frozen=True)
class Epochs:
    """The lists and recalls of one recording that enter the neural analysis."""

    name: str
    lists: tuple[PlacedList, ...]
    analysed: tuple[NDArray[np.bool_], ...]  # for each list, (responses,)
    study_offsets: NDArray[np.int64]  # (2,) samples from a word's onset
    recall_offsets: NDArray[np.int64]  # (1 + bins, 2): the recall window, then the search's bins
    left_out: NDArray[np.bool_] | None = None  # (words,) those that keep their place, unmeasured

    @property
    def words_left_out(self) -> NDArray[np.bool_]:
        n_words = sum(one.source.length for one in self.lists)
        return np.zeros(n_words, dtype=bool) if self.left_out is None else self.left_out

    @property
    def measured(self) -> NDArray[np.bool_]:
        """Mark the rows of `extents` that are to be measured."""
        return np.concatenate([~self.words_left_out, np.ones(len(self.recall_windows), dtype=bool)])

    @property
    def trials(self) -> Trials:
        return Trials.of([one.source for one in self.lists], self.analysed)

    @property
    def study_windows(self) -> NDArray[np.int64]:
        """First sample and the one after the last, shape (words, 2)."""
        return _whole([one.study for one in self.lists])[:, None] + self.study_offsets

    @property
    def recall_windows(self) -> NDArray[np.int64]:
        """Shape (recalls, 1 + bins, 2)."""
        onsets = [one.recall[used] for one, used in zip(self.lists, self.analysed, strict=True)]
        return _whole(onsets)[:, None, None] + self.recall_offsets

    @property
    def extents(self) -> NDArray[np.int64]:
        """All that is read for each word and then each recall, shape (words + recalls, 2)."""
        windows = self.recall_windows
        recalls = np.column_stack([windows.min(axis=(1, 2)), windows.max(axis=(1, 2))])
        return np.concatenate([self.study_windows, recalls])

    def overlap(self, spans: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Mark the rows of `extents` that touch any of (spans, 2), counting from their onset."""
        onsets, (first, last) = self._onsets, self.extents.T
        first, last = np.minimum(first, onsets)[:, None], np.maximum(last, onsets)[:, None]
        return np.asarray(((first <= spans[:, 1]) & (last >= spans[:, 0])).any(axis=1))

    def labels(self, rate_hz: float) -> dict[str, Any]:
        """The item and the time in the stored signal of each word and then each recall."""
        items = [word for one in self.lists for word in one.source.words]
        for one, used in zip(self.lists, self.analysed, strict=True):
            items += [one.source.responses[output] for output in np.flatnonzero(used)]
        return {"items": np.array(items, dtype=str), "onsets_s": self._onsets / rate_hz}

    def without(self, events: NDArray[np.bool_], reason: str, *, whole_lists: bool = True) -> Self:
        """Leave out the marked rows of `extents`.

        A word takes its list with it: always under `whole_lists`, and else once most are gone.
        """
        lengths = [one.source.length for one in self.lists]
        counts = lengths + [int(used.sum()) for used in self.analysed]
        marks = np.split(events, np.cumsum(counts, dtype=np.int64))
        earlier = np.split(self.words_left_out, np.cumsum(lengths, dtype=np.int64))
        lists, analysed, left_out = [], [], [np.empty(0, dtype=bool)]
        for index, (one, used) in enumerate(zip(self.lists, self.analysed, strict=True)):
            label, gone = f"{self.name} list {one.source.label}", marks[index] | earlier[index]
            if marks[index].any() and (whole_lists or gone.mean() > 0.5):
                notes.exclude(
                    "list", label, f"{'a word' if whole_lists else 'most of it'} {reason}"
                )
                continue
            for position in np.flatnonzero(marks[index] & ~earlier[index]):
                item = f"{label} word {position + 1} ({one.source.words[position]})"
                notes.exclude("word", item, f"no neural analysis: it {reason}")
            lost = np.zeros_like(used)
            lost[used] = marks[len(self.lists) + index]
            _note_recalls(self.name, one, lost, f"it {reason}")
            lists.append(one)
            analysed.append(used & ~lost)
            left_out.append(gone)
        return replace(
            self, lists=tuple(lists), analysed=tuple(analysed), left_out=np.concatenate(left_out)
        )

    @property
    def _onsets(self) -> NDArray[np.int64]:
        recalls = [one.recall[used] for one, used in zip(self.lists, self.analysed, strict=True)]
        return _whole([*(one.study for one in self.lists), *recalls])


def find_epochs(
    lists: Sequence[PlacedList],
    rate_hz: float,
    n_samples: int,
    settings: ReinstatementSettings,
    name: str,
) -> Epochs:
    """Keep first recalls that follow a silence, and events whose windows were recorded."""
    analysed = []
    for one in lists:
        source = one.source
        # Onsets are written to the millisecond, so a gap of exactly the limit must not round off.
        hurried = source.is_correct & (source.silence_s < settings.min_silence_s - 1e-6)
        untimed = source.is_correct & ~hurried & np.isnan(one.recall)
        _note_recalls(name, one, source.is_repeat, "a repeat")
        _note_recalls(name, one, source.is_intrusion, "an intrusion")
        _note_recalls(name, one, hurried, f"within {settings.min_silence_s:g} s of another sound")
        _note_recalls(name, one, untimed, "its sample is missing, negative or out of step")
        analysed.append(source.is_correct & ~hurried & ~untimed)

    edges_s = settings.window_search.edges_s
    recall_s = [settings.recall_window_s, *pairwise(edges_s)]
    epochs = Epochs(
        name,
        tuple(lists),
        tuple(analysed),
        study_offsets=np.round(np.array(settings.study_window_s) * rate_hz).astype(np.int64),
        recall_offsets=np.round(np.array(recall_s) * rate_hz).astype(np.int64),
    )
    first, last = epochs.extents.T
    return epochs.without((first < 0) | (last > n_samples), "lies outside the recording")


def _whole(samples: Sequence[NDArray[np.float64]]) -> NDArray[np.int64]:
    return np.round(np.concatenate([np.empty(0), *samples])).astype(np.int64)


def _note_recalls(name: str, one: PlacedList, marked: NDArray[np.bool_], reason: str) -> None:
    for output in np.flatnonzero(marked):
        word = one.source.responses[output]
        item = f"{name} list {one.source.label} response {output + 1} ({word})"
        notes.exclude("recall", item, f"no neural analysis: {reason}")
