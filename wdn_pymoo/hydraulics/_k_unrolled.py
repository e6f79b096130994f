"""Sweeps that may give way to straight-line code for one network, which ``_unroll.py`` writes.

Most loops over a network have two or three turns, and finding what to add costs more than adding it.
Kernels count the calls of each sweep in ``Work.unrolled``, and find there the address of its code, if any.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from wdn_pymoo._core.jit import Builder, Value, Values, inlined, subroutine
from wdn_pymoo.hydraulics._k_lanes import Lanes, some

# Work.unrolled has a row for each sweep and variant. The last number of all says that some row is due.
ADDRESS, CALLS = range(2)
# Cached kernels keep their rows, which must therefore not depend on the order in which files are imported.
_FILES, _PER_FILE = ("linear", "losses", "solve", "devices", "regulate", "leaks", "controls", "period"), 12
PLACES, VARIANTS, CHOICES = len(_FILES) * _PER_FILE, 8, 4
GENERAL = 1  # the ADDRESS of a sweep that stays as it is
DUE = 2000  # calls
SWEEPS: dict[int, Any] = {}

_INT64 = ir.IntType(64)


@inlined
def when(mask: Lanes, wanted: bool) -> range:
    """One turn if ``some(mask) == wanted``, or else none: a branch that stays one in a network's own code.

    Only memory may carry a result out of it.
    """
    return range(int(some(mask) == wanted))


def unrolled(function: Callable[..., Any]) -> Any:
    """A subroutine that also runs as plain Python, on numbers that only record what is done with them.

    It takes ``work``, other tuples that never change for that memory, lanes, and whole numbers under
    ``CHOICES`` that pick a variant. It returns lanes or nothing. It reaches memory by ``get`` and ``put``
    alone, and may use ``some`` and ``when`` only to skip what would change no lane.
    """
    first = _PER_FILE * _FILES.index(function.__module__.rpartition("._k_")[2])
    place, general = min(set(range(first, first + _PER_FILE)) - SWEEPS.keys()), subroutine(function)
    work = function.__code__.co_varnames.index("work")

    def either() -> None:
        raise TypeError("Only kernels call this.")

    class Typing(AbstractTemplate):
        key = either

        def generic(self, args: Any, kws: Any) -> Signature:
            return self.context.resolve_function_type(types.Dispatcher(general), args, kws)

    def generate(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
        table = context.get_getattr(signature.args[work], "unrolled")(
            context, builder, signature.args[work], values[work], "unrolled"
        )
        kind = context.typing_context.resolve_getattr(signature.args[work], "unrolled")
        start = context.make_array(kind)(context, builder, table).data
        row = builder.add(_variant(context, builder, signature, values), _INT64(place * VARIANTS))
        address, calls = (
            builder.gep(start, [builder.add(builder.shl(row, _INT64(1)), _INT64(field))])
            for field in (ADDRESS, CALLS)
        )
        code = builder.load(address)
        result = cgutils.alloca_once(builder, context.get_value_type(signature.return_type))
        with builder.if_else(builder.icmp_unsigned(">", code, _INT64(GENERAL))) as (own, otherwise):
            with own:
                _call(builder, code, values, result)
            with otherwise:
                count = builder.add(builder.load(calls), _INT64(1))
                builder.store(count, calls)
                with builder.if_then(builder.icmp_signed("==", count, _INT64(DUE)), likely=False):
                    builder.store(count, builder.gep(start, [_INT64(2 * PLACES * VARIANTS)]))
                run = context.get_function(types.Dispatcher(general), signature)
                builder.store(run(builder, values), result)
        return builder.load(result)

    infer_global(either, types.Function(Typing))
    lower_builtin(either, types.VarArg(types.Any))(generate)
    SWEEPS[place] = general
    either.py_func = function  # type: ignore[attr-defined]
    return either


def _variant(context: BaseContext, builder: Builder, signature: Signature, values: Values) -> Value:
    """The whole numbers as digits. All that are too large share the last variant, which is never unrolled."""
    variant = _INT64(0)
    for kind, value in zip(signature.args, values, strict=True):
        if isinstance(kind, types.Integer | types.Boolean):
            digit = context.cast(builder, value, kind, types.int64)
            variant = builder.add(builder.mul(variant, _INT64(CHOICES)), digit)
    last = _INT64(VARIANTS - 1)
    return builder.select(builder.icmp_unsigned("<", variant, last), variant, last)


def _call(builder: Builder, code: Value, values: Values, result: Value) -> None:
    """The code takes the addresses of the result, and of the tuples and lanes in their order."""
    given = [
        cgutils.alloca_once_value(builder, value) if isinstance(value.type, ir.VectorType) else value
        for value in values
        if not isinstance(value.type, ir.IntType)
    ]
    given = [builder.bitcast(value, cgutils.voidptr_t) for value in (result, *given)]
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(given))
    builder.call(builder.inttoptr(code, kind.as_pointer()), given)
