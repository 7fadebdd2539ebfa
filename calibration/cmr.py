"""Any cluster of any model, given smooth, autocorrelated signal that drifts in seconds."""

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
from mnemoflow.cmr.clusters import Clusters
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.subjects import PooledSignal, RecallRun
from mnemoflow.io.fmri.grid import Mask, smooth
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.simulate.cmr.generate import RECALL_PERIOD_S, simulate_recall
from mnemoflow.simulate.cmr.settings import Simulation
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


def _simulate_run(
    subject: str,
    design: Simulation,
    mask: Mask,
    planted: NDArray,
    fwhm_mm: float,
    rng: np.random.Generator,
) -> RecallRun:
    made = simulate_recall(design, rng)
    run = simulate_run(mask, len(made.courses), design, rng, made.courses @ planted)
    lists = [
        RecallList(subject, "", len(row), row[row > 0], times_s[row > 0], times_s[row > 0] * np.nan)
        for row, times_s in zip(made.recalls, made.onsets_s - made.starts_s[:, None], strict=True)
    ]
    return RecallRun(
        lists,
        smooth(mask.unmask(run.bold), mask.grid, fwhm_mm)[mask.inside].T,
        run.frame_times_s,
        confounds=np.empty((len(run.bold), 0)),
        onsets_s=made.onsets_s[made.recalls > 0],
        periods_s=made.starts_s[:, None] + [0, RECALL_PERIOD_S],
    )


def simulate_signal(
    design: Simulation, mask: Mask, planted: NDArray, settings: CmrSettings, seed: int
) -> PooledSignal:
    """Simulate one run for each subject, and take them as far as the pooled signal."""
    rng, subjects = np.random.default_rng(seed), {}
    for subject in design.unit_labels():
        run = _simulate_run(subject, design, mask, planted, settings.fwhm_mm, rng)
        subjects[subject] = sample_signal([run], mask, settings)
    return pool_signals(subjects)


def find_clusters(seed: int, effect: float, variant: str) -> dict[str, Clusters]:
    settings = CmrSettings(variant=variant, permutations=199, starts=2, generated_lists=100)
    pooled = simulate_signal(paper_design(effect), MASK, PLANTED, settings, seed)
    baseline = fit_behavior(pooled.recalls, settings, seed + 1).baseline
    # The strict test does not use the voxels' fits, so they are spared.
    fits = baseline if variant == "strict" else fit_signals(pooled, baseline, settings, seed + 2)
    return correct_clusters(pooled, fits, settings, seed + 3).clusters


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
