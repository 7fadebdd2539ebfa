"""The search volume: named regions from masks, label images and probabilistic atlases."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.settings import CmrSettings, Region
from mnemoflow.cmr.subjects import RegionMap
from mnemoflow.errors import InputError, Problems, counted
from mnemoflow.io.fmri.fractions import OVERSHOOT
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.images import load_labels, load_mask, load_volume

_HIPPOCAMPUS, _CORTEX = "hippocampus", "cortex"
# The paper's regions: name -> (atlas, start of its labels' names, structure).
PAPER_REGIONS = {
    "hippocampus": (
        "Juelich",
        (
            "GM Hippocampus cornu ammonis",
            "GM Hippocampus dentate gyrus",
            "GM Hippocampus subiculum",
        ),
        _HIPPOCAMPUS,
    ),
    "entorhinal cortex": ("Juelich", ("GM Hippocampus entorhinal cortex",), _HIPPOCAMPUS),
    "anterior PHG": ("HarvardOxford", ("Parahippocampal Gyrus, anterior",), _CORTEX),
    "posterior PHG": ("HarvardOxford", ("Parahippocampal Gyrus, posterior",), _CORTEX),
    "anterior fusiform": ("HarvardOxford", ("Temporal Fusiform Cortex, anterior",), _CORTEX),
    "posterior fusiform": ("HarvardOxford", ("Temporal Fusiform Cortex, posterior",), _CORTEX),
}


def regions_of(settings: CmrSettings, default_atlas: Path | None = None) -> dict[str, Region]:
    """The regions that the settings ask for. ``default_atlas`` is the paper's, as a label image."""
    if settings.regions:
        return dict(settings.regions)
    if default_atlas is None:
        return {}
    return {
        name: Region(image=default_atlas, labels=[number], structure=structure)
        for number, (name, (_, _, structure)) in enumerate(PAPER_REGIONS.items(), start=1)
    }


def load_regions(regions: Mapping[str, Region], grid: Grid, optional: bool = False) -> RegionMap:
    """Put the regions on a grid. Where they overlap, the first one named keeps the voxel.

    With no regions, the whole grid is one, so that `mask` alone bounds the search. A region
    outside the grid is an error, or only listed if the regions are ``optional``.
    """
    if not regions:
        return RegionMap.whole(grid)
    labels = np.zeros(grid.shape, dtype=np.int32)
    problems = Problems()
    for number, (name, region) in enumerate(regions.items(), start=1):
        with problems.collect(f"Region {name!r}: "):
            inside = _inside(region, grid)
            if optional and not inside.any():
                notes.exclude("region", name, "outside the BOLD images")
                continue
            if not inside.any():
                raise InputError(
                    f"{region.image} has none of its voxels within the BOLD images. Check its "
                    "labels, volumes or `min_probability`, and that it is in the space of the BOLD."
                )
            if not (inside & (labels == 0)).any():
                notes.warn(f"Region {name!r} lies wholly within regions that are named before it.")
            labels[inside & (labels == 0)] = number
    problems.raise_any()
    structures = tuple(region.structure or name for name, region in regions.items())
    return RegionMap(labels, tuple(regions), structures)


def _inside(region: Region, grid: Grid) -> NDArray[np.bool_]:
    if region.labels:
        labels = load_labels(region.image, grid)
        if absent := sorted(set(region.labels) - set(np.unique(labels).tolist())):
            notes.warn(f"{region.image}: no voxel of the BOLD images has the labels {absent}.")
        return np.isin(labels, region.labels)
    indices: list[int | None] = [*region.volumes] or [None]
    # The kind of image is judged on its own grid, which the BOLD may cover only in part.
    values = np.unique([load_volume(region.image, index=index)[0] for index in indices])
    if np.count_nonzero(values) <= 1:
        order, least = 0, float(np.finfo(np.float32).tiny)
    elif values.max() <= 1.001:
        order, least = 1, region.min_probability
    elif not region.volumes and values.max() <= OVERSHOOT:  # A mask resampled with splines.
        return load_mask(region.image, grid).inside
    elif region.volumes and values.max() <= 100.1:
        order, least = 1, region.min_probability * 100
    else:
        raise InputError(
            f"{region.image}: holds values up to {values.max():g}, so it is no binary mask. Name "
            "the region's `labels`; for a map of percentages, give `volumes: 0`."
        )
    volumes = [load_volume(region.image, grid, order, index)[0] for index in indices]
    inside = np.max(volumes, axis=0) >= least * (1 - 1e-6)
    if order and not region.volumes and least == Region.model_fields["min_probability"].default:
        notes.warn(
            f"{region.image}: holds fractions, which are taken for probabilities. Using the "
            f"{counted(int(inside.sum()), 'voxel')} of at least {least:g}. If it is a mask that "
            "was interpolated, set `min_probability` to 0.5."
        )
    return inside
