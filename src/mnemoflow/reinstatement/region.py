"""One region of one recording: its features, and the similarity of its recalls to their lists."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.reinstatement.features import Components, autocorrelated, principal_components
from mnemoflow.reinstatement.session import Trials
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.similarity import recall_similarity, similarity_by_distance


@dataclass(frozen=True)
class RegionFit:
    """The components and features are those of all the recording's lists, in either variant."""

    trials: Trials  # with only the recalls in `similarity` marked as analysed
    similarity: NDArray[np.float64]  # (recalls, positions, windows)
    n_channels: int
    is_feature: NDArray[np.bool_]  # (components,)
    band_weights: NDArray[np.float64]  # (bands,)
    drift: NDArray[np.float64]  # (lists, distances)
    used: bool


def fit_region(
    study: NDArray[np.float64],
    recall: NDArray[np.float64],
    trials: Trials,
    settings: ReinstatementSettings,
    name: str,
) -> RegionFit:
    """Take `study` (words, channels, bands) and `recall` (recalls, windows, channels, bands).

    A word that was left out is NaN throughout.
    """
    n_words, n_channels, n_bands = study.shape
    study = study.reshape(n_words, -1)
    recall = recall.reshape(*recall.shape[:2], n_channels * n_bands)
    components, is_feature = _select(trials.by_list(study), recall[:, 0], settings)
    features = components.only(is_feature)
    strict = settings.variant == "strict"
    if strict:
        similarity, n_features = _held_out_similarity(study, recall, trials, settings)
    else:
        lists = trials.by_list(features.project(study))
        similarity = recall_similarity(lists[trials.recall_list], features.project(recall))
        n_features = np.full(len(lists), is_feature.sum())

    min_lists = 2 if strict else 1
    enough_lists = len(set(trials.recall_list)) >= min_lists
    enough = n_features >= settings.min_features
    similarity = similarity[enough[trials.recall_list]]
    trials = replace(trials, analysed=trials.analysed & enough[trials.response_list])
    used = len(set(trials.recall_list)) >= min_lists
    too_few = f"fewer than {settings.min_features} autocorrelated features"
    if not used:
        notes.exclude("region", name, too_few if enough_lists else "recalls in too few lists")
    else:
        for label in trials.list_labels[~enough]:
            notes.exclude("list", f"{name} list {label}", f"the other lists give {too_few}")

    squares = np.sum(features.loadings**2, axis=1) / (is_feature.sum() or np.nan)
    drift = similarity_by_distance(trials.by_list(components.project(study)))
    return RegionFit(
        trials,
        similarity,
        n_channels,
        is_feature,
        band_weights=squares.reshape(n_channels, n_bands).sum(axis=0),
        drift=drift if len(is_feature) else np.full_like(drift, np.nan),
        used=used,
    )


def _select(
    lists: NDArray[np.float64], recall: NDArray[np.float64], settings: ReinstatementSettings
) -> tuple[Components, NDArray[np.bool_]]:
    """Find the components of (lists, positions, dimensions), and mark the autocorrelated ones."""
    words = lists[~np.isnan(lists[:, :, 0])]
    components = principal_components(words, recall, settings.min_eigenvalue)
    strict = settings.variant == "strict"
    return components, autocorrelated(components.project(lists), settings.autocorrelation_p, strict)


def _held_out_similarity(
    study: NDArray[np.float64],
    recall: NDArray[np.float64],
    trials: Trials,
    settings: ReinstatementSettings,
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Compare each list on features chosen without it; return also how many those are.

    Features chosen on a list are those in which its neighbouring words happen to be alike. A
    recall that brings back only its own word would then resemble the neighbours on both sides.
    """
    lists = trials.by_list(study)
    similarity = np.full((len(recall), lists.shape[1], recall.shape[1]), np.nan)
    n_features = np.zeros(len(lists), dtype=np.int64)
    if np.sum(~np.isnan(lists[:, :, 0]).all(axis=1)) < 2:
        return similarity, n_features
    for index, words in enumerate(lists):
        own = trials.recall_list == index
        components, is_feature = _select(np.delete(lists, index, 0), recall[~own, 0], settings)
        features = components.only(is_feature)
        similarity[own] = recall_similarity(features.project(words), features.project(recall[own]))
        n_features[index] = is_feature.sum()
    return similarity, n_features
