"""Sixteen floats at a time, for kernels.

Numba vectorises only the simplest loops, and never a logarithm. This gives kernels a `Vector`
of `WIDTH` floats, one in each lane, with + - * / and the functions below. LLVM maps it onto the
registers that the processor has. A plain number beside a vector is repeated in every lane.
Nothing here checks an index: pad each row to a multiple of `WIDTH`, as `aligned` does.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from rutloc_core.kernels.compiled import inlined

WIDTH = 16
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic
Vector = Any
_INDEX = ir.IntType(32)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)


def aligned(rows: int, columns: int, kind: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros, with each row padded to whole vectors and starting on a cache line."""
    padded, size = -(-columns // WIDTH) * WIDTH, np.dtype(kind).itemsize
    room = np.zeros(rows * padded + 64 // size, kind)
    skip = -room.ctypes.data % 64 // size
    return room[skip : skip + rows * padded].reshape(rows, padded)


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _vector_among(*kinds: Any) -> Any:
    """The vector type of a mix of such vectors and plain numbers; None for any other mix."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return found.pop() if len(found) == 1 and isinstance(next(iter(found)), _VectorType) else None


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: Any) -> Any:
    if kind == vector:
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, vector.dtype), _INDEX(0)
    )
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Make a code generator of a function from a builder and vectors to a value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _vector_among(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, vector) for pair in pairs))

    return generate


def _define(instruction: str, *operators: Any) -> None:
    generate = _lanewise(lambda b, x, y: getattr(b, instruction)(x, y, flags=("contract",)))
    for each in operators:
        type_callable(each)(lambda context: lambda x, y: _vector_among(x, y))
        for pair in [(_VectorType,) * 2, (_VectorType, types.Number), (types.Number, _VectorType)]:
            lower_builtin(each, *pair)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    row, column = (context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2))
    place = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    return builder.bitcast(place, context.get_value_type(_VectorType(kind.dtype)).as_pointer())


@intrinsic
def load(_: Any, table: Any, row: Any, column: Any) -> Any:
    """table[row, column : column + WIDTH]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _VectorType(table.dtype)(table, row, column), generate


@intrinsic
def store(_: Any, table: Any, row: Any, column: Any, vector: Any) -> Any:
    """table[row, column : column + WIDTH] = vector, narrowed if the table holds float32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, wanted = values[3], context.get_value_type(_VectorType(table.dtype))
        if value.type != wanted:
            value = builder.fptrunc(value, wanted)
        builder.store(value, _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(table, row, column, vector), generate


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """A float32 or a float64 in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], number, signature.return_type)

    return _VectorType(number)(number), generate


@intrinsic
def if_above(_: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if x > y, else `otherwise`."""
    emit = _lanewise(lambda b, x, y, p, q: b.select(b.fcmp_ordered(">", x, y), p, q))
    return _vector_among(x, y, then, otherwise)(x, y, then, otherwise), emit


@intrinsic
def lower(_: Any, x: Any, y: Any) -> Any:
    emit = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
    return _vector_among(x, y)(x, y), emit


@intrinsic
def higher(_: Any, x: Any, y: Any) -> Any:
    emit = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
    return _vector_among(x, y)(x, y), emit


@intrinsic
def root(_: Any, x: Any) -> Any:
    """The square root of each lane."""

    def emit(builder: Any, x: Any) -> Any:
        name = f"llvm.sqrt.v{WIDTH}{x.type.element.intrinsic_name}"
        kind = ir.FunctionType(x.type, [x.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])

    return x(x), _lanewise(emit)


@intrinsic
def bits_above(_: Any, x: Any, y: Any) -> Any:
    """An integer with a bit set for each lane where x > y: zero if there is none."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", x, y), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(x, y), _lanewise(emit)


def _fold(combine: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        while (half := x.type.count // 2) > 0:
            picks = (list(range(first, first + half)) for first in (0, half))
            halves = (ir.Constant(ir.VectorType(_INDEX, half), pick) for pick in picks)
            x = combine(builder, *(builder.shuffle_vector(x, x, each) for each in halves))
        return builder.extract_element(x, _INDEX(0))

    return _lanewise(emit)


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of the lanes."""
    return x.dtype(x), _fold(lambda b, x, y: b.fadd(x, y))


@intrinsic
def lowest(_: Any, x: Any) -> Any:
    """The least of the lanes."""
    return x.dtype(x), _fold(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@intrinsic
def totals(_: Any, many: Any) -> Any:
    """The sums of `WIDTH` values, as a tuple: far fewer shuffles than `total` for each."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        level = cgutils.unpack_tuple(builder, values[0])
        picks = [list(range(first, 2 * WIDTH, 2)) for first in (0, 1)]
        even, odd = (ir.Constant(ir.VectorType(_INDEX, WIDTH), pick) for pick in picks)
        while len(level) > 1:
            level = [
                builder.fadd(builder.shuffle_vector(x, y, even), builder.shuffle_vector(x, y, odd))
                for x, y in zip(level[::2], level[1::2], strict=True)
            ]
        sums = [builder.extract_element(level[0], _INDEX(lane)) for lane in range(WIDTH)]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(many.dtype.dtype, WIDTH)(many), generate


def _bits(number: int) -> Any:
    return ir.Constant(_BITS, [number] * WIDTH)


@intrinsic
def truncated(_: Any, x: Any, dropped: Any) -> Any:
    """Each float64 with so many of its low bits at zero."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shift = _spread(context, builder, values[1], dropped, _VectorType(types.int64))
        kept = builder.and_(builder.bitcast(values[0], _BITS), builder.shl(_bits(-1), shift))
        return builder.bitcast(kept, values[0].type)

    return x(x, dropped), generate


@intrinsic
def fraction_and_exponent(_: Any, x: Any) -> Any:
    """For normal x > 0, in either precision: m in [√½, √2) and whole e, with x = m · 2^e."""
    size, precision = x.dtype.bitwidth, np.finfo(x.dtype.name)
    words = ir.VectorType(ir.IntType(size), WIDTH)
    half_bits = int(precision.dtype.type(math.sqrt(0.5)).view(f"int{size}"))
    root_half, shift = (ir.Constant(words, [n] * WIDTH) for n in (half_bits, precision.nmant))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, floats = builder.bitcast(values[0], words), values[0].type
        exponent = builder.ashr(builder.sub(bits, root_half), shift)
        fraction = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), floats)
        whole = builder.sitofp(builder.trunc(exponent, ir.VectorType(_INDEX, WIDTH)), floats)
        return context.make_tuple(builder, signature.return_type, [fraction, whole])

    return types.UniTuple(x, 2)(x), generate


@intrinsic
def _power_of_two(_: Any, x: Any) -> Any:
    """For float64 x from -1022 to 1023: the nearest whole e, and 2^e."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = values[0].type
        magic = ir.Constant(floats, [1.5 * 2.0**52 + 1023] * WIDTH)
        shifted = builder.fadd(values[0], magic)  # rounds, and leaves e + 1023 in the low bits
        power = builder.bitcast(builder.shl(builder.bitcast(shifted, _BITS), _bits(52)), floats)
        low = builder.sub(builder.bitcast(shifted, _BITS), _bits(1023))
        whole = builder.sitofp(builder.trunc(low, ir.VectorType(_INDEX, WIDTH)), floats)
        return context.make_tuple(builder, signature.return_type, [whole, power])

    return types.UniTuple(x, 2)(x), generate


_LOG_2 = math.log(2)


@inlined
def log(x: Vector) -> Vector:
    """The logarithm of normal float64 x > 0, to a few units in the last place."""
    m, e = fraction_and_exponent(x)
    s = (m - 1.0) / (m + 1.0)  # log m = 2 (s + s³/3 + s⁵/5 + …), and s² < 0.03
    q = s * s
    w = q * q
    even = (((w * (2 / 17) + 2 / 13) * w + 2 / 9) * w + 2 / 5) * w + 2.0
    odd = (((w * (2 / 19) + 2 / 15) * w + 2 / 11) * w + 2 / 7) * w + 2 / 3
    return (odd * q + even) * s + e * _LOG_2


@inlined
def exp(x: Vector) -> Vector:
    """The exponential of float64 x <= 709, to 1 part in 10^13 or better; 0 below -708."""
    e, power = _power_of_two(higher(x, -708.0) * (1 / _LOG_2))
    s = higher(x, -708.0) - e * _LOG_2
    series = repeated(1.0)
    for term in range(13, 0, -1):
        series = series * (s * (1 / term)) + 1.0
    return if_above(x, -708.0, series * power, 0.0)
