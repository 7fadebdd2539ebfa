"""Subjects' BOLD at their recalls: each one's own, and all of them on one mask."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.recalls import Recalls
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Grid, Mask, common_mask, transfer
from mnemoflow.io.free_recall.table import RecallList


@dataclass(frozen=True, eq=False)
class RecallRun:
    """One run of recall in the scanner. Times are on the clock of ``frame_times_s``.

    Attributes:
        lists: The lists that were recalled in it.
        bold: (volumes, voxels) smoothed signal.
        frame_times_s: (volumes,).
        confounds: (volumes, k) regressors to remove; k may be 0.
        onsets_s: (responses,) of every response to ``lists``, repeats and intrusions included.
        periods_s: (lists, 2) the start and end of each recall period.
        sounds_s: The onsets of sounds other than responses.
    """

    lists: Sequence[RecallList]
    bold: NDArray
    frame_times_s: NDArray
    confounds: NDArray
    onsets_s: NDArray
    periods_s: NDArray
    sounds_s: Sequence[float] = ()


@dataclass(frozen=True)
class SubjectSignal:
    """One subject's recalls, and the signal (recalls, voxels) at the voxels of ``mask``."""

    recalls: Recalls
    signal: NDArray
    mask: Mask

    def to_arrays(self) -> dict[str, NDArray]:
        return {**self.recalls.to_arrays(), **self.mask.to_arrays(), "signal": self.signal}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray]) -> "SubjectSignal":
        return cls(Recalls.from_arrays(arrays), arrays["signal"], Mask.from_arrays(arrays))


@dataclass(frozen=True)
class RegionMap:
    """``labels`` (x, y, z) counts regions from 1, in the order of ``names`` and ``structures``."""

    labels: NDArray[np.int32]
    names: tuple[str, ...]
    structures: tuple[str, ...]

    @classmethod
    def whole(cls, grid: Grid) -> "RegionMap":
        """The grid as one region, so that the mask alone bounds the search."""
        return cls(np.ones(grid.shape, dtype=np.int32), ("mask",), ("mask",))


@dataclass(frozen=True, eq=False)
class PooledSignal:
    """All subjects' recalls, and their ``signal`` (recalls, voxels) at the voxels of ``mask``.

    ``region`` (voxels,) counts from 1, in the order of ``region_names`` and ``structures``.
    """

    recalls: Recalls
    signal: NDArray
    mask: Mask
    region: NDArray[np.int32]
    region_names: tuple[str, ...]
    structures: tuple[str, ...]


def pool_subjects(subjects: Mapping[str, SubjectSignal]) -> tuple[NDArray, Mask]:
    """Stack the subjects' signals (recalls, voxels) at the voxels where all of them vary."""
    measured = {label: own for label, own in subjects.items() if own.signal.any()}
    if not measured:
        raise InputError(
            "No subject has BOLD at enough recalls. Check the events' onsets and `lag_s`; the "
            "logs of the step `read` list what was left out."
        )
    varying = [
        own.mask.restrict(np.count_nonzero(own.signal, axis=0) > 0) for own in measured.values()
    ]
    mask = common_mask(varying, subjects=list(measured), scope="the regions")
    # Nearest neighbours, because interpolation would shrink the normalised signal.
    pooled = [transfer(own.signal, own.mask, mask, order=0) for own in subjects.values()]
    return np.nan_to_num(np.concatenate(pooled)), mask
