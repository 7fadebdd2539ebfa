"""From a subject's runs to what is decoded: each trial's pattern, and the features seen."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding import responses
from mnemoflow.encoding.arrangement import Arrangement, place_of
from mnemoflow.encoding.fit import Layer
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.encoding.subject import (
    BetaRun,
    Responses,
    SubjectRuns,
    TrialRun,
    VideoRun,
)
from mnemoflow.encoding.voxelwise import centre_within
from mnemoflow.errors import InputError
from mnemoflow.stats.hrf import event_regressors
from mnemoflow.stats.nuisance import cosine_basis, legendre_basis, residualize, zscore

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]

_HIGHEST_BASELINE_SD = 3.0
_FEWEST_FOR_A_TREND = 5


def estimate_responses(
    runs: SubjectRuns, trials: Arrangement, settings: EncodingSettings
) -> Responses:
    """Each analysed trial's pattern and each used scan of video, scaled within its task."""

    def patterns(own: Sequence[TrialRun | BetaRun], recall: bool, groups: Indices) -> Floats:
        values = np.vstack([trial_patterns(run, recall, settings) for run in own])
        values = values.astype(np.float32)
        if settings.standardize:
            detrend = trials.in_order and settings.variant == "strict"
            return zscore((_detrend_within if detrend else centre_within)(values, groups))
        if np.median(np.abs(values.mean(axis=0))) > _HIGHEST_BASELINE_SD * values.std(axis=0).max():
            notes.warn(
                "`standardize` is false, but voxels' baselines dwarf the differences between "
                "trials, so all patterns look alike. Set it to true, or scale the data first."
            )
        return values

    study = patterns(runs.study, False, trials.study_runs * settings.ranks_within_sets)
    scale = zscore if settings.standardize else _centre
    video = [scale(_cleaned(run, settings)[run.used]) for run in runs.video]
    recall = patterns(runs.recall, True, trials.groups)
    return Responses(study, recall, np.vstack([study[:0], *video]), list(runs.parcels))


def trial_patterns(run: TrialRun | BetaRun, recall: bool, settings: EncodingSettings) -> Floats:
    """The unscaled pattern (analysed trials, voxels) of each study trial, or of each `recall`."""
    if isinstance(run, BetaRun):
        betas = (run.betas() if callable(run.betas) else run.betas)[run.used]
        _refuse(run, ~betas.any(axis=1), "this trial's betas are all zero or missing", "")
        return betas
    task, strict = settings.retrieval, settings.variant == "strict"
    fixed_s = task.recall_duration_s if recall else settings.encoding.duration_s
    if (given_s := run.durations_s if fixed_s is None else fixed_s) is None:
        raise InputError("The settings give null for a duration, so each run needs `durations_s`.")
    durations_s = np.broadcast_to(given_s, len(run.used))
    onsets_s, times_s = run.onsets_s + recall * task.recall_delay_s, run.frame_times_s
    cues_s, nuisance = run.onsets_s[run.used], _nuisance(run, settings)
    advice = "Use fewer `confounds`, or `response: mean` if the trials leave no gaps. "

    if settings.response == "mean":
        weights = responses.mean_weights(onsets_s + settings.lag_s, durations_s, times_s)[run.used]
        _refuse(run, np.isnan(weights).any(axis=1), "this trial spans no volume", "")
        as_given = not settings.standardize and nuisance.shape[1] == 1
        return weights @ (_series(run) if as_given else _cleaned(run, settings))
    if recall and not strict and fixed_s is not None:
        return responses.recall_weights(cues_s, times_s, task) @ _cleaned(run, settings)
    if recall and task.probe_delay_s is not None:
        own_s, images = durations_s[run.used], run.images[run.used]
        if task.probe_overlaps(responses.step_of(times_s)):
            advice = "The probe follows recall too closely for this TR. "
            notes.warn(
                "Too few scans come between the start of recall and the probe, so the probe is "
                "modelled and not left out. An unusual response can then pass for reactivation."
            )
        else:
            advice = "Use fewer `confounds`. "
        n_drifts = nuisance.shape[1] - (0 if run.confounds is None else run.confounds.shape[1])
        drifts, confounds = np.split(nuisance, [n_drifts], axis=1)
        weights = responses.weights_before_probe(
            cues_s, own_s, images, times_s, drifts, confounds, task
        )
    else:
        regressors = event_regressors(onsets_s, durations_s, times_s)
        weights = responses.least_squares_separate(regressors, nuisance)[run.used]
    fault = "this trial's response cannot be told from the confounds and the other events"
    _refuse(run, np.isnan(weights).any(axis=1), fault, advice)
    return weights @ _series(run)


def _refuse(run: TrialRun | BetaRun, faulty: Any, fault: str, advice: str) -> None:
    if faulty.any():
        place = place_of(run, int(np.flatnonzero(run.used)[faulty.argmax()]))
        raise InputError(f"{place}: {fault}. {advice}A `trials` selector can leave it out.")


def layer_reader(
    runs: SubjectRuns, n_images: int, settings: EncodingSettings
) -> Callable[[Floats], Layer]:
    """A function from all stimuli's features (rows, features) to a subject's images' and scans'.

    A video's features are convolved with the HRF, filtered as its BOLD is, and kept at its scans.
    """
    rows = list(range(n_images) if runs.image_rows is None else runs.image_rows)
    features = settings.features
    rate = features.frames_per_s if features else 1.0
    weights = [
        responses.video_weights(run.onsets_s, rate, run.frame_times_s).astype(np.float32)
        for run in runs.video
    ]
    scale = zscore if features and features.standardize else _centre
    seen = np.concatenate([rows, *(run.frames for run in runs.video)])

    def as_seen(values: Floats) -> Layer:
        low, high = (extreme(values[seen], axis=0) for extreme in (np.min, np.max))
        signed = None
        if scale is _centre:  # One scale for the layer changes no fit, and suits its tolerances.
            values = values / (np.max(high - low) or 1)
        if settings.variant == "strict":
            # One orientation, whichever was given: the value farthest from 0 is positive.
            signed, values = (low < 0) & (high > 0), np.where(-low > high, -values, values)
        elif settings.fit.model == "lasso" and (low < 0).any():
            notes.warn(
                "Some features are negative. The published lasso allows only positive weights, so "
                "its results depend on their sign. The variant `strict` does not."
            )
        scans = [
            scale(residualize(own @ values[run.frames], _nuisance(run, settings))[run.used])
            for run, own in zip(runs.video, weights, strict=True)
        ]
        return Layer(scale(values[rows]), np.vstack([values[:0], *scans]), signed)

    return as_seen


def _detrend_within(values: Floats, groups: Indices) -> Floats:
    """Remove each group's linear trend over its trials, such as a response that weakens.

    A high-pass filter leaves that in the betas. Shared by study and a recall in the same order,
    it would pass for reactivation.
    """
    cleaned = np.empty_like(values)
    for rows in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        order = int(len(rows) >= _FEWEST_FOR_A_TREND)
        cleaned[rows] = residualize(values[rows], legendre_basis(np.arange(len(rows)), order))
    return cleaned


def _centre(values: Floats) -> Floats:
    return values - values.mean(axis=0)


def _series(run: TrialRun | VideoRun) -> Floats:
    return run.bold() if callable(run.bold) else run.bold


def _cleaned(run: TrialRun | VideoRun, settings: EncodingSettings) -> Floats:
    return residualize(_series(run), _nuisance(run, settings))


def _nuisance(run: TrialRun | VideoRun, settings: EncodingSettings) -> Floats:
    columns = [np.ones(len(run.frame_times_s))]
    if settings.high_pass_s is not None:
        columns.append(cosine_basis(run.frame_times_s, settings.high_pass_s))
    return np.column_stack(columns if run.confounds is None else [*columns, run.confounds])
