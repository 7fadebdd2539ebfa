"""Local search with exact gradients, in coordinates that straighten the likelihood's ridge.

Recall depends on ratios of support, so shrinking gamma, beta_enc, alpha, beta_start and the
context that survives the retention interval together changes little. In search coordinates the
odds of the last four are divided by gamma. The ridge then runs along gamma alone, and every bound
of a parameter is still a bound of one coordinate.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import (
    ALPHA,
    BETA_ENC,
    BETA_RI,
    BETA_START,
    GAMMA,
    LOWER,
    UPPER,
)
from mnemoflow.cmr.quasi_newton import minimize_in_box
from mnemoflow.jit import kernel

_SCALED = np.array([BETA_ENC, ALPHA, BETA_START, BETA_RI])
_TOLERANCE = 1e-7
_MAX_ITERATIONS = 200


@dataclass(frozen=True)
class Optimum:
    """The best point of a search. ``values`` (12,) follows ``parameters.NAMES``."""

    values: NDArray[np.float64]
    nll: float
    converged: bool


def to_search(values: NDArray) -> NDArray[np.float64]:
    """Turn parameter values into search coordinates."""
    point = swap_rho(values)
    share = point[_SCALED] / UPPER[_SCALED]
    point[_SCALED] = UPPER[_SCALED] * share / (share + point[GAMMA] * (1 - share))
    return np.clip(point, LOWER, UPPER)


def to_theta(point: NDArray) -> NDArray[np.float64]:
    """Turn search coordinates into the kernels' ``theta``."""
    return _to_theta(np.asarray(point, dtype=float), _SCALED, UPPER, GAMMA)


@kernel(error_model="numpy")
def _to_theta(point: NDArray, scaled: NDArray, upper: NDArray, gamma: int) -> NDArray:
    theta = point.copy()
    for i in scaled:
        share = point[i] / upper[i]
        theta[i] *= point[gamma] / (1 - share + point[gamma] * share)
    return theta


@kernel(error_model="numpy")
def _undo_to_theta(
    gradient: NDArray, point: NDArray, scaled: NDArray, upper: NDArray, gamma: int
) -> None:
    """Turn a gradient by ``theta`` into one by search coordinates, in place."""
    for i in scaled:
        share = point[i] / upper[i]
        common = gradient[i] / (1 - share + point[gamma] * share) ** 2
        gradient[gamma] += common * point[i] * (1 - share)
        gradient[i] = common * point[gamma]


@dataclass(frozen=True)
class Surface:
    """The negative log-likelihood given one signal, as a function of search coordinates."""

    likelihood: Likelihood
    signal: NDArray[np.float64]

    def value(self, point: NDArray) -> float:
        return float(self.likelihood.per_list(to_theta(point), self.signal).sum())

    def with_gradient(self, point: NDArray) -> tuple[float, NDArray]:
        nll, gradient = self.likelihood.with_gradient(to_theta(point), self.signal)
        _undo_to_theta(gradient, point, _SCALED, UPPER, GAMMA)
        return nll, gradient

    def gradient_changes(self, point: NDArray, indices: NDArray) -> NDArray[np.float64]:
        """Return rows (indices, 12) of the Hessian, by differences of the exact gradient."""
        here = self.with_gradient(point)[1]
        rows = []
        for index in indices:
            moved = point.copy()
            step = 1e-6 if point[index] + 1e-6 < UPPER[index] else -1e-6
            moved[index] += step
            rows.append((self.with_gradient(moved)[1] - here) / step)
        return np.array(rows)

    def hessian(self, point: NDArray, free: NDArray) -> NDArray[np.float64]:
        """Return second derivatives (12, 12), valid among the ``free`` coordinates."""
        rows = np.zeros((len(point), len(point)))
        rows[free] = self.gradient_changes(point, free)
        return (rows + rows.T) / 2


def whitening(hessian: NDArray, free: NDArray) -> NDArray[np.float64]:
    """Return a basis (free, free) in which the Hessian (12, 12) is near the identity.

    Flat or concave directions are given enough curvature that one unit stays inside the box.
    """
    width = np.minimum(UPPER - LOWER, 10)[free]
    curvature, directions = np.linalg.eigh(hessian[np.ix_(free, free)] * np.outer(width, width))
    return width[:, None] * directions / np.sqrt(np.maximum(np.abs(curvature), 1.0))


def descend(
    surface: Surface,
    start: NDArray,
    free: NDArray,
    basis: NDArray,
    max_iterations: int = _MAX_ITERATIONS,
    tolerance: float = _TOLERANCE,
) -> Optimum:
    """Minimise over ``start[free] + basis @ z`` within the bounds, by quasi-Newton steps.

    A basis with fewer columns than rows confines the search to a plane. The result is the best
    point evaluated, so it is never worse than ``start``.
    """
    inverse = np.zeros((len(start), len(start)))
    inverse[free[:, None], free] = basis @ basis.T
    point, nll, converged = minimize_in_box(
        surface.with_gradient, start, (LOWER, UPPER), inverse, tolerance, max_iterations
    )
    return Optimum(swap_rho(to_theta(point)), nll, converged)


def random_values(rng: np.random.Generator, count: int) -> NDArray[np.float64]:
    """Draw starting values (count, 12) uniformly from the plausible part of the box."""
    return rng.uniform(np.maximum(LOWER, -1), np.minimum(UPPER, 5), (count, len(LOWER)))
