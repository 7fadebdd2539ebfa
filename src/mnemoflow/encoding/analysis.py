"""The stages of `encoding`, in order.

`extract_features` once, `decode_recall` for each subject, then `describe_decoding`, `judge_shifts`
and `rank_trials`. A table of ranks joins here: `score_recognition`, `judge_reactivation` and
`relate_to_recognition` need nothing else.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.encoding import controls, group
from mnemoflow.encoding.arrangement import arrange_trials
from mnemoflow.encoding.decode import Recall, decode_subject
from mnemoflow.encoding.features import join_layers, layer_table, picture_layers
from mnemoflow.encoding.inference import Results, relate_to_accuracy
from mnemoflow.encoding.models import MODELS
from mnemoflow.encoding.patterns import estimate_responses, layer_reader
from mnemoflow.encoding.ranks import Ranks
from mnemoflow.encoding.settings import PRECOMPUTED, EncodingSettings
from mnemoflow.encoding.subject import SubjectDecoding, SubjectRuns
from mnemoflow.encoding.voxelwise import centre_within, noise_ceiling
from mnemoflow.errors import InputError


@dataclass(frozen=True, eq=False)
class Extraction:
    """Each layer's `features` (pictures, features), and the table `layers`."""

    features: list[NDArray[np.floating]]
    layers: pd.DataFrame


def extract_features(stimuli: Iterable[Any], settings: EncodingSettings) -> Extraction:
    """Compute and compress the features of pictures, each (size, size, 3) in 8-bit RGB.

    With the model `precomputed`, each item is instead a list of its layers (rows, features).
    """
    if (features := settings.features) is None:
        raise InputError("`features` is null, so there are none to extract.")
    if features.model == PRECOMPUTED:
        batches, checksum = list(stimuli), None
    else:
        batches, checksum = picture_layers(stimuli, features)
    layers = join_layers(batches, features.compress)
    return Extraction(layers, layer_table(layers, features, checksum))


def decode_recall(
    runs: SubjectRuns,
    layers: Iterable[NDArray[np.floating]],
    settings: EncodingSettings,
    seed: int,
    partition: bool = True,
) -> SubjectDecoding:
    """Estimate one subject's responses, fit the encoding models, and rank each recall's image.

    `layers` gives the features of each of `features.layers` in turn, as an `Extraction` has them.
    It is empty if `features` is null. Without `partition`, no variance is shared out among levels.
    """
    trials = arrange_trials(runs, settings)
    responses = estimate_responses(runs, trials, settings)
    members = [parcel.members for parcel in runs.parcels]
    levels = settings.features.level_numbers if settings.features else []
    decoded = decode_subject(
        map(layer_reader(runs, trials.n_images, settings), layers),
        trials.training(responses),
        Recall(responses.recall, trials.cued, trials.rivals),
        members,
        settings.fit,
        settings.variant,
        np.random.default_rng(seed),
        levels if partition else (),
    )
    if len(decoded.by_layer) != len(levels):
        raise InputError(
            f"{len(decoded.by_layer)} layers were given, but `features` names {len(levels)}. "
            "Name them in `features.levels`."
        )
    trials.note_unranked(np.isnan(decoded.by_layer[:1, 0]).any(axis=0))
    answers = runs.answers
    if answers is None:
        answers = pd.DataFrame({"item": trials.cued.astype(str), "probe": "", "correct": np.nan})
    by_run = centre_within(responses.encoding, trials.study_runs)
    ceiling = noise_ceiling(by_run, trials.shown, trials.image_sets)

    def by_parcel(values: NDArray[np.floating]) -> NDArray[np.floating]:
        return np.stack([values[..., voxels].mean(axis=-1) for voxels in members], axis=-1)

    return SubjectDecoding(
        runs.subject,
        trials.n_images,
        regions=np.array([parcel.region for parcel in runs.parcels]),
        parcels=np.array([parcel.name for parcel in runs.parcels]),
        voxels=np.array(list(map(len, members))),
        ceiling=by_parcel(ceiling),
        variance=None if decoded.voxel_variance is None else by_parcel(decoded.voxel_variance),
        voxel_ceiling=ceiling,
        **vars(decoded),
        **{column: answers[column].to_numpy() for column in ("item", "probe", "correct")},
    )


@dataclass(frozen=True, eq=False)
class DecodingTables:
    """The tables of these names."""

    prediction_accuracy: pd.DataFrame
    parcels: pd.DataFrame
    noise_ceiling: pd.DataFrame
    unique_variance: pd.DataFrame


def describe_decoding(
    subjects: Iterable[SubjectDecoding], settings: EncodingSettings
) -> DecodingTables:
    """How well the features predict each region across subjects, and what was decoded in each."""
    arrays, coverage = list(map(_by_parcel, subjects)), settings.statistics.interval
    return DecodingTables(
        group.gather_accuracy(arrays, settings.features, coverage),
        group.gather_parcels(arrays),
        group.gather_ceiling(arrays, coverage),
        group.gather_variance(arrays, settings.features, coverage),
    )


def judge_shifts(subjects: Iterable[SubjectDecoding], settings: EncodingSettings) -> pd.DataFrame:
    """The table `circular_shifts`: mean reactivation against `fit.circular_shifts` of its own."""
    return controls.shift_tests(list(map(_by_parcel, subjects)), settings.features)


def rank_trials(subjects: Iterable[SubjectDecoding], settings: EncodingSettings) -> Ranks:
    """Average each trial's reactivation over a level's layers and a region's parcels."""
    return group.gather_ranks(list(map(_by_parcel, subjects)), settings.features)


def _by_parcel(subject: SubjectDecoding) -> group.Decoded:
    """Without the voxels' values, which a large group would not have the memory for."""
    return {k: v for k, v in subject.to_arrays().items() if not k.startswith("voxel_")}


def score_recognition(ranks: Ranks) -> pd.DataFrame:
    """The table `recognition`: each subject's accuracy, over all probes and by kind."""
    return group.recognition_accuracy(ranks)


@dataclass(frozen=True, eq=False)
class Reactivation:
    """The tables of these names."""

    reactivation_by_subject: pd.DataFrame
    reactivation: pd.DataFrame
    old_against_lure: pd.DataFrame


def judge_reactivation(ranks: Ranks, settings: EncodingSettings, seed: int) -> Reactivation:
    """Test mean reactivation against chance, and old probes against lures, by sign flips."""
    means = group.subject_means(ranks)
    tests = group.reactivation_tests(means, settings.statistics, seed)
    probes = controls.old_against_lure(ranks, settings.statistics, seed)
    return Reactivation(group.by_subject(means, ranks.similarity), tests, probes)


def relate_to_recognition(
    ranks: Ranks, settings: EncodingSettings, seed: int, models: Sequence[str] = MODELS
) -> Results:
    """Fit and test the `models` of recognition. No model's result depends on which others run."""
    return relate_to_accuracy(ranks, settings.statistics, settings.variant, seed, models)
