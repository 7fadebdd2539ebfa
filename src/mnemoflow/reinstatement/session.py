"""One recording's events, voltage and band power, as arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.stats.flags import as_flags


@dataclass(frozen=True)
class Trials:
    """A recording's lists and every response to them, in order."""

    list_labels: NDArray[np.str_]  # (lists,)
    list_lengths: NDArray[np.int64]  # (lists,)
    response_list: NDArray[np.int64]  # (responses,) index of the list
    response_position: NDArray[np.int64]  # (responses,) from 1; 0 for an intrusion
    response_time_s: NDArray[np.float64]  # (responses,) since the list's last word appeared
    analysed: NDArray[np.bool_]  # (responses,) the recalls whose power is measured
    word_category: NDArray[np.int64] | None = None  # (words,) numbered within lists; -1 if unknown

    def __post_init__(self) -> None:
        object.__setattr__(self, "analysed", as_flags(self.analysed, "analysed"))
        positions, lengths = self.recall_position, self.list_lengths[self.recall_list.astype(int)]
        if ((positions < 1) | (positions > lengths)).any():
            raise InputError(
                "An analysed recall has a position outside its list. Positions count from 1."
            )

    @classmethod
    def of(cls, lists: Sequence[StudyList], analysed: Sequence[NDArray[np.bool_]]) -> Self:
        times_s = [one.recall.onset_s - np.fmax.reduce(one.study.onset_s) for one in lists]
        return cls(
            np.array([one.label for one in lists], dtype=str),
            np.array([one.length for one in lists], dtype=np.int64),
            np.repeat(np.arange(len(lists)), [len(one.positions) for one in lists]),
            np.concatenate([np.empty(0, np.int64), *(one.positions for one in lists)]),
            np.concatenate([np.empty(0), *times_s]),
            np.concatenate([np.empty(0, bool), *analysed]),
            np.concatenate([np.empty(0, np.int64), *(one.category_numbers for one in lists)]),
        )

    @property
    def recall_list(self) -> NDArray[np.int64]:
        return self.response_list[self.analysed]

    @property
    def recall_position(self) -> NDArray[np.int64]:
        return self.response_position[self.analysed]

    @property
    def recalled(self) -> NDArray[np.bool_]:
        """Mark the words that were recalled, analysed or not, shape (lists, longest list)."""
        marks = np.zeros((len(self.list_lengths), 1 + self.list_lengths.max(initial=0)), bool)
        positions = np.maximum(self.response_position, 0)
        marks[self.response_list.astype(int), positions.astype(int)] = True
        return marks[:, 1:]

    @property
    def categories(self) -> NDArray[np.int64]:
        """Each word's category, shape (lists, longest list); -1 if unknown or past the end."""
        known = self.word_category
        numbers = np.full(self.list_lengths.sum(), -1) if known is None else np.asarray(known)
        return np.nan_to_num(self.by_list(numbers[:, None].astype(float))[:, :, 0], nan=-1).astype(
            np.int64
        )

    def by_list(self, study: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rearrange (words, k) as (lists, longest list, k), with NaN past the end of a list."""
        studied = np.arange(self.list_lengths.max(initial=0)) < self.list_lengths[:, None]
        lists = np.full((*studied.shape, study.shape[1]), np.nan)
        lists[studied] = study
        return lists


@dataclass(frozen=True, eq=False)
class Voltage:
    """A recording, and the windows to measure: each a first sample and the one after its last."""

    blocks: Iterable[NDArray[np.floating]]  # each (some channels, samples), taken once and in turn
    rate_hz: float
    trials: Trials
    study_windows: NDArray[np.int64]  # (words, 2)
    recall_windows: NDArray[np.int64]  # (recalls, 1 + bins, 2): the fixed window, then the search's
    bands_hz: Mapping[str, tuple[float, float]]
    notch_hz: Sequence[float] = ()
    left_out: NDArray[np.bool_] | None = None  # (words,) those that are not to be measured
    unrecorded: NDArray[np.bool_] | None = None  # (channels, bands) those that a channel lacks


@dataclass(frozen=True)
class SessionPower:
    """Mean power in each event's window. NaN marks a word or a band that was not measured."""

    trials: Trials
    bands: NDArray[np.str_]
    study: NDArray[np.floating]  # (words, channels, bands)
    recall: NDArray[np.floating]  # (recalls, channels, bands)
    recall_bins: NDArray[np.floating]  # (recalls, bins, channels, bands), for the window search
    rejected: NDArray[np.int8] | None = None  # (words + recalls, channels) `artifacts.Reason`s
    frequencies_hz: NDArray[np.floating] | None = None  # (frequencies,)
    spectra: NDArray[np.floating] | None = None  # (channels, frequencies) per Hz, during study

    def recall_windows(self, spans: Sequence[tuple[int, int]]) -> NDArray[np.float64]:
        """Return (recalls, 1 + spans, channels, bands): `recall`, then each span of bins."""
        first, last = np.array(spans, dtype=np.int64).reshape(-1, 2).T
        totals = np.cumsum(self.recall_bins, axis=1, dtype=np.float64)
        totals = np.pad(totals, [(0, 0), (1, 0), (0, 0), (0, 0)])
        searched = (totals[:, last] - totals[:, first]) / (last - first)[:, None, None]
        return np.concatenate([self.recall[:, None], searched], axis=1)

    def to_arrays(self) -> dict[str, Any]:
        both = vars(self) | vars(self.trials)
        return {key: value for key, value in both.items() if key != "trials" and value is not None}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        def given(kind: type) -> dict[str, Any]:
            return {
                field.name: arrays[field.name] for field in fields(kind) if field.name in arrays
            }

        return cls(Trials(**given(Trials)), **given(cls))
