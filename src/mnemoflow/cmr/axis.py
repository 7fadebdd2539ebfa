"""Model support along the anterior–posterior axis (the paper's Figure 6)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.evidence import MeanWeights
from mnemoflow.cmr.parameters import MODELS, NEURAL_MODELS
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.stats.corrections import bonferroni

BIN_COLUMNS = ["structure", "bin", "y_mm", "voxels", "model", "weight", "standard_error"]
PAIR_COLUMNS = ["structure", "bin", "model", "against", "difference", "standard_error", "p"]
TREND_COLUMNS = ["structure", "model", "bins", "slope_per_mm", "standard_error", "p"]


@dataclass(frozen=True)
class AxisTables:
    bins: pd.DataFrame
    pairs: pd.DataFrame
    trends: pd.DataFrame


def bin_edges(
    y_mm: NDArray, bin_mm: float, count: int | None, boundary_mm: float | None
) -> NDArray[np.float64]:
    """Return edges from posterior to anterior, centred on the extent of the voxels at ``y_mm``."""
    start = (y_mm.min() + y_mm.max()) / 2
    bins = count or int(np.ptp(y_mm) // bin_mm) + 1
    start -= bins * bin_mm / 2
    if boundary_mm is not None:
        start = boundary_mm + np.round((start - boundary_mm) / bin_mm) * bin_mm
    return start + bin_mm * np.arange(bins + 1)


def bin_numbers(
    y_mm: NDArray, inside: NDArray, name: str, settings: CmrSettings
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """A structure's edges, and each voxel's bin from 1; 0 or ``len(edges)`` if it has none."""
    count = settings.axis_bins.get(name)
    edges = bin_edges(y_mm[inside], settings.bin_mm, count, settings.boundary_y_mm)
    return edges, np.searchsorted(edges, y_mm + 1e-6, side="right") * inside


def axis_tables(
    y_mm: NDArray,
    structure: NDArray,
    informative: NDArray,
    bootstrap: Callable[[list[NDArray]], MeanWeights],
    settings: CmrSettings,
) -> AxisTables:
    """Compare the models in the informative voxels of each bin. The arrays are (voxels,).

    Pairwise tests are corrected within a structure, and trends over all structures.
    """
    bins, pairs, trends = [], [], []
    for name in dict.fromkeys(sorted(structure.tolist())):
        inside = structure == name
        edges, number = bin_numbers(y_mm, inside, name, settings)
        if beyond := np.count_nonzero(inside & informative & np.isin(number, (0, len(edges)))):
            item = f"{beyond} informative voxels of {name}"
            notes.exclude("voxel", item, "beyond the anterior–posterior bins; see `axis_bins`")
        groups = {
            k: voxels
            for k in range(1, len(edges))
            if len(voxels := np.flatnonzero(inside & informative & (number == k)))
        }
        if not groups:
            continue
        weights = bootstrap(list(groups.values()))
        centers_mm = np.array([(edges[k - 1] + edges[k]) / 2 for k in groups])
        for group, (k, voxels) in enumerate(groups.items()):
            for index, model in enumerate(MODELS):
                estimate, error, _ = weights.test(weights.contrast(group, index))
                bins.append((name, k, centers_mm[group], len(voxels), model, estimate, error))
            for first, second in combinations(NEURAL_MODELS, 2):
                contrast = weights.contrast(group, MODELS.index(first), MODELS.index(second))
                pairs.append((name, k, first, second, *weights.test(contrast)))
        if len(groups) > 1:
            offsets = centers_mm - centers_mm.mean()
            for model in NEURAL_MODELS:
                slope = np.outer(offsets / (offsets @ offsets), np.array(MODELS) == model)
                trends.append((name, model, len(groups), *weights.test(slope)))

    pair_table = pd.DataFrame(pairs, columns=PAIR_COLUMNS).astype({"p": float})
    tests = pair_table.groupby("structure")["p"].transform("size")
    pair_table["p_corrected"] = np.minimum(pair_table["p"] * tests, 1)
    trend_table = pd.DataFrame(trends, columns=TREND_COLUMNS).astype({"p": float})
    trend_table["p_corrected"] = bonferroni(trend_table["p"].to_numpy(), len(trend_table))
    for table in (pair_table, trend_table):
        table["significant"] = table["p_corrected"] < settings.cluster_p
    return AxisTables(pd.DataFrame(bins, columns=BIN_COLUMNS), pair_table, trend_table)
