"""One subject's runs as arrays, and the responses and features that the encoding models take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.encoding.responses import least_squares_separate, recall_weights, video_weights
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.errors import InputError
from mnemoflow.stats.flags import as_flags
from mnemoflow.stats.hrf import event_regressors
from mnemoflow.stats.nuisance import cosine_basis, residualize, zscore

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
        durations_s: (events,) needed at study if `encoding.duration_s` is null.
        places: (events,) what to call each event in a message.
    """

    bold: Floats | Callable[[], Floats]
    frame_times_s: Floats
    onsets_s: Floats
    images: Indices
    confounds: Floats | None = None
    durations_s: Floats | None = None
    places: Sequence[str] | None = None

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
    study: Sequence[TrialRun]
    recall: Sequence[TrialRun]
    video: Sequence[VideoRun] = ()
    answers: pd.DataFrame | None = None
    image_rows: Sequence[int] | None = None


@dataclass(frozen=True, eq=False)
class Responses:
    """Z-scored responses (rows, voxels), and the parcels that the voxels make up."""

    encoding: Floats
    recall: Floats
    video: Floats
    parcels: list[Parcel]


@dataclass(frozen=True, eq=False)
class SubjectDecoding:
    """One subject's reactivation in each parcel, beside their answers."""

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

    def to_arrays(self) -> dict[str, NDArray]:
        return {name: np.asarray(value) for name, value in vars(self).items()}


def analysed_images(runs: Sequence[TrialRun]) -> Indices:
    """The image of each analysed trial, run after run."""
    return np.concatenate([run.images[run.used] for run in runs])


def estimate_responses(runs: SubjectRuns, settings: EncodingSettings) -> Responses:
    """Each analysed trial's beta and each used scan of video, z-scored within its task."""

    def series(run: TrialRun | VideoRun) -> Floats:
        bold = run.bold() if callable(run.bold) else run.bold
        return residualize(bold, _nuisance(run, settings))

    study = [_study_weights(run, settings) @ series(run) for run in runs.study]
    recall = [
        recall_weights(run.onsets_s[run.used], run.frame_times_s, settings.retrieval) @ series(run)
        for run in runs.recall
    ]
    video = [zscore(series(run)[run.used]) for run in runs.video]
    betas = [zscore(np.vstack(each).astype(np.float32)) for each in (study, recall)]
    return Responses(betas[0], betas[1], np.vstack([betas[0][:0], *video]), list(runs.parcels))


def layer_reader(
    videos: Sequence[VideoRun], image_rows: Sequence[int], settings: EncodingSettings
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """A function from all stimuli's features (rows, features) to a subject's images' and scans'.

    A video's features are convolved with the HRF, filtered as its BOLD is, and kept at its scans.
    """
    rate = settings.features.frames_per_s
    weights = [video_weights(v.onsets_s, rate, v.frame_times_s).astype(np.float32) for v in videos]

    def as_seen(values: Floats) -> tuple[Floats, Floats]:
        scans = [
            zscore(residualize(own @ values[run.frames], _nuisance(run, settings))[run.used])
            for run, own in zip(videos, weights, strict=True)
        ]
        return zscore(values[list(image_rows)]), np.vstack([values[:0], *scans])

    return as_seen


def _nuisance(run: TrialRun | VideoRun, settings: EncodingSettings) -> Floats:
    drifts = cosine_basis(run.frame_times_s, settings.high_pass_s)
    confounds = [] if run.confounds is None else [run.confounds]
    return np.column_stack([np.ones(len(run.frame_times_s)), drifts, *confounds])


def _study_weights(run: TrialRun, settings: EncodingSettings) -> Floats:
    fixed_s = settings.encoding.duration_s
    durations_s = run.durations_s if fixed_s is None else fixed_s
    if durations_s is None:
        raise InputError("`encoding.duration_s` is null, so each study run needs `durations_s`.")
    regressors = event_regressors(run.onsets_s, durations_s, run.frame_times_s)
    weights = least_squares_separate(regressors, _nuisance(run, settings))[run.used]
    if (confounded := np.isnan(weights).any(axis=1)).any():
        event = int(np.flatnonzero(run.used)[confounded.argmax()])
        place = f"At {run.onsets_s[event]:g} s" if run.places is None else run.places[event]
        raise InputError(
            f"{place}: this trial's response cannot be told from the confounds and the other "
            "trials. Use fewer `confounds`, or leave the run out."
        )
    return weights
