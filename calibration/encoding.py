"""False positives and power of `encoding`: mean reactivation, and its link to accuracy."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from calibration.harness import Family
from mnemoflow.encoding.analysis import (
    decode_recall,
    judge_reactivation,
    rank_trials,
    relate_to_recognition,
)
from mnemoflow.encoding.models import CONTROLS
from mnemoflow.encoding.ranks import ITEM
from mnemoflow.encoding.settings import (
    PRECOMPUTED,
    EncodingSettings,
)
from mnemoflow.encoding.subject import Parcel, SubjectDecoding, SubjectRuns, TrialRun
from mnemoflow.simulate.encoding import experiment, stimuli
from mnemoflow.simulate.encoding.settings import Simulation
from mnemoflow.stats.nuisance import zscore

ALPHA = 0.05
DEMO = Simulation()
SUBJECTS, IMAGES, VOXELS = 8, 30, 16
PARCELS = [
    Parcel("first", "first", np.arange(VOXELS)),
    Parcel("second", "second", VOXELS + np.arange(VOXELS)),
]


@cache
def _stimulus_pool() -> dict[str, np.ndarray]:
    return stimuli.features_by_level(stimuli.textures(200, np.random.default_rng(0)))


@dataclass(frozen=True)
class _Phase:
    """A run's timing, and the BOLD (scans, trials) per unit response to each part of a trial."""

    frame_times_s: np.ndarray
    onsets_s: np.ndarray
    parts: tuple[np.ndarray, ...]


@cache
def _phases() -> tuple[_Phase, _Phase]:
    onsets_s = experiment.study_onsets(IMAGES * DEMO.repeats)
    times_s = np.arange(0, onsets_s[-1] + experiment.TAIL_S, DEMO.tr_s)
    study = _Phase(times_s, onsets_s, (experiment.viewing(onsets_s, experiment.VIEW_S, times_s),))
    cues_s = experiment.cue_onsets(IMAGES, np.random.default_rng(0))
    times_s = np.arange(0, cues_s[-1] + experiment.TAIL_S, DEMO.tr_s)
    return study, _Phase(times_s, cues_s, experiment.recalling(cues_s, times_s))


def _settings(n_levels: int, variant: str) -> EncodingSettings:
    levels = {f"level{number}": [f"layer{number}"] for number in range(n_levels)}
    features = {"model": PRECOMPUTED, "levels": levels}
    return EncodingSettings(variant=variant, features=features, fit={"features_per_voxel": 10})


def _simulate_runs(
    subject: str, tuning: np.ndarray, effect: float, rng: np.random.Generator
) -> SubjectRuns:
    """A subject who has image patterns in both regions.

    With an effect, the first region's patterns follow the features `tuning` instead.
    """
    study, recall = _phases()
    patterns = DEMO.perception * experiment.arbitrary_patterns(IMAGES, 2 * VOXELS, rng)
    gains = DEMO.reactivation * experiment.strengths((IMAGES, 1), rng) * np.ones(2 * VOXELS)
    if effect:
        patterns[:, :VOXELS] = DEMO.perception * experiment.tuned_patterns(tuning, VOXELS, rng)
        gains[:, :VOXELS] *= effect / DEMO.reactivation
    shown = rng.permutation(np.repeat(np.arange(IMAGES), DEMO.repeats))
    viewed = rng.normal(study.parts[0] @ patterns[shown])
    cued, (imagery, probe) = rng.permutation(IMAGES), recall.parts
    recalled = rng.normal(imagery @ (gains * patterns[cued]) + probe @ patterns[cued])
    return SubjectRuns(
        subject,
        PARCELS,
        [TrialRun(viewed, study.frame_times_s, study.onsets_s, shown)],
        [TrialRun(recalled, recall.frame_times_s, recall.onsets_s, cued)],
    )


def decode_simulated(
    features: list[np.ndarray],
    effect: float,
    variant: str,
    rng: np.random.Generator,
    subject: str = "01",
) -> SubjectDecoding:
    """Simulate and decode one subject. An effect lies in the first region and the first level."""
    runs = _simulate_runs(subject, features[0], effect, rng)
    return decode_recall(
        runs, features, _settings(len(features), variant), int(rng.integers(2**31))
    )


def subject_reactivation(
    features: list[np.ndarray], effect: float, variant: str, rng: np.random.Generator
) -> np.ndarray:
    """One simulated subject's mean reactivation (levels, regions)."""
    return decode_simulated(features, effect, variant, rng).by_layer.mean(axis=2)


def reactivation_trial(seed: int, effect: float, variant: str) -> bool:
    rng, pool = np.random.default_rng(seed), _stimulus_pool()
    images = rng.choice(200, IMAGES, replace=False)
    features = [zscore(values[images]) for values in pool.values()]
    settings = _settings(len(features), variant)
    subjects = [decode_simulated(features, effect, variant, rng, str(n)) for n in range(SUBJECTS)]
    tests = judge_reactivation(rank_trials(subjects, settings), settings, seed).reactivation
    # Every image has a pattern of its own, so only the feature levels are on trial.
    p = tests[tests["level"] != ITEM].set_index(["region", "level"])["p"]
    return bool(p["first", "level0"] <= ALPHA if effect else p.min() <= ALPHA)


def link_trial(seed: int, effect: float, variant: str) -> bool:
    ranks = experiment.rank_table(20, 48, effect, 0.3, np.random.default_rng(seed))
    # A published sample is a refit, and its tests need only the 5% tail.
    samples = 119 if variant == "published" else 1000
    settings = EncodingSettings(variant=variant, statistics={"bootstrap_samples": samples})
    terms = relate_to_recognition(ranks, settings, seed + 1, ["within_feature"]).coefficients
    if terms.empty:  # The model could not be estimated.
        return False
    p = terms.set_index("term")["p"].drop(list(CONTROLS), errors="ignore")
    return bool(p["posterior_low"] <= ALPHA if effect else p.min() <= ALPHA)


FAMILIES = [
    Family(
        "encoding_reactivation",
        "Any feature level in any region, given image-specific signal alone "
        "(8 subjects, 30 images)",
        (0.01, DEMO.reactivation, 0.3),
        "recall's response as a share of viewing's",
        reactivation_trial,
    ),
    Family(
        "encoding_link",
        "Any reactivation term of within_feature, given slopes that vary between subjects with "
        "SD 0.3 around zero (20 subjects, 48 trials)",
        (0.4, 0.9, 1.5),  # the demo's link of 1.5 to a trial's strength is 0.9 to its rank
        "log odds per SD of measured reactivation",
        link_trial,
    ),
]
