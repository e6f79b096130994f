"""The batch interface that both engines implement."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_lanes import LANES
from wdn_pymoo.hydraulics._reference import is_solving_in_epanet
from wdn_pymoo.hydraulics._state import State
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.hydraulics._written import with_sizes, with_statuses
from wdn_pymoo.network import Network

if TYPE_CHECKING:
    from wntr.sim import SimulationResults

T = TypeVar("T")
_SIGNED = (
    "absent",
    "tank_elevation",
    "demand",
    "setting",
    "pattern",
    "trigger",
    "level",
    "extra_at",
    "extra_flow",
    "shut",
    "running",
)


class Status(IntEnum):
    """How one solve ended: ``SOLVED``, ``CUT_OFF`` if demand has no source, or ``UNCONVERGED``."""

    SOLVED = at.SOLVED
    CUT_OFF = at.CUT_OFF
    UNCONVERGED = at.UNCONVERGED


@dataclass(frozen=True)
class Results:
    """Solved designs, in SI. The first two axes are design and loading; no value is NaN.

    Attributes
    ----------
    node_ids, link_ids, pump_ids, loadings
        The names along the axes. Junctions come before reservoirs and tanks.
    head
        m, by node. A junction that is cut off has its elevation.
    demand
        m³/s that leave the network, by node: negative where a source supplies it.
    connected
        By node: whether open links join it to a reservoir or tank.
    flow
        m³/s, by link, from its start to its end.
    pump_power
        W given to the water, by pump.
    status
        A :class:`Status`. ``CUT_OFF`` means that a junction with demand is not connected.
    diameter
        m, by design and link; 0 for a pump or an absent pipe.
    elevation
        m, by node.
    times
        s from the start of the file's period, by loading.
    """

    node_ids: tuple[str, ...]
    link_ids: tuple[str, ...]
    pump_ids: tuple[str, ...]
    loadings: tuple[str, ...]
    head: np.ndarray
    demand: np.ndarray
    connected: np.ndarray
    flow: np.ndarray
    pump_power: np.ndarray
    status: np.ndarray
    diameter: np.ndarray
    elevation: np.ndarray
    times: tuple[int, ...]

    @classmethod
    def of(
        cls,
        system: System,
        loadings: tuple[str, ...],
        head: np.ndarray,
        demand: np.ndarray,
        connected: np.ndarray,
        flow: np.ndarray,
        status: np.ndarray,
        diameter: np.ndarray,
        times: tuple[int, ...],
    ) -> "Results":
        """From a network and its solved arrays."""
        pumps = system.pumps
        lift = head[..., system.end[pumps]] - head[..., system.start[pumps]]
        return cls(
            node_ids=system.node_ids,
            link_ids=system.link_ids,
            pump_ids=tuple(system.link_ids[k] for k in pumps),
            loadings=loadings,
            head=head,
            demand=demand,
            connected=connected,
            flow=flow,
            pump_power=9810 * system.gravity * np.maximum(flow[..., pumps] * lift, 0),
            status=status,
            diameter=diameter,
            elevation=system.elevation,
            times=times,
        )

    @property
    def pressure(self) -> np.ndarray:
        """Head above elevation in m, by node."""
        return self.head - self.elevation

    @property
    def velocity(self) -> np.ndarray:
        """Speed in m/s, by link; 0 for a pump or an absent pipe."""
        area = np.pi / 4 * self.diameter[:, None, :] ** 2
        return np.divide(np.abs(self.flow), area, out=np.zeros(self.flow.shape), where=area > 0)

    def to_wntr(self, design: int = 0) -> "SimulationResults":
        """One design as WNTR's simulators give it, for its metrics and graphics.

        Returns
        -------
        wntr.sim.SimulationResults
            ``node`` has ``head``, ``pressure`` and ``demand``; ``link`` has ``flowrate`` and ``velocity``.
            Each is a DataFrame in SI, with a column for each id and a row for each loading, by its time in s.
        """
        import pandas as pd
        from wntr.sim import SimulationResults

        count = len(self.head)
        if not isinstance(design, Integral) or not -count <= design < count:
            raise InputError(f"There is no design {design!r} in these results. Give 0 to {count - 1}.")

        def frames(ids: tuple[str, ...], **arrays: np.ndarray) -> dict[str, pd.DataFrame]:
            columns = pd.Index(ids, name="name")
            return {
                name: pd.DataFrame(values[design], list(self.times), columns, copy=True)
                for name, values in arrays.items()
            }

        results = SimulationResults()
        results.node = frames(self.node_ids, head=self.head, pressure=self.pressure, demand=self.demand)
        results.link = frames(self.link_ids, flowrate=self.flow, velocity=self.velocity)
        return results


@dataclass(frozen=True)
class Batch:
    """A checked slice of the arguments of :meth:`Engine.solve`."""

    loadings: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    pump_head: np.ndarray
    demand: np.ndarray  # its last axis is empty where the loadings' own demands hold
    closed: np.ndarray
    setting: np.ndarray


class Choices(NamedTuple):
    """The links that a design sets, by position in the :class:`System`."""

    pipes: np.ndarray  # diameter and roughness
    optional: np.ndarray  # those of them that are often absent
    fixed_head: np.ndarray  # pumps whose head it gives
    links: np.ndarray  # status and setting


class Pool(Generic[T]):
    """Things that one thread at a time may use, made on demand. A copy or a pickle starts empty."""

    def __init__(self) -> None:
        self._free: list[T] = []

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Pool, ()

    @contextmanager
    def borrow(self, make: Callable[[], T]) -> Iterator[T]:
        try:
            thing = self._free.pop()
        except IndexError:
            thing = make()
        yield thing
        self._free.append(thing)


class Engine:
    """Solves many designs of one network under several loadings. Made by :func:`open_engine`.

    Attributes
    ----------
    name
        ``"compiled"`` or ``"epanet"``.
    reason
        A sentence on why it is this engine.
    loadings
        The loadings' names.
    """

    name: str
    _links_per_task: int  # links times solves that are worth handing to a thread

    def __init__(
        self, system: System, states: Sequence[State], choices: Choices, threads: int | None, reason: str
    ) -> None:
        self.system, self.states, self.choices = system, tuple(states), choices
        self.threads, self.reason = threads, reason
        self.loadings = tuple(state.name for state in states)

    def solve(
        self,
        diameter: ArrayLike | None = None,
        roughness: ArrayLike | None = None,
        *,
        pump_head: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        closed: ArrayLike | None = None,
        setting: ArrayLike | None = None,
        loadings: Sequence[int] | None = None,
    ) -> Results:
        """Solve a batch. What is left out stays as in the file, and an axis of length 1 is repeated.

        Parameters
        ----------
        diameter
            m, by design and the engine's ``pipes``. 0 is an absent pipe.
        roughness
            Likewise: the C factor, Manning's n, or m for Darcy-Weisbach.
        pump_head
            m, by design, loading and the engine's ``fixed_head_pumps``. 0 is off, and the default.
        demand
            m³/s, by design, loading and junction, in place of the loadings' own.
        closed
            By design and the engine's ``links``: whether each is closed.
        setting
            Likewise: a pump's relative speed, the m of a PRV, PSV or PBV, an FCV's m³/s or a TCV's loss
            coefficient. NaN leaves a valve fully open. Pipes and GPVs have none, and ignore theirs.
        loadings
            The positions of the loadings to solve. By default all.

        Returns
        -------
        Results
            Heads in m and flows in m³/s, by design and loading.
        """
        system, pipes = self.system, self.choices.pipes
        chosen = np.arange(len(self.states))[slice(None) if loadings is None else list(loadings)]
        arrays = self._checked(len(chosen), diameter, roughness, pump_head, demand, closed, setting)
        solver = self._reference if self.name != "epanet" and is_solving_in_epanet() else self
        count, nodes, links = len(arrays[0]), len(system.node_ids), len(system.link_ids)
        head, drawn, flow = (np.empty((count, len(chosen), width)) for width in (nodes, nodes, links))
        fed, status = np.empty(head.shape, dtype=bool), np.empty(head.shape[:2], dtype=np.int8)

        def task(rows: slice) -> None:
            batch = Batch(chosen, *(np.array(array[rows], order="C") for array in arrays))
            solver._solve(batch, (head[rows], flow[rows], drawn[rows], fed[rows], status[rows]))

        solver.in_slices(task, count, len(chosen))
        diameters = np.tile(system.diameter, (count, 1))
        diameters[:, pipes] = arrays[0]
        names = tuple(self.loadings[i] for i in chosen)
        times = tuple(self.states[i].time for i in chosen)
        return Results.of(system, names, head, drawn, fed, flow, status, diameters, times)

    def designed_network(
        self,
        diameter: ArrayLike | None = None,
        roughness: ArrayLike | None = None,
        *,
        closed: ArrayLike | None = None,
        setting: ArrayLike | None = None,
    ) -> Network:
        """The user's network with one design built into it. The arguments are those of :meth:`solve`.

        Returns
        -------
        Network
            In the units of the user's file.
        """
        arrays = self._checked(1, diameter, roughness, None, None, closed, setting)
        if len(arrays[0]) != 1:
            raise InputError(f"{len(arrays[0])} designs were given. Give one.")
        sizes, roughnesses, _, _, statuses, settings = (array[0] for array in arrays)
        pipes, links = self.choices.pipes, self.choices.links
        network = with_sizes(self.system, pipes, sizes, roughnesses)
        shut = (statuses > 0) | np.isin(links, pipes[sizes == 0])
        return with_statuses(network, self.system, links, shut, settings)

    def _checked(
        self,
        n_loadings: int,
        diameter: ArrayLike | None,
        roughness: ArrayLike | None,
        pump_head: ArrayLike | None,
        demand: ArrayLike | None,
        closed: ArrayLike | None,
        setting: ArrayLike | None,
    ) -> list[np.ndarray]:
        """The arrays of a batch, with the file's values for what is left out."""
        system, (pipes, _, fixed_head, operated) = self.system, self.choices
        given = {
            "diameter": (system.diameter[pipes] if diameter is None else diameter, [len(pipes)]),
            "roughness": (system.roughness[pipes] if roughness is None else roughness, [len(pipes)]),
            "pump_head": (0 if pump_head is None else pump_head, [n_loadings, len(fixed_head)]),
            "demand": (
                0 if demand is None else demand,
                [n_loadings, system.n_junctions * (demand is not None)],
            ),
            "closed": (system.closed[operated] if closed is None else closed, [len(operated)]),
            "setting": (system.si_setting[operated] if setting is None else setting, [len(operated)]),
        }
        if not len(operated) and (closed is not None or setting is not None):
            raise InputError("closed and setting need links to act on. Name them in open_engine(links=...).")
        arrays = broadcast(given)
        if setting is not None and (arrays[-1] < 0).any():
            raise InputError("setting holds a negative value. Give 0 or more, in SI units.")
        return arrays

    @cached_property
    def _reference(self) -> "Engine":
        return self._in_epanet()

    def _in_epanet(self) -> "Engine":
        """The same batches, solved by EPANET."""
        raise NotImplementedError

    def rows_per_task(self, count: int, solves: int) -> int:
        """How many of ``count`` designs are worth a thread, yet small in memory."""
        least = max(1, self._links_per_task // (len(self.system.link_ids) * max(solves, 1)))
        if count <= least:
            return least
        rows = min(max(least, count // (4 * thread_count(self.threads) - 3)), 16 * least)
        return rows + -rows % LANES if self.name == "compiled" else rows

    def in_slices(self, task: Callable[[slice], None], count: int, solves: int) -> None:
        """Run a task on slices of a batch, on all threads."""
        rows = self.rows_per_task(count, solves)
        if 0 < count <= rows:
            return task(slice(0, count))
        spread(lambda i: task(slice(i * rows, (i + 1) * rows)), -(-count // rows), thread_count(self.threads))

    def _operation(self, batch: Batch, loading: int) -> tuple[np.ndarray, np.ndarray]:
        """The designs' ``closed`` and ``setting``, once the file's controls have acted in a loading."""
        state, links = self.states[loading], self.choices.links
        overruled, setting = state.controlled[links], state.setting[links] * self.system.setting_unit[links]
        closed = np.where(overruled, state.closed[links], batch.closed > 0)
        return closed, np.where(overruled, setting, batch.setting)

    def _solve(self, batch: Batch, out: tuple[np.ndarray, ...]) -> None:
        """Fill head, flow, demand, connected and status."""
        raise NotImplementedError


def repeated(row: np.ndarray, count: int) -> np.ndarray:
    """A read-only view of a contiguous row, so many times. ``np.broadcast_to`` takes five times as long."""
    view = np.ndarray((count, *row.shape), row.dtype, row, 0, (0, *row.strides))
    view.flags.writeable = False
    return view


def broadcast(given: dict[str, tuple[ArrayLike, list[int]]]) -> list[np.ndarray]:
    """Check each argument, and give all the same number of designs."""
    arrays = {name: np.asarray(value, dtype=float) for name, (value, _) in given.items()}
    counts = [len(array) for name, array in arrays.items() if array.ndim > len(given[name][1])]
    count = next((count for count in counts if count != 1), 1)
    for name, array in arrays.items():
        numbers = array[~np.isnan(array)] if name == "setting" else array
        if not np.isfinite(numbers).all() or (name not in _SIGNED and (array < 0).any()):
            raise InputError(
                f"{name} holds a negative, infinite or NaN value. Give finite numbers in SI units."
            )
        shape = (count, *given[name][1])
        try:
            arrays[name] = array if array.shape == shape else np.broadcast_to(array, shape)
        except ValueError:
            raise InputError(f"{name} has the shape {array.shape}. Give one that fits {shape}.") from None
    return list(arrays.values())
