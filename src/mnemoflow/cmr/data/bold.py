"""Read a subject's runs of recall in the scanner."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.data.reading import as_recall_list, recall_start_s
from mnemoflow.cmr.data.regions import load_regions
from mnemoflow.cmr.settings import CmrSettings, Region
from mnemoflow.cmr.subjects import RecallRun
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confounds import load_confounds
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.free_recall.across_runs import RunFile, read_across_runs
from mnemoflow.io.free_recall.lists import StudyList


def recall_periods_s(lists: Sequence[StudyList], period_s: float) -> NDArray[np.float64]:
    """Return the start and end of each recall period, (lists, 2), whatever was recalled in it."""
    starts = np.array([recall_start_s(one) for one in lists])
    onsets = np.concatenate([starts, *(one.study.onset_s for one in lists)])
    next_list = [onsets[onsets > start].min(initial=np.inf) for start in starts]
    return np.column_stack([starts, np.minimum(starts + period_s, next_list)])


def open_subject(
    runs: Sequence[Run], regions: Mapping[str, Region], settings: CmrSettings
) -> tuple[Iterator[RecallRun], Mask]:
    """One subject's runs, read and smoothed one at a time, and their mask within the regions."""
    files = [RunFile(r.events, r.label, r.session, r.task, r.run) for r in runs if r.events]
    lists = dict(zip(runs, read_across_runs(files, settings.events), strict=True))
    # A run of study alone gives its words, and its images are not needed.
    recalling = [run for run in runs if lists[run]]
    if not recalling:
        notes.exclude("subject", runs[0].subject, "no usable list")
    headers = [read_header(run, settings) for run in recalling or runs]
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

    return (_read(h, lists[h.run], mask, settings) for h in headers if recalling), mask


def _read(
    header: RunHeader, lists: Sequence[StudyList], mask: Mask, settings: CmrSettings
) -> RecallRun:
    return RecallRun(
        [as_recall_list(one, header.run.subject, header.run.session) for one in lists],
        load_bold(header, mask, settings.fwhm_mm),
        header.frame_times_s,
        load_confounds(header, settings),
        np.concatenate([one.recall.onset_s for one in lists]),
        recall_periods_s(lists, settings.recall_period_s),
        [onset_s for one in lists for onset_s in one.vocalizations_s],
    )
