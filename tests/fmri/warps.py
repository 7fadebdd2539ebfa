"""Transform files as ITK lays them out, written without a library of transforms."""

from dataclasses import dataclass

import h5py
import nibabel as nib
import numpy as np
from scipy.spatial.transform import Rotation

LPS = np.array([-1.0, -1, 1])
SHAPE, CORNER_MM, STEP_MM = (21, 23, 19), np.array([-40.0, -64, -16]), 4.0
CENTER_LPS = np.array([3.0, 10, 12])


@dataclass(frozen=True)
class Brain:
    """How a subject's brain differs from the template: it is bent, then turned and stretched."""

    matrix: np.ndarray
    shift_mm: np.ndarray
    phases: np.ndarray

    @classmethod
    def numbered(cls, n):
        turn = Rotation.from_rotvec(0.2 * np.sin(n + np.array([1, 3, 5]))).as_matrix()
        stretch = 1 + 0.15 * np.cos(n * np.array([1, 2, 3]))
        return cls(turn * stretch, 15 * np.sin(2 * n + np.array([0, 2, 4])), n + np.arange(3.0))

    def bend(self, xyz_mm):
        return 5 * np.sin(xyz_mm[..., [1, 2, 0]] / 14 + self.phases)

    def own(self, xyz_mm):
        """Where the template's points lie in this brain."""
        return (xyz_mm + self.bend(xyz_mm)) @ self.matrix.T + self.shift_mm

    def _parameters(self):
        matrix = LPS[:, None] * self.matrix * LPS
        return np.r_[matrix.ravel(), LPS * self.shift_mm + matrix @ CENTER_LPS - CENTER_LPS]

    def write_composite(self, path):
        """As fMRIPrep's `from-T1w_to-<template>` file."""
        field = (LPS * self.bend(lattice_mm())).transpose(2, 1, 0, 3).ravel()
        grid = np.r_[SHAPE, LPS * CORNER_MM, [STEP_MM] * 3, np.diag(LPS).ravel()]
        parts = [
            ("Composite", None, None),
            ("Affine", self._parameters(), CENTER_LPS),
            ("DisplacementField", field, grid),
        ]
        path.parent.mkdir(parents=True, exist_ok=True)
        with h5py.File(path, "w") as file:
            for number, (kind, parameters, fixed) in enumerate(parts):
                group = file.create_group(f"TransformGroup/{number}")
                name, text = f"{kind}Transform_double_3_3", h5py.string_dtype("ascii")
                group.create_dataset("TransformType", data=[name], dtype=text)
                if parameters is not None:
                    group["TransformParameters"] = parameters
                    group["TransformFixedParameters"] = fixed
        return path

    def write_affine(self, path):
        path.write_text(
            "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n"
            f"Parameters: {' '.join(map(str, self._parameters()))}\n"
            f"FixedParameters: {' '.join(map(str, CENTER_LPS))}\n"
        )
        return path

    def write_field(self, path):
        return _write_vectors(path, LPS * self.bend(lattice_mm()), "")

    def write_deformation(self, path):
        """As SPM's y_*.nii."""
        return _write_vectors(path, self.own(lattice_mm()), "Mapping")


def lattice_mm():
    return CORNER_MM + STEP_MM * np.moveaxis(np.indices(SHAPE), 0, -1)


def _write_vectors(path, vectors, name):
    affine = nib.affines.from_matvec(STEP_MM * np.eye(3), CORNER_MM)
    image = nib.Nifti1Image(vectors[:, :, :, None].astype(np.float32), affine)
    image.header.set_intent("vector", name=name)
    image.to_filename(path)
    return path
