"""Parcels to decode in, from a segmentation or from surface annotations."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.data import freesurfer
from mnemoflow.encoding.data.spaces import Space
from mnemoflow.encoding.ranks import ANTERIOR, CALCARINE, POSTERIOR
from mnemoflow.encoding.settings import EncodingSettings, RegionSettings
from mnemoflow.encoding.subject import Parcel
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.fractions import as_labels
from mnemoflow.io.fmri.gifti import read_labels, read_series
from mnemoflow.io.fmri.grid import Grid, Mask, sample
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.images import given_mask, load_volume

HIPPOCAMPUS = "hippocampus"
PARTS = 5
_REGION_OF_PART = {1: POSTERIOR, 2: POSTERIOR, 4: ANTERIOR, 5: ANTERIOR}  # the middle is a gap
_NOT_CORTEX = ("unknown", "medial_wall", "corpuscallosum", "")


def cut_along_long_axis(inside: NDArray[np.bool_], grid: Grid) -> NDArray[np.uint8]:
    """Number the voxels of `inside` (x, y, z) from 1 (posterior) to 5, in equal lengths.

    The axis is the first principal component of the voxels' positions in millimetres, so the
    result does not depend on how the array is oriented.
    """
    positions_mm = grid.to_mm(np.argwhere(inside))
    positions_mm -= positions_mm.mean(axis=0)
    axis = np.linalg.eigh(positions_mm.T @ positions_mm)[1][:, -1]
    along_mm = np.round(positions_mm @ (axis if axis[1] >= 0 else -axis), 4)
    share = (along_mm - along_mm.min()) / (np.ptp(along_mm) or 1)
    parts = np.zeros(inside.shape, dtype=np.uint8)
    parts[inside] = np.minimum(PARTS, 1 + np.floor(share * PARTS + 1e-6))
    return parts


def volume_parcels(path: Path, mask: Mask, settings: RegionSettings) -> list[Parcel]:
    """The parcels of a segmentation, which is cut at its own resolution and then sampled."""
    volume, grid = load_volume(path)
    labels = as_labels(volume, path)
    if not grid.matches(mask.grid):
        notes.logger.info("%s: resampled from %s to %s", path, grid, mask.grid)
    at_voxels = sample(labels, grid, mask.xyz_mm, order=0)
    parcels = []
    for region, name, number in _volume_labels(np.unique(labels).tolist(), settings):
        if region != HIPPOCAMPUS:
            parcels.append(Parcel(region, name, np.flatnonzero(at_voxels == number)))
        elif (inside := labels == number).any():
            parts = sample(cut_along_long_axis(inside, grid), grid, mask.xyz_mm, order=0)
            parcels += [
                Parcel(end, f"{name}, part {part}", np.flatnonzero(parts == part))
                for part, end in _REGION_OF_PART.items()
            ]
    if not any(len(parcel.members) for parcel in parcels):
        wanted = "that `regions.labels` names" if settings.labels else "of FreeSurfer's"
        raise InputError(
            f"{path}: has no region {wanted} at any voxel of the BOLD images. Give a segmentation "
            "in the BOLD's space, and name its labels in `regions.labels` if they are your own."
        )
    return parcels


def _volume_labels(present: list[int], settings: RegionSettings) -> list[tuple[str, str, int]]:
    """The region, name and number of each label."""
    if settings.labels:
        return [
            (region, f"{region}, label {label}", int(label))
            for region, labels in settings.labels.items()
            for label in labels
            if label.isdecimal()
        ]
    found = [(HIPPOCAMPUS, f"{side} hippocampus", n) for n, side in freesurfer.HIPPOCAMPUS.items()]
    for number in present:
        name, side = freesurfer.CORTEX.get(number, ("", ""))
        if name not in _NOT_CORTEX:
            found.append((_cortical_region(name), f"{side} {name}", number))
    return found


def surface_parcels(paths: list[Path], sizes: list[int], settings: RegionSettings) -> list[Parcel]:
    """The parcels of the left and then the right annotation, whose runs have `sizes` vertices."""
    parcels, offset = [], 0
    for path, size, side in zip(paths, sizes, ("left", "right"), strict=False):
        labels, names = read_labels(path)
        if len(labels) != size:
            raise InputError(
                f"{path}: has {len(labels)} vertices, but the runs have {size}. "
                "Give the annotation of the surface that the BOLD lies on."
            )
        for number in np.unique(labels[labels >= 0]).tolist():
            typed = names.get(number, "")
            name = _plain_name(typed)
            if settings.labels:
                own = {str(number), typed}
                regions = [key for key, wanted in settings.labels.items() if own & set(wanted)]
            else:
                regions = [] if name in _NOT_CORTEX else [_cortical_region(name)]
            members = offset + np.flatnonzero(labels == number)
            parcels += [Parcel(region, f"{side} {name}", members) for region in regions]
        offset += size
    return parcels


def _plain_name(name: str) -> str:
    """A parcel's name without its hemisphere, as every version of FreeSurfer's atlases has it."""
    name = re.sub(r"^(ctx[-_])?(lh|rh|l|r)[-_.]", "", name.lower().replace("&", "_and_"))
    return re.sub(r"[^a-z0-9-]+", "_", name).strip("_")


def _cortical_region(name: str) -> str:
    if name == "pericalcarine":
        notes.warn(
            "The Desikan atlas has no calcarine sulcus, so its pericalcarine cortex stands in. "
            "Give FreeSurfer's aparc.a2009s in `regions` for the sulcus itself."
        )
    return CALCARINE if name in ("s_calcarine", "pericalcarine") else name


def parcels_before_masking(space: Space, settings: EncodingSettings) -> list[Parcel]:
    """A space's parcels, as far as its label files and masks tell without the signal."""
    run = space.runs[0]
    if run.is_surface:
        sizes = [read_series(path).shape[1] for path in (run.bold, run.bold_right) if path]
        return surface_parcels(space.label_files, sizes, settings.regions)
    headers = [read_header(each, settings) for each in space.runs]
    grid = headers[0].grid
    mask = given_mask(headers, settings) or Mask(grid, np.ones(grid.shape, dtype=bool))
    return volume_parcels(space.label_files[0], mask, settings.regions)


def no_usable_parcel(subject: str) -> InputError:
    return InputError(
        f"Subject {subject} has no region with enough voxels. Check `regions.include`, "
        "`regions.labels` and `regions.min_voxels`, or exclude the subject."
    )


def usable_parcels(parcels: list[Parcel], settings: RegionSettings, subject: str) -> list[Parcel]:
    """Those that `settings` include and that are large enough. The small ones are listed."""
    included = {name.lower() for name in settings.include}
    if HIPPOCAMPUS in included:
        included |= {ANTERIOR, POSTERIOR}
    kept = []
    for parcel in parcels:
        if included and parcel.region not in included:
            continue
        if len(parcel.members) >= settings.min_voxels:
            kept.append(parcel)
        else:
            reason = f"{len(parcel.members)} voxels with signal, fewer than regions.min_voxels"
            notes.exclude("parcel", f"sub-{subject}: {parcel.name}", reason)
    return kept
