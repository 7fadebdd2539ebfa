"""Read the transforms that resample a subject's images into a template.

Such a transform takes *points* the other way: from the template to the subject.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.fmri.fractions import as_labels
from mnemoflow.io.fmri.grid import Grid, sample
from mnemoflow.io.fmri.images import load_labels, load_mask, load_volume

_FORMATS = (
    "Give an ANTs or ITK transform (.h5, .mat, .txt or a displacement field), or SPM's y_*.nii. "
    "Convert FSL's and AFNI's first."
)
_NOWHERE_MM = 1e6
_SEEDS_PER_AXIS, _INVERSE_STEPS, _INVERSE_ERROR_MM = 40, 20, 1.0

_Step = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Transform:
    """Steps that take points (n, 3), in mm, from the template to the subject."""

    steps: Sequence[_Step]

    def __call__(self, points_mm: np.ndarray) -> np.ndarray:
        for step in self.steps:
            points_mm = step(points_mm)
        return points_mm

    def invert(self, points_mm: np.ndarray, template: Grid) -> np.ndarray:
        """Where the subject's points lie in the template; far outside it if nowhere on its grid."""
        from scipy.spatial import KDTree

        axes = [np.linspace(-0.4, n - 0.6, _SEEDS_PER_AXIS) for n in template.shape]
        seeds = template.to_mm(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3))
        landed = self(seeds)
        known = np.abs(landed).max(axis=1) < _NOWHERE_MM / 2
        seeds, landed = seeds[known], landed[known]
        found = seeds[KDTree(landed).query(points_mm)[1]]
        # Half steps along the overall slope converge unless the warp stretches fourfold.
        back = np.linalg.lstsq(landed - landed.mean(axis=0), seeds - seeds.mean(axis=0))[0]
        for _ in range(_INVERSE_STEPS):
            found += 0.5 * (points_mm - self(found)) @ back
        found[np.linalg.norm(self(found) - points_mm, axis=1) > _INVERSE_ERROR_MM] = _NOWHERE_MM
        return found


def load_transform(paths: Sequence[Path]) -> Transform:
    """Join files that are listed as for `antsApplyTransforms`: the template's end first."""
    steps: list[_Step] = []
    for path in paths:
        require_file(path)
        try:
            own = _read(path)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # The readers share no base class for their errors.
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(
                f"{path}: cannot be read as a transform ({cause}). {_FORMATS}"
            ) from None
        if not own:
            raise InputError(f"{path}: holds no composite transform. {_FORMATS}")
        steps += own
    return Transform(steps)


def _read(path: Path) -> list[_Step]:
    from nitransforms.io import itk

    if path.name.endswith((".nii", ".nii.gz")):
        image: Any = nib.load(path, mmap=False)
        if image.shape[3:] != (1, 3):
            raise InputError(
                f"{path}: has the shape {image.shape}, not (x, y, z, 1, 3). {_FORMATS}"
            )
        if path.name.startswith("y_") or image.header.get_intent()[2] == "Mapping":
            return [partial(_look_up, *_field(image, path, finite=False))]
        parts = [itk.ITKDisplacementsField.from_image(image)]
    elif path.suffix == ".h5":
        parts = itk.ITKCompositeH5.from_filename(path)[::-1]  # ITK applies the last one first.
    else:
        parts = [itk.ITKLinearTransform.from_filename(path)]
    return [
        partial(nib.affines.apply_affine, _matrix(part, path))
        if isinstance(part, itk.ITKLinearTransform)
        else partial(_displace, *_field(part, path, finite=True))
        for part in parts
    ]


def _matrix(linear: Any, path: Path) -> np.ndarray:
    matrix = np.asarray(linear.to_ras(), dtype=float)
    if not (np.isfinite(matrix).all() and abs(np.linalg.det(matrix)) > 1e-6):
        raise InputError(f"{path}: its affine matrix is damaged, or flattens the brain.")
    return matrix


def _field(image: Any, path: Path, finite: bool) -> tuple[list[np.ndarray], Grid]:
    grid = Grid(image.shape[:3], image.affine)
    vectors = np.asarray(image.dataobj, dtype=np.float32).reshape(*grid.shape, 3)
    if finite and not np.isfinite(vectors).all():
        raise InputError(f"{path}: some of its displacements are not numbers. Register again.")
    return [np.ascontiguousarray(vectors[..., axis]) for axis in range(3)], grid


def _displace(field: list[np.ndarray], grid: Grid, points_mm: np.ndarray) -> np.ndarray:
    """As in ITK, the field is linear between its voxels and 0 outside them."""
    return points_mm + np.column_stack([sample(axis, grid, points_mm) for axis in field])


def _look_up(field: list[np.ndarray], grid: Grid, points_mm: np.ndarray) -> np.ndarray:
    """SPM's deformations hold the positions themselves, and none outside their grid."""
    found = np.column_stack([sample(axis, grid, points_mm) for axis in field]).astype(float)
    on_grid = sample(np.ones(grid.shape, dtype=bool), grid, points_mm, order=0)
    found[~(on_grid & np.isfinite(found).all(axis=1))] = _NOWHERE_MM
    return found


def load_labels_through(
    transform: Transform | None, path: Path, grid: Grid, as_mask: bool = False
) -> np.ndarray:
    """A template's label image, or mask, at each voxel of a subject's `grid`, (x, y, z).

    Without a transform, the subject is in the template's space.
    """
    if transform is None:
        return load_mask(path, grid).inside if as_mask else load_labels(path, grid)
    volume, own = load_volume(path)
    volume = load_mask(path, own).inside if as_mask else as_labels(volume, path)
    points_mm = transform.invert(grid.to_mm(np.indices(grid.shape).reshape(3, -1).T), own)
    return sample(volume, own, points_mm, order=0).reshape(grid.shape)
