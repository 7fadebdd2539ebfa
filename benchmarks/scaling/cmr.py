"""The paper's map (120 lists, 2,024 voxels, three models, 1,000 permutations), and larger ones.

Voxels are fitted independently, so a case that names a share times that share of the voxels.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from calibration.cmr import paper_design, simulate_signal
from mnemoflow.cmr.analysis import fit_behavior, fit_signals, judge_maps
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.voxels import VoxelFits
from mnemoflow.simulate.fmri.generate import block

_SETTINGS = CmrSettings(starts=4, generated_lists=100)


def _case(voxels_times: int, subjects: int, one_in: int, tests: bool) -> Callable[[], object]:
    mask = block((8 * voxels_times, 23, 11))
    planted = np.array([mask.ijk[:, 1] // 4 == slab for slab in (0, 2, 1, 4)])
    design = paper_design(0.5).model_copy(update={"subjects": subjects})
    pooled = simulate_signal(design, mask, planted, _SETTINGS, seed=0)
    baseline = fit_behavior(pooled.recalls, _SETTINGS, seed=0).baseline
    fit = partial(fit_signals, pooled, baseline, _SETTINGS, 0, range(0, mask.n_voxels, one_in))
    if not tests:
        return fit
    # The tests cost the same whatever the fits, so each voxel borrows a neighbour's.
    nearest = np.arange(mask.n_voxels) // one_in
    fits = VoxelFits(*(values[nearest] for values in vars(fit()).values()))
    return partial(judge_maps, pooled, fits, _SETTINGS, 0)


CASES: dict[str, Callable[[], Callable[[], object]]] = {
    "voxel fits, 120 lists, 2,024 voxels": partial(_case, 1, 20, 1, False),
    "voxel fits, 120 lists, 1/100 of 20,240 voxels": partial(_case, 10, 20, 100, False),
    "voxel fits, 1,200 lists, 1/100 of 2,024 voxels": partial(_case, 1, 200, 100, False),
    "permutations and tables, 120 lists, 2,024 voxels": partial(_case, 1, 20, 100, True),
    "permutations and tables, 120 lists, 20,240 voxels": partial(_case, 10, 20, 1000, True),
    "permutations and tables, 1,200 lists, 2,024 voxels": partial(_case, 1, 200, 500, True),
}
