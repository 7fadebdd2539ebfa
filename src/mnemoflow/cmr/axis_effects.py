"""The signed effects along the anterior–posterior axis, tested over subjects.

Every voxel of a bin counts, significant or not, so nothing is selected on the effect.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from mnemoflow import notes
from mnemoflow.cmr.axis import bin_numbers
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.stats.permutation import max_t_test

EFFECTS = ("tr", "rs", "rs - tr")
_ESTIMATE = ["standard_error", "ci_low", "ci_high", "subjects"]
_BINS = ["structure", "bin", "label", "y_mm", "voxels", "effect", "correlation", *_ESTIMATE]
_TRENDS = ["structure", "effect", "bins", "slope_per_mm", *_ESTIMATE]


@dataclass(frozen=True)
class AxisEffects:
    """The tables of bins and of trends, and each voxel's bin by its ``label``, or 0."""

    bins: pd.DataFrame
    trends: pd.DataFrame
    labels: NDArray[np.int32]


def axis_effects(
    y_mm: NDArray,
    structure: NDArray,
    correlations: NDArray,
    settings: CmrSettings,
    rng: np.random.Generator,
) -> AxisEffects:
    """Average TR's and RS's correlations (2, subjects, voxels) by bin, and test their slopes."""
    effects = np.concatenate([correlations, correlations[1:] - correlations[:1]])
    labels, bins, trends, slopes = np.zeros(len(y_mm), dtype=np.int32), [], [], []
    for name in sorted(set(structure.tolist())):
        inside = structure == name
        edges, number = bin_numbers(y_mm, inside, name, settings)
        if beyond := np.count_nonzero(inside & np.isin(number, (0, len(edges)))):
            reason = "beyond the anterior–posterior bins; see `axis_bins`"
            notes.exclude("voxel", f"{beyond} voxels of {name}, along the axis", reason)
        filled = [k for k in range(1, len(edges)) if (number == k).any()]
        centers_mm = np.array([(edges[k - 1] + edges[k]) / 2 for k in filled])
        means = [effects[:, :, number == k].mean(axis=2) for k in filled]
        for k, center_mm, mean in zip(filled, centers_mm, means, strict=True):
            labels[number == k] = labels.max() + 1
            place = (name, k, labels.max(), center_mm, np.count_nonzero(number == k))
            bins += [(*place, EFFECTS[i], *_estimate(mean[i])) for i in range(2)]
        if len(filled) > 1:
            offsets = centers_mm - centers_mm.mean()
            own = np.tensordot(offsets / (offsets @ offsets), np.array(means), axes=1)
            trends += [(name, e, len(filled), *_estimate(own[i])) for i, e in enumerate(EFFECTS)]
            slopes += list(own)

    table = pd.DataFrame(trends, columns=_TRENDS).assign(t=np.nan, p=np.nan, p_corrected=np.nan)
    if slopes and effects.shape[1] >= settings.least_subjects:
        test = max_t_test(np.transpose(slopes), settings.permutations + 1, rng, two_sided=True)
        table = table.assign(t=test.t, p=test.p, p_corrected=test.p_corrected)
    table["significant"] = table["p_corrected"] < settings.cluster_p
    return AxisEffects(pd.DataFrame(bins, columns=_BINS), table, labels)


def _estimate(values: NDArray) -> tuple[float, float, float, float, int]:
    """The mean of the subjects' values, its standard error and 95% interval, and their number."""
    count = len(values)
    mean = values.mean() if count else np.nan
    error = values.std(ddof=1) / np.sqrt(count) if count > 1 else np.nan
    half = error * stdtrit(count - 1, 0.975)
    return mean, error, mean - half, mean + half, count
