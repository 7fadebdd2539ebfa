"""Load BOLD series, masks and label images onto a subject's grid."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mnemoflow import notes
from mnemoflow.errors import InputError, counted
from mnemoflow.io.fmri.fractions import as_labels, mask_level
from mnemoflow.io.fmri.grid import Grid, Mask, resample, sample, smooth
from mnemoflow.io.fmri.header import RunHeader
from mnemoflow.io.fmri.maps import load_map, save_map, save_volume
from mnemoflow.io.fmri.nifti import grid_of, open_image, stream_volumes
from mnemoflow.io.fmri.padding import GapFinder
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.tables import read_table

__all__ = [
    "brain_mask",
    "given_mask",
    "load_bold",
    "load_label_names",
    "load_labels",
    "load_map",
    "load_mask",
    "load_volume",
    "require_signal",
    "save_map",
    "save_volume",
]

# Enough volumes that a voxel with signal will vary, even when stored as whole numbers.
_VOLUMES_PROBED = 20
_BACKGROUND_FRACTION = 0.1


def load_volume(
    path: Path, grid: Grid | None = None, order: int = 1, index: int | None = None
) -> tuple[np.ndarray, Grid]:
    """A 3D image, or volume `index` of a 4D one, on `grid` if that is given. NaN becomes 0."""
    image = open_image(path)
    n_volumes = image.shape[3] if len(image.shape) == 4 else 1
    if index is None and n_volumes > 1:
        raise InputError(f"{path}: holds {n_volumes} volumes, where one is needed. Extract it.")
    first = index or 0
    if not 0 <= first < n_volumes:
        raise InputError(f"{path}: has no volume {index}; they count from 0 to {n_volumes - 1}.")
    (block,) = stream_volumes(image, first, first + 1)
    volume = np.nan_to_num(block[..., 0], posinf=0, neginf=0)
    own = grid_of(image, path)
    return (volume, own) if grid is None else (_onto(grid, volume, own, path, order), grid)


def _onto(grid: Grid, volume: np.ndarray, own: Grid, path: Path, order: int) -> np.ndarray:
    if not grid.matches(own):
        notes.warn(f"{path}: was resampled from {_describe(own)} to the data's {_describe(grid)}.")
    return resample(volume, own, grid, order)


def _describe(grid: Grid) -> str:
    from nibabel.orientations import aff2axcodes

    return f"{grid} ({''.join(aff2axcodes(grid.affine))})"


def load_mask(path: Path, grid: Grid, threshold: float = 0.0) -> Mask:
    """The voxels of `grid` at which an image exceeds `threshold`.

    Without a threshold, a mask whose edges were blurred is cut at half its height.
    """
    stored, own = load_volume(path)
    volume = _onto(grid, stored, own, path, order=0)
    inside = volume > threshold
    if not threshold and (level := mask_level(stored, path)) is not None:
        n_positive, inside = inside.sum(), inside & (volume >= level)
        rule = f"of at least {level:g}, out of {n_positive:,} above 0" if level else "above 0"
        notes.warn(
            f"{path}: holds fractions or grades, so it is no binary mask. Using the "
            f"{counted(int(inside.sum()), 'voxel')} {rule}. Threshold it yourself to choose others."
        )
    if not inside.any():
        raise _no_overlap(path, f"value above {threshold:g}")
    return Mask(grid, inside)


def load_labels(path: Path, grid: Grid) -> np.ndarray:
    """The region number at each voxel of `grid`, (x, y, z), with 0 for none."""
    stored, own = load_volume(path)
    labels = _onto(grid, as_labels(stored, path), own, path, order=0)
    if not labels.any():
        raise _no_overlap(path, "label")
    return labels


def _no_overlap(path: Path, what: str) -> InputError:
    return InputError(
        f"{path}: has no {what} at any voxel of the BOLD images. Either it is empty, or they do "
        "not overlap. Give an image in the space of the BOLD."
    )


def load_label_names(path: Path) -> dict[int, str]:
    """Region names by number, from a table with the columns `index` and `name`."""
    table = read_table(path, required=["index", "name"])
    names: dict[int, str] = {}
    for row, (index, name) in enumerate(
        zip(table.integers("index"), table.text("name"), strict=True)
    ):
        if names.setdefault(int(index), name) != name:
            raise InputError(f"{table.where(row)}: region {index} already has another name.")
    return names


def given_mask(headers: Sequence[RunHeader], settings: FmriSettings) -> Mask | None:
    """The voxels inside `settings.mask` and every run's own mask; None if there is no such file."""
    paths = list(dict.fromkeys(filter(None, [*(h.run.mask for h in headers), settings.mask])))
    if not paths:
        return None
    grid = headers[0].grid
    inside = np.ones(grid.shape, dtype=bool)
    for path in paths:
        inside &= load_mask(path, grid).inside
        if not inside.any():
            raise InputError(
                f"{path}: does not overlap the other masks of subject {headers[0].run.subject}. "
                "Check that all are in the space of the BOLD."
            )
    return Mask(grid, inside)


def brain_mask(headers: Sequence[RunHeader], settings: FmriSettings) -> Mask:
    """The voxels to analyse in one subject, on the first run's grid.

    They lie inside every mask given and have signal in every run. With no mask at all, the dim
    background is cut away.
    """
    grid, subject = headers[0].grid, headers[0].run.subject
    given = given_mask(headers, settings)
    inside = np.ones(grid.shape, dtype=bool) if given is None else given.inside.copy()
    for header in headers:
        has_signal = _voxels_with_signal(header, given is None and not header.run.is_betas)
        inside &= resample(has_signal, header.grid, grid, order=0)
        if not inside.any():
            raise InputError(
                f"{header.run.bold}: has no voxel with signal inside the mask and the subject's "
                "other runs. Check that all of them are in one space."
            )
    mask = Mask(grid, inside)
    if given is None:
        notes.warn(f"Subject {subject} has no mask. Using the {mask.n_voxels} voxels with signal.")
    elif lost := given.n_voxels - mask.n_voxels:
        item = f"sub-{subject}: {lost} of {given.n_voxels} in the mask"
        notes.exclude("voxels", item, "constant or not a number in at least one run")
    return mask


def require_signal(headers: Sequence[RunHeader], settings: FmriSettings) -> None:
    """Raise what `brain_mask` would, at the cost of two volumes of each run if all is well."""
    grid, given = headers[0].grid, given_mask(headers, settings)
    inside = np.ones(grid.shape, dtype=bool) if given is None else given.inside.copy()
    for header in headers:
        inside &= resample(_voxels_with_signal(header, False, 2), header.grid, grid, order=0)
    if not inside.any():
        brain_mask(headers, settings)


def _voxels_with_signal(
    header: RunHeader, cut_background: bool, n_probed: int = _VOLUMES_PROBED
) -> np.ndarray:
    first, stop = header.kept.start, min(header.kept.start + n_probed, header.kept.stop)
    blocks = stream_volumes(open_image(header.run.bold), first, stop)
    probe = np.concatenate([block.astype(np.float32) for block in blocks], axis=3)
    probe = probe[..., np.any(probe, axis=(0, 1, 2), where=np.isfinite(probe))]
    if not probe.size:
        return np.zeros(header.grid.shape, dtype=bool)
    varies = np.isfinite(probe).all(axis=3) & (probe.max(axis=3) > probe.min(axis=3))
    if header.run.is_betas and probe.shape[3] == 1:
        varies = np.isfinite(probe[..., 0]) & (probe[..., 0] != 0)
    if cut_background and varies.any():
        series = probe[varies]
        means = series.mean(axis=1)
        bright = np.percentile(means, 98)
        # Data with the mean removed have no brightness to go by.
        if bright > 5 * np.percentile(series.std(axis=1), 98):
            varies[varies] = means > _BACKGROUND_FRACTION * bright
    return varies


def load_bold(header: RunHeader, mask: Mask, fwhm_mm: ArrayLike = 0.0) -> np.ndarray:
    """The kept volumes at the mask's voxels, (volumes, voxels), in single precision.

    Whole volumes are smoothed before masking. Only a few of them are in memory at a time. A
    blank volume of betas stays 0.
    """
    path, grid = header.run.bold, header.grid
    aligned = grid.matches(mask.grid)
    if not aligned:
        notes.warn(f"{path}: was resampled from {_describe(grid)} to {_describe(mask.grid)}.")
    # Volumes are stored with x fastest; gathering in that order avoids transposing them.
    positions = np.ravel_multi_index(tuple(mask.ijk.T), mask.grid.shape, order="F")

    def gather(block: np.ndarray, order: int) -> np.ndarray:
        if aligned:
            return block.T.reshape(block.shape[3], -1).take(positions, axis=1)
        return np.array([sample(v.T, grid, mask.xyz_mm, order) for v in block.T])

    data = np.empty((header.n_kept, mask.n_voxels), dtype=np.float32)
    done, gaps = 0, GapFinder()
    for stored in stream_volumes(open_image(path), header.kept.start, header.kept.stop):
        block = stored.astype(np.float32, copy=False)
        values = gather(block, order=0)
        values[gaps.see(block)] = 0
        if not np.isfinite(values).all():
            row, voxel = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"{path}: volume {header.n_discarded + done + row} (from 0) has no finite value at "
                f"voxel {mask.ijk[voxel].tolist()}. Repair the image, or mask that voxel out."
            )
        if np.any(fwhm_mm) or not aligned:
            values = gather(smooth(block, grid, fwhm_mm), order=1)
        data[done : done + len(values)] = values
        done += len(values)
    if not header.run.is_betas:
        gaps.fill(data, header.run.label)
    return data
