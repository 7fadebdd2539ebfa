"""Sample BOLD at each recall, and bring all subjects onto one mask."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.data.reading import as_recall_list, recall_start_s
from mnemoflow.cmr.data.regions import load_regions
from mnemoflow.cmr.recalls import Recalls, first_recalls
from mnemoflow.cmr.settings import CmrSettings, Region
from mnemoflow.cmr.signal import prepare_signal, sample_run
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confounds import load_confounds
from mnemoflow.io.fmri.grid import Mask, common_mask, transfer
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.free_recall.lists import StudyList, read_lists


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


def recall_periods_s(lists: Sequence[StudyList], period_s: float) -> NDArray[np.float64]:
    """Return the start and end of each recall period, (lists, 2), whatever was recalled in it."""
    starts = np.array([recall_start_s(one) for one in lists])
    onsets = np.concatenate([one.study.onset_s for one in lists])
    next_word = [onsets[onsets > start].min(initial=np.inf) for start in starts]
    return np.column_stack([starts, np.minimum(starts + period_s, next_word)])


def read_subject(
    runs: Sequence[Run], regions: Mapping[str, Region], settings: CmrSettings
) -> SubjectSignal:
    """Smooth, sample and normalise one subject's BOLD within the regions."""
    headers = [read_header(run, settings) for run in runs]
    mask, subject = brain_mask(headers, settings), runs[0].subject
    labels = load_regions(regions, mask.grid, optional=not settings.regions).labels
    mask = mask.restrict(labels[mask.inside] > 0)
    if not mask.n_voxels:
        raise InputError(
            f"Subject {subject} has no voxel with signal in the regions. Check that they are in "
            "the space of the BOLD, or name the subject in `exclude_subjects`."
        )
    if regions and (lost := np.count_nonzero(labels) - mask.n_voxels):
        item = f"sub-{subject}: {lost} of {lost + mask.n_voxels} in the regions"
        notes.exclude("voxels", item, "outside the masks, or without signal")

    lists, samples = [], [np.empty((0, mask.n_voxels))]
    for header in headers:
        assert header.run.events is not None
        own = read_lists(header.run.events, settings.events, header.run.label)
        if not own:
            continue
        series = load_bold(header, mask, settings.fwhm_mm)
        confounds = load_confounds(header, settings)
        onsets_s = np.concatenate([one.recall.onset_s for one in own])
        periods_s = recall_periods_s(own, settings.recall_period_s)
        samples.append(
            sample_run(series, confounds, header.frame_times_s, onsets_s, periods_s, settings)
        )
        lists += [as_recall_list(one, subject) for one in own]
    if not lists:
        notes.exclude("subject", subject, "no usable list")
    recalls, kept = first_recalls(lists)
    values = np.concatenate(samples)[kept]
    recalls = replace(recalls, has_signal=np.isfinite(values[:, 0]))
    signal, recalls = prepare_signal(values, recalls, settings.variant, settings.drift_order)
    return SubjectSignal(recalls, signal.astype(np.float32), mask)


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
    mask = common_mask(varying, subjects=list(measured))
    on_grid = [own.mask.inside for own in measured.values() if own.mask.grid.matches(mask.grid)]
    if lost := np.any(on_grid, axis=0).sum() - mask.n_voxels:
        notes.exclude("voxels", f"{lost} in the regions", "missing or constant in some subject")
    # Nearest neighbours, because interpolation would shrink the normalised signal.
    pooled = [transfer(own.signal, own.mask, mask, order=0) for own in subjects.values()]
    return np.nan_to_num(np.concatenate(pooled)), mask
