"""From a subject's runs to what is decoded: the trials, their patterns, and the features seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding import responses
from mnemoflow.encoding.fit import Layer, Training
from mnemoflow.encoding.rivals import number_groups, rival_weights, study_sets
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.encoding.subject import (
    BetaRun,
    Responses,
    SubjectRuns,
    TrialRun,
    VideoRun,
    analysed_images,
)
from mnemoflow.encoding.voxelwise import centre_within
from mnemoflow.errors import InputError
from mnemoflow.stats.hrf import event_regressors
from mnemoflow.stats.nuisance import cosine_basis, residualize, zscore

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]

_FEWEST_RANKED = 0.5
_HIGHEST_BASELINE_SD = 3.0


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The analysed trials, run after run."""

    shown: Indices  # (study trials,)
    image_sets: Indices  # (images,) all 0 unless ranks are taken within sets
    cued: Indices  # (recall trials,)
    groups: Indices  # (recall trials,) as `image_sets`, and by run too
    rivals: Floats  # (recall trials, images)
    places: list[str]  # (recall trials,)

    @property
    def n_images(self) -> int:
        return len(self.image_sets)

    def training(self, found: Responses) -> Training:
        means = pd.DataFrame(found.encoding).groupby(self.shown).mean().to_numpy()
        order = pd.unique(self.shown)
        return Training(means, np.bincount(self.shown), found.video, self.image_sets, order)

    def note_unranked(self, by_features: Any) -> None:
        """List the trials that no split into folds gave a rival, though they have some."""
        for trial in np.flatnonzero(by_features & self.rivals.any(axis=1)):
            reason = "no fold held a rival, so it has no feature ranks; raise fit.splits"
            notes.exclude("trial", self.places[trial], reason)


def arrange_trials(runs: SubjectRuns, settings: EncodingSettings) -> Arrangement:
    """Find the sets of images and each recall's rivals. No signal is read."""
    shown, cued = analysed_images(runs.study), analysed_images(runs.recall)
    n_images = len(np.unique(shown))
    if not np.isin(np.append(shown, cued), np.arange(n_images)).all():
        raise InputError(
            f"Subject {runs.subject}: number the {n_images} studied images from 0 without gaps, "
            "and cue only those."
        )
    labels = [_set_labels(run)[run.used] for run in runs.recall]
    numbers = np.repeat(np.arange(len(labels)), list(map(len, labels)))
    sequences = number_groups(numbers, np.concatenate(labels))
    sets, groups = np.zeros(n_images, dtype=np.intp), np.zeros_like(cued)
    if within := settings.ranks_within_sets:
        sets = study_sets([run.images[run.used] for run in runs.study], n_images)
        groups = number_groups(sequences, sets[cued])

    times = np.concatenate([_times(run)[run.used] for run in runs.recall])
    order = np.lexsort((times, sequences))
    probed = settings.variant == "strict" and settings.retrieval.probe_delay_s is not None
    rivals = rival_weights(
        cued[order],
        n_images,
        groups[order] if within else None,
        sequences[order] if probed else None,
    )[np.argsort(order)]
    places = [
        _place(run, event) for run in runs.recall for event in np.flatnonzero(run.used).tolist()
    ]
    _require_rivals(runs.subject, rivals.any(axis=1), places)
    return Arrangement(shown, sets, cued, groups, rivals, places)


def _set_labels(run: TrialRun | BetaRun) -> NDArray[np.str_]:
    return np.full(len(run.used), "") if run.sets is None else np.asarray(run.sets, dtype=str)


def _times(run: TrialRun | BetaRun) -> NDArray:
    return run.onsets_s if isinstance(run, TrialRun) else np.arange(len(run.images))


def _place(run: TrialRun | BetaRun, event: int) -> str:
    if run.places is not None:
        return run.places[event]
    return f"At {run.onsets_s[event]:g} s" if isinstance(run, TrialRun) else f"Beta {event}"


def _require_rivals(subject: str, ranked: Any, places: list[str]) -> None:
    if ranked.mean() < _FEWEST_RANKED:
        raise InputError(
            f"Subject {subject}: only {ranked.sum()} of {len(ranked)} recalls have another image "
            "to be ranked against. It must be cued in the same run and set and, where there are "
            "probes, more than two trials away. If there are none, set `retrieval.probe_delay_s: "
            "null`. If runs hold only a few trials, set `retrieval.rank_within: all`."
        )
    for trial in np.flatnonzero(~ranked):
        reason = "its set has no other image to rank it against, or a nearby probe showed its image"
        notes.exclude("trial", places[trial], reason)


def estimate_responses(
    runs: SubjectRuns, trials: Arrangement, settings: EncodingSettings
) -> Responses:
    """Each analysed trial's pattern and each used scan of video, scaled within its task."""

    def patterns(own: Sequence[TrialRun | BetaRun], recall: bool, groups: Indices) -> Floats:
        values = np.vstack([trial_patterns(run, recall, settings) for run in own])
        values = values.astype(np.float32)
        if settings.standardize:
            return zscore(centre_within(values, groups))
        if np.median(np.abs(values.mean(axis=0))) > _HIGHEST_BASELINE_SD * values.std(axis=0).max():
            notes.warn(
                "`standardize` is false, but voxels' baselines dwarf the differences between "
                "trials, so all patterns look alike. Set it to true, or scale the data first."
            )
        return values

    study = patterns(runs.study, False, trials.image_sets[trials.shown])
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
        n_drifts = nuisance.shape[1] - (0 if run.confounds is None else run.confounds.shape[1])
        drifts, confounds = np.split(nuisance, [n_drifts], axis=1)
        weights = responses.weights_before_probe(
            cues_s, own_s, images, times_s, drifts, confounds, task
        )
    else:
        regressors = event_regressors(onsets_s, durations_s, times_s)
        weights = responses.least_squares_separate(regressors, nuisance)[run.used]
    fault = "this trial's response cannot be told from the confounds and the other trials"
    _refuse(run, np.isnan(weights).any(axis=1), fault, advice)
    return weights @ _series(run)


def _refuse(run: TrialRun | BetaRun, faulty: Any, fault: str, advice: str) -> None:
    if faulty.any():
        place = _place(run, int(np.flatnonzero(run.used)[faulty.argmax()]))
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
