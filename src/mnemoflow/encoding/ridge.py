"""Cross-validated ridge regression of every voxel on one layer, or on several together.

The video is in every training set, so it is dealt with first, once for each penalty: it leaves a
prediction for each image, and a kernel over images for what that prediction misses. A fold then
costs a system of the size of its images, however many features and scans there are.

Image rows are weighted by their trials and have an intercept. Video rows are centred and have none.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.fit import Layer, Training

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

PENALTIES = np.geomspace(1e-2, 1e4, 13)
"""In units of the summed variance of the features."""

_BLOCK_VALUES = 2**18


def compact_features(layer: Layer) -> Floats:
    """Rows (images + scans, k) with the products of the layer's centred rows, scaled.

    Ridge sees features only through those products, so k need not exceed the number of rows.
    """
    images = layer.images - layer.images.mean(axis=0)
    variance = np.vdot(images, images) / len(images)
    return _narrow(np.vstack([images, layer.video]) / np.sqrt(variance or 1))


def join_features(parts: Sequence[Floats]) -> Floats:
    """Several results of `compact_features` as one, in which each has the same weight."""
    return _narrow(np.hstack(parts) / np.sqrt(len(parts)))


def _narrow(rows: Floats) -> Floats:
    if rows.shape[1] <= len(rows):
        return rows
    values, vectors = np.linalg.eigh(rows @ rows.T)
    return vectors * np.sqrt(np.maximum(values, 0))


@dataclass(frozen=True, eq=False)
class RidgeFit:
    """Each fold's model, with the penalties that its training images chose."""

    held_out: Floats  # (images, voxels) by the fold that left each out, without the intercept
    errors: Floats  # (folds, voxels) summed squared error of leaving out each training image
    penalties: Floats  # (folds, voxels)


class Ridge:
    """The models of one set of `features` (images + scans, k), for any split into folds.

    Voxels are fitted in the precision of their responses.
    """

    def __init__(self, features: Floats, training: Training, penalties: Floats = PENALTIES) -> None:
        self.repeats, self.penalties = training.repeats, penalties
        self.dtype = np.result_type(training.image_means, np.float32)
        self.responses: Floats = np.asarray(training.image_means, dtype=self.dtype)
        images, video = np.split(features, [len(self.repeats)])
        self.from_video: Floats | None = None  # (penalties, images, voxels)
        if not len(video):
            self.kernels = np.broadcast_to(images @ images.T, (len(penalties), *[len(images)] * 2))
            return
        values, axes = np.linalg.eigh(video.T @ video)
        images = images @ axes
        shrunk = images / (np.maximum(values, 0) + penalties[:, None, None])
        self.kernels = penalties[:, None, None] * shrunk @ images.T
        weights = (shrunk.reshape(-1, len(axes)) @ (video @ axes).T).astype(self.dtype)
        predicted = weights @ np.asarray(training.video, dtype=self.dtype)
        self.from_video = predicted.reshape(len(penalties), len(images), -1)

    def fit(self, folds: Indices, parcels: Sequence[Indices] = ()) -> RidgeFit:
        """`folds` (images,) numbers the fold that holds each image out.

        The penalty is the one with the least error when each training image is left out in turn.
        Voxels of one of the `parcels` share it, and any other voxel has its own.
        """
        held_out = np.empty_like(self.responses)
        voxels = np.arange(self.responses.shape[1])
        least, chosen = np.empty((2, folds.max() + 1, len(voxels)))
        for fold in range(len(least)):
            predicted, errors = self.predict(folds == fold, folds != fold)
            best = errors.argmin(axis=0)
            for members in parcels:
                best[members] = errors[:, members].sum(axis=1, dtype=float).argmin()
            held_out[folds == fold] = predicted[best, :, voxels].T
            least[fold], chosen[fold] = errors[best, voxels], self.penalties[best]
        return RidgeFit(held_out, least, chosen)

    def predict(self, held: Flags, used: Flags) -> tuple[Floats, Floats]:
        """Train on the images `used`, with each penalty.

        Returns the predictions (penalties, held images, voxels), and the squared error
        (penalties, voxels) of leaving out each used image in turn.
        """
        operators, n_used = self._operators(np.flatnonzero(held), np.flatnonzero(used)), used.sum()
        n_penalties, n_voxels = len(self.penalties), self.responses.shape[1]
        predicted = np.empty((n_penalties, np.count_nonzero(held), n_voxels), dtype=self.dtype)
        errors = np.empty((n_penalties, n_voxels), dtype=self.dtype)
        size = max(256, _BLOCK_VALUES // (n_penalties * len(used)))
        for voxels in (slice(start, start + size) for start in range(0, n_voxels, size)):
            targets: Floats = self.responses[used, voxels]
            targets -= targets.mean(axis=0)
            if self.from_video is not None:
                targets = targets - self.from_video[:, used, voxels]
            left_out, predicted[..., voxels] = np.split(operators @ targets, [n_used], axis=1)
            errors[:, voxels] = np.einsum("piv,piv->pv", left_out, left_out)
        if self.from_video is not None:
            predicted += self.from_video[:, held]
        return predicted, errors

    def _operators(self, held: Indices, used: Indices) -> Floats:
        """Maps (penalties, used + held, used) from responses to errors, then to predictions."""
        repeats, diagonal = self.repeats[used], np.arange(len(used))
        covariance = self.kernels[:, used[:, None], used]
        covariance[:, diagonal, diagonal] += self.penalties[:, None] / repeats
        precision = np.linalg.inv(covariance)
        sums = precision.sum(axis=2)  # Projecting these out frees the intercept.
        precision -= sums[:, :, None] * (sums / sums.sum(axis=1, keepdims=True))[:, None]
        left_out = precision * (np.sqrt(repeats) / precision[:, diagonal, diagonal])[..., None]
        predictions = self.kernels[:, held[:, None], used] @ precision
        return np.concatenate([left_out, predictions], axis=1, dtype=self.dtype)
