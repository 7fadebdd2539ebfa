"""Subjects' results on a common grid, wherever they are kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.fmri.grid import Mask, transfer, transfer_matrix
from mnemoflow.searchlight.measures import Trials

Floats = NDArray[np.float32]


@dataclass(frozen=True)
class Cohort(ABC):
    """The subjects who have classifiers, and the spheres that all of them have."""

    mask: Mask
    subjects: list[str]
    masks: list[Mask]
    trials: list[Trials]

    @abstractmethod
    def own(self, subject: int, name: str) -> Floats:
        """One of a `SubjectResult`'s `arrays` or `regions`, or its `outputs`, on its own mask."""

    def stack(self, name: str) -> Floats:
        """One of `SubjectResult.arrays`, on the group's mask: (subjects, ...)."""
        return np.stack(
            [transfer(self.own(at, name), own, self.mask) for at, own in enumerate(self.masks)]
        )


@dataclass(frozen=True)
class HeldCohort(Cohort):
    """A cohort whose arrays are all in memory."""

    arrays: list[dict[str, Floats]]

    def own(self, subject: int, name: str) -> Floats:
        return self.arrays[subject][name]


class CommonOutputs:
    """Gives subjects' trial outputs a block of spheres at a time, on the group's mask.

    Interpolating outputs equals interpolating the measures, because those are linear in them.
    """

    def __init__(self, group: Cohort, outputs_of: Callable[[int], Floats]) -> None:
        self._outputs_of = outputs_of
        self._transfers = [transfer_matrix(own, group.mask) for own in group.masks]

    def __call__(self, subject: int, classifier: int, spheres: NDArray[np.int64]) -> Floats:
        """The outputs of these group spheres, (spheres, windows, trials)."""
        weights = self._transfers[subject][spheres]
        rows = np.unique(weights.indices)
        # A file's mapping is dropped at once, so that pages already read do not count as memory.
        own = self._outputs_of(subject)[classifier, rows]
        moved = weights[:, rows].astype(np.float32) @ own.reshape(len(rows), -1)
        return np.asarray(moved).reshape(len(spheres), *own.shape[1:])
