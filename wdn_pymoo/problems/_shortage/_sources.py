"""A cap on what the sources give, and the pumps whose hours are decided to keep it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wdn_pymoo._io.quantities import Quantity, parse_flow, parse_share
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Record, System, record
from wdn_pymoo.modelling import later_runs
from wdn_pymoo.network import Network
from wdn_pymoo.problems._shortage._timeline import WEEK, Timeline
from wdn_pymoo.problems._shortage._valves import in_service, reached

_DEAD_END = 30.0  # m above any head of today's, which only a pump against shut valves or full tanks gives

SourceCap: TypeAlias = Quantity | Mapping[str, Quantity]


def read_share(name: str, given: Quantity) -> float:
    """A share of the period's demand."""
    if not 0 < (share := parse_share(given, name)) <= 1:
        raise InputError(f"{name} is {given!r}. Give a share above 0 and up to 1, such as 0.7 or '70%'.")
    return share


@dataclass(frozen=True)
class Sources:
    """The reservoirs, in m³ over the period. What flows back into one counts against what it gives.

    Attributes
    ----------
    fixed
        What the junctions with a negative demand bring.
    cap, caps
        For all the sources together, and for each reservoir; or infinity.
    """

    ids: tuple[str, ...]
    nodes: np.ndarray
    fixed: float
    cap: float
    caps: np.ndarray

    @classmethod
    def of(
        cls, system: System, given: SourceCap | None, seconds: int, demand: float, fixed: float
    ) -> "Sources":
        """``demand`` is the network's over the period."""
        nodes = system.n_junctions + np.flatnonzero(~system.is_tank[system.n_junctions :])
        ids = tuple(system.node_ids[node] for node in nodes)
        cap, caps = np.inf, np.full(len(ids), np.inf)
        if isinstance(given, Mapping):
            for name, flow in given.items():
                if str(name) not in ids:
                    raise InputError(
                        f"source_cap: {system.network.name} has no reservoir '{name}'."
                        + did_you_mean(name, ids)
                    )
                caps[ids.index(str(name))] = parse_flow(flow, f"source_cap of {name}") * seconds
        elif given is not None:
            cap = read_share("source_cap", given) * demand
        return cls(ids, nodes, fixed, cap, caps)

    @property
    def most(self) -> float:
        """What the caps let all of them give."""
        return min(self.cap, self.caps.sum() + self.fixed if len(self.caps) else np.inf)

    @property
    def is_capped(self) -> bool:
        return bool(np.isfinite([self.cap, *self.caps]).any())

    def given_in(self, run: Record) -> np.ndarray:
        """By reservoir."""
        return -np.diff(run.trace.time) @ run.trace.demand[:-1, self.nodes]

    def excess(self, given: np.ndarray) -> np.ndarray:
        """How far each reservoir, on the last axis, is beyond its cap; and then all the sources."""
        together = given.sum(axis=-1, keepdims=True) + self.fixed
        return np.concatenate([given - self.caps, together - self.cap], axis=-1)


def decided_pumps(given: Iterable[str] | str | None, sources: Sources, today: Record) -> np.ndarray:
    """Positions among the links. By default those that run today and draw from a reservoir.

    Where some reservoirs have a cap of their own, only those count.
    """
    system = today.system
    if isinstance(given, str) and given == "all":
        return system.pumps
    if given is not None:
        ids = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        return np.unique(system.find("pump", ids, "pumps"))
    unpumped = in_service(system)
    unpumped[system.pumps] = False
    capped = sources.nodes[np.isfinite(sources.caps) | np.isinf(sources.caps).all()]
    draws = reached(system, unpumped, capped)[system.start[system.pumps]]
    return system.pumps[draws & (today.trace.flow[:, system.pumps] > 0).any(axis=0)]


def dead_end_pressure(today: Record) -> np.ndarray:
    """By node: the m above which a pump must be running with nowhere to send its water."""
    system, heads = today.system, today.trace.head.max(axis=0)
    return np.maximum(heads, heads[system.n_junctions :].max()) + _DEAD_END - system.elevation


def would_overfill(today: Record, rationed: Network) -> bool:
    """Whether the file's controls let a pump run against full tanks, in a week under a rota."""
    first, limit = record(System(rationed)), dead_end_pressure(today)[: today.system.n_junctions]
    later = later_runs(first.system, first.duration, first.outcome, -(-WEEK // first.duration))
    return any((run.outcome.highest > limit).any() for run in later)


def running_today(today: Record, pumps: np.ndarray, timeline: Timeline) -> np.ndarray:
    """By pump and interval: the share of it through which the pump runs with every zone on."""
    time = today.trace.time
    run = np.diff(time)[:, None] * (today.trace.flow[:-1, pumps] > 0)
    edges = timeline.interval * np.arange(timeline.n_intervals + 1)
    hours = [np.diff(np.interp(edges, time, np.r_[0, np.cumsum(one)])) for one in run.T]
    return np.reshape(hours, (len(pumps), timeline.n_intervals)) / timeline.interval
