"""Fit the baseline model, and from its optimum the models that follow a signal."""

from functools import cached_property
from operator import attrgetter
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.clipping import search_clipping
from mnemoflow.cmr.likelihood import Likelihood
from mnemoflow.cmr.parameters import FREE, LOWER, NEURAL_MODELS, NU_RS, NU_TR, UPPER, XI_D
from mnemoflow.cmr.search import Optimum, Surface, descend, random_values, to_search, whitening
from mnemoflow.cmr.swarm import swarm

Optimizer = Literal["gradient", "swarm"]

_BASELINE = np.array(FREE["baseline"])
_CAUTION = 0.3  # Short first steps, which do not leap the same wall again.
_by_nll = attrgetter("nll")


def fit_baseline(
    likelihood: Likelihood, rng: np.random.Generator, starts: int, optimizer: Optimizer = "gradient"
) -> list[Optimum]:
    """Search from ``starts`` random points, or with as many swarms; the best optimum is first."""
    if optimizer == "swarm":
        optima = [swarm(likelihood, likelihood.no_signal, "baseline", rng) for _ in range(starts)]
        return sorted(optima, key=_by_nll)
    surface = Surface(likelihood, likelihood.no_signal)
    basis = np.diag(np.minimum(UPPER - LOWER, 10)[_BASELINE]) / np.sqrt(likelihood.n_events)
    optima = []
    for values in random_values(rng, starts):
        values[NU_TR:] = 0
        optima.append(polish(surface, descend(surface, to_search(values), _BASELINE, basis)))
    return sorted(optima, key=_by_nll)


def polish(surface: Surface, optimum: Optimum, free: NDArray = _BASELINE) -> Optimum:
    """Search again from an optimum, with the curvature measured there."""
    point = to_search(optimum.values)
    return descend(surface, point, free, whitening(surface.hessian(point, free), free))


class SignalFitter:
    """Refits every parameter for one signal after another, starting from the baseline."""

    def __init__(self, likelihood: Likelihood, baseline: NDArray) -> None:
        self.likelihood = likelihood
        self.start = to_search(baseline)

    def fit(
        self, signal: NDArray, optimizer: Optimizer = "gradient", seed: list[int] | None = None
    ) -> dict[str, Optimum]:
        """Fit the TR, RS and joint models to a padded signal (lists, outputs)."""
        if optimizer == "swarm":
            rng = np.random.default_rng(seed)
            return {model: swarm(self.likelihood, signal, model, rng) for model in NEURAL_MODELS}
        surface = Surface(self.likelihood, signal)
        hessian = self._hessian(surface)
        fits = {model: self._fit(surface, hessian, model, self.start) for model in ("tr", "rs")}
        # The joint search starts no worse than either model that it contains.
        tr, rs = (to_search(fit.values) for fit in fits.values())
        start = min(tr, rs, np.clip(tr + rs - self.start, LOWER, UPPER), key=surface.value)
        return fits | {"joint": self._fit(surface, hessian, "joint", start)}

    def _fit(self, surface: Surface, hessian: NDArray, model: str, start: NDArray) -> Optimum:
        free = np.array(FREE[model])
        optimum = descend(surface, start, free, whitening(hessian, free))
        if NU_RS in free:
            optimum = self._short_of_the_wall(surface, optimum, free, hessian)
        if NU_TR in free:
            optimum = search_clipping(surface, optimum, free, hessian)
        return optimum

    def _short_of_the_wall(
        self, surface: Surface, best: Optimum, free: NDArray, hessian: NDArray
    ) -> Optimum:
        """Search again if the fit has made a stop certain where recall went on.

        Such a recall costs the same however far xi_d falls below 0, so no gradient leads back.
        """
        went_on = surface.signal[:, :-1][self.likelihood.recalls[:, 1:] > 0]
        point = to_search(best.values)
        while (fall := -(point[NU_RS] * went_on).min(initial=0)) >= point[XI_D] > 0:
            start = point.copy()
            start[NU_RS] *= 0.8 * point[XI_D] / fall
            found = descend(surface, start, free, _CAUTION * whitening(hessian, free))
            if found.nll > best.nll - 1e-3:
                break
            best, point = found, to_search(found.values)
        return best

    @cached_property
    def _baseline_hessian(self) -> NDArray:
        return Surface(self.likelihood, self.likelihood.no_signal).hessian(self.start, _BASELINE)

    def _hessian(self, surface: Surface) -> NDArray:
        """Curvature at the baseline. Only the rows of nu depend on the signal."""
        hessian = self._baseline_hessian.copy()
        rows = surface.gradient_changes(self.start, np.array([NU_TR, NU_RS]))
        hessian[NU_TR:], hessian[:, NU_TR:] = rows, rows.T
        return hessian
