"""The fires that bind a plan, and how they answer to its pipes."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from wdn_pymoo.modelling import FireSolver, SolvedFires, worst_moments
from wdn_pymoo.problems._sizing._works._menu import Menu

_WIDEST_WAYS = 2.0  # see Menu.relief: few pipes lose less than this says when they shrink
_FORGET = 0.03  # the chance that a refusal is tried again regardless
# A refusal stands while the stake drifts by less than a share, and the margin is under a share of the loss.
_DRIFT, _TRUST = 0.15, 0.85
RESERVE = 1e-3  # m that a plan keeps in each fire, so that EPANET agrees that it holds
_SHIFT = 0.05  # m of margin that a saving seldom takes by changing the period
_PROBE = 1e-3  # m³/s
_FEWEST_ADMITTED = 4
_REMEMBERED, _REMEMBERED_CELLS = 8, 4e6  # designs whose fires are kept, and their fires times links
V = TypeVar("V")


def fire_stakes(
    solver: FireSolver,
    menu: Menu,
    x: np.ndarray,
    hydrants: np.ndarray,
    states: np.ndarray,
    solved: SolvedFires,
) -> np.ndarray:
    """By hydrant and variable: the stake in the pressure at the junction that limits that fire.

    The share of a little more water for that junction that passes through a pipe is also the share of the
    pipe's loss that the junction feels. ``solved`` has the heads and flows of the fires, each in its state.
    """
    fires, system = solver.fires.only(hydrants), solver.system
    nodes = np.column_stack([fires.nodes, solved.limit])
    flows = np.column_stack([fires.flows, np.full(len(fires), _PROBE)])
    probed = solver.solve(x[None], 0, states, np.arange(len(fires)), nodes, flows, keep=True)
    share = (probed.flow - solved.flow) / _PROBE
    return menu.by_variable(share * (solved.head[:, system.start] - solved.head[:, system.end]))


class Refusal(NamedTuple):
    """Why a saving failed: the active fire that it broke, the m that this lost, and its stake then."""

    row: int
    loss: float
    stake: float


class Watch:
    """The hydrants that one search must serve. It solves only the ``active`` ones, which have failed it.

    Each is solved in a design's own state that is most ``like`` the one in which it failed. A hydrant that
    has failed in several states is active several times.
    """

    def __init__(self, solver: FireSolver, hydrants: np.ndarray) -> None:
        self.solver, self.hydrants, self.active = solver, hydrants, hydrants[:0]
        self.like = solver.states.at_peak[:0]
        self.refusals: dict[tuple[int, int, int], Refusal] = {}
        self.distrusted: set[tuple[int, int, int]] = set()  # savings that have failed by changing the period
        self._sweeps: dict[bytes, SolvedFires] = {}
        self._stakes: dict[bytes, np.ndarray] = {}

    def states(self, x: np.ndarray) -> np.ndarray:
        """The state of each active fire in one design."""
        period = self.solver.states.of(x)
        return period[self.solver.states.nearest(period, self.like)]

    def sweep(self, x: np.ndarray) -> SolvedFires:
        """The active fires in one design, with heads and flows."""
        return self._recent(self._sweeps, x, lambda: self.solver.each(x, self.active, self.like, keep=True))

    def stakes(self, menu: Menu, x: np.ndarray) -> np.ndarray:
        """Their :func:`fire_stakes`."""
        return self._recent(
            self._stakes,
            x,
            lambda: fire_stakes(self.solver, menu, x, self.active, self.states(x), self.sweep(x)),
        )

    def _recent(self, known: dict[bytes, V], x: np.ndarray, work_out: Callable[[], V]) -> V:
        key, cells = x.tobytes(), max(len(self.active), 1) * len(self.solver.system.link_ids)
        known[key] = known.pop(key) if key in known else work_out()
        while len(known) > np.clip(_REMEMBERED_CELLS // cells, 1, _REMEMBERED):
            del known[next(iter(known))]
        return known[key]

    def admit(self, x: np.ndarray, share: float, below: float = RESERVE) -> bool:
        """Solve all fires, and take in a share of the others with a margin ``below``, the worst first.

        False if there are none.
        """
        solver, others = self.solver, np.sort(self.hydrants)
        if solver.states.fixed is not None:
            others = np.setdiff1d(others, self.active)
        margin, states = worst_moments(solver, x, solver.fires.only(others), below, hastily=True)
        period = solver.states.of(x)
        watched = self.active * len(period) + solver.states.nearest(period, self.like)
        margin[np.isin(others * len(period) + solver.states.nearest(period, states), watched)] = np.inf
        if not (failing := int((margin < below).sum())):
            return False
        worst = np.argsort(margin, kind="stable")[: min(failing, max(int(share * failing), _FEWEST_ADMITTED))]
        self.active = np.append(self.active, others[worst])
        self.like = np.concatenate([self.like, states[worst]])
        self._sweeps, self._stakes = {}, {}
        return True


class Exposure:
    """How the active fires of a plan would answer to some savings, each a variable and its new option."""

    def __init__(
        self, watch: Watch, menu: Menu, x: np.ndarray, variables: np.ndarray, options: np.ndarray
    ) -> None:
        self._watch = watch
        self._menu = menu
        self._x = x
        self._keys = list(zip(variables.tolist(), x[variables].tolist(), options.tolist(), strict=True))
        self._margin, moves = watch.sweep(x).margin.copy(), np.arange(len(options))
        self._doubt = np.zeros(len(self._margin))  # m that the savings allowed so far may have taken besides
        self._stakes = watch.stakes(menu, x)
        self._stake = self._stakes[:, variables]
        self._least = -self._stake * menu.relief(x, variables, _WIDEST_WAYS)[moves, options]
        self._most = np.abs(self._stake * menu.relief(x, variables, 0.0)[moves, options])

    def likely(self, moves: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Those of some savings that neither their stakes nor a refusal in like conditions rule out."""
        moves = moves[(self._least[:, moves] < self._margin[:, None] + 0.05).all(axis=0)]
        again = rng.random(len(moves)) < _FORGET
        return moves[again | np.array([not self._still_refused(move) for move in moves.tolist()], dtype=bool)]

    def _still_refused(self, move: int) -> bool:
        if self._keys[move] in self._watch.distrusted:
            return True
        if (refusal := self._watch.refusals.get(self._keys[move])) is None:
            return False
        drift = abs(self._stake[refusal.row, move] - refusal.stake)
        alike = drift <= _DRIFT * abs(refusal.stake) + 1e-3
        return bool(alike and self._margin[refusal.row] <= _TRUST * refusal.loss)

    def distrust(self, move: int) -> None:
        """Seldom try again a saving that was allowed, and has failed all the same."""
        self._watch.distrusted.add(self._keys[move])

    def _refuse(self, move: int, row: int, margin: float) -> None:
        refusal = Refusal(row, self._margin[row] - margin, self._stake[row, move])
        self._watch.refusals[self._keys[move]] = refusal

    def sifted(self, moves: np.ndarray, X: np.ndarray) -> np.ndarray:
        """Whether each of some savings, as in ``X``, passes the two fires that are likeliest to refuse it."""
        watch, room = self._watch, self._margin[:, None] - self._most[:, moves]
        for column, move in enumerate(moves.tolist()):
            if (refusal := watch.refusals.get(self._keys[move])) is not None:
                room[refusal.row, column] = -np.inf
        rows = np.argsort(room, axis=0, kind="stable")[:2].T
        fires = watch.solver.fires.only(watch.active[rows.ravel()])
        designs = np.indices(rows.shape)[0]
        states = watch.states(self._x)  # one saving changes them little, and allow() makes sure
        cases = rows.ravel(), fires.nodes, fires.flows
        margin = watch.solver.solve(X, designs.ravel(), states, *cases).margin.reshape(rows.shape)
        failed = margin.min(axis=1) < RESERVE
        for place in np.flatnonzero(failed):
            self._refuse(moves[place], rows[place, margin[place].argmin()], margin[place].min())
        return ~failed

    def allow(self, move: int, y: np.ndarray, shrunk: np.ndarray) -> bool:
        """Whether the fires that it endangers hold in ``y``: the plan after this saving and those allowed.

        ``shrunk`` are all the variables that it changes.
        """
        watch, margin = self._watch, self._margin.copy()
        relief = self._menu.relief(self._x, shrunk, 0.0)[np.arange(len(shrunk)), y[shrunk]]
        doubt = self._doubt + 1.5 * np.abs(self._stakes[:, shrunk] * relief).sum(axis=1)
        if len(rows := np.flatnonzero(margin - doubt < 0.02)):
            fires, states = watch.solver.fires.only(watch.active[rows]), watch.states(self._x)
            margin[rows] = watch.solver.solve(y[None], 0, states, rows, fires.nodes, fires.flows).margin
            doubt[rows] = 0
            # A close call is worth the period of its own that a saving has.
            if watch.solver.states.fixed is None and RESERVE <= margin[rows].min() < _SHIFT:
                margin[rows] = watch.solver.each(y, watch.active[rows], watch.like[rows]).margin
            if margin[row := int(margin.argmin())] < RESERVE:
                self._refuse(move, row, margin[row])
                return False
        self._margin, self._doubt = margin, doubt
        return True
