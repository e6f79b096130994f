"""The bounds that clear hydrants and bursts unsolved, and EPANET's sample of very many hydrants."""

import numpy as np
import pytest

from wdn_pymoo import check
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import FireSolver, fire_table, read_fires, verdict, worst_moments
from wdn_pymoo.modelling.scenarios._added_flow import has_one_solution
from wdn_pymoo.modelling.scenarios.failures import _criticality
from wdn_pymoo.modelling.scenarios.failures._harmless import harmless
from wdn_pymoo.modelling.scenarios.fires._bound import least_margins
from wdn_pymoo.network import Network

AS_GIVEN = np.empty(0, dtype=int)


def streets(side, seed, formula="H-W", more=(), pressure=30):
    """A grid with a reservoir, a tank at any level, a pump, minor losses, check valves and an emitter."""
    draw, count = np.random.default_rng(seed), side * side
    ends = [(i, i + side) for i in range(count - side)]
    ends += [(i, i + 1) for i in range(count) if (i + 1) % side and (i < side or draw.random() < 0.5)]
    rough = 120 if formula == "H-W" else 0.011
    lines = [
        "[JUNCTIONS]",
        *(f"{i} {draw.uniform(0, 15)} {draw.uniform(0, 60 / count)}" for i in range(count)),
    ]
    lines += ["[RESERVOIRS]", "R 60", "W 20", "[TANKS]", f"T 55 {draw.choice([0, 2, 4])} 0 4 10 0", "[PIPES]"]
    for index, (a, b) in enumerate([*ends, ("R", 0), ("T", count - 1)]):
        status = "CV" if index < len(ends) and draw.random() < 0.03 else "Open"
        size = draw.choice([100, 150, 300]) if index < len(ends) else 300
        lines.append(
            f"P{index} {a} {b} {draw.uniform(50, 200)} {size} {rough} {draw.choice([0, 5])} {status}"
        )
    lines += ["[PUMPS]", f"U W {side - 1} HEAD C", "[CURVES]", "C 10 40", "[EMITTERS]", "3 0.5", *more]
    system = System(Network.from_text("\n".join([*lines, "[OPTIONS]", "UNITS LPS", f"HEADLOSS {formula}"])))
    return FireSolver(system, read_fires(system, "15L/s", pressure, None, None), threads=1)


def margins(solver):
    fires = solver.fires
    return solver.solve(AS_GIVEN[None], 0, solver.states.at_peak, 0, fires.nodes, fires.flows).margin


@pytest.mark.parametrize("formula", ["H-W", "C-M"])
def test_no_fire_in_epanet_leaves_less_than_the_bound(formula):
    cleared = holding = 0
    for seed in range(12):
        solver = streets(6, seed, formula)
        least = least_margins(solver, AS_GIVEN, solver.states.at_peak[0], solver.fires)
        found = margins(solver.in_epanet())
        assert (least <= found).all()
        cleared, holding = cleared + (least >= 0).sum(), holding + (found >= 0).sum()
    assert cleared > holding / 2


def test_a_large_grid_fails_the_hydrants_that_epanet_fails():
    solver = streets(22, 1, pressure=41)
    failing = margins(solver.in_epanet()) < 0
    assert 0 < failing.sum() < len(failing)
    assert ((worst_moments(solver, AS_GIVEN, solver.fires, 0.0).margin < 0) == failing).all()
    assert ((verdict(solver, AS_GIVEN, solver.fires).margin < 0) == failing).all()


def test_a_control_valve_rules_out_the_bound_and_the_sample():
    assert has_one_solution(streets(4, 1).system)
    assert not has_one_solution(streets(4, 1, more=["[VALVES]", "V 1 6 150 PRV 20 0"]).system)


@pytest.mark.parametrize("formula", ["H-W", "C-M"])
def test_bursts_that_go_unsolved_are_as_epanet_finds_them(monkeypatch, formula):
    monkeypatch.setattr(_criticality, "_WORTH_BOUNDING", 0)
    cleared = []
    monkeypatch.setattr(
        _criticality, "harmless", lambda *given: cleared.append(harmless(*given)) or cleared[-1]
    )
    for seed in range(4):
        network = streets(14, seed, formula).system.network
        limit = check(network, 0).lowest_pressure.iloc[0, 0] - 0.15
        ours, theirs = (
            check(network, limit, bursts=True, engine=engine).criticality.sort_index()
            for engine in ("compiled", "epanet")
        )
        assert ours["holds"].equals(theirs["holds"]) and not theirs["holds"].all()
        unsolved = np.array(System(network).link_ids)[cleared[-1]]
        assert (ours["lowest_pressure_m"] - theirs["lowest_pressure_m"])[unsolved].abs().max() < 0.01
    assert np.mean([one.mean() for one in cleared]) > 0.15


def test_many_hydrants_give_in_epanet_the_flows_of_their_table():
    solver = streets(24, 2, pressure=25)
    table, epanet, nodes = fire_table(solver, AS_GIVEN), solver.in_epanet(), solver.fires.nodes
    assert (table["holds"] == (margins(epanet) >= 0)).all()
    assert (flows := table["available_flow_l_s"].to_numpy() / 1000).min() > 0
    less, more = (
        epanet.solve(AS_GIVEN[None], 0, solver.states.at_peak, 0, nodes[::5], share * flows[::5]).margin
        for share in (0.998, 1.002)
    )
    assert (less > 0).all() and (more < 0).all()
