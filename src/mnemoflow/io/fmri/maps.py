"""Write and read the workflow's own maps."""

import gzip
from pathlib import Path

import nibabel as nib
import numpy as np
from numpy.typing import ArrayLike

from mnemoflow import notes
from mnemoflow.io.files import atomic, save_json
from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.io.fmri.nifti import grid_of, open_image, stream_volumes


def save_map(
    values: ArrayLike, mask: Mask, path: Path, *, description: str = "", fill: float = 0.0
) -> None:
    """Write values (voxels,) or (maps, voxels) as an image that holds `fill` outside the mask."""
    save_volume(mask.unmask(values, fill), mask.grid, path, description=description)


def save_volume(volume: np.ndarray, grid: Grid, path: Path, *, description: str = "") -> None:
    """Write a 3D or 4D array as NIfTI. A description goes into a JSON sidecar."""
    dtype = {"b": np.uint8, "i": np.int32, "u": np.int32}.get(volume.dtype.kind, np.float32)
    image = new_image(volume.astype(dtype), grid)
    origin = notes.current().origin
    stamp = ["simulated" if origin.simulated else None, origin.variant]
    image.header["descrip"] = " ".join(filter(None, ["mnemoflow", *stamp]))
    write_image(image, path)
    if description:
        stem = path.name.removesuffix(".gz").removesuffix(".nii")
        _describe(path.with_name(stem), description, grid.space)


def save_surface_map(values: np.ndarray, path: Path, description: str) -> None:
    """Write one hemisphere's values (maps, vertices) as GIFTI, with a JSON sidecar."""
    arrays = [nib.gifti.GiftiDataArray(each.astype(np.float32)) for each in values]
    with atomic(path) as partial:
        partial.write_bytes(nib.GiftiImage(darrays=arrays).to_bytes())
    _describe(path.with_name(path.name.removesuffix(".func.gii")), description, None)


def _describe(stem: Path, description: str, space: str | None) -> None:
    origin = notes.current().origin
    sidecar = {
        "Description": description,
        "Space": space,
        "Analysis": origin.analysis,
        "Variant": origin.variant,
        "Simulated": origin.simulated,
    }
    save_json(sidecar, stem.with_name(f"{stem.name}.json"))


def new_image(data: np.ndarray, grid: Grid) -> nib.Nifti1Image:
    """An image whose header gives its units and says whether it is in MNI space."""
    image = nib.Nifti1Image(data, grid.affine)
    code = "mni" if grid.is_mni else "aligned"
    image.set_qform(grid.affine, code)
    image.set_sform(grid.affine, code)
    image.header.set_xyzt_units("mm", "sec")
    return image


def write_image(image: nib.Nifti1Image, path: Path) -> None:
    """Write `.nii` or `.nii.gz`, with bytes that depend on the image alone."""
    content = image.to_bytes()
    with atomic(path) as partial:
        partial.write_bytes(gzip.compress(content, 1, mtime=0) if path.suffix == ".gz" else content)


def load_map(path: Path) -> tuple[np.ndarray, Grid]:
    """A map's array, (x, y, z) or (x, y, z, maps), and its grid."""
    image = open_image(path)
    volume = np.concatenate(list(stream_volumes(image)), axis=3)
    return volume.reshape(image.shape), grid_of(image, path)
