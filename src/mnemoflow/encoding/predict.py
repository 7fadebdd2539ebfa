"""Predict each image's pattern by the model that the settings name: ridge, the lasso, or both."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.fit import Layer, Training, agreement, predict_images
from mnemoflow.encoding.ridge import Ridge
from mnemoflow.encoding.settings import FitSettings

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]


class Predictor:
    """One layer's models. `compact` are its `compact_features`."""

    def __init__(
        self, layer: Layer, compact: Floats, training: Training, fit: FitSettings, variant: str
    ) -> None:
        self.training, self.fit, self.variant = training, fit, variant
        self.layer = layer.with_both_signs() if fit.model != "ridge" else layer
        self.ridge = Ridge(compact, training) if fit.model != "lasso" else None

    def held_out(self, folds: Indices, parcels: Sequence[Indices]) -> list[Floats]:
        """Each parcel's patterns (images, voxels), each by the fold that did not see its image."""
        if self.ridge is not None:
            by_ridge = self.ridge.fit(folds, parcels).held_out
            if self.fit.model == "ridge":
                return [by_ridge[:, voxels] for voxels in parcels]
        lasso = predict_images(self.layer, self.training, folds, self.fit, self.variant)
        by_lasso = lasso.held_out
        if self.ridge is None:
            return [by_lasso[:, voxels] for voxels in parcels]
        assert lasso.agreement is not None
        inner = (self._inner_agreement(self.ridge, folds), lasso.agreement)
        return [
            _stack(
                np.array([by_ridge[:, voxels], by_lasso[:, voxels]]),
                np.array([_explained(sums[..., voxels]) for sums in inner]),
                folds,
            )
            for voxels in parcels
        ]

    def _inner_agreement(self, ridge: Ridge, folds: Indices) -> Floats:
        """As `Predictions.agreement`, on the same inner folds as the lasso's."""
        observed = self.training.image_means
        sums = np.zeros((2, self.fit.folds, len(ridge.penalties), observed.shape[1]))
        for pair in combinations(range(self.fit.folds), 2):
            held = np.isin(folds, pair)
            predicted = ridge.predict(held, ~held)[0]
            for fold, other in (pair, pair[::-1]):
                sums[:, fold] += agreement(
                    predicted[:, folds[held] == other], observed[folds == other]
                )
        return sums


def _explained(sums: Floats) -> Floats:
    """The sum of squares (folds,) that a parcel's best penalty explains, at its best scale."""
    products, squares = sums.sum(axis=3, dtype=float)
    return (np.maximum(products, 0) ** 2 / np.where(squares > 1e-20, squares, np.inf)).max(axis=1)


def _stack(predicted: Floats, explained: Floats, folds: Indices) -> Floats:
    """The models' patterns (models, images, voxels) at one scale, weighted by (models, folds)."""
    stacked = np.empty(predicted.shape[1:], dtype=predicted.dtype)
    for fold, weights in enumerate(explained.T):
        own = predicted[:, folds == fold]
        sizes = np.sqrt(np.mean(own**2, axis=(1, 2), dtype=float))
        shares = weights / weights.sum() if weights.any() else np.full(len(own), 1 / len(own))
        stacked[folds == fold] = np.tensordot(shares / np.where(sizes > 0, sizes, np.inf), own, 1)
    return stacked
