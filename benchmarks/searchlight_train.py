"""Cross-validate logistic regression in every sphere, against nilearn's SearchLight.

Both sides get the same smoothed scans, spheres, folds and penalty, and find the spheres
themselves. Ours also weights the classes, which are equal here, and fits each sphere to all runs,
which nilearn does not. The difference is in accuracy, where one scan of 240 is 0.004:
scikit-learn's default tolerance stops short of the optimum, which moves scans that lie on the
boundary.
"""

import warnings

import nibabel as nib
import numpy as np
from nilearn.decoding import SearchLight
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut

from benchmarks.harness import Result, best_of
from mnemoflow.io.fmri.grid import Mask, smooth
from mnemoflow.searchlight import find_spheres, train_spheres
from mnemoflow.simulate.fmri.generate import block, noise
from mnemoflow.simulate.searchlight.settings import Simulation
from mnemoflow.stats.nuisance import zscore

LABELS = np.tile(np.repeat([True, False, False, True], 12), 5)
RUNS = np.repeat(np.arange(5), 48)


def training_scans(mask: Mask) -> np.ndarray:
    """The paper's 240 scans: correlated noise and a weak pattern, smoothed by one voxel."""
    rng = np.random.default_rng(0)
    scans = noise(mask, len(LABELS), Simulation(), rng)
    scans[LABELS] += 0.1 * rng.standard_normal(mask.n_voxels, dtype=np.float32)
    return zscore(smooth(mask.unmask(scans), mask.grid, mask.grid.voxel_mm)[mask.inside].T)


def run() -> Result:
    mask = block((8, 7, 7), voxel_mm=3)
    scans = training_scans(mask)
    image = nib.Nifti1Image(mask.unmask(scans), mask.grid.affine)
    mask_image = nib.Nifti1Image(mask.inside.astype(np.uint8), mask.grid.affine)

    def ours() -> np.ndarray:
        spheres = find_spheres(mask.inside, 2)
        return train_spheres(scans, LABELS, RUNS, spheres, balanced=True).accuracy

    def peer() -> np.ndarray:
        model = SearchLight(
            mask_image, radius=6.01, estimator=LogisticRegression(C=1), cv=LeaveOneGroupOut()
        )
        with warnings.catch_warnings(action="ignore"):
            return model.fit(image, LABELS, groups=RUNS).scores_[mask.inside]

    ours_s, accuracy = best_of(ours, repeats=5)
    peer_s, expected = best_of(peer, repeats=1)
    return Result(ours_s, peer_s, float(np.abs(accuracy - expected).max()))
