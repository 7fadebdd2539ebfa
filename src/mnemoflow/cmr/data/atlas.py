"""The paper's regions as one label image, from the Harvard–Oxford and Jülich atlases."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.data.regions import PAPER_REGIONS
from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.fmri.grid import Grid, resample
from mnemoflow.io.fmri.maps import save_volume
from mnemoflow.io.fmri.nifti import grid_of, open_image, stream_volumes

MIN_PERCENT = 25
# Each atlas's image and list of names, as FSL calls them.
FSL_FILES = {
    "Juelich": ("Juelich-prob-2mm.nii.gz", "Juelich.xml"),
    "HarvardOxford": ("HarvardOxford-cort-prob-2mm.nii.gz", "HarvardOxford-Cortical.xml"),
}


def paper_atlas(mirror: Path | None) -> tuple[NDArray[np.int32], Grid]:
    """Number the regions as in ``PAPER_REGIONS``; a voxel goes to the most probable one."""
    percent: dict[str, NDArray] = {}
    grid = None
    for atlas in FSL_FILES:
        volumes, names, own_grid = _from_mirror(atlas, mirror) or _from_nilearn(atlas)
        grid = grid or own_grid
        for region, (source, prefixes, _) in PAPER_REGIONS.items():
            if source == atlas:
                picked = volumes[..., _indices(atlas, names, prefixes)]
                percent[region] = resample(picked.max(axis=3).astype(float), own_grid, grid)
    assert grid is not None
    stack = np.array([percent[region] for region in PAPER_REGIONS])
    labels = np.where(stack.max(axis=0) >= MIN_PERCENT, stack.argmax(axis=0) + 1, 0)
    return labels.astype(np.int32), Grid(grid.shape, grid.affine, "MNI152")


def save_atlas(labels: NDArray[np.int32], grid: Grid, path: Path) -> None:
    key = ", ".join(f"{number}: {name}" for number, name in enumerate(PAPER_REGIONS, start=1))
    save_volume(labels, grid, path, description=f"The paper's regions. {key}.")


def _indices(atlas: str, names: Sequence[str], prefixes: Sequence[str]) -> list[int]:
    for prefix in prefixes:
        if not any(name.startswith(prefix) for name in names):
            raise InputError(f"The {atlas} atlas has no region {prefix!r}. Set `regions` instead.")
    return [index for index, name in enumerate(names) if name.startswith(tuple(prefixes))]


def _from_mirror(atlas: str, mirror: Path | None) -> tuple[NDArray, list[str], Grid] | None:
    if mirror is None or not (path := mirror / "fsl" / FSL_FILES[atlas][0]).exists():
        return None
    listing = require_file(mirror / "fsl" / FSL_FILES[atlas][1])
    try:
        labels = ElementTree.parse(listing).iter("label")
        by_index = {int(label.attrib["index"]): (label.text or "").strip() for label in labels}
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{listing}: is not an FSL atlas list ({error}). Copy it again.") from None
    image = open_image(path)
    volumes = np.concatenate(list(stream_volumes(image)), axis=3)
    if sorted(by_index) != list(range(volumes.shape[3])):
        raise InputError(
            f"{listing}: names {len(by_index)} regions, but {path.name} has {volumes.shape[3]} "
            "volumes. Take both files from one release of FSL."
        )
    return volumes, [by_index[index] for index in sorted(by_index)], grid_of(image, path)


def _from_nilearn(atlas: str) -> tuple[NDArray, list[str], Grid]:
    from nilearn import datasets, image

    try:
        fetched: Any = (
            datasets.fetch_atlas_juelich("prob-2mm", verbose=0)
            if atlas == "Juelich"
            else datasets.fetch_atlas_harvard_oxford("cort-prob-2mm", verbose=0)
        )
    except OSError as error:
        raise InputError(
            f"The {atlas} atlas could not be downloaded ({type(error).__name__}). Copy "
            f"{' and '.join(FSL_FILES[atlas])} from $FSLDIR/data/atlases into <mirror>/fsl/ and "
            "set `mirror`, or name your own `regions`."
        ) from None
    maps = image.load_img(fetched.maps)
    names = [str(name) for name in fetched.labels if name != "Background"]
    return np.asarray(maps.dataobj), names, Grid(maps.shape[:3], maps.affine)
