"""The hydraulics of every tree node and condition, through the batch engines and a memory of past solves."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import (
    CompiledEngine,
    Engine,
    Loading,
    Pool,
    Results,
    System,
    design_fields,
    open_engine,
)
from wdn_pymoo.hydraulics._kernels import DIAMETER, solve_batch
from wdn_pymoo.network import Network, SetPipe
from wdn_pymoo.problems._staged import _k_states as k
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._conditions import Conditions
from wdn_pymoo.problems._staged._files import held, unwatched
from wdn_pymoo.problems._staged._growth import Growth

_CELLS = 500_000  # solves times links in one call of an engine
_MEMORY = 1 << 22  # numbers in the memory of past solves


class _Memory(NamedTuple):
    """Each key has one place, and takes it from whatever was there. The size is therefore fixed."""

    keys: np.ndarray
    values: np.ndarray


class NodeSums:
    """Sums of something by choice over the pipes that each tree node builds."""

    def __init__(self, choices: Choices, n_nodes: int) -> None:
        built = [(choice.node, index) for index, choice in enumerate(choices.all) if choice.pipe >= 0]
        nodes, self._choices = np.array(built, dtype=np.intp).reshape(-1, 2).T.copy()
        self._starts = np.searchsorted(nodes, np.arange(n_nodes + 1))

    def __call__(self, table: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """By plan and tree node."""
        sums = np.zeros((len(rows), len(self._starts) - 1), dtype=table.dtype)
        k.add_by_node(table, rows, self._choices, self._starts, sums)
        return sums


class Solver:
    """Solves plans on the whole future network, in which what is not yet built has no diameter or demand.

    A solve is named by a 64-bit sum of random numbers: one for its tree node and condition, and one for each
    option that stands there. A change to a plan renames only the solves that it affects.

    Attributes
    ----------
    solves
        How many steady states have gone to an engine.
    links
        By pipe of the choices: its place in ``system``.
    """

    def __init__(
        self,
        network: Network,
        growth: Growth,
        conditions: Conditions,
        choices: Choices,
        engine: str,
        threads: int | None,
    ) -> None:
        self._growth, self._conditions, self._choices, self.solves = growth, conditions, choices, 0
        whole = network.edited([*(SetPipe(pipe, closed=False) for pipe in choices.opened), *choices.twins])
        self.system = System(held(whole, dict.fromkeys(choices.pumps, False)))
        times, self._loading = np.unique(conditions.time, return_inverse=True)
        self._loading = self._loading.reshape(conditions.time.shape)  # by tree node and condition
        self._open([Loading(hour=time / 3600) for time in times.tolist()], engine, threads)

        place = {name: link for link, name in enumerate(self.system.link_ids)}
        self.max_velocity = np.full((len(conditions.names), len(place)), np.nan)
        limit, own = conditions.limits.max_velocity, [place[name] for name in growth.link_ids]
        self.max_velocity[:, own] = limit
        for pipe in choices.pipes:
            self.max_velocity[:, place[pipe.slot.pipe]] = limit[:, pipe.link]

        nodes, system, random = growth.nodes, self.system, np.random.default_rng(0)
        self._demands = k.Demands(*map(np.ascontiguousarray, conditions.demand_terms()))
        limits = conditions.desirable, conditions.admissible, conditions.today, conditions.limits.max_pressure
        self._gauges = k.Gauges._make(
            [
                *map(np.ascontiguousarray, (system.elevation, *limits)),
                self.max_velocity[:, : 0 if np.isnan(limit).all() else None].copy(),
                np.array([node.probability for node in nodes], dtype=float),
                np.column_stack([system.pumps, system.start[system.pumps], system.end[system.pumps]]),
                np.array([place[pump] for pump in choices.pumps], dtype=int),
                9810.0 * system.gravity,
            ]
        )
        self.links = np.array([place[pipe.slot.pipe] for pipe in choices.pipes], dtype=int)
        links = np.append(0, np.repeat(self.links, [len(pipe.slot.diameter) for pipe in choices.pipes]))
        fields = design_fields(system, links, choices.value[: len(links)], choices.roughness[: len(links)])
        self._options = choices.pipe_choice, choices.head_choice, fields.T.copy(), choices.value

        self.sums = NodeSums(choices, len(nodes))
        self._names = k.Names(
            random.integers(2**64, size=len(choices.value), dtype=np.uint64),
            random.integers(2**64, size=(len(nodes), len(conditions.names)), dtype=np.uint64),
            np.array([node.parent for node in nodes]),
            choices.head_choice,
        )
        self._group = self._engine_of.reshape(-1, 1) * len(times) + self._loading
        self.states = self._group.size
        self._all_alike = not self._group.any()
        self._width = k.FLOWS + len(choices.pumps)
        self._places = min(self._group.size << 11, _MEMORY // self._width)
        self._memory: Pool[_Memory] = Pool()

    def _open(self, loadings: list[Loading], engine: str, threads: int | None) -> None:
        """One engine for each set of absent valves, curve pumps and nodes that a control watches.

        A design cannot take those away.
        """
        growth, choices = self._growth, self._choices
        devices = np.setdiff1d(np.flatnonzero(~growth.is_pipe), choices.pump_links)
        watched = np.array(sorted({one.node for one in self.system.controls if one.node >= 0}), dtype=int)
        stands = np.hstack([growth.has_link[:, devices], growth.has_node[:, watched]])
        sets, self._engine_of = np.unique(~stands, axis=0, return_inverse=True)
        pipes = [pipe.slot.pipe for pipe in choices.pipes]
        optional = [
            pipe.slot.pipe
            for pipe in choices.pipes
            if not (growth.has_link[0, pipe.link] and pipe.slot.diameter.all())
        ]
        self.engines: list[Engine] = []
        for absent in sets:
            shut = {growth.link_ids[link]: True for link in devices[absent[: len(devices)]]}
            unbuilt = {self.system.node_ids[node] for node in watched[absent[len(devices) :]]}
            system = self.system
            if absent.any():
                system = System(held(unwatched(system.network, unbuilt), shut))
            self.engines.append(
                open_engine(
                    system,
                    loadings,
                    pipes=pipes,
                    optional_pipes=optional,
                    fixed_head_pumps=choices.pumps,
                    engine=engine,
                    threads=threads,
                )
            )

    def outcomes(self, rows: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        """What is kept of each solve, by plan, tree node and condition; 0 beyond ``nodes``, if given.

        ``rows`` is from `Choices.rows`.
        """
        named = np.empty((len(rows), *self._group.shape), dtype=np.uint64)
        k.name_states(self._names, rows, self.sums(self._names.option, rows), named)
        asked = named if nodes is None else named[:, nodes]
        keys, values, new = asked.ravel(), np.empty((asked.size, self._width)), np.empty(asked.size, np.intp)
        with self._memory.borrow(self._new_memory) as memory:  # after an error it is not used again
            if count := k.recall(keys, *memory, values, new):
                states = np.array(np.unravel_index(new[:count], asked.shape)).T.copy()
                if nodes is not None:
                    states[:, 1] = nodes[states[:, 1]]
                k.remember(keys, *memory, values, self._find(rows, states))
        if nodes is None:
            return values.reshape(*named.shape, self._width)
        whole = np.zeros((*named.shape, self._width))
        whole[:, nodes] = values.reshape(*asked.shape, self._width)
        return whole

    def _new_memory(self) -> _Memory:
        return _Memory(np.zeros(self._places, dtype=np.uint64), np.zeros((self._places, self._width)))

    def _find(self, rows: np.ndarray, states: np.ndarray) -> np.ndarray:
        """What is kept of these states: rows of plan, tree node and condition."""
        if self._all_alike:
            return self._find_alike(rows, states)
        found, group = np.empty((len(states), self._width)), self._group[states[:, 1], states[:, 2]]
        for one in np.flatnonzero(np.bincount(group)):
            found[group == one] = self._find_alike(rows, states[group == one])
        return found

    def _find_alike(self, rows: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The same, for states that share an engine and an hour."""
        found, engine = np.empty((len(states), self._width)), self.engines[self._engine_of[states[0, 1]]]
        if isinstance(engine, CompiledEngine):
            self.solves += len(states)
            engine.in_slices(
                lambda part: self._compiled(engine, rows, states[part], found[part]), len(states), 1
            )
            return found
        step = max(1, _CELLS // len(self.system.link_ids))
        for part in (slice(start, start + step) for start in range(0, len(states), step)):
            results = self.solve(rows, *states[part].T)
            solved = results.head, results.flow, results.connected, results.status, results.diameter
            k.sum_up(states[part], solved, self._demands, self._gauges, found[part])
        return found

    def _compiled(
        self, engine: CompiledEngine, rows: np.ndarray, states: np.ndarray, found: np.ndarray
    ) -> None:
        """As :meth:`solve`, from head-loss coefficients that were computed once for each option."""
        system, count, held = self.system, len(states), self._gauges.designed
        design = np.empty((self._options[2].shape[1], count, len(self.links)))
        widths = (
            len(held),
            system.n_junctions,
            len(system.node_ids),
            len(system.node_ids),
            len(system.link_ids),
        )
        lift, demand, head, drawn, flow = (np.empty((count, 1, width)) for width in widths)
        fed, status = np.empty(head.shape, dtype=bool), np.empty((count, 1), dtype=np.int8)
        k.set_up(states, rows, self._options, self._demands, (design, lift, demand))
        loading, pumps = (
            self._loading[states[:1, 1], states[:1, 2]],
            engine.physics.device_link.searchsorted(held),
        )
        with engine.memory() as work:
            out = head, flow, drawn, fed, status
            solve_batch(
                engine.graph,
                engine.physics,
                work,
                loading,
                self.links,
                design,
                np.empty((2, 0, 0)),
                pumps,
                lift,
                demand,
                out,
            )
        diameter = np.empty((count, self._gauges.fastest.shape[1]))
        if diameter.size:
            diameter[:] = system.diameter
            diameter[:, self.links] = design[DIAMETER]
        k.sum_up(states, (head, flow, fed, status, diameter), self._demands, self._gauges, found)

    def solve(self, rows: np.ndarray, plan: np.ndarray, node: np.ndarray, condition: np.ndarray) -> Results:
        """Steady states that share an engine and an hour, as the designs of one batch."""
        choices, start = self._choices, (plan * rows.shape[1])[:, None]
        pipes = rows.take(start + choices.pipe_choice[node])
        heads = choices.value[rows.take(start + choices.head_choice[node, condition])]
        return self.solve_pipes(choices.value[pipes], choices.roughness[pipes], heads, node, condition)

    def at(
        self, rows: np.ndarray, nodes: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, Results]]:
        """Every state of some tree nodes, in batches: plans, places in ``nodes``, conditions and results."""
        groups = self._group[nodes]
        for group in np.unique(groups):
            plan, place, condition = np.nonzero(np.broadcast_to(groups == group, (len(rows), *groups.shape)))
            yield plan, place, condition, self.solve(rows, plan, nodes[place], condition)

    def solve_pipes(
        self,
        diameter: np.ndarray,
        roughness: np.ndarray,
        heads: np.ndarray,
        node: np.ndarray,
        condition: np.ndarray,
    ) -> Results:
        """Likewise for any pipes and heads, by state."""
        self.solves += len(node)
        return self.engines[self._engine_of[node[0]]].solve(
            diameter,
            roughness,
            pump_head=heads[:, None],
            demand=self._conditions.demand(node, condition)[:, None, : self.system.n_junctions],
            loadings=[self._loading[node[0], condition[0]]],
        )


def side_by_side(solved: list[Results], names: list[str]) -> Results:
    """The same designs under several conditions, as the loadings of one result."""
    arrays = ("head", "demand", "connected", "flow", "status")
    joined: dict[str, Any] = {a: np.concatenate([getattr(s, a) for s in solved], axis=1) for a in arrays}
    return replace(solved[0], loadings=tuple(names), **joined)
