"""A subject's analysed trials: their sets, their rivals, and whether the design is a fair one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtrc

from mnemoflow import notes
from mnemoflow.encoding.fit import Training
from mnemoflow.encoding.responses import BASELINE_S
from mnemoflow.encoding.rivals import SMALLEST_SET, number_groups, rival_weights, study_sets
from mnemoflow.encoding.settings import EncodingSettings, RetrievalTask
from mnemoflow.encoding.subject import (
    NOT_ANALYSED,
    BetaRun,
    Responses,
    SubjectRuns,
    TrialRun,
    analysed_images,
)
from mnemoflow.encoding.voxelwise import centre_within
from mnemoflow.errors import InputError
from mnemoflow.stats.hrf import LENGTH_S

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]
Run = TrialRun | BetaRun

USUAL_STEP_S = 16.0
"""The time that is assumed between betas that have no onsets."""

_FEWEST_RANKED = 0.5
_LAG_EDGES_S = np.array([-256, -64, -16, 0, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256])
_FALLEN_S = 16.0
_NO_CHANCE = 1e-6
_SAME_ORDER_R = 0.5


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The analysed trials, run after run."""

    shown: Indices  # (study trials,)
    study_runs: Indices  # (study trials,) all 0 if the runs hold only a few images each
    image_sets: Indices  # (images,) all 0 unless ranks are taken within sets
    cued: Indices  # (recall trials,)
    groups: Indices  # (recall trials,) as `image_sets`, and by run too
    rivals: Floats  # (recall trials, images)
    places: list[str]  # (recall trials,)
    in_order: bool = False  # whether recall follows the order of study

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
    study_runs = _number_runs([_labels(run) for run in runs.study])
    by_run = [shown[study_runs == run] for run in np.unique(study_runs)]
    if np.median([len(set(images)) for images in by_run]) < SMALLEST_SET:
        study_runs = np.zeros_like(shown)
    sequences = _number_runs([_labels(run) for run in runs.recall])
    times_s = np.concatenate([_times_s(run)[run.used] for run in runs.recall])
    sets, groups = np.zeros(n_images, dtype=np.intp), np.zeros_like(cued)
    if within := settings.ranks_within_sets:
        sets = study_sets(by_run, n_images)
        blocks = np.concatenate([_blocks(run, runs) for run in runs.recall])
        groups = number_groups(sequences, blocks, sets[cued])

    strict, order = settings.variant == "strict", np.lexsort((times_s, sequences))
    recent, in_time = None, None
    if strict and settings.retrieval.probe_delay_s is not None:
        seen = [_recently_seen(run, n_images, settings.retrieval) for run in runs.recall]
        recent, in_time = np.vstack(seen)[order], sequences[order]
    own = groups[order] if within else None
    rivals = rival_weights(cued[order], n_images, own, in_time, recent)[np.argsort(order)]
    places = [place_of(run, e) for run in runs.recall for e in np.flatnonzero(run.used).tolist()]
    _require_rivals(runs.subject, rivals.any(axis=1), places)
    if strict:
        _require_fair_lags(runs, cued, rivals)
    if in_order := _is_in_order(shown, cued[order], sequences[order]):
        _warn_of_order(settings)
    return Arrangement(shown, study_runs, sets, cued, groups, rivals, places, in_order)


def place_of(run: Run, event: int) -> str:
    """What to call an event in a message."""
    if run.places is not None:
        return run.places[event]
    return f"At {run.onsets_s[event]:g} s" if isinstance(run, TrialRun) else f"Beta {event}"


def _labels(run: Run) -> NDArray[np.str_]:
    labels = np.full(len(run.used), "") if run.sets is None else np.asarray(run.sets, dtype=str)
    return labels[run.used]


def _number_runs(labels: list[NDArray[np.str_]]) -> Indices:
    numbers = np.repeat(np.arange(len(labels)), list(map(len, labels)))
    return number_groups(numbers, np.concatenate(labels))


def _times_s(run: Run) -> Floats:
    return USUAL_STEP_S * np.arange(len(run.images)) if run.onsets_s is None else run.onsets_s


def _studied_in(run: Run, runs: SubjectRuns) -> list[Run]:
    """The runs of study that are the very same scan as this run of recall."""

    def source(each: Run) -> object:
        return each.bold if isinstance(each, TrialRun) else each.betas

    return [
        study
        for study in runs.study
        if source(study) is source(run) or (run.scan is not None and study.scan == run.scan)
    ]


def _blocks(run: Run, runs: SubjectRuns) -> Indices:
    """Where a scan alternates between study and recall, number each stretch of recall."""
    studied_s = [_times_s(study)[study.used] for study in _studied_in(run, runs)]
    return np.searchsorted(np.sort(np.concatenate([[], *studied_s])), _times_s(run)[run.used])


def _recently_seen(run: Run, n_images: int, task: RetrievalTask) -> NDArray[np.bool_]:
    """The images (trials, images) of the trials whose probes can reach a trial's baseline.

    Another analysed image counts only until its response has passed its peak and fallen back, and
    then in both directions, so that each contest is still held from both sides.
    """
    assert task.probe_delay_s is not None
    times_s, named = _times_s(run), run.images if run.named is None else run.named
    lags_s = times_s[run.used, None] - times_s - task.probe_delay_s
    near = (lags_s >= 0) & (lags_s < task.probe_duration_s + LENGTH_S + BASELINE_S)
    other = run.used & (named != run.images[run.used, None])
    close = np.abs(lags_s + task.probe_delay_s) < task.probe_delay_s + _FALLEN_S + BASELINE_S
    near = np.where(other, close, near) & (named != NOT_ANALYSED)
    if run.sets is not None:
        near &= _labels(run)[:, None] == np.asarray(run.sets, dtype=str)
    recent = np.zeros((len(near), n_images), dtype=bool)
    trials, events = np.nonzero(near)
    recent[trials, named[events]] = True
    return recent


def _require_rivals(subject: str, ranked: Any, places: list[str]) -> None:
    if ranked.mean() < _FEWEST_RANKED:
        raise InputError(
            f"Subject {subject}: only {ranked.sum()} of {len(ranked)} recalls can be ranked. "
            "Each needs another image that was cued in the same run and block. Where there are "
            "probes, that must be over two trials and about 45 s away, and the cued image must not "
            "have been seen in the last minute. If there are none, set `retrieval.probe_delay_s: "
            "null`. If runs hold only a few trials, set `retrieval.rank_within: all`."
        )
    for trial in np.flatnonzero(~ranked):
        reason = "it has no rival in its set, or its image was seen in the last minute"
        notes.exclude("trial", places[trial], reason)


def _require_fair_lags(runs: SubjectRuns, cued: Indices, rivals: Floats) -> None:
    """In one scan, two trials share noise by their lag. So a cue must not favour any lag."""
    at_lag = np.zeros((len(_LAG_EDGES_S) + 1, *rivals.shape), dtype=bool)
    first = 0
    for run in runs.recall:
        trials = first + np.arange(run.used.sum())[:, None]
        for study in _studied_in(run, runs):
            lags_s = _times_s(run)[run.used, None] - _times_s(study)[study.used]
            at_lag[np.digitize(lags_s, _LAG_EDGES_S), trials, study.images[study.used]] = True
        first += len(trials)
    ranked = np.flatnonzero(rivals.any(axis=1))
    for low, high, found in zip(_LAG_EDGES_S, _LAG_EDGES_S[1:], at_lag[1:], strict=False):
        own = found[ranked, cued[ranked]]
        by_chance = (own + (found * rivals)[ranked].sum(axis=1)) / (1 + rivals[ranked].sum(axis=1))
        if own.any() and bdtrc(own.sum() - 1, len(own), by_chance.mean()) < _NO_CHANCE:
            raise InputError(
                f"Subject {runs.subject}: {own.sum()} of {len(own)} cues come {low} to {high} s "
                f"after their image was studied in the same run, where chance would give "
                f"{by_chance.sum():.0f}. Trials that are so close share their noise, which would "
                "pass for reactivation. Choose study trials from other runs with `encoding.trials`."
            )


def _is_in_order(shown: Indices, cued: Indices, groups: Indices) -> bool:
    places = np.column_stack([np.argsort(pd.unique(shown))[cued], np.arange(len(cued))])
    studied, recalled = centre_within(places.astype(float), groups).T
    lengths = np.linalg.norm(studied) * np.linalg.norm(recalled)
    return bool(studied @ recalled > _SAME_ORDER_R * lengths)


def _warn_of_order(settings: EncodingSettings) -> None:
    if settings.features and not settings.fit.circular_shifts:
        notes.warn(
            "Images keep their neighbours from study to recall. If neighbours have like features, "
            "an image's own pattern can pass for its features. Set `fit.circular_shifts`."
        )
    if settings.high_pass_s is None:
        notes.warn(
            "Recall follows the order of study, and `high_pass_s` is null. Unless the data were "
            "filtered before, a trend that both runs share passes for reactivation, even against "
            "circular shifts."
        )
