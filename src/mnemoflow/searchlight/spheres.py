"""Which voxels each searchlight sphere holds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.searchlight.settings import SearchlightSettings

MAX_SPHERE_VOXELS = 600
ABSENT = -1


@dataclass(frozen=True)
class Spheres:
    """One sphere around every voxel of a mask.

    `members` is (spheres, slots): each sphere's voxels as indices into the mask's voxels in C
    order. A sphere at the edge of the mask is smaller and has `ABSENT` in its spare slots.
    """

    members: NDArray[np.int32]

    @property
    def sizes(self) -> NDArray[np.int64]:
        """Voxels in each sphere, (spheres,)."""
        return (self.members != ABSENT).sum(axis=1)

    def means(self, scans: NDArray[np.float32]) -> NDArray[np.float32]:
        """Each sphere's mean in each scan: (scans, voxels) to (scans, spheres)."""
        from scipy.sparse import csr_array

        sphere, slot = np.nonzero(self.members != ABSENT)
        share = (1 / self.sizes[sphere]).astype(np.float32)
        averaging = csr_array(
            (share, (sphere, self.members[sphere, slot])), shape=(len(self.members), scans.shape[1])
        )
        return (averaging @ scans.T).T

    def density(self, chosen: NDArray[np.bool_]) -> NDArray[np.int64]:
        """How many of the `chosen` (spheres,) hold each voxel, (voxels,)."""
        held = self.members[chosen]
        return np.bincount(held[held != ABSENT], minlength=len(self.members))


def sphere_size(
    settings: SearchlightSettings, grid: Grid
) -> tuple[float, NDArray[np.float64] | None]:
    """The `radius` and `axes` that the settings ask for on this grid."""
    if settings.radius_mm is None:
        return settings.radius_voxels, None
    return settings.radius_mm, grid.affine[:3, :3]


def sphere_offsets(radius: float, axes: NDArray[np.float64] | None = None) -> NDArray[np.int64]:
    """Steps from a centre to the voxels within `radius` of it, boundary included, (voxels, 3).

    The radius is in voxels, or in mm when `axes`, the 3 × 3 part of the affine, is given.
    """
    unit = "voxels" if axes is None else "mm"
    axes = np.eye(3) if axes is None else axes
    # Affines are stored in single precision, which must not push a voxel over the boundary.
    limit = radius * (1 + 1e-5)
    reach = np.floor(limit * np.linalg.norm(np.linalg.inv(axes), axis=1)).astype(int)
    if np.prod(2.0 * reach + 1) < 100 * MAX_SPHERE_VOXELS:
        box = np.indices(2 * reach + 1).reshape(3, -1).T - reach
        offsets = box[np.linalg.norm(box @ axes.T, axis=1) <= limit]
        if len(offsets) <= MAX_SPHERE_VOXELS:
            return offsets
    raise InputError(
        f"A sphere of radius {radius:g} {unit} holds more than the limit of {MAX_SPHERE_VOXELS} "
        "voxels. Give a smaller radius."
    )


def find_spheres(
    inside: NDArray[np.bool_], radius: float = 2.0, axes: NDArray[np.float64] | None = None
) -> Spheres:
    """Put a sphere around every voxel of the 3D mask `inside`; see `sphere_offsets` for units."""
    offsets = sphere_offsets(radius, axes)
    margin = int(np.abs(offsets).max())
    padded = np.pad(inside, margin)
    index = np.full(padded.shape, ABSENT, dtype=np.int32)
    index[padded] = np.arange(inside.sum())
    centers = np.argwhere(padded)
    members = np.stack([index[tuple((centers + step).T)] for step in offsets], axis=1)
    # A single slice never fills the slots above and below it.
    return Spheres(np.ascontiguousarray(members[:, (members != ABSENT).any(axis=0)]))
