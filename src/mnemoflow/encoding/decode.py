"""Reactivation: how well a recall pattern picks out its image among all the predictions."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.fit import Layer, Predictions, Training, assign_folds, predict_images
from mnemoflow.encoding.settings import FitSettings

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]

_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Recall:
    """A subject's retrieval trials."""

    patterns: Floats  # (trials, voxels)
    cued: Indices  # (trials,) the image that each trial asked for


@dataclass(frozen=True, eq=False)
class Decoded:
    """Results in each parcel."""

    by_layer: Floats  # (layers, parcels, trials) feature-specific reactivation
    by_image: Floats  # (parcels, trials) image-specific reactivation
    accuracy: Floats  # (layers, parcels) mean correlation of predicted and perceived responses


def reactivation(patterns: Floats, candidates: Floats, cued: Indices) -> Floats:
    """(n + 1) / 2 less the rank of the cued image's correlation among n; ties share a rank.

    `patterns` is (trials, voxels), `candidates` (n, voxels) and `cued` (trials,).
    """
    correlations = _unit_rows(patterns) @ _unit_rows(candidates).T
    lead = correlations[np.arange(len(cued)), cued][:, None] - correlations
    return ((lead > _TIE).sum(axis=1) - (lead < -_TIE).sum(axis=1)) / 2


def prediction_accuracy(predictions: Predictions, observed: Floats) -> Floats:
    """Each voxel's correlation over images between held-out predictions and `observed`.

    Both (images, voxels) are centred within folds, so that intercepts play no part. A model that
    predicts no differences scores 0.
    """
    pair = np.array([predictions.held_out, observed], dtype=float)
    for fold in np.unique(predictions.folds):
        held = predictions.folds == fold
        pair[:, held] -= pair[:, held].mean(axis=1, keepdims=True)
    return (_unit_rows(pair[0].T) * _unit_rows(pair[1].T)).sum(axis=1)


def decode_subject(
    layers: Iterable[Layer],
    training: Training,
    recall: Recall,
    parcels: list[Indices],
    settings: FitSettings,
    variant: str,
    rng: np.random.Generator,
) -> Decoded:
    """Fit each layer's encoding models and decode every trial in each parcel's voxels."""
    folds = assign_folds(len(training.repeats), settings.folds, rng)
    by_layer, accuracy = [], []
    for layer in layers:
        predictions = predict_images(layer, training, folds, settings, variant)
        scores = np.empty((len(parcels), len(recall.cued)))
        for fold, candidates in enumerate(predictions.candidates):
            trials = folds[recall.cued] == fold
            patterns, cued = recall.patterns[trials], recall.cued[trials]
            scores[:, trials] = [
                reactivation(patterns[:, v], candidates[:, v], cued) for v in parcels
            ]
        by_layer.append(scores)
        by_voxel = prediction_accuracy(predictions, training.image_means)
        accuracy.append([by_voxel[voxels].mean() for voxels in parcels])
    by_image = [
        reactivation(recall.patterns[:, voxels], training.image_means[:, voxels], recall.cued)
        for voxels in parcels
    ]
    return Decoded(np.array(by_layer), np.array(by_image), np.array(accuracy))


def _unit_rows(values: Floats) -> Floats:
    """Rows whose products are correlations. A constant row correlates 0 with everything."""
    centred = values - values.mean(axis=1, keepdims=True, dtype=float)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    return centred / np.where(lengths > 1e-10, lengths, np.inf)
