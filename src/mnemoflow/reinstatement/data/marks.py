"""A recording's bad spans, stimulation and pauses, and the events that they cost."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import counted
from mnemoflow.io.ieeg.formats import SEAM_MARKS
from mnemoflow.io.ieeg.pauses import Timeline
from mnemoflow.io.ieeg.signal import Signal
from mnemoflow.io.ieeg.spans import MarkedRows, annotated_spans
from mnemoflow.reinstatement.epochs import Epochs
from mnemoflow.reinstatement.settings import ReinstatementSettings


def _no_spans() -> NDArray[np.float64]:
    return np.empty((0, 2))


@dataclass(frozen=True)
class Marks:
    """Each array is (spans, 2): a first and a last stored sample."""

    bad: NDArray[np.float64] = field(default_factory=_no_spans)
    stimulation: NDArray[np.float64] = field(default_factory=_no_spans)
    pauses: NDArray[np.float64] = field(default_factory=_no_spans)

    @classmethod
    def of_table(cls, rows: MarkedRows, signal: Signal, settings: ReinstatementSettings) -> "Marks":
        chosen = settings.artifacts
        seams = np.reshape([(pause.sample, pause.sample) for pause in signal.pauses], (-1, 2))
        return cls(
            rows.spans(chosen.bad), rows.spans(chosen.stimulation, chosen.stimulation_s), seams
        )

    @classmethod
    def of_annotations(cls, signal: Signal, settings: ReinstatementSettings) -> "Marks":
        chosen, found, timeline = settings.artifacts, signal.annotations(), Timeline.of(signal)
        length = chosen.stimulation_s * signal.rate_hz
        joins = [mark[:1] * 2 for mark in found if mark[2].lower().startswith(SEAM_MARKS)]
        return cls(
            annotated_spans(found, chosen.bad, timeline),
            annotated_spans(found, chosen.stimulation, timeline, length),
            timeline.stored(np.reshape(joins, (-1, 2))),
        )

    def joined(self, other: "Marks") -> "Marks":
        return Marks(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def applied(self, epochs: Epochs, signal: Signal, settings: ReinstatementSettings) -> Epochs:
        """The epochs without the events that come near a mark."""
        margin = settings.artifacts.margin_s * signal.rate_hz
        if len(self.stimulation):
            fate = "left out" if settings.excludes_stimulated else "analysed like the others"
            notes.warn(
                f"{epochs.name}: has {counted(len(self.stimulation), 'mark')} of electrical "
                f"stimulation, and the events during it are {fate}. One with no end "
                f"lasts {settings.artifacts.stimulation_s:g} s. See `artifacts.stimulation_s` and "
                "`artifacts.exclude_stimulated`."
            )
        for spans, reason in (
            (self.pauses, "falls in or beside a pause of the recording"),
            (self.bad, "overlaps a span marked bad"),
            (self._excluded_stimulation(settings), "overlaps electrical stimulation"),
        ):
            if len(spans):
                near = epochs.overlap(spans + np.array([-margin, margin]))
                epochs = epochs.without(near, reason, whole_lists=False)
        return epochs

    def bridged(self, settings: ReinstatementSettings) -> NDArray[np.int64]:
        """The spans whose signal must not ring into the events around them."""
        spans = np.concatenate([self.bad, self._excluded_stimulation(settings)])
        return np.round(np.clip(spans, -1, 2**40)).astype(np.int64)

    def _excluded_stimulation(self, settings: ReinstatementSettings) -> NDArray[np.float64]:
        return self.stimulation if settings.excludes_stimulated else _no_spans()
