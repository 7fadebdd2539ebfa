"""The files that pass between the jobs of an analysis."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.ranks import Ranks
from mnemoflow.encoding.subject import SubjectDecoding
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_arrays, load_json, save_arrays, save_json
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.tables import load_table


@dataclass(frozen=True, eq=False)
class Features:
    """All stimuli's features, which are saved in one file and read a layer at a time.

    A layer has one row for each image and for each frame of each video.
    """

    counts: dict[str, int]
    """The rows of each stimulus, in order."""
    faults: dict[str, str]
    """Why some stimuli could not be read."""
    layer: Callable[[int], NDArray[np.floating]]
    n_layers: int

    @property
    def names(self) -> list[str]:
        return list(self.counts | self.faults)

    @cached_property
    def _ends(self) -> dict[str, int]:
        return dict(zip(self.counts, accumulate(self.counts.values()), strict=True))

    def rows(self, name: str) -> range:
        if name in self.faults:
            raise InputError(self.faults[name])
        return range(self._ends[name] - self.counts[name], self._ends[name])

    def layers(self) -> Iterator[NDArray[np.floating]]:
        return map(self.layer, notes.progress(range(self.n_layers), "Layers"))

    def save(self, path: Path) -> None:
        save_arrays(
            path,
            names=list(self.counts),
            counts=list(self.counts.values()),
            faults=np.array(list(self.faults.items()), dtype=str),
            n_layers=self.n_layers,
            **{f"layer{index}": self.layer(index) for index in range(self.n_layers)},
        )

    @classmethod
    def load(cls, path: Path) -> Self:
        index = load_arrays(path, "names", "counts", "faults", "n_layers")
        return cls(
            dict(zip(index["names"].tolist(), index["counts"].tolist(), strict=True)),
            dict(index["faults"].tolist()),
            lambda number: load_arrays(path, f"layer{number}")[f"layer{number}"],
            int(index["n_layers"]),
        )


@dataclass(frozen=True, eq=False)
class Vertices:
    """The decoded vertices among those of the left and then the right hemisphere."""

    inside: NDArray[np.bool_]
    n_left: int


Sites = Mask | Vertices


def save_decoding(decoding: SubjectDecoding, path: Path, sites: Sequence[Sites] = ()) -> None:
    """`sites` are at most a surface and then a volume."""
    arrays: dict[str, Any] = decoding.to_arrays()
    for own in sites:
        if isinstance(own, Mask):
            arrays |= own.to_arrays()
        else:
            arrays |= {"mesh_inside": own.inside, "mesh_n_left": own.n_left}
    save_arrays(path, **arrays)


def load_decoding(path: Path) -> SubjectDecoding:
    arrays = {k: v for k, v in load_arrays(path).items() if not k.startswith(("mask_", "mesh_"))}
    scalars = {name: arrays[name].item() for name in ("subject", "n_images")}
    return SubjectDecoding(**arrays | scalars)


def load_sites(path: Path) -> list[Sites]:
    """Where the voxels of a saved decoding lie, in their order."""
    arrays = load_arrays(path)
    sites: list[Sites] = []
    if "mesh_inside" in arrays:
        sites.append(Vertices(arrays["mesh_inside"], int(arrays["mesh_n_left"])))
    return [*sites, Mask.from_arrays(arrays)] if "mask_inside" in arrays else sites


def save_similarity(ranks: Ranks, path: Path) -> None:
    """What the table of ranks leaves out."""
    save_json(None if ranks.similarity is None else ranks.similarity.to_dict("list"), path)


def load_ranks(path: Path, similarity: Path | None = None) -> Ranks:
    saved = load_json(similarity) if similarity else None
    return Ranks(load_table(path), None if saved is None else pd.DataFrame(saved))
