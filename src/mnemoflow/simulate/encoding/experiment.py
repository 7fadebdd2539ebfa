"""The experiment in memory: its regions, its timing, and what subjects' voxels and answers do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.encoding.ranks import ANTERIOR, CALCARINE, POSTERIOR, Ranks, lure_accuracy, measure
from mnemoflow.encoding.settings import RetrievalTask
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.simulate.fmri.response import Response
from mnemoflow.stats.nuisance import zscore

Floats = NDArray[np.floating]
Point = tuple[float, float, float]

LEAD_S, TAIL_S = 10.0, 30.0
VIEW_S, STUDY_STEP_S = 1.8, 3.5
_RETRIEVAL = RetrievalTask()
_TRIAL_S = 15.0
_FEATURES_PER_VOXEL = 2


@dataclass(frozen=True)
class Region:
    """A cylinder in the right hemisphere and its mirror image, with what its voxels follow."""

    name: str
    labels: tuple[int, int]  # FreeSurfer's, left and right
    start_mm: Point
    end_mm: Point
    level: str | None  # the features it is tuned to; None gives each image an arbitrary pattern
    reactivates: bool = True
    responds: bool = True


REGIONS = (
    Region(ANTERIOR, (17, 53), (27, -25, -14), (25, -1, -22), "coarsest"),
    Region(POSTERIOR, (17, 53), (29, -49, -6), (27, -25, -14), "finest"),
    Region(CALCARINE, (11145, 12145), (11, -66, 8), (11, -91, 2), "finest"),
    Region(
        "g_oc-temp_lat-fusifor", (11121, 12121), (38, -56, -18), (36, -76, -14), "coarse", False
    ),
    Region("g_precuneus", (11130, 12130), (11, -50, 35), (11, -70, 35), None),
    Region(
        "g_pariet_inf-angular", (11125, 12125), (40, -56, 34), (38, -72, 32), None, False, False
    ),
)
_RADIUS_MM = 9.5
_EFFECT_FWHM_MM = 40.0


def region_numbers(mask: Mask) -> NDArray[np.intp]:
    """Each voxel's index in `REGIONS`, or -1."""
    mirrored = np.column_stack([np.abs(mask.xyz_mm[:, 0]), mask.xyz_mm[:, 1:]])
    numbers = np.full(mask.n_voxels, -1)
    for number, region in enumerate(REGIONS):
        offsets, axis = mirrored - region.start_mm, np.subtract(region.end_mm, region.start_mm)
        share = offsets @ axis / (axis @ axis)
        near = np.linalg.norm(offsets - share[:, None] * axis, axis=1) <= _RADIUS_MM
        numbers[near & (share >= 0) & (share <= 1)] = number
    return numbers


def effect_profile(
    mask: Mask, numbers: NDArray[np.intp], sd_mm: float, rng: np.random.Generator
) -> Floats:
    """How much each voxel (voxels,) takes part in reactivation, around a subject's own peaks."""
    mirrored = np.column_stack([np.abs(mask.xyz_mm[:, 0]), mask.xyz_mm[:, 1:]])
    centres_mm = np.mean([(region.start_mm, region.end_mm) for region in REGIONS], axis=1)
    peaks_mm = centres_mm + rng.normal(0, sd_mm, centres_mm.shape)
    profile = 0.5 ** np.sum((2 * (mirrored - peaks_mm[numbers]) / _EFFECT_FWHM_MM) ** 2, axis=1)
    return profile / profile.mean()


def tuned_patterns(features: Floats, n_voxels: int, rng: np.random.Generator) -> Floats:
    """Responses (stimuli, voxels) of SD 1, each a positive sum of a few `features`."""
    chosen = rng.integers(features.shape[1], size=(_FEATURES_PER_VOXEL, n_voxels))
    return zscore((features[:, chosen] * rng.uniform(0.5, 1, chosen.shape)).sum(axis=1))


def arbitrary_patterns(n_stimuli: int, n_voxels: int, rng: np.random.Generator) -> Floats:
    """Responses (stimuli, voxels) that are specific to each image and owe nothing to features."""
    return rng.standard_normal((n_stimuli, n_voxels))


def study_onsets(n_trials: int) -> Floats:
    return LEAD_S + STUDY_STEP_S * np.arange(n_trials)


def cue_onsets(n_trials: int, rng: np.random.Generator) -> Floats:
    return LEAD_S + np.append(0, np.cumsum(_TRIAL_S + rng.integers(1, 4, n_trials - 1)))


def viewing(
    onsets_s: Floats, duration_s: float, frame_times_s: Floats, hrf: Response | None = None
) -> Floats:
    """The BOLD (scans, events) from seeing something, per unit of response. By default, SPM's."""
    return (hrf or Response()).to_events(onsets_s, duration_s, frame_times_s)


def recalling(
    cues_s: Floats, frame_times_s: Floats, hrf: Response | None = None
) -> tuple[Floats, Floats]:
    """The BOLD (scans, trials) from each trial's recall, and from its probe."""
    task = _RETRIEVAL
    return (
        viewing(cues_s + task.recall_delay_s, task.recall_duration_s or 0, frame_times_s, hrf),
        viewing(cues_s + (task.probe_delay_s or 0), task.probe_duration_s, frame_times_s, hrf),
    )


def strengths(shape: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
    """How strongly each trial is reactivated: from 0 to 2, and often near an end."""
    return 2 * rng.beta(0.5, 0.5, shape)


def answers(evidence: Floats, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Correct responses (subjects, items), given log odds from reactivation in that shape."""
    n_subjects, n_items = evidence.shape
    baseline = 1.5 + rng.normal(0, 0.5, (n_subjects, 1)) + rng.normal(0, 0.5, n_items)
    return rng.logistic(size=evidence.shape) < baseline + evidence


def lure_trials(n_subjects: int, n_items: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Half of each subject's items (subjects, items)."""
    return rng.permuted(np.tile(np.arange(n_items) % 2 == 0, (n_subjects, 1)), axis=1)


def rank_table(
    n_subjects: int, n_items: int, link: float, slope_sd: float, rng: np.random.Generator
) -> Ranks:
    """Ranks drawn directly, correlated at 0.4 and partly shared by an item's trials.

    Accuracy rises by `link` log odds per SD of `posterior_low`. Besides, every hippocampal
    measure has a slope in each subject that is drawn around zero with `slope_sd`.
    """
    levels = ("low", "mid", "high", "semantic", "item")
    names = [measure(r, level) for r in (POSTERIOR, ANTERIOR, CALCARINE) for level in levels]
    shape = (n_subjects, n_items, len(names))
    values = np.sqrt(0.4) * rng.normal(size=(*shape[:2], 1)) + np.sqrt(0.55) * rng.normal(
        size=shape
    )
    values += np.sqrt(0.05) * rng.normal(size=shape[1:])
    slopes = rng.normal(0, slope_sd, (n_subjects, 1, 2 * len(levels)))
    evidence = link * values[..., 0] + (slopes * values[..., : slopes.shape[2]]).sum(axis=2)
    frame = pd.DataFrame(
        {
            "subject": np.repeat([f"{number:02d}" for number in range(1, n_subjects + 1)], n_items),
            "item": np.tile([f"pair{number:03d}" for number in range(1, n_items + 1)], n_subjects),
            "probe": np.where(lure_trials(n_subjects, n_items, rng).ravel(), "lure", "old"),
            "correct": answers(evidence, rng).ravel().astype(float),
        }
    )
    frame["lure_accuracy"] = lure_accuracy(frame)
    return Ranks(frame.join(pd.DataFrame(10 * values.reshape(-1, len(names)), columns=names)))
