"""Cross-validated lasso models: predict every voxel's response to each image from one layer.

Trials of one image share their features, so they enter as one weighted row. The video is in every
training set, so its products are formed once for all folds, and its Gram matrix for all voxels.
The video's Gram and products with the responses are in single precision; the solver is in double.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.lasso import Floats, Indices, apply_weights, lasso_paths, top_features
from mnemoflow.encoding.settings import FitSettings

VOXELS_PER_BLOCK = 512
_LARGEST_GRAM = 10_000  # features; with more, the video's Gram rows are formed as they are needed


@dataclass(frozen=True, eq=False)
class Training:
    """A subject's perceptual responses."""

    image_means: NDArray[np.floating]  # (images, voxels) mean over each image's trials
    repeats: Indices  # (images,) trials of each image
    video: NDArray[np.floating]  # (scans, voxels); no scans if there is no video
    sets: Indices | None = None  # (images,) the set of runs in which each was studied
    order: Indices | None = None  # (images,) their numbers, in the order of first viewing


@dataclass(frozen=True, eq=False)
class Predictions:
    """What the encoding models expect in each voxel."""

    candidates: NDArray[np.floating]  # (folds, images, voxels) to rank a fold's cued images among
    folds: Indices  # (images,) the fold that holds each image out
    agreement: NDArray[np.floating] | None = None
    """(2, folds, penalties, voxels) `agreement` within each fold's training set, under `strict`."""

    @property
    def held_out(self) -> NDArray[np.floating]:
        """Each image's prediction (images, voxels) by the model that was not trained on it."""
        return self.candidates[self.folds, np.arange(len(self.folds))]


def assign_folds(n_images: int, n_folds: int, rng: np.random.Generator) -> Indices:
    return rng.permutation(np.arange(n_images) % n_folds)


class Layer:
    """One layer's features (images, features) and (scans, features), ready for any voxels.

    `signed` (features,) marks those whose sign is arbitrary.
    """

    def __init__(
        self,
        images: NDArray[np.floating],
        video: NDArray[np.floating],
        signed: NDArray[np.bool_] | None = None,
    ) -> None:
        self.images, self.n_scans, self.signed = images.astype(float), len(video), signed
        self.video_mean = video.sum(axis=0, dtype=float) / max(1, self.n_scans)
        self.video = (video - self.video_mean).astype(np.float32)
        self.is_shared = self.n_scans > 0 and images.shape[1] <= _LARGEST_GRAM

    @cached_property
    def gram(self) -> NDArray[np.float32]:
        shared = self.video if self.is_shared else np.empty((0, 0), np.float32)
        return shared.T @ shared

    def with_both_signs(self) -> "Layer":
        """With each signed feature's negative too, so that positive weights favour neither."""
        if self.signed is None or not self.signed.any():
            return self
        parts = (self.images, self.video + self.video_mean)
        return Layer(*(np.hstack([x, -x[:, self.signed]]) for x in parts))


class Block:
    """Some voxels' responses, and their products with a layer's video features."""

    def __init__(self, layer: Layer, training: Training, voxels: slice) -> None:
        self.images = training.image_means[:, voxels].astype(float)
        video = training.video[:, voxels]
        self.video_mean = video.sum(axis=0, dtype=float) / max(1, len(video))
        self.video = (video - self.video_mean).astype(np.float32)
        self.cross = self.video.T @ layer.video if layer.is_shared else np.empty((0, 0), np.float32)


class Split:
    """The training set made of the video and the images marked in `used`."""

    def __init__(self, layer: Layer, repeats: Indices, used: NDArray[np.bool_]) -> None:
        self.layer, self.used = layer, used
        self.counts = np.append(repeats[used], layer.n_scans)
        mean, self.rows = self._centre(layer)
        self.features = np.ascontiguousarray((layer.images - mean).T)
        squares = (self.rows**2).sum(axis=1, dtype=float)
        if layer.is_shared:
            squares += layer.gram.diagonal()
        self.scale = np.where(squares > 1e-9, 1 / np.sqrt(np.maximum(squares, 1e-9)), 0)

    def _centre(self, data: Layer | Block) -> tuple[Floats, Floats]:
        """The mean over training rows, and columns whose products are those of the centred rows."""
        means = np.vstack([data.images[self.used], data.video_mean])
        mean = self.counts @ means / self.counts.sum()
        rows = np.sqrt(self.counts)[:, None] * (means - mean)
        if not self.layer.is_shared:
            rows = np.vstack([rows, data.video])
        return mean, np.ascontiguousarray(rows.T, dtype=np.float32)

    def intercept(self, block: Block) -> Floats:
        """The prediction (voxels,) for an image with the training set's mean features."""
        return self._centre(block)[0]

    def targets(self, block: Block) -> Floats:
        """The responses (voxels, n) that go with `rows` (features, n)."""
        return self._centre(block)[1]

    def select(self, block: Block, count: int) -> Indices:
        """Each voxel's features (voxels, count) of largest positive correlation, then -1."""
        return top_features(self.targets(block) @ self.rows.T, block.cross, self.scale, count)

    def predict(self, paths: Floats, selected: Indices) -> Floats:
        """Predictions (voxels, shares, images), less the intercept."""
        return apply_weights(paths, selected, self.features)


class Solver:
    """Lasso paths in one or more training sets that use the same selected features."""

    def __init__(self, splits: list[Split], settings: FitSettings) -> None:
        self.splits, self.shares = splits, penalty_shares(settings)
        self.rows = _stack_padded([split.rows for split in splits])

    def paths(self, block: Block, selected: Indices, wanted: Indices | None = None) -> Floats:
        """Weights (splits, voxels, shares, selected); with `wanted`, only that many shares."""
        if wanted is None:
            wanted = np.full(len(selected), len(self.shares))
        targets = _stack_padded([split.targets(block) for split in self.splits])
        gram = self.splits[0].layer.gram
        return lasso_paths(selected, self.rows, targets, gram, block.cross, self.shares, wanted)


def _stack_padded(arrays: list[Floats]) -> Floats:
    """Stack arrays of unequal width. Columns of zeros change no product."""
    stack = np.zeros((len(arrays), len(arrays[0]), max(a.shape[1] for a in arrays)), np.float32)
    for padded, array in zip(stack, arrays, strict=True):
        padded[:, : array.shape[1]] = array
    return stack


def penalty_shares(settings: FitSettings) -> Floats:
    return np.geomspace(1, settings.smallest_penalty, settings.penalties)


def predict_images(
    layer: Layer, training: Training, folds: Indices, settings: FitSettings, variant: str
) -> Predictions:
    """Fit every voxel in every fold. `folds` (images,) numbers the fold that holds each out."""
    kind = _AsPublished if variant == "published" else _Nested
    models = kind(layer, training.repeats, folds, settings)
    n_images, n_voxels = training.image_means.shape
    candidates = np.empty((settings.folds, n_images, n_voxels), dtype=np.float32)
    inner = np.empty((2, settings.folds, settings.penalties, n_voxels), dtype=np.float32)
    for start in range(0, n_voxels, VOXELS_PER_BLOCK):
        voxels = slice(start, start + VOXELS_PER_BLOCK)
        block = Block(layer, training, voxels)
        if isinstance(models, _Nested):
            candidates[..., voxels], inner[..., voxels] = models.predict(block)
        else:
            candidates[..., voxels] = models.predict(block)
    return Predictions(candidates, folds, inner if isinstance(models, _Nested) else None)


def agreement(predicted: Floats, observed: Floats) -> Floats:
    """Sums (2, penalties, voxels) over images: of products with `observed`, and of squares.

    `predicted` (penalties, images, voxels) is centred over images first.
    """
    centred = predicted - predicted.mean(axis=1, keepdims=True)
    products = np.einsum("piv,iv->pv", centred, observed.astype(centred.dtype))
    return np.array([products, np.einsum("piv,piv->pv", centred, centred)])


def _errors(predicted: Floats, block: Block, repeats: Indices, held: NDArray[np.bool_]) -> Floats:
    """Squared error (voxels, shares) over the `held` images' trials, up to a constant."""
    return (predicted[..., held] - block.images[held].T[:, None]) ** 2 @ repeats[held]


class _AsPublished:
    """Features are chosen on all rows, and the penalty on the held-out images themselves."""

    def __init__(self, layer: Layer, repeats: Indices, folds: Indices, fit: FitSettings) -> None:
        self.repeats, self.count = repeats, fit.features_per_voxel
        self.everything = Split(layer, repeats, folds >= 0)
        self.solver = Solver([Split(layer, repeats, folds != f) for f in range(fit.folds)], fit)

    def predict(self, block: Block) -> Floats:
        """(images, voxels), each image by the model of its own fold."""
        selected = self.everything.select(block, self.count)
        result = np.empty(block.images.shape)
        for split, paths in zip(
            self.solver.splits, self.solver.paths(block, selected), strict=True
        ):
            predicted = split.predict(paths, selected) + split.intercept(block)[:, None, None]
            best = _errors(predicted, block, self.repeats, ~split.used).argmin(axis=1)
            result[~split.used] = predicted[np.arange(len(best)), best].T[~split.used]
        return result


class _Nested:
    """Nothing about a fold's model depends on the responses to that fold's images.

    The penalty is chosen by holding out each of the other folds in turn. The intercept is left
    out: in z-scored data it is a negative multiple of the held-out images' mean.
    """

    def __init__(self, layer: Layer, repeats: Indices, folds: Indices, fit: FitSettings) -> None:
        def without(*left_out: int) -> Solver:
            return Solver([Split(layer, repeats, ~np.isin(folds, left_out))], fit)

        self.repeats, self.folds, self.fit = repeats, folds, fit
        self.outer = [without(fold) for fold in range(fit.folds)]
        self.inner = {pair: without(*pair) for pair in combinations(range(fit.folds), 2)}

    def _predict(self, solver: Solver, block: Block, wanted: Indices | None = None) -> Floats:
        selected = solver.splits[0].select(block, self.fit.features_per_voxel)
        return solver.splits[0].predict(solver.paths(block, selected, wanted)[0], selected)

    def predict(self, block: Block) -> tuple[Floats, Floats]:
        """(folds, images, voxels), all images by each fold's model, and the inner `agreement`."""
        voxels = np.arange(block.images.shape[1])
        errors = np.zeros((self.fit.folds, len(voxels), self.fit.penalties))
        inner = np.zeros((2, self.fit.folds, self.fit.penalties, len(voxels)))
        for pair, solver in self.inner.items():
            intercept = solver.splits[0].intercept(block)
            predicted = self._predict(solver, block) + intercept[:, None, None]
            for fold, other in (pair, pair[::-1]):
                held = self.folds == other
                errors[fold] += _errors(predicted, block, self.repeats, held)
                inner[:, fold] += agreement(
                    predicted[..., held].transpose(1, 2, 0), block.images[held]
                )
        chosen = zip(self.outer, errors.argmin(axis=2), strict=True)
        outer = [self._predict(s, block, best + 1)[voxels, best].T for s, best in chosen]
        return np.array(outer), inner
