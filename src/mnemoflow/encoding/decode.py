"""Reactivation: how well a recall pattern picks out its image among the predictions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.fit import Layer, Predictions, Training, assign_folds
from mnemoflow.encoding.predict import Predictor
from mnemoflow.encoding.ridge import compact_features, join_features
from mnemoflow.encoding.rivals import rival_weights
from mnemoflow.encoding.settings import FitSettings
from mnemoflow.encoding.voxelwise import centre_within, partition_variance

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]

_TIE = 1e-9
_PARTITION_SPLITS = 2


@dataclass(frozen=True, eq=False)
class Recall:
    """A subject's retrieval trials."""

    patterns: Floats  # (trials, voxels)
    cued: Indices  # (trials,) the image that each trial asked for
    rivals: Floats | None = None  # (trials, images) `rival_weights`; by default all other images


@dataclass(frozen=True, eq=False)
class Decoded:
    """Results in each parcel. Where layers and images share an axis, images come last."""

    by_layer: Floats  # (layers, parcels, trials) feature-specific reactivation
    by_image: Floats  # (parcels, trials) image-specific reactivation
    accuracy: Floats  # (layers, parcels) mean correlation of predicted and perceived responses
    similarity: Floats | None = None  # (layers + 1, parcels) mean r with the cued image's pattern
    shifted: Floats | None = None  # (shifts, layers + 1, parcels) mean reactivation
    voxel_accuracy: Floats | None = None  # (layers, voxels)
    voxel_variance: Floats | None = None  # (1 + levels, voxels) as `partition_variance` gives it


def reactivation(patterns: Floats, candidates: Floats, cued: Indices) -> Floats:
    """(n + 1) / 2 less the rank of the cued image's correlation among n; ties share a rank.

    `patterns` is (trials, voxels), `candidates` (n, voxels) and `cued` (trials,).
    """
    return _contests(_unit_rows(patterns), candidates, cued)[0].sum(axis=1) / 2


def prediction_accuracy(predictions: Predictions, observed: Floats) -> Floats:
    """Each voxel's correlation over images between held-out predictions and `observed`.

    Both are (images, voxels). It is the mean over folds, since pooling them would bias it below 0.
    A model that predicts no differences scores 0.
    """
    return _accuracy(predictions.held_out, observed, predictions.folds, predictions.folds)


def decode_subject(
    layers: Iterable[Layer],
    training: Training,
    recall: Recall,
    parcels: list[Indices],
    settings: FitSettings,
    variant: str,
    rng: np.random.Generator,
    levels: Sequence[int] = (),
) -> Decoded:
    """Fit each layer's encoding models and decode every trial in each parcel's voxels.

    A trial without a rival gets NaN. `levels` numbers each layer's level, if variance is to be
    partitioned between them.
    """
    decoder = _Decoder(training, recall, parcels, settings.for_variant(variant), variant, rng)
    scores, shifted, compact = [], [], []
    for layer in layers:
        compact.append(compact_features(layer))
        scores.append(decoder.by_features(layer, compact[-1]))
        moved = (Layer(layer.images[rows], layer.video, layer.signed) for rows in decoder.shifts)
        shifted.append([decoder.by_features(each, compact_features(each)).mean for each in moved])
    images = decoder.by_patterns(training.image_means)
    shifted.append([decoder.by_patterns(training.image_means[s]).mean for s in decoder.shifts])

    variance = None
    if len(levels) == len(compact) > 0:
        members = [np.flatnonzero(np.equal(levels, level)) for level in np.unique(levels)]
        joined = [join_features([compact[layer] for layer in own]) for own in members]
        variance = partition_variance(joined, training, decoder.splits[:_PARTITION_SPLITS], parcels)
    accuracy = np.reshape([each.accuracy for each in scores], (len(scores), len(images.accuracy)))
    return Decoded(
        np.reshape([each.ranks for each in scores], (len(scores), *images.ranks.shape)),
        images.ranks,
        np.transpose([accuracy[:, voxels].mean(axis=1) for voxels in parcels]),
        np.array([each.similarity for each in (*scores, images)]),
        np.reshape(shifted, (len(shifted), len(decoder.shifts), len(parcels))).swapaxes(0, 1),
        accuracy,
        variance,
    )


@dataclass(frozen=True, eq=False)
class _Scores:
    ranks: Floats  # (parcels, trials)
    similarity: Floats  # (parcels,)
    accuracy: Floats  # (voxels,)

    @property
    def mean(self) -> Floats:
        return np.nanmean(self.ranks, axis=1)


class _Decoder:
    """A subject's trials and splits into folds, against which any predictions are scored."""

    def __init__(
        self,
        training: Training,
        recall: Recall,
        parcels: list[Indices],
        fit: FitSettings,
        variant: str,
        rng: np.random.Generator,
    ) -> None:
        self.training, self.cued, self.parcels = training, recall.cued, parcels
        self.fit, self.variant, self.n_images = fit, variant, len(training.repeats)
        self.patterns = [_unit_rows(recall.patterns[:, voxels]) for voxels in parcels]
        given = recall.rivals
        self.rivals = (
            rival_weights(self.cued, self.n_images, None, None) if given is None else given
        )
        self.splits = [assign_folds(self.n_images, fit.folds, rng) for _ in range(fit.splits or 1)]
        order = np.arange(self.n_images) if training.order is None else training.order
        count = min(fit.circular_shifts, self.n_images - 1)
        steps = np.arange(1, count + 1) * self.n_images // (count + 1)
        self.shifts = [np.roll(order, step)[np.argsort(order)] for step in steps]

    def by_patterns(self, patterns: Floats) -> _Scores:
        wins, similarity = self._hold([patterns[:, v] for v in self.parcels], self.rivals)
        return _Scores(self._ranks(wins, self.rivals), similarity, np.zeros(patterns.shape[1]))

    def by_features(self, layer: Layer, compact: Floats) -> _Scores:
        predictor = Predictor(layer, compact, self.training, self.fit, self.variant)
        observed, sets = self.training.image_means, self.training.sets
        accuracy, results, met = np.zeros((len(self.splits), observed.shape[1])), [], []
        for own, folds in zip(accuracy, self.splits, strict=True):
            predicted = predictor.held_out(folds, self.parcels)
            for voxels, patterns in zip(self.parcels, predicted, strict=True):
                own[voxels] = _accuracy(
                    patterns, observed[:, voxels], folds, folds if sets is None else sets
                )
            # Only an image that the same model did not see is a fair rival.
            fair = folds[self.cued, None] == folds if self.variant == "strict" else True
            met.append(self.rivals * fair)
            results.append(self._hold(predicted, met[-1]))
        wins, similarity = zip(*results, strict=True)
        ranks = self._ranks(np.sum(wins, axis=0), np.sum(met, axis=0))
        return _Scores(ranks, np.mean(similarity, axis=0), accuracy.mean(axis=0))

    def _hold(self, candidates: list[Floats], rivals: Floats) -> tuple[Floats, Floats]:
        """Wins less losses (parcels, trials), and the mean r (parcels,) with the cued image."""
        wins, similarity = [], []
        for patterns, own in zip(self.patterns, candidates, strict=True):
            outcomes, correlations = _contests(patterns, own, self.cued)
            wins.append((outcomes * rivals).sum(axis=1, dtype=float))
            similarity.append(correlations.mean())
        return np.array(wins), np.array(similarity)

    def _ranks(self, wins: Floats, rivals: Floats) -> Floats:
        """On the scale of a ranking among all the images, however many rivals were met."""
        met = rivals.sum(axis=1, dtype=float)
        return wins * ((self.n_images - 1) / 2 / np.where(met > 0, met, np.nan))


def _contests(unit_patterns: Floats, candidates: Floats, cued: Indices) -> tuple[Floats, Floats]:
    """1, 0 or -1 (trials, images) as the cued image beats each, and its own r (trials,)."""
    correlations = unit_patterns @ _unit_rows(candidates).T
    own = correlations[np.arange(len(cued)), cued]
    lead = own[:, None] - correlations
    return (lead > _TIE).astype(np.float32) - (lead < -_TIE), own


def _accuracy(predicted: Floats, observed: Floats, folds: Indices, sets: Indices) -> Floats:
    found = []
    for held in (folds == fold for fold in np.unique(folds)):
        pair = (centre_within(x[held].astype(float), sets[held]).T for x in (predicted, observed))
        found.append(np.multiply(*map(_unit_rows, pair)).sum(axis=1))
    return np.mean(found, axis=0)


def _unit_rows(values: Floats) -> Floats:
    """Rows whose products are correlations. A constant row correlates 0 with everything."""
    centred = values - values.mean(axis=1, keepdims=True, dtype=float)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    return centred / np.where(lengths > 1e-10, lengths, np.inf)
