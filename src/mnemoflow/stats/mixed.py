"""Logistic regression with two crossed random intercepts, by the Laplace approximation.

This is the model and the likelihood of lme4's ``glmer(y ~ X + (1|a) + (1|b), binomial)``. Being
limited to that one structure makes a fit cheap enough to bootstrap: the curvature of the
intercepts is two diagonal blocks and their cross table, and the gradient has a closed form.

Notation: eta = X beta + Z b, b ~ N(0, D), mu = expit(eta), W = diag(mu (1 - mu)), and
M = (D^-1 + Z'WZ)^-1 is the conditional covariance of b.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

_MIN_VARIANCE = 1e-8  # stands for zero; the gradient divides by the variance
_START_VARIANCE = 0.25
_MAX_LOG_ODDS = 30.0  # beyond this a probability is 0 or 1 to rounding, which means separation
_MAX_ITERATIONS = 200


class ConvergenceError(ArithmeticError):
    """The likelihood has no finite maximum, or the search did not reach it."""


class Crossed:
    """The indicator matrix Z of two grouping factors, given as one label per row each."""

    def __init__(self, first: ArrayLike, second: ArrayLike) -> None:
        self.codes = [np.unique(labels, return_inverse=True)[1] for labels in (first, second)]
        self.sizes = [int(codes.max()) + 1 for codes in self.codes]
        self.small, self.large = (0, 1) if self.sizes[0] <= self.sizes[1] else (1, 0)
        self._cells = self.codes[self.small] * self.sizes[self.large] + self.codes[self.large]

    def totals(self, values: Floats) -> list[Floats]:
        """Z' values, per factor."""
        return [np.asarray(np.bincount(codes, values), float) for codes in self.codes]

    def spread(self, effects: list[Floats]) -> Floats:
        """Z effects: each row's sum of its two intercepts."""
        return effects[0][self.codes[0]] + effects[1][self.codes[1]]

    def table(self, values: Floats) -> Floats:
        """Sums in the cells of the smaller factor by the larger one."""
        shape = self.sizes[self.small], self.sizes[self.large]
        sums = np.bincount(self._cells, values, shape[0] * shape[1])
        return np.asarray(sums, float).reshape(shape)

    def at_rows(self, table: Floats) -> Floats:
        """Each row's entry in a table of the smaller factor by the larger one."""
        return table.ravel()[self._cells]


@dataclass(frozen=True)
class MixedFit:
    """A maximum of the Laplace likelihood."""

    coefficients: Floats  # (terms,)
    variances: Floats  # (2,) of the two factors' intercepts
    log_likelihood: float
    residuals: Floats  # (rows,) design' residuals is the score, zero at the maximum
    weighted_design: Floats  # (rows, terms) design' weighted_design is the information


class _Curvature:
    """D^-1 + Z'WZ, factorised by eliminating the larger factor's diagonal block."""

    def __init__(self, groups: Crossed, weights: Floats, variances: Floats) -> None:
        self.groups = groups
        cross = groups.table(weights)
        self.diagonal = cross.sum(axis=0) + 1 / variances[groups.large]
        self.ratio = cross / self.diagonal
        self.schur = np.diag(cross.sum(axis=1) + 1 / variances[groups.small]) - self.ratio @ cross.T
        self.inverse = np.linalg.inv(self.schur)

    def solve(self, totals: list[Floats]) -> list[Floats]:
        """M totals."""
        small, large = totals[self.groups.small], totals[self.groups.large]
        first = self.inverse @ (small - self.ratio @ large)
        second = large / self.diagonal - first @ self.ratio
        return [first, second] if self.groups.small == 0 else [second, first]

    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.schur)[1] + np.log(self.diagonal).sum())

    def variances(self) -> tuple[list[Floats], Floats]:
        """The diagonal of M per factor, and the diagonal of Z M Z'."""
        covariance = -self.inverse @ self.ratio
        both = [self.inverse.diagonal(), 1 / self.diagonal - (covariance * self.ratio).sum(axis=0)]
        levels = both if self.groups.small == 0 else both[::-1]
        return levels, self.groups.spread(levels) + 2 * self.groups.at_rows(covariance)


class _Laplace:
    """The negative log-likelihood and its gradient at (coefficients, variances)."""

    def __init__(
        self, design: Floats, outcome: Floats, groups: Crossed, point: Floats, modes: list[Floats]
    ) -> None:
        self.design, self.groups, self.point = design, groups, point
        variances = point[-2:]
        fixed = design @ point[:-2]
        for _ in range(_MAX_ITERATIONS):  # Newton's method for the intercepts' conditional modes
            eta = fixed + groups.spread(modes)
            mean = 0.5 + 0.5 * np.tanh(eta / 2)
            self.weights = mean * (1 - mean)
            self.curvature = _Curvature(groups, self.weights, variances)
            errors = groups.totals(outcome - mean)
            step = self.curvature.solve([errors[k] - modes[k] / variances[k] for k in (0, 1)])
            size = np.abs(step[0]).max() + np.abs(step[1]).max()
            if size < 1e-8:
                break
            modes = [modes[k] + step[k] / max(1.0, size / 1.5) for k in (0, 1)]
        else:
            raise ConvergenceError("the random intercepts did not settle")
        self.modes, self.largest_log_odds = modes, float(np.abs(eta).max())

        margin = np.abs(eta)
        self.value = float(
            (np.log1p(np.exp(-margin)) + (margin + eta) / 2 - outcome * eta).sum()
            + sum(modes[k] @ modes[k] / variances[k] for k in (0, 1)) / 2
            + (self.curvature.log_determinant() + np.log(variances) @ groups.sizes) / 2
        )

        # The log determinant depends on eta through W, directly and through the moving modes.
        level_variances, row_variances = self.curvature.variances()
        tilt = self.absorb(row_variances * self.weights * (0.5 - mean))
        self.residuals = outcome - mean - tilt
        self.precisions = [(1 - level_variances[k] / variances[k]) / variances[k] for k in (0, 1)]
        tilts = groups.totals(tilt)
        by_variance = [
            self.precisions[k].sum() / 2 + errors[k] @ (tilts[k] - errors[k] / 2) for k in (0, 1)
        ]
        self.gradient = np.append(-self.residuals @ design, by_variance)

    def absorb(self, values: Floats) -> Floats:
        """(I - W Z M Z') values: what is left once the intercepts have adjusted."""
        effects = self.curvature.solve(self.groups.totals(values))
        return values - self.weights * self.groups.spread(effects)

    def weighted_design(self) -> Floats:
        return np.array([self.absorb(self.weights * column) for column in self.design.T]).T

    def expected_hessian(self) -> Floats:
        hessian = np.zeros((self.point.size, self.point.size))
        hessian[:-2, :-2] = self.design.T @ self.weighted_design()
        hessian[[-2, -1], [-2, -1]] = [each @ each / 2 for each in self.precisions]
        return hessian


def _maximise(outcome: Floats, start: _Laplace, hessian: Floats) -> _Laplace:
    """BFGS from `start`, with the variances bounded below."""
    here = start
    lower = np.append(np.full(here.point.size - 2, -np.inf), [_MIN_VARIANCE] * 2)
    for _ in range(_MAX_ITERATIONS):
        bounded = here.point <= lower
        free = ~(bounded & (here.gradient > 0))
        direction = _newton_direction(hessian, here.gradient, free)
        if (blocked := bounded & (direction < 0)).any():
            direction = _newton_direction(hessian, here.gradient, free & ~blocked)
        decrement = -here.gradient @ direction
        if decrement < 1e-8:  # within 1e-4 standard errors of the maximum
            return here

        falling = direction < 0
        length = ((lower - here.point)[falling] / direction[falling]).min(initial=1.0)
        length = min(length, 2 / np.abs(direction).max())
        for _ in range(30):
            point = here.point + length * direction
            point = np.where(point < lower * 1.001, lower, point)
            there = _Laplace(here.design, outcome, here.groups, point, here.modes)
            if there.value <= here.value - 1e-4 * length * decrement + 1e-7:
                break
            length /= 2
        if there.largest_log_odds > _MAX_LOG_ODDS:
            raise ConvergenceError("the predictors separate the outcomes perfectly")

        moved, change = there.point - here.point, there.gradient - here.gradient
        if moved @ change > 0:
            pulled = hessian @ moved
            hessian = hessian + np.outer(change, change / (moved @ change))
            hessian -= np.outer(pulled, pulled / (moved @ pulled))
        here = there
    raise ConvergenceError(f"no maximum after {_MAX_ITERATIONS} iterations")


def _newton_direction(hessian: Floats, gradient: Floats, free: NDArray[np.bool_]) -> Floats:
    direction = np.zeros_like(gradient)
    try:
        direction[free] = -np.linalg.solve(hessian[free][:, free], gradient[free])
    except np.linalg.LinAlgError as error:
        raise ConvergenceError("the predictors are collinear") from error
    return direction


def _start(design: Floats, outcome: Floats, groups: Crossed, point: Floats) -> _Laplace:
    return _Laplace(design, outcome, groups, point, [np.zeros(size) for size in groups.sizes])


def _finite(found: _Laplace) -> _Laplace:
    """Refuse a stop on the flat tail that separation gives the likelihood."""
    certain = found.weights < 1e-5
    if certain.any() and np.linalg.matrix_rank(found.design[~certain]) < found.design.shape[1]:
        raise ConvergenceError("the predictors separate the outcomes perfectly")
    return found


def fit_logistic(design: Floats, outcome: Floats, groups: Crossed) -> MixedFit:
    """Fit `outcome` (rows,), each 0 or 1, on `design` (rows, terms) with its intercept column."""
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise ConvergenceError("the predictors are collinear")
    point = np.append(np.zeros(design.shape[1]), [_START_VARIANCE] * 2)
    start = _start(design, outcome, groups, point)
    found = _finite(_maximise(outcome, start, start.expected_hessian()))
    variances = np.where(found.point[-2:] > _MIN_VARIANCE, found.point[-2:], 0.0)
    return MixedFit(
        found.point[:-2], variances, -found.value, found.residuals, found.weighted_design()
    )


def draw_outcomes(
    fit: MixedFit, design: Floats, groups: Crossed, samples: int, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Outcomes (samples, rows) from the fitted model, each with new random intercepts."""
    fixed = design @ fit.coefficients
    outcomes = np.empty((samples, fixed.size), dtype=bool)
    for outcome in outcomes:
        effects = [rng.normal(0, np.sqrt(fit.variances[k]), groups.sizes[k]) for k in (0, 1)]
        outcome[:] = rng.logistic(size=fixed.size) < fixed + groups.spread(effects)
    return outcomes


def refit(fit: MixedFit, design: Floats, groups: Crossed, outcome: ArrayLike) -> Floats:
    """Coefficients (terms,) for another outcome, variances re-estimated; NaN without a maximum."""
    values = np.asarray(outcome, dtype=float)
    point = np.append(fit.coefficients, np.maximum(fit.variances, _MIN_VARIANCE))
    try:
        start = _start(design, values, groups, point)
        return _finite(_maximise(values, start, start.expected_hessian())).point[:-2]
    except ConvergenceError:
        return np.full(design.shape[1], np.nan)
