"""One subject's searchlight: both classifiers, trained and then read out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.searchlight.classify import decode_region, train_classes, train_spheres
from mnemoflow.searchlight.control import ControlMaps
from mnemoflow.searchlight.measures import MEASURES, Trials, Windows, differences, window_means
from mnemoflow.searchlight.scans import POSITIVE, UNLABELLED
from mnemoflow.searchlight.settings import CLASSIFIERS
from mnemoflow.searchlight.spheres import Spheres


@dataclass(frozen=True)
class TrainingScans:
    """The labelled `scans` (scans, voxels), with `labels` and `runs` (scans,).

    The labels are true for the positive class, or else number the classes.
    """

    scans: NDArray[np.float32]
    labels: np.ndarray
    runs: NDArray[np.int64]


def labelled_scans(
    runs: Sequence[NDArray[np.float32]],
    labels: NDArray[np.int8],
    folds: NDArray[np.int64],
    numbered: bool = False,
) -> TrainingScans:
    """Join cleaned runs and keep the scans that `labels` give to a class.

    The labels are from `label_scans` or, if `numbered`, from `label_classes`.
    """
    labelled = labels != UNLABELLED
    classes = labels if numbered else labels == POSITIVE
    return TrainingScans(np.vstack(runs)[labelled], classes[labelled], folds[labelled])


@dataclass(frozen=True)
class RecognitionScans:
    """The joined test runs, (scans, voxels), with their trials and the windows to average."""

    scans: NDArray[np.float32]
    trials: Trials
    windows: Windows


@dataclass(frozen=True)
class SubjectMaps:
    """What one subject brings to the group.

    `accuracy` is (classifiers, spheres), `measures` (classifiers, measures, windows, spheres) and
    `outputs` (classifiers, spheres, windows, trials). Without a test there are no windows.
    """

    accuracy: NDArray[np.float32]
    measures: NDArray[np.float32]
    outputs: NDArray[np.float32]


def blank_maps(n_spheres: int, n_windows: int, n_trials: int) -> SubjectMaps:
    """Maps full of NaN, as for a subject who cannot be analysed."""
    n = len(CLASSIFIERS)
    return SubjectMaps(
        np.full((n, n_spheres), np.nan, dtype=np.float32),
        np.full((n, len(MEASURES), n_windows, n_spheres), np.nan, dtype=np.float32),
        np.full((n, n_spheres, n_windows, n_trials), np.nan, dtype=np.float32),
    )


def search_subject(
    training: TrainingScans,
    recognition: RecognitionScans | None,
    spheres: Spheres,
    inverse_penalty: float = 1.0,
    balanced: bool = False,
) -> SubjectMaps:
    """Train `mvpa` on each sphere's voxels and `avg` on their mean, and apply both to the test."""
    n_spheres = len(spheres.members)
    if recognition is None:
        maps = blank_maps(n_spheres, 0, 0)
    else:
        maps = blank_maps(n_spheres, len(recognition.windows), len(recognition.trials.scan))
    single_features = Spheres(np.arange(n_spheres, dtype=np.int32)[:, None])

    for index, classifier in enumerate(CLASSIFIERS):
        averaged = classifier == "avg"
        scans = spheres.means(training.scans) if averaged else training.scans
        fed = single_features if averaged else spheres
        problem = scans, training.labels, training.runs, fed, inverse_penalty, balanced
        if training.labels.dtype != bool:
            maps.accuracy[index] = train_classes(*problem).accuracy
            continue
        fit = train_spheres(*problem)
        maps.accuracy[index] = fit.accuracy
        if recognition is not None:
            outputs = fit.outputs(
                spheres.means(recognition.scans) if averaged else recognition.scans
            )
            maps.outputs[index] = window_means(outputs, recognition.trials, recognition.windows)
            maps.measures[index] = differences(maps.outputs[index], recognition.trials)
    return maps


def search_regions(
    subject: str,
    training: TrainingScans,
    regions: Mapping[str, NDArray[np.bool_]],
    inverse_penalty: float,
    balanced: bool,
) -> dict[str, NDArray[np.float32]]:
    """`region_voxels` (regions,), and `region_accuracy` (regions, classifiers) or NaN if none."""
    accuracy = np.full((len(regions), len(CLASSIFIERS)), np.nan, dtype=np.float32)
    for row, (name, voxels) in zip(accuracy, regions.items(), strict=True):
        if not voxels.any():
            notes.exclude(
                "subject", subject, f"left out of region {name!r}: no voxel of it is analysed"
            )
            continue
        scans = training.scans[:, voxels]
        for index, fed in enumerate([scans, scans.mean(axis=1, keepdims=True)]):
            row[index] = decode_region(
                fed, training.labels, training.runs, inverse_penalty, balanced
            )
    sizes = np.array([voxels.sum() for voxels in regions.values()], dtype=np.float32)
    return {"region_voxels": sizes, "region_accuracy": accuracy}


@dataclass(frozen=True, eq=False)
class SubjectResult:
    """All that the group's stages need of one subject. `regions` is from `search_regions`."""

    subject: str
    mask: Mask
    trials: Trials
    maps: SubjectMaps
    control: ControlMaps
    regions: dict[str, NDArray[np.float32]] = field(default_factory=dict)

    @property
    def has_classifiers(self) -> bool:
        return bool(np.isfinite(self.maps.accuracy).all())

    @property
    def arrays(self) -> dict[str, NDArray[np.float32]]:
        """The maps whose last axis is voxels, by the names that `Cohort` knows them by."""
        return {
            "accuracy": self.maps.accuracy,
            "measures": self.maps.measures,
            "control": self.control.effects,
            "control_z": self.control.z,
        }
