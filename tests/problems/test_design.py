"""Any decisions under any scenarios: against EPANET, a hand calculation and enumeration."""

import itertools
import runpy

import numpy as np
import places
import pytest
import wntr
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Option
from wdn_pymoo.problems import (
    Cleaning,
    NetworkDesign,
    PipeSizing,
    PumpLevels,
    PumpTimetable,
    Scenario,
    Size,
    Upgrade,
)
from wdn_pymoo.study import load_problem

PRICES = {0.15: 100, 0.25: 175, 0.35: 270}
FIRE = Scenario(
    "fire", hour=18, extra_demand={"G1": "120L/s"}, closed=["Pump"], min_pressure={"*": 10, "G1": 30}
)
TWINS = Upgrade(["G1-G2", "G2-G3", "G3-G4"], replace=False, parallel=True, roughness=130, buildable=False)


def town(decisions, scenarios=None, objectives="cost", **keywords):
    keywords = {"catalog": PRICES, "min_pressure": 20, "periods": 1} | keywords
    return NetworkDesign(cases.hill_town().network, decisions, scenarios, objectives, **keywords)


def test_the_life_cycle_cost_is_the_works_and_the_discounted_bill(tmp_path):
    problem = town(
        [TWINS, PumpTimetable(interval=6)], None, "life_cycle_cost", years=3, discount_rate=0.1, tariff=0.2
    )
    x = np.array([2, 0, 1, 1, 1, 0, 1])
    model = problem.model(x)
    model.options.time.report_timestep = model.options.time.hydraulic_timestep = 60
    run = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"))
    lift = run.node["head"]["Station"] - run.node["head"]["River"]
    kwh = (9.81 * run.link["flowrate"]["Pump"] * lift / 0.75).iloc[:-1].sum() / 60
    works = 175 * model.get_link("G1-G2").length + 100 * model.get_link("G3-G4").length
    expected = works + 365 * 0.2 * kwh * (1 / 1.1 + 1 / 1.21 + 1 / 1.331)
    assert problem.evaluate(x)[0][0] == pytest.approx(expected, rel=0.005)
    assert problem.costs(x).sum() == pytest.approx(problem.verify(x)[0][0, 0], rel=1e-6)
    assert problem.works(x)["cost"].sum() == pytest.approx(works)


def test_the_search_finds_the_optimum_of_pipes_and_pumping_together():
    problem = town([TWINS, PumpTimetable(interval=4)], [Scenario("day"), FIRE], "life_cycle_cost", years=20)
    X = np.array(list(itertools.product(*(range(int(top) + 1) for top in problem.xu))))
    F, G = problem.evaluate(X)
    passes = ~G.any(axis=1)
    assert (G[:, 0] > 0).any() and not passes[(X[:, :3] == 0).all(axis=1)].any()
    front = Front.from_result(minimize(problem, ParetoSearch(), ("n_eval", 1500), seed=1)).verified()
    assert front.F[0, 0] == pytest.approx(F[passes].min(), rel=1e-4)
    assert "'fire'" in problem.works(front.X[0])["without_it"].iloc[0]


@pytest.mark.parametrize("operation", [PumpTimetable(interval=3), PumpLevels()], ids=["timetable", "levels"])
def test_the_search_and_the_written_file_give_one_verdict(operation):
    scenarios = [Scenario("day"), Scenario("hot day", demand_factor=1.1, min_pressure=18), FIRE]
    problem = town([TWINS, Size(["B2-C2"]), operation], scenarios, reserve={"Tank": 2.5})
    X = np.random.default_rng(3).integers(0, problem.xu.astype(int) + 1, (12, problem.n_var))
    X[:4] = problem.starting_designs()[-4:]
    G = problem.evaluate(X)[1]
    assert (G[:, :3] == 0).any() and (G[:, :3] > 0).any()
    for x, row in zip(X, G, strict=True):
        table = problem.scenarios(x)
        failing = set(table["scenario"][table["result"] == "fail"])
        assert failing == {one.name for one, miss in zip(scenarios, row, strict=False) if miss > 0}
        assert problem.designs_from_table(problem.design_table(x)).shape == (1, problem.n_var)


def test_a_move_changes_either_decision_and_depends_on_its_seed_alone():
    problem = town([TWINS, PumpTimetable()])
    X = np.tile(problem.starting_designs()[-1].astype(np.int16), (200, 1))
    seeds = np.arange(200, dtype=np.uint64)
    moved = problem.hints().move(X, seeds)
    assert (moved[:, :3] != X[:, :3]).any(axis=1).sum() > 20 < (moved[:, 3:] != X[:, 3:]).any(axis=1).sum()
    assert np.array_equal(problem.hints().move(X[50:], seeds[50:]), moved[50:])
    assert ((moved >= 0) & (moved <= problem.xu)).all()


def test_parts_of_a_users_own():
    problem = runpy.run_path(str(places.ROOT / "problems" / "own_parts.py"))["problem"]()
    x = problem.starting_designs()[0]
    lined = x.copy()
    lined[0] = 2
    model = problem.model(lined)
    assert model.get_link("Station-A2").roughness == 150
    assert problem.costs(lined)["works"] == pytest.approx(9 * model.get_link("Station-A2").length)
    assert problem.costs(lined)["energy"] != problem.costs(x)["energy"]
    assert problem.evaluate(lined[None])[0] == pytest.approx(problem.verify(lined)[0], rel=1e-4)
    stale = np.r_[x[:3], 21, 22]  # the pump keeps the tank within centimetres of its first level
    results = problem.scenarios(stale).set_index("constraint")["result"]
    assert problem.evaluate(stale)[1][0] > 0 and results["turnover"] == "fail"


def test_cleaning_is_priced_by_the_old_pipes_size():
    cleaning = Cleaning({0.15: 10, 0.3: 20, 0.4: 30}, 140)
    problem = town([Upgrade(["A3-B3", "A2-A1", "A2-B2"], replace=False, cleaning=cleaning)])
    works = problem.works(np.ones(3, int))
    assert (works["cost"] / works["length_m"]).to_dict() == {"A3-B3": 10, "A2-A1": 20, "A2-B2": 30}


def test_a_town_that_its_pump_cannot_supply_is_told_so():
    problem = town([TWINS], [Scenario("day"), Scenario("boom", demand_factor=2.5)])
    (cause,) = problem.obstacles(np.zeros(3, int))
    assert "Under 'boom'" in cause and "The pumps cannot deliver the demand" in cause


@pytest.mark.parametrize(
    "keys, words",
    [
        ('scenarios = [{ name = "out", hour = 3, closed = ["Pmup"] }]', "'out': closed.*'Pmup'.*Pump"),
        ('decisions = [{ kind = "upgrade", pipes = [] }]', "No pipe .* is chosen"),
        ('decisions = [{ kind = "size", pipes = "A2-B2" }, { kind = "upgrade", parallel = true }, '
         '{ kind = "size", pipes = "A2-B2" }]', "A2-B2.* more than one decision"),
        ('decisions = [{ kind = "pump_levels" }, { kind = "pump_timetable" }]', "Pump is in more than one"),
        ('decisions = [{ kind = "pumps" }]', r"decisions\[1\].*pump_timetable"),
        ('decisions = [{ kind = "pump_levels", interval = 2 }]', "no key 'interval'"),
        ('objectives = "life_cycle_cost"', "years"),
        ("reserve = { Tank = 4 }", "begins at 3.00 m, under its reserve"),
        ('scenarios = [{ name = "a" }, { name = "a" }]', "Two scenarios"),
    ],
)  # fmt: skip
def test_a_faulty_study_gets_one_clear_error(keys, words, tmp_path):
    cases.hill_town().network.write(tmp_path / "town.inp")
    start = '[problem]\nmodel = "design"\nnetwork = "town.inp"\nmin_pressure = 20\n'
    (tmp_path / "study.toml").write_text(f"{start}catalog = [{{ diameter_mm = 400, cost = 9 }}]\n{keys}\n")
    with pytest.raises(InputError, match=words):
        load_problem(tmp_path / "study.toml")


def test_a_scenario_without_a_limit_is_named():
    with pytest.raises(InputError, match="Scenario 'night': There is no minimum pressure"):
        town([TWINS], [Scenario("day", min_pressure=20), Scenario("night", hour=3)], min_pressure=None)


def test_the_scores_of_the_peak_hour_are_those_of_pipe_sizing():
    names = ["resilience", "todini", "pressure_benefit", "velocity", "carbon"]
    network = cases.two_loop().network
    catalog = [Option(size, cost, carbon=cost / 1000) for size, cost in {0.4: 90, 0.5: 170, 0.6: 550}.items()]
    X = np.random.default_rng(1).integers(3, size=(20, 8))
    problem = NetworkDesign(network, [Size()], None, names, catalog=catalog, min_pressure=30)
    F = PipeSizing(network, catalog, 30, names, engine="epanet").evaluate(X)[0]
    assert problem.evaluate(X)[0] == pytest.approx(F, rel=1e-3)
    assert problem.verify(X)[0] == pytest.approx(F, rel=1e-3)
    assert F[:, 4] == pytest.approx(np.array([90, 170, 550])[X].sum(axis=1))  # each pipe has 1,000 m


def test_the_velocity_of_a_schedule_is_that_at_the_peak_in_wntr(tmp_path):
    problem = town([PumpTimetable(interval=6)], None, ["energy", "velocity", "resilience"])
    x = np.array([1, 1, 0, 1])
    model = problem.model(x)
    run = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"))
    peak = run.node["demand"][model.junction_name_list].sum(axis=1).idxmax()
    fastest = run.link["velocity"].loc[peak, model.pipe_name_list].max()
    assert problem.evaluate(x)[0][1] == pytest.approx(fastest, rel=1e-3)
    with pytest.raises(InputError, match="Add a decision on pipes"):
        town([PumpTimetable()], None, "carbon")
