"""The files that pass between the jobs of an analysis."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.models import values_of
from mnemoflow.cmr.parameters import Parameters
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.subjects import PooledSignal, SubjectSignal
from mnemoflow.cmr.voxels import VoxelFits
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.tables import load_table


def save_recalls(recalls: Recalls, signal: NDArray, path: Path) -> None:
    """Save a unit without BOLD. ``signal`` is (recalls, 1) from a column, or else (recalls, 0)."""
    save_arrays(path, **recalls.to_arrays(), signal=signal)


def load_recalls(paths: Sequence[Path]) -> Recalls:
    return Recalls.from_arrays(*(load_arrays(path, without=["signal"]) for path in paths))


def load_column(paths: Sequence[Path]) -> NDArray[np.float64]:
    """The signal that came from a table's column, (recalls,)."""
    return np.concatenate([load_arrays(path, "signal")["signal"][:, 0] for path in paths])


def save_subject(subject: SubjectSignal, path: Path) -> None:
    save_arrays(path, **subject.to_arrays())


def load_subject(path: Path) -> SubjectSignal:
    return SubjectSignal.from_arrays(load_arrays(path))


def save_pooled(pooled: PooledSignal, path: Path) -> None:
    """Save all but the recalls, which stay in the subjects' files."""
    save_arrays(
        path,
        signal=pooled.signal,
        region=pooled.region,
        region_names=pooled.region_names,
        structures=pooled.structures,
        **pooled.mask.to_arrays(),
    )


def load_pooled(path: Path, subjects: Sequence[Path]) -> PooledSignal:
    arrays = load_arrays(path)
    return PooledSignal(
        load_recalls(subjects),
        arrays["signal"],
        Mask.from_arrays(arrays),
        arrays["region"],
        tuple(arrays["region_names"].tolist()),
        tuple(arrays["structures"].tolist()),
    )


def load_baseline(path: Path) -> Parameters:
    """The baseline model's parameters in fit.tsv."""
    return Parameters(*values_of(load_table(path), "baseline"))


def save_fits(fits: VoxelFits, voxels: Sequence[int], path: Path) -> None:
    """Save one job's fits, with the numbers of its voxels."""
    save_arrays(path, voxels=np.array(voxels, dtype=int), **vars(fits))


def load_fits(paths: Sequence[Path]) -> VoxelFits:
    return VoxelFits.from_chunks([load_arrays(path) for path in paths])
