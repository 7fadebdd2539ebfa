"""Repeated-measures ANOVA, with or without groups of subjects, and its follow-up tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

GROUP = "group"
"""The name of the between-subject factor."""


@dataclass(frozen=True)
class Effect:
    """One F test. ``df1`` and ``df2`` are uncorrected; ``p`` has the correction.

    With groups, ``p_unequal_variances`` lets each have its own covariance. ``size`` is the root
    of the effect's sum of squares per subject.
    """

    factors: tuple[str, ...]
    F: float
    df1: int
    df2: int
    epsilon: float
    p: float
    p_unequal_variances: float = np.nan
    size: float = np.nan

    @property
    def name(self) -> str:
        """The factors joined by colons, as in ``recency:time``."""
        return ":".join(self.factors)

    @property
    def partial_eta_squared(self) -> float:
        """The effect's share of its own and its error's sums of squares."""
        return 1 - self.df2 / (self.F * self.df1 + self.df2)


@dataclass(frozen=True)
class Comparisons:
    """All pairs of levels. Each array is (pairs,); ``difference`` is first minus second."""

    first: np.ndarray
    second: np.ndarray
    difference: np.ndarray
    standard_error: np.ndarray
    p: np.ndarray


def rm_anova(
    values: np.ndarray, factors: Sequence[str], groups: ArrayLike | None = None
) -> dict[str, Effect]:
    """Test every main effect and interaction, with the Greenhouse-Geisser correction.

    ``values`` is (subjects, levels of factor 1, levels of factor 2, ...) with no missing cell,
    and ``factors`` names the axes after the first. The result is keyed by `Effect.name`, lower
    orders first. An effect that is the same in every subject has no error term and gives NaN.

    ``groups`` (subjects,) adds each effect's interaction with `GROUP`. Sums of squares are of
    type III, so that groups weigh the same in the other effects.
    """
    values = _complete(values)
    if values.ndim != len(factors) + 1:
        raise ValueError(f"{len(factors)} factors cannot name an array of shape {values.shape}")
    cells = values.reshape(len(values), -1)
    rounding = (1e-12 * np.linalg.norm(cells)) ** 2
    members = _members(groups, len(values))
    counts = members.sum(axis=1)
    # Each hypothesis is a quadratic form in the groups' means.
    forms: dict[tuple[str, ...], np.ndarray] = {
        (): np.ones((len(counts),) * 2) / np.sum(1 / counts)
    }
    if len(counts) > 1:
        forms[GROUP,] = np.diag(counts) - np.outer(counts, counts) / len(values)
    effects = {}
    for order in range(1, len(factors) + 1):
        for axes in combinations(range(len(factors)), order):
            scores = cells @ _contrasts(values.shape[1:], axes).T
            for between, form in forms.items():
                names = (*between, *(factors[axis] for axis in axes))
                effect = _test([scores[rows] for rows in members], form, names, rounding)
                effects[effect.name] = effect
    return effects


def mean_and_error(
    values: np.ndarray, groups: ArrayLike | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean over the first axis and its standard error. ``groups`` weigh the same."""
    parts = [values[rows] for rows in _members(groups, len(values))]
    squares = sum(len(part) * part.var(axis=0) for part in parts)
    weight = sum(1 / len(part) for part in parts) / len(parts) ** 2
    error = np.sqrt(squares / (len(values) - len(parts)) * weight)
    return np.mean([part.mean(axis=0) for part in parts], axis=0), error


def tukey_kramer(values: np.ndarray, groups: ArrayLike | None = None) -> Comparisons:
    """Compare every pair of levels of ``values`` (subjects, levels).

    Each pair has its own error term, so that sphericity is not assumed.
    """
    values = _complete(values)
    subjects, levels = values.shape
    first, second = np.triu_indices(levels, 1)
    mean, error = mean_and_error(values[:, first] - values[:, second], groups)
    df = subjects - len(_members(groups, subjects))
    t = np.divide(np.abs(mean), error, out=np.full_like(mean, np.nan), where=error > 0)
    return Comparisons(first, second, mean, error, _range_tail(t * 2**0.5, levels, df))


def games_howell(values: np.ndarray, groups: ArrayLike) -> Comparisons:
    """Compare every pair of the sorted ``groups`` on each of ``values`` (subjects, measures).

    Each group has its own variance. The results are (pairs × measures,), measures varying fastest.
    """
    parts = [values[rows] for rows in _members(groups, len(values))]
    means = np.array([part.mean(axis=0) for part in parts])
    variances = np.array([part.var(axis=0, ddof=1) / len(part) for part in parts])
    spreads = variances**2 / np.array([[len(part) - 1] for part in parts])
    first, second = np.triu_indices(len(parts), 1)
    mean = (means[first] - means[second]).ravel()
    error = np.sqrt(variances[first] + variances[second]).ravel()
    known = np.where(error > 0, error, np.nan)
    df = known**4 / (spreads[first] + spreads[second]).ravel()
    p = _range_tail(np.abs(mean) / known * 2**0.5, len(parts), df[:, None])
    return Comparisons(
        first.repeat(values.shape[1]), second.repeat(values.shape[1]), mean, error, p
    )


def _members(groups: ArrayLike | None, subjects: int) -> np.ndarray:
    """(groups, subjects) who is in each group, in sorted order."""
    labels = np.zeros(subjects) if groups is None else np.asarray(groups)
    members = np.unique(labels)[:, None] == labels
    if labels.shape != (subjects,) or members.sum(axis=1).min() < 2:
        raise ValueError("every subject needs a group, and every group two subjects")
    return members


def _complete(values: np.ndarray) -> np.ndarray:
    values = np.asarray(values, dtype=float)
    if min(values.shape) < 2:
        raise ValueError(f"need two subjects and two levels per factor, got shape {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError("every subject needs a finite value in every cell")
    return values


@cache
def _contrasts(levels: tuple[int, ...], axes: tuple[int, ...]) -> np.ndarray:
    """Orthonormal contrasts (df, cells) for the interaction of ``axes``, averaging the rest."""
    parts = [
        linalg.helmert(count) if axis in axes else np.full((1, count), count**-0.5)
        for axis, count in enumerate(levels)
    ]
    return reduce(np.kron, parts)


def _test(
    scores: list[np.ndarray], form: np.ndarray, factors: tuple[str, ...], rounding: float
) -> Effect:
    """Test a quadratic ``form`` in the means of each group's ``scores`` (subjects, contrasts)."""
    counts, contrasts = np.array(list(map(len, scores))), scores[0].shape[1]
    df1 = contrasts * int(np.linalg.matrix_rank(form, rtol=1e-9))
    df2 = contrasts * int(np.sum(counts - 1))
    means = np.array([part.mean(axis=0) for part in scores])
    errors = np.array([(x - mean).T @ (x - mean) for x, mean in zip(scores, means, strict=True)])
    squares = max(float(np.sum(means * (form @ means))), 0)
    size, error = float(np.sqrt(squares / counts.sum())), errors.sum(axis=0)
    error_squares = float(np.trace(error))
    if error_squares <= rounding:
        return Effect(factors, np.nan, df1, df2, np.nan, np.nan, size=size)
    statistic = squares / df1 / (error_squares / df2)
    epsilon = float(error_squares**2 / (contrasts * np.sum(error**2)))
    p = float(special.fdtrc(epsilon * df1, epsilon * df2, statistic))
    unequal = _unequal_p(squares, form, errors, counts) if len(scores) > 1 else np.nan
    return Effect(factors, statistic, df1, df2, epsilon, p, unequal, size)


def _unequal_p(squares: float, form: np.ndarray, errors: np.ndarray, counts: np.ndarray) -> float:
    """Box's approximation, with each group's own covariance. For one contrast, Welch's test."""
    of_means = errors / (counts * (counts - 1))[:, None, None]
    products = np.einsum("gij,hij->gh", of_means, of_means)
    expected = np.diag(form) @ np.trace(of_means, axis1=1, axis2=2)
    df1 = expected**2 / np.sum(form**2 * products)
    df2 = expected**2 / np.sum(np.diag(form**2 * products) / (counts - 1))
    return float(special.fdtrc(df1, df2, squares / expected))


def _range_tail(q: np.ndarray, levels: int, df: int | np.ndarray) -> np.ndarray:
    """Upper tail of the studentized range, for many ``q`` at once.

    The range of ``levels`` normal values has one density, whatever ``q``. Integrating it against
    the distribution function of the standard error gives all tails from one grid, and keeps the
    small ones accurate. SciPy runs an adaptive double integral for each value.
    """
    width, mass = _range_distribution(levels)
    with np.errstate(divide="ignore"):
        exceeds = special.chdtr(df, df * (width / q[:, None]) ** 2)
    return np.minimum(exceeds @ mass, 1.0)


@cache
def _range_distribution(levels: int) -> tuple[np.ndarray, np.ndarray]:
    """Quadrature points for the range of ``levels`` normal values, and their probabilities."""
    nodes, weights = special.roots_legendre(400)
    width, width_weights = 8 * (nodes + 1), 8 * weights
    centre, step = np.linspace(-6, 6, 241, retstep=True)
    half = width[:, None] / 2
    inside = special.ndtr(centre + half) - special.ndtr(centre - half)
    joint = np.exp(-(centre**2) - half**2) * inside ** (levels - 2) / (2 * np.pi)
    density = levels * (levels - 1) * joint.sum(axis=1) * step
    return width, density * width_weights
