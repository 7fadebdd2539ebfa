"""The ranks that ridge, the lasso and their stack find, for several kinds of tuning.

    python -m calibration.encoding_models [--subjects 50]

Each subject has the paper's 90 images, shown four times, and 200 voxels. Responses are given as
betas. Each image is recalled ten times, which sharpens the mean and leaves its expectation alone.
"""

import argparse
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mnemoflow.encoding.decode import Recall, decode_subject
from mnemoflow.encoding.fit import Layer, Training
from mnemoflow.encoding.settings import FitSettings
from mnemoflow.stats.nuisance import zscore
from mnemoflow.threads import limit_threads

IMAGES, REPEATS, VOXELS, RECALLS = 90, 4, 200, 10
MODELS = ("ridge", "lasso", "stacked")


@dataclass(frozen=True)
class Tuning:
    """`size` is the SD of a tuned voxel's response, and `recall` that of recall, in noise SDs."""

    features: int
    scans: int
    per_voxel: int | None  # features with positive weights; None gives all a weight of any sign
    tuned: float
    size: float
    recall: float


TUNINGS = {
    "dense, with video": Tuning(4608, 740, None, 1, 0.15, 0.03),
    "dense": Tuning(4608, 0, None, 1, 0.25, 0.04),
    "5 features in every voxel, with video": Tuning(4608, 740, 5, 1, 0.15, 0.04),
    "5 features in every voxel": Tuning(4608, 0, 5, 1, 0.25, 0.05),
    "2 features in 15% of voxels, with video": Tuning(4608, 740, 2, 0.15, 0.3, 0.04),
    "2 of 72 features in 30% of voxels": Tuning(72, 0, 2, 0.3, 0.3, 0.04),
}


def subject_ranks(tuning: Tuning, rng: np.random.Generator) -> dict[str, float]:
    """Each model's mean reactivation, on the same data and folds."""
    sources = rng.normal(size=(IMAGES + tuning.scans, 200)) / np.sqrt(np.arange(1, 201))
    mixed = zscore(sources @ rng.normal(size=(200, tuning.features)))
    features = zscore(np.maximum(0, rng.normal(mixed, 0.7)))
    if tuning.per_voxel is None:
        signal = features @ rng.normal(size=(tuning.features, VOXELS))
    else:
        signal = features[:, rng.integers(tuning.features, size=(tuning.per_voxel, VOXELS))].sum(1)
    signal = zscore(signal) * (rng.random(VOXELS) < tuning.tuned)
    means = rng.normal(tuning.size * signal[:IMAGES], 1 / np.sqrt(REPEATS))
    training = Training(means, np.full(IMAGES, REPEATS), rng.normal(tuning.size * signal[IMAGES:]))
    cued = np.tile(np.arange(IMAGES), RECALLS)
    recall = Recall(rng.normal(tuning.recall * signal[cued]), cued)
    layer, seed = Layer(zscore(features[:IMAGES]), features[IMAGES:]), rng.integers(2**31)
    return {
        model: decode_subject(
            [layer],
            training,
            recall,
            [np.arange(VOXELS)],
            FitSettings(model=model, splits=2),
            "strict",
            np.random.default_rng(seed),
        ).by_layer.mean()
        for model in MODELS
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m calibration.encoding_models")
    parser.add_argument("--subjects", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    limit_threads(1)
    print("tuning", *MODELS, "stacked_over_best", "its_se", sep="\t", flush=True)
    for number, (name, tuning) in enumerate(TUNINGS.items()):
        rng = np.random.default_rng([given.seed, number])
        ranks = pd.DataFrame([subject_ranks(tuning, rng) for _ in range(given.subjects)])
        best = ranks[ranks[["ridge", "lasso"]].mean().idxmax()]
        ratio = ranks["stacked"].mean() / best.mean()
        error = (ranks["stacked"] - ratio * best).sem() / best.mean()
        print(name, *(f"{x:.2f}" for x in (*ranks.mean(), ratio, error)), sep="\t", flush=True)


if __name__ == "__main__":
    main()
