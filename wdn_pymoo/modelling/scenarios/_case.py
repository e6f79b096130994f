"""A scenario as it is read for one network. It judges any design's file, and opens simulations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._io.quantities import parse_clock, parse_quantity
from wdn_pymoo._io.units import FLOW
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.hydraulics import EpanetPeriod, Levers, Loading, Record, System, clock
from wdn_pymoo.modelling._levers import Wiring
from wdn_pymoo.modelling.constraints._constraint import Constraint
from wdn_pymoo.modelling.constraints._limit_tables import with_tables_read
from wdn_pymoo.modelling.constraints._limits import read_limits
from wdn_pymoo.modelling.constraints._repeats import Repeated
from wdn_pymoo.modelling.constraints._standard import FROM_EMPTY_TANKS, Service, Standard, drawing_junctions
from wdn_pymoo.modelling.constraints._tanks import Levels, by_tank
from wdn_pymoo.modelling.constraints._verdict import Verdict, verdict_of
from wdn_pymoo.modelling.scenarios._scenario import Scenario, listed
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation, Simulation
from wdn_pymoo.modelling.works._variables import Variables
from wdn_pymoo.network import AddDemand, Edit, ReleaseLinks, SetOption, SetPipe, SetStatus, SetTank, SetTime

_LIMITS = ("min_pressure", "max_pressure", "max_velocity")
_LONGEST = 30 * 24  # hours of an emergency


@dataclass(frozen=True)
class Terms:
    """What all the scenarios of a brief share.

    Attributes
    ----------
    given
        The network as it stands.
    spans
        The s through which a whole period must hold.
    limits
        On pressure and velocity, for a scenario without its own.
    reserve, end_levels
        m by tank id: where an emergency starts, and the least at which a period ends.
    carbon_pattern
        The position of the pattern of kg for a kWh.
    from_empty_tanks
        The m³ that a design may draw from empty tanks.
    emitters_leak
        Whether every emitter is a leak, which gives its junction no claim to pressure.
    refills
        Whether tanks must end a period as high as the given network leaves them.
    """

    given: System
    spans: list[int]
    limits: Loading
    acceptance: Acceptance
    constraints: tuple[Constraint, ...] = ()
    reserve: Levels = field(default_factory=dict)
    end_levels: Levels = field(default_factory=dict)
    carbon_pattern: int = 0
    from_empty_tanks: float = FROM_EMPTY_TANKS
    emitters_leak: bool = False
    refills: bool = True


class Case:
    """A whole period, or an emergency that starts from the tanks' reserve.

    Its conditions are edits of the file, so that EPANET judges a network that a user could have typed.

    Attributes
    ----------
    time
        s from the start of the period, at which an emergency begins.
    spans
        Its durations in s.
    extra
        m³/s by junction id.
    table_names
        Of the files that its verdict gives.
    """

    table_names: tuple[str, ...] = ()

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        given = terms.given
        self.scenario = scenario
        self.terms = terms
        self.name = scenario.name
        self.closed = listed(scenario.closed)
        self.running = listed(scenario.running)
        given.find("link", self.closed, "closed")
        given.find("link", self.running, "running")
        if both := set(self.closed) & set(self.running):
            raise InputError(f"Link {some(sorted(both))} is both closed and running. Hold it one way.")
        self.extra = {
            str(node): parse_quantity(flow, FLOW, "m3/s", f"extra_demand at {node}", signed=True)
            for node, flow in scenario.extra_demand.items()
        }
        given.find("junction", self.extra, "extra_demand")
        self.time = _seconds(scenario.hour, "hour") if scenario.hour is not None else given.peak_time or 0
        self.spans = [_seconds(scenario.hours or 0, "hours")] if scenario.is_emergency else terms.spans
        own = {name: limit for name in _LIMITS if (limit := getattr(scenario, name)) is not None}
        self._limits = with_tables_read(given, replace(terms.limits, **own))
        if self._limits.min_pressure is None:
            raise InputError("There is no minimum pressure. Give min_pressure, such as 30 (m) or '40psi'.")
        self._served = {given.node_ids[node] for node in drawing_junctions(given, terms.emitters_leak)}
        self._served |= {node for node, flow in self.extra.items() if flow > 0}
        self._exempt = _exempt(given, scenario)
        self.service(given)

    @property
    def scope(self) -> str:
        """When it is, in words."""
        hours = f"{self.spans[0] / 3600:g} h"
        if self.scenario.is_emergency:
            return f"for {hours} from {clock(self.time)}" if self.spans[0] else f"at {clock(self.time)}"
        return f"over {hours}" if self.spans[0] else "in its steady state"

    def service(self, system: System) -> Service:
        """The limits on pressure and velocity, for any form of the network."""
        read = read_limits(system, [Loading()], self._limits, system.find("junction", self._served, "demand"))
        for limit, junctions in self._exempt.items():
            getattr(read, limit)[0, system.find("junction", junctions, "exempt")] = np.nan
        return Service(read.min_pressure[0], read.max_pressure[0], read.max_velocity[0])

    # The network under the scenario

    def demand_edits(self) -> list[Edit]:
        """Those of :meth:`edits` that hold before an emergency too."""
        given, factor = self.terms.given, self.scenario.demand_factor
        edits: list[Edit] = [] if factor == 1 else [SetOption("Demand Multiplier", given.multiplier * factor)]
        if self.scenario.is_emergency and given.pressure_driven:  # a demand that is partly served is not met
            edits.append(SetOption("Demand Model", "DDA"))
        return edits

    def edits(self) -> list[Edit]:
        """What the scenario changes in the file."""
        given, edits = self.terms.given, self.demand_edits()
        multiplier = given.multiplier * self.scenario.demand_factor
        edits += [AddDemand(node, flow / multiplier) for node, flow in self.extra.items()]
        if held := [*self.closed, *self.running]:
            edits.append(ReleaseLinks(held))
        for name, link in zip(held, given.find("link", held, "links"), strict=True):
            if given.is_pipe[link]:
                edits.append(SetPipe(name, closed=name in self.closed))
            else:
                edits.append(SetStatus(name, "CLOSED" if name in self.closed else "OPEN"))
        if self.scenario.is_emergency:
            edits.append(SetTime("Pattern Start", given.pattern_start + self.time))
            least = dict(zip(given.node_ids, given.min_level.tolist(), strict=True))
            edits += [
                SetTank(tank, level=max(level, least[tank])) for tank, level in self.terms.reserve.items()
            ]
        return edits

    def system(self, design: System) -> System:
        """A form of the network, under the scenario."""
        return System(design.network.edited(edits)) if (edits := self.edits()) else design

    def record(self, system: System, duration: int) -> Record:
        """Run a network from :meth:`system` in EPANET."""
        carbon = self.terms.carbon_pattern  # a design from elsewhere may lack that pattern
        levers = Levers(carbon_pattern=carbon if carbon < len(system.patterns) else 0)
        engine = EpanetPeriod(system, levers, duration)
        return engine.record(engine.designs())

    @property
    def as_given(self) -> Record:
        """The network as it stands, under the scenario."""
        return self._today[0].first

    @cached_property
    def _today(self) -> list[Repeated]:
        system = self.system(self.terms.given)
        return [Repeated(self.record(system, span), self._acceptance.periods) for span in self.spans]

    def compare_with(self, earlier: "Case | None") -> None:
        """Take today's network from the same scenario on an earlier form of it, which may lack some areas."""
        if earlier is not None:
            self._today = earlier._today

    # Judging

    @property
    def _acceptance(self) -> Acceptance:
        acceptance = self.terms.acceptance
        return (
            replace(acceptance, periods=1, strict_tanks=False) if self.scenario.is_emergency else acceptance
        )

    def standards(self, system: System, is_design: bool = True) -> list[Standard]:
        """One for each span, for a network from :meth:`system`."""
        is_emergency = self.scenario.is_emergency
        constraints = [one for one in self.terms.constraints if one.in_emergencies or not is_emergency]
        service = self.service(system)
        ends = by_tank(self.terms.end_levels, system)
        standards = []
        for today in self._today:
            standard = Standard(system, service, today, self._acceptance, is_design, constraints)
            refills = self.terms.refills and not is_emergency
            usual = standard.bounds.end_level if refills else np.full(len(ends), np.nan)
            standard.set(end_level=np.where(np.isnan(ends) | is_emergency, usual, ends))
            standard.bounds = standard.bounds._replace(
                from_empty_tanks=standard.bounds.from_empty_tanks
                - FROM_EMPTY_TANKS
                + self.terms.from_empty_tanks
            )
            if is_emergency:  # it may leave the tanks lower
                standard.notes = [note for note in standard.notes if "strict_tanks" not in note]
            standards.append(standard)
        return standards

    def verdict(self, design: System | None) -> Verdict:
        """EPANET's, on a design's own file or else on the network as it stands."""
        run = self.as_given if design is None else self.record(self.system(design), self.spans[0])
        verdict = verdict_of(self.standards(run.system, design is not None), run)
        return replace(verdict, scope=self.scope) if self.scenario.is_emergency else verdict

    # Searching

    def wiring(self, system: System, variables: Variables) -> Wiring:
        """From the decisions to the levers of a network from :meth:`system`."""
        held = {*self.closed, *self.running}
        return Wiring(system, variables.example(), held, variables.optional, self.terms.carbon_pattern)

    def simulation(self, variables: Variables, engine: str, threads: int | None) -> Simulation:
        """For batches of the designs that some variables allow."""
        system = self.system(variables.system)
        return self.open(system, self.wiring(system, variables), engine, threads)

    def open(self, system: System, wiring: Wiring, engine: str, threads: int | None) -> PeriodSimulation:
        """A simulation of a network from :meth:`system`."""
        return PeriodSimulation(self.name, self.standards(system), wiring, engine, threads)


def _seconds(value: object, name: str) -> int:
    """Of a number of hours, or of a time such as 14:30."""
    if (seconds := parse_clock(value, name)) > _LONGEST * 3600:
        raise InputError(f"{name} is {value!r}. Give at most {_LONGEST} hours.")
    return round(seconds)


def _exempt(system: System, scenario: Scenario) -> dict[str, list[str]]:
    """The junctions that each limit on pressure passes over."""
    found: dict[str, list[str]] = {limit: [] for limit in _LIMITS[:2]}
    tags = system.network.node_tags
    for key, given in (("exempt", scenario.exempt), ("exempt_tag", scenario.exempt_tag)):
        by_limit = given if isinstance(given, Mapping) else dict.fromkeys(found if given else (), given)
        for limit, value in by_limit.items():
            if limit not in found:
                raise InputError(
                    f"{key}: there is no limit '{limit}' on junctions.{did_you_mean(limit, found)}"
                )
            ids = listed(value or ())
            if key == "exempt_tag":
                ids = [node for node in system.node_ids[: system.n_junctions] if tags.get(node) in ids]
                if not ids:
                    raise InputError(
                        f"exempt_tag: {system.network.name} has no junction with the tag '{value}'."
                        + did_you_mean(str(value), tags.values())
                    )
            system.find("junction", ids, key)
            found[limit] += ids
    return found
