"""The files that pass between the jobs of an analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.files import atomic, load_arrays, save_arrays
from mnemoflow.io.fmri.grid import Mask, common_mask
from mnemoflow.io.tables import load_table
from mnemoflow.searchlight.analysis import Accuracy, Controls
from mnemoflow.searchlight.cohort import Cohort
from mnemoflow.searchlight.measures import Trials
from mnemoflow.searchlight.settings import RecognitionTask


def save_subject(
    path: Path, subject: str, mask: Mask, trials: Trials, **maps: NDArray[np.float32]
) -> None:
    """Save a subject's `accuracy`, `measures` and `control` maps, and any results in regions."""
    save_arrays(path, subject=subject, **mask.to_arrays(), **asdict(trials), **maps)


def save_outputs(path: Path, outputs: NDArray[np.float32]) -> None:
    """Save trial outputs in a form from which a few spheres can be read at a time."""
    with atomic(path) as partial:
        np.save(partial, outputs)


@dataclass(frozen=True)
class Group(Cohort):
    """A cohort whose arrays stay in the files of `save_subject` until they are needed.

    `outputs` gives the file of `save_outputs` that goes with each of those.
    """

    paths: list[Path]
    outputs: Mapping[Path, Path] = field(default_factory=dict)

    def own(self, subject: int, name: str) -> NDArray[np.float32]:
        path = self.paths[subject]
        if name == "outputs":
            return np.load(self.outputs[path], mmap_mode="r")
        return load_arrays(path, name)[name]


def load_group(paths: Sequence[Path], outputs: Sequence[Path] = ()) -> Group:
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
    by_path = dict(zip(paths, outputs, strict=True)) if outputs else {}
    return Group(common_mask(masks, subjects=subjects), subjects, masks, trials, kept, by_path)


def save_accuracy(accuracy: Accuracy, group: Cohort, path: Path) -> None:
    save_arrays(
        path,
        mean=accuracy.mean,
        decodable=accuracy.decodable,
        significant=accuracy.significant,
        untested=accuracy.untested,
        subjects=len(group.subjects),
        **group.mask.to_arrays(),
    )


def load_decodable(path: Path) -> NDArray[np.bool_]:
    """The spheres (classifiers, spheres) that beat chance, from a file of `save_accuracy`."""
    return load_arrays(path, "decodable")["decodable"]


def load_test_tr(path: Path, task: RecognitionTask | None) -> float | None:
    """The TR of the test's runs in `runs.tsv`; None if they are betas, or differ by over 1%."""
    runs = load_table(path)
    times_s = runs.tr[runs.task == (task and task.task)].astype(float)
    return float(times_s.median()) if times_s.max() <= 1.01 * times_s.min() else None


def save_passes(passes: NDArray[np.int32], path: Path) -> None:
    save_arrays(path, passes=passes)


def load_passes(paths: Sequence[Path]) -> NDArray[np.int32] | None:
    """The passes of all shuffle jobs; None if the variant has no such jobs."""
    return np.concatenate([load_arrays(path)["passes"] for path in paths]) if paths else None


def save_controls(controls: Controls, mask: Mask, path: Path) -> None:
    """Save what the figure shows of each control contrast, and why any was not tested."""
    save_arrays(
        path,
        contrasts=controls.contrasts,
        shown=controls.shown,
        subjects=controls.subjects,
        untested=controls.untested,
        **mask.to_arrays(),
    )
