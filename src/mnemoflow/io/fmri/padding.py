"""Find the blank or repeated volumes with which runs are padded to a length or shifted in time."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mnemoflow import notes
from mnemoflow.io.fmri.nifti import each_volume

# The end of a compressed file is reached only by unpacking all of it, which `check` cannot afford
# for hundreds of large runs. `GapFinder` takes care of their ends.
_LARGEST_UNPACKED_BYTES = 8_000_000
_FAR = 4
# A step reads a header several times, and need unpack the file only once for it.
_TRAILING: dict[tuple[Path, int, int], int] = {}


def count_padding(image: Any) -> tuple[int, int]:
    """How many volumes at the start and at the end of a series are no scans of their own."""
    n_volumes, path = int(image.shape[3]), Path(image.file_map["image"].filename)
    leading = _count(each_volume(image, range(n_volumes)))
    if leading >= n_volumes - 1:  # There is no scan to pad, which `brain_mask` reports.
        return 0, 0
    if path.suffix not in (".gz", ".mgz", ".bz2", ".zst"):
        return leading, _count(each_volume(image, range(n_volumes)[::-1]))
    if path.stat().st_size > _LARGEST_UNPACKED_BYTES:
        return leading, 0
    status = path.stat()
    state = (path.absolute(), status.st_size, status.st_mtime_ns)
    if state not in _TRAILING:
        _TRAILING[state] = _count(_backwards(image, n_volumes))
    return leading, _TRAILING[state]


def _backwards(image: Any, n_volumes: int) -> Iterator[np.ndarray]:
    """Volumes from the last to the first. Each step back in a compressed file starts it anew."""
    stop, size = n_volumes, 2
    while stop:
        start = max(0, stop - size)
        yield from list(each_volume(image, range(start, stop)))[::-1]
        stop, size = start, min(4 * size, 32)


def _count(volumes: Iterable[np.ndarray]) -> int:
    """The blank volumes, and the copies of the first true one, that `volumes` begin with."""
    stream = iter(volumes)
    count, repeated, first, second = 0, False, None, None
    for volume in stream:
        if first is None and not _is_blank(volume):
            first = volume
        elif first is None or np.array_equal(volume, first, equal_nan=True):
            count, repeated = count + 1, first is not None
        else:
            second = volume
            break
    if first is None or second is None:
        return count
    if _is_level(first) and not _is_level(second):
        return count + 1
    # One of several copies is a scan, unless it is far from the scans that follow.
    third = next(stream, None) if repeated else None
    return count + (third is not None and _apart(first, second) > _FAR * _apart(second, third) > 0)


def _apart(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.nansum(np.abs(first.astype(float) - second)))


def _is_blank(volume: np.ndarray) -> bool:
    return not np.any(volume, where=np.isfinite(volume))


def _is_level(volume: np.ndarray) -> bool:
    values = volume[np.isfinite(volume) & (volume != 0)]
    return len(values) > 1 and bool(values.min() == values.max())


class GapFinder:
    """Follows a run as it is read, to find blank volumes and copies of the last scan."""

    def __init__(self) -> None:
        self._blank: list[bool] = []
        self._copies = 0
        self._previous: np.ndarray | None = None

    def see(self, block: np.ndarray) -> np.ndarray:
        """Note a block (x, y, z, some), and mark its blank volumes."""
        for volume in np.moveaxis(block, 3, 0):
            # One plane tells nearly all volumes apart, at a hundredth of the cost.
            plane = np.s_[..., volume.shape[2] // 2]
            self._blank.append(_is_blank(volume[plane]) and _is_blank(volume))
            same = self._previous is not None and all(
                np.array_equal(volume[part], self._previous[part], equal_nan=True)
                for part in (plane, ...)
            )
            self._copies = self._copies + 1 if same else 0
            self._previous = volume
        return np.array(self._blank[-block.shape[3] :])

    def fill(self, data: np.ndarray, label: str) -> None:
        """Put each voxel's mean into those volumes of `data` (volumes, voxels)."""
        gaps = np.array(self._blank) | (np.arange(len(data)) >= len(data) - self._copies)
        if gaps.any() and not gaps.all():
            data[gaps] = data[~gaps].mean(axis=0)
            notes.exclude("volumes", f"{label}: {gaps.sum()}", "blank or repeated; set to the mean")
            notes.warn(
                f"{label}: blank volumes or copies of the last scan ({gaps.sum()} of {len(gaps)}) "
                "were set to each voxel's mean, which weakens the response to any event in them."
            )
