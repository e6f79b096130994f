"""Which junctions are hydrants, and what each must give."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.files import FilePath
from wdn_pymoo._io.numbers import split_number
from wdn_pymoo._io.quantities import Quantity, parse_flow, parse_pressure
from wdn_pymoo._io.shown_units import figure, joined
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import System, clock
from wdn_pymoo.modelling.constraints._standard import drawing_junctions
from wdn_pymoo.modelling.scenarios.fires._hydrant_table import LARGEST, read_hydrants

FlowsLike: TypeAlias = Quantity | FilePath | Mapping[str, Quantity] | pd.Series | pd.DataFrame
HydrantsLike: TypeAlias = FilePath | Iterable[str] | pd.DataFrame

_OTHERS = "*"
_FLOW_FORMS = "such as 25L/s, 500gpm or 96m3/h"


@dataclass(frozen=True)
class Fires:
    """The fires that a network must meet, one at a time.

    Attributes
    ----------
    nodes, flows
        By hydrant: its junction's position, and m³/s.
    pressure
        m, which must hold at the ``watched`` junctions.
    residuals
        By hydrant: the m that must hold at its own junction while it burns, in place of ``pressure``.
    """

    nodes: np.ndarray
    flows: np.ndarray
    pressure: float
    watched: np.ndarray
    residuals: np.ndarray

    def __len__(self) -> int:
        return len(self.nodes)

    def only(self, hydrants: np.ndarray) -> "Fires":
        """Those at some of the hydrants."""
        return replace(
            self, nodes=self.nodes[hydrants], flows=self.flows[hydrants], residuals=self.residuals[hydrants]
        )

    def describe(self, system: System, peak_only: bool = False) -> list[str]:
        """What is asked, in sentences."""
        low, high = self.flows.min() * 1000, self.flows.max() * 1000
        flow = figure(low, "L/s", ".1f") + ("" if low == high else " to " + figure(high, "L/s", ".1f"))
        where = "1 hydrant" if len(self) == 1 else f"each of {counted(len(self), 'hydrant')} in turn"
        peak = "" if system.peak_time is None else f"peak hour, {clock(system.peak_time)}"
        when = f"on top of the {peak or 'demand'}"
        if system.varies and not peak_only:
            when = f"at the {peak}, and " if peak else ""
            when += (
                "at the hydrant's worst step of the period, with the pumps, valves and tanks as they are then"
            )
        elif len(system.tanks):
            when += ", with tanks at their initial levels"
        kept_by_all = "The hydrant and all junctions with demand must keep " + figure(
            self.pressure, "pressure"
        )
        sentences = ["A fire draws " + flow + f" at {where}, {when}. " + kept_by_all + "."]
        if len(own := np.flatnonzero(self.residuals != self.pressure)):
            kept = (
                figure(self.residuals[at], "pressure") + f" at {system.node_ids[self.nodes[at]]}"
                for at in own[:8]
            )
            more = f" and {len(own) - 8} more." if len(own) > 8 else "."
            sentences.append("Some hydrants must keep a pressure of their own: " + joined(", ", kept) + more)
        if system.pressure_driven:
            sentences.append(
                "In a fire every demand is drawn in full, though the file's are pressure-driven."
            )
        return sentences


def read_fires(
    system: System,
    fire_flow: FlowsLike | None,
    fire_pressure: Quantity | None,
    hydrants: HydrantsLike | None,
    hydrant_tag: str | None,
) -> Fires | None:
    """The fires that the arguments of that name ask for; None if they ask for none."""
    if all(value is None for value in (fire_flow, fire_pressure, hydrants, hydrant_tag)):
        return None
    if hydrants is not None and hydrant_tag is not None:
        raise InputError("Choose the hydrants by id or by tag, not by both.")
    rows = read_hydrants(system, fire_flow) if _is_table(fire_flow) else []
    flows = _largest(((row.junction, row.flow) for row in rows), np.nan) or _flows(system, fire_flow)
    usual = flows.pop(_OTHERS, np.nan)
    drawing = drawing_junctions(system)
    if hydrant_tag is not None:
        names = _tagged(system, hydrant_tag)
    elif _is_table(hydrants):
        listed = read_hydrants(system, hydrants, other_flows=fire_flow is not None)
        own = ((name, flows.get(name, usual) if np.isnan(flow) else flow) for name, flow, _ in listed)
        flows |= _largest(own, np.nan)
        names = [row.junction for row in listed]
        rows = [row for row in rows if not np.isnan(row.residual)] + listed
    elif hydrants is not None:
        names = _listed(system, hydrants)
    elif flows and (np.isnan(usual) or _is_table(fire_flow)):
        names = list(flows)
    else:
        names = [*(system.node_ids[node] for node in drawing), *flows]
    if not names:
        raise InputError(
            f"{system.network.name} has no hydrants: no junction is named, and none has demand. "
            "Name some with --hydrants (in Python: hydrants)."
        )
    nodes = np.unique(system.find("junction", names, "hydrants"))
    wanted = np.array([flows.get(system.node_ids[node], usual) for node in nodes])
    if (lacking := np.isnan(wanted)).any():
        whose = "" if lacking.all() else f" for hydrant {system.node_ids[nodes[lacking][0]]}"
        for table in (given for given in (fire_flow, hydrants) if _is_table(given)):
            name = "The table" if isinstance(table, pd.DataFrame) else Path(str(table)).name
            other = "" if table is fire_flow else ", or add --fire-flow (in Python: fire_flow)"
            raise InputError(f"{name} has no fire flow{whose}. Give each one there{other}, {_FLOW_FORMS}.")
        raise InputError(
            f"There is no fire flow{whose}. Add --fire-flow (in Python: fire_flow), {_FLOW_FORMS}."
        )
    if fire_pressure is None:
        raise InputError(
            "A fire flow needs the pressure that must remain. "
            "Add --fire-pressure (in Python: fire_pressure), such as 14m or 20psi."
        )
    pressure = parse_pressure(fire_pressure, system.gravity, "fire_pressure")
    residuals = _largest(((row.junction, row.residual) for row in rows), pressure)
    kept = np.array([residuals.get(system.node_ids[node], pressure) for node in nodes])
    return Fires(nodes, wanted, pressure, drawing, kept)


def _is_table(value: object) -> bool:
    if isinstance(value, str):
        return os.path.isfile(value) or Path(value).suffix[1:].isalpha()
    return isinstance(value, os.PathLike | pd.DataFrame)


def _flows(system: System, given: FlowsLike | None) -> dict[str, float]:
    """m³/s by junction id, and for the others."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        return {_OTHERS: _flow(given, "fire_flow")}
    flows = {str(name): _flow(flow, f"fire_flow at junction {name}") for name, flow in given.items()}
    system.find("junction", [name for name in flows if name != _OTHERS], "fire_flow")
    return flows


def _flow(value: object, place: str) -> float:
    if isinstance(value, str) and (parts := split_number(value)) and not parts[1]:
        raise InputError(f"{place}: '{value}' has no unit. Give one, {_FLOW_FORMS}.")
    flow = parse_flow(value, place)
    if not 0 < flow <= LARGEST:
        bare = "A bare number is in m³/s. " if isinstance(value, Real) and flow else ""
        raise InputError(
            f"{place}: {flow * 1000:,g} L/s is no fire flow. "
            f"{bare}Give above 0 and at most {LARGEST * 1000:,g} L/s, {_FLOW_FORMS}."
        )
    return flow


def _largest(values: Iterable[tuple[str, float]], usual: float) -> dict[str, float]:
    """By junction id. ``usual`` stands for NaN."""
    largest: dict[str, float] = {}
    for name, value in values:
        largest[name] = float(np.fmax(largest.get(name, np.nan), usual if np.isnan(value) else value))
    return largest


def _listed(system: System, hydrants: object) -> list[str]:
    if isinstance(hydrants, Mapping):
        raise InputError("hydrants lists junction ids. Give flows by junction as fire_flow.")
    ids = hydrants if isinstance(hydrants, Iterable) and not isinstance(hydrants, str) else [hydrants]
    if not (names := [str(name) for name in ids]):
        raise InputError("hydrants is empty. Name a junction, or leave it out for all those with demand.")
    return names


def _tagged(system: System, tag: str) -> list[str]:
    tags = system.network.node_tags
    if names := [name for name in system.node_ids[: system.n_junctions] if tags.get(name) == tag]:
        return names
    hint = did_you_mean(tag, tags.values()) or " Add a [TAGS] section, or choose hydrants by id."
    raise InputError(f"{system.network.name} has no junction with the tag '{tag}'.{hint}")
