"""The members of a family of scenarios on one engine: each one's levers, limits and margins."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wdn_pymoo.heuristics import Margins
from wdn_pymoo.hydraulics import Designs, Outcome, PeriodEngine
from wdn_pymoo.modelling._levers import Keywords
from wdn_pymoo.modelling.constraints._findings import COLLAPSED, Bounds
from wdn_pymoo.modelling.constraints._repeats import some_rows
from wdn_pymoo.modelling.constraints._standard import Standard
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation

Runs = tuple[np.ndarray, np.ndarray, Outcome, Bounds]  # by run: its start, its member, and so on

_CELLS = 500_000  # links times runs, whose outcomes are held
_FACTORS = "demand_factor", "roughness"
_CLOSE, _MOST_CLOSE = 0.05, 16  # m from a limit, and such runs at one time
_AMPLE = 100.0  # the margin to a limit that a member does not have


@dataclass(frozen=True)
class Members:
    """How each member differs from the scenario, by position in one form of the network.

    Attributes
    ----------
    levers
        By member, as a period engine's ``designs`` takes them. They come on top of the scenario's own.
    junction, pressure
        By member: a junction with a minimum pressure of its own, and that in m. Both may be left out.
    may_cut_off
        By member: whether a run that cuts demand off is passed over, since no size would help it.
    """

    levers: Keywords
    junction: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    pressure: np.ndarray = field(default_factory=lambda: np.empty(0))
    may_cut_off: np.ndarray | None = None

    def __len__(self) -> int:
        return len(next(iter(self.levers.values())))

    @property
    def held(self) -> np.ndarray:
        """The links that any of them holds."""
        links = np.concatenate([np.ravel(self.levers.get(name, ())) for name in ("shut", "running")])
        return np.unique(links[links >= 0]).astype(int)


def on_top(runs: Keywords, own: Keywords) -> Keywords:
    """Levers by run, with more of them. Factors multiply, and lists grow."""
    found = dict(runs)
    for name, values in own.items():
        if name in found:
            values = found[name] * values if name in _FACTORS else np.hstack([found[name], values])
        found[name] = values
    return found


def _pass_over(outcome: Outcome, rows: np.ndarray) -> None:
    """Make some runs keep every limit on service."""
    outcome.lowest[rows] = 10 * _AMPLE
    outcome.highest[rows] = -_AMPLE
    for values in (outcome.fastest, outcome.cut_off, outcome.unbalanced):
        values[rows] = 0


class MemberRuns:
    """A run is one member from one of the ``starts`` that the scenario's own simulation gives for a design.

    ``today`` has the given network's outcome for the members that ``no_worse`` excuses.
    """

    def __init__(self, simulation: PeriodSimulation, members: Members, today: Mapping[int, Outcome]) -> None:
        self.simulation = simulation
        self.members = members
        self.engine = simulation.engines[0]
        self.at_once = max(_CELLS // len(simulation.system.link_ids), 16)
        self._epanet: PeriodEngine | None = None
        self._standard = simulation.standards[0]
        self._eased = {member: self._no_worse(self.stated(member), was) for member, was in today.items()}

    def on(self, engine: str) -> "MemberRuns":
        """The same, on another engine."""
        other = copy.copy(self)
        other.simulation = self.simulation.on(engine)
        other.engine = other.simulation.engines[0]
        return other

    def confirmed(self) -> "MemberRuns":
        """The same, but EPANET solves again the runs that are closest to a minimum pressure."""
        other = copy.copy(self)
        other._epanet = None if self.engine.name == "epanet" else self.on("epanet").engine
        return other

    def _confirm(self, starts: Keywords, start: np.ndarray, member: np.ndarray, outcome: Outcome) -> None:
        assert self._epanet is not None
        spare = np.nan_to_num(outcome.lowest - self.bounds(member).min_pressure, nan=_AMPLE).min(axis=1)
        rows = np.argsort(np.abs(spare), kind="stable")[: min(np.sum(np.abs(spare) < _CLOSE), _MOST_CLOSE)]
        if len(rows):
            theirs = self._epanet.run_here(self.designs(starts, start[rows], member[rows]))
            for whole, part in zip(outcome.arrays(), theirs.arrays(), strict=True):
                whole[rows] = part

    def solved(self, starts: Keywords, start: np.ndarray, member: np.ndarray) -> Iterator[Runs]:
        """Some runs at a time, on this thread."""
        for part in (slice(first, first + self.at_once) for first in range(0, len(start), self.at_once)):
            outcome = self.engine.run_here(self.designs(starts, start[part], member[part]))
            if self._epanet is not None:
                self._confirm(starts, start[part], member[part], outcome)
            if self.members.may_cut_off is not None:
                _pass_over(outcome, self.members.may_cut_off[member[part]] & (outcome.cut_off > 0))
            yield start[part], member[part], outcome, self.bounds(member[part])

    def sifted(
        self, design: np.ndarray, starts: Keywords, wanted: np.ndarray, members: np.ndarray
    ) -> Iterator[Runs]:
        """Members from each ``wanted`` start, unless they pass from a weaker one, which then counts."""
        stands_for, weak = self.simulation.weakest(design, starts)
        sizes = np.bincount(stands_for[wanted], minlength=len(design))
        first = np.flatnonzero(sizes)
        again = np.zeros((len(design), len(self.members)), dtype=bool)
        for start, member, outcome, bounds in self.solved(
            weak, first.repeat(len(members)), np.tile(members, len(first))
        ):
            if (doubt := sizes[start] > 1).any():
                doubt &= self.violation(outcome, bounds).any(axis=1)
            again[start, member] = doubt
            if not doubt.any():
                yield start, member, outcome, bounds
            elif not doubt.all():
                yield start[~doubt], member[~doubt], some_rows(outcome, ~doubt), self.bounds(member[~doubt])
        yield from self.solved(starts, *np.nonzero(again[stands_for]))

    def designs(self, starts: Keywords, start: np.ndarray, member: np.ndarray) -> Designs:
        """Runs as the engine takes them."""
        found = {name: values[start] for name, values in starts.items()}
        own = {name: values[member] for name, values in self.members.levers.items()}
        return self.engine.designs(**on_top(found, own))

    # Limits

    def stated(self, member: int | np.ndarray) -> Bounds:
        """The limits of a member, or of several, before ``no_worse`` eases them."""
        stated, members = self._standard.stated, self.members
        if not len(members.junction):
            return stated
        floor = np.tile(stated.min_pressure, (*np.shape(member), 1))
        np.put_along_axis(floor, members.junction[member, None], members.pressure[member, None], axis=-1)
        return stated._replace(min_pressure=floor)

    def _no_worse(self, stated: Bounds, was: Outcome) -> Bounds:
        eased = self._standard._eased(stated, was)
        return eased._replace(
            min_pressure=np.where(eased.min_pressure < COLLAPSED, np.nan, eased.min_pressure),
            must_balance=not was.unbalanced.any(),
            must_reach=min(stated.must_reach, int(was.reached.min())),
        )

    def standard(self, member: int) -> Standard:
        """That of one member."""
        standard = copy.copy(self._standard)
        standard.stated = self.stated(member)
        standard.bounds = self._eased.get(member, standard.stated)
        return standard

    def bounds(self, member: np.ndarray, eased: bool = True) -> Bounds:
        """By run, on the first axis of each limit in which the members differ."""
        if not (eased and self._eased):
            return self.stated(member)
        distinct, row = np.unique(member, return_inverse=True)
        each = [self._eased.get(one) or self.stated(one) for one in distinct.tolist()]

        def stacked(*limits: object) -> object:
            return limits[0] if all(one is limits[0] for one in limits) else np.array(limits)[row]

        own = tuple(map(stacked, *(one.own for one in each)))
        return Bounds(*map(stacked, *(one[:-1] for one in each)), own)  # type: ignore[arg-type, call-arg]

    def violation(self, outcome: Outcome, bounds: Bounds) -> np.ndarray:
        """By run, as :meth:`Standard.violation`."""
        standard = copy.copy(self._standard)
        standard.bounds = bounds._replace(may_empty=standard.stated.may_empty, must_balance=True)
        empty_at = np.where(bounds.may_empty, np.inf, outcome.empty_at)
        unbalanced = outcome.unbalanced * bounds.must_balance
        return standard.violation(replace(outcome, empty_at=empty_at, unbalanced=unbalanced))

    @cached_property
    def margins(self) -> Margins:
        """The limits that any member has, as guidance follows them."""
        floor = self.simulation.margins.floor.copy()
        floor[0, self.members.junction] = np.fmax(floor[0, self.members.junction], self.members.pressure)
        return replace(self.simulation.margins, floor=floor, may_empty=self._standard.stated.may_empty)

    def margins_of(self, outcome: Outcome, bounds: Bounds) -> np.ndarray:
        """By run, as :attr:`margins` has them."""
        margins = self.margins
        counted = replace(
            outcome,
            lowest=outcome.lowest - bounds.min_pressure + margins.floor,
            highest=outcome.highest - bounds.max_pressure + margins.ceiling,
            fastest=outcome.fastest - bounds.max_velocity + margins.fastest,
            level_low=np.where(bounds.may_empty, np.nan, outcome.level_low),
        )
        return np.nan_to_num(margins.of_outcome(counted), nan=_AMPLE)
