"""Released functions of `searchlight`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.behavior import score_table
from mnemoflow.searchlight.cohort import Cohort, CommonOutputs
from mnemoflow.searchlight.data.design import SubjectDesign
from mnemoflow.searchlight.data.reading import open_subject
from mnemoflow.searchlight.scans import clean
from mnemoflow.searchlight.settings import SearchlightSettings


@dataclass(frozen=True)
class SubjectScans:
    """Each run's kept scans, (scans, voxels), in the order of the subject's design."""

    mask: Mask
    training: list[NDArray[np.float32]]
    test: list[NDArray[np.float32]]


def read_scans(unit: Unit, design: SubjectDesign, settings: SearchlightSettings) -> SubjectScans:
    """Smooth, remove periods, detrend and z-score. An untrainable subject gets only a mask."""
    runs = open_subject(unit, design, settings)
    cleaned = ([clean(r.bold, r.nuisance) for r in task] for task in (runs.training, runs.test))
    return SubjectScans(runs.mask, *cleaned)


def score_subjects(designs: Mapping[str, SubjectDesign]) -> pd.DataFrame:
    """One row for each subject and condition."""
    return score_table({subject: design.judgements for subject, design in designs.items()})


class TrialOutputs(CommonOutputs):
    """Reads files of `save_outputs` a block of spheres at a time, on the group's mask."""

    def __init__(self, group: Cohort, paths: Sequence[Path]) -> None:
        super().__init__(group, lambda subject: np.load(paths[subject], mmap_mode="r"))
