"""Solving many fires, each in its own design and state, on either engine."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.hydraulics import (
    CompiledPeriod,
    Levers,
    MomentSessions,
    Pool,
    Status,
    System,
    design_fields,
    open_period,
)
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.hydraulics._kernels import LANES, aligned
from wdn_pymoo.modelling.scenarios.fires._hydrants import Fires
from wdn_pymoo.modelling.scenarios.fires._k_fire import LIMIT, MARGIN, NO_WATER, PRESSURE, solve_fires
from wdn_pymoo.modelling.scenarios.fires._states import PipeOptions, States
from wdn_pymoo.network import SetOption

NO_FIRE = -1  # in place of a hydrant's junction
_LINKS_PER_TASK = 15_000  # links times solves that are worth handing to a thread

_Arrays = tuple[np.ndarray, ...]


class SolvedFires(NamedTuple):
    """Arrays by case."""

    pressure: np.ndarray  # m at the hydrant; NaN if the solve failed
    margin: np.ndarray  # the least pressure above the fire pressure, times its weight; or NO_WATER
    limit: np.ndarray  # the junction that has it
    head: np.ndarray  # by case and node, if asked for
    flow: np.ndarray  # by case and link, likewise


class FireSolver:
    """States of a design's period, with extra flows at chosen junctions.

    With ``peak_only`` the only state is the peak hour, with tanks at their initial levels.

    Attributes
    ----------
    name
        ``"compiled"`` or ``"epanet"``.
    fires
        Its ``watched`` junctions may be replaced by fewer.
    states
        From periods on this solver's engine.
    floor
        The least head in m by node, and again for a node that is the hydrant.
    """

    def __init__(
        self,
        system: System,
        fires: Fires,
        options: PipeOptions | None = None,
        engine: str = "auto",
        threads: int | None = None,
        peak_only: bool = False,
    ) -> None:
        self.fires = fires
        self._threads = threads
        self._options = options = options or PipeOptions()
        self.states = States(system, options, engine, peak_only)
        if system.pressure_driven:  # a fire that is only partly served has not been met
            system = System(system.network.edited([SetOption("Demand Model", "DDA")]))
        self.system = system
        # A period's engine knows every link that a control, a rule or a full or empty tank can shut.
        self._engine = open_period(system, Levers(optional=options.optional().astype(int)), engine=engine)
        self.name = self._engine.name
        table = design_fields(system, options.link_by_option(), options.diameter, options.roughness)
        self._table = *options[:3], table, np.flatnonzero(table.any(axis=1)).astype(np.int32)
        self.floor = np.tile(system.elevation + fires.pressure, (2, 1))
        self.floor[1, fires.nodes] = system.elevation[fires.nodes] + fires.residuals
        self._sessions: Pool[MomentSessions] = Pool()

    def in_epanet(self) -> "FireSolver":
        """The same fires and designs, with periods and fires solved by EPANET."""
        other = copy.copy(self)
        other.name, other.states = "epanet", self._epanet_states
        return other

    @cached_property
    def _epanet_states(self) -> States:
        if self.states.fixed is not None:
            return self.states
        return States(self.states.system, self._options, "epanet", peak_only=False)

    def watching(self, watched: np.ndarray) -> "FireSolver":
        """The same, with other junctions that must keep the fire pressure."""
        other = copy.copy(self)
        other.fires = replace(self.fires, watched=watched)
        return other

    def pipes_of(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One design's diameters and roughnesses, by link."""
        diameter, roughness = self.system.diameter.copy(), self.system.roughness.copy()
        diameter[self._options.link], roughness[self._options.link] = self._options.pipes_of(x)
        return diameter, roughness

    def each(
        self, x: np.ndarray, hydrants: np.ndarray, like: np.ndarray, *, keep: bool = False
    ) -> SolvedFires:
        """Fires at some hydrants, each in the design's state that is nearest to its row of ``like``.

        Margins are in m.
        """
        states, fires = self.states.of(x), self.fires
        state = self.states.nearest(states, like)
        return self.solve(x[None], 0, states, state, fires.nodes[hydrants], fires.flows[hydrants], keep=keep)

    def at_rest(self, x: np.ndarray, states: np.ndarray) -> SolvedFires:
        """One design in each of some states without a fire, with its heads and flows."""
        count = len(states)
        return self.solve(
            x[None], 0, states, np.arange(count), np.full(count, NO_FIRE), np.zeros(count), keep=True
        )

    def solve(
        self,
        X: np.ndarray,
        design: np.ndarray | int,
        states: np.ndarray,
        state: np.ndarray | int,
        node: np.ndarray,
        flow: np.ndarray,
        *,
        weight: np.ndarray | None = None,
        keep: bool = False,
        roughly: bool = False,
    ) -> SolvedFires:
        """Solve cases, on all threads unless this is one of several already.

        Parameters
        ----------
        X, design
            Designs, and each case's row of them. Cases of one design are best kept together.
        states, state
            Likewise, states.
        node, flow
            By case: the hydrant's junction and m³/s. Further columns are further draws.
        weight
            On margins, shaped as ``floor``.
        keep
            Whether to give heads and flows.
        roughly
            Let EPANET start each case from the flows of the last. That is twice as fast, but can end
            centimetres away.
        """
        system, count = self.system, len(node)
        cases = (
            np.full(count, design, dtype=np.int64),
            np.full(count, state, dtype=np.int64),
            np.array(node if node.ndim == 2 else node[:, None], dtype=np.int64, order="C"),
            np.array(flow if flow.ndim == 2 else flow[:, None], dtype=float, order="C"),
        )
        X = np.array(X, dtype=np.int16, order="C")
        states = np.array(states, dtype=float, order="C")
        limits = self.fires.watched, self.floor, np.ones(self.floor.shape) if weight is None else weight
        result = np.empty((3, count))
        head, flows = (
            np.empty((count, len(ids) if keep else 0)) for ids in (system.node_ids, system.link_ids)
        )
        threads = thread_count(self._threads)
        rows = max(_LINKS_PER_TASK // len(system.link_ids), -(-count // (2 * threads)), 1)
        rows += -rows % LANES

        def task(index: int) -> None:
            part = slice(index * rows, (index + 1) * rows)
            own = tuple(array[part] for array in cases)
            out = np.empty((3, len(own[0]))), head[part], flows[part]
            if self.name == "compiled" and isinstance(engine := self._engine, CompiledPeriod):
                devices = engine.physics.role[0, self.states.links]
                starts = states, devices, aligned(1, self.states.n_classes + 1)
                with engine.memory() as (work, _):
                    network = engine.graph, engine.physics, work, self._table
                    solve_fires(*network, X, starts, self.states.demands, own, limits, out)
            else:
                self._in_epanet(X, states, own, limits[2], roughly, out)
            result[:, part] = out[0]

        spread(task, -(-count // rows), threads)
        return SolvedFires(result[PRESSURE], result[MARGIN], result[LIMIT].astype(int), head, flows)

    def _open(self) -> MomentSessions:
        return MomentSessions(self.system, self._options.link.astype(int))

    def _in_epanet(
        self,
        X: np.ndarray,
        states: np.ndarray,
        cases: _Arrays,
        weight: np.ndarray,
        roughly: bool,
        out: _Arrays,
    ) -> None:
        """What the kernel does."""
        system, watched, (result, heads, flows) = self.system, self.fires.watched, out
        head, drawn = np.empty((2, len(system.node_ids)))
        flow, fed = np.empty(len(system.link_ids)), np.empty(len(head), dtype=bool)
        built, solved = (-1, -1), False
        with self._sessions.borrow(self._open) as sessions:
            for case in np.lexsort([cases[1], cases[0]]):
                design, state, nodes, extra = (array[case] for array in cases)
                if (design, state) != built:
                    session = sessions.at(*self.states.parts(states[state]))
                    session.build(*self._options.pipes_of(X[design]))
                    usual = self.states.demand(states[state])
                    built, solved = (design, state), False
                demand = usual.copy()
                np.add.at(demand, nodes, extra)
                session.set_demand(demand)
                session.project.call("initH", 0 if roughly and solved else en.INITFLOW)
                solved = session.read(session.run()[1], head, flow, drawn, fed) == Status.SOLVED
                hydrant = nodes[0]
                minded = watched if hydrant < 0 else np.append(hydrant, watched)
                margins = np.where(fed, (head - self.floor) * weight, NO_WATER)
                margin = margins[(minded == hydrant).astype(int), minded]
                if not solved:
                    result[:, case] = np.nan, NO_WATER, hydrant
                elif len(minded):
                    pressure = head[hydrant] - system.elevation[hydrant] if hydrant >= 0 else np.nan
                    result[:, case] = pressure, margin.min(), minded[margin.argmin()]
                else:
                    result[:, case] = np.nan, -NO_WATER, NO_FIRE
                heads[case], flows[case] = head[: heads.shape[1]], flow[: flows.shape[1]]
