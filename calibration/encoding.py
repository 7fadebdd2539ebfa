"""False positives and power of `encoding`: mean reactivation, and its link to accuracy."""

from functools import cache

import numpy as np
import pandas as pd

from calibration.harness import Family
from mnemoflow.encoding.analysis import (
    decode_recall,
    judge_reactivation,
    rank_trials,
    relate_to_recognition,
)
from mnemoflow.encoding.models import CONTROLS
from mnemoflow.encoding.ranks import ITEM
from mnemoflow.encoding.settings import PRECOMPUTED, EncodingSettings
from mnemoflow.encoding.subject import Parcel, SubjectDecoding, SubjectRuns, TrialRun
from mnemoflow.simulate.encoding import experiment, stimuli
from mnemoflow.simulate.encoding.participant import Participant
from mnemoflow.simulate.encoding.settings import Simulation
from mnemoflow.simulate.fmri.generate import block, simulate_run

ALPHA = 0.05
DEMO = Simulation()
SMALL = Simulation(subjects=8, images=30, sets=1)
BOX = block((2, 4, 4))
_POOL = 200


@cache
def _stimulus_pool() -> list[np.ndarray]:
    textures = stimuli.textures(_POOL, np.random.default_rng(0))
    return list(stimuli.features_by_level(textures).values())


def draw_features(n_images: int, n_levels: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Gabor features of some textures. Like all energies, they are not negative."""
    images = rng.choice(_POOL, n_images, replace=False)
    return [values[images] - values.min(axis=0) for values in _stimulus_pool()[:n_levels]]


def settings_for(n_levels: int, variant: str, **fit: object) -> EncodingSettings:
    levels = {f"level{number}": [f"layer{number}"] for number in range(n_levels)}
    features = {"model": PRECOMPUTED, "levels": levels}
    return EncodingSettings(variant=variant, features=features, fit=fit)


def simulate_subject(
    label: str,
    study: Simulation,
    patterns: np.ndarray,
    strength: np.ndarray,
    rng: np.random.Generator,
) -> SubjectRuns:
    """A subject whose voxels (images, voxels) form two regions and reactivate by `strength`.

    A lure's pattern correlates at 0.7 with its image's.
    """
    n_images, n_voxels = patterns.shape
    box, regions = block((2, 4, n_voxels // 8)), np.arange(n_voxels) * 2 // n_voxels
    lures = 0.7 * patterns + 0.71 * rng.standard_normal(patterns.shape)
    person = Participant(study, np.vstack([patterns, lures]), regions, rng)

    def scan(signal: np.ndarray, onsets_s: np.ndarray, images: np.ndarray) -> TrialRun:
        run = simulate_run(box, len(signal), study, rng, signal)
        return TrialRun(run.bold, run.frame_times_s, onsets_s, images)

    viewed, recalled, is_lure = [], [], rng.permutation(n_images) % 2
    for images in np.array_split(rng.permutation(n_images), study.sets):
        person.begin_set()
        shown = rng.permutation(np.repeat(images, study.repeats))
        onsets_s = experiment.study_onsets(len(shown))
        viewed.append(scan(person.view(shown, onsets_s, experiment.VIEW_S), onsets_s, shown))
        cues_s, gains = (
            experiment.cue_onsets(len(images), rng),
            strength * experiment.strengths((len(images), 1), rng),
        )
        signal = person.recall(images, images + n_images * is_lure[images], cues_s, gains)
        recalled.append(scan(signal, cues_s, images))
    cued = np.concatenate([run.images for run in recalled])
    probes = np.where(is_lure[cued], "lure", "old")
    answers = pd.DataFrame({"item": cued.astype(str), "probe": probes, "correct": np.nan})
    names = ("first", "second")
    parcels = [Parcel(name, name, regions == number) for number, name in enumerate(names)]
    return SubjectRuns(label, parcels, viewed, recalled, answers=answers)


def decode_simulated(
    features: list[np.ndarray],
    effect: float,
    variant: str,
    rng: np.random.Generator,
    subject: str = "01",
) -> SubjectDecoding:
    """A subject who reactivates image patterns in both regions, that owe nothing to features.

    With an effect, the first region's patterns follow the first level instead.
    """
    half = BOX.n_voxels // 2
    patterns = experiment.arbitrary_patterns(SMALL.images, 2 * half, rng)
    strength = np.full(2 * half, DEMO.reactivation)
    if effect:
        patterns[:, :half] = experiment.tuned_patterns(features[0], half, rng)
        strength[:half] = effect
    runs = simulate_subject(subject, SMALL, patterns, strength, rng)
    settings = settings_for(len(features), variant)
    return decode_recall(runs, features, settings, int(rng.integers(2**31)))


def subject_reactivation(
    features: list[np.ndarray], effect: float, variant: str, rng: np.random.Generator
) -> np.ndarray:
    """One simulated subject's mean reactivation (levels, regions)."""
    return np.nanmean(decode_simulated(features, effect, variant, rng).by_layer, axis=2)


def reactivation_trial(seed: int, effect: float, variant: str) -> bool:
    rng = np.random.default_rng(seed)
    features = draw_features(SMALL.images, 2, rng)
    settings = settings_for(len(features), variant)
    labels = SMALL.unit_labels()
    subjects = [decode_simulated(features, effect, variant, rng, label) for label in labels]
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
