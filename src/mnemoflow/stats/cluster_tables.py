"""Tables of clusters and their peaks, in world coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mnemoflow.io.fmri.grid import Mask

_DIRECTIONS = {"x": "left to right", "y": "posterior to anterior", "z": "inferior to superior"}


def _coordinates(prefix: str, what: str) -> dict[str, str]:
    return {f"{prefix}_{axis}_mm": f"{what}, {way}" for axis, way in _DIRECTIONS.items()}


CLUSTER_COLUMNS = {
    "cluster": "Number of the cluster",
    "voxels": "Voxels in the cluster",
    "volume_mm3": "Volume of the cluster",
    "peak": "The statistic's most extreme value in the cluster",
    **_coordinates("peak", "Position of the peak"),
    **_coordinates("center", "Mean position of the cluster's voxels"),
    "region": "Atlas region that holds most of the cluster's labelled voxels",
}
PEAK_COLUMNS = {
    "cluster": "Number of the cluster",
    "peak": "Value of the statistic at the peak",
    **_coordinates("peak", "Position of the peak"),
    "region": "Atlas region at the peak",
}


@dataclass(frozen=True)
class Atlas:
    """A region number for each voxel of a mask (0 for none), and the regions' names."""

    labels: np.ndarray
    names: Mapping[int, str]

    def region_of(self, voxels: np.ndarray) -> str | None:
        """The commonest region among these voxels. A region without a name gives its number."""
        labels = self.labels[voxels]
        regions, counts = np.unique(labels[labels != 0], return_counts=True)
        if not len(regions):
            return None
        region = int(regions[np.argmax(counts)])
        return self.names.get(region, str(region))


def _members(labels: np.ndarray, statistic: np.ndarray) -> dict[int, np.ndarray]:
    """Each cluster's voxels, the most extreme first."""
    voxels = np.flatnonzero(labels)
    voxels = voxels[np.lexsort((-np.abs(statistic[voxels].astype(float)), labels[voxels]))]
    clusters, starts = np.unique(labels[voxels], return_index=True)
    return dict(zip(clusters.tolist(), np.split(voxels, starts)[1:], strict=True))


def cluster_table(
    labels: np.ndarray, statistic: np.ndarray, mask: Mask, atlas: Atlas | None = None
) -> pd.DataFrame:
    """One row for each cluster in `labels` (voxels,); see CLUSTER_COLUMNS."""
    rows = [
        (
            cluster,
            len(voxels),
            len(voxels) * mask.grid.voxel_volume_mm3,
            float(statistic[voxels[0]]),
            *mask.xyz_mm[voxels[0]],
            *mask.xyz_mm[voxels].mean(axis=0),
            atlas.region_of(voxels) if atlas else None,
        )
        for cluster, voxels in _members(labels, statistic).items()
    ]
    return pd.DataFrame(rows, columns=list(CLUSTER_COLUMNS))


def peak_table(
    labels: np.ndarray,
    statistic: np.ndarray,
    mask: Mask,
    atlas: Atlas | None = None,
    min_distance_mm: float = 8.0,
    per_cluster: int = 3,
) -> pd.DataFrame:
    """The highest local maxima of |statistic| in each cluster that lie far enough apart."""
    rows = []
    for cluster, voxels in _members(labels, statistic).items():
        peaks: list[int] = []
        for voxel in voxels[_is_local_maximum(mask.ijk[voxels], np.abs(statistic[voxels]))]:
            distances = np.linalg.norm(mask.xyz_mm[peaks] - mask.xyz_mm[voxel], axis=1)
            if (distances >= min_distance_mm).all():
                peaks.append(voxel)
                region = atlas.region_of(np.array([voxel])) if atlas else None
                rows.append((cluster, float(statistic[voxel]), *mask.xyz_mm[voxel], region))
            if len(peaks) == per_cluster:
                break
    return pd.DataFrame(rows, columns=list(PEAK_COLUMNS))


def _is_local_maximum(ijk: np.ndarray, heights: np.ndarray) -> np.ndarray:
    corner = ijk - ijk.min(axis=0)
    box = np.full(corner.max(axis=0) + 3, -np.inf)
    box[tuple((corner + 1).T)] = heights
    around = np.max([box[tuple((corner + step).T)] for step in np.ndindex(3, 3, 3)], axis=0)
    return heights >= around
