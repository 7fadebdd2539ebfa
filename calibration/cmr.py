"""Any cluster of any model, under real haemodynamics."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from calibration.harness import Family
from mnemoflow.cmr.analysis import (
    correct_clusters,
    fit_behavior,
    fit_signals,
    pool_signals,
    sample_signal,
)
from mnemoflow.cmr.clusters import Clusters, Correction
from mnemoflow.cmr.parameters import Parameters
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.subjects import PooledSignal, RecallRun
from mnemoflow.io.fmri.grid import Mask, smooth
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.simulate.cmr.generate import SCANNED, Subject, simulate_recall
from mnemoflow.simulate.cmr.settings import Simulation
from mnemoflow.simulate.cmr.timing import RECALL_PERIOD_S, response_times_s
from mnemoflow.simulate.fmri.generate import block, simulate_run

DEMO = Simulation()
MASK = block((3, 12, 2), voxel_mm=6)
# Along y: two slices each of TR, both and RS, three of noise alone, and three that drift.
_SLICES = ((0, 1), (4, 5), (2, 3), (9, 10, 11))
PLANTED = np.array([np.isin(MASK.ijk[:, 1], slices) for slices in _SLICES])


def paper_design(effect: float) -> Simulation:
    """Twenty subjects with six lists each."""
    return Simulation(
        subjects=20,
        runs=1,
        lists_per_run=6,
        nu_tr=effect * DEMO.nu_tr,
        nu_rs=effect * DEMO.nu_rs,
    )


def quick_settings(variant: str = "strict") -> CmrSettings:
    return CmrSettings(variant=variant, permutations=199, starts=2, generated_lists=100)


def simulate_signal(
    design: Simulation,
    mask: Mask,
    planted: NDArray,
    settings: CmrSettings,
    seed: int,
    behavior: Parameters = SCANNED,
    timing: Callable[[NDArray, np.random.Generator], NDArray] = response_times_s,
) -> PooledSignal:
    """Simulate each subject's runs, and take them as far as the pooled signal."""
    rng, subjects = np.random.default_rng(seed), {}
    for label in design.unit_labels():
        subject, runs = Subject.draw(design, rng, behavior), []
        shift = round(subject.shift_mm[1] / mask.grid.voxel_mm[1])
        own = np.roll(mask.unmask(planted), shift, axis=1)[mask.inside].T
        for number in range(design.runs):
            made = simulate_recall(design, rng, subject, number, timing)
            run = simulate_run(mask, len(made.courses), design, rng, made.courses @ own)
            bold = smooth(mask.unmask(run.bold), mask.grid, settings.fwhm_mm)[mask.inside].T
            said = (made.responses, made.response_onsets_s, made.starts_s)
            runs.append(recall_run(label, bold, run.frame_times_s, *said, design.list_length))
        subjects[label] = sample_signal(runs, mask, settings)
    return pool_signals(subjects)


def recall_run(
    subject: str,
    bold: NDArray,
    frame_times_s: NDArray,
    responses: tuple[NDArray, ...],
    onsets_s: tuple[NDArray, ...],
    starts_s: NDArray,
    length: int,
    period_s: float = RECALL_PERIOD_S,
) -> RecallRun:
    lists = [
        RecallList(subject, "", length, said, own_s - start_s, own_s * np.nan)
        for said, own_s, start_s in zip(responses, onsets_s, starts_s, strict=True)
    ]
    periods_s = starts_s[:, None] + [0, period_s]
    confounds = np.empty((len(bold), 0))
    return RecallRun(lists, bold, frame_times_s, confounds, np.concatenate(onsets_s), periods_s)


def correct(
    pooled: PooledSignal, settings: CmrSettings, seed: int
) -> tuple[Correction, Parameters]:
    baseline = fit_behavior(pooled.recalls, settings, seed + 1, resample=False).baseline
    # The strict test does not use the voxels' fits, so they are spared.
    strict = settings.variant == "strict"
    fits = baseline if strict else fit_signals(pooled, baseline, settings, seed + 2)
    return correct_clusters(pooled, fits, settings, seed + 3), baseline


def find_clusters(seed: int, effect: float, variant: str) -> dict[str, Clusters]:
    settings = quick_settings(variant)
    pooled = simulate_signal(paper_design(effect), MASK, PLANTED, settings, seed)
    return correct(pooled, settings, seed)[0].clusters


def trial(seed: int, effect: float, variant: str) -> bool:
    clusters = find_clusters(seed, effect, variant)
    if effect == 0:
        return any(found.significant.any() for found in clusters.values())
    regions = {"tr": PLANTED[0], "rs": PLANTED[1], "joint": PLANTED[2]}
    return all(clusters[model].significant_labels[own].any() for model, own in regions.items())


FAMILIES = [
    Family(
        name="cmr_clusters",
        description="Any cluster of the TR, RS or joint model, in 20 subjects with 6 lists each. "
        "Power is that of finding all three planted regions, each under its own model.",
        effects=(0.5, 1.0, 1.5),
        effect_unit="times the demo's ν",
        trial=trial,
    )
]
