"""Read one subject's smoothed scans, and the atlas that names clusters."""

import numpy as np
from numpy.typing import ArrayLike

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Mask, smooth
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold, load_label_names, load_labels
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.data.design import RunDesign, SubjectDesign
from mnemoflow.searchlight.data.spaces import load_regions
from mnemoflow.searchlight.design import Run, SubjectRuns
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.searchlight.spikes import despike
from mnemoflow.stats.cluster_tables import Atlas

_VOLUMES_AT_ONCE = 16


def open_subject(unit: Unit, design: SubjectDesign, settings: SearchlightSettings) -> SubjectRuns:
    """The runs' kept scans, read one run at a time. An untrainable subject gets only a mask."""
    if not design.trainable:
        mask = brain_mask([read_header(run, settings) for run in runs_of(unit)], settings)
        return SubjectRuns(unit.subject, mask, (), design.labels[:0], (), design.trials)
    mask = brain_mask([run.header for run in design.training + design.test], settings)
    in_voxels = settings.fwhm_voxels * mask.grid.voxel_mm
    fwhm_mm = in_voxels if settings.fwhm_mm is None else settings.fwhm_mm

    def read(run: RunDesign) -> Run:
        bold = load_bold(run.header, mask, fwhm_mm)
        if run.header.run.is_betas:
            _require_every_beta(bold, run)
        elif settings.despike:
            _remove_spikes(bold, run.header, mask, fwhm_mm)
        return Run(bold[run.kept], run.frame_times_s, run.nuisance, run.conditions, run.estimates)

    training, test = map(read, design.training), map(read, design.test)
    regions = load_regions(unit, mask, settings)
    return SubjectRuns(unit.subject, mask, training, design.labels, test, design.trials, regions)


def _require_every_beta(betas: np.ndarray, run: RunDesign) -> None:
    if len(blank := np.flatnonzero(run.kept & ~betas.any(axis=1))):
        raise InputError(
            f"{run.header.run.bold}: volume {blank[0]} (from 0) is blank, so its event has no "
            "beta. Pick that event with the task's `remove`, or delete the volume and its row."
        )


def _remove_spikes(smoothed: np.ndarray, header: RunHeader, mask: Mask, fwhm_mm: ArrayLike) -> None:
    """Smoothing is linear, so the edits to the raw series can be smoothed and added afterwards."""
    raw = load_bold(header, mask)
    edits = despike(raw) - raw
    for start in range(0, len(edits), _VOLUMES_AT_ONCE):
        some = slice(start, start + _VOLUMES_AT_ONCE)
        smoothed[some] += smooth(mask.unmask(edits[some]), mask.grid, fwhm_mm)[mask.inside].T


def load_atlas(settings: SearchlightSettings, mask: Mask) -> Atlas | None:
    if settings.atlas is None:
        return None
    names = load_label_names(settings.atlas_labels) if settings.atlas_labels else {}
    return Atlas(load_labels(settings.atlas, mask.grid)[mask.inside], names)
