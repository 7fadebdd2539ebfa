"""Which images a trial's cued image is ranked against.

A rival must be as likely as the cued image to resemble the trial's pattern when nothing is
reactivated. Images of another set are not: the runs of a set can share a pattern. Nor are those of
nearby trials, whose probes lie in this trial's baseline.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.floating]
Indices = NDArray[np.intp]

NEIGHBOURS = 2
"""Trials on each side whose images are no rivals, where trials end in a probe."""
SMALLEST_SET = 6


def study_sets(shown: Sequence[Indices], n_images: int) -> Indices:
    """Number each image's set (images,), from the images `shown` in each study run.

    Runs that share an image are one set. Where runs hold only a few images each, as with one film
    per run, they are no sets, and all images get the same number.
    """
    runs = np.repeat(np.arange(len(shown)), [len(images) for images in shown])
    seen = csr_array((np.ones(len(runs)), (runs, np.concatenate(shown))), (len(shown), n_images))
    run_sets = connected_components(seen @ seen.T, directed=False)[1]
    sets = np.empty(n_images, dtype=np.intp)
    sets[np.concatenate(shown)] = run_sets[runs]
    return sets if np.median(np.bincount(sets)[sets]) >= SMALLEST_SET else np.zeros_like(sets)


def number_groups(*labels: NDArray) -> Indices:
    """Give the same number to the rows that agree in all `labels`, each (rows,)."""
    numbers = np.zeros(len(labels[0]), dtype=np.intp)
    for own in labels:
        codes, distinct = pd.factorize(own, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return numbers


def rival_weights(
    cued: Indices,
    n_images: int,
    groups: Indices | None,
    sequences: Indices | None,
    recent: NDArray[np.bool_] | None = None,
) -> Floats:
    """The weight (trials, images) of each image among each trial's rivals.

    With `groups` (trials,), an image counts once for each trial of the same group that cued it.
    Every contest between two images is then held from both sides, so a pattern that favours one of
    them throughout the group cancels. `sequences` (trials,) numbers runs of trials that are in
    order of time, and takes out the images of each trial's `NEIGHBOURS`. So does `recent`
    (trials, images), and a trial whose own image it marks has no rivals.
    """
    trials = np.arange(len(cued))
    barred = np.zeros((len(cued), n_images), dtype=bool) if recent is None else recent.copy()
    ranked = ~barred[trials, cued]
    for sequence in () if sequences is None else np.unique(sequences):
        own = trials[sequences == sequence]
        for step in range(1, NEIGHBOURS + 1):
            barred[own[step:], cued[own[:-step]]] = barred[own[:-step], cued[own[step:]]] = True
    if groups is None:
        weights = np.ones(barred.shape, dtype=np.float32)
    else:
        counts = np.zeros((groups.max() + 1, n_images), dtype=np.float32)
        np.add.at(counts, (groups[ranked], cued[ranked]), 1)
        weights = counts[groups]
    weights[barred] = weights[~ranked] = weights[trials, cued] = 0
    return weights
