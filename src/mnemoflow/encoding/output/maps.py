"""Each voxel's prediction accuracy, noise ceiling and explained variance, as maps."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.data.work import Sites, Vertices
from mnemoflow.encoding.settings import FeatureSettings
from mnemoflow.encoding.subject import SubjectDecoding
from mnemoflow.io.files import save_arrays
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.maps import save_map, save_surface_map
from mnemoflow.io.units import slug

Floats = NDArray[np.floating]

_ACCURACY, _CEILING, _VARIANCE = "desc-prediction_r", "desc-ceiling_r", "desc-unique_r2"


def save_maps(
    subjects: Iterable[tuple[SubjectDecoding, Sequence[Sites]]],
    features: FeatureSettings,
    folder: Path,
    shown: Path,
) -> None:
    """Write each subject's maps, and their mean if all lie on one grid in MNI space.

    `shown` gets what the figure shows: that mean, or else the first subject.
    """
    levels, volumes = list(features.layers_by_level), []
    descriptions = _descriptions(", ".join(levels))
    for decoding, sites in subjects:
        values, start = _values(decoding, features), 0
        for where in sites:
            own = slice(start, start := start + int(where.inside.sum()))
            maps = {name: each[:, own] for name, each in values.items()}
            for name, each in maps.items():
                stem = folder / f"sub-{slug(decoding.subject)}"
                _save(each, where, stem, name, descriptions[name])
            if isinstance(where, Mask):
                volumes.append((decoding.subject, where, maps))
    if not volumes:
        return save_arrays(shown, levels=levels)
    subject, mask, maps = volumes[0]
    whose = f"subject {subject}, as the subjects share no grid in MNI space"
    if all(own.grid.is_mni and own.grid.matches(mask.grid) for _, own, _ in volumes):
        mask, maps = _mean([(own, values) for _, own, values in volumes])
        whose = f"the mean of {len(volumes)} subjects"
        for name, mean in maps.items():
            text = f"{descriptions[name]} Averaged over the subjects who have each voxel."
            save_map(_squeezed(mean), mask, folder / f"{name}.nii.gz", description=text)
    arrays = {"accuracy": maps[_ACCURACY], "ceiling": maps.get(_CEILING, np.empty(0))}
    return save_arrays(shown, levels=levels, whose=whose, **arrays, **mask.to_arrays())


def _descriptions(levels: str) -> dict[str, str]:
    return {
        _ACCURACY: "Correlation of predicted and perceived responses to held-out images, averaged "
        f"over a level's layers. The volumes are: {levels}.",
        _CEILING: "The highest such correlation that the noise between repeated trials allows.",
        _VARIANCE: "Held-out R² of ridge regression on all levels, then the R² that is lost "
        f"without each of: {levels}.",
    }


def _values(decoding: SubjectDecoding, features: FeatureSettings) -> dict[str, Floats]:
    """Each map's values (volumes, voxels). There is no ceiling unless images repeat."""
    accuracy, ceiling = decoding.voxel_accuracy, decoding.voxel_ceiling
    assert accuracy is not None and ceiling is not None and decoding.voxel_variance is not None
    numbers = np.array(features.level_numbers)
    by_level = np.array([accuracy[numbers == level].mean(axis=0) for level in np.unique(numbers)])
    values = {_ACCURACY: by_level, _CEILING: ceiling[None], _VARIANCE: decoding.voxel_variance}
    return {name: each for name, each in values.items() if not np.isnan(each).all()}


def _save(values: Floats, where: Sites, stem: Path, name: str, description: str) -> None:
    if not isinstance(where, Vertices):
        return save_map(
            _squeezed(values), where, Path(f"{stem}_{name}.nii.gz"), description=description
        )
    whole = np.zeros((len(values), len(where.inside)))
    whole[:, where.inside] = values
    for side, own in zip("LR", np.split(whole, [where.n_left], axis=1), strict=True):
        if own.size:
            save_surface_map(own, Path(f"{stem}_hemi-{side}_{name}.func.gii"), description)
    return None


def _squeezed(values: Floats) -> Floats:
    return values[0] if len(values) == 1 else values


def _mean(subjects: list[tuple[Mask, dict[str, Floats]]]) -> tuple[Mask, dict[str, Floats]]:
    union = Mask(subjects[0][0].grid, np.any([mask.inside for mask, _ in subjects], axis=0))
    means: dict[str, Floats] = {}
    for name in dict.fromkeys(name for _, maps in subjects for name in maps):
        found = [(mask.index_in(union), maps[name]) for mask, maps in subjects if name in maps]
        total, count = np.zeros((len(found[0][1]), union.n_voxels)), np.zeros(union.n_voxels)
        for voxels, values in found:
            total[:, voxels] += values
            count[voxels] += 1
        means[name] = total / np.maximum(count, 1)
    return union, means
