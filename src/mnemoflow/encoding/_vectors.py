"""What the lasso's kernels need of the processor, and numba does not give by itself.

Arrays are C-contiguous, with rows of a multiple of `CHUNK` values. No index is checked. numba's
cache of the kernels outlives an edit here, so touch `lasso.py` after one.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

_intrinsic: Any = extending.intrinsic  # Callers do not pass the first argument.

_LANES, _VECTORS = 8, 7  # As many sums as AVX2's registers hold. LLVM fits them to any processor.
CHUNK = _LANES * _VECTORS

_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_SUMS = ir.VectorType(ir.DoubleType(), _LANES)


def _open(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
    """An array's data, and the length of its rows."""
    array = context.make_array(kind)(context, builder, value)
    return array.data, cgutils.unpack_tuple(builder, array.shape)[-1]


def _lanes_at(builder: Any, data: Any, offset: Any) -> Any:
    lanes = ir.VectorType(data.type.pointee, _LANES)
    return builder.bitcast(builder.gep(data, [offset]), lanes.as_pointer())


def _load(builder: Any, data: Any, offset: Any) -> Any:
    lanes = ir.VectorType(data.type.pointee, _LANES)
    values = builder.load(_lanes_at(builder, data, offset), align=4, typ=lanes)
    return values if lanes == _SUMS else builder.fpext(values, _SUMS)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_SUMS(ir.Undefined), value, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, _LANES)([0] * _LANES))


def _steps(builder: Any, width: Any, step: int) -> Any:
    return cgutils.for_range_slice(builder, _INDEX(0), width, _INDEX(step))


@_intrinsic
def _add_rows(typing: Any, matrix: Any, factors: Any, first: Any, stop: Any, out: Any) -> Any:
    """``out += factors[first:stop] @ matrix[first:stop]``, summed in double precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (rows, width), (weights, _), (total, _) = (
            _open(context, builder, signature.args[at], arguments[at]) for at in (0, 1, 4)
        )
        sums, flags = [cgutils.alloca_once(builder, _SUMS) for _ in range(_VECTORS)], ("contract",)
        with _steps(builder, width, CHUNK) as (start, _):
            places = [builder.add(start, _INDEX(at)) for at in range(0, CHUNK, _LANES)]
            for own, at in zip(sums, places, strict=True):
                builder.store(_load(builder, total, at), own)
            with cgutils.for_range(builder, arguments[3], start=arguments[2]) as loop:
                row = builder.gep(rows, [builder.mul(loop.index, width)])
                weight = _spread(builder, builder.load(builder.gep(weights, [loop.index])))
                for own, at in zip(sums, places, strict=True):
                    product = builder.fmul(weight, _load(builder, row, at), flags=flags)
                    builder.store(builder.fadd(builder.load(own), product, flags=flags), own)
            for own, at in zip(sums, places, strict=True):
                builder.store(builder.load(own), _lanes_at(builder, total, at), align=8)

    return types.void(matrix, factors, types.int64, types.int64, out), generate


@_intrinsic
def _first_largest(typing: Any, values: Any, floor: Any) -> Any:
    """The index of the first of the largest `values`, or -1 if none exceeds `floor`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, width = _open(context, builder, signature.args[0], arguments[0])
        kind = ir.FunctionType(ir.DoubleType(), [_SUMS])
        name = f"llvm.vector.reduce.fmax.v{_LANES}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        best = cgutils.alloca_once_value(builder, arguments[1])
        index = cgutils.alloca_once_value(builder, _INDEX(-1))
        with _steps(builder, width, _LANES) as (start, _):
            lanes = _load(builder, data, start)
            largest = builder.call(reduce, [lanes], fastmath=("nnan",))
            equal = builder.fcmp_ordered("==", lanes, _spread(builder, largest))
            bits = builder.zext(builder.bitcast(equal, ir.IntType(_LANES)), _INDEX)
            at = builder.add(start, builder.cttz(bits, cgutils.false_bit))
            better = builder.fcmp_ordered(">", largest, builder.load(best))
            better = builder.and_(better, builder.icmp_unsigned("!=", bits, _INDEX(0)))
            builder.store(builder.select(better, at, builder.load(index)), index)
            builder.store(builder.select(better, largest, builder.load(best)), best)
        return builder.load(index)

    return types.int64(values, types.float64), generate


@_intrinsic
def _prefetch(typing_context: Any, address: Any) -> Any:
    """Ask the processor to start loading an `address` into its cache. No result depends on it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        read, locality, data = flag(0), flag(2), flag(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), read, locality, data])

    return types.void(types.intp), generate
