"""Akaike weights of the four models, and their bootstrap over voxels or subjects."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax, stdtr

from mnemoflow.cmr.parameters import FREE, NU_RS, NU_TR
from mnemoflow.cmr.voxels import VoxelFits

N_PARAMETERS = np.array([len(free) for free in FREE.values()])

_FREES_NU = np.array([[nu in free for free in FREE.values()] for nu in (NU_TR, NU_RS)], dtype=float)
_BLOCK_VALUES = 2_000_000


def aicc(nll: ArrayLike, n_parameters: ArrayLike, n_events: int) -> NDArray[np.float64]:
    """Eq. 14. It is undefined, and NaN, without more events than parameters plus one."""
    count = np.asarray(n_parameters)
    spare = np.where(n_events > count + 1, n_events - count - 1, np.nan)
    return 2 * np.asarray(nll) + 2 * count + 2 * count * (count + 1) / spare


def akaike_weights(nll: NDArray, n_events: int) -> NDArray[np.float64]:
    """Eq. 15, for negative log-likelihoods (..., 4) in the order of ``MODELS``."""
    return softmax(-aicc(nll, N_PARAMETERS, n_events) / 2, axis=-1)


def voxel_weights(nll: NDArray) -> NDArray[np.float64]:
    """Akaike weights of one model's fits (voxels,) among the voxels of a cluster, for Eq. 16."""
    return softmax(-nll)


@dataclass(frozen=True)
class MeanWeights:
    """Mean Akaike weights in groups of voxels, ``mean`` (groups, 4), with bootstrap ``samples``.

    ``units`` (groups,) counts what was resampled; ``paired`` tells whether groups share them.
    """

    mean: NDArray[np.float64]
    samples: NDArray[np.float64]
    units: NDArray[np.int64]
    paired: bool

    def test(self, contrast: NDArray) -> tuple[float, float, float]:
        """Return a contrast (groups, 4) of the means, its standard error and its two-sided p.

        The t distribution allows for few subjects, where percentile intervals are too narrow.
        """
        estimate = float((self.mean * contrast).sum())
        units = self.units[contrast.any(axis=1)]
        df = int(units[0] - 1 if self.paired else (units - 1).sum())
        if df < 1:
            return estimate, np.nan, np.nan
        spread = (self.samples * contrast).sum(axis=(1, 2)).std(ddof=1)
        error = float(spread * np.sqrt((df + 1) / df))
        return estimate, error, float(2 * stdtr(df, -abs(estimate) / max(error, 1e-12)))

    def contrast(self, group: int, model: int, against: int | None = None) -> NDArray[np.float64]:
        """Pick one model's weight in one group, or its lead over another model."""
        contrast = np.zeros(self.mean.shape)
        contrast[group, model] = 1
        if against is not None:
            contrast[group, against] -= 1
        return contrast


def bootstrap_weights(
    fits: VoxelFits,
    groups: list[NDArray],
    n_events: int,
    over_subjects: bool,
    count: int,
    rng: np.random.Generator,
) -> MeanWeights:
    """Average the voxels' weights in each group, and resample subjects or voxels.

    Resampling subjects sums their log-likelihoods anew. In place of a refit, each nu then takes
    one Newton step; without it, a nu that was fitted near 0 would seem certain to stay there.
    """
    n_subjects = fits.subject_nll.shape[2]
    draws = rng.multinomial(n_subjects, np.full(n_subjects, 1 / n_subjects), count)
    mean, samples = np.empty((len(groups), 4)), np.empty((count, len(groups), 4))
    for group, voxels in enumerate(groups):
        own, size = fits.subject_nll[voxels], len(voxels)
        weights = akaike_weights(own.sum(axis=2), n_events)
        mean[group] = weights.mean(axis=0)
        for block in np.array_split(np.arange(count), 1 + 4 * count * size // _BLOCK_VALUES):
            if over_subjects:
                nll = np.tensordot(draws[block], own, axes=(1, 2))
                moved = np.tensordot(draws[block] - 1, fits.subject_score[voxels], axes=(1, 2))
                nll -= moved**2 / 2 @ _FREES_NU
                samples[block, group] = akaike_weights(nll, n_events).mean(axis=1)
            else:
                samples[block, group] = weights[rng.integers(size, size=(len(block), size))].mean(1)
    units = [n_subjects if over_subjects else len(voxels) for voxels in groups]
    return MeanWeights(mean, samples, np.array(units, dtype=np.int64), over_subjects)
