"""The paper's test: shuffles of responses within subject and condition.

Both group measures are weighted sums of trial outputs, and a shuffle only moves the weights. All
shuffles of a block of spheres are therefore two matrix products. Each block keeps only which
spheres passed in which shuffle, so spheres × shuffles is never held whole.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.searchlight.measures import MEASURES, Trials

BLOCK = 256
"""Spheres per matrix product. It is fixed, so that rounding does not depend on the jobs."""

Floats = NDArray[np.float32]
ReadOutputs = Callable[[int, int, NDArray[np.int64]], Floats]
"""Gives the outputs of (subject, classifier, spheres) as (spheres, windows, trials)."""


@dataclass(frozen=True)
class Shuffles:
    """Trial weights that give each group measure, in the observed order and in every shuffle.

    `weights[measure]` is (n_null + 1 + n_further, trials of that measure in all subjects). The
    first `n_null` rows set the spheres' thresholds. Then come the observed order and the further
    shuffles, which are put through those thresholds. `columns[measure]` maps each subject who
    enters that measure to their trials that do.
    """

    weights: tuple[Floats, ...]
    columns: tuple[dict[int, NDArray[np.bool_]], ...]
    n_null: int


def draw_shuffles(trials: Sequence[Trials], n_null: int, n_further: int, seed: int) -> Shuffles:
    """Shuffle each subject's responses among their related lures, and among studied items."""
    weights, columns = [], []
    for measure in range(len(MEASURES)):
        contrasts = {
            subject: contrast
            for subject, own in enumerate(trials)
            if (contrast := own.contrast(measure)) is not None
        }
        n_trials = sum(len(contrast) for contrast in contrasts.values())
        matrix = np.empty((n_null + 1 + n_further, n_trials), dtype=np.float32)
        start = 0
        for subject, contrast in contrasts.items():
            share = contrast / np.float32(len(contrasts))
            rows = np.tile(share, (len(matrix), 1))
            np.random.default_rng([seed, measure, subject]).permuted(rows, axis=1, out=rows)
            rows[n_null] = share
            matrix[:, start : start + len(share)] = rows
            start += len(share)
        weights.append(matrix)
        columns.append({subject: trials[subject].of(measure) for subject in contrasts})
    return Shuffles(tuple(weights), tuple(columns), n_null)


def passing(lures: Floats, studied: Floats, shuffles: Shuffles, p: float) -> NDArray[np.bool_]:
    """Where mean D_RL and |mean D_RL| − |mean D_STUDIED| are both positive with a p below `p`.

    `lures` and `studied` are outputs, (maps, trials). The result is (maps, 1 + further shuffles),
    and its first column is the observed order.
    """
    n_null = shuffles.n_null
    related = lures @ shuffles.weights[0].T
    selective = studied @ shuffles.weights[1].T
    # (1 + count) / (1 + n_null) < p holds for values above the null's `rank`-th largest.
    rank = math.ceil(p * (n_null + 1) - 1 - 1e-9)
    passed = np.full((len(related), related.shape[1] - n_null), rank > 0)
    if rank == 0:
        return passed
    # One map at a time stays in the processor's cache.
    for row, (d_rl, excess) in enumerate(zip(related, selective, strict=True)):
        np.subtract(np.abs(d_rl), np.abs(excess), out=excess)
        for values in (d_rl, excess):
            null = values[:n_null]
            null.partition(n_null - rank)
            passed[row] &= values[n_null:] > max(null[n_null - rank], 0)
    return passed


def shuffle_spheres(
    read: ReadOutputs,
    decodable: NDArray[np.bool_],
    shuffles: Shuffles,
    p: float,
    chunk: int = 0,
    n_chunks: int = 1,
) -> NDArray[np.int32]:
    """Test one chunk of the `decodable` spheres, (classifiers, spheres).

    Returns a row of (classifier, window, shuffle, sphere) for every pass. Shuffle 0 is the
    observed order. Nothing passes if either measure has no subject.
    """
    blocks = [
        (classifier, spheres[start : start + BLOCK])
        for classifier, spheres in enumerate(map(np.flatnonzero, decodable))
        for start in range(0, len(spheres), BLOCK)
        if all(shuffles.columns)
    ]
    found = [np.empty((0, 4), dtype=np.int32)]
    subjects = sorted(set().union(*shuffles.columns))
    for classifier, spheres in notes.progress(blocks[chunk::n_chunks], "Blocks of spheres"):
        outputs = {subject: read(subject, classifier, spheres) for subject in subjects}
        lures, studied = (
            np.concatenate(
                [outputs[subject].compress(own, axis=2) for subject, own in columns.items()], axis=2
            )
            for columns in shuffles.columns
        )
        n_windows = lures.shape[1]
        n_maps = len(spheres) * n_windows
        passed = passing(lures.reshape(n_maps, -1), studied.reshape(n_maps, -1), shuffles, p)
        row, shuffle = np.nonzero(passed)
        place = [np.full_like(row, classifier), row % n_windows, shuffle, spheres[row // n_windows]]
        found.append(np.column_stack(place).astype(np.int32))
    return np.concatenate(found)
