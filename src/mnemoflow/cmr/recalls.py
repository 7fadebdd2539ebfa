"""Recall sequences as the model sees them: no repeats, no intrusions, all subjects pooled."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mnemoflow import notes
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.stats.recall import INTRUSION, correct_recalls, pad

MIN_RECALLS = 20

_BY_LIST = ("subject", "length", "count", "session", "one_value")
_BY_ITEM = ("item", "category")


def _unknown() -> NDArray:
    return np.empty(0)


@dataclass(frozen=True)
class Recalls:
    """Lists and their correct recalls.

    ``subject``, ``length`` and ``count`` have shape (lists,). The others have shape (recalls,),
    list after list. ``time_s`` counts from the start of recall and ``interval_s`` from the last
    response of any kind; both are NaN where unknown. ``has_signal`` marks the recalls at which
    the signal was measured.

    The rest may be left out. ``session`` is (lists,), and a session's lists are in their order.
    ``one_value`` (lists,) marks lists whose measure is the same at every recall. ``item`` and
    ``category`` hold a text, which may be empty, for each studied item, list after list.
    """

    subject: NDArray[np.str_]
    length: NDArray[np.int64]
    count: NDArray[np.int64]
    serial_position: NDArray[np.int64]
    time_s: NDArray[np.float64]
    interval_s: NDArray[np.float64]
    has_signal: NDArray[np.bool_]
    session: NDArray[np.str_] = field(default_factory=_unknown)
    one_value: NDArray[np.bool_] = field(default_factory=_unknown)
    item: NDArray[np.str_] = field(default_factory=_unknown)
    category: NDArray[np.str_] = field(default_factory=_unknown)

    def __post_init__(self) -> None:
        for name in ("session", "one_value", *_BY_ITEM):
            if not len(getattr(self, name)):
                size = self.length.sum() if name in _BY_ITEM else len(self.length)
                object.__setattr__(self, name, np.zeros(size, bool if name == "one_value" else str))

    @cached_property
    def list_index(self) -> NDArray[np.int64]:
        """The list of each recall."""
        return np.repeat(np.arange(len(self.count)), self.count)

    @cached_property
    def output_index(self) -> NDArray[np.int64]:
        """Each recall's place in its sequence, from 0."""
        first = np.cumsum(self.count) - self.count
        return np.arange(self.count.sum()) - first[self.list_index]

    @cached_property
    def subject_index(self) -> NDArray[np.int64]:
        """The subject of each list, numbered in sorted order."""
        return np.unique(self.subject, return_inverse=True)[1]

    @cached_property
    def matrix(self) -> NDArray[np.int64]:
        """Serial positions (lists, outputs), padded with 0."""
        return self.padded(self.serial_position)

    def padded(self, values: NDArray) -> NDArray:
        """Lay out one value per recall as (lists, outputs)."""
        padded = np.zeros((len(self.count), self.count.max(initial=1)), dtype=values.dtype)
        padded[self.list_index, self.output_index] = values
        return padded

    def of_lists(self, keep: NDArray[np.bool_]) -> "Recalls":
        """The lists marked in ``keep`` (lists,)."""
        marks = dict.fromkeys(_BY_LIST, keep) | dict.fromkeys(_BY_ITEM, keep.repeat(self.length))
        return Recalls(
            **{
                name: values[marks.get(name, keep[self.list_index])]
                for name, values in self.to_arrays().items()
            }
        )

    @classmethod
    def from_matrix(
        cls,
        positions: ArrayLike,
        list_length: ArrayLike,
        subjects: ArrayLike,
        time_s: ArrayLike | None = None,
    ) -> "Recalls":
        """Take serial positions (lists, outputs) from 1, padded with 0, as ``list_nll`` does.

        ``list_length`` and ``subjects`` hold one value, or one for each list. ``time_s`` is shaped
        like ``positions``, and counts from the start of recall.
        """
        matrix = np.asarray(positions)
        if matrix.ndim != 2 or matrix.dtype.kind not in "iu":
            raise ValueError("positions must be an integer array of lists by output positions.")
        made, length = matrix != 0, np.full(len(matrix), list_length, dtype=np.int64)
        faults = (made != correct_recalls(matrix)) | (matrix > length[:, None])
        faults[:, 1:] |= made[:, 1:] & ~made[:, :-1]
        if faults.any():
            raise ValueError(
                f"Row {np.nonzero(faults)[0][0]} of positions has a repeat, a position outside "
                "the list, or a recall after the padding began."
            )
        times = np.full(matrix.shape, np.nan if time_s is None else time_s, dtype=float)
        return cls(
            subject=np.full(len(matrix), np.asarray(subjects, dtype=str)),
            length=length,
            count=made.sum(axis=1),
            serial_position=matrix[made].astype(np.int64),
            time_s=times[made],
            interval_s=np.diff(times, axis=1, prepend=0)[made],
            has_signal=np.ones(made.sum(), dtype=bool),
        )

    def to_arrays(self) -> dict[str, NDArray]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    @classmethod
    def from_arrays(cls, *parts: Mapping[str, NDArray]) -> "Recalls":
        """Join one or more results of ``to_arrays``."""
        names = [one.name for one in fields(cls)]
        whole = [
            vars(cls(**{name: part[name] for name in names if name in part})) for part in parts
        ]
        return cls(**{name: np.concatenate([part[name] for part in whole]) for name in names})


def first_recalls(lists: Sequence[RecallList]) -> tuple[Recalls, NDArray[np.bool_]]:
    """Remove repeats and intrusions; also return which of all responses (responses,) remain."""
    responses = pad([one.positions for one in lists])
    correct = correct_recalls(responses)
    kept = correct[responses != 0]
    intrusions: Counter[str] = Counter()
    repeats: Counter[str] = Counter()
    for one, is_correct in zip(lists, correct, strict=True):
        intrusions[one.subject] += int(np.sum(one.positions == INTRUSION))
        repeats[one.subject] += np.count_nonzero(one.positions > 0) - is_correct.sum()
    for subject in intrusions:
        if intrusions[subject] or repeats[subject]:
            reason = f"{repeats[subject]} repeats and {intrusions[subject]} intrusions"
            notes.exclude("event", f"subject {subject}", f"{reason}, which the model cannot make")

    def per_recall(values: list[NDArray]) -> NDArray:
        return np.concatenate([np.empty(0), *values])[kept]

    def per_item(name: str) -> NDArray:
        texts = (getattr(one, name) or ("",) * one.length for one in lists)
        return np.array([text for own in texts for text in own], dtype=str)

    recalls = Recalls(
        subject=np.array([one.subject for one in lists], dtype=str),
        length=np.array([one.length for one in lists], dtype=np.int64),
        count=correct.sum(axis=1),
        serial_position=responses[correct],
        time_s=per_recall([one.time_s for one in lists]),
        interval_s=per_recall([np.diff(one.time_s, prepend=0) for one in lists]),
        has_signal=np.isfinite(per_recall([one.signal for one in lists])),
        session=np.array([one.session for one in lists], dtype=str),
        item=per_item("items"),
        category=per_item("categories"),
    )
    return recalls, kept
