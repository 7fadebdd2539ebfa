"""The files that pass between the steps of an analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from mnemoflow import notes
from mnemoflow.eica.icasso import IcaRun
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.fmri.grid import Mask, common_mask, transfer

_MASK_ARRAYS = ("mask_inside", "mask_affine", "mask_space")
_RUN_ARRAYS = ("unmixing", "iterations", "converged")


def load_mask(path: Path) -> Mask:
    """The mask in a file of arrays, without its other contents."""
    return Mask.from_arrays(load_arrays(path, *_MASK_ARRAYS))


@dataclass(frozen=True)
class Group:
    """The analysed subjects' files of responses, read one at a time at the voxels all share."""

    subjects: list[str]
    paths: list[Path]
    mask: Mask

    @classmethod
    def gather(cls, paths: Sequence[Path]) -> Self:
        """Pass over the subjects whose jobs excluded them, and intersect the others' masks."""
        heads = {path: load_arrays(path, "subject", "included") for path in paths}
        kept = [path for path, head in heads.items() if head["included"]]
        if not kept:
            raise InputError("Every subject was excluded. Their logs give the reasons.")
        subjects = [str(heads[path]["subject"]) for path in kept]
        return cls(subjects, kept, common_mask(list(map(load_mask, kept)), subjects=subjects))

    def each(self, name: str) -> Iterator[np.ndarray]:
        """Each subject's ``percent`` or ``whitened`` array (conditions, times, voxels)."""
        for path in notes.progress(self.paths, "Subjects"):
            # Interpolating between voxels would change the variance of whitened noise.
            yield transfer(load_arrays(path, name)[name], load_mask(path), self.mask, order=0)

    def stacked(self) -> np.ndarray:
        """The whitened responses (subjects × conditions × basis functions, voxels)."""
        stack = np.empty(0, np.float32)
        for index, whitened in enumerate(self.each("whitened")):
            if index == 0:
                stack = np.empty((len(self.paths), *whitened.shape), np.float32)
            stack[index] = whitened
        return stack.reshape(-1, self.mask.n_voxels)

    def small(self, name: str) -> list[np.ndarray]:
        """Each subject's ``fwhm_mm`` or ``design``."""
        return [load_arrays(path, name)[name] for path in self.paths]


def save_ica_runs(numbers: Sequence[int], runs: Sequence[IcaRun], path: Path) -> None:
    fields = {name: [getattr(run, name) for run in runs] for name in _RUN_ARRAYS}
    save_arrays(path, numbers=numbers, **fields)


def load_ica_runs(paths: Sequence[Path]) -> list[IcaRun]:
    """The runs of all jobs, in the order of their numbers."""
    runs = {}
    for arrays in map(load_arrays, paths):
        for number, *fields in zip(
            arrays["numbers"], *(arrays[name] for name in _RUN_ARRAYS), strict=True
        ):
            runs[number] = IcaRun(*fields)
    return [runs[number] for number in sorted(runs)]
