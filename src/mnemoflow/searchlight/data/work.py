"""Hand subjects' results to the group steps, on a common grid."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.files import atomic, load_arrays, save_arrays
from mnemoflow.io.fmri.grid import Mask, common_mask, transfer, transfer_matrix
from mnemoflow.searchlight.measures import Trials


def save_subject(
    path: Path, subject: str, mask: Mask, trials: Trials, **maps: NDArray[np.float32]
) -> None:
    """Save a subject's `accuracy`, `measures` and `control` maps, whose last axis is voxels."""
    save_arrays(path, subject=subject, **mask.to_arrays(), **asdict(trials), **maps)


def save_outputs(path: Path, outputs: NDArray[np.float32]) -> None:
    """Save trial outputs in a form from which a few spheres can be read at a time."""
    with atomic(path) as partial:
        np.save(partial, outputs)


@dataclass(frozen=True)
class Group:
    """The subjects who have classifiers, and the spheres that all of them have."""

    mask: Mask
    subjects: list[str]
    masks: list[Mask]
    trials: list[Trials]
    paths: list[Path]

    def stack(self, name: str) -> NDArray[np.float32]:
        """One of the maps given to `save_subject`, on the group's mask: (subjects, ...)."""
        return np.stack(
            [
                transfer(load_arrays(path, name)[name], own, self.mask)
                for path, own in zip(self.paths, self.masks, strict=True)
            ]
        )


def load_group(paths: Sequence[Path]) -> Group:
    """Read the files of `save_subject`, passing over subjects without classifiers."""
    subjects, masks, trials, kept = [], [], [], []
    names = ("subject", "accuracy", "mask_inside", "mask_affine", "mask_space")
    for path in paths:
        arrays = load_arrays(path, *names)
        if np.isfinite(arrays["accuracy"]).all():
            subjects.append(str(arrays["subject"].item()))
            masks.append(Mask.from_arrays(arrays))
            trials.append(Trials(**load_arrays(path, "scan", "lure", "said_new")))
            kept.append(path)
    return Group(common_mask(masks, subjects=subjects), subjects, masks, trials, kept)


class TrialOutputs:
    """Reads files of `save_outputs` a block of spheres at a time, on the group's mask.

    Interpolating outputs equals interpolating the measures, because those are linear in them.
    """

    def __init__(self, group: Group, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._transfers = [transfer_matrix(own, group.mask) for own in group.masks]

    def __call__(
        self, subject: int, classifier: int, spheres: NDArray[np.int64]
    ) -> NDArray[np.float32]:
        """The outputs of these group spheres, (spheres, windows, trials)."""
        weights = self._transfers[subject][spheres]
        rows = np.unique(weights.indices)
        # The mapping is dropped at once, so that pages already read do not count as memory.
        own = np.load(self._paths[subject], mmap_mode="r")[classifier, rows]
        moved = weights[:, rows].astype(np.float32) @ own.reshape(len(rows), -1)
        return np.asarray(moved).reshape(len(spheres), *own.shape[1:])
