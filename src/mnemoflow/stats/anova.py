"""Repeated-measures ANOVA for any number of within-subject factors, and its follow-up tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np
from scipy import linalg, special


@dataclass(frozen=True)
class Effect:
    """One F test. ``df1`` and ``df2`` are uncorrected; ``p`` has the correction."""

    factors: tuple[str, ...]
    F: float
    df1: int
    df2: int
    epsilon: float
    p: float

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


def rm_anova(values: np.ndarray, factors: Sequence[str]) -> dict[str, Effect]:
    """Test every main effect and interaction, with the Greenhouse-Geisser correction.

    ``values`` is (subjects, levels of factor 1, levels of factor 2, ...) with no missing cell,
    and ``factors`` names the axes after the first. The result is keyed by `Effect.name`, lower
    orders first. An effect that is the same in every subject has no error term and gives NaN.
    """
    values = _complete(values)
    if values.ndim != len(factors) + 1:
        raise ValueError(f"{len(factors)} factors cannot name an array of shape {values.shape}")
    cells = values.reshape(len(values), -1)
    rounding = (1e-12 * np.linalg.norm(cells)) ** 2
    effects = {}
    for order in range(1, len(factors) + 1):
        for axes in combinations(range(len(factors)), order):
            scores = cells @ _contrasts(values.shape[1:], axes).T
            effect = _test(scores, tuple(factors[axis] for axis in axes), rounding)
            effects[effect.name] = effect
    return effects


def tukey_kramer(values: np.ndarray) -> Comparisons:
    """Compare every pair of levels of ``values`` (subjects, levels).

    Each pair has its own error term, so that sphericity is not assumed.
    """
    values = _complete(values)
    subjects, levels = values.shape
    first, second = np.triu_indices(levels, 1)
    differences = values[:, first] - values[:, second]
    mean = differences.mean(axis=0)
    error = differences.std(axis=0, ddof=1) / np.sqrt(subjects)
    t = np.divide(np.abs(mean), error, out=np.full_like(mean, np.nan), where=error > 0)
    return Comparisons(first, second, mean, error, _range_tail(t * 2**0.5, levels, subjects - 1))


def _complete(values: np.ndarray) -> np.ndarray:
    values = np.asarray(values, dtype=float)
    if min(values.shape) < 2:
        raise ValueError(f"need two subjects and two levels per factor, got shape {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError("every subject needs a finite value in every cell")
    return values


def _contrasts(levels: Sequence[int], axes: Sequence[int]) -> np.ndarray:
    """Orthonormal contrasts (df, cells) for the interaction of ``axes``, averaging the rest."""
    parts = [
        linalg.helmert(count) if axis in axes else np.full((1, count), count**-0.5)
        for axis, count in enumerate(levels)
    ]
    return reduce(np.kron, parts)


def _test(scores: np.ndarray, factors: tuple[str, ...], rounding: float) -> Effect:
    subjects, df1 = scores.shape
    df2 = df1 * (subjects - 1)
    mean = scores.mean(axis=0)
    error = (scores - mean).T @ (scores - mean)
    error_squares = float(np.trace(error))
    if error_squares <= rounding:
        return Effect(factors, np.nan, df1, df2, np.nan, np.nan)
    statistic = float(subjects * (mean @ mean) / df1 / (error_squares / df2))
    epsilon = float(error_squares**2 / (df1 * np.sum(error**2)))
    p = float(special.fdtrc(epsilon * df1, epsilon * df2, statistic))
    return Effect(factors, statistic, df1, df2, epsilon, p)


def _range_tail(q: np.ndarray, levels: int, df: int) -> np.ndarray:
    """Upper tail of the studentized range, for many ``q`` at once.

    The range of ``levels`` normal values has one density, whatever ``q``. Integrating it against
    the distribution function of the standard error gives all tails from one grid, and keeps the
    small ones accurate. SciPy runs an adaptive double integral for each value.
    """
    nodes, weights = special.roots_legendre(400)
    width, width_weights = 8 * (nodes + 1), 8 * weights
    centre, step = np.linspace(-6, 6, 241, retstep=True)
    half = width[:, None] / 2
    inside = special.ndtr(centre + half) - special.ndtr(centre - half)
    joint = np.exp(-(centre**2) - half**2) * inside ** (levels - 2) / (2 * np.pi)
    density = levels * (levels - 1) * joint.sum(axis=1) * step
    with np.errstate(divide="ignore"):
        exceeds = special.chdtr(df, df * (width / q[:, None]) ** 2)
    return np.minimum(exceeds @ (density * width_weights), 1.0)
