"""The published shuffle test, against its two float32 matrix products alone.

The ratio is therefore the share of this machine's matrix-product rate that the test reaches. Ours
also gathers the trial outputs, finds every sphere's two thresholds among 20,000 shuffles and puts
2,000 more through them. The shuffles themselves are drawn once for a job, and are not timed.
The difference is the share of verdicts unlike those from sorting the peer's products.
"""

import numpy as np

from benchmarks.harness import Result, best_of
from mnemoflow.searchlight.measures import Trials
from mnemoflow.searchlight.shuffles import draw_shuffles, shuffle_spheres

SUBJECTS, TRIALS, WINDOWS = 24, 156, 4
N_NULL, N_FURTHER, P = 20_000, 2000, 0.001
SPHERES = 256


def simulated_trials(n_subjects: int, rng: np.random.Generator) -> list[Trials]:
    """The paper's 78 related lures and 78 studied items, answered at its rates."""
    lure = np.arange(TRIALS) % 2 == 0
    return [
        Trials(np.arange(TRIALS), lure, rng.random(TRIALS) < np.where(lure, 0.71, 0.14))
        for _ in range(n_subjects)
    ]


def run() -> Result:
    rng = np.random.default_rng(0)
    trials = simulated_trials(SUBJECTS, rng)
    outputs = rng.random((SUBJECTS, SPHERES, WINDOWS, TRIALS), dtype=np.float32)
    shuffles = draw_shuffles(trials, N_NULL, N_FURTHER, seed=0)
    decodable = np.ones((1, SPHERES), dtype=bool)

    def ours() -> np.ndarray:
        return shuffle_spheres(
            lambda who, _, spheres: outputs[who, spheres], decodable, shuffles, P
        )

    by_map = outputs.reshape(SUBJECTS, SPHERES * WINDOWS, TRIALS)
    factors = [np.ascontiguousarray(np.hstack(by_map[:, :, start::2])) for start in (0, 1)]
    products = np.empty((2, SPHERES * WINDOWS, N_NULL + 1 + N_FURTHER), dtype=np.float32)

    def peer() -> None:
        for factor, weights, product in zip(factors, shuffles.weights, products, strict=True):
            np.matmul(factor, weights.T, out=product)

    ours_s, passes = best_of(ours)
    peer_s, _ = best_of(peer)

    expected = np.ones((SPHERES * WINDOWS, 1 + N_FURTHER), dtype=bool)
    for values in (products[0], np.abs(products[0]) - np.abs(products[1])):
        threshold = np.sort(values[:, :N_NULL], axis=1)[:, [-round(P * N_NULL)]]
        expected &= values[:, N_NULL:] > np.maximum(threshold, 0)
    found = np.zeros_like(expected)
    found[passes[:, 3] * WINDOWS + passes[:, 1], passes[:, 2]] = True
    return Result(ours_s, peer_s, float((found != expected).sum() / (found | expected).sum()))
