"""The voxels that make up each network, and its response in them.

ICA centres and decorrelates its maps, which gives each a faint copy of the others. A regression on
whole maps therefore credits a silent network with a negative share of every real response.
"""

from collections.abc import Iterable

import numpy as np

from mnemoflow.eica.time_courses import regression_weights

CORE_SD = 2.0


def core_maps(maps: np.ndarray) -> np.ndarray:
    """``maps`` (components, voxels) from their background, and zero within `CORE_SD` of it.

    A network that fills much of the mask never gets that far, and is cut at half of its peak.
    """
    anchored = maps - np.median(maps, axis=1, keepdims=True)
    cut = np.minimum(CORE_SD, np.abs(anchored).max(axis=1, keepdims=True) / 2)
    return np.where(np.abs(anchored) >= cut, anchored, 0)


def core_scales(maps: np.ndarray) -> np.ndarray:
    """(components,) the mean of each core over the voxels of its stronger sign.

    A time course times this is the mean response of those voxels.
    """
    cores = core_maps(maps)
    signs = np.where(np.sum(cores * np.abs(cores), axis=1, keepdims=True) < 0, -1, 1)
    return np.mean(cores, axis=1, dtype=float, where=cores * signs > 0)


def regress_on_cores(responses: Iterable[np.ndarray], maps: np.ndarray) -> np.ndarray:
    """Three sets of time courses (3, components, subjects, conditions, times).

    The first are the networks' own responses. The second have an intercept, which makes them
    relative to the rest of the mask. The third come from the whole maps, which hold the networks'
    fringes.
    """
    cores = core_maps(maps).astype(float)
    centred = cores - cores.mean(axis=1, keepdims=True)
    weights = np.array([regression_weights(x) for x in (cores, centred, maps.astype(float))])
    return np.stack([np.tensordot(weights, subject, (2, 2)) for subject in responses], axis=2)
