"""One FastICA iteration's pass over the voxels, compiled.

Its two matrix products have a few dozen rows, where BLAS spends half of its time on packing them.
Here both work on one block of voxels while it is in the cache, with the `tanh` in between.
"""

from itertools import product
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from mnemoflow.jit import kernel

_SATURATED = np.float32(8)  # tanh(8) is 1 to within 3e-7
_LANES, _ROWS, _COLUMNS = 8, 4, 3  # A tile's 12 sums and its operands fill AVX2's 16 registers.
_BLOCK = 15 * _COLUMNS * _LANES

_Floats = NDArray[np.float32]


def _lambert_fraction(depth: int) -> tuple[tuple[np.float32, ...], ...]:
    """tanh(x) / x = 1 / (1 + x² / (3 + x² / (5 + …))), as a ratio of polynomials in x².

    Returns the numerator's and the denominator's coefficients, the highest power first.
    """
    above, below = Polynomial([0]), Polynomial([1])
    for odd in range(2 * depth - 1, 0, -2):
        above, below = below, odd * below + Polynomial([0, 1]) * above
    return tuple(tuple((side.coef[::-1] / below.coef[0]).astype("f4")) for side in (above, below))


_ABOVE, _BELOW = _lambert_fraction(14)


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def _tanh(value: np.float32) -> np.float32:
    value = min(max(value, -_SATURATED), _SATURATED)
    square, above, below = value * value, np.float32(0), np.float32(0)
    for coefficient in _ABOVE:
        above = above * square + coefficient
    for coefficient in _BELOW:
        below = below * square + coefficient
    return value * above / below


@kernel(fastmath=True, error_model="numpy")
def apply_tanh(values: _Floats) -> None:
    """Replace each of the flat ``values`` by its tanh, to within 1e-6."""
    for at in range(len(values)):
        values[at] = _tanh(values[at])


_intrinsic: Any = intrinsic  # Its stubs take the typing context for an argument of the call.


@_intrinsic(prefer_literal=True)
def _tile(typing_context: Any, spread: Any, left: Any, right: Any, out: Any, steps: Any) -> Any:
    """out[row, column] += Σ left[row, step] × right[column, step], for vectors of `_LANES`.

    Each operand is a flat array, a start and its two strides. With ``spread``, a single value of
    ``left`` fills the vector, and ``out`` is overwritten.
    """
    vector, lane = ir.VectorType(ir.FloatType(), _LANES), ir.IntType(32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def place(operand: int, first: int, second: Any) -> Any:
            array, start, *strides = cgutils.unpack_tuple(builder, arguments[operand])
            data = context.make_array(signature.args[operand][0])(context, builder, array).data
            for stride, index in zip(strides, (first, second), strict=True):
                index = stride.type(index) if isinstance(index, int) else index
                start = builder.add(start, builder.mul(stride, index))
            return builder.gep(data, [start])

        def load(pointer: Any) -> Any:
            return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=4)

        def fill(pointer: Any) -> Any:
            one = builder.insert_element(vector(None), builder.load(pointer), lane(0))
            return builder.shuffle_vector(one, one, ir.VectorType(lane, _LANES)(None))

        cells = list(product(range(_ROWS), range(_COLUMNS)))
        sums = {cell: cgutils.alloca_once_value(builder, vector(None)) for cell in cells}
        with cgutils.for_range(builder, arguments[4]) as loop:
            rights = [load(place(2, column, loop.index)) for column in range(_COLUMNS)]
            for row in range(_ROWS):
                factor = (fill if spread.literal_value else load)(place(1, row, loop.index))
                for column, other in enumerate(rights):
                    term = builder.fmul(factor, other, flags=["contract"])
                    total = builder.fadd(builder.load(sums[row, column]), term, flags=["contract"])
                    builder.store(total, sums[row, column])
        for cell in cells:
            target, total = place(3, *cell), builder.load(sums[cell])
            total = total if spread.literal_value else builder.fadd(total, load(target))
            builder.store(total, builder.bitcast(target, vector.as_pointer()), align=4)

    return types.void(spread, left, right, out, steps), generate


@kernel(fastmath=True, error_model="numpy")
def _gather(by_voxel: _Floats, drawn: NDArray[np.intp], mean: _Floats, blocks: _Floats) -> None:
    for at in range(len(drawn)):
        for row in range(len(mean)):
            blocks[at // _BLOCK, row, at % _BLOCK] = by_voxel[drawn[at], row] - mean[row]


@kernel(fastmath=True, error_model="numpy")
def _sweep(
    weights: _Floats,
    blocks: _Floats,
    counts: _Floats,
    linear: bool,
    found: _Floats,
    lanes: _Floats,
    squares: NDArray[np.float64],
) -> None:
    """Arrays are flat, and padded with zeros to whole tiles. ``found`` is room for one block."""
    rows = len(squares)
    width = len(weights) // rows
    for block in range(len(counts) // _BLOCK):
        start = block * width * _BLOCK
        for voxel in range(0, _BLOCK, _COLUMNS * _LANES):
            scores = blocks, start + voxel, _LANES, _BLOCK
            for row in range(0, rows, _ROWS):
                out = found, row * _BLOCK + voxel, _BLOCK, _LANES
                _tile(True, (weights, row * width, width, 1), scores, out, width)
        for row in range(rows):
            total = np.float32(0)
            for voxel in range(_BLOCK):
                # Unsigned indices spare the test for negative ones, which would stop vectorising.
                at, count = np.uintp(row * _BLOCK + voxel), counts[np.uintp(block * _BLOCK + voxel)]
                value = found[at] if linear else _tanh(found[at])
                found[at] = count * value
                total += count * value * value
            squares[row] += total
        for row in range(0, rows, _ROWS):
            for column in range(0, width, _COLUMNS):
                scores = blocks, start + column * _BLOCK, _BLOCK, _LANES
                out = lanes, (row * width + column) * _LANES, width * _LANES, _LANES
                _tile(False, (found, row * _BLOCK, _BLOCK, _LANES), scores, out, _BLOCK // _LANES)


def _zeros(*shape: int) -> _Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = prod(shape)
    room = np.zeros(size + 16, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][:size].reshape(shape)


class Sample:
    """The centred rows of ``by_voxel`` (voxels, order), of which row v counts counts[v] times."""

    def __init__(self, by_voxel: np.ndarray, counts: np.ndarray) -> None:
        by_voxel = np.ascontiguousarray(by_voxel[: len(counts)], np.float32)
        drawn, self._order = np.flatnonzero(counts), by_voxel.shape[1]
        self._blocks = _zeros(
            -(-len(drawn) // _BLOCK), -(-self._order // _COLUMNS) * _COLUMNS, _BLOCK
        )
        self._counts = _zeros(len(self._blocks) * _BLOCK)
        self._counts[: len(drawn)] = counts[drawn]
        mean = (counts / counts.sum()).astype(np.float32) @ by_voxel
        _gather(by_voxel, drawn, mean, self._blocks)

    def moments(self, weights: np.ndarray, linear: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Σ g(Wx) x' (order, order) and Σ g(Wx)² (order,), where g is tanh unless ``linear``."""
        order, width = self._order, self._blocks.shape[1]
        rows = -(-order // _ROWS) * _ROWS
        padded, lanes, squares = _zeros(rows, width), _zeros(rows, width, _LANES), np.zeros(rows)
        padded[:order, :order] = weights
        room = _zeros(rows * _BLOCK), lanes.ravel(), squares
        _sweep(padded.ravel(), self._blocks.ravel(), self._counts, linear, *room)
        return lanes[:order, :order].sum(axis=2, dtype=float), squares[:order]
