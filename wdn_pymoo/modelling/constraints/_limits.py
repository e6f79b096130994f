"""Limits on pressure and velocity: as users give them, as arrays, and as sentences when they are broken."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._core.keywords import check_number
from wdn_pymoo._io.quantities import Quantity, parse_pressure, parse_velocity
from wdn_pymoo._io.shown_units import against, figure
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import Loading, Results, State, Status, System, depends_on_design, unreachable
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.constraints._failures import Failures
from wdn_pymoo.modelling.constraints._limit_tables import is_table, limits_from_table
from wdn_pymoo.modelling.constraints._margins import SERVICE, Side

if TYPE_CHECKING:
    from wdn_pymoo.modelling.constraints._standard import Service

PressureLike: TypeAlias = Quantity | TableSource | Mapping[str, Quantity] | pd.Series
VelocityLike: TypeAlias = Quantity | Mapping[str, Quantity] | pd.Series
OTHERS = "*"  # in a mapping of limits, every node or pipe that is not named


@dataclass(frozen=True)
class Limits:
    """Arrays by loading, then by node (m) or link (m/s). NaN is no limit."""

    min_pressure: np.ndarray
    max_pressure: np.ndarray
    max_velocity: np.ndarray
    service_pressure: np.ndarray  # from which resilience counts a surplus: the minimum, enforced there or not
    failures: Failures | None = None


def pressure_by_node(
    system: System, limit: PressureLike | None, default_nodes: np.ndarray, name: str
) -> np.ndarray:
    """A limit in m for each node, from a number, text with a unit, a mapping or a table.

    Where a mapping of minima names no limit, the pressure may still not be negative.
    """
    values = np.full(len(system.node_ids), np.nan)
    if limit is None:
        return values
    if is_table(limit):
        limit = limits_from_table(system, limit, name)
    named = dict(limit.items()) if isinstance(limit, Mapping | pd.Series) else {OTHERS: limit}
    metres = {}
    for node, value in named.items():
        try:
            metres[node] = parse_pressure(value, system.gravity)
        except InputError as error:
            raise InputError(f"{name}{'' if node == OTHERS else f' at junction {node}'}: {error}") from None
    values[default_nodes] = metres.pop(OTHERS, 0.0 if name == "min_pressure" else np.nan)
    values[system.find("junction", metres, name)] = list(metres.values())
    return values


def _velocity_by_link(system: System, limit: VelocityLike | None) -> np.ndarray:
    values = np.full(len(system.link_ids), np.nan)
    if limit is not None:
        named = dict(limit.items()) if isinstance(limit, Mapping | pd.Series) else {OTHERS: limit}
        for pipe, value in named.items():
            where = "max_velocity" if pipe == OTHERS else f"max_velocity of pipe {pipe}"
            named[pipe] = parse_velocity(value, where) if isinstance(value, str) else value
            check_number(where, named[pipe], positive=True)
        values[system.is_pipe] = named.pop(OTHERS, np.nan)
        values[system.find("pipe", named, "max_velocity")] = list(named.values())
    return values


def limited_nodes(system: System, states: Sequence[State], pressure_at: str | Iterable[str]) -> np.ndarray:
    """The junctions to which an overall pressure limit applies."""
    if not isinstance(pressure_at, str | Real):
        return system.find("junction", pressure_at, "pressure_at")
    if pressure_at == "all":
        return np.arange(system.n_junctions)
    if pressure_at != "demand":
        raise InputError(f"pressure_at is {pressure_at!r}. Give 'demand', 'all' or a list of junction ids.")
    return np.flatnonzero(np.any([state.demand > 0 for state in states], axis=0))


def idle_warnings(drawing: np.ndarray, limits: "Limits | Service") -> list[str]:
    """A network in which no junction is ``drawing`` water holds whatever is done to it."""
    if len(drawing) or np.isfinite(limits.min_pressure).any():
        return []
    return ["Warning: no junction has demand, so no pressure is checked. Add demands to the network."]


def read_limits(system: System, loadings: Sequence[Loading], overall: Loading, nodes: np.ndarray) -> Limits:
    """Each loading's own limits, or else the overall ones."""

    def rows(name: str, nodes: np.ndarray = nodes) -> np.ndarray:
        def read(limit: Any) -> np.ndarray:
            if name == "max_velocity":
                return _velocity_by_link(system, limit)
            return pressure_by_node(system, limit, nodes, name)

        usual = read(getattr(overall, name))
        return np.array(
            [usual if getattr(one, name) is None else read(getattr(one, name)) for one in loadings]
        )

    service = np.nan_to_num(rows("min_pressure", np.arange(system.n_junctions)))
    limits = Limits(rows("min_pressure"), rows("max_pressure"), rows("max_velocity"), service)
    if (crossed := (limits.min_pressure > limits.max_pressure).any(axis=0)).any():
        names = some(np.array(system.node_ids)[crossed])
        raise InputError(f"min_pressure is above max_pressure at junction {names}. Change one of them.")
    return limits


def check_supply(
    system: System,
    states: Sequence[State],
    buildable: np.ndarray,
    min_pressure: np.ndarray | None,
    advice: str = "",
) -> None:
    """Refuse what no design can mend: demand that is cut off, or a head above every source's.

    ``advice`` ends either message.
    """
    ids, name = np.array(system.node_ids), system.network.name
    exists = ~system.is_pipe | (system.diameter > 0)
    exists[buildable] = True
    may_open = [control.link for control in system.controls if depends_on_design(system, control)]
    for index, state in enumerate(states):
        usable = exists & (~state.closed | np.isin(np.arange(len(exists)), may_open))
        adrift = unreachable(len(ids), system.n_junctions, system.start[usable], system.end[usable])
        if len(dry := adrift[state.demand[adrift] != 0]):
            raise InputError(
                f"{name}: at '{state.name}' no open link joins junction {some(ids[dry])} to a source. "
                f"Open or add a link, or take the demand away.{advice}"
            )
        if min_pressure is None or (system.kind == en.PUMP).any() or (state.demand < 0).any():
            continue
        highest = state.head[system.n_junctions :].max()
        short = np.nan_to_num(system.elevation + min_pressure[index] - highest, nan=0)
        if short.max() > 0:
            worst = short.argmax()
            raise InputError(
                f"{name}: no source can give the minimum pressure at junction {some(ids[short > 0])}. "
                f"The highest source stands at {highest:.2f} m, so {ids[worst]} gets at most "
                f"{highest - system.elevation[worst]:.2f} m of the {min_pressure[index, worst]:.2f} m. "
                f"Lower min_pressure there, or add a pump.{advice}"
            )


def steady_misses(results: Results, limits: Limits) -> Iterator[tuple[Side, np.ndarray, np.ndarray]]:
    """For each side of service: the first design's values and misses, by loading and place."""
    pressure = results.pressure[0]
    for side, values in zip(SERVICE, (pressure, pressure, results.velocity[0]), strict=True):
        yield side, values, np.nan_to_num(side.miss(values, getattr(limits, side.limit)), nan=-np.inf)


def describe_violations(results: Results, limits: Limits) -> list[str]:
    """What the first design of ``results`` breaks: a sentence for each kind of limit, and its worst place."""
    nodes, links, when = np.array(results.node_ids), np.array(results.link_ids), np.array(results.loadings)
    sentences = []
    if (failed := results.status[0] == Status.UNCONVERGED).any():
        sentences.append(f"The hydraulics do not converge at {some(when[failed])}.")
    dry = ~results.connected[0] & (results.demand[0] != 0)
    if limits.failures is not None:
        dry &= ~limits.failures.may_cut_off(results)[:, None]
    if dry.any():
        sentences.append(
            f"Junction {some(nodes[dry.any(0)])} is cut off from every source at {some(when[dry.any(1)])}."
        )
    if limits.failures is not None:
        sentences += limits.failures.describe(results)
    words = (
        ("Pressure is below its minimum at", nodes, "junction", "pressure"),
        ("Pressure is above its maximum at", nodes, "junction", "pressure"),
        ("Velocity is above its maximum in", links, "pipe", "m/s"),
    )
    for (side, values, miss), (what, ids, place, unit) in zip(
        steady_misses(results, limits), words, strict=True
    ):
        beyond = np.where(failed[:, None], 0, miss)
        if beyond.max() > 0:
            worst, broken = np.unravel_index(beyond.argmax(), beyond.shape), ids[(beyond > 0).any(0)]
            sentences.append(
                f"{what} {place} {some(broken, 5)}: by up to "
                + figure(beyond.max(), unit, "")
                + ", with "
                + against(values[worst], getattr(limits, side.limit)[worst], unit)
                + f" at {place} {ids[worst[1]]}, loading {when[worst[0]]}."
            )
    return sentences
