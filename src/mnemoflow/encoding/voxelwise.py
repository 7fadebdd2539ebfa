"""How much of each voxel's response to the images can be explained, and by which level."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.fit import Training
from mnemoflow.encoding.ridge import Ridge, join_features
from mnemoflow.encoding.rivals import number_groups

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]


def centre_within(values: Floats, groups: Indices) -> Floats:
    """`values` (rows, voxels) less the mean of each group of rows."""
    centred = np.array(values, dtype=np.result_type(values, np.float32))
    for group in np.unique(groups):
        centred[groups == group] -= values[groups == group].mean(axis=0, dtype=float)
    return centred


def noise_ceiling(trials: Floats, shown: Indices, sets: Indices) -> Floats:
    """The correlation (voxels,) of images' mean responses with their true responses.

    No model's accuracy can exceed it, other than by chance. Noise is the variance between the
    `trials` (trials, voxels) of one image, and the rest of the variance between the images of a set
    is signal. NaN if no image repeats.
    """
    repeats = np.bincount(shown)
    if len(shown) == len(repeats):
        return np.full(trials.shape[1], np.nan)
    errors = centre_within(trials, shown)
    noise = np.sum(errors**2, axis=0, dtype=float) / (len(shown) - len(repeats))
    means = (trials - errors)[np.unique(shown, return_index=True)[1]]
    spread = np.sum(centre_within(means, sets) ** 2, axis=0, dtype=float)
    total = spread / (len(repeats) - len(np.unique(sets)))
    signal = np.maximum(total - noise * np.mean(1 / repeats), 0)
    return np.sqrt(signal / np.where(total > 0, total, np.inf))


def partition_variance(
    levels: Sequence[Floats],
    training: Training,
    splits: Sequence[Indices],
    parcels: Sequence[Indices],
) -> Floats:
    """Held-out R² (1 + levels, voxels): of all levels, then its loss without each level.

    `levels` are `compact_features`. With one penalty for all features, a useless level would harm
    the model, so each parcel takes the best of several ridge models, as its training images judge
    them: each level alone, all but one, and all.
    """
    everything = tuple(range(len(levels)))
    without = [tuple(k for k in everything if k != level) for level in everything]
    subsets = [s for s in dict.fromkeys([*((k,) for k in everything), *without, everything]) if s]
    observed = training.image_means
    sets = np.zeros(len(observed), int) if training.sets is None else training.sets
    shape = (1 + len(levels), len(splits), splits[0].max() + 1, observed.shape[1])
    least, missed = np.full(shape, np.inf), np.empty(shape)

    def squares(values: Floats, folds: Indices) -> Floats:
        squared = centre_within(values, number_groups(folds, sets)) ** 2
        return np.array([squared[folds == fold].sum(axis=0) for fold in range(shape[2])])

    missed[:] = total = np.array([squares(observed, folds) for folds in splits])
    for subset in subsets:
        ridge = Ridge(join_features([levels[k] for k in subset]), training)
        allowed = np.array([True, *(level not in subset for level in everything)])[:, None, None]
        for split, folds in enumerate(splits):
            fit = ridge.fit(folds, parcels)
            errors = fit.errors.copy()
            for voxels in parcels:
                errors[:, voxels] = fit.errors[:, voxels].sum(axis=1, keepdims=True)
            better = allowed & (errors < least[:, split])
            np.copyto(least[:, split], errors, where=better)
            np.copyto(missed[:, split], squares(observed - fit.held_out, folds), where=better)
    overall = total.sum(axis=(0, 1))
    explained = (overall - missed.sum(axis=(1, 2))) / np.where(overall > 0, overall, np.inf)
    return np.vstack([explained[0], explained[0] - explained[1:]])
