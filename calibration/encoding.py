"""False positives and power of `encoding`: mean reactivation, and its link to accuracy."""

from functools import cache

import numpy as np
import pandas as pd

from calibration.harness import Family
from mnemoflow.encoding.decode import Recall, decode_subject
from mnemoflow.encoding.fit import Layer, Training
from mnemoflow.encoding.group import reactivation_tests
from mnemoflow.encoding.inference import analyze
from mnemoflow.encoding.models import CONTROLS, NotEstimable, build_model
from mnemoflow.encoding.responses import least_squares_separate, recall_weights
from mnemoflow.encoding.settings import FitSettings, RetrievalTask, StatisticsSettings
from mnemoflow.simulate.encoding import experiment, stimuli
from mnemoflow.simulate.encoding.settings import Simulation
from mnemoflow.stats.nuisance import zscore

ALPHA = 0.05
DEMO = Simulation()
SUBJECTS, IMAGES, VOXELS = 8, 30, 16
REGIONS = [np.arange(VOXELS), VOXELS + np.arange(VOXELS)]


@cache
def _stimulus_pool() -> dict[str, np.ndarray]:
    return stimuli.features_by_level(stimuli.textures(200, np.random.default_rng(0)))


@cache
def _timing() -> tuple[np.ndarray, ...]:
    """The BOLD per unit response in each phase, and the weights that estimate those responses."""
    onsets_s = experiment.study_onsets(IMAGES * DEMO.repeats)
    times_s = np.arange(0, onsets_s[-1] + experiment.TAIL_S, DEMO.tr_s)
    study = experiment.viewing(onsets_s, experiment.VIEW_S, times_s)
    impulses = experiment.viewing(onsets_s, 0, times_s)
    separate = least_squares_separate(impulses, np.ones((len(times_s), 1)))
    cues_s = experiment.cue_onsets(IMAGES, np.random.default_rng(0))
    times_s = np.arange(0, cues_s[-1] + experiment.TAIL_S, DEMO.tr_s)
    recall, probe = experiment.recalling(cues_s, times_s)
    return study, separate, recall, probe, recall_weights(cues_s, times_s, RetrievalTask())


def subject_reactivation(
    features: list[np.ndarray], effect: float, variant: str, rng: np.random.Generator
) -> np.ndarray:
    """Mean reactivation (levels, regions) of a subject who has image patterns in both regions.

    With an effect, the first region's patterns follow the first level's features instead.
    """
    study, separate, recall, probe, per_trial = _timing()
    patterns = DEMO.perception * experiment.arbitrary_patterns(IMAGES, 2 * VOXELS, rng)
    gains = DEMO.reactivation * experiment.strengths((IMAGES, 1), rng) * np.ones(2 * VOXELS)
    if effect:
        patterns[:, :VOXELS] = DEMO.perception * experiment.tuned_patterns(features[0], VOXELS, rng)
        gains[:, :VOXELS] *= effect / DEMO.reactivation

    shown = rng.permutation(np.repeat(np.arange(IMAGES), DEMO.repeats))
    betas = zscore(separate @ rng.normal(study @ patterns[shown]))
    means = np.eye(IMAGES)[shown].T @ betas / DEMO.repeats
    cued = rng.permutation(IMAGES)
    recalled = zscore(
        per_trial @ rng.normal(recall @ (gains * patterns[cued]) + probe @ patterns[cued])
    )
    decoded = decode_subject(
        (Layer(values, values[:0]) for values in features),
        Training(means, np.full(IMAGES, DEMO.repeats), means[:0]),
        Recall(recalled, cued),
        REGIONS,
        FitSettings(features_per_voxel=10),
        variant,
        rng,
    )
    return decoded.by_layer.mean(axis=2)


def reactivation_trial(seed: int, effect: float, variant: str) -> bool:
    rng, pool = np.random.default_rng(seed), _stimulus_pool()
    images = rng.choice(200, IMAGES, replace=False)
    features = [zscore(values[images]) for values in pool.values()]
    means = pd.DataFrame(
        [subject_reactivation(features, effect, variant, rng).T.ravel() for _ in range(SUBJECTS)],
        columns=pd.MultiIndex.from_product([["first", "second"], pool], names=["region", "level"]),
    )
    p = reactivation_tests(means, StatisticsSettings(), seed)["p"]
    return bool(p[0] <= ALPHA if effect else p.min() <= ALPHA)


def link_trial(seed: int, effect: float, variant: str) -> bool:
    rng = np.random.default_rng(seed)
    ranks = experiment.rank_table(20, 48, effect, 0.3, rng)
    # A published sample is a refit, and its tests need only the 5% tail.
    settings = StatisticsSettings(bootstrap_samples=119 if variant == "published" else 1000)
    try:
        fit = analyze(build_model("within_feature", ranks, variant), settings, variant, rng)
    except NotEstimable:
        return False
    p = fit.coefficients.set_index("term")["p"].drop(list(CONTROLS), errors="ignore")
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
