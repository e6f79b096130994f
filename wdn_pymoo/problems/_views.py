"""What a model hands to the figures and the report: one design as EPANET solves it, in SI."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import Finding, Verdict

Wording = Mapping[str, tuple[str, str]]  # by criterion: its title, and the kind of place that it names
_WORDING: Wording = {
    "on_offer": ("Changes that are not on offer", ""),
    "min_pressure": ("Lowest pressure", "junction"),
    "fire_flow": ("Fire flow", "hydrant"),
    "bursts": ("Bursts", "pipe"),
    "burst_cut_off": ("Most demand that a burst cuts off", "pipe"),
    "valves": ("Cut off with the most critical segment", "pipe"),
    "outages": ("Outages", ""),
    "reliability": ("Reliability", "junction"),
    "max_pressure": ("Highest pressure", "junction"),
    "max_velocity": ("Highest velocity", "pipe"),
    "tanks_empty": ("Lowest tank level", "tank"),
    "tanks_refill": ("Tank level at the end", "tank"),
    "reserve": ("Reserve in the tanks", "tank"),
    "tanks_full": ("Highest tank level", "tank"),
    "max_starts": ("Most starts of a pump", "pump"),
    "min_run": ("Shortest run", "pump"),
    "min_rest": ("Shortest rest", "pump"),
    "islands": ("Demand joined to no source", "junction"),
    "cut_off": ("Demand cut off", "junction"),
    "undelivered": ("Demand not delivered", ""),
    "conjured": ("Outflow from an empty tank", ""),
    "runout": ("Flow past a pump's curve", "pump"),
    "lift": ("Least lift of a running pump", "pump"),
    "siphon": ("Negative pressure", "junction"),
    "balance": ("Hydraulics that do not balance", ""),
}


class Judged(NamedTuple):
    """A finding with the words for it."""

    title: str
    place: str
    finding: Finding


def titled(criterion: str) -> str:
    """A criterion's usual title."""
    return _WORDING[criterion][0] if criterion in _WORDING else criterion.replace("_", " ").capitalize()


def _titled(finding: Finding, title: str, place: str) -> Judged:
    return Judged(f"{title}: {finding.scenario}" if finding.scenario else title, place, finding)


def judged(found: Iterable[Finding], wording: Wording | None = None) -> tuple[Judged, ...]:
    """Findings in the order that a client asks for them: a model's own ``wording`` first."""
    own = dict(wording or {})
    words = own | {name: usual for name, usual in _WORDING.items() if name not in own}
    rank = {name: at for at, name in enumerate(words)}
    return tuple(
        _titled(one, *words.get(one.criterion, (titled(one.criterion), "")))
        for one in sorted(found, key=lambda one: rank.get(one.criterion, len(rank)))
    )


@dataclass(frozen=True)
class Scene:
    """One map: a network as built, at each of some steps.

    Attributes
    ----------
    steps, times
        Their names, and their s from the start if they are times.
    pressure, velocity
        By step, then by junction or link. NaN for what is not built, or where no water arrives.
    diameter
        m, by link; 0 for what is not built.
    action, cost
        By link, where a design builds pipes: what is done to each, if it has a name, and what that costs.
    name
        Of its scenario or tree node, where there are several.
    min_pressure, max_pressure
        m, by junction or by step and junction, where the limits are known.
    level
        m, by step and tank.
    without_water
        By step and junction: whether it has demand and no supply, as in a zone that is shut off.
    start
        The time of day at time 0, in s, if it is not the network's own.
    """

    system: System
    steps: tuple[str, ...]
    pressure: np.ndarray
    velocity: np.ndarray
    diameter: np.ndarray
    times: np.ndarray | None = None
    action: np.ndarray | None = None
    cost: np.ndarray | None = None
    name: str = ""
    min_pressure: np.ndarray | None = None
    max_pressure: np.ndarray | None = None
    level: np.ndarray | None = None
    without_water: np.ndarray | None = None
    start: int | None = None


@dataclass(frozen=True)
class Period:
    """Tables by hours from the start.

    Attributes
    ----------
    tank_levels, pump_power
        m and kW, by id.
    lowest_pressure
        ``pressure_m`` and ``junction``, among the junctions that are served.
    min_pressure
        The limit in m, if it is the same at all of them.
    price
        Of a kWh, from each hour on, where the design has a tariff.
    start
        The time of day at hour 0, in s.
    leakage
        L/s in the whole network, where it leaks.
    """

    tank_levels: pd.DataFrame
    pump_power: pd.DataFrame
    lowest_pressure: pd.DataFrame
    min_pressure: float | None = None
    price: pd.Series | None = None
    start: int = 0
    leakage: pd.Series | None = None


class Supply(NamedTuple):
    """A rationing: 1 where a zone is on, the m³ in storage, each junction's ``share``, and what is owed."""

    schedule: pd.DataFrame
    storage: pd.DataFrame
    fairness: pd.DataFrame
    least_share: float


class Delivery(NamedTuple):
    """Water and pressure at the junctions with demand, under a rationing or with every zone on.

    Attributes
    ----------
    by_interval
        ``demand_m3``, ``delivered_m3``, ``lowest_m`` and ``highest_m``, by the hour from the first midnight
        at which each interval of ``step_hours`` starts.
    by_junction
        ``lowest_m``, ``mean_m`` and ``highest_m``, and the limits ``minimum_m`` and ``maximum_m``.
    """

    by_interval: pd.DataFrame
    by_junction: pd.DataFrame
    step_hours: float


class Tree(NamedTuple):
    """A scenario tree's ``nodes`` and ``scenarios``, with or without a plan's costs."""

    nodes: pd.DataFrame
    scenarios: pd.DataFrame
    currency: str = ""


class Headline(NamedTuple):
    """A figure to stand beside the objectives, with a few words under it. An objective's gives it those."""

    title: str
    value: float
    unit: str = ""
    remark: str = ""


@dataclass(frozen=True)
class View:
    """One design, or the network as it is today.

    Attributes
    ----------
    scope
        Ends the sentence "It meets every criterion ...".
    failures
        A sentence for each limit that is broken, causes first. None are if it holds.
    tables
        By title. A column's name ends in its unit. The first pipes of ``Bursts`` are mapped as critical.
    zones
        The junctions of each.
    objectives
        Of today's network, in natural signs, if they can be measured.
    works
        As ``works.csv``, by the id of a link or a node. The map shows its ``project`` and ``year``, if any.
    assumptions
        Sentences on what the design was made for: scenarios, prices, years.
    scene_kind
        What the scenes are, where there are several.
    operation
        Sentences on how it is run: when pumps start, and when zones are shut.
    captions
        By a table's title: how to read it.
    zone_valves
        The pipes in which valves shut the zones.
    """

    scope: str
    scenes: tuple[Scene, ...]
    criteria: tuple[Judged, ...] = ()
    failures: tuple[str, ...] = ()
    period: Period | None = None
    charts: tuple[Supply | Tree, ...] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    headlines: tuple[Headline, ...] = ()
    zones: Mapping[str, list[str]] = field(default_factory=dict)
    objectives: np.ndarray | None = None
    currency: str = ""
    delivery: Delivery | None = None
    works: pd.DataFrame | None = None
    assumptions: tuple[str, ...] = ()
    scene_kind: str = "Scenario"
    operation: tuple[str, ...] = ()
    captions: Mapping[str, str] = field(default_factory=dict)
    zone_valves: tuple[str, ...] = ()

    def judged_by(self, verdict: Verdict) -> "View":
        """With a verdict's failures, and its findings wherever they have something to tell."""
        told = {
            (one.scenario, one.criterion): one
            for one in verdict.findings
            if one.excused or one.noted or not one.holds
        }
        kept = [
            one._replace(finding=told.pop((one.finding.scenario, one.finding.criterion), one.finding))
            for one in self.criteria
        ]
        scope = f"{self.scope}, run {verdict.periods} times in a row" if verdict.periods > 1 else self.scope
        return replace(self, scope=scope, criteria=(*kept, *judged(told.values())), failures=verdict.failures)
