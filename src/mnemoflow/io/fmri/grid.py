"""Voxel grids and masks, and moving data between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mnemoflow import notes
from mnemoflow.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FWHM_PER_SIGMA = float(np.sqrt(8 * np.log(2)))
# Headers hold affines in single precision, so programs disagree in the last digits.
AFFINE_TOLERANCE_MM = 1e-3
_NOTABLE_SHARE = 0.8
_NOTABLE_LOSS = 0.05


@dataclass(frozen=True, eq=False)
class Grid:
    """Where voxels lie: an image's shape, its voxel-to-mm affine and the name of its space."""

    shape: tuple[int, int, int]
    affine: np.ndarray
    space: str | None = None

    @property
    def voxel_mm(self) -> np.ndarray:
        """Voxel size along each array axis, (3,)."""
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    @property
    def voxel_volume_mm3(self) -> float:
        return float(abs(np.linalg.det(self.affine[:3, :3])))

    @property
    def is_mni(self) -> bool:
        """Whether the space is one of the adult MNI templates, which atlases are drawn on."""
        name = (self.space or "").upper()
        return name.startswith("MNI") and not name.startswith(("MNIINFANT", "MNIPEDIATRIC"))

    def to_mm(self, ijk: ArrayLike) -> np.ndarray:
        """World coordinates (..., 3) of voxel indices (..., 3)."""
        return np.asarray(ijk) @ self.affine[:3, :3].T + self.affine[:3, 3]

    def to_voxels(self, xyz_mm: ArrayLike) -> np.ndarray:
        """Fractional voxel indices (..., 3) of world coordinates (..., 3)."""
        return (np.asarray(xyz_mm) - self.affine[:3, 3]) @ np.linalg.inv(self.affine[:3, :3]).T

    def matches(self, other: "Grid") -> bool:
        """Whether the same indices mean the same places in both grids."""
        return tuple(self.shape) == tuple(other.shape) and np.allclose(
            self.affine, other.affine, rtol=0, atol=AFFINE_TOLERANCE_MM
        )

    def __str__(self) -> str:
        counts = " x ".join(str(n) for n in self.shape)
        sizes = " x ".join(f"{size:.3g}" for size in self.voxel_mm)
        return f"{counts} voxels of {sizes} mm"


@dataclass(frozen=True, eq=False)
class Mask:
    """The analysed voxels of a grid. Arrays over them are ordered as `volume[mask.inside]`."""

    grid: Grid
    inside: np.ndarray

    @cached_property
    def n_voxels(self) -> int:
        return int(np.count_nonzero(self.inside))

    @cached_property
    def ijk(self) -> np.ndarray:
        """Voxel indices, (voxels, 3)."""
        return np.argwhere(self.inside)

    @cached_property
    def xyz_mm(self) -> np.ndarray:
        """World coordinates, (voxels, 3)."""
        return self.grid.to_mm(self.ijk)

    def unmask(self, values: ArrayLike, fill: float = 0) -> np.ndarray:
        """Put values (..., voxels) into a volume (x, y, z, ...)."""
        array = np.asarray(values)
        dtype = array.dtype if np.isfinite(fill) else np.result_type(array, np.float32)
        volume = np.full((*self.grid.shape, *array.shape[:-1]), fill, dtype=dtype)
        volume[self.inside] = np.moveaxis(array, -1, 0)
        return volume

    def restrict(self, keep: np.ndarray) -> "Mask":
        """The mask of those voxels for which `keep` (voxels,) is true."""
        return Mask(self.grid, self.unmask(np.asarray(keep, dtype=bool)))

    def index_in(self, larger: "Mask") -> np.ndarray:
        """Position of each of these voxels in a mask that contains them, (voxels,)."""
        if not self.grid.matches(larger.grid) or (self.inside & ~larger.inside).any():
            raise ValueError("index_in needs a mask on the same grid that holds every voxel")
        return np.flatnonzero(self.inside[larger.inside])

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Entries for `save_arrays`, which `from_arrays` reads back."""
        return {
            "mask_inside": self.inside,
            "mask_affine": self.grid.affine,
            "mask_space": np.array(self.grid.space or ""),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Mask":
        inside = np.asarray(arrays["mask_inside"], dtype=bool)
        nx, ny, nz = inside.shape
        space = str(np.asarray(arrays["mask_space"]).item()) or None
        return cls(Grid((nx, ny, nz), np.asarray(arrays["mask_affine"]), space), inside)


def apply_along_axes(stack: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Multiply each of the last three axes of `stack` (..., a, b, c) by its own matrix."""
    first, second, third = (matrix.astype(stack.dtype) for matrix in matrices)
    *leading, a, b, c = stack.shape
    result = (stack.reshape(-1, c) @ third.T).reshape(-1, b, len(third))
    result = (second @ result).reshape(-1, a, len(second) * len(third))
    return (first @ result).reshape(*leading, len(first), len(second), len(third))


def _gaussian_matrix(n: int, sigma: float) -> np.ndarray:
    """The (n, n) operator of a Gaussian filter cut at four sigma, with mirrored edges."""
    radius = int(4 * sigma + 0.5)
    if radius == 0:
        return np.eye(n)
    offsets = np.arange(-radius, radius + 1)
    weights = np.exp(-0.5 * (offsets / sigma) ** 2)
    rows = np.arange(n)[:, None]
    folded = (rows + offsets) % (2 * n)
    matrix = np.zeros((n, n))
    np.add.at(matrix, (rows, np.minimum(folded, 2 * n - 1 - folded)), weights / weights.sum())
    return matrix


def smooth(volume: np.ndarray, grid: Grid, fwhm_mm: ArrayLike) -> np.ndarray:
    """Gaussian smoothing of (x, y, z) or (x, y, z, t). Values that are not finite count as 0."""
    sigmas = np.asarray(fwhm_mm, dtype=float) / FWHM_PER_SIGMA / grid.voxel_mm
    data = volume if volume.dtype == np.float64 else volume.astype(np.float32, copy=False)
    finite = np.isfinite(data)
    if not finite.all():
        data = np.where(finite, data, 0)
    matrices = [_gaussian_matrix(n, sigma) for n, sigma in zip(grid.shape, sigmas, strict=True)]
    # NIfTI data are stored with x fastest, so the transpose is contiguous.
    return apply_along_axes(data.T, matrices[::-1]).T


def sample(volume: np.ndarray, grid: Grid, xyz_mm: np.ndarray, order: int = 1) -> np.ndarray:
    """Values of a volume at points (n, 3), and 0 outside it. Order 0 is nearest, 1 trilinear."""
    ijk = np.round(grid.to_voxels(xyz_mm), 6)
    # A voxel reaches half a step beyond its centre; without this a single slice has no thickness.
    within = ((ijk >= -0.5) & (ijk < np.array(grid.shape) - 0.5)).all(axis=1)
    if order == 0:
        values = np.zeros(len(ijk), dtype=volume.dtype)
        values[within] = volume[tuple(np.floor(ijk[within] + 0.5).astype(int).T)]
        return values

    from scipy import ndimage

    data = volume.astype(np.result_type(volume, np.float32), copy=False)
    values = np.zeros(len(ijk), dtype=data.dtype)
    values[within] = ndimage.map_coordinates(data, ijk[within].T, order=order, mode="nearest")
    return values


def resample(volume: np.ndarray, source: Grid, target: Grid, order: int = 1) -> np.ndarray:
    """A volume (x, y, z) on another grid of the same space."""
    if source.matches(target):
        return volume
    points = target.to_mm(np.indices(target.shape).reshape(3, -1).T)
    return sample(volume, source, points, order).reshape(target.shape)


def common_mask(
    masks: Sequence[Mask],
    min_fraction: float = 1.0,
    subjects: Sequence[str] = (),
    scope: str = "the subjects' masks",
) -> Mask:
    """The voxels that at least `min_fraction` of the masks hold, on their commonest grid.

    What is lost is listed as lying in `scope`. A mask that costs much of it gives a warning, by
    name if `subjects` gives their labels.
    """
    votes = [sum(mask.grid.matches(other.grid) for other in masks) for mask in masks]
    grid = masks[int(np.argmax(votes))].grid
    if max(votes) < len(masks):
        notes.warn(
            f"{len(masks) - max(votes)} of {len(masks)} subjects lie on another grid and were "
            f"resampled to {grid}. That is sound only if all were registered to one template."
        )
    on_grid = [resample(mask.inside, mask.grid, grid, order=0) for mask in masks]
    counts = np.zeros(grid.shape, dtype=np.int32)
    for own in on_grid:
        counts += own
    inside = counts >= max(1, np.ceil(min_fraction * len(masks) - 1e-9))
    if not inside.any():
        raise InputError(
            "The subjects' masks have no voxel in common. Register all subjects to one template, "
            "or leave out those whose images lie elsewhere."
        )
    sizes_mm3 = [mask.n_voxels * mask.grid.voxel_volume_mm3 for mask in masks]
    share = inside.sum() * grid.voxel_volume_mm3 / np.median(sizes_mm3)
    names = dict(enumerate(subjects or range(1, len(masks) + 1)))
    if share < _NOTABLE_SHARE:
        smallest = names.pop(int(np.argmin(sizes_mm3)))
        which = f" Subject {smallest} has the smallest." if subjects else ""
        notes.warn(
            f"The voxels that subjects share cover only {share:.0%} of a typical subject's "
            f"mask.{which}"
        )
    if lost := np.count_nonzero(counts) - np.count_nonzero(inside):
        notes.exclude("voxels", f"{lost} in {scope}", "missing or constant in some subject")
    _warn_of_short_masks(on_grid, counts, inside, names)
    return Mask(grid, inside)


def _warn_of_short_masks(
    masks: list[np.ndarray], counts: np.ndarray, shared: np.ndarray, names: Mapping[int, object]
) -> None:
    usual = 2 * counts >= len(masks)
    gone, n_usual = usual & ~shared, np.count_nonzero(usual)
    for index, subject in names.items():
        if (lacking := np.count_nonzero(gone & ~masks[index])) > _NOTABLE_LOSS * n_usual:
            notes.warn(
                f"Subject {subject} lacks {lacking} of the {n_usual} voxels that at least half of "
                f"the subjects have ({lacking / n_usual:.0%}), so no group result covers them. "
                "Check the subject's field of view and mask, or name them in `exclude_subjects`."
            )


def transfer_matrix(
    source: Mask, target: Mask, order: int = 1, points_mm: np.ndarray | None = None
) -> "csr_array":
    """Interpolation weights (target voxels, source voxels), nearest (order 0) or trilinear.

    Only voxels inside the source mask have weight, so edges are not pulled towards 0. A row sums
    to 1, or is empty where the target voxel's centre lies outside the source mask. If the two
    are in different spaces, `points_mm` gives the target's voxels in the source's.
    """
    from scipy.sparse import csr_array

    numbers = source.unmask(np.arange(1, source.n_voxels + 1))
    aligned = points_mm is None and source.grid.matches(target.grid)
    points_mm = target.xyz_mm if points_mm is None else points_mm
    nearest = sample(numbers, source.grid, points_mm, order=0) - 1
    rows = np.flatnonzero(nearest >= 0)
    if order == 0 or aligned:
        columns, weights = nearest[rows, None], np.ones((len(rows), 1))
    else:
        ijk = np.round(source.grid.to_voxels(points_mm[rows]), 6)[:, None]
        corners = np.floor(ijk).astype(int) + np.array(list(np.ndindex(2, 2, 2)))
        clipped = np.clip(corners, 0, np.array(numbers.shape) - 1)
        columns = numbers[clipped[..., 0], clipped[..., 1], clipped[..., 2]] - 1
        weights = np.prod(1 - np.abs(ijk - corners), axis=2) * (columns >= 0)
        weights /= weights.sum(axis=1, keepdims=True)
    row, corner = np.nonzero(weights)
    entries = weights[row, corner].astype(np.float32), (rows[row], columns[row, corner])
    return csr_array(entries, shape=(target.n_voxels, source.n_voxels))


def transfer(values: np.ndarray, source: Mask, target: Mask, order: int = 1) -> np.ndarray:
    """Carry values (..., source voxels) to (..., target voxels); NaN where the source has none."""
    data = np.asarray(values)
    data = data.astype(np.result_type(data, np.float32), copy=False)
    if source.grid.matches(target.grid):
        index = source.unmask(np.arange(source.n_voxels), fill=-1)[target.inside]
        result, absent = data.take(index, axis=-1), index < 0
    else:
        matrix = transfer_matrix(source, target, order)
        columns = matrix @ data.reshape(-1, source.n_voxels).T
        result = columns.T.reshape(*data.shape[:-1], target.n_voxels)
        absent = np.diff(matrix.indptr) == 0
    result[..., absent] = np.nan
    return result
