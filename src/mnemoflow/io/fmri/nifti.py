"""Open volume images, with errors that name the file, and stream their data."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.openers import ImageOpener

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.runs import twin_files

MAX_VOXELS = 512**3
MAX_VOLUMES = 100_000
_BLOCK_VALUES = 8_000_000
_MNI_CODE = 4
_FORMATS = (nib.AnalyzeImage, nib.MGHImage, nib.brikhead.AFNIImage)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged image raises inside the block into an error that names it."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (EOFError, zlib.error) as error:
        raise InputError(f"{path}: is cut short or damaged ({error}). Copy it again.") from None
    except Exception as error:  # nibabel's readers share no base class for their errors.
        cause = " ".join(str(error).split())
        raise InputError(
            f"{path}: cannot be read as an image ({cause}). It may be cut short, damaged or in "
            "another format. Copy it again, or convert it to NIfTI."
        ) from None


def open_image(path: Path) -> Any:
    """Read the header of a NIfTI, Analyze, AFNI or MGH image, and check that it is usable."""
    for file in (path, *twin_files(path)):
        require_file(file)
    with reading(path):
        image: Any = nib.load(path)
    if not isinstance(image, _FORMATS):
        raise InputError(f"{path}: is not a volume image. Give a NIfTI (.nii or .nii.gz) file.")
    shape = tuple(int(n) for n in image.shape)
    if not 3 <= len(shape) <= 4 or min(shape) < 1:
        raise InputError(f"{path}: has the shape {shape}, where a 3D or 4D image is needed.")
    if prod(shape[:3]) > MAX_VOXELS or prod(shape[3:]) > MAX_VOLUMES:
        raise InputError(
            f"{path}: its shape {shape} is past the limit of {MAX_VOXELS:,} voxels and "
            f"{MAX_VOLUMES:,} volumes. Resample or split the image."
        )
    if image.get_data_dtype().kind not in "iuf":
        raise InputError(f"{path}: holds {image.get_data_dtype()} values, not real numbers.")
    return image


def grid_of(image: Any, path: Path, space: str | None = None) -> Grid:
    """The image's grid. Without a named `space`, it is MNI if the header says so."""
    affine = np.asarray(image.affine, dtype=float)
    if not np.isfinite(affine).all() or abs(np.linalg.det(affine)) < 1e-9:
        raise InputError(
            f"{path}: its header gives no usable voxel-to-mm transform. Repair the sform."
        )
    if isinstance(image.header, nib.Nifti1Header):
        code = int(image.header["sform_code"]) or int(image.header["qform_code"])
        if code == 0:
            notes.warn(f"{path}: its header gives no orientation; left and right may be swapped.")
        if space is None and code == _MNI_CODE:
            space = "MNI152"
    nx, ny, nz = (int(n) for n in image.shape[:3])
    return Grid((nx, ny, nz), affine, space)


def require_complete(image: Any) -> None:
    """Raise unless the file holds all the data that its header promises. A sound file is cheap."""
    path = Path(image.file_map["image"].filename)
    needed = image.dataobj.offset + prod(map(int, image.shape)) * image.get_data_dtype().itemsize
    with reading(path), path.open("rb") as stream:
        compressed = stream.read(2) == b"\x1f\x8b"
        size = stream.seek(0, 2)
        if compressed:
            stream.seek(-4, 2)  # gzip ends with the unpacked size
            if int.from_bytes(stream.read(4), "little") == needed % 2**32:
                return
        if compressed or path.suffix in (".bz2", ".zst"):
            with ImageOpener(str(path)) as unpacked:
                size = _read_to_end(unpacked)
    if size < needed:
        raise InputError(
            f"{path}: is cut short: it holds {size:,} of {needed:,} bytes. Copy it again."
        )


def _read_to_end(stream: ImageOpener) -> int:
    return sum(len(block) for block in iter(lambda: stream.read(1 << 22), b""))


def stream_volumes(image: Any, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
    """Yield scaled volumes in blocks (x, y, z, some), unpacking the file once."""
    holder = image.file_map["image"]
    n_volumes = prod(image.shape[3:])
    stop = n_volumes if stop is None else min(stop, n_volumes)
    step = max(1, _BLOCK_VALUES // prod(map(int, image.shape[:3])))
    with reading(Path(holder.filename)), ImageOpener(holder.filename) as stream:
        files = {**image.file_map, "image": nib.FileHolder(holder.filename, stream.fobj)}
        data = type(image).from_file_map(files, mmap=False).dataobj
        if len(image.shape) == 3:
            yield np.asarray(data)[..., None]
        else:
            for first in range(start, stop, step):
                yield data[..., first : min(first + step, stop)]
        if stop == n_volumes:
            _read_to_end(stream)  # Only there does gzip verify its checksum.
