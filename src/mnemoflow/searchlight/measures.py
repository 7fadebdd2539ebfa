"""Relate classifier output around each trial to the response that was given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.errors import InputError
from mnemoflow.searchlight.settings import RecognitionTask
from mnemoflow.stats.flags import as_flags

MEASURES = ("D_RL", "D_STUDIED")
"""Output before “new” less output before “old”, for related lures and for studied items."""

Windows = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Trials:
    """A subject's answered studied and related-lure trials. All arrays are (trials,).

    `scan` is the scan during which a trial starts, counted through the joined test runs.
    """

    scan: NDArray[np.int64]
    lure: NDArray[np.bool_]
    said_new: NDArray[np.bool_]

    def __post_init__(self) -> None:
        for name in ("lure", "said_new"):
            object.__setattr__(self, name, as_flags(getattr(self, name), name))

    def of(self, measure: int) -> NDArray[np.bool_]:
        """The trials that enter `MEASURES[measure]`."""
        return self.lure if measure == 0 else ~self.lure

    def contrast(self, measure: int) -> NDArray[np.float32] | None:
        """Weights on `of(measure)` that give the measure; None if either response is missing."""
        said_new = self.said_new[self.of(measure)]
        if said_new.all() or not said_new.any():
            return None
        return np.where(said_new, 1 / said_new.sum(), -1 / (~said_new).sum()).astype(np.float32)

    @property
    def precision(self) -> float:
        """One over the variance of D_RL ± D_STUDIED for trials of variance 1; 0 without both."""
        cells = np.bincount(2 * self.lure + self.said_new, minlength=4)
        return float(1 / np.sum(1 / cells)) if cells.all() else 0.0


def join_trials(runs: Sequence[Trials], n_scans: Sequence[int]) -> Trials:
    """The trials of several runs, once those runs of `n_scans` each are put end to end."""
    starts = np.cumsum([0, *n_scans])[:-1]
    scans = [run.scan + start for run, start in zip(runs, starts, strict=True)]
    none = np.empty(0, dtype=bool)
    return Trials(
        np.concatenate([none.astype(np.int64), *scans]),
        np.concatenate([none, *(run.lure for run in runs)]),
        np.concatenate([none, *(run.said_new for run in runs)]),
    )


def scans_of_windows(
    task: RecognitionTask | None, frame_times_s: Sequence[NDArray[np.float64]]
) -> Windows:
    """The task's windows in scans, for a subject whose test runs have these times."""
    if task is None or task.windows_s is None:
        return task.windows_scans if task else []
    if not frame_times_s:
        return [(0, 0)] * len(task.windows_s)  # There is no trial to put them around.
    windows, *others = (task.scans_at(float(np.diff(own).min())) for own in frame_times_s)
    if any(own != windows for own in others) or any(first > last for first, last in windows):
        raise InputError("Each of `test.windows_s` must hold a scan, and the same in every run.")
    return windows


def windows_fit(
    onset_scans: NDArray[np.int64], kept: NDArray[np.bool_], windows: Windows
) -> NDArray[np.bool_]:
    """Which trials of a run have their onset and every window's scans in one `kept` stretch."""
    steps = np.arange(min(np.min(windows), 0), max(np.max(windows), 0) + 1)
    scans = onset_scans[:, None] + steps
    in_run = (scans >= 0) & (scans < len(kept))
    return np.asarray((in_run & kept[np.clip(scans, 0, len(kept) - 1)]).all(axis=1))


def within_runs(trials: Trials, n_scans: Sequence[int], windows: Windows) -> NDArray[np.bool_]:
    """Which trials have their onset and all windows in one of the joined runs of `n_scans` each."""
    fits = np.zeros(len(trials.scan), dtype=bool)
    for start, length in zip(np.cumsum([0, *n_scans]), n_scans, strict=False):
        fits |= windows_fit(trials.scan - start, np.ones(length, dtype=bool), windows)
    return fits


def window_means(
    outputs: NDArray[np.float32], trials: Trials, windows: Windows
) -> NDArray[np.float32]:
    """Average outputs, (spheres, scans), around each trial: (spheres, windows, trials)."""
    means = np.zeros((len(outputs), len(windows), len(trials.scan)), dtype=np.float32)
    for window, (first, last) in enumerate(windows):
        for step in range(first, last + 1):
            means[:, window] += np.take(outputs, trials.scan + step, axis=1)
        means[:, window] /= last - first + 1
    return means


def differences(means: NDArray[np.float32], trials: Trials) -> NDArray[np.float32]:
    """Both measures, (measures, windows, spheres); NaN for a measure with an empty cell."""
    result = np.full((len(MEASURES), means.shape[1], len(means)), np.nan, dtype=np.float32)
    for measure in range(len(MEASURES)):
        if (contrast := trials.contrast(measure)) is not None:
            result[measure] = (means[:, :, trials.of(measure)] @ contrast).T
    return result
