"""The objectives and limits of steady states, for one block of designs at a time.

Both engines' results pass through the same code. With the compiled engine a design goes from its
option indices to its scores without leaving the processor's cache.
"""

from typing import Any, NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo._core.jit import kernel, subroutine
from wdn_pymoo._core.margins import margin, pressure_share
from wdn_pymoo.hydraulics import FLOWING, Graph
from wdn_pymoo.hydraulics._kernels import (
    LANES,
    Physics,
    Work,
    column,
    exp2,
    get,
    item,
    larger,
    log2,
    look_up,
    put,
    size,
    smaller,
    solve_block,
    some,
    splat,
    sqrt,
    where,
)
from wdn_pymoo.hydraulics._kernels import layout as at

# The fields of the scores. The last four are the constraints.
COST, CARBON, RESILIENCE, TODINI, BENEFIT, VELOCITY, DEFICIT, EXCESS, SPEEDING, FAILURE = range(10)
N_SCORES = 10
# Scoring.table has the five design fields first.
OPTION_COST, OPTION_CARBON = 5, 6
# Scoring.head
FLOOR, CEILING, REQUIRED, PER_METRE = range(4)
UNIFORMITY = 3  # a field of Work.node that the solver leaves alone
NO_LIMIT = 1e100


@by_reference
class Scoring(NamedTuple):
    """A problem in arrays. A slot is a pipe that a variable sets."""

    slot_link: np.ndarray
    slot_variable: np.ndarray
    slot_at: np.ndarray  # where its options begin in the table
    slot_size: np.ndarray  # how many they are
    table: np.ndarray  # field, option
    fields: np.ndarray  # the design fields that options change
    fixed_cost: float
    n_junctions: int
    elevation: np.ndarray
    start: np.ndarray
    end: np.ndarray
    pumps: np.ndarray
    pipe_at: np.ndarray  # by junction: the pipes that meet there
    pipe_link: np.ndarray
    head: np.ndarray  # loading, junction, field
    fast_link: np.ndarray  # the pipes whose velocity matters
    max_velocity: np.ndarray  # loading, fast_link
    demand: np.ndarray  # loading, junction; this and the next four are those of Failures
    pressure_law: np.ndarray
    runout: np.ndarray
    undelivered: np.ndarray
    cut_off: np.ndarray
    pump_weight: float
    wants_uniformity: bool
    wants_carbon: bool
    benefit_exponent: float
    benefit_scale: float  # 0 if the benefit is not wanted
    benefit_weighted: bool


@subroutine
def build(
    plan: Scoring, X: np.ndarray, block: int, links: np.ndarray, nodes: np.ndarray, out: np.ndarray
) -> None:
    """Put a block of designs into the links, and begin its scores."""
    cost, carbon, row = splat(plan.fixed_cost), splat(0.0), block * LANES
    for slot in range(len(plan.slot_link)):
        link, first, count = item(plan.slot_link, slot), item(plan.slot_at, slot), item(plan.slot_size, slot)
        choice, options = column(X, row, item(plan.slot_variable, slot)), plan.table.shape[1]
        for place in range(len(plan.fields)):
            field = item(plan.fields, place)
            put(links, field, link, look_up(plan.table, field * options + first, count, choice))
        cost += look_up(plan.table, OPTION_COST * options + first, count, choice)
        if plan.wants_carbon:
            carbon += look_up(plan.table, OPTION_CARBON * options + first, count, choice)
    for field in range(N_SCORES):
        put(out, field, block, NO_LIMIT if RESILIENCE <= field <= BENEFIT else 0.0)
    put(out, COST, block, cost)
    put(out, CARBON, block, carbon)
    if plan.wants_uniformity:
        for node in range(plan.n_junctions):
            total, count, widest = splat(0.0), splat(0.0), splat(0.0)
            for place in range(item(plan.pipe_at, node), item(plan.pipe_at, node + 1)):
                diameter = get(links, at.DIAMETER, item(plan.pipe_link, place))
                total, count, widest = total + diameter, count + (diameter > 0.0), larger(diameter, widest)
            put(nodes, UNIFORMITY, node, where(count, total / (count * widest), 1.0))


@subroutine
def _undelivered(plan: Scoring, loading: int, nodes: np.ndarray) -> Any:
    """The share of pressure-driven demand that junctions lack the pressure to draw."""
    none, full, exponent = plan.pressure_law[0], plan.pressure_law[1], plan.pressure_law[2]
    lacking, wanted = splat(0.0), 1e-30
    for node in range(plan.n_junctions):
        met = pressure_share(get(nodes, at.HEAD, node) - plan.elevation[node], none, full)
        met = where(met < 1.0, exp2(larger(exponent * log2(larger(met, 1e-100)), -900.0)), 1.0)
        lacking += (1.0 - met) * plan.demand[loading, node]
        wanted += plan.demand[loading, node]
    return lacking / wanted


@subroutine
def add_loading(
    plan: Scoring,
    loading: int,
    links: np.ndarray,
    nodes: np.ndarray,
    lane: np.ndarray,
    block: int,
    out: np.ndarray,
) -> None:
    """Add one solved loading to a block's scores: violations are summed, and service counts at its worst."""
    zero = splat(0.0)
    deficit = excess = surplus = uniform_surplus = power = benefit = drawn = zero
    for node in range(plan.n_junctions):
        head, demand = get(nodes, at.HEAD, node), get(nodes, at.DEMAND, node)
        required, taken = plan.head[loading, node, REQUIRED], larger(demand, 0.0)
        deficit -= smaller(margin(head, plan.head[loading, node, FLOOR], False), 0.0)
        excess -= smaller(margin(head, plan.head[loading, node, CEILING], True), 0.0)
        spare = taken * (head - required)
        surplus += spare
        uniform_surplus += spare * get(nodes, UNIFORMITY, node)
        power -= demand * where(taken, required, head)  # a negative demand is a source
        drawn += taken
        if plan.benefit_scale > 0:
            share = larger(head - required, 0.0) * plan.head[loading, node, PER_METRE]
            if plan.benefit_exponent == 0.5:
                share = sqrt(share)
            else:
                share = where(
                    share, exp2(smaller(larger(plan.benefit_exponent * log2(share), -900.0), 900.0)), 0.0
                )
            benefit += share * taken if plan.benefit_weighted else share
    for node in range(plan.n_junctions, nodes.shape[1]):
        power -= get(nodes, at.DEMAND, node) * get(nodes, at.HEAD, node)
    pumped = runout = zero
    for pump, link in enumerate(plan.pumps):
        lift = get(nodes, at.HEAD, plan.end[link]) - get(nodes, at.HEAD, plan.start[link])
        flow = get(links, at.FLOW, link)
        pumped += larger(lift * flow, 0.0)
        spare = margin(zero - lift, plan.runout[loading, pump], True)
        runout -= where(flow > FLOWING, smaller(spare, 0.0), 0.0)
    speeding = fastest = zero
    for place in range(len(plan.fast_link)):
        link = plan.fast_link[place]
        diameter = get(links, at.DIAMETER, link)
        velocity = where(diameter, size(get(links, at.FLOW, link)) / (diameter * diameter * (np.pi / 4)), 0.0)
        speeding -= smaller(margin(velocity, plan.max_velocity[loading, place], True), 0.0)
        fastest = larger(velocity, fastest)
    failure = get(lane, 0, at.STATUS) > 0.0
    if some(failure):  # 1, plus the share of the demand that is cut off; a solve that failed loses all of it
        lost = zero
        for node in range(plan.n_junctions):
            lost += (1.0 - get(nodes, at.FED, node)) * size(get(nodes, at.DEMAND, node))
        share = lost / (drawn + 1e-30)
        failure = where(share < plan.cut_off[loading], 0.0, failure * (1.0 + smaller(share, 1.0)))
        failure = where(get(lane, 0, at.STATUS) == at.UNCONVERGED, 2.0, failure)
    if len(plan.pressure_law):
        spare = margin(_undelivered(plan, loading, nodes), plan.undelivered[loading], True)
        failure -= where(failure, 0.0, smaller(spare, 0.0))
    failure += runout / (runout + 10.0)
    if plan.benefit_weighted:
        benefit = benefit / (drawn + 1e-30)
    for field, above, below in (
        (RESILIENCE, uniform_surplus, power + pumped * plan.pump_weight),
        (TODINI, surplus, power + pumped),
        (BENEFIT, benefit * plan.benefit_scale, splat(1.0)),
    ):
        put(
            out, field, block, smaller(where(size(below) > 1e-12, above / below, 0.0), get(out, field, block))
        )
    put(out, VELOCITY, block, larger(fastest, get(out, VELOCITY, block)))
    for field, amount in ((DEFICIT, deficit), (EXCESS, excess), (SPEEDING, speeding), (FAILURE, failure)):
        put(out, field, block, get(out, field, block) + amount)


@kernel
def solve_and_score(
    graph: Graph, physics: Physics, work: Work, plan: Scoring, X: np.ndarray, out: np.ndarray
) -> None:
    """Score the rows of ``X``, whole blocks of them, into ``out`` (field, block, lane)."""
    for block in range(out.shape[1]):
        build(plan, X, block, work.link, work.node, out)
        for loading in range(len(physics.demand)):
            for node in range(graph.n_junctions):
                put(work.node, at.DEMAND, node, physics.demand[loading, node])
            solve_block(graph, physics, loading, work)
            add_loading(plan, loading, work.link, work.node, work.lane, block, out)


@kernel
def score_results(
    plan: Scoring,
    X: np.ndarray,
    results: tuple[np.ndarray, ...],
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    """Likewise for designs that an engine has solved."""
    head, flow, demand, fed, status, diameter = results
    links, nodes, lanes = scratch
    for block in range(out.shape[1]):
        for lane in range(LANES):
            for link in range(flow.shape[2]):
                links[at.DIAMETER, link, lane] = diameter[min(block * LANES + lane, len(head) - 1), link]
        build(plan, X, block, links, nodes, out)
        for loading in range(head.shape[1]):
            for lane in range(LANES):
                row = min(block * LANES + lane, len(head) - 1)
                lanes[0, at.STATUS, lane] = status[row, loading]
                for node in range(head.shape[2]):
                    nodes[at.HEAD, node, lane] = head[row, loading, node]
                    nodes[at.DEMAND, node, lane] = demand[row, loading, node]
                    nodes[at.FED, node, lane] = fed[row, loading, node]
                for link in range(flow.shape[2]):
                    links[at.FLOW, link, lane] = flow[row, loading, link]
            add_loading(plan, loading, links, nodes, lanes, block, out)
