"""What EPANET warns of in a period, and the controls that fight or that it passes over."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wdn_pymoo.errors import some
from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._epanet import TRIALS
from wdn_pymoo.hydraulics._epanet_run import UNBALANCED, Run, Step, switches
from wdn_pymoo.hydraulics._k_period_layout import MOST_FAILED
from wdn_pymoo.hydraulics._state import depends_on_design
from wdn_pymoo.hydraulics._system import DAY, System, clock

_SWITCHES_A_DAY = 200  # of one link, from which its controls count as fighting
_LEAK = 1e-4  # m³/s
_WARNINGS = {
    "unbalanced": "the network is unbalanced",
    "unstable": "the network balances only with its links' statuses frozen",
    "disconnected": "no source reaches junction {}",
    "negative_pressure": "pressure is negative at junction {}",
    "valve": "valve {} cannot deliver its flow or pressure",
    "pump_head": "pump {} cannot deliver the head",
    "pump_flow": "pump {} exceeds its maximum flow",
}


class Notice(NamedTuple):
    """Something that a period's user should be told.

    Attributes
    ----------
    kind
        One of EPANET's warnings: ``halts``, ``unbalanced``, ``unstable``, ``disconnected``,
        ``negative_pressure``, ``valve``, ``pump_head`` or ``pump_flow``. Or ``chatter`` for controls that
        fight, ``ignored`` for one that EPANET passes over, ``leak`` for a shut valve that it lets flow, or
        ``cut_short`` for an assumed period that leaves out some of the patterns.
    elements
        The ids of the nodes or links, in the order in which they were first concerned.
    time, steps
        s to the first step concerned, and how many there are.
    """

    kind: str
    elements: tuple[str, ...]
    time: int
    steps: int
    sentence: str


@dataclass
class _Tally:
    time: int
    steps: int = 0
    elements: dict[str, None] = field(default_factory=dict)


class Notices:
    """Collects them from a run's steps, in memory that does not grow with those."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.system = system = run.system
        self.converged = True
        self.trials = 0
        self._nodes = np.array(system.node_ids)
        self._links = np.array(system.link_ids)
        self._tallies: dict[str, _Tally] = {}
        self._lost: dict[int, _Tally] = {}  # by control
        self._switches = np.zeros(len(system.switched), dtype=int)
        self._first_switch = np.zeros(len(system.switched), dtype=int)
        self._timers = [
            (index, one) for index, one in enumerate(system.controls) if one.node < 0 and _closes(one.action)
        ]
        self._leaky = leaky_valves(system)
        self._last: Step | None = None

    def read(self, step: Step) -> None:
        """Take note of the next step."""
        self.converged &= step.warning != UNBALANCED
        self.trials = max(self.trials, step.trials)
        if step.warning:
            self._read_warning(step)
        elif step.trials > self.system.trials:
            self._count("unstable", step.time)
        if len(self._leaky):
            self._read_leaks(step)
        if self._last is not None:
            switched = switches(self._last, step)
            self._first_switch[switched & (self._switches == 0)] = step.time
            self._switches += switched
            self._read_timers(self._last, step)
        self._last = step

    def _count(self, kind: str, time: int, ids: np.ndarray | None = None) -> None:
        if ids is None or len(ids):
            tally = self._tallies.setdefault(kind, _Tally(time))
            tally.steps += 1
            tally.elements |= dict.fromkeys([] if ids is None else ids.tolist())

    def _read_warning(self, step: Step) -> None:
        """The toolkit returns only the last of a step's warnings, so each is found as EPANET finds it."""
        system, watched, count = self.system, self.run.watched, self.system.n_junctions
        if step.warning == UNBALANCED or step.trials > min(system.trials, TRIALS):
            self._count("unbalanced" if step.warning == UNBALANCED else "unstable", step.time)
        self._count("disconnected", step.time, self._nodes[~step.connected & (step.demand != 0)])
        if not system.pressure_driven:
            is_negative = (step.head < system.elevation) & (step.demand > 0) & step.connected
            self._count("negative_pressure", step.time, self._nodes[:count][is_negative[:count]])
        self._count("valve", step.time, self._links[watched[step.state >= en.NO_FLOW]])
        pumps, state = self._links[system.pumps], step.state[watched.searchsorted(system.pumps)]
        self._count("pump_head", step.time, pumps[(state == en.NO_HEAD) & (step.speed > 0)])
        self._count("pump_flow", step.time, pumps[(state == en.PAST_CURVE) & (step.speed > 0)])

    def _read_leaks(self, step: Step) -> None:
        """A leak shows as water that the links at a valve's junction do not account for."""
        system, leaky, count = self.system, self._leaky, len(step.head)
        inflow = np.bincount(system.end, step.flow, count) - np.bincount(system.start, step.flow, count)
        ends = np.where(system.is_tank[system.start[leaky]], system.end[leaky], system.start[leaky])
        is_shut = step.state[self.run.watched.searchsorted(leaky)] == en.SHUT_BY_TANK
        self._count(
            "leak", step.time, self._links[leaky[is_shut & (abs(inflow - step.demand)[ends] > _LEAK)]]
        )

    def _read_timers(self, before: Step, step: Step) -> None:
        system = self.system
        for index, control in self._timers:
            now = step.time if control.kind == en.TIMER else (step.time + system.clock) % DAY
            if (
                now == control.level
                and before.state[self.run.watched.searchsorted(control.link)] == en.SHUT_BY_TANK
                and not step.closed[system.switched.searchsorted(control.link)]
            ):
                self._lost.setdefault(index, _Tally(step.time)).steps += 1

    def found(self) -> tuple[Notice, ...]:
        """All that there is to say of the steps that were read."""
        return (
            *self._fights(),
            *self._warnings(),
            *self._lost_timers(),
            *self._leaks(),
            *ignored(self.system),
            *self._rest(),
        )

    def stopped(self) -> str:
        """A sentence on why the run was ended early, or nothing."""
        if not self.run.stopped or self._last is None:
            return ""
        cause = {
            "chatter": "controls keep switching "
            + some(link for one in self._fights() for link in one.elements),
            "failing": f"the hydraulics failed to balance in {MOST_FAILED} steps in a row. Look for controls "
            "or valves that work against each other, and for junctions that no water reaches",
            "steps": f"it had taken {self.system.most_steps(self.run.duration):,} steps. Tanks that stay "
            "full or empty cause these: give their pumps and inlets controls, or let them overflow",
        }[self.run.stopped]
        return f"The period was stopped at {clock(self._last.time)}, since {cause}."

    def _warnings(self) -> list[Notice]:
        notices = []
        for kind in (kind for kind in _WARNINGS if kind in self._tallies):
            tally = self._tallies[kind]
            words = _WARNINGS[kind].format(some(tally.elements))
            if kind == "unstable" and self.trials <= TRIALS:
                words = f"a step needs more than the file's {self.system.trials} Trials"
            more = f", in {tally.steps:,} steps in all" if tally.steps > 1 else ""
            sentence = f"EPANET warns at {clock(tally.time)} that {words}{more}."
            notices.append(Notice(kind, tuple(tally.elements), tally.time, tally.steps, sentence))
        return notices

    def _fights(self) -> list[Notice]:
        system, notices = self.system, []
        end = self._last.time if self._last else 0
        for place in np.flatnonzero(self._switches >= _SWITCHES_A_DAY * max(end / DAY, 0.5)):
            link, count = system.switched[place], int(self._switches[place])
            causes = [_text(system, index) for index, one in enumerate(system.controls) if one.link == link]
            causes += [f"rule {rule.name}" for rule in system.rules if rule.acts_on(link)]
            if causes:  # and not a speed pattern alone
                sentence = (
                    f"Link {system.link_ids[link]} is switched {count:,} times by {clock(end)}, "
                    f"by {' and '.join(causes)}. Set the levels at which these act further apart."
                )
                time = int(self._first_switch[place])
                notices.append(Notice("chatter", (system.link_ids[link],), time, count, sentence))
        return notices

    def _rest(self) -> list[Notice]:
        """What is left out of a pattern cycle that is too long to assume as the period."""
        system = self.system
        cycle = system.cycle_steps * system.pattern_step
        if system.duration or not 0 < self.run.duration == system.period < cycle:
            return []
        sentence = (
            f"The file has no Duration and its patterns repeat after {cycle / DAY:g} days, which is too many "
            "steps to assume: only the first day is run. Give a Duration, or a Pattern Start on the peak day."
        )
        return [Notice("cut_short", (), system.period, 0, sentence)]

    def _leaks(self) -> list[Notice]:
        if (tally := self._tallies.get("leak")) is None:
            return []
        sentence = (
            f"From {clock(tally.time)} EPANET lets water through valve {some(tally.elements)}, though a "
            "full or empty tank has shut it, so its results are wrong. Put a short pipe between the two."
        )
        return [Notice("leak", tuple(tally.elements), tally.time, tally.steps, sentence)]

    def _lost_timers(self) -> list[Notice]:
        system, notices = self.system, []
        for index, tally in self._lost.items():
            name = system.link_ids[system.controls[index].link]
            sentence = (
                f"EPANET ignores {_text(system, index)} at {clock(tally.time)}, since a full or empty tank "
                f"has shut {name} just then, and lets it open again. Use a rule on the time in its place."
            )
            notices.append(Notice("ignored", (name,), tally.time, tally.steps, sentence))
        return notices


def leaky_valves(system: System) -> np.ndarray:
    """The GPVs and PBVs at tanks. EPANET 2.2 lets water through them when a full or empty tank shuts them."""
    at_tank = system.is_tank[system.start] | system.is_tank[system.end]
    return np.flatnonzero(at_tank & np.isin(system.kind, [en.GPV, en.PBV]))


def ignored(system: System) -> list[Notice]:
    """The controls and rules that EPANET 2.2 passes over, though the file means them to act."""
    if system.network.epanet_version != "2.2":
        return []
    found = []
    for index, control in enumerate(system.controls):
        link, name = control.link, system.link_ids[control.link]
        if not depends_on_design(system, control):
            continue
        if system.kind[link] == en.GPV:
            cause = "it lets no control on a junction's pressure act on a GPV. Use a rule"
        elif (
            system.kind[link] == en.PUMP
            and system.closed[link]
            and _speed(control.action) == system.setting[link] > 0
        ):
            cause = f"{name} starts closed at that very speed. Write 0 for it in [STATUS], in place of Closed"
        else:
            continue
        found.append((name, f"EPANET ignores {_text(system, index)}, since {cause}."))
    for link in system.pumps[(system.setting[system.pumps] == 0) & ~system.closed[system.pumps]]:
        name = system.link_ids[link]
        for rule in system.rules:
            if any((one.link, one.status) == (link, en.R_IS_OPEN) for one in (*rule.then, *rule.otherwise)):
                sentence = (
                    f"Rule {rule.name} does not start pump {name}, since EPANET takes a pump with SPEED 0 "
                    "for open already. Write Closed for it in [STATUS]."
                )
                found.append((name, sentence))
    return [Notice("ignored", (name,), 0, 0, sentence) for name, sentence in found]


def halt(run: Run) -> list[Notice]:
    """Run the design that is set with the file's own Trials, to see whether EPANET halts on them."""
    system, project = run.system, run.session.project
    project.call("setoption", en.TRIALS, float(system.trials))
    project.call("setoption", en.UNBALANCED, -1.0)
    time = next((step.time for step in run.steps() if step.warning == UNBALANCED), None)
    if time is None:
        return []
    sentence = (
        f"EPANET halts at {clock(time)} on the file's own Trials {system.trials} and Unbalanced STOP. "
        f"These results take up to {TRIALS:.0f} trials: raise Trials in [OPTIONS] to get them from EPANET."
    )
    return [Notice("halts", (), time, 1, sentence)]


def _speed(action: str) -> float:
    return (
        1.0
        if action.startswith(("OPEN", "ACTIVE"))
        else 0.0
        if action.startswith("CLOSED")
        else float(action)
    )


def _closes(action: str) -> bool:
    return _speed(action) == 0


def _text(system: System, control: int) -> str:
    return "'" + " ".join(system.network.rows("CONTROLS")[control]) + "'"
