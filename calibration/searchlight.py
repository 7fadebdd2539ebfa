"""The searchlight's clusters of the link to behaviour, and of accuracy.

The demo's subjects and trials are simulated in a box of 400 voxels that holds five regions.
Without the effect, all five still decode the states, three track response bias with unequal
strength, each subject has an effect of their own around zero, and both the states and the
criterion wander slowly. `searchlight_paper` gives the power at the paper's size.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np

from calibration.harness import Family
from mnemoflow.io.fmri.grid import smooth
from mnemoflow.searchlight.analysis import (
    ClusterFindings,
    gather_subjects,
    judge_accuracy,
    judge_clusters,
    shuffle_responses,
    train_subject,
)
from mnemoflow.searchlight.cohort import Cohort
from mnemoflow.searchlight.design import Run, SubjectRuns
from mnemoflow.searchlight.measures import Trials, join_trials
from mnemoflow.searchlight.scans import Periods, label_scans, nuisance_basis
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.simulate.fmri.generate import block
from mnemoflow.simulate.searchlight.generate import (
    TEST_TASK,
    TRAIN_TASK,
    Regions,
    TaskRun,
    plant_regions,
    simulate_subject,
)
from mnemoflow.simulate.searchlight.settings import Simulation

ANALYSIS = {
    "train": {
        "task": TRAIN_TASK,
        "positive": {"trial_type": "recollection"},
        "negative": {"trial_type": "familiarity"},
    },
    "test": {"task": TEST_TASK},
    "shuffles": 5000,
    "cluster_shuffles": 500,
    "control_glm": False,
}


@cache
def box() -> Regions:
    centers_mm = {"pattern": (-18, 1, 1), "mean": (0, 1, 1), "bias": (18, 1, 1)}
    return plant_regions(block((15, 4, 4), voxel_mm=3), Simulation(), centers_mm)


@cache
def wide_box() -> Regions:
    names = ("pattern", "mean", "bias", "bias2", "bias3")
    centers_mm = {name: (15 * place - 30, 1, 1) for place, name in enumerate(names)}
    return plant_regions(block((25, 4, 4), voxel_mm=3), Simulation(), centers_mm)


def _periods(run: TaskRun, kind: str) -> Periods:
    rows = run.events["trial_type"] == kind
    return Periods(run.events["onset"][rows], run.events["duration"][rows])


def prepare_runs(
    subject: str, runs: Iterable[TaskRun], design: Simulation, settings: SearchlightSettings
) -> SubjectRuns:
    """One subject's runs, with the events taken from memory instead of files."""
    training, labels, test, trials = [], [], [], []
    for run in runs:
        task = settings.train if run.task == TRAIN_TASK else settings.test
        if task is None:
            break
        mask, times_s, events = run.scans.mask, run.scans.frame_times_s, run.events
        kept = ~_periods(run, "study").hold(times_s)
        bold = smooth(mask.unmask(run.scans.bold), mask.grid, mask.grid.voxel_mm)[mask.inside].T
        nuisance = nuisance_basis(times_s[kept], task.detrend_order, run.scans.motion[kept])
        scans = Run(bold[kept], times_s[kept], nuisance)
        if run.task == TRAIN_TASK:
            training.append(scans)
            classes = _periods(run, "recollection"), _periods(run, "familiarity")
            labels.append(label_scans(times_s, *classes)[kept])
        else:
            test.append(scans)
            used = (events["trial_type"] != "unrelated_lure") & (events["response"] != "n/a")
            onset_scans = (events["onset"][used] // design.tr_s).astype(np.int64)
            lure = events["trial_type"][used] == "related_lure"
            trials.append(Trials(onset_scans, lure, events["response"][used] == "new"))
    joined = join_trials(trials, [len(run.bold) for run in test])
    return SubjectRuns(subject, mask, training, np.concatenate(labels), test, joined)


def simulate_group(
    regions: Regions, design: Simulation, settings: SearchlightSettings, seed: int
) -> Cohort:
    rng = np.random.default_rng(seed)
    subjects = (
        prepare_runs(subject, simulate_subject(regions, design, rng), design, settings)
        for subject in design.unit_labels()
    )
    return gather_subjects(train_subject(runs, settings) for runs in subjects)


def judge(group: Cohort, settings: SearchlightSettings, seed: int) -> ClusterFindings:
    decodable, passes = judge_accuracy(group, settings).decodable, None
    if settings.variant == "published":
        passes = shuffle_responses(group, decodable, settings, seed)
    return judge_clusters(group, decodable, settings, seed, passes)


def analyse(regions: Regions, design: Simulation, variant: str, seed: int) -> ClusterFindings:
    """Simulate one data set and find its clusters."""
    settings = SearchlightSettings(variant=variant, **ANALYSIS)
    return judge(simulate_group(regions, design, settings, seed), settings, seed + 1)


def trial(seed: int, effect: float, variant: str) -> bool:
    significant = analyse(wide_box(), Simulation(effect=effect), variant, seed).p < 0.05
    if effect == 0:
        return bool(significant.any())
    mvpa, before_the_stimulus = 0, 0
    return bool(significant[mvpa, before_the_stimulus, wide_box().voxels["pattern"]].any())


def accuracy_trial(seed: int, effect: float, variant: str) -> bool:
    settings = SearchlightSettings(variant=variant, **ANALYSIS | {"test": None})
    # Drift that alternating runs share would push accuracy below chance, and so hide errors.
    group = simulate_group(box(), Simulation(separation=effect, session_sd=0), settings, seed)
    return bool(judge_accuracy(group, settings, seed + 1).significant.any())


FAMILIES = [
    Family(
        name="searchlight_clusters",
        description="Any cluster in any window of either classifier, given decodable states, "
        "three bias regions and slow changes in behaviour. Power is for the pre-stimulus pattern.",
        effects=(0.75, Simulation().effect, 5.0),
        effect_unit="trial-to-trial SDs of the state",
        trial=trial,
    ),
    Family(
        name="searchlight_accuracy",
        description="Any corrected cluster of accuracy for either classifier, given responses to "
        "every trial, drift and motion.",
        effects=(0.3, Simulation().separation, 4.0),
        effect_unit="noise SDs between the states",
        trial=accuracy_trial,
    ),
]
