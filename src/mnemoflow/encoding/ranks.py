"""The table of trials and their reactivation, where the two halves of the method meet."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.io.tables import load_table, save_table

ANTERIOR, POSTERIOR, CALCARINE = "anterior", "posterior", "calcarine"
ITEM = "item"
"""Stands in the place of a feature level for image-specific reactivation."""

TRIAL_COLUMNS = {
    "subject": "The subject's label.",
    "item": "The cued image, or the pair that it belongs to.",
    "probe": "`old` if the cued image was shown as the probe, `lure` if a similar one was.",
    "correct": "1 if the probe was judged correctly, otherwise 0.",
    "lure_accuracy": "The subject's share of correct responses to lures.",
}


def measure(region: str, level: str) -> str:
    """The column for one region and level. Regions may hold underscores; levels never do."""
    return f"{region}_{level}"


@dataclass(frozen=True, eq=False)
class Ranks:
    """One row per retrieval trial: `TRIAL_COLUMNS`, then a column per region and level.

    Ranks that were decoded here also have each subject's mean `similarity`, in the columns
    `subject`, `region`, `level` and `similarity`. `save` leaves that out.
    """

    frame: pd.DataFrame
    similarity: pd.DataFrame | None = None

    @property
    def measures(self) -> list[tuple[str, str]]:
        """(region, level) of each reactivation column."""
        parts = [name.rpartition("_") for name in self.frame.columns if name not in TRIAL_COLUMNS]
        return [(region, level) for region, _, level in parts]

    @property
    def levels(self) -> list[str]:
        """The feature levels, lowest first."""
        return list(dict.fromkeys(level for _, level in self.measures if level != ITEM))

    def save(self, path: Path) -> None:
        meanings = {
            measure(region, level): f"Reactivation in the region `{region}` of "
            + ("the image's own pattern" if level == ITEM else f"features of level `{level}`")
            + ": the cued image's distance above the middle rank. 0 is chance."
            for region, level in self.measures
        }
        description = "Recognition and reactivation on each retrieval trial."
        save_table(self.frame, path, columns=TRIAL_COLUMNS | meanings, description=description)

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(load_table(path))


def lure_accuracy(trials: pd.DataFrame) -> NDArray[np.float64]:
    """For each trial, its subject's mean of `correct` over the trials with a lure."""
    on_lures = trials["correct"].astype(float).where(trials["probe"] == "lure")
    return on_lures.groupby(trials["subject"]).transform("mean").to_numpy()
