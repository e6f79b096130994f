"""The hydraulics of every tree node and condition, through the batch engines and a memory of past solves."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import Engine, Loading, Results, Status, open_engine
from wdn_pymoo.hydraulics._engine import Pool
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.network import Network, PipeChange
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._conditions import Conditions
from wdn_pymoo.problems._staged._files import held
from wdn_pymoo.problems._staged._growth import Growth

# What is kept of one solve. The flow of each designed pump, in m³/s, follows.
VIOLATION, SHORTFALL, EXCESS, SPEEDING, FAILURE, POWER, FLOWS = range(7)
NO_FLOW = 1e-5  # m³/s; below it a pump stands still, and the rest is the solver's tolerance

_CELLS = 500_000  # solves times links in one call of an engine
_MEMORY = 1 << 22  # numbers in the memory of past solves


class _Memory(NamedTuple):
    """Each key has one place, and takes it from whatever was there. The size is therefore fixed."""

    keys: np.ndarray
    values: np.ndarray


class NodeSums:
    """Sums of something by choice over the pipes that each tree node builds."""

    def __init__(self, choices: Choices, n_nodes: int) -> None:
        groups = [[len(choices.all)] for _ in range(n_nodes)]  # "nothing", so that no group is empty
        for index, choice in enumerate(choices.all):
            if choice.pipe >= 0:
                groups[choice.node].append(index)
        self.order = np.concatenate(groups)
        self._starts = np.cumsum([0, *map(len, groups[:-1])])

    def __call__(self, table: np.ndarray, ordered: np.ndarray) -> np.ndarray:
        """``ordered`` is ``rows[:, self.order]``. The result is by plan and tree node."""
        return np.add.reduceat(table[ordered], self._starts, axis=1)


class Solver:
    """Solves plans on the whole future network, in which what is not yet built has no diameter or demand.

    A solve is named by a 64-bit sum of random numbers: one for its tree node and condition, and one for each
    option that stands there. A change to a plan renames only the solves that it affects.

    Attributes
    ----------
    solves
        How many steady states have gone to an engine.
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
        whole = network.edited(dict.fromkeys(choices.opened, PipeChange(closed=False)), choices.twins)
        self.system = System(held(whole, dict.fromkeys(choices.pumps, False)))
        times, self._loading = np.unique([state.time for state in conditions.states], return_inverse=True)
        self._open([Loading(hour=time / 3600) for time in times.tolist()], engine, threads)

        place = {name: link for link, name in enumerate(self.system.link_ids)}
        self._pumps = np.array([place[pump] for pump in choices.pumps], dtype=int)
        self.max_velocity = np.full((len(conditions.names), len(place)), np.nan)
        limit, own = conditions.limits.max_velocity, [place[name] for name in growth.link_ids]
        self.max_velocity[:, own] = limit
        for pipe in choices.pipes:
            self.max_velocity[:, place[pipe.slot.pipe]] = limit[:, pipe.link]
        self._has_ceiling = not np.isnan(conditions.limits.max_pressure).all()
        self._has_speed_limit = not np.isnan(limit).all()

        nodes, random = growth.nodes, np.random.default_rng(0)
        self.sums = NodeSums(choices, len(nodes))
        self._option_key = random.integers(2**64, size=len(choices.value), dtype=np.uint64)
        self._option_key[0] = 0
        self._state_key = random.integers(2**64, size=(len(nodes), len(conditions.names)), dtype=np.uint64)
        stages, parents = np.array([(node.stage, node.parent) for node in nodes]).T
        self._levels = [
            (level := np.flatnonzero(stages == s), parents[level]) for s in range(1, stages[-1] + 1)
        ]
        self._width = FLOWS + len(choices.pumps)
        self._places = min(self._state_key.size << 11, _MEMORY // self._width)
        self._memory: Pool[_Memory] = Pool()

    def _open(self, loadings: list[Loading], engine: str, threads: int | None) -> None:
        """One engine for each set of absent valves and curve pumps, which a design cannot take away."""
        growth, choices = self._growth, self._choices
        devices = np.setdiff1d(np.flatnonzero(~growth.is_pipe), choices.pump_links)
        sets, self._engine_of = np.unique(~growth.has_link[:, devices], axis=0, return_inverse=True)
        pipes = [pipe.slot.pipe for pipe in choices.pipes]
        optional = [
            pipe.slot.pipe
            for pipe in choices.pipes
            if not (growth.has_link[0, pipe.link] and pipe.slot.diameter.all())
        ]
        self.engines: list[Engine] = []
        for absent in sets:
            shut = {growth.link_ids[link]: True for link in devices[absent]}
            system = System(held(self.system.network, shut)) if shut else self.system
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

    def outcomes(self, rows: np.ndarray) -> np.ndarray:
        """What is kept of each solve, by plan, tree node and condition. ``rows`` is from `Choices.rows`."""
        built = self.sums(self._option_key, rows[:, self.sums.order])
        for level, parents in self._levels:
            built[:, level] += built[:, parents]
        keys = built[:, :, None] + self._state_key
        for pump in range(len(self._pumps)):
            keys += self._option_key[rows[:, self._choices.head_choice[:, :, pump]]]
        shape, keys = keys.shape, keys.ravel()
        places = (keys % np.uint64(self._places)).view(np.int64)
        with self._memory.borrow(self._new_memory) as memory:
            values = memory.values.take(places, axis=0)
            missing = np.flatnonzero(memory.keys[places] != keys)
            if len(missing):
                _, first, copies = np.unique(keys[missing], return_index=True, return_inverse=True)
                new = missing[first]
                found = self._find(rows, *np.unravel_index(new, shape))
                values[missing] = found[copies]
                memory.keys[places[new]] = keys[new]
                won = memory.keys[places[new]] == keys[new]  # two new keys may want one place
                memory.values[places[new[won]]] = found[won]
        return values.reshape(*shape, self._width)

    def _new_memory(self) -> _Memory:
        return _Memory(np.zeros(self._places, dtype=np.uint64), np.zeros((self._places, self._width)))

    def _find(self, rows: np.ndarray, *states: np.ndarray) -> np.ndarray:
        plan, node, condition = states
        found, step = np.empty((len(plan), self._width)), max(1, _CELLS // len(self.system.link_ids))
        group = self._engine_of[node] * len(self._loading) + self._loading[condition]
        for one in np.flatnonzero(np.bincount(group)):
            members = np.flatnonzero(group == one)
            for start in range(0, len(members), step):
                part = members[start : start + step]
                at = node[part], condition[part]
                found[part] = self._keep(self.solve(rows, plan[part], *at), *at)
        return found

    def solve(self, rows: np.ndarray, plan: np.ndarray, node: np.ndarray, condition: np.ndarray) -> Results:
        """Steady states that share an engine and an hour, as the designs of one batch."""
        choices, start = self._choices, (plan * rows.shape[1])[:, None]
        pipes = rows.take(start + choices.pipe_choice[node])
        heads = choices.value[rows.take(start + choices.head_choice[node, condition])]
        self.solves += len(plan)
        return self.engines[self._engine_of[node[0]]].solve(
            choices.value[pipes],
            choices.roughness[pipes],
            pump_head=heads[:, None],
            demand=self._conditions.demand(node, condition)[:, None, : self.system.n_junctions],
            loadings=[self._loading[condition[0]]],
        )

    def _keep(self, results: Results, node: np.ndarray, condition: np.ndarray) -> np.ndarray:
        conditions, present = self._conditions, self._growth.has_node[node]
        pressure, kept = results.pressure[:, 0], np.zeros((len(node), self._width))
        kept[:, VIOLATION] = (np.fmax(conditions.desirable[condition] - pressure, 0) * present).sum(axis=1)
        kept[:, SHORTFALL] = np.fmax(conditions.required(node, condition) - pressure, 0).sum(axis=1)
        if self._has_ceiling:
            above = np.fmax(pressure - conditions.limits.max_pressure[condition], 0)
            kept[:, EXCESS] = (above * present).sum(axis=1)
        if self._has_speed_limit:
            kept[:, SPEEDING] = np.fmax(results.velocity[:, 0] - self.max_velocity[condition], 0).sum(axis=1)
        if len(failed := np.flatnonzero(results.status[:, 0] != Status.SOLVED)):
            wanted = np.abs(conditions.demand(node[failed], condition[failed]))
            lost = (wanted * ~results.connected[failed, 0]).sum(axis=1)
            kept[failed, FAILURE] = 1 + lost / np.maximum(wanted.sum(axis=1), 1e-30)
        flow = results.flow[:, 0]
        kept[:, POWER] = (results.pump_power[:, 0] * (flow[:, self.system.pumps] > NO_FLOW)).sum(axis=1)
        kept[:, FLOWS:] = flow[:, self._pumps] * (flow[:, self._pumps] > NO_FLOW)
        return kept
