"""Read the warp from a subject's own space, and the named regions in that space."""

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.grid import Grid, Mask, sample
from mnemoflow.io.fmri.images import load_mask, load_volume
from mnemoflow.io.fmri.template import mni_template
from mnemoflow.io.fmri.transform_files import transforms_of
from mnemoflow.io.fmri.transforms import load_labels_through, load_transform
from mnemoflow.io.fmri.warp import Warp
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.settings import SearchlightSettings, WarpSettings

_MNI_BOX_MM = np.array([[-96, -132, -78], [96, 96, 114]])
_LEAST_SHARE_IN_BRAIN = 0.7


def template_mask(settings: WarpSettings) -> Mask:
    """The voxels to which subjects' maps may be carried."""
    if settings.reference is not None:
        own = load_volume(settings.reference)[1]
        grid = Grid(own.shape, own.affine, settings.space)
        return load_mask(settings.reference, grid)
    affine = np.diag([settings.voxel_mm] * 3 + [1.0])
    affine[:3, 3] = _MNI_BOX_MM[0]
    nx, ny, nz = (np.ptp(_MNI_BOX_MM, axis=0) // settings.voxel_mm + 1).astype(int).tolist()
    grid = Grid((nx, ny, nz), affine, settings.space)
    if not grid.is_mni:
        raise InputError(
            f"`warp.space` is {settings.space!r}, whose extent is not known. Give a mask in that "
            "space as `warp.reference`."
        )
    return Mask(grid, np.ones(grid.shape, dtype=bool))


def load_warp(unit: Unit, mask: Mask, settings: WarpSettings) -> Warp:
    """The subject's warp, once it is seen to take their `mask` into the template."""
    paths, template = transforms_of(unit), template_mask(settings)
    warp = Warp(template, load_transform(paths)(template.xyz_mm))
    reached = template.xyz_mm[warp.reached(mask)]
    advice = f"Check that it is this subject's, and takes their BOLD's space to {settings.space}."
    if not len(reached):
        raise InputError(
            f"{paths[0]}: takes no voxel of subject {unit.subject} into the template. {advice}"
        )
    if template.grid.is_mni:
        share = np.mean(sample(*mni_template(), reached, order=0) > 0)
        if share < _LEAST_SHARE_IN_BRAIN:
            notes.warn(
                f"{paths[0]}: takes only {share:.0%} of subject {unit.subject}'s mask into the "
                f"template's brain. {advice}"
            )
    return warp


def load_regions(unit: Unit, mask: Mask, settings: SearchlightSettings) -> dict[str, np.ndarray]:
    """Which of a subject's voxels (voxels,) lie in each named region."""
    paths = transforms_of(unit) if settings.regions else []
    transform = load_transform(paths) if paths else None
    kinds = dict.fromkeys((region.image, not region.labels) for region in settings.regions.values())
    images = {
        (image, whole): load_labels_through(transform, image, mask.grid, whole)[mask.inside]
        for image, whole in kinds
    }
    return {
        name: np.isin(images[region.image, not region.labels], region.labels or [True])
        for name, region in settings.regions.items()
    }


def require_labels(settings: SearchlightSettings) -> None:
    """Raise if a region names a label that its image lacks."""
    images = {region.image for region in settings.regions.values() if region.labels}
    present = {
        path: set(np.unique(np.round(load_volume(path)[0])).tolist()) - {0} for path in images
    }
    for name, region in settings.regions.items():
        if absent := [label for label in region.labels if label not in present[region.image]]:
            raise InputError(
                f"{region.image}: has no label {listing(absent)}, which `regions.{name}` names. "
                f"Its labels are {listing(sorted(map(int, present[region.image])))}."
            )
