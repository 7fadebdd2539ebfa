"""One subject's experiment as arrays: the runs, which scans teach, and the answers given."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.searchlight.measures import Trials, join_trials
from mnemoflow.searchlight.scans import Periods
from mnemoflow.stats.flags import as_flags

Rows = NDArray[np.bool_]


@dataclass(frozen=True)
class Judgements:
    """Answered recognition trials. All arrays are (trials,)."""

    studied: Rows
    said_old: Rows
    latency_s: NDArray[np.float64]

    def __post_init__(self) -> None:
        for name in ("studied", "said_old"):
            object.__setattr__(self, name, as_flags(getattr(self, name), name))


@dataclass(frozen=True, eq=False)
class Run:
    """The scans of one run that are analysed.

    Attributes:
        bold: (scans, voxels) smoothed signal.
        frame_times_s: (scans,).
        nuisance: (scans, regressors) to remove, as from `nuisance_basis`.
        conditions: The regressors of the control GLM, named as in `settings.CONTRASTS`.
        estimates: If the scans are betas, which of them (scans,) belong to each condition. This
            then replaces `conditions`, and the times are not used.
    """

    bold: NDArray[np.float32]
    frame_times_s: NDArray[np.float64]
    nuisance: NDArray[np.float64]
    conditions: Mapping[str, Periods] = field(default_factory=dict)
    estimates: Mapping[str, Rows] | None = None


@dataclass(frozen=True, eq=False)
class SubjectRuns:
    """One subject's runs at the voxels of `mask`. Each is taken once, so they can be read lazily.

    `labels` has 1 (positive), -1 (negative) or 0 (neither) for each scan of the joined `training`
    runs; with `train.classes`, it has each class's place in them, from 1. `trials` point into the
    joined `test` runs. `regions` marks the voxels (voxels,) of each of the settings' regions.
    Without training runs, the subject gets no classifiers and is left out of the group.
    """

    subject: str
    mask: Mask
    training: Iterable[Run]
    labels: NDArray[np.int8]
    test: Iterable[Run] = ()
    trials: Trials = field(default_factory=lambda: join_trials([], []))
    regions: Mapping[str, Rows] = field(default_factory=dict)
