"""A measured recording's events, one to a row, with the labels that its outputs carry."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.reinstatement.artifacts import Reason, unmeasured
from mnemoflow.reinstatement.session import SessionPower


@dataclass(frozen=True)
class Measured:
    """Words come first and then recalls, as in `SessionPower.rejected`."""

    subject: str
    name: str
    channels: NDArray[np.str_]
    power: SessionPower
    arrays: dict[str, Any]  # all that the power step saved

    @classmethod
    def of(cls, arrays: dict[str, Any]) -> Self:
        power = SessionPower.from_arrays(arrays)
        return cls(str(arrays["subject"]), str(arrays["name"]), arrays["names"], power, arrays)

    @property
    def rejected(self) -> NDArray[np.int8]:
        return unmeasured(self.power) if self.power.rejected is None else self.power.rejected

    @property
    def lost_channels(self) -> NDArray[np.bool_]:
        return np.asarray((self.rejected != Reason.KEPT).all(axis=0))

    @property
    def lost_events(self) -> NDArray[np.bool_]:
        return np.asarray((self.rejected != Reason.KEPT).all(axis=1))

    @property
    def events(self) -> dict[str, NDArray]:
        """Columns that say what each event is."""
        trials = self.power.trials
        lists, positions = np.nonzero(
            np.arange(trials.list_lengths.max()) < trials.list_lengths[:, None]
        )
        kinds = np.repeat(["study", "recall"], [len(lists), len(trials.recall_list)])
        lists = np.concatenate([lists, trials.recall_list])
        positions = np.concatenate([positions + 1, trials.recall_position])
        return {
            "kind": kinds,
            "list": trials.list_labels[lists],
            "position": positions,
            "recalled": trials.recalled[lists, positions - 1],
        }

    def note_rejections(self) -> None:
        """List what was detected. Marked events were listed when they were left out."""
        rejected, events = self.rejected, self.events
        detected = np.isin(rejected, (Reason.SPIKE, Reason.OUTLIER))
        for channel, lost, count in zip(
            self.channels, self.lost_channels, detected.sum(axis=0), strict=True
        ):
            reason = f"spikes or outlying power at {count} of {len(rejected)} events"
            if lost or count:
                level = "channel" if lost else "power"
                notes.exclude(level, f"{self.name} {channel}", reason)
        for row in np.flatnonzero(self.lost_events & (rejected != Reason.MARKED).any(axis=1)):
            level = "word" if events["kind"][row] == "study" else "recall"
            item = f"{self.name} list {events['list'][row]} position {events['position'][row]}"
            notes.exclude(level, item, "no neural analysis: artefacts in too many channels")
