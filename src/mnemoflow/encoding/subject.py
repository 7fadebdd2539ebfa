"""One subject's runs as arrays, and what is decoded from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.stats.flags import as_flags

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]

NOT_ANALYSED = -1


@dataclass(frozen=True, eq=False)
class Parcel:
    """Voxels or vertices that are decoded together. A region is the mean of its parcels."""

    region: str
    name: str
    members: NDArray[np.intp]  # positions among the run's voxels or vertices

    def __post_init__(self) -> None:
        if np.asarray(self.members).dtype == bool:
            object.__setattr__(self, "members", np.flatnonzero(self.members))


@dataclass(frozen=True, eq=False)
class TrialRun:
    """A run of study or of cued recall.

    Attributes:
        bold: (scans, voxels), or a function that reads it when it is needed.
        frame_times_s: (scans,) on the clock of the onsets.
        onsets_s: (events,) of each image or cue.
        images: (events,) the image shown or cued, numbered from 0. An event marked -1 is not
            analysed, but at study still counts among the other trials.
        confounds: (scans, k) regressors to remove, besides drift.
        durations_s: (events,) needed where the settings give null for the duration.
        places: (events,) what to call each event in a message.
        sets: (events,) labels that divide the run into sets, or into the runs that it joins.
        named: (events,) as `images`, but also for the events that are not analysed.
        scan: A name by which runs of study and of recall that are one scan know each other.
            Sharing their `bold` does as well.
    """

    bold: Floats | Callable[[], Floats]
    frame_times_s: Floats
    onsets_s: Floats
    images: Indices
    confounds: Floats | None = None
    durations_s: Floats | None = None
    places: Sequence[str] | None = None
    sets: Sequence[str] | None = None
    named: Indices | None = None
    scan: str | None = None

    @property
    def used(self) -> NDArray[np.bool_]:
        return self.images != NOT_ANALYSED


@dataclass(frozen=True, eq=False)
class BetaRun:
    """A run whose single-trial responses were estimated beforehand.

    `betas` is (events, voxels) in order of time, or a function that reads it. The rest is as in
    `TrialRun`.
    """

    betas: Floats | Callable[[], Floats]
    images: Indices
    onsets_s: Floats | None = None
    places: Sequence[str] | None = None
    sets: Sequence[str] | None = None
    named: Indices | None = None
    scan: str | None = None

    @property
    def used(self) -> NDArray[np.bool_]:
        return self.images != NOT_ANALYSED


@dataclass(frozen=True, eq=False)
class VideoRun:
    """A run of video. `bold`, `frame_times_s` and `confounds` are as in `TrialRun`.

    Attributes:
        onsets_s: (frames,) when each frame of video was shown.
        frames: (frames,) their rows in each layer of features.
        used: (scans,) the scans that enter the models.
    """

    bold: Floats | Callable[[], Floats]
    frame_times_s: Floats
    onsets_s: Floats
    frames: Indices
    used: NDArray[np.bool_]
    confounds: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "used", as_flags(self.used, "used"))


@dataclass(frozen=True, eq=False)
class SubjectRuns:
    """One subject's experiment. Every image from 0 to the highest number must be studied.

    Attributes:
        parcels: The sets of voxels that are decoded together.
        answers: `item`, `probe` and `correct` of each analysed recall, if recognition was tested.
        image_rows: (images,) each image's row in the layers of features. By default, its number.
    """

    subject: str
    parcels: Sequence[Parcel]
    study: Sequence[TrialRun | BetaRun]
    recall: Sequence[TrialRun | BetaRun]
    video: Sequence[VideoRun] = ()
    answers: pd.DataFrame | None = None
    image_rows: Sequence[int] | None = None


@dataclass(frozen=True, eq=False)
class Responses:
    """Responses (rows, voxels), and the parcels that the voxels make up."""

    encoding: Floats
    recall: Floats
    video: Floats
    parcels: list[Parcel]


@dataclass(frozen=True, eq=False)
class SubjectDecoding:
    """One subject's reactivation in each parcel, beside their answers.

    `similarity` and `shifted` have the images' own patterns as a last layer.
    """

    subject: str
    n_images: int
    regions: NDArray[np.str_]  # (parcels,)
    parcels: NDArray[np.str_]  # (parcels,)
    voxels: Indices  # (parcels,)
    by_layer: Floats  # (layers, parcels, trials) feature-specific reactivation
    by_image: Floats  # (parcels, trials) image-specific reactivation
    accuracy: Floats  # (layers, parcels) mean correlation of predicted and perceived responses
    item: NDArray  # (trials,)
    probe: NDArray  # (trials,) `old` or `lure`; empty without a recognition test
    correct: Floats  # (trials,)
    similarity: Floats | None = None  # (layers + 1, parcels) mean r with the cued image's pattern
    shifted: Floats | None = None  # (shifts, layers + 1, parcels) mean reactivation
    ceiling: Floats | None = None  # (parcels,) mean of `voxel_ceiling`
    variance: Floats | None = None  # (1 + levels, parcels) mean of `voxel_variance`
    voxel_accuracy: Floats | None = None  # (layers, voxels)
    voxel_ceiling: Floats | None = None  # (voxels,) the highest accuracy that noise allows
    voxel_variance: Floats | None = None  # (1 + levels, voxels) R² of all, then each one's own

    def to_arrays(self) -> dict[str, NDArray]:
        return {name: np.asarray(value) for name, value in vars(self).items() if value is not None}


def analysed_images(runs: Sequence[TrialRun | BetaRun]) -> Indices:
    """The image of each analysed trial, run after run."""
    return np.concatenate([run.images[run.used] for run in runs])
