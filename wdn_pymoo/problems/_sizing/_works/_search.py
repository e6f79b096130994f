"""The ``starts`` and ``improve`` of a problem that mends pipes or meets fires."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import Guide
from wdn_pymoo.modelling import MISSING_FIRE_FLOW, worst_moments
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios
from wdn_pymoo.problems._sizing._works._annealing import anneal
from wdn_pymoo.problems._sizing._works._fire_needs import RESERVE, Watch
from wdn_pymoo.problems._sizing._works._menu import Menu
from wdn_pymoo.problems._sizing._works._planner import SOFT, Planner, Spent
from wdn_pymoo.problems._sizing._works._service import ServiceMargins

_RUNNERS_UP = 4  # earlier plans, in case EPANET refuses the best
_GUIDED = 12  # of the guide's designs, that are made to meet the fires
_PATH_CELLS, _PATH_LIMITS = 4e7, (24, 200)  # designs times links times fires, and designs, along the paths
_TIGHT = 1.0  # m of margin, under which a fire is watched from the start


class Works:
    """Searches from ``present``. It keeps nothing between calls, so threads may share it.

    ``guide`` sizes for other objectives than the cost, and minds no fires.
    """

    def __init__(
        self,
        scenarios: SizingScenarios,
        menu: Menu,
        service: ServiceMargins,
        present: np.ndarray,
        guide: Guide | None,
    ) -> None:
        self._menu, self._service, self._guide, self._fires = menu, service, guide, scenarios.fires
        self._present, objectives = present.astype(np.int16), scenarios.objectives
        self._trades_fires = MISSING_FIRE_FLOW in objectives.apart
        self._trades = self._trades_fires or objectives.trades_pressure
        self._is_single = len(objectives.criteria) == 1
        self._served = np.empty(0, dtype=int) if self._fires is None else self._fires.served
        self._required = self._served[:0] if self._trades_fires else self._served
        cells = len(scenarios.system.link_ids) * max(len(self._served), 1)
        self._path_length = int(np.clip(_PATH_CELLS / cells, *_PATH_LIMITS))

    @property
    def share(self) -> float | None:
        """Of the budget. None leaves it to the algorithm, where blind moves are cheap and find much."""
        if self._is_single:
            return 0.9
        return 0.8 if self._fires else None

    def prepare(self) -> None:
        """Compile the kernels or load them from disk."""
        self._service.stake(self._present, controls=True)

    def _planner(self, effort: Effort, service: ServiceMargins, hydrants: np.ndarray) -> Planner:
        watch = Watch(self._fires.solver, hydrants) if self._fires and len(hydrants) else None
        return Planner(self._menu, service, watch, effort)

    def _rows(self, designs: Iterable[np.ndarray]) -> np.ndarray:
        distinct = {x.astype(np.int16).tobytes(): x for x in designs}
        return np.array(list(distinct.values()), dtype=np.int16).reshape(-1, len(self._present))

    def starts(self, effort: Effort) -> np.ndarray:
        """The cheapest plan that was found, then designs along the front."""
        menu, guide, guided = self._menu, self._guide, self._rows([])
        if guide and not menu.optional.all():
            guided = self._rows(guide.starts(effort.part(0.3)))
        planner = self._planner(effort, self._service, self._required)
        largest = (menu.scale.counts - 1).astype(np.int16)
        plan = planner.first_plan([*guided[:1], self._present, self._present, largest])
        if plan is None:
            return self._rows([*planner.trail[-1:], *guided])
        if guide and menu.optional.all() and not self._is_single:
            guided = self._rows(guide.starts(effort.part(0.3 if self._fires else 0.6)))
        others = [] if self._is_single else self._meeting_fires(np.maximum(guided, plan), effort.part(0.3))
        if self._trades:
            planner.effort = effort.part(0.25)
        plans = anneal(planner, plan)[::-1][:_RUNNERS_UP]
        if self._trades:
            others = [*self._paths(plans[0], effort), *others]
        return self._rows([plans[0], *others, *plans[1:]])

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        """Cheaper plans that do what the given ones do, or the guide's improvements."""
        X, rng = X.astype(np.int16), effort.rng
        if self._guide and not self._is_single and rng.random() < 0.7:
            guided = self._rows(self._guide.improve(X, weights, effort.part(0.6 if self._fires else 1)))
            return self._rows(self._meeting_fires(guided, effort))
        if not self._trades:
            X = X[[np.argmin([self._menu.price(x) for x in X])]]
        parts = (effort.part(1 / left) for left in range(len(X), 0, -1))
        return self._rows(self._cheaper(x, part) for x, part in zip(X, parts, strict=True))

    def _meeting_fires(self, X: np.ndarray, effort: Effort) -> list[np.ndarray]:
        if not len(self._required):
            return list(X)
        return self._holding(X[_coarse_first(len(X))[:_GUIDED]], effort)

    def _holding(self, X: np.ndarray, effort: Effort) -> list[np.ndarray]:
        """Designs with the jobs added that the constraints ask for, as far as the effort goes."""
        planner, found = self._planner(effort, self._service, self._required), []
        with suppress(Spent):
            for x in X:
                if (y := planner.complete(planner.repair(x), planner.repair)) is not None:
                    found.append(y)
        return found

    def _cheaper(self, x: np.ndarray, effort: Effort) -> np.ndarray:
        """A cheaper plan that holds, and serves the junctions and hydrants that ``x`` does."""
        service, hydrants = self._service, self._required
        if service.wanted is not None:
            service = service.pursuing(service.reached(x[None]))
        if self._fires and self._trades_fires:
            solver = self._fires.solver
            worst = worst_moments(solver, x, solver.fires.only(self._served), RESERVE, hastily=True)
            hydrants = self._served[worst.margin >= RESERVE]
        planner = self._planner(effort, service, hydrants)
        if planner.watch:
            planner.watch.admit(x, 1.0, _TIGHT)
        plan = planner.first_plan([x])
        return x if plan is None else anneal(planner, plan, warmth=0.4)[-1]

    def _paths(self, base: np.ndarray, effort: Effort) -> list[np.ndarray]:
        """Plans from ``base`` to one that mends all it can, each with the next job that buys most."""
        service, rows = self._service, self._menu.rows
        if service.wanted is not None:
            service = service.pursuing(service.reached(self._menu.trials(base)))
        aims = [(service, self._served)]
        if self._trades_fires and service is not self._service:
            aims += [(service, self._required), (self._service, self._served)]
        paths = [self._path(base, *aim, effort.part(0.25)) for aim in aims]
        whole = self._cheaper(paths[0][-1], effort.part(0.5))
        # The jobs of the cheapest whole plan fit each other, so its own order makes a better path.
        within = self._menu.capacity <= self._menu.capacity[rows, whole, None]
        paths.insert(0, self._path(base, *aims[0], effort.part(0.3), np.where(within, 1.0, np.inf)))
        count = self._path_length // len(paths)
        steps = [
            (rank, path[place])
            for path in paths
            for rank, place in enumerate(_coarse_first(len(path))[:count])
        ]
        ordered = (x for _, x in sorted(steps, key=lambda step: step[0]))
        return [whole, *self._holding(self._rows(ordered), effort)]

    def _path(
        self,
        base: np.ndarray,
        service: ServiceMargins,
        hydrants: np.ndarray,
        effort: Effort,
        bias: np.ndarray | float = 1.0,
    ) -> list[np.ndarray]:
        planner = self._planner(effort, service, hydrants)
        planner.bias, planner.softness = bias, SOFT
        with suppress(Spent):
            planner.complete(planner.repair(base), planner.repair, share=1.0)
        return [base, *planner.trail]


def _coarse_first(count: int) -> np.ndarray:
    """0 to ``count - 1`` in an order whose every beginning is spread evenly."""
    return np.argsort([int(f"{place:032b}"[::-1], 2) for place in range(count)]).astype(int)
