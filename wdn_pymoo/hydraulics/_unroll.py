"""Straight-line machine code of the sweeps for one network, written once they have run often.

A sweep's own source runs as plain Python, with the network's real indices, on numbers that record each
operation. The code does the same arithmetic in the same order, so no result depends on when it takes over.
"""

import functools
import hashlib
import inspect
import operator
import pickle
import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from types import FunctionType, SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core.registry import cpu_target

from wdn_pymoo.hydraulics import _k_lanes as lanes
from wdn_pymoo.hydraulics._k_unrolled import (
    ADDRESS,
    CALLS,
    CHOICES,
    DUE,
    GENERAL,
    PLACES,
    SWEEPS,
    VARIANTS,
    when,
)

_MOST_LINES = 12_000  # of one sweep. More take long to compile, and gain little
_RECENT = 40  # lines for which a number is likely to be still in a register
_MEMORY = ("work", "ledger")  # the arguments that kernels write to
_VECTOR = str(lanes.VECTOR)
_TRUTH = f"<{lanes.LANES} x i1>"
_COMPARISONS = {operator.lt: "olt", operator.gt: "ogt", operator.eq: "oeq"}
_ADDRESSES: dict[str, int] = {}  # by network and sweep
_LOCK = threading.Lock()


class _TooLongError(Exception):
    pass


class _Number:
    """Lanes that the code will compute. Those that count true comparisons also name their ``truth``."""

    __array_ufunc__ = None  # so that NumPy's numbers leave the operators to this

    def __init__(self, writer: "_Writer", name: str, truth: str = "", is_mask: bool = False) -> None:
        self.writer, self.name, self.truth, self.is_mask = writer, name, truth, is_mask

    def __bool__(self) -> bool:
        raise TypeError("A sweep cannot branch on lanes.")


for _symbol in lanes.OPERATORS:
    setattr(_Number, f"__{_symbol.__name__}__", lambda a, b, f=_symbol: a.writer.operate(f, a, b))
    setattr(_Number, f"__r{_symbol.__name__}__", lambda a, b, f=_symbol: a.writer.operate(f, b, a))


class _Array:
    """One of the memory's arrays, of which a sweep may know the shape alone."""

    def __init__(self, shape: tuple[int, ...], name: str) -> None:
        self.shape, self.name = shape, name

    def __len__(self) -> int:
        return self.shape[0]


def _are_masks(*numbers: Any) -> bool:
    return all(isinstance(number, _Number) and number.is_mask for number in numbers)


def _text(number: Any) -> str:
    return (
        number.name
        if isinstance(number, _Number)
        else f"splat (double 0x{np.float64(number).view('u8'):016x})"
    )


@functools.cache
def _template(emit: Callable[..., ir.Value], count: int) -> tuple[list[str], list[str]]:
    """What ``emit`` writes, with ``{0}`` for its result and ``{1}`` on for its operands, and declares."""
    function = ir.Function(ir.Module(), ir.FunctionType(lanes.VECTOR, [lanes.VECTOR] * count), "template")
    block = function.append_basic_block()
    result = emit(ir.IRBuilder(block), *function.args)
    names = {one.name: f"{{{place}}}" for place, one in enumerate([result, *function.args])}
    lines = [
        re.sub(r'%"(\.\d+)"', lambda m: names.get(m[1], "{0}" + m[1]), str(one)) for one in block.instructions
    ]
    return lines, [str(one) for one in function.module.functions if one is not function]


class _Writer:
    """Stands in for the functions of ``_k_lanes``, and writes in LLVM's language what they are asked to do.

    Memory is marked volatile, which spares LLVM the long search for a better order.
    """

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.declared: set[str] = set()
        self._held: dict[
            tuple[str, int], tuple[Any, int]
        ] = {}  # by row: its number, and the line of its last use
        self._unread: dict[tuple[str, int], int] = {}  # by row: the line of a store that nothing has loaded
        self._own: dict[Any, Any] = {f: functools.partial(self._emit, one) for f, one in lanes.EMITS.items()}
        self._select, self._larger = self._own[lanes.where], self._own[lanes.larger]
        self._own |= {
            lanes.get: self.get,
            lanes.put: self.put,
            when: self._when,
            lanes.item: lambda array, index: array.item(index),
            lanes.splat: lambda a: a if isinstance(a, _Number) else float(a),
            lanes.some: lambda mask: isinstance(mask, _Number) or bool(mask),
            lanes.where: self._where,
            lanes.larger: lambda a, b: self._logic("or", a, b) if _are_masks(a, b) else self._larger(a, b),
        }

    def in_python(self, thing: Any) -> Any:
        """A compiled function as one that writes code. Anything else stays as it is."""
        if callable(thing) and thing not in self._own and hasattr(thing, "py_func"):
            source, names = thing.py_func, dict(thing.py_func.__globals__)
            self._own[thing] = FunctionType(source.__code__, names)
            names |= {name: self.in_python(names[name]) for name in source.__code__.co_names if name in names}
        return self._own.get(thing, thing) if callable(thing) else thing

    def memory(self, name: str, arrays: Any) -> SimpleNamespace:
        """The arrays of the named tuple whose address is the argument of that name."""
        context, kinds = cpu_target.target_context, numba.typeof(arrays).fields
        layout, found = context.get_value_type(kinds), {}
        for place, (field, array) in enumerate(arrays._asdict().items()):
            data = context.data_model_manager[kinds[place]].get_field_position("data")
            found[field] = _Array(array.shape, start := f"%{name}.{field}")
            self.lines.append(
                f"{start}.at = getelementptr %{name}.type, ptr %{name}, i32 0, i32 {place}, i32 {data}"
            )
            self.lines.append(f"{start} = load ptr, ptr {start}.at")
        self.declared.add(f"%{name}.type = type {layout}")
        return SimpleNamespace(**found)

    def _name(self) -> str:
        if len(self.lines) > _MOST_LINES:
            raise _TooLongError
        return f"%v{len(self.lines)}"

    def _emit(self, emit: Callable[..., ir.Value], *numbers: Any) -> _Number:
        (lines, declared), names = _template(emit, len(numbers)), [self._name(), *map(_text, numbers)]
        self.lines += [line.format(*names) for line in lines]
        self.declared.update(declared)
        return _Number(self, names[0])

    def _mask(self, instruction: str) -> _Number:
        truth = self._name()
        self.lines.append(f"{truth} = {instruction}")
        return _Number(self, self._where(_Number(self, "", truth), 1, 0).name, truth, True)

    def _logic(self, instruction: str, a: _Number, b: _Number) -> _Number:
        return self._mask(f"{instruction} {_TRUTH} {a.truth}, {b.truth}")

    def _where(self, mask: Any, a: Any, b: Any) -> Any:
        if not isinstance(mask, _Number):
            return a if mask else b
        if not mask.truth:
            return self._select(mask, a, b)
        name = self._name()
        self.lines.append(
            f"{name} = select {_TRUTH} {mask.truth}, {_VECTOR} {_text(a)}, {_VECTOR} {_text(b)}"
        )
        return _Number(self, name)

    def _when(self, mask: _Number, wanted: bool) -> Iterator[None]:
        truth = mask.truth or self.operate(operator.gt, mask, 0).truth
        name, bits = self._name(), f"i{lanes.LANES}"
        self.lines += [
            f"{name} = bitcast {_TRUTH} {truth} to {bits}",
            f"{name}.if = icmp {'ne' if wanted else 'eq'} {bits} {name}, 0",
            f"br i1 {name}.if, label {name}.then, label {name}.end\n{name[1:]}.then:",
        ]
        before = dict(self._held)
        self._unread.clear()
        yield
        self.lines.append(f"br label {name}.end\n{name[1:]}.end:")
        self._held = {row: held for row, held in before.items() if self._held[row][0] is held[0]}
        self._unread.clear()

    def operate(self, symbol: Any, a: Any, b: Any) -> Any:
        """Leave out what a constant settles, and work on truths where that gives the same."""
        if symbol in _COMPARISONS:
            return self._mask(f"fcmp {_COMPARISONS[symbol]} {_VECTOR} {_text(a)}, {_text(b)}")
        if symbol in (operator.add, operator.mul) and not isinstance(a, _Number):
            a, b = b, a
        if not isinstance(b, _Number):
            if b == {operator.add: 0, operator.sub: 0, operator.mul: 1}.get(symbol):
                return a
            if symbol is operator.mul and b == -1:
                return self._emit(ir.IRBuilder.fneg, a)
            if symbol is operator.mul and b == 0 and a.truth:
                return 0.0
        elif symbol is operator.sub and b.is_mask and not isinstance(a, _Number) and a == 1:
            return self._mask(f"xor {_TRUTH} {b.truth}, splat (i1 true)")
        elif symbol is operator.mul and _are_masks(a, b):
            return self._logic("and", a, b)
        found = self._emit(lanes.OPERATORS[symbol], a, b)
        if symbol in (operator.add, operator.mul) and a.truth and getattr(b, "truth", ""):
            found.truth = self._logic("or" if symbol is operator.add else "and", a, b).truth
        return found

    def _access(self, row: tuple[str, int], instruction: str) -> str:
        name = self._name()
        address = f"{name}.at = getelementptr {_VECTOR}, ptr {row[0]}, i64 {row[1]}"
        self.lines.append(f"{address}\n{instruction.format(name)}, ptr {name}.at, align 8")
        return name

    def get(self, array: _Array, field: int, index: int) -> Any:
        row = array.name, int(field * array.shape[1] + index)
        number, used = self._held.get(row, (None, 0))
        if number is None or (isinstance(number, _Number) and len(self.lines) - used > _RECENT):
            number = _Number(self, self._access(row, f"{{}} = load volatile {_VECTOR}"))
            self._unread.pop(row, None)
        self._held[row] = number, len(self.lines)
        return number

    def put(self, array: _Array, field: int, index: int, number: Any) -> None:
        row = array.name, int(field * array.shape[1] + index)
        if row in self._unread:
            self.lines[self._unread[row]] = ""
        self._unread[row] = len(self.lines)
        self._access(row, f"store volatile {_VECTOR} {_text(number)}")
        self._held[row] = number if isinstance(number, _Number) else float(number), len(self.lines)


def _written(name: str, sweep: Any, variant: int, given: Mapping[str, Any]) -> str:
    """The LLVM source of a sweep, with the arguments that ``_k_unrolled.py`` calls it with."""
    writer = _Writer()
    values: dict[str, Any] = {}
    addresses: list[str] = []
    for key, parameter in list(inspect.signature(sweep.py_func).parameters.items())[::-1]:
        if parameter.annotation in (int, bool):
            variant, values[key] = divmod(variant, CHOICES)
            continue
        addresses.insert(0, f"ptr %{key}")
        if key in given:
            values[key] = writer.memory(key, given[key]) if key in _MEMORY else given[key]
        else:
            values[key] = writer.get(_Array((1, 1), f"%{key}"), 0, 0)
    found = writer.in_python(sweep)(**values)
    for place, number in enumerate(found if isinstance(found, tuple) else [found] * (found is not None)):
        writer.put(_Array((1, 1), "%result"), place, 0, number)
    head = f"define void @{name}(ptr %result, {', '.join(addresses)}) nounwind {{"
    return "\n".join([*writer.declared, head, *writer.lines, "ret void }"])


@functools.cache
def _machine() -> tuple[llvm.TargetMachine, llvm.ExecutionEngine]:
    """For the processor that numba compiles for. Like numba's, the code stays until the process ends."""
    _, cpu, features = cpu_target.target_context.codegen().magic_tuple()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    reloc, model, is_near = "static" if target.name.startswith("x86") else "default", "jitdefault", None
    if sys.platform == "linux" and "+avx2" in features:  # the code then calls no library, and can lie in one
        reloc, model, is_near = "pic", "small", True  # piece with its constants, which are quicker to find
    machine = target.create_target_machine(cpu, features, 1, reloc, model, jit=True)
    return machine, llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine, use_lmm=is_near)


def _address(name: str, sweep: Any, variant: int, given: Mapping[str, Any]) -> int:
    try:
        source = _written(name, sweep, variant, given)
    except _TooLongError:
        return GENERAL
    machine, engine = _machine()
    module = llvm.parse_assembly(source, llvm.create_context())
    module.verify()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine.emit_object(module)))
    engine.finalize_object()
    return engine.get_function_address(name)


def new_table() -> np.ndarray:
    """For ``Work.unrolled``."""
    return np.zeros(2 * PLACES * VARIANTS + 1, dtype=np.int64)


def unroll(**given: Any) -> None:
    """Once a sweep is due, give all that run often their code. ``given`` has the tuples that they take."""
    table = given["work"].unrolled
    if not table[-1]:
        return
    table[-1], rows = 0, table[:-1].reshape(-1, 2)
    network = hashlib.sha256(pickle.dumps([value for key, value in given.items() if key not in _MEMORY]))
    for row in np.flatnonzero((rows[:, CALLS] >= DUE // 100) & (rows[:, ADDRESS] == 0)).tolist():
        (place, variant), name = divmod(row, VARIANTS), f"sweep_{network.hexdigest()}_{row}"
        with _LOCK:
            if name not in _ADDRESSES:
                is_shared = variant == VARIANTS - 1
                _ADDRESSES[name] = GENERAL if is_shared else _address(name, SWEEPS[place], variant, given)
        rows[row, ADDRESS] = _ADDRESSES[name]
