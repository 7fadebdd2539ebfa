"""The voxels that make up each network, and its response in them.

ICA centres and decorrelates its maps, which gives each a faint copy of the others. A regression on
whole maps therefore credits a silent network with a negative share of every real response.
"""

from collections.abc import Iterable

import numpy as np

from mnemoflow.eica.time_courses import regression_weights

CORE_SD = 2.0


def find_backgrounds(maps: np.ndarray, mean_response: np.ndarray) -> np.ndarray:
    """(components,) each map's value outside its network, given the group's (..., voxels).

    That is its median, unless the voxels that respond least lie over 1 SD from there. The network
    then fills most of the mask.
    """
    energy = np.sum(mean_response.reshape(-1, maps.shape[1]) ** 2, axis=0)
    quiet = np.median(maps[:, energy <= np.quantile(energy, 1 / 3)], axis=1)
    usual = np.median(maps, axis=1)
    return np.where(np.abs(quiet - usual) > 1, quiet, usual)


def core_maps(maps: np.ndarray, backgrounds: np.ndarray | None = None) -> np.ndarray:
    """``maps`` (components, voxels) from their background, and zero within `CORE_SD` of it.

    A network that fills much of the mask never gets that far, and is cut at half of its peak.
    """
    if backgrounds is None or not backgrounds.size:
        backgrounds = np.median(maps, axis=1)
    anchored = maps - backgrounds[:, None]
    cut = np.minimum(CORE_SD, np.abs(anchored).max(axis=1, keepdims=True) / 2)
    return np.where(np.abs(anchored) >= cut, anchored, 0)


def core_scales(maps: np.ndarray, backgrounds: np.ndarray) -> np.ndarray:
    """(components,) the mean of each core over the voxels of its stronger sign.

    A time course times this is the mean response of those voxels.
    """
    cores = core_maps(maps, backgrounds)
    signs = np.where(np.sum(cores * np.abs(cores), axis=1, keepdims=True) < 0, -1, 1)
    return np.mean(cores, axis=1, dtype=float, where=cores * signs > 0)


def regress_on_cores(
    responses: Iterable[np.ndarray], maps: np.ndarray, backgrounds: np.ndarray
) -> np.ndarray:
    """Three sets of time courses (3, components, subjects, conditions, times).

    The first are the networks' own responses. The second have an intercept, which makes them
    relative to the rest of the mask. The third come from the whole maps, which hold the networks'
    fringes.
    """
    cores = core_maps(maps, backgrounds).astype(float)
    centred = cores - cores.mean(axis=1, keepdims=True)
    weights = np.array([regression_weights(x) for x in (cores, centred, maps.astype(float))])
    return np.stack([np.tensordot(weights, subject, (2, 2)) for subject in responses], axis=2)
