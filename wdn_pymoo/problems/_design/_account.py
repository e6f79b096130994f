"""One design's works and costs, what each work is for, and what stands in the way of a design that fails."""

from collections.abc import Callable, Iterator

import numpy as np

from wdn_pymoo._core.pace import Pace, time_for_extras
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.algorithms import Effort
from wdn_pymoo.hydraulics import Record
from wdn_pymoo.modelling import (
    Batch,
    Evaluator,
    Judgement,
    PeriodSimulation,
    Simulation,
    Work,
    named,
    without_idle_works,
)

_AT_ONCE = 128  # designs whose outcomes are held
_MOST_CELLS = {"compiled": 3e9, "epanet": 1e8}  # links times solves, to take each work away in turn
_MEMBER_COST = 30  # of those, for each of a family's: it is solved from the start
_TRIMMED = 0.03  # of those cells, for a whole front
_UNMEASURABLE = 1e-4  # of an objective other than the first
_NOTHING = "nothing fails"


def _optional(works: list[Work]) -> list[Work]:
    """Those that may be left out, the dearest first."""
    return sorted((one for one in works if one.variables and one.action != "size"), key=lambda one: -one.cost)


def trimmed(evaluator: Evaluator, X: np.ndarray, seconds: float) -> np.ndarray:
    """Designs that pass, less each work without which they still do and lose nothing measurable."""
    cells = sum(
        one.cells * (1 if isinstance(one, PeriodSimulation) else _MEMBER_COST)
        for one in evaluator.simulations
    )
    effort = Effort(_TRIMMED * _MOST_CELLS[evaluator.slowest.engine_name] / cells, seconds)

    def works_of(x: np.ndarray) -> list[np.ndarray]:
        return [np.array(work.variables) for work in _optional(evaluator.variables.works(x))]

    def lean(x: np.ndarray) -> np.ndarray:
        if not effort.take(1):
            return x
        (own,), _ = evaluator.evaluate_here(x[None])
        worst = own + _UNMEASURABLE * np.abs(own) * (np.arange(len(own)) > 0)

        def is_as_good(X: np.ndarray) -> np.ndarray:
            F, G = evaluator.evaluate_here(X)
            return (
                ~G.any(axis=1) & (worst >= F).all(axis=1) & (evaluator.variables.as_built(X) == X).all(axis=1)
            )

        return without_idle_works(x, works_of, is_as_good, effort)

    return np.array([lean(x) for x in X])


def purposes(evaluator: Evaluator, x: np.ndarray, works: list[Work]) -> dict[int, str]:
    """By the first variable of each work that may be left out: what happens without it."""
    optional = _optional(works)
    most = _MOST_CELLS[evaluator.slowest.engine_name]
    seconds_left = time_for_extras()
    bare = x.copy()
    bare[[variable for work in optional for variable in work.variables]] = 0
    if not optional or (narrow := evaluator.binding(bare)) is evaluator:
        return _without_each(evaluator, x, optional, most, seconds_left)
    # Of a family, those members are tried first that fail without any works.
    found = _without_each(narrow, x, optional, most / _MEMBER_COST, seconds_left)
    found = {first: words for first, words in found.items() if not words.startswith(_NOTHING)}
    others = [work for work in optional if work.variables[0] not in found]
    return found | _without_each(evaluator, x, others, most / _MEMBER_COST, seconds_left)


def _without_each(
    evaluator: Evaluator, x: np.ndarray, works: list[Work], cells: float, seconds_left: Callable[[], float]
) -> dict[int, str]:
    """For as many of the works as so many links times solves allow, and the time."""
    optional = works[: int(cells / sum(one.cells for one in evaluator.simulations))]
    if not optional or seconds_left() <= 0:
        return {}
    own = evaluator.solve(x[None])
    found = {}
    for rows in Pace(_AT_ONCE).slices(len(optional), seconds_left):
        some = optional[rows]
        X = np.tile(x, (len(some), 1))
        for row, work in enumerate(some):
            X[row, list(work.variables)] = 0
        without = evaluator.of_drafts.solve(X, give_up=not own.failed[0])
        for row, work in enumerate(some):
            failing = [
                one
                for one in evaluator.simulations
                if without.misses[one.name][row].sum() > own.misses[one.name].sum()
            ]
            worse = [
                one.name
                for column, one in evaluator.objectives.items()
                if without.F[row, column] > own.F[0, column]
            ]
            if failing:
                found[work.variables[0]] = _failure(without.one(row), failing)
            elif worse:
                found[work.variables[0]] = (
                    f"{_NOTHING}, but {' and '.join(worse).replace('_', ' ')} gets worse"
                )
            else:
                found[work.variables[0]] = f"{_NOTHING}, and no objective gets worse"
    return found


def _failure(batch: Batch, failing: list[Simulation]) -> str:
    """What fails and where, in the first scenario that one design fails; and which others it fails."""
    first, *others = failing
    words = (first.failure(batch) or "the design criteria are not met") + f" (scenario '{first.name}')"
    names = [f"'{other.name}'" for other in others]
    return words + (f"; it also fails {named('scenario', names)}" if others else "")


def causes(judged: Judgement) -> Iterator[str]:
    """For each scenario that a design fails for want of water: the likely cause."""
    for name, verdict in judged.verdicts.items():
        broken = [one.criterion for one in verdict.findings if not one.holds]
        if broken and verdict.run and (cause := _cause(verdict.run, broken[0])):
            yield f"Under '{name}':" + cause


def _cause(run: Record, criterion: str) -> str:
    system, trace = run.system, run.trace
    if criterion == "cut_off" and np.isfinite(run.outcome.empty_at).any():
        criterion = "tanks_empty"
    if criterion in ("tanks_empty", "tanks_refill", "reserve", "conjured") and len(trace.time) > 1:
        seconds = np.diff(trace.time)
        demand = seconds @ trace.demand[:-1, : system.n_junctions].sum(axis=1)
        sources = np.flatnonzero(~system.is_tank)[system.n_junctions :]
        supply = -seconds @ trace.demand[:-1, sources].sum(axis=1)
        if supply < 0.99 * demand:
            who = "pumps" if len(system.pumps) else "mains"
            return (
                f" The {who} cannot deliver the demand: the sources give "
                + figure(supply, "m³", ",.0f", bare=True)
                + " of "
                + figure(demand, "m³", ",.0f")
                + ", and the tanks must make up the rest. Offer more pumping, larger mains or more storage."
            )
        return " The sources give enough, but not where or when the tanks need it. Offer storage or mains."
    if criterion == "cut_off":
        return " No open link reaches some demand. Offer a parallel main, or exempt those junctions."
    return ""
