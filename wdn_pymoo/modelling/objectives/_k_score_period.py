"""Pipe sizing through a period on the compiled engine, from option indices to outcomes and scores."""

import numpy as np

from wdn_pymoo._core.jit import inlined, kernel
from wdn_pymoo.hydraulics import Graph
from wdn_pymoo.hydraulics._kernels import (
    LANES,
    Ledger,
    Operation,
    Patience,
    Physics,
    Work,
    begin,
    floor,
    get,
    larger,
    pass_time,
    put,
    smaller,
    solve_step,
    some,
    where,
    write_outcome,
)
from wdn_pymoo.hydraulics._kernels import layout as at
from wdn_pymoo.hydraulics._kernels import period_layout as on
from wdn_pymoo.modelling.objectives._k_score import (
    BENEFIT,
    DEFICIT,
    N_SCORES,
    NO_LIMIT,
    RESILIENCE,
    Scoring,
    add_loading,
    build,
)


@inlined
def _score_step(plan: Scoring, work: Work, cut_off: bool, spare: np.ndarray, step: np.ndarray) -> None:
    """Score the solve in ``work`` as one loading, in which a junction that is cut off has no pressure."""
    for field in range(N_SCORES):
        put(step, field, 0, NO_LIMIT if RESILIENCE <= field <= BENEFIT else 0.0)
    if cut_off:
        for node in range(spare.shape[1]):
            for field in range(len(spare)):
                put(spare, field, node, get(work.node, field, node))
            if node < plan.n_junctions:
                head = get(spare, at.HEAD, node)
                put(spare, at.HEAD, node, where(get(spare, at.FED, node), head, plan.elevation[node]))
    add_loading(plan, 0, work.link, spare if cut_off else work.node, work.lane, 0, step)


@inlined
def _enter_step(period: Operation, ledger: Ledger, step: np.ndarray, block: int, out: np.ndarray) -> None:
    """Count a step's scores once for each of the period's regular times at which it is in force."""
    began, every = get(ledger.clock, 0, on.REACHED), period.hydraulic_step
    last = smaller(began + larger(get(ledger.clock, 0, on.SPAN), 1.0) - 1.0, period.duration)
    times = floor(last / every) - floor((began - 1.0) / every)
    counts = (times > 0.0) * get(step, N_SCORES, 0)
    for field in range(RESILIENCE, DEFICIT + 1):
        before, now = get(out, field, block), get(step, field, 0)
        worst = smaller(now, before) if field <= BENEFIT else larger(now, before)
        put(out, field, block, where(counts, before + times * now if field == DEFICIT else worst, before))


@kernel
def run_and_score(
    graph: Graph,
    physics: Physics,
    period: Operation,
    work: Work,
    ledger: Ledger,
    until: Patience,
    plan: Scoring,
    X: np.ndarray,
    outcome: tuple[np.ndarray, ...],
    scratch: tuple[np.ndarray, np.ndarray],
    scoring: bool,
    out: np.ndarray,
) -> None:
    """Run the rows of ``X``, whole blocks of them. With ``scoring``, ``out`` gets their worst scores.

    ``scratch`` is an array like the nodes', and one for a block's scores with a field to spare.
    """
    spare, step = scratch
    for block in range(out.shape[1]):
        build(plan, X, block, work.link, work.node, out)
        begin(physics, period, work, ledger)
        running = True
        while running:
            put(step, N_SCORES, 0, get(ledger.clock, 0, on.RUNNING))
            before = get(ledger.clock, 0, on.CUT_OFF)
            solve_step(graph, physics, period, work, ledger, until)
            if scoring:
                _score_step(plan, work, some(get(ledger.clock, 0, on.CUT_OFF) - before), spare, step)
            running = pass_time(physics, period, work, ledger)
            if scoring:
                _enter_step(period, ledger, step, block, out)
        write_outcome(physics, period, work, ledger, block * LANES, outcome)
