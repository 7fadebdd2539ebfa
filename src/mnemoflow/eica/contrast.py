"""FastICA's nonlinearity, compiled: without AVX-512, numpy's `tanh` is half of each iteration."""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from mnemoflow.jit import kernel

_SATURATED = np.float32(8)  # tanh(8) is 1 to within 3e-7


def _lambert_fraction(depth: int) -> tuple[tuple[np.float32, ...], ...]:
    """tanh(x) / x = 1 / (1 + x² / (3 + x² / (5 + …))), as a ratio of polynomials in x².

    Returns the numerator's and the denominator's coefficients, the highest power first.
    """
    above, below = Polynomial([0]), Polynomial([1])
    for odd in range(2 * depth - 1, 0, -2):
        above, below = below, odd * below + Polynomial([0, 1]) * above
    return tuple(tuple((side.coef[::-1] / below.coef[0]).astype("f4")) for side in (above, below))


_ABOVE, _BELOW = _lambert_fraction(14)


@kernel(fastmath=True, error_model="numpy")
def apply_tanh(values: NDArray[np.float32]) -> None:
    """Replace each of the flat ``values`` by its tanh, to within 1e-6."""
    for at in range(len(values)):
        value = min(max(values[at], -_SATURATED), _SATURATED)
        square, above, below = value * value, np.float32(0), np.float32(0)
        for coefficient in _ABOVE:
            above = above * square + coefficient
        for coefficient in _BELOW:
            below = below * square + coefficient
        values[at] = value * above / below
