"""Cheaper plans by ruin and repair: take some neighbouring jobs away, and mend what then fails."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wdn_pymoo.problems._sizing._works._menu import Menu
from wdn_pymoo.problems._sizing._works._planner import HARD, SOFT, Planner, Spent

_HOT, _COLD = 0.3, 0.02  # the first and last temperature, in costs of a usual job
_STAGES = 10
_KEPT_BACK = 0.05  # of the effort, for the last check
_SCATTERED = 0.5  # the share of tries that take dear jobs away wherever they lie. Fires are more local
_AT_BULGE = 0.3  # the share of tries that begin where a main bulges
_TRIES_A_JOB = 100  # after which a small plan has been searched enough
_MOST_GONE, _MOST_GONE_FOR_ONE = 6, 3  # jobs that a try takes away: plainly, and for one that it ventures
_VENTURES = 0.4  # the share of tries that begin with a new job
_NOISE = 0.2  # on the log of the costs that a repair goes by
_SHUNNED = 10.0  # the factor on the cost of the first job that was taken away, in half the tries
_OVERSHOOT = 0.5  # that trimming may take back: of a usual job, and of what was taken away


def anneal(planner: Planner, x: np.ndarray, warmth: float = 1.0) -> list[np.ndarray]:
    """Ever cheaper plans that hold, from the draft ``x``, which does, until the planner's effort is spent.

    ``warmth`` scales the first temperature. Solving every hydrant takes long, so only the best draft of each
    stage is tried on them all.
    """
    menu = planner.menu
    found, least, jobs = [menu.mains.as_built(x)], np.inf, menu.jobs(x)
    usual = (menu.price(x) - menu.price(_without(menu, x, jobs))) / max(len(jobs), 1)
    tries = -(-_TRIES_A_JOB * (len(jobs) + 2) // _STAGES)
    best: np.ndarray | None = x
    heats = usual * np.geomspace(max(_HOT * warmth, _COLD), _COLD, _STAGES)
    walker = replace(planner, effort=planner.effort.part(1 - _KEPT_BACK))
    with suppress(Spent):
        for stage in range(_STAGES + 1):
            if best is not None and menu.built_price(best) < least * (1 - 1e-12):
                best = planner.complete(best, planner.mend) if stage else best
                price = np.inf if best is None else menu.built_price(best)
                if price < least and (plan := planner.built(best)) is not None:
                    found.append(plan)
                    least = price
            if stage < _STAGES:
                x, best = _stage(walker, x, heats[stage], usual, tries, (stage + 1) / _STAGES)
    cheapest = menu.price(found[-1])
    return [plan for plan in found[:-1] if menu.price(plan) > cheapest] + found[-1:]


def _stage(
    planner: Planner, x: np.ndarray, heat: float, usual: float, tries: int, until: float
) -> tuple[np.ndarray, np.ndarray | None]:
    """The last draft of a walk at one temperature, and the cheapest, if any holds at the active hydrants."""
    menu, effort, best, least = planner.menu, planner.effort, None, np.inf
    with suppress(Spent):
        y = planner.repair(x)  # more hydrants may have become active
        if y is not None and (y is x or (y := planner.mend(y)) is not None):
            x = best = y
            least = menu.built_price(x)
        cost = least
        for _ in range(tries):
            if not len(menu.jobs(x)) or effort.progress >= until or not effort.take(1):
                break
            allowed = cost - heat * math.log(1 - effort.rng.random())
            y = _tried(planner, x, allowed + _OVERSHOOT * usual)
            if y is not None and (price := menu.built_price(y)) <= allowed:
                x, cost = y, price
                if price < least:
                    best, least = y, price
    return x, best


def _without(menu: Menu, x: np.ndarray, jobs: np.ndarray) -> np.ndarray:
    """A plan with some jobs undone. A pipe that must be laid goes down a size."""
    fewer = x.copy()
    fewer[jobs] = np.where(menu.optional[jobs], 0, menu.lower[jobs, x[jobs]])
    return fewer


def _tried(planner: Planner, x: np.ndarray, goal: float) -> np.ndarray | None:
    """A plan that holds at the active hydrants, if the ``goal`` allows."""
    menu, rng, jobs = planner.menu, planner.effort.rng, planner.menu.jobs(x)
    bias = np.exp(_NOISE * (rng.normal(size=(len(x), 1)) + 0.5 * rng.normal(size=menu.cost.shape[1])))
    # A repair looks only at what fails, so it overlooks a main that would make many small jobs needless.
    fillers = np.flatnonzero(menu.mains.as_built(x) != x)
    at_bulge = len(fillers) and rng.random() < _AT_BULGE
    if not at_bulge and rng.random() < _VENTURES and (job := planner.venture(x)) is not None:
        centre = kept = job[0]
        ruined = _without(menu, x, menu.nearest(centre, jobs)[: rng.integers(_MOST_GONE_FOR_ONE + 1)])
        ruined[centre] = job[1]
        ruined = menu.mains.levelled(ruined)
    else:
        centre, kept = int(rng.choice(fillers if at_bulge else jobs)), -1
        ruined = _without(menu, x, menu.nearest(centre, jobs)[: 1 + rng.integers(_MOST_GONE)])
        if not at_bulge and rng.random() < (_SCATTERED if planner.watch is None else _SCATTERED / 10):
            cost = menu.cost[jobs, x[jobs]] * np.exp(1.5 * rng.normal(size=len(jobs)))
            gone = jobs[np.argsort(-cost)[: 1 + rng.integers(_MOST_GONE)]]
            centre, ruined = int(gone[0]), _without(menu, x, gone)
        if rng.random() < 0.5:
            bias[centre] *= _SHUNNED
    price = menu.price(ruined)
    ceiling = max(goal, price) + _OVERSHOOT / (1 if planner.watch else 3) * abs(menu.price(x) - price)
    softness = SOFT if rng.random() < 0.5 else HARD
    bulge = float(np.exp(rng.uniform(0, 3 if at_bulge else 1.5)))
    own = replace(
        planner, bias=bias, bulge=bulge, softness=softness, ceiling=ceiling, goal=goal, trail=[], origin=x
    )
    return own.with_fewer_sites(own.mend(ruined, centre, kept), centre)
