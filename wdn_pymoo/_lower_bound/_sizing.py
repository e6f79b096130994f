"""The sizing problem as plain data, and the features for which no bound is proven."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wdn_pymoo.errors import some
from wdn_pymoo.hydraulics import State, System
from wdn_pymoo.hydraulics import codes as en

_COARSEST = 1e-3  # EPANET's default accuracy


@dataclass(frozen=True)
class PipeChoices:
    """One pipe's options, in SI. Diameter 0 is no pipe. Pipes of one ``variable`` take the same option."""

    link: int
    variable: int
    diameter: np.ndarray
    roughness: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True)
class SteadySizing:
    """Limits are by state, then by node (m) or link (m/s). NaN is no limit.

    With ``over_period``, the states are not solved alone but are steps of the file's own period.
    """

    system: System
    states: Sequence[State]
    pipes: Sequence[PipeChoices]
    min_pressure: np.ndarray
    max_pressure: np.ndarray
    max_velocity: np.ndarray
    fixed_cost: float = 0.0
    over_period: bool = False

    def obstacle(self) -> str:
        """Why no bound can be proven, or nothing. The proof needs known demands and a range for each head."""
        system = self.system
        nodes, links = np.array(system.node_ids), np.array(system.link_ids)
        demand = np.array([state.demand for state in self.states])
        at_source = np.maximum(system.start, system.end) >= system.n_junctions
        has_sources = len(nodes) - system.n_junctions > 1
        unlimited = ((demand > 0) & np.isnan(self.min_pressure)).any(axis=0)
        for found, what in (
            (links[system.pumps], "pumps"),
            (nodes[system.is_tank & self.over_period], "tanks over a period"),
            (links[np.isin(system.kind, [en.PBV, en.GPV])], "pressure breaker or general purpose valves"),
            (links[~system.is_pipe & at_source & has_sources], "valves at one of several sources"),
            (nodes[system.has_emitter], "emitters"),
            ([row[0] for row in system.network.rows("LEAKAGE")], "leaking pipes"),
            (nodes[(demand < 0).any(axis=0)], "negative demands"),
            (nodes[unlimited], "demand where no minimum pressure is enforced"),
        ):
            if len(found):
                return f"No bound is proven for a network with {what} ({some(found, 3)})."
        if system.pressure_driven:
            return "No bound is proven for pressure-driven demand."
        if self.over_period and float(system.network.option("ACCURACY") or _COARSEST) > _COARSEST:
            return f"No bound is proven over a period that EPANET solves to an Accuracy above {_COARSEST}."
        if self.over_period and system.pattern_start % system.pattern_step:
            return "No bound is proven over a period that starts between two steps of its patterns."
        return ""
