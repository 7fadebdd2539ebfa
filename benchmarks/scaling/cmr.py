"""The paper's map (120 lists, 2,024 voxels, three models, 1,000 permutations), and larger ones.

Voxels are fitted independently, so a case that names a share times that share of the voxels.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from calibration.cmr import paper_design, simulate_signal
from mnemoflow.cmr.axis import axis_tables
from mnemoflow.cmr.clusters import correct_maps
from mnemoflow.cmr.fit import fit_baseline
from mnemoflow.cmr.group import Findings
from mnemoflow.cmr.models import likelihood_of
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.voxels import VoxelFits, fit_voxels
from mnemoflow.simulate.fmri.generate import block
from mnemoflow.stats.cluster_tables import Atlas

_SETTINGS = CmrSettings()


def _case(voxels_times: int, subjects: int, one_in: int, tests: bool) -> Callable[[], object]:
    mask = block((8 * voxels_times, 23, 11))
    planted = np.array([mask.ijk[:, 1] // 4 == slab for slab in (0, 2, 1, 4)])
    design = paper_design(0.5).model_copy(update={"subjects": subjects})
    signal, recalls = simulate_signal(design, mask, planted, _SETTINGS, seed=0)
    signal, likelihood = signal.astype(np.float32), likelihood_of(recalls, _SETTINGS)
    rng = np.random.default_rng(0)
    baseline = fit_baseline(likelihood, rng, starts=4)[0].values
    chosen = np.arange(0, mask.n_voxels, one_in)
    fit = partial(fit_voxels, likelihood, recalls, baseline, signal, chosen)
    if not tests:
        return fit
    # The tests cost the same whatever the fits, so each voxel borrows a neighbour's.
    nearest = np.arange(mask.n_voxels) // one_in
    fits = VoxelFits(*(values[nearest] for values in vars(fit()).values()))
    atlas = Atlas(np.ones(mask.n_voxels, dtype=int), {})

    def work() -> object:
        clusters = correct_maps(fits, signal, mask, recalls, likelihood, _SETTINGS, rng).clusters
        found = Findings(clusters, fits, signal, mask, atlas, recalls, likelihood, _SETTINGS, 0)
        structure = np.full(mask.n_voxels, "cortex")
        axis = axis_tables(
            mask.xyz_mm[:, 1], structure, found.informative, found.bootstrap, _SETTINGS
        )
        return axis, found.cluster_table(), found.weight_table(), found.split_table()

    return work


CASES: dict[str, Callable[[], Callable[[], object]]] = {
    "voxel fits, 120 lists, 2,024 voxels": partial(_case, 1, 20, 1, False),
    "voxel fits, 120 lists, 1/100 of 20,240 voxels": partial(_case, 10, 20, 100, False),
    "voxel fits, 1,200 lists, 1/100 of 2,024 voxels": partial(_case, 1, 200, 100, False),
    "permutations and tables, 120 lists, 2,024 voxels": partial(_case, 1, 20, 100, True),
    "permutations and tables, 120 lists, 20,240 voxels": partial(_case, 10, 20, 1000, True),
    "permutations and tables, 1,200 lists, 2,024 voxels": partial(_case, 1, 200, 500, True),
}
