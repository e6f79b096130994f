"""What each job of a plan is for: what fails without it. A job that is for nothing is dropped."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wdn_pymoo._core.pace import Pace, time_for_extras
from wdn_pymoo._io.shown_units import continued, figure, joined
from wdn_pymoo.modelling import COLLAPSED, MISSING_FIRE_FLOW, Batch, FireSolver, named, worst_moments
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios
from wdn_pymoo.problems._sizing._verdict import of_file
from wdn_pymoo.problems._sizing._works._menu import Menu, changed
from wdn_pymoo.problems._sizing._works._service import ServiceMargins

_Clock = Callable[[], float]  # the seconds left

_AT_ONCE = 128  # designs or fires whose results are held
_CELLS = {"compiled": 3e7, "epanet": 1e6}  # links times fires that are solved for all the jobs of a plan
_FEWEST_FIRES = 8  # for one job
_TIGHT = 1.0  # m of margin, under which a fire's worst moment is sought
_NOTICED = 0.01  # m by which a place that fails anyway must get worse
_MOST_VERDICTS = 8  # of jobs whose purpose takes a whole verdict in EPANET


@dataclass(frozen=True)
class Purposes:
    """Takes each job away in turn, on the search's engine."""

    scenarios: SizingScenarios
    menu: Menu
    service: ServiceMargins

    def _jobs(self, x: np.ndarray) -> np.ndarray:
        return np.flatnonzero(self.menu.optional & (x > 0))

    def words(self, x: np.ndarray) -> dict[int, str]:
        """By variable, for each job of a plan that there is time for: what happens without it."""
        jobs, fires = self._jobs(x), self.scenarios.fires
        seconds_left = time_for_extras()
        clauses = list(self._service_clauses(x, jobs))
        jobs = jobs[: len(clauses)]
        if fires is not None:
            ids = np.array(fires.solver.system.node_ids)[fires.solver.fires.nodes]
            effects = list(self._fires(fires.solver, x, jobs, time_for_extras(0.7)))
            jobs, clauses = jobs[: len(effects)], clauses[: len(effects)]
            for own, (lost, lessened, is_all) in zip(clauses, effects, strict=True):
                if len(lost):
                    more = "" if is_all else ", and perhaps others"
                    own.insert(0, f"the fire flow is missed at {named('hydrant', ids[lost], 3)}{more}")
                elif len(lessened):
                    own.insert(0, f"more fire flow is missing at {named('hydrant', ids[lessened], 3)}")
        words: dict[int, str] = {
            job: joined("; ", own) for job, own in zip(jobs.tolist(), clauses, strict=True)
        }
        unexplained = np.array([job for job in words if not words[job]], dtype=int)
        return words | dict(self._remaining(x, unexplained, seconds_left))

    def _remaining(self, x: np.ndarray, jobs: np.ndarray, seconds_left: _Clock) -> Iterator[tuple[int, str]]:
        """Jobs that the first period's margins do not explain: a later period or a pump's limit may."""
        if not len(jobs):
            return
        X = changed(x, jobs, 0)
        both, evaluate = np.vstack([x, X]), self.scenarios.evaluator.of_drafts.evaluate_here
        parts = [evaluate(both[rows]) for rows in Pace().slices(len(both), seconds_left)]
        F, G = map(np.vstack, zip(*parts, strict=True))
        verdicts = _MOST_VERDICTS if self.scenarios.period else 0
        for job, without, scores, misses in zip(jobs.tolist(), X, F[1:], G[1:], strict=False):
            if (misses > G[0]).any():
                verdicts = verdicts - 1 if seconds_left() > 0 else -1
                failures = of_file(self.scenarios, without).failures if verdicts >= 0 else ()
                words = continued("", failures[0]) if failures else self._in_the_period(without)
                yield job, words or "the design criteria are not met"
            elif (self.menu.mains.as_built(without) != without).any():
                yield job, "a new main bulges between smaller pipes"
            elif self.menu.price(without) > self.menu.price(x):
                yield job, "one site becomes two, which costs more"
            elif (scores > F[0]).any():
                names = (self.scenarios.objectives.criteria[at].name for at in np.flatnonzero(scores > F[0]))
                yield job, f"nothing fails, but {' and '.join(names).replace('_', ' ')} gets worse"
            else:
                yield job, "nothing fails"

    def _in_the_period(self, x: np.ndarray) -> str:
        period = self.scenarios.period
        return period.failure(Batch(self.scenarios.evaluator, x[None])) if period else ""

    def _service_clauses(self, x: np.ndarray, jobs: np.ndarray) -> Iterator[list[str]]:
        service = self.service.pursuing()
        margins, system = service.margins, service.margins.system
        nodes, links = np.array(system.node_ids), np.array(system.link_ids)
        (miss,), (margin,) = service.measure(x[None])
        kinds = (
            (margins.reserves, "{} runs empty", "{} run empty", "tank", nodes[system.tanks[margins.kept]]),
            (margins.floors, "pressure falls short at {}", None, "junction", nodes[margins.low]),
            (margins.ceilings, "pressure is too high at {}", None, "junction", nodes[margins.high]),
            (margins.speeds, "water runs too fast in {}", None, "pipe", links[margins.fast]),
            (margins.refills, "{} does not refill", "{} do not refill", "tank", nodes[system.tanks]),
        )
        for some in Pace(_AT_ONCE).slices(len(jobs), time_for_extras(0.5)):
            misses, rows = service.measure(changed(x, jobs[some], 0))
            for worse, row in zip(misses > miss, rows, strict=True):
                broken, clauses = worse & (row < np.where(margin < 0, margin - _NOTICED, 0)), []
                for part, one, several, kind, ids in kinds:
                    if len(places := np.flatnonzero(broken[part])):
                        places = places[np.argsort(row[part][places], kind="stable")]
                        words = (several if several and len(places) > 1 else one).format(
                            named(kind, ids[places], 3)
                        )
                        if kind == "junction" and (worst := row[part][places[0]]) > COLLAPSED:
                            words += ", by up to " + figure(-worst, "pressure", "")
                        clauses.append(words)
                if worse and not clauses and not miss:
                    clauses = ["demand is cut off or not delivered, or a pump or the equations fail"]
                yield clauses

    def _fires(
        self, solver: FireSolver, x: np.ndarray, jobs: np.ndarray, seconds_left: _Clock
    ) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
        """For each job: the hydrants that fail only without it, those that fail worse, and if that is all.

        No pressure moves by more than the pipe's own loss would at the same flow, which clears most fires.
        It ends early if the time does.
        """
        if not len(jobs):
            return
        system, count = solver.system, len(solver.fires)
        margin, states = worst_moments(solver, x, solver.fires, _TIGHT)
        bound = np.empty((count, len(jobs)))
        for rows in np.split(np.arange(count), range(_AT_ONCE, count, _AT_ONCE)):
            if seconds_left() < 0:
                return
            solved = solver.each(x, rows, states[rows], keep=True)
            loss = self.menu.by_variable(np.abs(solved.head[:, system.start] - solved.head[:, system.end]))
            bound[rows] = loss[:, jobs] * np.abs(self.menu.relief(x, jobs, 0.0)[:, 0])
        room = np.maximum(margin, _NOTICED)[:, None] / (1.5 * bound + 1e-12)
        exposed = (room < 1).sum(axis=0)
        most, allowed = count, _CELLS[solver.name] / len(system.link_ids)
        while most > _FEWEST_FIRES and np.minimum(exposed, most).sum() > allowed:
            most = max(int(0.8 * most), _FEWEST_FIRES)
        # A job also changes the period, and may be there to keep a tank high.
        runs_periods = solver.states.fixed is None and len(jobs) * len(solver.states.of(x)) <= allowed
        tightest = np.argsort(np.where(margin < 0, np.inf, margin), kind="stable")[:_FEWEST_FIRES]
        for column, without in enumerate(changed(x, jobs, 0)):
            if seconds_left() < 0:
                return
            hydrants = np.lexsort([room[:, column], margin < 0])
            hydrants = hydrants[room[hydrants, column] < 1][:most]
            if runs_periods:
                hydrants = np.union1d(hydrants, tightest)
                after = solver.each(without, hydrants, states[hydrants]).margin
                if not ((after < 0) & (margin[hydrants] >= 0)).any():  # it may be there for another moment
                    close = np.isin(hydrants, tightest)
                    after[close] = worst_moments(
                        solver, without, solver.fires.only(hydrants[close]), 0.0
                    ).margin
            else:
                fires = solver.fires.only(hydrants)
                after = solver.solve(without[None], 0, states, hydrants, fires.nodes, fires.flows).margin
            order = np.argsort(after, kind="stable")
            hydrants, after, before = hydrants[order], after[order], margin[hydrants[order]]
            worse = (after < before - _NOTICED) & (before < 0)
            yield hydrants[(after < 0) & (before >= 0)], hydrants[worse], exposed[column] <= most

    def pruned(self, x: np.ndarray) -> np.ndarray:
        """A plan that holds, less jobs, until it fails without any one of the rest or the time is over."""
        fires, objectives = self.scenarios.fires, self.scenarios.objectives
        seconds_left = time_for_extras()
        while len(jobs := self._jobs(x)) and seconds_left() > 0:
            parts = Pace(_AT_ONCE).slices(len(jobs), time_for_extras(0.5))
            jobs = np.concatenate(
                [jobs[part][self.service.miss(changed(x, jobs[part], 0)) == 0] for part in parts]
            )
            if fires is not None and MISSING_FIRE_FLOW not in objectives.apart:
                effects = self._fires(fires.solver, x, jobs, time_for_extras(0.5))
                needed = [
                    place for place, (lost, _, _) in enumerate(effects) if np.isin(lost, fires.served).any()
                ]
                jobs = np.delete(jobs, needed)
            jobs = np.array(
                [job for job in jobs if self._is_cheaper(changed(x, job[None], 0)[0], x)], dtype=int
            )
            dearest = jobs[np.argsort(-self.menu.cost[jobs, x[jobs]], kind="stable")]
            if (fewer := self._without(x, dearest, seconds_left)) is x:
                break
            x = fewer
        return x

    def _is_cheaper(self, fewer: np.ndarray, x: np.ndarray) -> bool:
        return self.menu.price(self.menu.mains.as_built(fewer)) < self.menu.price(x)

    def _without(self, x: np.ndarray, jobs: np.ndarray, seconds_left: _Clock) -> np.ndarray:
        """Drop all of some jobs if the plan then holds; or else try each half in turn."""
        if not len(jobs) or seconds_left() < 0:
            return x
        fewer = x.copy()
        fewer[jobs] = 0
        if self._is_cheaper(fewer, x) and not self.scenarios.evaluator.evaluate_here(fewer[None])[1].any():
            return self.menu.mains.as_built(fewer)
        half = len(jobs) // 2
        for part in (jobs[:half], jobs[half:]) if half else ():
            x = self._without(x, part, seconds_left)
        return x
