"""Quasi-Newton search within a box, by the steps of SLSQP.

A likelihood takes a tenth of a millisecond, less than scipy spends around each call of it. Here the
linear algebra of a step is compiled, and Python only passes the point back and forth.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mnemoflow.jit import kernel

_SUFFICIENT = 0.1  # Share of the promised fall that a step must deliver.
_MOST_CUTS = 10
_MOST_SWEEPS = 500


def minimize_in_box(
    with_gradient: Callable[[NDArray], tuple[float, NDArray]],
    start: NDArray,
    box: tuple[NDArray, NDArray],
    inverse_hessian: NDArray,
    tolerance: float,
    max_iterations: int,
) -> tuple[NDArray[np.float64], float, bool]:
    """Return the best point evaluated, its value, and whether the search came to rest.

    Steps lie in the range of ``inverse_hessian``, so a singular one holds coordinates fixed, or
    confines the search to a plane.
    """
    inverse, (lower, upper) = np.array(inverse_hessian), box
    point = np.minimum(np.maximum(start, lower), upper)
    value, gradient = with_gradient(point)
    best = point, value
    step, force = np.empty((2, len(point)))
    for _ in range(max_iterations):
        slope = _choose_step(inverse, gradient, point, lower, upper, step, force)
        if not slope < -tolerance:
            return *best, bool(np.isfinite(slope))
        length = 1.0
        for cuts in range(_MOST_CUTS + 1):
            trial = _move(point, step, length, lower, upper)
            new_value, new_gradient = with_gradient(trial)
            if new_value < best[1]:
                best = trial, new_value
            fall = new_value - value
            if fall <= _SUFFICIENT * length * slope or cuts == _MOST_CUTS:
                break
            length *= max(0.1, length * slope / (2 * (length * slope - fall)))
        if abs(fall) < tolerance:
            return *best, True
        _update(inverse, step, force, length, gradient, new_gradient)
        point, value, gradient = trial, new_value, new_gradient
    return *best, False


@kernel(error_model="numpy")
def _choose_step(
    inverse: NDArray,
    gradient: NDArray,
    point: NDArray,
    lower: NDArray,
    upper: NDArray,
    step: NDArray,
    force: NDArray,
) -> float:
    """Fill ``step`` with the best within the box, and ``force`` with the Hessian times it.

    The bounds' multipliers are found one at a time (Hildreth, 1957). Returns the slope.
    """
    size = len(point)
    for i in range(size):
        force[i], step[i] = -gradient[i], 0.0
        for j in range(size):
            step[i] -= inverse[i, j] * gradient[j]
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for i in range(size):
            if inverse[i, i] > 1e-30:
                unheld = step[i] - inverse[i, i] * (force[i] + gradient[i])
                held = min(max(unheld, lower[i] - point[i]), upper[i] - point[i])
                push = (held - step[i]) / inverse[i, i]
                if push != 0:
                    force[i] += push
                    moved += push * push * inverse[i, i]
                    for j in range(size):
                        step[j] += inverse[j, i] * push
        if moved < 1e-20:
            break
    slope = 0.0
    for i in range(size):
        slope += gradient[i] * step[i]
    return slope


@kernel
def _move(point: NDArray, step: NDArray, length: float, lower: NDArray, upper: NDArray) -> NDArray:
    moved = np.empty(len(point))
    for i in range(len(point)):
        moved[i] = min(max(point[i] + length * step[i], lower[i]), upper[i])
    return moved


@kernel(error_model="numpy")
def _update(
    inverse: NDArray, step: NDArray, force: NDArray, length: float, before: NDArray, after: NDArray
) -> None:
    """The BFGS update, with Powell's damping, which keeps the curvature positive."""
    size = len(step)
    expected = found = 0.0
    for i in range(size):
        expected += length * length * step[i] * force[i]
        found += length * step[i] * (after[i] - before[i])
    if not expected > 0:
        return
    share = 1.0 if found >= 0.2 * expected else 0.8 * expected / (expected - found)
    found = share * found + (1 - share) * expected
    mapped, spread = np.empty(size), 0.0
    for i in range(size):
        mapped[i] = (1 - share) * length * step[i]
        for j in range(size):
            mapped[i] += inverse[i, j] * share * (after[j] - before[j])
        spread += mapped[i] * (share * (after[i] - before[i]) + (1 - share) * length * force[i])
    for i in range(size):
        for j in range(size):
            own = (1 + spread / found) * length * step[i] * step[j]
            inverse[i, j] += (own - step[i] * mapped[j] - mapped[i] * step[j]) * length / found
