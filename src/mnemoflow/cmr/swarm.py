"""The particle swarm of Kragel et al. (2015), Eqs 12 and 13."""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import FREE, LOWER, NAMES, UPPER
from mnemoflow.cmr.search import Optimum, random_values

PARTICLES = 40
GENERATIONS = 1000
OWN_PULL, SWARM_PULL = 0.5, 1.25
PATIENCE, TOLERANCE = 50, 1e-7


def swarm(likelihood: Likelihood, signal: NDArray, model: str, rng: np.random.Generator) -> Optimum:
    """Fit one model from uniformly scattered particles. A particle that hits a bound stops there.

    The search has converged when the best fit improves by less than ``TOLERANCE`` per generation,
    on average, over ``PATIENCE`` generations.
    """
    is_free = np.isin(np.arange(len(NAMES)), FREE[model])
    position = random_values(rng, PARTICLES) * is_free
    velocity = np.zeros_like(position)
    own_best, own_nll = position.copy(), np.full(PARTICLES, np.inf)
    history: list[float] = []
    converged = False
    for generation in range(GENERATIONS):
        nll = np.array([likelihood.per_list(swap_rho(one), signal).sum() for one in position])
        improved = nll < own_nll
        own_best[improved], own_nll[improved] = position[improved], nll[improved]
        history.append(own_nll.min())
        if len(history) > PATIENCE and history[-1 - PATIENCE] - history[-1] < PATIENCE * TOLERANCE:
            converged = True
            break
        own_draw, swarm_draw = rng.random((2, *position.shape))
        velocity = (
            (0.9 - 0.4 * generation / (GENERATIONS - 1)) * velocity
            + OWN_PULL * own_draw * (own_best - position)
            + SWARM_PULL * swarm_draw * (own_best[own_nll.argmin()] - position)
        )
        target = position + velocity
        position = np.clip(target, LOWER, UPPER)
        velocity[position != target] = 0
    return Optimum(own_best[own_nll.argmin()], float(own_nll.min()), converged)
