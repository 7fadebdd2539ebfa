"""The stages of `encoding`, in order.

`extract_features` once, `decode_recall` for each subject, then `describe_decoding` and
`rank_trials`. A table of ranks joins here: `score_recognition`, `judge_reactivation` and
`relate_to_recognition` need nothing else.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.encoding import group
from mnemoflow.encoding.decode import Recall, decode_subject
from mnemoflow.encoding.features import join_layers, layer_table, picture_layers
from mnemoflow.encoding.fit import Layer, Training
from mnemoflow.encoding.inference import Results, relate_to_accuracy
from mnemoflow.encoding.models import MODELS
from mnemoflow.encoding.ranks import Ranks
from mnemoflow.encoding.settings import PRECOMPUTED, EncodingSettings
from mnemoflow.encoding.subject import (
    SubjectDecoding,
    SubjectRuns,
    analysed_images,
    estimate_responses,
    layer_reader,
)
from mnemoflow.errors import InputError


@dataclass(frozen=True, eq=False)
class Extraction:
    """Each layer's compressed `features` (pictures, features), and the table `layers`."""

    features: list[NDArray[np.floating]]
    layers: pd.DataFrame


def extract_features(stimuli: Iterable[Any], settings: EncodingSettings) -> Extraction:
    """Compute and compress the features of pictures, each (size, size, 3) in 8-bit RGB.

    With the model `precomputed`, each item is instead a list of its layers (rows, features).
    """
    if settings.features.model == PRECOMPUTED:
        batches, checksum = list(stimuli), None
    else:
        batches, checksum = picture_layers(stimuli, settings.features)
    layers = join_layers(batches)
    return Extraction(layers, layer_table(layers, settings.features, checksum))


def decode_recall(
    runs: SubjectRuns, layers: Iterable[NDArray[np.floating]], settings: EncodingSettings, seed: int
) -> SubjectDecoding:
    """Estimate one subject's responses, fit the encoding models, and rank each recall's image.

    `layers` gives the features of each of `features.layers` in turn, as an `Extraction` has them.
    """
    shown, cued = analysed_images(runs.study), analysed_images(runs.recall)
    n_images = len(np.unique(shown))
    if not np.isin(np.append(shown, cued), np.arange(n_images)).all():
        raise InputError(
            f"Subject {runs.subject}: number the {n_images} studied images from 0 without gaps, "
            "and cue only those."
        )
    responses = estimate_responses(runs, settings)
    means = pd.DataFrame(responses.encoding).groupby(shown).mean().to_numpy()
    rows = range(n_images) if runs.image_rows is None else runs.image_rows
    as_seen = layer_reader(runs.video, rows, settings)
    decoded = decode_subject(
        (Layer(*as_seen(values)) for values in layers),
        Training(means, np.bincount(shown), responses.video),
        Recall(responses.recall, cued),
        [parcel.members for parcel in runs.parcels],
        settings.fit,
        settings.variant,
        np.random.default_rng(seed),
    )
    if len(decoded.by_layer) != len(settings.features.layers):
        raise InputError(
            f"{len(decoded.by_layer)} layers were given, but `features` names "
            f"{len(settings.features.layers)}. Name them in `features.levels`."
        )
    answers = runs.answers
    if answers is None:
        answers = pd.DataFrame({"item": cued.astype(str), "probe": "", "correct": np.nan})
    return SubjectDecoding(
        runs.subject,
        n_images,
        regions=np.array([parcel.region for parcel in runs.parcels]),
        parcels=np.array([parcel.name for parcel in runs.parcels]),
        voxels=np.array([len(parcel.members) for parcel in runs.parcels]),
        **vars(decoded),
        **{column: answers[column].to_numpy() for column in ("item", "probe", "correct")},
    )


@dataclass(frozen=True, eq=False)
class DecodingTables:
    """The tables of these names."""

    prediction_accuracy: pd.DataFrame
    parcels: pd.DataFrame


def describe_decoding(
    subjects: Iterable[SubjectDecoding], settings: EncodingSettings
) -> DecodingTables:
    """How well each layer predicts each region across subjects, and what was decoded in each."""
    arrays = [own.to_arrays() for own in subjects]
    accuracy = group.gather_accuracy(arrays, settings.features, settings.statistics.interval)
    return DecodingTables(accuracy, group.gather_parcels(arrays))


def rank_trials(subjects: Iterable[SubjectDecoding], settings: EncodingSettings) -> Ranks:
    """Average each trial's reactivation over a level's layers and a region's parcels."""
    return group.gather_ranks([own.to_arrays() for own in subjects], settings.features)


def score_recognition(ranks: Ranks) -> pd.DataFrame:
    """The table `recognition`: each subject's accuracy, over all probes and by kind."""
    return group.recognition_accuracy(ranks)


@dataclass(frozen=True, eq=False)
class Reactivation:
    """The tables of these names."""

    reactivation_by_subject: pd.DataFrame
    reactivation: pd.DataFrame


def judge_reactivation(ranks: Ranks, settings: EncodingSettings, seed: int) -> Reactivation:
    """Test mean reactivation against chance, by sign flips of the subjects."""
    means = group.subject_means(ranks)
    tests = group.reactivation_tests(means, settings.statistics, seed)
    return Reactivation(group.by_subject(means), tests)


def relate_to_recognition(
    ranks: Ranks, settings: EncodingSettings, seed: int, models: Sequence[str] = MODELS
) -> Results:
    """Fit and test the `models` of recognition. No model's result depends on which others run."""
    return relate_to_accuracy(ranks, settings.statistics, settings.variant, seed, models)
