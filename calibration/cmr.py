"""Any cluster of any model, given smooth, autocorrelated signal that drifts in seconds."""

import numpy as np
from numpy.typing import NDArray

from calibration.harness import Family
from mnemoflow.cmr.clusters import Clusters, correct_maps, permutation_clusters
from mnemoflow.cmr.fit import fit_baseline
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.models import likelihood_of
from mnemoflow.cmr.permutation import ScoreTest
from mnemoflow.cmr.recalls import Recalls, first_recalls
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.signal import prepare_signal, sample_run
from mnemoflow.cmr.voxels import fit_voxels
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


def simulate_signal(
    design: Simulation, mask: Mask, planted: NDArray, settings: CmrSettings, seed: int
) -> tuple[NDArray, Recalls]:
    """Simulate one run for each subject; smooth, sample and normalise it as the workflow does."""
    rng = np.random.default_rng(seed)
    lists, samples = [], []
    for subject in design.unit_labels():
        made = simulate_recall(design, rng)
        run = simulate_run(mask, len(made.courses), design, rng, made.courses @ planted)
        bold = smooth(mask.unmask(run.bold), mask.grid, settings.fwhm_mm)[mask.inside].T
        periods_s = made.starts_s[:, None] + [0, RECALL_PERIOD_S]
        onsets_s, no_confounds = made.onsets_s[made.recalls > 0], np.empty((len(run.bold), 0))
        samples.append(
            sample_run(bold, no_confounds, run.frame_times_s, onsets_s, periods_s, settings)
        )
        for row, times_s in zip(made.recalls, made.onsets_s - made.starts_s[:, None], strict=True):
            measured = np.zeros(np.count_nonzero(row))
            lists.append(
                RecallList(subject, "", len(row), row[row > 0], times_s[row > 0], measured)
            )
    recalls, _ = first_recalls(lists)
    return prepare_signal(np.concatenate(samples), recalls, settings.variant, settings.drift_order)


def find_clusters(seed: int, effect: float, variant: str) -> dict[str, Clusters]:
    settings = CmrSettings(variant=variant, permutations=199)
    signal, recalls = simulate_signal(paper_design(effect), MASK, PLANTED, settings, seed)
    likelihood, rng = likelihood_of(recalls, settings), np.random.default_rng([seed, 1])
    baseline = fit_baseline(likelihood, rng, starts=2)[0].values
    if variant == "published":
        fits = fit_voxels(likelihood, recalls, baseline, signal, np.arange(MASK.n_voxels))
        return correct_maps(fits, signal, MASK, recalls, likelihood, settings, rng).clusters
    # The strict test does not use the voxels' fits, so they are spared.
    weights = likelihood.score_weights(swap_rho(baseline))
    test = ScoreTest(weights, signal, recalls, settings.drift_order)
    return permutation_clusters(test, MASK, settings, rng)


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
