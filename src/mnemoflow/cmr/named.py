"""Fit a model that the user has named: any parameter free or fixed, within any bounds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.extended import ExtendedLikelihood, extend
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.cmr.quasi_newton import minimize_in_box
from mnemoflow.cmr.ranges import ALL_NAMES, ALL_RANGES, OFF
from mnemoflow.cmr.search import Optimum
from mnemoflow.cmr.settings import NamedModel

_TOLERANCE = 1e-5
_ITERATIONS = 60  # Between two measurements of the curvature.
_ROUNDS = 20
_SETTLED = 1e-3
# Along the likelihood's ridge these shrink together, so they are searched as logarithms.
_SHRINKING = ("beta_enc", "gamma", "alpha", "beta_start", "beta_ri", "sem_item", "sem_context")
_OFFSET = np.array([0.01 * (name in _SHRINKING) for name in ALL_NAMES])


@dataclass(frozen=True)
class Box:
    """The bounds of each parameter in ``ALL_NAMES``. Those of a fixed one are equal."""

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]

    @classmethod
    def of(cls, model: NamedModel, linked: bool) -> Self:
        """The slopes of the model's links are free if there is one signal to be ``linked``."""
        free = model.free_names(linked)
        bounds = [
            model.bounds.get(name, ALL_RANGES[name])
            if name in free
            else (model.fixed.get(name, OFF.get(name, 0.0)),) * 2
            for name in ALL_NAMES
        ]
        return cls(*np.array(bounds, dtype=float).T.copy())

    @property
    def free(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.upper > self.lower)


class _Search:
    """One model's likelihood in search coordinates, where the box is still a box."""

    def __init__(self, likelihood: ExtendedLikelihood, box: Box) -> None:
        self.likelihood, self.box, self.free = likelihood, box, box.free
        ends = np.array([self.to_point(box.lower), self.to_point(box.upper)])
        self.limits = ends.min(axis=0), ends.max(axis=0)

    def to_point(self, values: NDArray) -> NDArray[np.float64]:
        theta = swap_rho(np.clip(values, self.box.lower, self.box.upper))
        return np.log(theta + _OFFSET, out=theta, where=_OFFSET > 0)

    def to_theta(self, point: NDArray) -> NDArray[np.float64]:
        return np.where(_OFFSET > 0, np.maximum(np.exp(point) - _OFFSET, 0), point)

    def with_gradient(self, point: NDArray) -> tuple[float, NDArray]:
        nll, gradient = self.likelihood.with_gradient(self.to_theta(point))
        return nll, gradient * np.where(_OFFSET > 0, np.exp(point), 1)

    def inverse_hessian(self, point: NDArray) -> NDArray[np.float64]:
        """From differences of the gradient. Flat directions get the curvature of a unit step."""
        here, rows = self.with_gradient(point)[1], []
        for index in self.free:
            step = 1e-6 if point[index] + 1e-6 < self.limits[1][index] else -1e-6
            moved = point + step * np.eye(len(point))[index]
            rows.append((self.with_gradient(moved)[1] - here)[self.free] / step)
        curvature, directions = np.linalg.eigh((np.array(rows) + np.transpose(rows)) / 2)
        inverse = np.zeros((len(point), len(point)))
        inverse[self.free[:, None], self.free] = (
            directions / np.maximum(np.abs(curvature), 1.0) @ directions.T
        )
        return inverse

    def descend(self, point: NDArray, inverse: NDArray | None = None) -> Optimum:
        nll, settled = self.with_gradient(point)[0], not len(self.free)
        for _ in range(0 if settled else _ROUNDS):
            given, before = inverse is not None, nll
            inverse = self.inverse_hessian(point) if inverse is None else inverse
            point, nll, rested = minimize_in_box(
                self.with_gradient, point, self.limits, inverse, _TOLERANCE, _ITERATIONS
            )
            if settled := rested and (given or before - nll < _SETTLED):
                break
            inverse = None
        values = np.clip(swap_rho(self.to_theta(point)), self.box.lower, self.box.upper)
        return Optimum(values, nll, settled)


def fit_named(likelihood: ExtendedLikelihood, box: Box, start: NDArray) -> Optimum:
    """The better of two searches: from ``start``, and from the paper's own estimates."""
    search = _Search(likelihood, box)
    starts = (start, extend(KRAGEL_2015.to_array()))
    return min((search.descend(search.to_point(one)) for one in starts), key=lambda fit: fit.nll)


def held_out_nll(
    likelihood: ExtendedLikelihood, box: Box, fit: Optimum, fold: NDArray
) -> tuple[NDArray[np.float64], Optimum]:
    """Each list's negative log-likelihood under a fit to the other folds' lists.

    Also returns ``fit``, from which those searches start, as converged only if they all did.
    """
    whole = _Search(likelihood, box)
    point = whole.to_point(fit.values)
    inverse = whole.inverse_hessian(point) if len(box.free) else None
    nll, converged = np.empty(len(fold)), fit.converged
    for number in np.unique(fold):
        own = _Search(likelihood.of_lists(fold != number), box).descend(point, inverse)
        nll[fold == number] = likelihood.of_lists(fold == number).per_list(swap_rho(own.values))
        converged &= own.converged
    return nll, replace(fit, converged=converged)
