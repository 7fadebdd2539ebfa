"""Bootstraps over subjects: of whole subjects for least squares, and of their signs for any fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_BATCH_CELLS = 2_000_000
_MOST_CONDITION = 1e10


@dataclass(frozen=True)
class Studentized:
    """Standard errors, and the t statistics that chance alone would give."""

    standard_errors: Floats  # (contrasts,)
    null_t: Floats  # (samples, contrasts)


def resample_least_squares(
    scores: Floats, information: Floats, samples: int, rng: np.random.Generator
) -> Floats:
    """Changes in the coefficients (samples, terms) when subjects are drawn with replacement.

    `scores` (subjects, terms) holds each subject's X'e and `information` (subjects, terms, terms)
    their X'X. A sample that leaves some term undetermined is NaN.
    """
    subjects = len(scores)
    counts = rng.multinomial(subjects, np.full(subjects, 1 / subjects), size=samples)
    totals = np.tensordot(counts, information, axes=1)
    usable = np.linalg.cond(totals) < _MOST_CONDITION
    changes = np.full((samples, scores.shape[1]), np.nan)
    changes[usable] = np.linalg.solve(totals[usable], (counts @ scores)[usable, :, None])[..., 0]
    return changes


def wild_bootstrap(
    scores: Floats,
    information: Floats,
    weights: Floats,
    flips: Floats,
    from_null: Floats | None = None,
) -> Studentized:
    """A studentised wild cluster bootstrap of a fit, linearised at its estimate.

    `scores` (subjects, terms) and `information` (subjects, terms, terms) are each subject's share
    of the estimating equations and of their slope. `weights` is (contrasts, terms) and `flips`
    (samples, subjects). Each sample gives every subject's leave-one-out score a sign, solves the
    equations again, and divides by its own jackknife standard error, as the estimate is divided.
    With `from_null` (terms,), the estimate less a fit under the null, the scores of that fit get
    the signs instead. A subject who pulls the estimate their way then keeps their whole score.
    Raises `LinAlgError` if one subject alone determines a term.
    """
    total = information.sum(axis=0)
    without = total - information
    if np.linalg.cond(without).max() > _MOST_CONDITION:
        raise np.linalg.LinAlgError("one subject alone determines a term")
    influence = np.linalg.solve(without, scores[..., None])[..., 0]  # estimate less leave-one-out
    standard_errors = np.sqrt(((influence @ weights.T) ** 2).sum(axis=0))

    held_out_scores = influence @ total.T
    if from_null is not None:
        held_out_scores = scores + information @ from_null
        influence = np.linalg.solve(total, held_out_scores.T).T
    to_influence = weights @ np.linalg.inv(without)  # (subjects, contrasts, terms)
    own = np.einsum("sct,st->sc", to_influence, held_out_scores)
    absorbed = to_influence @ information
    null_t = []
    for batch in np.array_split(flips, 1 + len(flips) * own.size // _BATCH_CELLS):
        shifts = batch @ influence  # (samples, terms)
        influences = own[..., None] * batch.T[:, None] - absorbed @ shifts.T
        null_t.append(shifts @ weights.T / np.sqrt((influences**2).sum(axis=0)).T)
    return Studentized(standard_errors, np.concatenate(null_t))
