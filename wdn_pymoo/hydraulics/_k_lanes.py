"""A SIMD number for numba: one float for each of ``LANES`` designs.

Kernels are written as if for one design, and every operation acts on all lanes. LLVM maps the
vector onto whatever registers the processor has. Comparisons give 1.0 or 0.0 in each lane.
Arrays that hold lanes are C-contiguous, with the lanes as their last axis.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.types import Array, Type
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, models, register_model, type_callable

from wdn_pymoo._core.jit import Builder, Intrinsic, Value, Values, intrinsic

LANES = 8
Lanes = Any  # such a number, which only numba knows

_REAL = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_SINGLE = ir.VectorType(ir.FloatType(), LANES)
_SINGLE_BITS = ir.VectorType(ir.IntType(32), LANES)
_NOTHING = ir.FunctionType(ir.VoidType(), [])
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: Type) -> None:
        super().__init__(manager, kind, _REAL)


_lanes = _LanesType()


def aligned(*shape: int) -> np.ndarray:
    """Zeros of ``shape + (LANES,)`` that start on a cache line."""
    size = int(np.prod(shape)) * LANES
    raw = np.zeros(size + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + size].reshape(*shape, LANES)


def _real(value: float, kind: ir.VectorType = _REAL) -> ir.Constant:
    return ir.Constant(kind, [float(value)] * LANES)


def _bits(value: int, kind: ir.VectorType = _BITS) -> ir.Constant:
    return ir.Constant(kind, [value] * LANES)


def _widen(context: BaseContext, builder: Builder, value: Value, kind: Type) -> Value:
    if kind == _lanes:
        return value
    first = builder.insert_element(_real(0), context.cast(builder, value, kind, types.float64), _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, LANES), [0] * LANES))


def _llvm(builder: Builder, name: str, *values: Value) -> Value:
    real = values[0].type
    kind, width = ir.FunctionType(real, [real] * len(values)), 64 if real == _REAL else 32
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f{width}"), values
    )


def _on_vectors(emit: Callable[..., Value]) -> Callable[..., Value]:
    """What lowers a call on lanes or numbers to ``emit(builder, *vectors)``."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, value, kind) for value, kind in pairs))

    return generate


def _elementwise(emit: Callable[..., Value], arity: int, result: Type = _lanes) -> Callable[..., Lanes]:
    generate = _on_vectors(emit)
    definitions: list[Callable[..., Intrinsic]] = [
        lambda context, a: (result(a), generate),
        lambda context, a, b: (result(a, b), generate),
        lambda context, a, b, c: (result(a, b, c), generate),
    ]
    return intrinsic(definitions[arity - 1])


def _operator(symbols: list[Callable[..., object]], emit: Callable[..., Value]) -> None:
    for symbol in symbols:
        type_callable(symbol)(lambda context: lambda a, b: _lanes if _lanes in (a, b) else None)
        lower_builtin(symbol, _LanesType, _LanesType)(_on_vectors(emit))
        for number in (types.Number, types.Boolean):
            lower_builtin(symbol, _LanesType, number)(_on_vectors(emit))
            lower_builtin(symbol, number, _LanesType)(_on_vectors(emit))


def _comparison(sign: str) -> Callable[..., Value]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), _real(1), _real(0))


def _truth(builder: Builder, mask: Value) -> Value:
    return builder.fcmp_unordered("!=", mask, _real(0))


_operator([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_operator([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_operator([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_operator([operator.truediv], lambda builder, a, b: builder.fdiv(a, b))
_operator([operator.lt], _comparison("<"))
_operator([operator.gt], _comparison(">"))
_operator([operator.eq], _comparison("=="))

splat = _elementwise(lambda builder, a: a, 1)
size = _elementwise(lambda builder, a: _llvm(builder, "fabs", a), 1)
floor = _elementwise(lambda builder, a: _llvm(builder, "floor", a), 1)
sqrt = _elementwise(lambda builder, a: _llvm(builder, "sqrt", a), 1)
larger = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), 2)
smaller = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), 2)
where = _elementwise(lambda builder, mask, a, b: builder.select(_truth(builder, mask), a, b), 3)
some = _elementwise(
    lambda builder, mask: builder.icmp_unsigned(
        "!=", builder.bitcast(_truth(builder, mask), ir.IntType(LANES)), ir.IntType(LANES)(0)
    ),
    1,
    types.boolean,
)


def _polynomial(
    builder: Builder,
    x: Value,
    function: Callable[[np.ndarray], np.ndarray],
    low: float,
    high: float,
    degree: int,
) -> Value:
    """Interpolate at Chebyshev points that include both ends, so that the pieces join without a step."""
    points = (low + high) / 2 + (high - low) / 2 * np.cos(np.pi * np.arange(degree + 1) / degree)
    terms = [_real(c, x.type) for c in np.linalg.solve(np.vander(points, increasing=True), function(points))]
    while len(terms) > 1:  # Estrin's scheme: a short chain of dependent steps
        pairs = [_llvm(builder, "fmuladd", b, x, a) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], builder.fmul(x, x)
    return terms[0]


def _log2(builder: Builder, x: Value) -> Value:
    bits = builder.bitcast(x, _BITS)
    exponent = builder.bitcast(builder.or_(builder.lshr(bits, _bits(52)), _bits(0x433 << 52)), _REAL)
    mantissa = builder.bitcast(builder.or_(builder.and_(bits, _bits(2**52 - 1)), _bits(0x3FF << 52)), _REAL)
    part = _polynomial(builder, builder.fsub(mantissa, _real(1.5)), lambda t: np.log2(t + 1.5), -0.5, 0.5, 9)
    return builder.fadd(builder.fsub(exponent, _real(2**52 + 1023)), part)


def _exp2(builder: Builder, x: Value) -> Value:
    shift = _real(1.5 * 2**52 + 1023)  # adding it rounds x, and leaves the biased exponent in the low bits
    shifted = builder.fadd(x, shift)
    part = _polynomial(builder, builder.fsub(x, builder.fsub(shifted, shift)), np.exp2, -0.5, 0.5, 6)
    return builder.fmul(part, builder.bitcast(builder.shl(builder.bitcast(shifted, _BITS), _bits(52)), _REAL))


def _picked(builder: Builder, table: np.ndarray, index: Value) -> Value:
    """One of ``LANES`` constants in each lane, which most processors do in one instruction."""
    constants, picked = ir.Constant(_SINGLE, table.tolist()), _real(0, _SINGLE)
    index = builder.and_(index, _bits(LANES - 1, _SINGLE_BITS))
    for lane in map(_INT32, range(LANES)):
        value = builder.extract_element(constants, builder.extract_element(index, lane))
        picked = builder.insert_element(picked, value, lane)
    return picked


def _flow_power(builder: Builder, x: Value) -> Value:
    """In single precision, from a polynomial in the mantissa and a table for each three bits of exponent."""

    def bits(value: int) -> ir.Constant:
        return _bits(value, _SINGLE_BITS)

    x = _llvm(builder, "fabs", builder.fptrunc(x, _SINGLE))
    for sign, bound in ((">", _real(2.0**-47, _SINGLE)), ("<", _real(2.0**16, _SINGLE))):
        x = builder.select(builder.fcmp_ordered(sign, x, bound), x, bound)
    word, places = builder.bitcast(x, _SINGLE_BITS), np.arange(8)
    mantissa = builder.bitcast(builder.or_(builder.and_(word, bits(2**23 - 1)), bits(127 << 23)), _SINGLE)
    centred = builder.fsub(mantissa, _real(1.5, _SINGLE))
    part = _polynomial(builder, centred, lambda t: (t + 1.5) ** 0.852, -0.5, 0.5, 6)
    fine = _picked(builder, 2 ** (0.852 * places), builder.lshr(word, bits(23)))
    coarse = _picked(builder, 2 ** (0.852 * (8 * ((places - 2) % 8) - 47)), builder.lshr(word, bits(26)))
    return builder.fpext(builder.fmul(part, builder.fmul(fine, coarse)), _REAL)


flow_power = _elementwise(_flow_power, 1)  # |x| ** 0.852 to 3e-7, relative, for |x| from 1e-14 to 65,000
log2 = _elementwise(_log2, 1)  # to 4e-8 for x >= 0; log2(0) is -1023
exp2 = _elementwise(_exp2, 1)  # to 1e-8, relative, for |x| <= 1023


def _address(
    context: BaseContext, builder: Builder, kind: Array, array: Value, kinds: Sequence[Type], indices: Values
) -> Value:
    """A pointer to the element at the leading ``indices``; the other indices are 0."""
    view = context.make_array(kind)(context, builder, array)
    offset = _INT64(0)
    for axis, length in enumerate(cgutils.unpack_tuple(builder, view.shape)):
        whole_lanes = axis == kind.ndim - 1 == len(indices)
        offset = builder.mul(offset, _INT64(LANES) if whole_lanes else length)
        if axis < len(indices):
            offset = builder.add(offset, context.cast(builder, indices[axis], kinds[axis], types.int64))
    return builder.gep(view.data, [offset])


def _row(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
    array, field, index = values[:3]
    start = _address(context, builder, signature.args[0], array, signature.args[1:3], [field, index])
    return builder.bitcast(start, _REAL.as_pointer())


@intrinsic
def get(context: Context, array: Type, field: Type, index: Type) -> Intrinsic:
    """``array[field, index, :]``."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.load(_row(context, builder, signature, values), align=8, typ=_REAL)

    return _lanes(array, field, index), generate


@intrinsic
def put(context: Context, array: Type, field: Type, index: Type, value: Type) -> Intrinsic:
    """``array[field, index, :] = value``."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        vector = _widen(context, builder, values[3], signature.args[3])
        builder.store(vector, _row(context, builder, signature, values), align=8)

    return types.none(array, field, index, value), generate


@intrinsic
def item(context: Context, array: Array, index: Type) -> Intrinsic:
    """``array[index]``, without the cost of allowing for a negative index.

    It also keeps the loop around it from being unrolled, which slows loops of two or three turns.
    """

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        marker = cgutils.get_or_insert_function(builder.module, _NOTHING, "llvm.sideeffect")
        builder.call(marker, [], attrs=["convergent"])
        return builder.load(_address(context, builder, array, values[0], [index], values[1:]))

    return array.dtype(array, index), generate


@intrinsic
def look_up(
    context: Context, table: Type, field: Type, offset: Type, choices: Type, row: Type, column: Type
) -> Intrinsic:
    """``table[field, offset + choices[row : row + LANES, column]]``."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        kinds = signature.args
        start = _address(context, builder, kinds[0], values[0], kinds[1:3], values[1:3])
        first = context.cast(builder, values[4], kinds[4], types.int64)
        vector = _real(0)
        for lane in range(LANES):
            place = [builder.add(first, _INT64(lane)), values[5]]
            choice = builder.load(
                _address(context, builder, kinds[3], values[3], [types.int64, kinds[5]], place)
            )
            value = builder.load(builder.gep(start, [builder.zext(choice, _INT64)]))
            vector = builder.insert_element(vector, value, _INT32(lane))
        return vector

    return _lanes(table, field, offset, choices, row, column), generate
