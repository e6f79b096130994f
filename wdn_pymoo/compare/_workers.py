"""Tasks on an executor or a Dask client, with the problem sent to each worker once."""

import os
import pickle
import threading
import time
import traceback
import uuid
import warnings
from collections import OrderedDict, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

from pymoo.core.problem import Problem

from wdn_pymoo.errors import InputError, WdnError

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
ExecutorLike: TypeAlias = "Executor | Client"
Task: TypeAlias = Callable[[Problem], object]
_MOST_HELD = 8
_MOST_QUEUED = 2**28  # bytes of problems in the tasks that wait at a Dask scheduler
_WATCH_SECONDS = 0.5  # between two looks at a Dask client, whose futures may never end
_IDLE_SECONDS = 30.0  # without any worker, before a warning
_LOST = "The Dask client was closed or lost its cluster. Start a new one."
_held: OrderedDict[str, Problem] = OrderedDict()  # in a worker: the problems that it has received
_holding = threading.Lock()


class ClientLost(WdnError):
    """A Dask client was closed, or lost its scheduler, while it had work."""

    comparison: object = None


class _NotHere(Exception):
    """The worker has not received the problem yet."""


def _pickled(thing: object) -> bytes:
    """Pickle by value, so that lambdas and a notebook's classes reach a newly started process."""
    try:
        import cloudpickle
    except ImportError:
        from numba import cloudpickle
    return cloudpickle.dumps(thing)


def _dumps(thing: object, what: str, way: str = "to") -> bytes:
    try:
        return _pickled(thing)
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent {way} a worker: {error}. Keep open files, locks and connections out of "
            "it, or use a ThreadPoolExecutor."
        ) from None


def _sendable(error: Exception) -> Exception:
    """The error, or its text if it would not survive the way back."""
    try:
        pickle.loads(_pickled(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


@contextmanager
def _one_thread() -> Iterator[None]:
    """The executor fills the cores already. numba keeps this setting for each thread."""
    import numba

    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        yield
    finally:
        numba.set_num_threads(before)


@dataclass
class Parcel:
    """A problem, packed for workers."""

    token: str
    content: Problem | bytes
    times_sent: int = 0

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else 0


def _on_thread(problem: Problem, function: Task) -> object:
    with _one_thread():
        return function(problem)


def _in_process(token: str, content: bytes | None, function: bytes) -> bytes:
    """A task's value, pickled here: Dask's executor waits for ever on one that its worker cannot send."""
    with _holding:
        if token not in _held:
            if content is None:
                return _pickled(_NotHere())
            _held[token] = pickle.loads(content)
        _held.move_to_end(token)
        problem = _held[token]
        if len(_held) > _MOST_HELD:
            _held.popitem(last=False)
    try:
        value = _on_thread(problem, pickle.loads(function))
    except Exception as error:
        error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        value = _sendable(error)
    return _dumps(value, "What the problem gives", "back from")


def _sealed(call: Callable[[], bytes]) -> Callable[[], bytes]:
    """The call as a local function around bytes, which Dask's scheduler can load without this package."""
    packed = pickle.dumps(call)

    def wdn_pymoo_task():  # type: ignore[no-untyped-def]
        return pickle.loads(packed)()

    return wdn_pymoo_task


class Workers:
    """One interface to ``concurrent.futures`` executors and Dask clients.

    A task names its problem by a token. A worker that lacks the problem says so, and the task is sent again
    with it. That needs nothing of the executor, and also serves a worker that joins or restarts later.
    A Dask cluster gets all tasks at once, since it grows by those that wait. Each then has the problem.
    """

    def __init__(self, executor: ExecutorLike) -> None:
        is_client = hasattr(executor, "get_executor") and not isinstance(executor, type)
        self._executor = cast("Client", executor).get_executor(pure=False) if is_client else executor
        self._client: Client | None = getattr(self._executor, "_client", None)
        if self._client is not None and self._client.status != "running":
            raise InputError("The Dask client is closed or not connected. Give one that is running.")
        if isinstance(executor, type) or not hasattr(self._executor, "submit"):
            raise InputError(
                f"The executor is {executor!r:.80}. Give a concurrent.futures executor, such as "
                "ProcessPoolExecutor(), or a Dask Client."
            )
        self._shares_memory = isinstance(executor, ThreadPoolExecutor)

    @property
    def may_grow(self) -> bool:
        """Whether more workers may join, if there is work for them."""
        return self._client is not None

    def count(self) -> int:
        """How many tasks can run at once, now."""
        if self._client is not None:
            return max(1, self._threads_of(self._client))
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def _threads_of(self, client: "Client") -> int:
        self._check_client()
        try:
            return sum(client.nthreads().values())
        except Exception:  # Dask raises what its half-closed parts happen to raise
            raise ClientLost(_LOST) from None

    def _check_client(self) -> None:
        if self._client is not None and self._client.status != "running":
            raise ClientLost(_LOST)

    def _finished(self, futures: Iterable[Future]) -> list[Future]:
        """Wait for at least one. Those with a value come first, so that none is lost with the client."""
        pause, began = None if self._client is None else _WATCH_SECONDS, time.monotonic()
        while not (done := wait(futures, pause, FIRST_COMPLETED).done):
            self._check_client()
            if self._client is not None and time.monotonic() - began > _IDLE_SECONDS:
                began = time.monotonic()
                if not self._threads_of(self._client):
                    warnings.warn("The Dask cluster has no workers. Waiting for one to join.", stacklevel=2)
        return sorted(done, key=lambda future: future.cancelled() or future.exception() is not None)

    def pack(self, problem: Problem, what: str) -> Parcel:
        """Make a problem ready to send. ``what`` names it in messages."""
        return Parcel(uuid.uuid4().hex, problem if self._shares_memory else _dumps(problem, what))

    def run(
        self, tasks: Iterable[tuple[Parcel, Callable[[Problem], T]]]
    ) -> Generator[tuple[int, T | Exception], None, None]:
        """Call each function with its problem. Yields, as they end, its position and its value or error."""
        waiting = deque((index, parcel, function, False) for index, (parcel, function) in enumerate(tasks))
        running: dict[Future, tuple[int, Parcel, Callable[[Problem], T]]] = {}
        size = max((parcel.size for _, parcel, _, _ in waiting), default=0)
        try:
            while waiting or running:
                # With no more tasks out than workers, one that is sent again goes to the worker that asked.
                room = threads = self.count() if waiting else 0
                if queued := self.may_grow and len(waiting) + len(running) > threads:
                    room = max(2 * threads, _MOST_QUEUED // size)
                while waiting and len(running) < room:
                    index, parcel, function, asked = waiting.popleft()
                    try:
                        future = self._submit(
                            parcel, function, asked or queued or parcel.times_sent < threads
                        )
                        running[future] = index, parcel, function
                    except Exception as error:
                        self._check_client()
                        yield index, error
                for future in self._finished(running) if running else ():
                    task = running.pop(future)
                    try:
                        value = future.result() if self._shares_memory else pickle.loads(future.result())
                    except Exception as error:
                        self._check_client()
                        value = error
                    if isinstance(value, _NotHere):
                        waiting.appendleft((*task, True))
                    else:
                        yield task[0], value
        finally:
            if self._client is None or self._client.status == "running":
                for future in running:
                    future.cancel()

    def _submit(self, parcel: Parcel, function: Task, enclose: bool) -> Future:
        if not isinstance(parcel.content, bytes):
            return cast(Future, self._executor.submit(_on_thread, parcel.content, function))
        parcel.times_sent += enclose
        content = parcel.content if enclose else None
        call = partial(_in_process, parcel.token, content, _dumps(function, "The task"))
        return cast(Future, self._executor.submit(call if self._client is None else _sealed(call)))
