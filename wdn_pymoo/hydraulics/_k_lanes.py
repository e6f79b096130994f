"""A SIMD number for numba: one float for each of ``LANES`` designs.

Kernels are written as if for one design, and every operation acts on all lanes. LLVM maps the
vector onto whatever registers the processor has. Comparisons give 1.0 or 0.0 in each lane.
Arrays that hold lanes are C-contiguous, with the lanes as their last axis.

A long formula keeps the processor waiting on each result. So a number may also hold the lanes of a
``BUNDLE`` of links, and may be in single precision. The same operations act on all of these.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.base import BaseContext
from numba.core.codegen import get_host_cpu_features
from numba.core.datamodel import DataModelManager
from numba.core.types import Array, Type
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, models, register_model, type_callable

from wdn_pymoo._core.jit import Builder, Intrinsic, Value, Values, intrinsic

LANES = 8
BUNDLE = 8
Lanes = Any  # such a number, which only numba knows

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
# What writes each operator and function, from a builder and vectors. None is fused unless it says so.
OPERATORS: dict[Callable[..., object], Callable[..., Value]] = {}
EMITS: dict[Callable[..., object], Callable[..., Value]] = {}
_NOTHING = ir.FunctionType(ir.VoidType(), [])
_ASKED_FOR = vars(config)["CPU_FEATURES"]
_HAS_AVX512 = "+avx512f" in (get_host_cpu_features() if _ASKED_FOR is None else _ASKED_FOR)
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self, count: int = LANES, bits: int = 64) -> None:
        self.count, self.bits = count, bits
        super().__init__(name=f"Lanes{count}x{bits}")

    @property
    def vector(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType() if self.bits == 64 else ir.FloatType(), self.count)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


_lanes, _bundle = _LanesType(), _LanesType(BUNDLE * LANES)


def aligned(*shape: int) -> np.ndarray:
    """Zeros of ``shape + (LANES,)`` that start on a cache line."""
    size = int(np.prod(shape)) * LANES
    raw = np.zeros(size + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + size].reshape(*shape, LANES)


def _real(value: float, kind: ir.VectorType = VECTOR) -> ir.Constant:
    return ir.Constant(kind, [float(value)] * kind.count)


def _width(kind: ir.VectorType) -> int:
    return 64 if kind.element == ir.DoubleType() else 32


def _bits(value: int, real: ir.VectorType) -> ir.Constant:
    return ir.Constant(ir.VectorType(ir.IntType(_width(real)), real.count), [value] * real.count)


def _shuffled(builder: Builder, first: Value, second: Value, places: Sequence[int]) -> Value:
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(_INT32, len(places)), list(places))
    )


def _joined(builder: Builder, parts: Values) -> Value:
    while len(parts) > 1:
        both = range(2 * parts[0].type.count)
        parts = [_shuffled(builder, a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _widest(kinds: Sequence[Type]) -> _LanesType:
    return max(
        (kind for kind in kinds if isinstance(kind, _LanesType)), key=lambda k: k.count, default=_lanes
    )


def _widen(
    context: BaseContext, builder: Builder, value: Value, kind: Type, to: _LanesType = _lanes
) -> Value:
    if isinstance(kind, _LanesType):
        return _joined(builder, [value] * (to.count // kind.count))
    number = context.cast(builder, value, kind, types.float64 if to.bits == 64 else types.float32)
    first = builder.insert_element(ir.Constant(to.vector, None), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, to.count), None))


def _call(builder: Builder, name: str, *values: Value) -> Value:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _llvm(builder: Builder, name: str, *values: Value) -> Value:
    return _call(builder, f"llvm.{name}.v{values[0].type.count}f{_width(values[0].type)}", *values)


def _on_vectors(emit: Callable[..., Value]) -> Callable[..., Value]:
    """What lowers a call on lanes or numbers to ``emit(builder, *vectors)``."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        pairs, widest = zip(values, signature.args, strict=True), _widest(signature.args)
        return emit(builder, *(_widen(context, builder, value, kind, widest) for value, kind in pairs))

    return generate


def _elementwise(
    emit: Callable[..., Value], arity: int, result: Callable[[Sequence[Type]], Type] = _widest
) -> Callable[..., Lanes]:
    generate = _on_vectors(emit)
    definitions: list[Callable[..., Intrinsic]] = [
        lambda context, a: (result([a])(a), generate),
        lambda context, a, b: (result([a, b])(a, b), generate),
        lambda context, a, b, c: (result([a, b, c])(a, b, c), generate),
    ]
    function = intrinsic(definitions[arity - 1])
    EMITS[function] = emit
    return function


def _operated(a: Type, b: Type) -> Type | None:
    return _widest([a, b]) if isinstance(a, _LanesType) or isinstance(b, _LanesType) else None


def _operator(symbols: list[Callable[..., object]], emit: Callable[..., Value]) -> None:
    OPERATORS[symbols[0]] = emit
    for symbol in symbols:
        type_callable(symbol)(lambda context: _operated)
        lower_builtin(symbol, _LanesType, _LanesType)(_on_vectors(emit))
        for number in (types.Number, types.Boolean):
            lower_builtin(symbol, _LanesType, number)(_on_vectors(emit))
            lower_builtin(symbol, number, _LanesType)(_on_vectors(emit))


def _comparison(sign: str) -> Callable[..., Value]:
    return lambda builder, a, b: builder.select(
        builder.fcmp_ordered(sign, a, b), _real(1, a.type), _real(0, a.type)
    )


def _truth(builder: Builder, mask: Value) -> Value:
    return builder.fcmp_unordered("!=", mask, _real(0, mask.type))


_operator([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b))
_operator([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b))
_operator([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b))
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
less_product = _elementwise(lambda builder, a, b, c: _llvm(builder, "fmuladd", builder.fneg(b), c, a), 3)
some = _elementwise(
    lambda builder, mask: builder.icmp_unsigned(
        "!=",
        builder.bitcast(_truth(builder, mask), ir.IntType(mask.type.count)),
        ir.IntType(mask.type.count)(0),
    ),
    1,
    lambda kinds: types.boolean,
)
single = _elementwise(
    lambda builder, a: builder.fptrunc(a, _LanesType(a.type.count, 32).vector),
    1,
    lambda kinds: _LanesType(_widest(kinds).count, 32),
)
double = _elementwise(
    lambda builder, a: builder.fpext(a, _LanesType(a.type.count).vector),
    1,
    lambda kinds: _LanesType(_widest(kinds).count),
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


def _format(real: ir.VectorType) -> tuple[int, int]:
    """The bits of the mantissa, and the bias of the exponent."""
    return (52, 1023) if _width(real) == 64 else (23, 127)


def _mantissa(builder: Builder, word: Value, real: ir.VectorType) -> Value:
    """Less 1.5, so from -0.5 to 0.5."""
    digits, bias = _format(real)
    word = builder.or_(builder.and_(word, _bits(2**digits - 1, real)), _bits(bias << digits, real))
    return builder.fsub(builder.bitcast(word, real), _real(1.5, real))


def _log2(builder: Builder, x: Value) -> Value:
    real, (digits, bias) = x.type, _format(x.type)
    word = builder.bitcast(x, _bits(0, real).type)
    exponent = builder.or_(builder.lshr(word, _bits(digits, real)), _bits(bias + digits << digits, real))
    part = _polynomial(builder, _mantissa(builder, word, real), lambda t: np.log2(t + 1.5), -0.5, 0.5, 9)
    return builder.fadd(builder.fsub(builder.bitcast(exponent, real), _real(2**digits + bias, real)), part)


def _exp2(builder: Builder, x: Value) -> Value:
    real, (digits, bias) = x.type, _format(x.type)
    shift = _real(1.5 * 2**digits + bias, real)  # adding it rounds x, and leaves the exponent in the low bits
    shifted = builder.fadd(x, shift)
    part = _polynomial(builder, builder.fsub(x, builder.fsub(shifted, shift)), np.exp2, -0.5, 0.5, 6)
    whole = builder.shl(builder.bitcast(shifted, _bits(0, real).type), _bits(digits, real))
    return builder.fmul(part, builder.bitcast(whole, real))


def _picked(builder: Builder, table: np.ndarray, index: Value) -> Value:
    """One of eight constants in each lane, which most processors do in one instruction."""
    width = 16 if _HAS_AVX512 else 8
    real = ir.VectorType(ir.FloatType(), width)
    constants, parts = ir.Constant(real, np.resize(table, width).tolist()), []
    for first in range(0, index.type.count, width):
        own = _shuffled(builder, index, index, range(first, first + width))
        if _HAS_AVX512:
            parts.append(_call(builder, "llvm.x86.avx512.permvar.sf.512", constants, own))
        else:
            parts.append(
                _gathered(builder, partial(_element, builder, constants, builder.and_(own, _bits(7, real))))
            )
    return _joined(builder, parts)


def _element(builder: Builder, values: Value, places: Value, lane: Value) -> Value:
    return builder.extract_element(values, builder.extract_element(places, lane))


def _power(exponent: float, degree: int, builder: Builder, x: Value) -> Value:
    """From a polynomial in the mantissa, and a table for each three bits of the exponent."""
    real = x.type
    x = _llvm(builder, "fabs", x)
    for sign, bound in ((">", _real(2.0**-47, real)), ("<", _real(2.0**16, real))):
        x = builder.select(builder.fcmp_ordered(sign, x, bound), x, bound)
    word, places = builder.bitcast(x, _bits(0, real).type), np.arange(8)
    mantissa = _mantissa(builder, word, real)
    part = _polynomial(builder, mantissa, lambda t: (t + 1.5) ** exponent, -0.5, 0.5, degree)
    fine, coarse = (
        _picked(builder, 2 ** (exponent * powers), builder.lshr(word, _bits(shift, real)))
        for powers, shift in ((places, 23), (8 * ((places - 2) % 8) - 47, 26))
    )
    return builder.fmul(part, builder.fmul(fine, coarse))


# Of a bundle in single precision, for |x| from 1e-14 to 65,000
flow_power = _elementwise(partial(_power, 0.852, 6), 1)  # |x| ** 0.852 to 3e-7, relative
reynolds_power = _elementwise(partial(_power, -0.9, 9), 1)  # |x| ** -0.9, likewise
log2 = _elementwise(_log2, 1)  # to 4e-8 for x >= 0; log2(0) is -1023, or -127 in single precision
exp2 = _elementwise(_exp2, 1)  # to 1e-8, relative, for |x| up to that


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


def _rows(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> list[Value]:
    (array, field, index), (kind, field_kind, index_kind) = values[:3], signature.args[:3]
    indices = [index]
    if isinstance(index_kind, types.UniTuple):
        indices, index_kind = cgutils.unpack_tuple(builder, index), index_kind.dtype
    starts = (
        _address(context, builder, kind, array, [field_kind, index_kind], [field, one]) for one in indices
    )
    return [builder.bitcast(start, VECTOR.as_pointer()) for start in starts]


@intrinsic
def get(context: Context, array: Type, field: Type, index: Type) -> Intrinsic:
    """``array[field, index, :]``, for one index or a :func:`bundle` of them."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        rows = _rows(context, builder, signature, values)
        return _joined(builder, [builder.load(row, align=8, typ=VECTOR) for row in rows])

    return (_bundle if isinstance(index, types.UniTuple) else _lanes)(array, field, index), generate


@intrinsic
def put(context: Context, array: Type, field: Type, index: Type, value: Type) -> Intrinsic:
    """``array[field, index, :] = value``, likewise."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        vector, rows = (
            _widen(context, builder, values[3], value, _widest([value])),
            _rows(context, builder, signature, values),
        )
        for place, row in enumerate(rows):
            own = range(place * LANES, (place + 1) * LANES)
            builder.store(_shuffled(builder, vector, vector, own) if len(rows) > 1 else vector, row, align=8)

    return types.none(array, field, index, value), generate


@intrinsic
def item(context: Context, array: Array, index: Type) -> Intrinsic:
    """``array.flat[index]``, without the cost of allowing for a negative index.

    It also keeps the loop around it from being unrolled, which slows loops of two or three turns.
    """

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        marker = cgutils.get_or_insert_function(builder.module, _NOTHING, "llvm.sideeffect")
        builder.call(marker, [], attrs=["convergent"])
        start = context.make_array(array)(context, builder, values[0]).data
        return builder.load(builder.gep(start, [context.cast(builder, values[1], index, types.int64)]))

    return array.dtype(array, index), generate


@intrinsic
def bundle(context: Context, array: Array, row: Type) -> Intrinsic:
    """A row of ``BUNDLE`` indices for :func:`get` and :func:`put`, or of numbers to go with those lanes."""
    result = _bundle if array.dtype == types.float64 else types.UniTuple(array.dtype, BUNDLE)

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        start = context.make_array(array)(context, builder, values[0]).data
        start = builder.gep(
            start, [builder.mul(context.cast(builder, values[1], row, types.int64), _INT64(BUNDLE))]
        )
        items = [builder.load(builder.gep(start, [_INT64(place)])) for place in range(BUNDLE)]
        if result == _bundle:
            return _joined(builder, [_widen(context, builder, one, array.dtype) for one in items])
        return context.make_tuple(builder, result, items)

    return result(array, row), generate


@intrinsic
def in_lane(context: Context, number: Type, lane: Type) -> Intrinsic:
    """One lane of a number."""
    return types.float64(number, lane), lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def lane_numbers(context: Context) -> Intrinsic:
    """0, 1, 2 and so on."""
    return _lanes(), lambda *_: ir.Constant(VECTOR, [float(lane) for lane in range(LANES)])


def _gathered(builder: Builder, take: Callable[[Value], Value]) -> Value:
    values = [take(_INT64(lane)) for lane in range(LANES)]
    vector = ir.Constant(ir.VectorType(values[0].type, LANES), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INT32(lane))
    return vector


@intrinsic
def column(context: Context, array: Array, row: Type, place: Type) -> Intrinsic:
    """``array[row : row + LANES, place]``, of whole numbers."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        start = _address(context, builder, array, values[0], [row, place], values[1:])
        width = builder.extract_value(context.make_array(array)(context, builder, values[0]).shape, 1)
        whole = _gathered(builder, lambda lane: builder.load(builder.gep(start, [builder.mul(lane, width)])))
        return builder.sitofp(whole, VECTOR)

    return _lanes(array, row, place), generate


@intrinsic
def look_up(context: Context, table: Type, first: Type, count: Type, choice: Type) -> Intrinsic:
    """``table.flat[first + choice]``, where each lane's ``choice`` is under ``count``."""

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        view = context.make_array(table)(context, builder, values[0])
        offset, number = (context.cast(builder, values[at], signature.args[at], types.int64) for at in (1, 2))
        start, index = builder.gep(view.data, [offset]), builder.fptosi(values[3], _bits(0, VECTOR).type)

        def one_by_one() -> Value:
            return _gathered(
                builder, lambda lane: builder.load(builder.gep(start, [builder.extract_element(index, lane)]))
            )

        if not _HAS_AVX512:
            return one_by_one()
        result, window = cgutils.alloca_once(builder, VECTOR), _INT64(2 * LANES)
        inside = builder.icmp_signed("<=", builder.add(offset, window), view.nitems)
        with builder.if_else(builder.and_(builder.icmp_signed("<=", number, window), inside), True) as (
            fits,
            other,
        ):
            with fits:  # in two registers, from which one instruction picks
                rows = builder.bitcast(start, VECTOR.as_pointer())
                low, high = (builder.load(builder.gep(rows, [_INT64(row)]), align=8) for row in range(2))
                builder.store(_call(builder, "llvm.x86.avx512.vpermi2var.pd.512", low, index, high), result)
            with other:
                builder.store(one_by_one(), result)
        return builder.load(result)

    return _lanes(table, first, count, choice), generate
