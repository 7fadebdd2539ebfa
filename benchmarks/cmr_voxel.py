"""One voxel's three models, by the default optimiser and by the swarm on the same likelihood.

The difference reported is the most by which the default optimiser's fit is worse.
``python -m benchmarks.cmr_voxel`` makes that comparison in 100 voxels, which takes half an hour.
"""

import time
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.cmr_likelihood import real_lists
from benchmarks.harness import Result
from mnemoflow.cmr.fit import SignalFitter, fit_baseline
from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import KRAGEL_2015


def make_voxels(real: bool, count: int) -> tuple[SignalFitter, list[NDArray]]:
    """Signals for 120 lists: half are noise, and the rest follow recall ever more closely."""
    rng = np.random.default_rng(2015)
    source = rng.standard_normal((120, 24))
    driven = replace(KRAGEL_2015, nu_tr=0.1, nu_rs=0.5)
    likelihood = Likelihood(
        real_lists() if real else generate_recalls(driven, 120, 24, 0, source), 24
    )
    baseline = fit_baseline(likelihood, rng, starts=16)[0].values
    if real:
        weights = likelihood.score_weights(swap_rho(baseline))
        source = likelihood.spread(0.1 * (weights / weights.std(axis=1, keepdims=True)).sum(axis=0))
    signals = []
    for share in np.maximum(np.linspace(-1, 1, count), 0):
        mixed = share * source[:, : likelihood.recalls.shape[1]]
        noise = rng.standard_normal(mixed.shape) * (1 if real else np.sqrt(1 - share**2))
        signals.append(likelihood.check_signal(mixed + noise))
    return SignalFitter(likelihood, baseline), signals


def compare(real: bool, voxels: int, repeats: int = 1) -> tuple[NDArray, NDArray]:
    """Return both optimisers' seconds per voxel (2,), and their fits (2, voxels, models).

    Ours takes so little time that it is averaged over ``repeats``.
    """
    fitter, signals = make_voxels(real, voxels)
    seconds, nll = np.zeros(2), np.empty((2, voxels, 3))
    for voxel, signal in enumerate(signals):
        for side, optimizer in enumerate(("gradient", "swarm")):
            start, count = time.process_time(), 1 if side else repeats
            for _ in range(count):
                fits = fitter.fit(signal, optimizer, [voxel])
            seconds[side] += (time.process_time() - start) / voxels / count
            nll[side, voxel] = [fit.nll for fit in fits.values()]
    return seconds, nll


def shortfalls(real: bool, voxels: int) -> NDArray:
    """By how much the default optimiser is worse in each voxel's worst model, (voxels,)."""
    ours, swarm = compare(real, voxels)[1]
    return (ours - swarm).max(axis=1)


def run() -> Result:
    seconds, (ours, swarm) = compare(real=True, voxels=4, repeats=20)
    return Result(*seconds, max(0.0, float((ours - swarm).max())))


if __name__ == "__main__":
    print("sequences\tvoxels\tno_worse_by_0.001\tlargest_shortfall")
    for name in ("simulated", "real"):
        worse = shortfalls(name == "real", 100)
        print(f"{name}\t{len(worse)}\t{np.sum(worse <= 1e-3)}\t{worse.max():.2g}", flush=True)
