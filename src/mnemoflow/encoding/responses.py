"""Linear maps from a run's time series to single-trial responses, and video's regressors."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mnemoflow.encoding.settings import RetrievalTask
from mnemoflow.stats.hrf import LENGTH_S, event_regressors
from mnemoflow.stats.nuisance import orthonormal_basis, residualize

Floats = NDArray[np.floating]

_LEAST_KEPT = 1e-3  # of a trial regressor's energy, once all else in its model is removed
BASELINE_S = 20.0
"""How long before its cue the regression of `weights_before_probe` begins."""
_TAIL_S = 10.0
_LATENCIES_S = np.array([-2.0, -1, 0, 1, 2])
_NEGLIGIBLE = 0.05  # of a long block's response
_FAINT = 0.1  # A confound that lies almost wholly in the scans left out cannot be fitted.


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
    assert task.recall_duration_s is not None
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


def step_of(frame_times_s: Floats) -> float:
    """The repetition time."""
    return float(np.median(np.diff(frame_times_s)))


def mean_weights(starts_s: Floats, durations_s: ArrayLike, frame_times_s: Floats) -> Floats:
    """Weights (trials, scans) that average the scans of each span. NaN where it holds none."""
    elapsed_s = frame_times_s - starts_s[:, None] + 1e-6
    inside = (elapsed_s >= 0) & (elapsed_s < np.reshape(durations_s, (-1, 1)))
    return inside / np.where(inside.any(axis=1), inside.sum(axis=1), np.nan)[:, None]


def weights_before_probe(
    cues_s: Floats,
    durations_s: ArrayLike,
    images: NDArray[np.intp],
    frame_times_s: Floats,
    drifts: Floats,
    confounds: Floats,
    task: RetrievalTask,
) -> Floats:
    """Weights (trials, scans) that give recall betas which owe nothing to the trial's own probe.

    A trial's regression takes the scans from 20 s before its cue until just before its probe, and
    models recall, a constant, the previous probe and those before it. The constant stands in for a
    high-pass filter, which would spread every probe back in time. For the same reason only the part
    of `confounds` (scans, k) that is faster than `drifts` (scans, j) is removed, and it is fitted
    without the scans that respond to a probe of the same image. So the shape of the response to the
    probe plays no part.

    If the probe comes too early for that, it is modelled with five latencies instead. A row is NaN
    if its model cannot isolate recall.
    """
    assert task.probe_delay_s is not None
    recalls = event_regressors(cues_s + task.recall_delay_s, durations_s, frame_times_s)
    probes_s = cues_s + task.probe_delay_s
    probes = event_regressors(probes_s, task.probe_duration_s, frame_times_s)
    since_probe_s = frame_times_s[:, None] - probes_s
    touched = (since_probe_s >= -task.probe_margin_s) & (
        since_probe_s < task.probe_duration_s + LENGTH_S
    )
    overlaps = task.probe_overlaps(step_of(frame_times_s))
    fast = residualize(confounds, drifts)
    basis = orthonormal_basis(fast[:, fast.var(axis=0) > _LEAST_KEPT * confounds.var(axis=0)])
    weights = np.zeros((len(cues_s), len(frame_times_s)))
    for trial, cue_s in enumerate(cues_s):
        end_s = cue_s + task.needed_s + _TAIL_S if overlaps else probes_s[trial]
        scans = (frame_times_s >= cue_s - BASELINE_S) & (
            frame_times_s < end_s - task.probe_margin_s
        )
        others = np.flatnonzero(np.arange(len(cues_s)) != trial)
        previous = cues_s == cues_s[cues_s < cue_s].max(initial=-np.inf)
        columns = [probes[scans][:, previous].sum(axis=1)]
        columns.append(probes[scans][:, others].sum(axis=1) - columns[0])
        columns = [np.ones(scans.sum()), *(c for c in columns if c.max(initial=0) > _NEGLIGIBLE)]
        if overlaps:
            onsets_s = probes_s[trial] + _LATENCIES_S
            columns += [*event_regressors(onsets_s, task.probe_duration_s, frame_times_s[scans]).T]
        own = recalls[scans, trial, None]
        weights[trial, scans] = least_squares_separate(own, np.column_stack(columns))[0]
        if not (own**2).sum() > _LEAST_KEPT * (recalls[:, trial] ** 2).sum():
            weights[trial] = np.nan
        if basis.size:
            clear = ~touched[:, images == images[trial]].any(axis=1)
            fit = np.linalg.pinv(residualize(basis[clear], drifts[clear]), _FAINT)
            weights[trial, clear] -= (weights[trial] @ basis) @ fit
    return weights
