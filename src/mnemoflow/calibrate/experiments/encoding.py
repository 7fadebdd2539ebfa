"""`encoding`: the real trials and features, with BOLD that has been shifted away from them.

A null set is analysed twice. In the first pass images are perceived and never reactivated. In the
second, recall brings back a pattern for each image that owes nothing to its features.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.calibrate.experiment import Experiment, Family, Verdicts, any_positive
from mnemoflow.calibrate.recordings import (
    Shift,
    draw_responses,
    evoked,
    noise_sd,
    slow_cosines_lost,
    spontaneous,
)
from mnemoflow.encoding.analysis import (
    decode_recall,
    judge_reactivation,
    judge_shifts,
    rank_trials,
)
from mnemoflow.encoding.ranks import ITEM
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.encoding.subject import BetaRun, SubjectRuns, TrialRun, VideoRun, analysed_images
from mnemoflow.simulate.encoding.experiment import tuned_patterns
from mnemoflow.simulate.fmri.response import Response

PATCH_VOXELS = 160
ALPHA = 0.05

# In noise SDs.
_SEEN = 0.5
_REACTIVATED = 0.25
_EVOKED = 0.5
_SET_PATTERN = 0.25
_SPONTANEOUS = 0.5
_LURE_R = 0.7

_Run = TrialRun | BetaRun | VideoRun


def signal_of(run: _Run) -> NDArray:
    signal = run.betas if isinstance(run, BetaRun) else run.bold
    return signal() if callable(signal) else signal


def with_signal(run: _Run, signal: NDArray) -> _Run:
    return replace(run, betas=signal) if isinstance(run, BetaRun) else replace(run, bold=signal)


@dataclass(frozen=True, eq=False)
class _Subject:
    runs: SubjectRuns
    settings: EncodingSettings

    @cached_property
    def every(self) -> list[_Run]:
        return [*self.runs.study, *self.runs.recall, *self.runs.video]

    def same_scan(self, at: int) -> list[int]:
        """The runs that are this run's very time series, itself included."""
        names = [run.scan if isinstance(run, TrialRun) else None for run in self.every]
        return [n for n, name in enumerate(names) if n == at or (name and name == names[at])]

    @cached_property
    def noise(self) -> list[NDArray]:
        return [noise_sd(signal_of(run), getattr(run, "confounds", None)) for run in self.every]

    @cached_property
    def rows(self) -> NDArray[np.intp]:
        """The images' rows in the layers."""
        given = self.runs.image_rows
        count = analysed_images(self.runs.study).max() + 1
        return np.arange(count) if given is None else np.asarray(given)

    @cached_property
    def lures(self) -> list[NDArray[np.bool_]]:
        """For each run of recall, which analysed trials went on to a lure."""
        ends, answers = np.cumsum([run.used.sum() for run in self.runs.recall]), self.runs.answers
        is_lure = np.zeros(ends[-1], bool) if answers is None else answers["probe"] == "lure"
        return np.split(np.asarray(is_lure), ends[:-1])

    @cached_property
    def lost(self) -> list[NDArray]:
        return [
            np.empty((len(run.images), 0))
            if isinstance(run, BetaRun)
            else slow_cosines_lost(signal_of(run), run.frame_times_s)
            for run in self.every
        ]

    def as_recorded(self, at: int, signal: NDArray) -> NDArray:
        """A signal (scans, voxels) in noise SDs, in that run's units and filtered as it was."""
        lost = self.lost[at]
        return ((signal - lost @ (lost.T @ signal)) * self.noise[at]).astype(np.float32)

    def shapes(self, run: _Run, response: Response, phase: str) -> NDArray:
        """The signal (scans, events) of each event's `study`, `recall` or `probe`."""
        task, settings = self.settings.retrieval, self.settings
        if isinstance(run, VideoRun):
            step_s = 1 / settings.features.frames_per_s if settings.features else 1.0
            return response.to_events(run.onsets_s, step_s, run.frame_times_s)
        if isinstance(run, BetaRun):  # What betas hold of the probe is not known.
            return np.eye(len(run.images)) * (phase != "probe")
        delay_s, length_s = {
            "study": (0.0, settings.encoding.duration_s),
            "recall": (task.recall_delay_s, task.recall_duration_s),
            "probe": (task.probe_delay_s, task.probe_duration_s),
        }[phase]
        if delay_s is None:
            return np.zeros((len(run.frame_times_s), len(run.images)))
        lengths_s = np.asarray(run.durations_s if length_s is None else length_s)
        return evoked(response, run.onsets_s + delay_s, np.nan_to_num(lengths_s), run.frame_times_s)


class _Uncoupled:
    """A subject's shifted runs in which images are seen, and what their recall could add."""

    def __init__(
        self,
        subject: _Subject,
        layer: NDArray | None,
        response: Response,
        seen: float,
        scale: float,
        rng: np.random.Generator,
    ) -> None:
        self.subject, runs = subject, subject.runs
        n_images, n_voxels = len(subject.rows), signal_of(runs.study[0]).shape[1]
        self.own, unlike = rng.standard_normal((2, n_images, n_voxels))
        tuned = None if layer is None else _tuned(layer, subject.rows, n_voxels, rng)
        self.whole = self.own if tuned is None else (self.own + tuned[subject.rows]) / np.sqrt(2)
        lures = _LURE_R * self.whole + np.sqrt(1 - _LURE_R**2) * unlike
        general, of_image = _EVOKED * rng.normal(1, 1, n_voxels), np.zeros((n_images, n_voxels))
        for run in runs.study:
            of_image[run.images[run.used]] = _SET_PATTERN * rng.standard_normal(n_voxels)

        def common(run: TrialRun | BetaRun) -> NDArray:
            """What each event evokes whatever its image, less with time, and its set's pattern."""
            of_set = of_image[run.images[run.used]].mean(axis=0) if run.used.any() else 0
            return scale * (np.linspace(1.25, 0.75, len(run.images))[:, None] * general + of_set)

        added = []
        for run in runs.study:
            patterns = common(run) + seen * self.whole[run.images] * run.used[:, None]
            added.append(subject.shapes(run, response, "study") @ patterns)
        self.recalling = [subject.shapes(run, response, "recall") for run in runs.recall]
        for run, shapes, is_lure in zip(runs.recall, self.recalling, subject.lures, strict=True):
            cued, probes = run.images[run.used], common(run)
            probes[run.used] += (
                scale * _SEEN * np.where(is_lure[:, None], lures[cued], self.whole[cued])
            )
            added.append(shapes @ common(run) + subject.shapes(run, response, "probe") @ probes)
        for video in runs.video:
            assert tuned is not None
            frames = seen / np.sqrt(2) * tuned[video.frames]
            added.append(subject.shapes(video, response, "study") @ frames)

        # Study and recall in one scan are shifted apart, or pairs at a fixed lag would stay pairs.
        self.runs: list[_Run] = []
        for at, recorded in enumerate(subject.every):
            shift = Shift.draw(len(signal_of(recorded)), rng)
            signal = sum((added[other] for other in subject.same_scan(at)), np.zeros(n_voxels))
            if not isinstance(recorded, BetaRun):
                signal += scale * _SPONTANEOUS * spontaneous(recorded.frame_times_s, 1, rng)
                if recorded.confounds is not None:
                    recorded = replace(recorded, confounds=shift(recorded.confounds))
            signal = shift(signal_of(recorded)) + subject.as_recorded(at, signal)
            self.runs.append(with_signal(recorded, signal))

    def reactivating(self, patterns: NDArray) -> SubjectRuns:
        """The runs, with these patterns (images, voxels) at each image's recall."""
        subject, runs = self.subject, self.subject.runs
        made: list[Any] = list(self.runs)
        first, stop = len(runs.study), len(runs.study) + len(runs.recall)
        for at, run, shapes in zip(range(first, stop), runs.recall, self.recalling, strict=True):
            added = subject.as_recorded(at, shapes[:, run.used] @ patterns[run.images[run.used]])
            for other in subject.same_scan(at):
                made[other] = with_signal(made[other], signal_of(made[other]) + added)
        return replace(runs, study=made[:first], recall=made[first:stop], video=made[stop:])


def _tuned(layer: NDArray, rows: NDArray, n_voxels: int, rng: np.random.Generator) -> NDArray:
    """Voxels (all rows, voxels) that follow a few features, with an SD of 1 over the images."""
    spread = layer[rows].std(axis=0)
    varies = np.flatnonzero(spread > 0)
    if not len(varies):
        return np.zeros((len(layer), n_voxels))
    some = rng.choice(varies, min(len(varies), 5 * n_voxels), replace=False)
    tuned = tuned_patterns(layer[:, some] / spread[some], n_voxels, rng)
    return (tuned - tuned[rows].mean(axis=0)) / np.maximum(tuned[rows].std(axis=0), 1e-6)


def testable(table: pd.DataFrame, tails: int = 1) -> pd.DataFrame:
    """The rows of a table of sign-flip tests that have the subjects to give a p below the level."""
    return table[tails * 0.5 ** table["subjects"].astype(float) < ALPHA]


def on_bold(
    runs: Sequence[SubjectRuns], layers: Sequence[NDArray], settings: EncodingSettings, scale: float
) -> Experiment:
    """Calibrate the tests of mean reactivation. The runs hold arrays, at the patch's voxels."""
    subjects = [_Subject(own, settings) for own in runs]
    # Shifting the features refits every model once for each shift. Shifting patterns is quick.
    fit = settings.fit.model_copy(update={"circular_shifts": 0})
    by_features = settings.model_copy(update={"fit": fit})
    by_images = settings.model_copy(update={"features": None, "video": None})
    lowest = next(iter(settings.features.layers_by_level)) if settings.features else None
    shifted = 1 / (settings.fit.circular_shifts + 1) < ALPHA

    def judge_images(made: Sequence[SubjectRuns], seed: int) -> Verdicts:
        decoded = [decode_recall(replace(own, video=()), (), by_images, seed) for own in made]
        judged = judge_reactivation(rank_trials(decoded, by_images), by_images, seed)
        verdicts = {"images": any_positive(testable(judged.reactivation)["p"], ALPHA)}
        if shifted:
            verdicts["image_shifts"] = any_positive(judge_shifts(decoded, by_images)["p"], ALPHA)
        return verdicts | {
            "old_against_lure": any_positive(testable(judged.old_against_lure, 2)["p"], ALPHA)
        }

    def judge_features(made: Sequence[SubjectRuns], effect: float, seed: int) -> Verdicts:
        decoded = [
            decode_recall(own, layers, by_features, seed + at, partition=False)
            for at, own in enumerate(made)
        ]
        judged = judge_reactivation(rank_trials(decoded, by_features), by_features, seed)
        tests = testable(judged.reactivation)
        tests = tests[tests["level"] == lowest] if effect else tests[tests["level"] != ITEM]
        return {"features": any_positive(tests["p"], ALPHA)}

    def run(effect: float, seed: int) -> Verdicts:
        rng, layer = np.random.default_rng(seed), layers[0] if layers else None
        seen = _SEEN * (1 if effect else scale)
        made = [
            _Uncoupled(subject, layer, response, seen, scale, rng)
            for subject, response in zip(subjects, draw_responses(len(subjects), rng), strict=True)
        ]
        recalled = [own.reactivating(effect * own.whole) for own in made]
        verdicts = dict(judge_images(recalled, seed))
        if effect:
            del verdicts["old_against_lure"]
        else:
            recalled = [own.reactivating(scale * _REACTIVATED * own.own) for own in made]
        return verdicts | dict(judge_features(recalled, effect, seed + 1) if layers else {})

    planted = (
        f"Each image's pattern, which has an SD of {_SEEN:g} at study, returns at recall with the "
        "size as its SD."
    ) + bool(layers) * f" Half of its variance follows the features of level {lowest}."
    families = [Family("images", "image-specific reactivation in any region", ALPHA, planted)]
    if shifted:
        false = "image-specific reactivation above that of circular shifts"
        families.append(Family("image_shifts", false, ALPHA, "As for images."))
    if layers:
        false = "feature-specific reactivation in any region and level"
        families.append(
            Family("features", false, ALPHA, "As for images. That level must be found.")
        )
    if sum(0 < np.concatenate(own.lures).mean() < 1 for own in subjects) > 1:
        false = "any difference in image-specific reactivation between old and lure trials"
        families.append(Family("old_against_lure", false, ALPHA))
    regions = list(dict.fromkeys(parcel.region for own in runs for parcel in own.parcels))
    voxels = max(signal_of(own.study[0]).shape[1] for own in runs)
    design = (
        "Each run's signal and confounds were shifted circularly against its events and given a "
        f"random sign, in up to {voxels} voxels of {', '.join(regions)}."
    ) + bool(scale) * (
        " Added to it were each image's pattern at study and at any probe, a response to every "
        "event, a pattern for each set and spontaneous activity. The response's shape differs "
        "between subjects."
        + bool(layers)
        * " For the features, recall also brings back patterns that ignore them."
    )
    if scale and any(lost.size for own in subjects for lost in own.lost):
        design += " Where a run had been filtered before, what was added lost the same slow part."
    limits = ["The other voxels and regions. Correcting over more regions lowers the power."]
    if any(len(own.same_scan(at)) > 1 for own in subjects for at in range(len(own.every))):
        limits.append("The noise that study and recall share where they are one scan.")
    if layers:
        limits.append("Old against lure trials at the feature levels, and prediction accuracy.")
    if layers and shifted:
        limits.append(
            "The circular shifts of the features, which refit every model for each shift."
        )
    return Experiment(families, run, design, limits)
