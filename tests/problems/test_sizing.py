import copy
import csv
import pickle

import numpy as np
import places
import pytest
import wntr
from exeter_problems import NAMES, Exeter
from pymoo.optimize import minimize
from random_networks import random_network
from small_networks import ENGINES, LIBRARY, LINE, hazen_williams, simulate, text

from wdn_pymoo import Front
from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Catalog, Option, load_network
from wdn_pymoo.problems import (
    Cleaning,
    Loading,
    Objective,
    Parallel,
    PipeSizing,
    PressureBenefit,
    Replace,
    Size,
)

EXETER = places.SHARED / "exeter"
PRICES = Catalog([Option(0.15, 10, carbon=0.1), Option(0.2, 20, carbon=0.2), Option(0.3, 40, carbon=0.5)])
HEAD_A = 60 - hazen_williams(1000, 0.3, 0.05)
HEAD_B = HEAD_A - hazen_williams(500, 0.2, 0.03)


def line(min_pressure=30, addition="", **settings):
    return PipeSizing(text(LINE + addition), PRICES, min_pressure, **settings)


def mean_pressure(results):
    return results.pressure[:, 0, :2].mean(axis=1)


@pytest.mark.skipif(not EXETER.is_dir(), reason="the Exeter benchmark is not beside the project")
@pytest.mark.parametrize("name", NAMES)
def test_exeter_checks(name):
    case = Exeter(EXETER, name)
    with open(EXETER / name / "checks.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    X = np.array([case.ours(row) for row in rows])
    cost, resilience, violation = (
        [float(row[key]) for row in rows] for key in ("cost", "resilience", "violation")
    )
    assert case.problem.engine_name == "compiled"
    for F, G in (case.problem.evaluate(X), case.problem.verify(X)):
        assert F[:, 0] == pytest.approx(cost, rel=1e-6)
        assert -F[:, 1] == pytest.approx(resilience, rel=1e-4, abs=1e-4)
        assert (G.sum(axis=1) <= 0).tolist() == [value <= 2e-3 for value in violation]


@pytest.mark.parametrize("engine", ENGINES)
def test_objectives_match_the_hand_calculation(engine):
    names = ["cost", "carbon", "todini", "resilience", "pressure_benefit", "velocity", "pressure_deficit"]
    problem = line(objectives=[*names, Objective("mean", mean_pressure, True)], engine=engine, fixed_cost=7)
    a, b = HEAD_A - 40, HEAD_B - 45
    available = 0.05 * 60 - 0.02 * 40 - 0.03 * 45
    expected = [
        50_007,
        600,
        -(0.02 * a + 0.03 * b) / available,
        -(0.02 * a * 0.25 / 0.3 + 0.03 * b) / available,
    ]
    expected += [-1.5 * ((a / 30) ** 0.5 + (b / 30) ** 0.5), 0.95493, 0, -(HEAD_A + HEAD_B - 25) / 2]
    assert problem.evaluate(np.array([2, 1]))[0] == pytest.approx(expected, rel=1e-4)


def test_the_benefit_takes_exponent_scale_and_weights():
    problem = line(objectives=[PressureBenefit(0.3, 2, weighted=True)])
    expected = 2 * (0.4 * ((HEAD_A - 40) / 30) ** 0.3 + 0.6 * ((HEAD_B - 45) / 30) ** 0.3)
    assert -problem.evaluate(np.array([2, 1]))[0] == pytest.approx([expected], rel=1e-4)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_limit_has_its_constraint_and_its_sentence(engine):
    problem = line({"B": 44, "*": 10}, max_pressure={"A": "4.5bar"}, max_velocity=0.8, engine=engine)
    expected = [59 - HEAD_B, HEAD_A - 10 - 45.887, 0.95493 - 0.8, 0]
    assert problem.evaluate(np.array([2, 1]))[1] == pytest.approx(expected, abs=0.03)
    low, high, fast = problem.violations([2, 1])
    assert "junction B" in low and "junction A" in high and "pipe 2" in fast


def test_a_deficit_that_is_an_objective_is_no_constraint():
    F, G = line(44, objectives="cost,pressure_deficit").evaluate(np.array([2, 1]))
    assert F[1] == pytest.approx(59 - HEAD_B, abs=2e-3) and not G.any()


def test_pressure_limits_apply_to_junctions_with_demand():
    hill = "[JUNCTIONS]\nHILL 29 0\n[PIPES]\n3 A HILL 10 100 120\n"
    assert not line(addition=hill).evaluate(np.array([2, 2, 2]))[1].any()
    deficit = line(addition=hill, pressure_at="all").evaluate(np.array([2, 2, 2]))[1][0]
    assert deficit == pytest.approx(59 - HEAD_A, abs=2e-3)


def test_each_loading_has_its_own_limits():
    fire = Loading("fire", extra_demand={"B": 0.05}, min_pressure=25)
    problem = line(loadings=[Loading("peak"), fire])
    at_b = 45 - hazen_williams(1000, 0.3, 0.1) - hazen_williams(500, 0.2, 0.08)
    assert problem.evaluate(np.array([2, 1]))[1][0] == pytest.approx(25 - at_b, abs=3e-3)
    assert problem.pressures([2, 1]).loc["B"].to_dict() == pytest.approx(
        {"peak": HEAD_B - 15, "fire": at_b}, abs=3e-3
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_cutting_off_more_demand_is_worse(engine):
    F, G = line(decisions=[Size(no_pipe=True)], engine=engine).evaluate(np.array([[3, 3], [3, 0], [0, 3]]))
    assert np.isfinite(F).all()
    assert G[:, 3] == pytest.approx([0, 1.6, 2])


def test_groups_tags_and_price_lists():
    smooth = Catalog([Option(0.25, 100, roughness=150), Option(0.35, 200, roughness=140)])
    tagged = "[PIPES]\n3 R B 200 100 120\n[TAGS]\nLINK 3 main\nLINK 1 main\n"
    problem = line(addition=tagged, decisions=[Size(["2"]), Size(catalog=smooth, tag="main", together=True)])
    assert problem.xu.tolist() == [1, 2]
    assert problem.evaluate(np.array([1, 0]))[0][0] == 1200 * 200 + 500 * 10
    model = problem.model([1, 0])
    assert [pipe.diameter for _, pipe in model.pipes()] == pytest.approx([0.35, 0.15, 0.35])
    assert [pipe.roughness for _, pipe in model.pipes()] == [140, 120, 140]


def test_rehabilitation_is_written_as_it_was_solved(tmp_path):
    cleaning = Cleaning(cost=3, roughness=135)
    problem = line(
        decisions=[
            Parallel("1", cleaning=cleaning, buildable=False),
            Replace("2", cleaning=cleaning, roughness=145, buildable=False),
        ]
    )
    X = np.array([[0, 0], [1, 1], [2, 4], [4, 2]])
    assert problem.evaluate(X)[0][:, 0].tolist() == [0, 4500, 30_000, 45_000]
    assert problem.present_design.tolist() == [0, 0]
    table = problem.design_table(X)
    assert table["action:1"].tolist() == ["leave", "clean", "parallel", "parallel"]
    assert table["pipe:1_par"].tolist() == [0, 0, 150, 300]
    assert np.array_equal(problem.designs_from_table(table), X)
    heads = problem.solve(X).head[:, 0, 1]
    assert heads[3] == pytest.approx(
        60 - hazen_williams(1000, 0.3, 0.025) - hazen_williams(500, 0.15, 0.03, 145), abs=2e-3
    )
    for x, head in zip(X, heads, strict=True):
        problem.write_inp(x, tmp_path / "design.inp", allow_failing=True)
        assert simulate(load_network(tmp_path / "design.inp"), tmp_path).node["head"]["B"].iloc[
            0
        ] == pytest.approx(head, abs=1e-3)


def test_a_closed_pipe_opens_only_if_it_is_a_candidate():
    shut = "[PIPES]\n3 R B 200 100 120 0 CLOSED\n"
    kept = line(addition=shut)
    assert kept.velocities([2, 1, 2]).loc["3"].item() == 0 and any(
        "stays closed" in note for note in kept.notes
    )
    candidate = line(addition=shut, decisions=[Size("3", no_pipe=True)])
    assert candidate.present_design.tolist() == [0]
    assert candidate.velocities([2]).loc["3"].item() > 0.5
    assert str(candidate.model([2]).get_link("3").initial_status) == "Open"


def test_the_period_check_finds_what_the_peak_misses():
    pattern = "[PATTERNS]\n1 0.1 1 0.5\n[TIMES]\nDURATION 2:00\n"
    peak = line(addition=pattern, max_pressure=49, period="peak")
    assert any("peak-demand hour, 1:00" in note for note in peak.notes)
    assert peak.violations([2, 1]) == []
    assert "junction A at 0:00" in peak.period_violations([2, 1])[0]
    whole = line(addition=pattern, max_pressure=49, period="whole")
    excess = 1 - hazen_williams(1000, 0.3, 0.005)
    assert whole.evaluate(np.array([2, 1]))[1][1] == pytest.approx(excess, abs=2e-3)


def test_the_period_check_names_a_tank_that_runs_empty():
    tank = "[TANKS]\nT 55 2 0 5 5 0\n[PIPES]\n3 T B 10 300 120\n[TIMES]\nDURATION 3:00\n"
    problem = line(addition=tank, pipes=["1", "2"], period="peak")
    assert problem.violations([0, 0]) == []
    assert problem.period_violations([0, 0])[0].startswith("Tank T runs empty at 0:")  # it holds 39 m³


def test_a_model_is_never_changed_and_the_problem_can_be_copied():
    model = wntr.network.WaterNetworkModel(str(LIBRARY / "Net3.inp"))
    before = model.to_dict()
    problem = PipeSizing(model, PRICES, 20)
    X = np.random.default_rng(0).integers(0, 3, (11, problem.n_var))
    F, _ = problem.evaluate(X)
    problem.verify(X)
    assert model.to_dict() == before
    for clone in (pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert np.array_equal(clone.evaluate(X[::-1])[0][::-1], F)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: line(max_presure=50), "Did you mean 'max_pressure'"),
        (lambda: Size(togther=True), "Did you mean 'together'"),
        (lambda: line(None), "no minimum pressure"),
        (lambda: line(48), "no source can give .* junction B"),
        (lambda: line({"C": 30}), "no junction 'C'"),
        (lambda: line({"A": float("nan")}), "junction A"),
        (lambda: line(max_pressure=20), "above max_pressure"),
        (lambda: line(max_velocity=-1), "max_velocity is -1"),
        (lambda: line(objectives=["cost", "resilence"]), "Did you mean 'resilience'"),
        (lambda: line(0, objectives=["pressure_benefit"]), "divides by min_pressure"),
        (lambda: line(decisions=[Size(["1"]), Size()]), "Pipe 1 is in more than one"),
        (lambda: line(tag="main"), "no pipe with the tag"),
        (lambda: line(addition="[STATUS]\n2 CLOSED\n"), "no open link joins junction B"),
        (lambda: line(decisions=[Size(roughness=0.001)]), "C factors"),
        (lambda: PipeSizing(text(LINE), {0.1: 5}, 30, ["carbon"]), "carbon column"),
        (lambda: line().evaluate(np.array([0, 3])), "Variable 1 is 3"),
        (
            lambda: line(objectives=[lambda r: r.head]).evaluate(np.array([0, 0])),
            "one number for each design",
        ),
    ],
)
def test_bad_input_names_the_offender(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("headloss", ["H-W", "D-W"])
def test_us_and_si_files_give_the_same_front(headloss, tmp_path):
    model = random_network(1, "LPS", headloss, ["minor", "curve"], side=3).model()
    fronts = []
    for units in ("LPS", "GPM"):
        wntr.network.write_inpfile(model, str(tmp_path / f"{units}.inp"), units=units)
        problem = PipeSizing(
            tmp_path / f"{units}.inp",
            {0.05: 4, 0.08: 7, 0.1: 10, 0.2: 25},
            30,
            pipes=[f"P{i}" for i in range(6)],
        )
        fronts.append(Front.from_result(minimize(problem, ParetoSearch(), ("n_eval", 20_000), seed=1)))
    si, us = fronts
    assert len(si) > 5 and np.array_equal(si.X, us.X)
    assert pytest.approx(si.F, rel=1e-4) == us.F
