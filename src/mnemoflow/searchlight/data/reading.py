"""Read one subject's scans, smoothed and cleaned."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.data.design import RunDesign, SubjectDesign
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
    if not design.trainable:
        headers = [read_header(run, settings) for run in runs_of(unit)]
        return SubjectScans(brain_mask(headers, settings), [], [])

    mask = brain_mask([run.header for run in design.training + design.test], settings)
    in_voxels = settings.fwhm_voxels * mask.grid.voxel_mm
    fwhm_mm = in_voxels if settings.fwhm_mm is None else settings.fwhm_mm

    def prepare(run: RunDesign) -> NDArray[np.float32]:
        return clean(load_bold(run.header, mask, fwhm_mm)[run.kept], run.nuisance)

    return SubjectScans(mask, list(map(prepare, design.training)), list(map(prepare, design.test)))
