"""Clusters of adjacent voxels, fast enough for many thousands of permuted maps."""

import numpy as np

from mnemoflow.jit import kernel

# Connectivity -> the number of axes along which neighbours may differ.
_AXES_APART = {6: 1, 18: 2, 26: 3}


class VoxelGraph:
    """Which voxels of a mask touch: by faces (6), also by edges (18), or also by corners (26).

    Maps are arrays over the mask's voxels, in the order of `volume[inside]`.
    """

    def __init__(self, inside: np.ndarray, connectivity: int = 6) -> None:
        if connectivity not in _AXES_APART:
            raise ValueError(f"connectivity is 6, 18 or 26, not {connectivity}")
        padded = np.pad(np.asarray(inside, dtype=bool), 1)
        ijk = np.argwhere(padded)
        self.n_voxels = len(ijk)
        numbers = np.full(padded.shape, -1, dtype=np.int32)
        numbers[padded] = np.arange(self.n_voxels)
        offsets = np.indices((3, 3, 3)).reshape(3, -1).T - 1
        apart = np.abs(offsets).sum(axis=1)
        offsets = offsets[(apart > 0) & (apart <= _AXES_APART[connectivity])]
        # (voxels, connectivity), with -1 where the neighbour lies outside the mask
        self.neighbors = np.column_stack([numbers[tuple((ijk + step).T)] for step in offsets])

    def label(self, above: np.ndarray) -> np.ndarray:
        """Number the clusters of one map (voxels,) from 1, largest first; 0 is no cluster."""
        labels = np.zeros(self.n_voxels, dtype=np.int32)
        _, sizes = self._grow(above, labels)
        numbers = np.zeros(len(sizes) + 1, dtype=np.int32)
        numbers[1 + np.argsort(-sizes, kind="stable")] = np.arange(1, len(sizes) + 1)
        return numbers[labels]

    def largest(self, above: np.ndarray) -> np.ndarray:
        """Voxels in the largest cluster of each map (maps, voxels) -> (maps,)."""
        return _largest_by_map(*self._grow(above), len(np.atleast_2d(above)))

    def sizes(self, above: np.ndarray) -> np.ndarray:
        """The sizes of all clusters of all maps (maps, voxels), in one array."""
        return self._grow(above)[1]

    def largest_sparse(
        self, map_index: np.ndarray, voxel_index: np.ndarray, n_maps: int
    ) -> np.ndarray:
        """As `largest`, from the (map, voxel) pairs above threshold, in any order."""
        maps, voxels = np.asarray(map_index, np.int64), np.asarray(voxel_index, np.int64)
        if len(voxels) and not 0 <= voxels.min() <= voxels.max() < self.n_voxels:
            raise ValueError("a voxel index lies outside the mask")
        order = np.argsort(maps, kind="stable")
        scratch = np.zeros(self.n_voxels, dtype=np.int32)
        found = _grow_clusters(maps[order], voxels[order], self.neighbors, scratch)
        return _largest_by_map(found[0], found[1], n_maps)

    def _grow(
        self, above: np.ndarray, labels: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        if above.dtype != bool or above.shape[-1] != self.n_voxels:
            raise ValueError(f"expected boolean maps of {self.n_voxels} voxels")
        maps, voxels = np.divmod(np.flatnonzero(above), max(1, self.n_voxels))
        if labels is None:
            labels = np.zeros(self.n_voxels, dtype=np.int32)
        return _grow_clusters(maps, voxels, self.neighbors, labels)


def _largest_by_map(maps: np.ndarray, sizes: np.ndarray, n_maps: int) -> np.ndarray:
    largest = np.zeros(n_maps, dtype=np.int64)
    np.maximum.at(largest, maps, sizes)
    return largest


@kernel
def _grow_clusters(
    maps: np.ndarray, voxels: np.ndarray, neighbors: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Flood-fill (map, voxel) pairs sorted by map; return each cluster's map and size.

    `labels` marks a voxel -1 while it waits and with its cluster's number afterwards. The work
    grows with the voxels above threshold, not with the mask.
    """
    owners = np.empty(len(voxels), dtype=np.int64)
    sizes = np.empty(len(voxels), dtype=np.int64)
    queue = np.empty(len(neighbors), dtype=np.int64)
    n_clusters = 0
    start = 0
    while start < len(voxels):
        stop = start
        while stop < len(voxels) and maps[stop] == maps[start]:
            labels[voxels[stop]] = -1
            stop += 1
        for seed in voxels[start:stop]:
            if labels[seed] != -1:
                continue
            n_clusters += 1
            labels[seed] = n_clusters
            queue[0] = seed
            visited, size = 0, 1
            while visited < size:
                for side in range(neighbors.shape[1]):
                    neighbor = neighbors[queue[visited], side]
                    if neighbor >= 0 and labels[neighbor] == -1:
                        labels[neighbor] = n_clusters
                        queue[size] = neighbor
                        size += 1
                visited += 1
            owners[n_clusters - 1] = maps[start]
            sizes[n_clusters - 1] = size
        start = stop
    return owners[:n_clusters], sizes[:n_clusters]
