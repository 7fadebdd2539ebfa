"""Carry maps from a subject's own space to a template's grid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Mask, sample, transfer_matrix


@dataclass(frozen=True, eq=False)
class Warp:
    """The voxels of a `template`, and where each lies in a subject's own space, (voxels, 3)."""

    template: Mask
    points_mm: np.ndarray

    def reached(self, source: Mask) -> np.ndarray:
        """Which of the template's voxels lie inside a mask of the subject's, (voxels,)."""
        return sample(source.inside, source.grid, self.points_mm, order=0)

    def carrier(self, source: Mask) -> tuple[Mask, Callable[[np.ndarray, int], np.ndarray]]:
        """What `source` covers of the template, and a function that takes arrays there.

        Its second argument is the array's axis of voxels. Interpolation is trilinear, between
        voxels inside `source` alone.
        """
        reached = self.reached(source)
        if not reached.any():
            raise InputError("The warp takes none of the subject's voxels into the template.")
        target = self.template.restrict(reached)
        matrix = transfer_matrix(source, target, points_mm=self.points_mm[reached])

        def carry(values: np.ndarray, axis: int) -> np.ndarray:
            first = np.moveaxis(values, axis, 0)
            moved = matrix @ first.reshape(len(first), first.size // len(first))
            moved = np.moveaxis(moved.reshape(target.n_voxels, *first.shape[1:]), 0, axis)
            return np.ascontiguousarray(moved)

        return target, carry
