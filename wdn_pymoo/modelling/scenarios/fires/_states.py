"""The states in which a fire can find a design: one for each step of its own period."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from wdn_pymoo.hydraulics import (
    Levers,
    Loading,
    Moments,
    PeriodEngine,
    Pool,
    System,
    depends_on_design,
    moment_of,
    moments,
    open_period,
    resolve,
    starts,
)
from wdn_pymoo.hydraulics._kernels import layout as at

TIME = 0  # the column of a state
_WHOLE_DEMAND = 10.0  # m of head that count as much as all the demand, in comparing states
_SWITCH = 1e3  # m that count as much as a link that is open in one state and closed in another
_MOST_STATES = 200  # of one design. Beyond them, states that are nearly alike count as one
_NEARLY = 0.01, 0.03, 0.1, 0.3, 1.0  # m, as compared
_REMEMBERED = 16  # designs, for each thread


class PipeOptions(NamedTuple):
    """What a design's option indices make of pipes. A slot is a pipe that a variable sets."""

    link: np.ndarray = np.empty(0, dtype=np.int32)  # by slot
    variable: np.ndarray = np.empty(0, dtype=np.int32)
    first: np.ndarray = np.empty(0, dtype=np.int32)  # where its options begin in the next two
    diameter: np.ndarray = np.empty(0)
    roughness: np.ndarray = np.empty(0)

    def pipes_of(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One design's diameters and roughnesses, by slot."""
        chosen = self.first + x[self.variable]
        return self.diameter[chosen], self.roughness[chosen]

    def optional(self) -> np.ndarray:
        """The pipes that a design may leave out."""
        return np.unique(self.link_by_option()[self.diameter == 0])

    def link_by_option(self) -> np.ndarray:
        """The pipe that each diameter is for."""
        return np.repeat(self.link, np.diff(self.first, append=len(self.diameter)))


class States:
    """Finds and compares states. Threads may share it.

    A state is a row: its time, a factor for each class of demand, the sources' heads, and the solver's mode
    and setting for each of ``links``. A class has the demands of one pattern and one sign, and its factor
    rises with the water that is drawn.

    Among states with the same modes and settings, more demand or a lower source never raises a pressure.
    Controls on pressure break that rule, since a worse fire can start a pump.

    Attributes
    ----------
    demands
        Each demand's junction, class and m³/s.
    fixed
        The states of every design, if they are the same; or else None.
    has_pressure_controls
        Whether links can switch during a fire.
    """

    def __init__(self, system: System, options: PipeOptions, engine: str, peak_only: bool) -> None:
        self.system = system
        self.links = system.switched
        self.peak_only = peak_only
        self.has_pressure_controls = any(depends_on_design(system, control) for control in system.controls)
        self._options = options
        self._engine = engine
        self._memory: Pool[dict[bytes, np.ndarray]] = Pool()

        drawing = system.demand_base != 0
        base = system.demand_base[drawing]
        classes, of_demand = np.unique(2 * system.demand_pattern[drawing] + (base < 0), return_inverse=True)
        self.demands = system.demand_node[drawing], of_demand, np.abs(base)
        self._by_node = sparse.csr_array(
            (np.abs(base), self.demands[:2]), shape=(len(system.node_ids), len(classes))
        )
        patterns = [system.patterns[key // 2] * (-1 if key % 2 else 1) for key in classes]
        self._values = np.concatenate([[], *patterns])
        self._lengths = np.array([len(pattern) for pattern in patterns], dtype=int)
        self._firsts = np.cumsum(self._lengths) - self._lengths
        self.n_classes = len(classes)
        self._factors = slice(1, 1 + len(classes))
        self._heads = slice(
            self._factors.stop, self._factors.stop + len(system.node_ids) - system.n_junctions
        )
        self._switches = slice(self._heads.stop, None)
        share = np.bincount(of_demand, np.abs(base), len(classes)) / max(np.abs(base).sum(), 1e-12)
        self._weakening = np.append(
            _WHOLE_DEMAND * share, -np.ones(len(system.node_ids) - system.n_junctions)
        )

        self.at_peak = self._rows(moment_of(system, resolve(system, Loading())))
        self.fixed: np.ndarray | None = None
        if peak_only or not (system.varies or self.has_pressure_controls):
            self.fixed = self.at_peak

    @cached_property
    def _period(self) -> PeriodEngine:
        levers = Levers(self._options.link.astype(int), self._options.optional().astype(int))
        return open_period(self.system, levers, engine=self._engine)

    def factors(self, time: np.ndarray) -> np.ndarray:
        """By time and class of demand."""
        step = (time[:, None] + self.system.pattern_start) // self.system.pattern_step
        return self._values[self._firsts + step % self._lengths]

    def _rows(self, period: Moments) -> np.ndarray:
        system, factors = self.system, self.factors(period.time)
        return np.column_stack(
            [period.time, factors, period.head, *starts(system, self.links, period.closed, period.setting)]
        )

    def of(self, x: np.ndarray) -> np.ndarray:
        """The states of one design, in the order of time."""
        if self.fixed is not None:
            return self.fixed
        with self._memory.borrow(dict) as known:
            key = x.astype(np.int16).tobytes()
            known[key] = states = known.pop(key) if key in known else self._run(x)
            if len(known) > _REMEMBERED:
                del known[next(iter(known))]
        return states

    def _run(self, x: np.ndarray) -> np.ndarray:
        diameter, roughness = self._options.pipes_of(x)
        (period,) = moments(self._period, self._period.designs(diameter=diameter, roughness=roughness))
        return self.during(period)

    def during(self, period: Moments) -> np.ndarray:
        """The states of any period, in the order of time."""
        states = self._rows(period)
        # EPANET looks at no rule before one rule step has passed. What they change then was never meant.
        if self.system.n_rules and len(states) > 1 and period.time[1] <= self.system.rule_step:
            ruled = [action.link for rule in self.system.rules for action in (*rule.then, *rule.otherwise)]
            columns = self._switches.start + np.flatnonzero(np.tile(np.isin(self.links, ruled), 2))
            if (states[0, columns] != states[1, columns]).any():
                return states[1:]
        return states

    def peak(self, states: np.ndarray) -> np.ndarray:
        """The one of a design's states in which its demand first peaks."""
        return states[min(int(np.searchsorted(states[:, TIME], self.system.peak_time or 0)), len(states) - 1)]

    def _weakness(self, states: np.ndarray) -> np.ndarray:
        """Factors and heads, on one scale that rises as a state gets weaker."""
        return states[:, 1 : self._heads.stop] * self._weakening

    def nearest(self, states: np.ndarray, others: np.ndarray) -> np.ndarray:
        """For each of some states of other designs, the row of ``states`` that is most like it."""
        if len(states) == 1:
            return np.zeros(len(others), dtype=int)
        apart = cdist(self._weakness(others), self._weakness(states), "cityblock")
        if len(self.links):
            apart += _SWITCH * cdist(others[:, self._switches], states[:, self._switches], "hamming")
        return apart.argmin(axis=1)

    def groups(self, states: np.ndarray) -> list[np.ndarray]:
        """The states that can be the worst for some hydrant, by modes and settings, the weakest first."""
        if len(states) == 1:
            return [states]
        weakness = self._weakness(states)
        alike: dict[bytes, list[int]] = {}
        for row in np.argsort(-weakness.sum(axis=1), kind="stable").tolist():
            alike.setdefault(states[row, self._switches].tobytes(), []).append(row)
        kept = [np.array(rows) for rows in alike.values()]
        for nearly in (1e-9, *_NEARLY):
            kept = [self._uncovered(weakness, rows, nearly) for rows in kept]
            if sum(map(len, kept)) <= _MOST_STATES:
                break
        return [states[rows] for rows in kept]

    def _uncovered(self, weakness: np.ndarray, rows: np.ndarray, nearly: float) -> np.ndarray:
        """Those of some rows for which no earlier one stands in."""
        kept = []
        while len(rows):
            kept.append(rows[0])
            weaker = weakness[rows[1:]] - weakness[rows[0]]
            if self.has_pressure_controls:
                weaker = np.abs(weaker)
            rows = rows[1:][(weaker > nearly).any(axis=1)]
        return np.array(kept)

    def bound(self, group: np.ndarray) -> np.ndarray:
        """A state as weak as any of a group, unless controls watch pressures. It need never occur."""
        state = group[0].copy()
        state[self._factors] = group[:, self._factors].max(axis=0)
        state[self._heads] = group[:, self._heads].min(axis=0)
        return state

    def demand(self, state: np.ndarray) -> np.ndarray:
        """m³/s by node."""
        return self._by_node @ state[self._factors]

    def parts(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """``head``, ``closed`` and ``setting``, as in :class:`Moments`."""
        mode, setting = state[self._switches].reshape(2, -1)
        return state[self._heads], mode == at.OFF, np.where(setting > at.FIXED, setting, np.nan)
