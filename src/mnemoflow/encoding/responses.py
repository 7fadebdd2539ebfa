"""Linear maps from a run's time series to single-trial responses, and video's regressors."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mnemoflow.encoding.settings import RetrievalTask
from mnemoflow.stats.hrf import event_regressors
from mnemoflow.stats.nuisance import residualize

Floats = NDArray[np.floating]

_LEAST_KEPT = 1e-3  # of a trial regressor's energy, once all else in its model is removed


def least_squares_separate(regressors: Floats, nuisance: Floats) -> Floats:
    """Weights (trials, scans) that give each trial's beta (Mumford et al. 2012).

    Each trial's model has its own column of `regressors` (scans, trials), the sum of the other
    columns, and `nuisance` (scans, k). Its row is NaN if that model cannot isolate the trial.
    """
    own = residualize(regressors, nuisance)
    others = own.sum(axis=1, keepdims=True) - own
    energy = (others**2).sum(axis=0)
    unique = own - others * (own * others).sum(axis=0) / np.where(energy > 1e-12, energy, np.inf)
    kept = (unique**2).sum(axis=0)
    return (unique / np.where(kept > _LEAST_KEPT * (regressors**2).sum(axis=0), kept, np.nan)).T


def recall_weights(onsets_s: Floats, frame_times_s: Floats, task: RetrievalTask) -> Floats:
    """Weights (trials, scans) that give each trial's recall beta.

    The series is interpolated at fixed times from the cue, and regressed on recall, the probe and
    a constant. Samples outside the run are left out.
    """
    lags_s = task.window_start_s + task.window_step_s * np.arange(task.window_samples)
    phases = [(task.recall_delay_s, task.recall_duration_s)]
    if task.probe_delay_s is not None:
        phases.append((task.probe_delay_s, task.probe_duration_s))
    delays_s, durations_s = zip(*phases, strict=True)
    design = np.column_stack(
        [event_regressors(delays_s, durations_s, lags_s), np.ones(len(lags_s))]
    )
    scans = np.arange(len(frame_times_s))
    weights = np.empty((len(onsets_s), len(scans)))
    for trial, times_s in enumerate(onsets_s[:, None] + lags_s):
        inside = (times_s >= frame_times_s[0] - 1e-6) & (times_s <= frame_times_s[-1] + 1e-6)
        positions = np.interp(times_s[inside], frame_times_s, scans)
        interpolation = np.maximum(0, 1 - np.abs(positions[:, None] - scans))
        weights[trial] = np.linalg.pinv(design[inside])[0] @ interpolation
    return weights


def video_weights(onsets_s: ArrayLike, frames_per_s: float, frame_times_s: Floats) -> Floats:
    """Weights (scans, frames) that convolve the frames' features with the HRF, at scan times.

    They act on features less their mean, so that the time before a video counts as average.
    """
    weights = event_regressors(onsets_s, 1 / frames_per_s, frame_times_s)
    return weights - weights.mean(axis=1, keepdims=True)
