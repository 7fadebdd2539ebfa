"""Open volume images, with errors that name the file, and stream their data."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.openers import ImageOpener

from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.fmri.geometry import stated_space, voxel_to_mm
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.runs import twin_files

MAX_VOXELS = 512**3
MAX_VOLUMES = 100_000
_BLOCK_VALUES = 8_000_000
_UNREAD_FORMATS = {
    "CIFTI": (".dtseries.nii", ".ptseries.nii", ".dscalar.nii", ".dlabel.nii"),
    "DICOM": (".dcm", ".ima"),
    "MINC": (".mnc", ".mnc.gz"),
    "PAR/REC": (".par", ".rec"),
    "BrainVoyager": (".vtc", ".fmr", ".stc", ".vmr", ".voi"),
    "MATLAB": (".mat",),
    "NumPy": (".npy", ".npz"),
    "NRRD": (".nrrd", ".nhdr"),
    "MRtrix": (".mif", ".mif.gz"),
    "AFNI surface": (".niml.dset",),
}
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
    require_file(path)
    for name, endings in _UNREAD_FORMATS.items():
        if path.name.lower().endswith(endings):
            raise _unread(path, name)
    for twin in twin_files(path):
        require_file(twin)
    with reading(path):
        image: Any = nib.load(path)
    if isinstance(image, nib.Cifti2Image):
        raise _unread(path, "CIFTI")
    if not isinstance(image, _FORMATS):
        raise InputError(f"{path}: is not a volume image. Give a NIfTI (.nii or .nii.gz) file.")
    shape = tuple(int(n) for n in image.shape)
    if not 3 <= len(shape) <= 4 or min(shape) < 1:
        raise InputError(
            f"{path}: has the shape {shape}, where a 3D or 4D image is needed. Save it with "
            "time as its fourth dimension."
        )
    if prod(shape[:3]) > MAX_VOXELS or prod(shape[3:]) > MAX_VOLUMES:
        raise InputError(
            f"{path}: its shape {shape} is past the limit of {MAX_VOXELS:,} voxels and "
            f"{MAX_VOLUMES:,} volumes. Resample or split the image."
        )
    if image.get_data_dtype().kind not in "iuf":
        raise InputError(f"{path}: holds {image.get_data_dtype()} values, not real numbers.")
    return image


def _unread(path: Path, name: str) -> InputError:
    return InputError(
        f"{path}: is a {name} file, and that format is not read. Give a volume as NIfTI, Analyze, "
        "AFNI or MGH; `encoding` also takes surface runs as GIFTI."
    )


def grid_of(image: Any, path: Path, space: str | None = None) -> Grid:
    """The image's grid. Without a named `space`, it is MNI if the name or the header says so."""
    nx, ny, nz = (int(n) for n in image.shape[:3])
    stated = stated_space(image, path)
    if space is None and stated and stated.upper().startswith("MNI"):
        space = stated
    return Grid((nx, ny, nz), voxel_to_mm(image, path), space)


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


@contextmanager
def _opened(image: Any) -> Iterator[tuple[Any, ImageOpener]]:
    """The image's lazy array over one open stream, so that reading on never unpacks anew."""
    holder = image.file_map["image"]
    with reading(Path(holder.filename)), ImageOpener(holder.filename) as stream:
        files = {**image.file_map, "image": nib.FileHolder(holder.filename, stream.fobj)}
        yield type(image).from_file_map(files, mmap=False).dataobj, stream


def each_volume(image: Any, indices: Iterable[int]) -> Iterator[np.ndarray]:
    """Yield single scaled volumes (x, y, z) of a series."""
    with _opened(image) as (data, _):
        for index in indices:
            yield data[..., index]


def stream_volumes(image: Any, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
    """Yield scaled volumes in blocks (x, y, z, some), unpacking the file once."""
    n_volumes = prod(image.shape[3:])
    stop = n_volumes if stop is None else min(stop, n_volumes)
    step = max(1, _BLOCK_VALUES // prod(map(int, image.shape[:3])))
    with _opened(image) as (data, stream):
        if len(image.shape) == 3:
            yield np.asarray(data)[..., None]
        else:
            for first in range(start, stop, step):
                yield data[..., first : min(first + step, stop)]
        if stop == n_volumes:
            _read_to_end(stream)  # Only there does gzip verify its checksum.
