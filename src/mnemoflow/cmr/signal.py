"""Turn a measure taken at each recall into the signal that the model follows.

Signals have shape (recalls, series), where a series is a voxel or a table's column. A recall
without a measure gets 0, which leaves the model's parameters as they are.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.stats.nuisance import cosine_basis, residualize

_ROUNDING = 1e-12  # Of a series' magnitude.
_RECALLS_PER_TERM = 2


def sample_at(series: NDArray, frame_times_s: NDArray, times_s: NDArray) -> NDArray[np.float64]:
    """Interpolate series (volumes, voxels) at some times; NaN outside the volumes' acquisition."""
    place = np.interp(times_s, frame_times_s, np.arange(len(frame_times_s)))
    before = np.minimum(place.astype(int), len(frame_times_s) - 2)
    share = (place - before)[:, None]
    samples = (1 - share) * series[before] + share * series[before + 1]
    tr_s = frame_times_s[1] - frame_times_s[0]
    samples[(times_s < frame_times_s[0] - tr_s / 2) | (times_s > frame_times_s[-1] + tr_s)] = np.nan
    return samples


def sample_run(
    series: NDArray,
    confounds: NDArray,
    frame_times_s: NDArray,
    onsets_s: NDArray,
    periods_s: NDArray,
    settings: CmrSettings,
) -> NDArray[np.float64]:
    """Sample one run's BOLD (volumes, voxels) at each response, shape (responses, voxels).

    ``confounds`` (volumes, k) are removed first. ``strict`` scales by all volumes of the recall
    periods (periods, 2), so that the scale says nothing of how long recall went on. That leaves in
    what each response evokes, so the workflow's ``strict`` uses `response_amplitudes` instead.
    """
    times_s = onsets_s + (lag_s := settings.lag_s or 0.0)
    if settings.variant == "strict" and settings.high_pass_s is not None:
        confounds = np.column_stack([confounds, cosine_basis(frame_times_s, settings.high_pass_s)])
    series = residualize(series.astype(float), np.column_stack([np.ones(len(series)), confounds]))
    if settings.variant == "published":
        return sample_at(series, frame_times_s, times_s)
    starts_s, ends_s = (periods_s + lag_s).T[:, :, None]
    recalling = ((frame_times_s >= starts_s) & (frame_times_s < ends_s)).any(axis=0)
    if recalling.sum() < 2:
        return np.full((len(times_s), series.shape[1]), np.nan)
    return sample_at(standardize(series, series[recalling]), frame_times_s, times_s)


def standardize(values: NDArray, reference: NDArray) -> NDArray[np.float64]:
    """Scale ``values`` by the mean and SD of ``reference``; 0 for a constant series."""
    mean, sd = reference.mean(axis=0, dtype=float), reference.std(axis=0, ddof=1, dtype=float)
    varies = sd > _ROUNDING * np.abs(mean)
    return np.where(varies, values - mean, 0) / np.where(varies, sd, 1)


def standardize_within(values: NDArray, groups: NDArray, usable: NDArray) -> NDArray[np.float64]:
    """Z-score the usable recalls of each group. A group with only one gets 0."""
    scores = np.zeros(values.shape)
    for rows in rows_by_group(groups, usable):
        if len(rows) > 1:
            scores[rows] = standardize(values[rows], values[rows])
    return scores


def rows_by_group(groups: NDArray, usable: NDArray) -> list[NDArray]:
    """Return the indices of the usable members of each group."""
    rows = np.flatnonzero(usable)
    rows = rows[np.argsort(groups[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(groups[rows])) + 1) if len(rows) else []


def drift_terms(recalls: Recalls, rows: NDArray, order: int) -> NDArray[np.float64]:
    """Return a polynomial in elapsed time, and the interval since the last response (rows, terms).

    Without recall times there are no terms.
    """
    if len(rows) < 2 or np.isnan(recalls.time_s[rows]).all():
        return np.empty((len(rows), 0))
    times = np.column_stack([recalls.time_s[rows], recalls.interval_s[rows]])
    time, interval = standardize(times, times).T
    return np.column_stack([*(time**power for power in range(1, order + 1)), interval])


def indicators(groups: NDArray) -> NDArray[np.float64]:
    """One column for each distinct value, (rows, values)."""
    return (groups[:, None] == np.unique(groups)).astype(float)


def list_terms(recalls: Recalls, rows: NDArray) -> NDArray[np.float64]:
    """One subject's sessions, and steady and levelling trends over their lists (rows, terms)."""
    lists = recalls.list_index[rows]
    own = np.flatnonzero(recalls.subject == recalls.subject[lists[0]])
    sessions = indicators(recalls.session[own])
    place = (sessions.cumsum(axis=0) * sessions).sum(axis=1)
    terms = np.column_stack([sessions, place / place.max(), np.log(place)])
    return terms[np.searchsorted(own, lists)]


def lists_of_one_value(values: NDArray, recalls: Recalls) -> NDArray[np.bool_]:
    """Mark the lists (lists,) in which a measure (recalls,) never changes."""
    marked = np.ones(len(recalls.count), dtype=bool)
    for rows in rows_by_group(recalls.list_index, recalls.has_signal):
        marked[recalls.list_index[rows[0]]] = np.ptp(values[rows]) == 0
    return marked


def prepare_signal(
    values: NDArray, recalls: Recalls, variant: str, drift_order: int
) -> tuple[NDArray[np.float64], Recalls]:
    """Normalise within lists (``published``), or remove drift and trends (``strict``).

    ``strict`` expects values that are already on a common scale. The recalls come back with
    ``has_signal`` cleared wherever the signal could not be formed.
    """
    subjects = recalls.subject_index[recalls.list_index]
    usable = recalls.has_signal.copy()

    def drop(lost: NDArray, reason: str) -> None:
        for subject, count in zip(
            *np.unique(recalls.subject[recalls.list_index[lost]], return_counts=True), strict=True
        ):
            notes.exclude("event", f"subject {subject}: signal at {count} recalls", reason)
        usable[lost] = False

    def in_small_group(groups: NDArray, least: int) -> NDArray[np.bool_]:
        return usable & (np.bincount(groups, weights=usable)[groups] < least)

    drop(~usable, "not measured; the recalls stay in the fit")
    if variant == "published":
        drop(in_small_group(recalls.list_index, 2), "one value in a list has no z-score")
        signal = standardize_within(values, recalls.list_index, usable)
        return signal, replace(recalls, has_signal=usable)

    if np.isfinite(recalls.time_s).any():
        drop(usable & np.isnan(recalls.interval_s), "without its time, drift cannot be removed")
    least = _RECALLS_PER_TERM * (drift_order + 2)
    drop(in_small_group(subjects, least), f"fewer than {least} values are too few to normalise")
    signal = np.zeros(values.shape)
    for rows in rows_by_group(subjects, usable):
        terms = drift_terms(recalls, rows, drift_order)
        signal[rows] = residualize(values[rows], np.hstack([list_terms(recalls, rows), terms]))
    return signal, replace(recalls, has_signal=usable)
