"""Subjects' responses at the voxels that all share, wherever they are kept."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mnemoflow import notes
from mnemoflow.eica.deconvolution import Responses
from mnemoflow.io.fmri.grid import Mask, transfer


class Cohort(ABC):
    """The analysed ``subjects``, taken one at a time at the voxels of ``mask``."""

    subjects: list[str]
    mask: Mask

    @abstractmethod
    def own(self, subject: int, name: str) -> np.ndarray:
        """One of the arrays of a subject's `Responses`, on the subject's own mask."""

    @abstractmethod
    def own_mask(self, subject: int) -> Mask:
        """That mask."""

    def each(self, name: str) -> Iterator[np.ndarray]:
        """Each subject's ``percent`` or ``whitened`` array (conditions, times, voxels)."""
        for subject in notes.progress(range(len(self.subjects)), "Subjects"):
            # Interpolating between voxels would change the variance of whitened noise.
            yield transfer(self.own(subject, name), self.own_mask(subject), self.mask, order=0)

    def stacked(self) -> np.ndarray:
        """The whitened responses (subjects × conditions × basis functions, voxels)."""
        stack = np.empty(0, np.float32)
        for index, whitened in enumerate(self.each("whitened")):
            if index == 0:
                stack = np.empty((len(self.subjects), *whitened.shape), np.float32)
            stack[index] = whitened
        return stack.reshape(-1, self.mask.n_voxels)

    def null(self) -> np.ndarray | None:
        """The null responses (rows, voxels), if every subject has some."""
        parts = []
        for subject in range(len(self.subjects)):
            if not (own := self.own(subject, "null")).size:
                return None
            moved = transfer(own.astype(np.float32), self.own_mask(subject), self.mask, order=0)
            parts.append(moved.astype(own.dtype))
        return np.vstack(parts)

    def small(self, name: str) -> list[np.ndarray]:
        """Each subject's array that has no axis of voxels, such as ``fwhm_mm``."""
        return [self.own(subject, name) for subject in range(len(self.subjects))]


@dataclass(frozen=True)
class HeldCohort(Cohort):
    """A cohort whose responses are all in memory."""

    subjects: list[str]
    responses: list[Responses]
    mask: Mask

    def own(self, subject: int, name: str) -> np.ndarray:
        return getattr(self.responses[subject], name)

    def own_mask(self, subject: int) -> Mask:
        return self.responses[subject].mask
