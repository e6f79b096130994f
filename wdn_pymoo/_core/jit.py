"""How kernels are compiled, cached and spread over the cores."""

import functools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba
import numba.extending
from llvmlite import ir
from numba.core import event
from numba.core.typing import Signature

from wdn_pymoo._core.compiler import KernelCompiler, once_for_constants
from wdn_pymoo._core.kernel_cache import KernelCache, fingerprint
from wdn_pymoo._core.progress import doing

Function = TypeVar("Function", bound=Callable[..., Any])
Builder: TypeAlias = ir.IRBuilder
Value: TypeAlias = ir.Value
Values: TypeAlias = Sequence[Value]
Intrinsic: TypeAlias = tuple[Signature, Callable[..., Value | None]]  # a signature, and what emits its code

intrinsic: Any = numba.extending.intrinsic  # its own annotation counts the typing context as an argument
# Without numba's runtime nothing can be allocated, and no reference is counted when arrays are passed.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OPTIONS["pipeline_class"] = KernelCompiler
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_inside = threading.local()


class _Compiling(event.Listener):
    """Says that a kernel is being compiled. Numba compiles one at a time, and its subroutines within it."""

    def __init__(self) -> None:
        self._steps: list[ExitStack] = []

    def on_start(self, event: event.Event) -> None:
        self._steps.append(ExitStack())
        if (event.data["dispatcher"].py_func.__module__ or "").startswith("wdn_pymoo."):
            self._steps[-1].enter_context(doing("Compiling the solver, which is kept for later runs"))

    def on_end(self, event: event.Event) -> None:
        if self._steps:
            self._steps.pop().close()


event.register("numba:compile", _Compiling())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point that releases the GIL, allocates nothing and is cached on disk.

    Kernels live in files named ``_k_*.py``.
    """
    function.__qualname__ += "_" + fingerprint(Path(function.__code__.co_filename))
    compiled: Any = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):  # no folder can be written: compile in every process
        compiled._cache = KernelCache(function)
    return compiled


def is_kept(compiled: Any) -> bool:
    """Whether a numba function is a kernel, with a folder for its cache."""
    return isinstance(compiled._cache, KernelCache)


def is_ready(compiled: Any) -> bool:
    """Whether a kernel has been compiled, in this process or in an earlier one."""
    return bool(compiled.overloads) or (is_kept(compiled) and compiled._cache.has_entries())


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return once_for_constants(numba.njit(function, **_INNER))


def inlined(function: Callable[..., Any]) -> Any:
    """A :func:`subroutine` that is small or hot enough to be copied into its callers."""
    return once_for_constants(numba.njit(function, forceinline=True, **_INNER))


def register_jitable(function: Function) -> Function:
    """A small function that Python and kernels share. It stays plain Python, and is copied into kernels."""
    return numba.extending.register_jitable(forceinline=True, **_INNER)(function)


def thread_count(threads: int | None) -> int:
    """The number asked for, or else numba's: every core, unless the user has set fewer."""
    return threads or numba.get_num_threads()


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(max(os.cpu_count() or 1, 4), thread_name_prefix="wdn-pymoo")


def spread(task: Callable[[int], None], count: int, threads: int) -> None:
    """Run ``task(0)`` to ``task(count - 1)`` on up to ``threads`` threads, this one included."""
    if getattr(_inside, "task", False):  # a task that spreads again keeps to its own thread
        threads = 1
    waiting = list(range(count))[::-1]

    def work() -> None:
        was_inside = getattr(_inside, "task", False)
        _inside.task = was_inside or min(threads, count) > 1
        try:
            while waiting:
                try:
                    index = waiting.pop()
                except IndexError:
                    return
                task(index)
        finally:
            _inside.task = was_inside
            waiting.clear()  # an error or Ctrl-C stops the other threads too

    others = [_pool(os.getpid()).submit(work) for _ in range(min(threads, count) - 1)]
    try:
        work()
    finally:
        for other in others:
            if not other.cancel():
                other.result()
