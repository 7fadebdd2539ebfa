"""What the group statistics need to know of each subject."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Profiles:
    """Arrays that begin (subjects, regions, ...), with NaN where a subject has no data."""

    subjects: NDArray[np.str_]
    regions: NDArray[np.str_]
    n_recalls: NDArray[np.float64]
    observed: NDArray[np.float64]  # (..., lags, windows) recall-to-study similarity
    tested: NDArray[np.float64]  # the same, less its confounds under `strict`
    band_weights: NDArray[np.float64]  # (..., bands) share of the features' squared loadings
    drift: NDArray[np.float64]  # (..., distances) similarity among words, from a distance of 1
    share_kept: NDArray[np.float64]  # (..., ranks) share of recordings that keep that component
    memory: NDArray[np.float64] | None = None  # (..., bands) later recalled less forgotten words

    @classmethod
    def gather(
        cls, subjects: Sequence[str], regions: Sequence[str], entries: Sequence[dict[str, Any]]
    ) -> Self:
        """Assemble one entry for each subject and, within subject, each region."""
        arrays = {}
        for name in (name for name in list(cls.__annotations__)[2:] if name in entries[0]):
            parts = [np.asarray(entry[name], dtype=float) for entry in entries]
            shape = [max(sizes) for sizes in zip(*(part.shape for part in parts), strict=True)]
            joined = np.full((len(parts), *shape), np.nan)
            for index, part in enumerate(parts):
                joined[index, ...][tuple(slice(size) for size in part.shape)] = part
            arrays[name] = joined.reshape(len(subjects), len(regions), *shape)
        return cls(np.array(subjects, dtype=str), np.array(regions, dtype=str), **arrays)
