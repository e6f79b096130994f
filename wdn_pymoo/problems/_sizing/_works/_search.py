"""The ``starts`` and ``improve`` of a problem that mends pipes or meets fires."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import Guide
from wdn_pymoo.modelling import MISSING_FIRE_FLOW, SITES, worst_moments
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios
from wdn_pymoo.problems._sizing._works._annealing import anneal
from wdn_pymoo.problems._sizing._works._fire_needs import RESERVE, Watch
from wdn_pymoo.problems._sizing._works._menu import Menu, changed
from wdn_pymoo.problems._sizing._works._planner import HARD, SOFT, Planner, Spent
from wdn_pymoo.problems._sizing._works._service import ServiceMargins

_RUNNERS_UP = 4  # earlier plans, in case EPANET refuses the best
_GREEDY_PLANS = 4
_GREEDY_SHARE, _GREEDY_MOST = 0.15, 0.3  # of the effort, that they take: while they are alike, and otherwise
_ALIKE, _HOPELESS = 1.04, 1.3  # a greedy plan's cost over the cheapest
_FIRST_SHARE = 0.75  # of the effort for starts. In later rounds, all threads take up the best
_CHARGES = 0.3, 1, 2, 4, 10, 40  # for a site, in small jobs, along a front of cost against sites
_END_LEVEL_EVALUATIONS, _END_LEVEL_SECONDS = 2000, 5.0
_END_LEVEL_JOBS = 16  # of a plan, without which a tank must miss its level for that to be priced
_GUIDED = 12  # of the guide's designs, that are made to meet the fires
_PATH_CELLS, _PATH_LIMITS = 4e7, (24, 200)  # designs times links times fires, and designs, along the paths
_TIGHT = 1.0  # m of margin, under which a fire is watched from the start


class Works:
    """Searches from ``present``. It keeps nothing between calls, so threads may share it.

    ``earlier`` has the designs to start from besides. ``guide`` sizes for other objectives than the cost, and
    minds no fires.
    """

    def __init__(
        self,
        scenarios: SizingScenarios,
        menu: Menu,
        service: ServiceMargins,
        present: np.ndarray,
        guide: Guide | None,
        earlier: np.ndarray,
    ) -> None:
        self._menu, self._service, self._guide, self._fires = menu, service, guide, scenarios.fires
        self._present, objectives = present.astype(np.int16), scenarios.objectives
        self._trades_fires = MISSING_FIRE_FLOW in objectives.apart
        self._trades = self._trades_fires or objectives.trades_pressure
        self._earlier = earlier.astype(np.int16)
        self._sites = objectives.apart.get(SITES)
        self._price = next(iter(objectives.prices()), None)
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
        return 0.8 if self._fires or self._sites is not None else None

    def prepare(self) -> None:
        """Compile the kernels or load them from disk."""
        self._service.stake(self._present, controls=True)

    def _planner(self, effort: Effort, service: ServiceMargins, hydrants: np.ndarray) -> Planner:
        watch = Watch(self._fires.solver, hydrants) if self._fires and len(hydrants) else None
        return Planner(self._menu, service.for_one_search(), watch, effort)

    def _rows(self, designs: Iterable[np.ndarray]) -> np.ndarray:
        distinct = {x.astype(np.int16).tobytes(): x for x in designs}
        return np.array(list(distinct.values()), dtype=np.int16).reshape(-1, len(self._present))

    def starts(self, effort: Effort) -> np.ndarray:
        """The cheapest plan that was found, then designs along the front."""
        menu, guide, guided = self._menu, self._guide, self._rows([])
        if guide and not menu.optional.all():
            guided = self._rows(guide.starts(effort.part(0.3)))
        planner = self._planner(effort, self._service, self._required)
        if (plan := self._first_plan(planner, [*self._earlier, *guided[:1]])) is None:
            return self._rows([*planner.trail[-1:], *guided])
        if guide and menu.optional.all() and not self._is_single:
            guided = self._rows(guide.starts(effort.part(0.3 if self._fires else 0.6)))
        others = [] if self._is_single else self._meeting_fires(np.maximum(guided, plan), effort.part(0.3))
        share = max((_FIRST_SHARE - effort.progress) / (1.001 - effort.progress), 0.25)
        planner.effort = effort.part(0.25 if self._trades or self._sites is not None else share)
        plans = anneal(planner, plan)[::-1][:_RUNNERS_UP]
        if self._trades:
            others = [*self._paths(plans[0], effort), *others]
        if self._sites is not None:
            others = [*self._fewer_sites(planner, plans[0], effort), *others]
        return self._rows([plans[0], *others, *plans[1:]])

    def _fewer_sites(self, planner: Planner, x: np.ndarray, effort: Effort) -> list[np.ndarray]:
        """The cheapest plans that are found as each site is made to cost ever more."""
        found = [x]
        for done, charge in enumerate(_CHARGES):
            menu = self._menu.charging(charge * self._menu.small_job)
            own = replace(planner, menu=menu, effort=effort.part(1 / (len(_CHARGES) - done)))
            if (plan := own.first_plan(found[-1:])) is not None:
                found += anneal(own, plan, warmth=0.4)[::-1][:_RUNNERS_UP][::-1]
        return found[:0:-1]

    def _first_plan(self, planner: Planner, given: list[np.ndarray]) -> np.ndarray | None:
        """The cheapest of several greedy plans; or, if there is none, one trimmed from a generous design.

        The more their costs differ, the more are made.
        """
        menu, effort, best, prices = planner.menu, planner.effort, None, list[float]()
        for turn, x in enumerate([*given, *[self._present] * _GREEDY_PLANS]):
            are_alike = len(prices) == 1 or (len(prices) > 1 and max(prices) <= _ALIKE * min(prices))
            if are_alike and (len(prices) > 2 or effort.progress > _GREEDY_SHARE * turn / (turn + 1)):
                break
            if effort.progress > _GREEDY_MOST * max(turn / (turn + 1), best is None):
                break
            own = replace(planner, softness=SOFT if turn % 2 else HARD)
            own.ceiling = _HOPELESS * min(prices, default=np.inf)
            plan = own.first_plan([menu.mains.levelled(x)])
            if plan is not None or best is not None:
                prices.append(own.ceiling if plan is None else menu.built_price(plan))
                best = plan if prices[-1] == min(prices) and plan is not None else best
        if best is None:
            return planner.first_plan(menu.mains.levelled(menu.trials(self._present)[:0:-1]))
        return best

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        """Cheaper plans that do what the given ones do, or the guide's improvements."""
        X, rng = self._menu.mains.as_built(X.astype(np.int16)), effort.rng
        if self._guide and not self._is_single and rng.random() < 0.7:
            guided = self._rows(self._guide.improve(X, weights, effort.part(0.6 if self._fires else 1)))
            return self._rows(self._meeting_fires(guided, effort))
        if self._sites is not None:
            row, most = rng.integers(len(X)), _CHARGES[-1] * self._menu.small_job
            price = 0 if self._price is None else weights[row, self._price]
            charge = min(weights[row, self._sites] / max(price, 1e-100), most)
            return self._rows([self._cheaper(X[row], effort, charge)])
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
                x = planner.repair(self._menu.mains.as_built(x))
                if (y := planner.built(planner.complete(x, planner.repair))) is not None:
                    found.append(y)
        return found

    def _cheaper(self, x: np.ndarray, effort: Effort, charge: float = 0.0) -> np.ndarray:
        """A cheaper plan that holds, and serves the junctions and hydrants that ``x`` does.

        Each site counts as costing ``charge`` more.
        """
        service, hydrants = self._service, self._required
        if service.wanted is not None:
            service = service.pursuing(service.reached(x[None]))
        if self._fires and self._trades_fires:
            solver = self._fires.solver
            worst = worst_moments(solver, x, solver.fires.only(self._served), RESERVE, hastily=True)
            hydrants = self._served[worst.margin >= RESERVE]
        planner = self._planner(effort, service, hydrants)
        planner.menu = self._menu.charging(charge)
        if planner.watch:
            planner.watch.admit(x, 1.0, _TIGHT)
        plan = planner.first_plan([x])
        return x if plan is None else anneal(planner, plan, warmth=0.4)[-1]

    def end_level_cost(self, x: np.ndarray) -> tuple[np.ndarray, float]:
        """The tanks whose end levels keep a plan from being trimmed, and what trimming would save."""
        menu, service, none = self._menu, self._service, (np.empty(0, dtype=int), 0.0)
        if not len(service.margins.end_level) or not len(jobs := menu.jobs(x)):
            return none
        effort = Effort(_END_LEVEL_EVALUATIONS, _END_LEVEL_SECONDS)
        dearest = jobs[np.argsort(-menu.cost[jobs, x[jobs]], kind="stable")][:_END_LEVEL_JOBS]
        first = service.for_one_search()
        if not (first.measure(changed(x, dearest, 0))[1][:, service.margins.refills] < 0).any():
            return none
        planner = self._planner(effort, service.without_end_levels(), self._required)
        with suppress(Spent):
            if planner.watch:
                planner.watch.admit(x, 1.0, _TIGHT)
            if (y := planner.built(planner.complete(planner.mend(x), planner.mend))) is not None:
                spare = service.measure(y[None])[1][0, service.margins.refills]
                return np.flatnonzero(spare < 0), menu.price(x) - menu.price(y)
        return none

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
