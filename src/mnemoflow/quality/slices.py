"""Choose the planes of voxels that show a subject's mask and regions."""

import numpy as np

from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.quality.subject import Slice

# For each axis of the world, the shares of the voxels of interest that lie before a cut.
_CUTS = {2: (0.08, 0.35, 0.65, 0.92), 1: (0.5,), 0: (0.3,)}


def cut_slices(mean: np.ndarray, mask: Mask, regions: np.ndarray) -> list[Slice]:
    """Axial, coronal and sagittal planes of the volumes `mean` and `regions`.

    They follow the image's own axes, turned to the nearest of the world's, so nothing is blurred.
    """
    stored, forwards = _nearest_axes(mask.grid)

    def turned(volume: np.ndarray) -> np.ndarray:
        return np.flip(volume.transpose(stored), tuple(np.flatnonzero(~forwards)))

    brightest = np.percentile(mean[mask.inside], 98)
    brightness = np.clip(mean / brightest, 0, 1) if brightest > 0 else np.zeros(mean.shape)
    volumes = [turned(v) for v in ((255 * brightness).astype(np.uint8), mask.inside, regions)]
    shape = np.array(volumes[0].shape)
    steps_mm = mask.grid.affine[:3, stored] * np.where(forwards, 1, -1)
    corner_mm = mask.grid.affine[:3, 3] - steps_mm @ np.where(forwards, 0, shape - 1)
    of_interest = np.nonzero(volumes[2] if regions.any() else volumes[1])

    slices = []
    for axis, shares in _CUTS.items():
        across, up = (other for other in range(3) if other != axis)
        if min(shape[across], shape[up]) == 1 and np.count_nonzero(shape > 1) == 2:
            continue  # An image of one slice, seen edge on.
        for index in np.unique(np.quantile(of_interest[axis], shares, method="nearest")):
            affine = np.eye(4)
            affine[:3, :3] = steps_mm[:, [across, up, axis]]
            affine[:3, 3] = corner_mm + index * steps_mm[:, axis]
            grid = Grid((int(shape[across]), int(shape[up]), 1), affine)
            slices.append(Slice(grid, axis == 0, *(v.take(index, axis) for v in volumes)))
    return slices


def _nearest_axes(grid: Grid) -> tuple[list[int], np.ndarray]:
    """The array axis nearest to each of x, y and z, and whether it runs the same way."""
    cosines = grid.affine[:3, :3] / grid.voxel_mm
    left, stored = np.abs(cosines), [0, 0, 0]
    for _ in range(3):
        world, axis = np.unravel_index(left.argmax(), left.shape)
        stored[world] = int(axis)
        left[world, :] = left[:, axis] = -1
    return stored, cosines[range(3), stored] > 0
