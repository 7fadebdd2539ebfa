"""Where an image's header says that its voxels lie, and where the header contradicts itself."""

import itertools
import re
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.runs import twin_files

SCANNER = "scanner"
"""NIfTI's code 1. ITK, and so ANTs, also writes it into images that it warped to a template."""
INDIVIDUAL = {
    *("func", "boldref", "sbref", "run", "bold", "epi", "t1", "t1w", "t2w", "anat", "acpc"),
    *("fsnative", "individual", "native", "subject", "orig", "scanras"),
}
"""Names of a subject's own spaces, in lower case."""

_TEMPLATE = re.compile(r"(?i)mni|icbm|tal|tlrc|ixi|oasis|nki|unc|dhcp|fsaverage|fslr|.*template")
_SPACE_OF_CODE = {1: SCANNER, 3: "Talairach", 4: "MNI152", 5: "template"}
# NIfTI's codes for metres and micrometres.
_MM_PER_UNIT = {1: 1e3, 3: 1e-3}
_USUAL_VOXEL_MM = (0.05, 50.0)
# SPM counts voxels from 1.
_FROM_ZERO = np.array([[1, 0, 0, 1], [0, 1, 0, 1], [0, 0, 1, 1], [0, 0, 0, 1]])
_SAME_PLACE_MM = 0.01


def stated_space(image: Any, path: Path) -> str | None:
    """A known space that the file's name gives, else the one in its header, if either gives one."""
    entity = re.search(r"(?:^|_)space-([A-Za-z0-9]+)", path.name)
    if entity and (entity[1].lower() in INDIVIDUAL or _TEMPLATE.match(entity[1])):
        return entity[1]
    if info := getattr(image.header, "info", None):
        original = np.ravel(info.get("SCENE_DATA", -1))[0] == 0
        return "ORIG" if original else info.get("TEMPLATE_SPACE") or "TLRC"
    if isinstance(image.header, nib.Nifti1Header):
        return _SPACE_OF_CODE.get(int(image.header["sform_code"] or image.header["qform_code"]))
    return None


def voxel_to_mm(image: Any, path: Path) -> np.ndarray:
    """The image's affine in mm. Any reason to doubt it gives a warning."""
    affine = np.asarray(image.affine, dtype=float)
    sizes = np.linalg.norm(affine[:3, :3], axis=0)
    if not np.isfinite(affine).all() or abs(np.linalg.det(affine)) <= 1e-6 * sizes.prod():
        raise InputError(
            f"{path}: its header gives no usable voxel-to-mm transform. Repair the sform."
        )
    positions = _spm_positions(path) if isinstance(image, nib.AnalyzeImage) else None
    is_nifti = isinstance(image.header, nib.Nifti1Header)
    if is_nifti:
        oriented = bool(image.header["sform_code"] or image.header["qform_code"])
    else:
        oriented = positions is not None or not isinstance(image, nib.AnalyzeImage)
    if not oriented:
        notes.warn(f"{path}: its header gives no orientation; left and right may be swapped.")
    if positions is not None:
        _compare_positions(positions, affine if is_nifti else positions[0], image.shape, path)
    if not is_nifti:
        return affine
    if image.header["sform_code"]:
        _compare_forms(image.header, affine, path)
    return _in_mm(affine, image.header, path)


def _apart_mm(first: np.ndarray, second: np.ndarray, shape: tuple[int, ...]) -> float:
    """The furthest that two affines place one voxel from itself."""
    corners = np.array([(*c, 1) for c in itertools.product(*((0, n - 1) for n in shape[:3]))])
    return float(np.linalg.norm(corners @ (first - second)[:3].T, axis=1).max())


def _compare_forms(header: Any, sform: np.ndarray, path: Path) -> None:
    sizes = np.linalg.norm(sform[:3, :3], axis=0)
    remedy = "Using the sform; other programs may not. Repair whichever is wrong."
    try:
        qform = header.get_qform() if header["qform_code"] else None
    except (ValueError, nib.spatialimages.HeaderDataError) as error:
        notes.warn(f"{path}: its qform is not valid ({error}). {remedy}")
        return
    if qform is not None and np.linalg.det(qform) * np.linalg.det(sform) < 0:
        notes.warn(f"{path}: its qform and sform disagree about left and right. {remedy}")
        return
    # With different codes they lead to different spaces, as the format intends.
    if qform is not None and header["qform_code"] != header["sform_code"]:
        return
    if not np.allclose(stated := np.abs(header["pixdim"][1:4]), sizes, rtol=0.01):
        both = [" x ".join(f"{size:.3g}" for size in each) for each in (stated, sizes)]
        notes.warn(f"{path}: its voxel size is {both[0]}, but its sform's is {both[1]}. {remedy}")
        return
    axes = sform[:3, :3] / sizes
    sheared = not np.allclose(axes.T @ axes, np.eye(3), atol=1e-3)  # A qform cannot hold that.
    apart_mm = 0.0 if qform is None or sheared else _apart_mm(qform, sform, header.get_data_shape())
    if apart_mm > sizes.min() / 2:
        notes.warn(f"{path}: its qform and sform lie up to {apart_mm:.3g} mm apart. {remedy}")


def _in_mm(affine: np.ndarray, header: Any, path: Path) -> np.ndarray:
    factor = _MM_PER_UNIT.get(int(header["xyzt_units"]) & 0x07)
    size = float(np.median(np.linalg.norm(affine[:3, :3], axis=0)))
    low, high = _USUAL_VOXEL_MM
    if factor and not low <= size <= high and low <= size * factor <= high:
        return np.diag([factor, factor, factor, 1]) @ affine
    if factor or not low <= size <= high:
        unit = {1e3: "m", 1e-3: "µm", None: "mm"}[factor]
        notes.warn(f"{path}: its header gives voxels of {size:.3g} {unit}. Taking that as mm.")
    return affine


def _spm_positions(path: Path) -> np.ndarray | None:
    """The affines (volumes, 4, 4) in the .mat file beside an image, if it holds any."""
    file = next((twin for twin in twin_files(path) if twin.suffix == ".mat"), None)
    if file is None:
        return None
    with file.open("rb") as stream:
        if b"\0" not in stream.read(256):  # Text, such as FLIRT's matrix.
            return None
    from scipy.io import loadmat

    try:
        content = loadmat(file, variable_names=["mat", "M"])
    except Exception as error:  # scipy's reader raises many kinds, with no common base.
        notes.warn(
            f"{file}: cannot be read ({error}). If SPM keeps the positions of the volumes in it, "
            "reslice the image first."
        )
        return None
    matrices = np.asarray(content.get("mat", content.get("M", ())))
    if matrices.shape[:2] != (4, 4) or matrices.dtype.kind not in "iuf":
        return None
    stack = np.moveaxis(matrices.reshape(4, 4, -1), 2, 0)
    filled = stack[stack.any(axis=(1, 2))]  # SPM leaves zeros where the header is right.
    return filled @ _FROM_ZERO if len(filled) else None


def _compare_positions(
    positions: np.ndarray, used: np.ndarray, shape: tuple[int, ...], path: Path
) -> None:
    moved_mm = max(_apart_mm(each, positions[0], shape) for each in positions)
    apart_mm = moved_mm if moved_mm > _SAME_PLACE_MM else _apart_mm(positions[0], used, shape)
    if apart_mm > _SAME_PLACE_MM:
        notes.warn(
            f"{path}: SPM's .mat file beside it moves its volumes by up to {apart_mm:.3g} mm, and "
            "is not applied. Reslice the image in SPM, and give the resliced file."
        )
