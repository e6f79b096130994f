import copy
import itertools
import pickle
import tomllib
import tracemalloc

import numpy as np
import pytest
import wntr
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import AMOSA
from wdn_pymoo.errors import InfeasibleError, InputError
from wdn_pymoo.network import Network, Option
from wdn_pymoo.problems import Branch, PipeSizing, RealOptionsDesign, ScenarioTree
from wdn_pymoo.problems._staged import _choices, _growth

ENGINES = ["compiled", "epanet"]
LINE = """
[JUNCTIONS]
A 10 20
B 20 10
[RESERVOIRS]
R 50
[PIPES]
a R A 1000 300 100
b A B 500 300 100
[OPTIONS]
Units LPS
"""
# A pump lifts from R to P, which has no demand.
PUMPED = LINE.replace("R 50", "R 0").replace("a R A", "a P A").replace("A 10 20", "P 0 0\nA 10 20")
PUMPED += "[PUMPS]\np R P POWER 5\n"
# US units, patterns, a pipe drawn closed, and a future area with its own source, pump, valve and controls.
TOWN = """
[JUNCTIONS]
A 100 200 day
B 110 150 day
C 105 100
D 120 80 day
E 90 60
[RESERVOIRS]
R 260
W 150
[PIPES]
a R A 3000 12 120
b A B 2000 12 120
c B C 2000 12 120
d A C 2500 12 120 0 Closed
e C D 1500 12 120
[PUMPS]
well W B HEAD lift
[VALVES]
v D E 8 PRV 45
[DEMANDS]
B 100 day
B 50
[CURVES]
lift 200 110
[PATTERNS]
day 1.4 0.6
[CONTROLS]
LINK well OPEN AT TIME 0
[RULES]
RULE 1
IF NODE D PRESSURE ABOVE 500
THEN LINK b STATUS IS CLOSED
[ENERGY]
PUMP well PRICE 1
[QUALITY]
D 1
[TAGS]
NODE D east
NODE E east
NODE W east
LINK d ring
[REPORT]
NODES A D
[OPTIONS]
Units GPM
Demand Multiplier 1.1
[COORDINATES]
D 1 1
"""
SIZES = [Option(0.1, 20, 100, 0.1), Option(0.15, 30, 100, 0.2), Option(0.2, 50, 100, 0.4)]
TWO_STAGES = {
    "stages": [10, 5],
    "areas": {"east": ["B"]},
    "branches": [{"probability": 0.25, "add": "east"}, {"probability": 0.75, "demand": 1.5, "name": "dense"}],
}


def loss(flow, length, diameter):
    return 10.667 * length * (flow / 100) ** 1.852 / diameter**4.871


def line(text=LINE, **settings):
    usual = {"catalog": SIZES, "min_pressure": 30, "admissible_pressure": 2, "tree": TWO_STAGES}
    return RealOptionsDesign(Network.from_text(text), **usual | settings)


def town(**settings):
    tree = ScenarioTree(
        [10, 10, 10],
        [Branch(0.5, "east", {"*": 1.2, "A": 2}, [Branch(0.5, "ring"), Branch(0.5)]), Branch(0.5, "ring")],
    )
    conditions = [
        {"name": "day", "hours_per_day": 24},
        {"name": "fire", "hour": 0, "demand_factor": 0.5, "extra_demand": {"C": 0.01}, "hours_per_day": 0},
    ]
    usual = {"admissible_pressure": 10, "conditions": conditions, "parallel": ["a", "e"], "energy_price": 0.1}
    sizes = {0.2: 50, 0.25: 70, 0.3: 90}
    return RealOptionsDesign(Network.from_text(TOWN), sizes, 35, tree=tree, **usual | settings)


def random_plans(problem, count, seed=0):
    return np.random.default_rng(seed).integers(0, problem.xu + 1, (count, problem.n_var))


def uniform(problem, size, head):
    table = problem.design_table(problem.xl)
    for column in table:
        table[column] = size if column.startswith("pipe") else head
    return problem.designs_from_table(table)


@pytest.fixture(scope="module")
def case():
    return cases.staged_expansion()


@pytest.mark.parametrize(
    ("size", "head", "ppe", "carbon", "violation", "shortfall"),
    [
        (508, 130, 21_070_503, 1_025_087, 0, 0),
        (355.6, 120, 10_403_890, 454_097, 51.38, 0.48),
        (508, 0, 5_819_515, 162_367, 0, 0),
    ],
)
def test_the_reference_rows(case, size, head, ppe, carbon, violation, shortfall):
    X = uniform(case, size, head)
    row = case.breakdown(X).iloc[0]
    assert [row.ppe_cost, row.carbon_cost] == pytest.approx([ppe, carbon], rel=1e-3)
    assert [row.pressure_violation, row.shortfall] == pytest.approx([violation, shortfall], abs=0.05)
    F, G = case.evaluate(X[0])
    assert F[0] == pytest.approx(ppe + carbon, rel=1e-3)
    assert [F[1], G.sum()] == pytest.approx([violation, shortfall], abs=0.05)


def test_the_case_has_one_set_of_decisions_for_each_tree_node(case):
    kinds = [column.split(":")[0] for column in case.design_table(case.xl)]
    assert (kinds.count("pipe"), kinds.count("head")) == (35, 26)
    assert "Stand-ins" in case.notes[0]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("discount_carbon", [False, True])
def test_two_stages_worked_by_hand(engine, discount_carbon):
    names = ["cost", "pressure_violation", "carbon", "energy", "capital_cost", "energy_cost", "carbon_cost"]
    problem = line(
        PUMPED,
        objectives=names,
        conditions=[
            {"name": "day", "hours_per_day": 16},
            {"name": "night", "hours_per_day": 8, "demand_factor": 0.5},
        ],
        pump_heads={"p": [40, 60, 70]},
        station_cost=lambda flow, head: 1000 * flow * head,
        discount_rate=0.05,
        energy_price=0.1,
        pump_efficiency=0.8,
        carbon_price=10,
        energy_carbon=0.5,
        discount_carbon=discount_carbon,
        engine=engine,
    )
    # now: a = 150 mm, 60 m all day. east: b = 100 mm, 70 and 60 m. dense: 60 and 40 m.
    x = np.array([1, 1, 1, 0, 2, 1, 1, 0])
    later, weights = 1.05**-10, np.array([1, 0.25, 0.75])
    discount = np.array([1, later, later])
    annuity = np.array([sum(1.05**-year for year in range(1, n + 1)) for n in (10, 5, 5)])
    flow, head = (
        np.array([[0.02, 0.01], [0.03, 0.015], [0.03, 0.015]]),
        np.array([[60, 60], [70, 60], [60, 40]]),
    )
    kwh = 9.81 * flow * head / 0.8 @ [16, 8] * 365
    capital = weights @ (discount * ([30_000, 10_000, 0] + 1000 * flow[:, 0] * head[:, 0]))
    energy = weights @ (discount * 0.1 * kwh * annuity)
    embodied = np.array([200, 50, 0])
    carbon = weights @ (10 * (embodied + kwh * 0.0005 * annuity) * (discount if discount_carbon else 1))
    at_a = head - loss(flow, 1000, 0.15) - 10
    at_b = at_a[1] - 10 - loss(np.array([0.01, 0.005]), 500, 0.1)
    east, dense = np.append(at_a[1], at_b), at_a[2]
    violation = np.maximum(30 - np.append(east, dense), 0).sum()
    shortfall = np.maximum(2 + 0.25 * 28 - east, 0).sum() + np.maximum(2 + 0.75 * 28 - dense, 0).sum()
    tonnes, mwh = weights @ (embodied + kwh * 0.0005 * [10, 5, 5]), weights @ (kwh * [10, 5, 5]) / 1000
    assert at_a[0].min() > 30 and violation > shortfall > 1

    F, G = problem.evaluate(x)
    expected = [capital + energy + carbon, violation, tonnes, mwh, capital, energy, carbon]
    np.testing.assert_allclose(F, expected, rtol=5e-4)
    np.testing.assert_allclose(G, [shortfall, 0, 0, 0], atol=0.02)
    plan = problem.plan(x)
    assert plan.build_now[["diameter_mm", "price"]].to_dict("index") == {
        "a": {"diameter_mm": 150, "price": 30_000}
    }
    np.testing.assert_allclose(plan.pumps["flow_m3s"], flow.ravel(), atol=1e-5)
    assert plan.scenarios["cost"] @ plan.scenarios["probability"] == pytest.approx(expected[0], rel=5e-4)
    assert plan.diameters.fillna(0).to_numpy().tolist() == [[150, 150, 150], [0, 100, 0]]
    assert "Tree node 'dense'" in problem.violations(x)[-1]


def test_eq_6_as_printed_counts_a_tree_node_for_each_scenario_through_it():
    problem = cases.staged_expansion(objectives=["pressure_violation", "scenario_violation"])
    x = np.where(problem.xu == 7, 3, 41)  # 304.8 mm and 120 m
    nodes = problem.plan(x).nodes
    by_year = nodes.groupby("year")["pressure_violation"].sum()
    assert by_year[20] > 1  # and each node of year 20 has two branches
    expected = [by_year[20] + by_year[40], 2 * by_year[20] + by_year[40]]
    np.testing.assert_allclose(problem.evaluate(x)[0], expected, rtol=1e-3)


@pytest.mark.parametrize("make", [cases.hanoi, cases.two_loop])
def test_a_tree_of_one_node_is_pipe_sizing(make):
    network = make().network
    prices = {0: 0, 0.3: 40, 0.5: 90, 1.0: 280} if make is cases.two_loop else {0.5: 90, 0.75: 180, 1.0: 280}
    limits = {"max_pressure": 58, "max_velocity": 2}
    sizing = PipeSizing(network, prices, 30, ["cost"], **limits)
    staged = RealOptionsDesign(network, prices, 30, ["cost"], tree={"stages": [20]}, **limits)
    X = random_plans(sizing, 60)
    for ours, theirs in zip(staged.evaluate(X), sizing.evaluate(X), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-3)
    assert staged.design_table(X).equals(sizing.design_table(X))
    np.testing.assert_allclose(staged.pressures(X[0]), sizing.pressures(X[0]), atol=1e-3)


def test_a_parallel_pipe_is_paid_for_when_it_is_laid_and_shares_the_flow():
    problem = line(existing="all", parallel="all", text=LINE.replace("1000 300", "1000 150"), discount_rate=0)
    columns = ["pipe:a_par1", "pipe:b@east", "pipe:a_par2@east", "pipe:a_par2@dense"]
    assert list(problem.design_table(problem.xl)) == columns
    x = np.array([0, 2, 2, 0])
    assert problem.evaluate(x)[0][0] == pytest.approx(0.25 * (25_000 + 30_000))
    assert problem.pressures(x, "east").loc["A"].item() == pytest.approx(
        40 - loss(0.015, 1000, 0.15), abs=0.01
    )
    assert problem.pressures(x, "dense").loc["A"].item() == pytest.approx(
        40 - loss(0.03, 1000, 0.15), abs=0.02
    )
    assert problem.plan(x).pipes["parallel_to"].tolist() == ["", "a"]


def test_a_least_diameter_removes_the_smaller_options():
    assert line(min_diameter={"a": 0.15}).design_table([0, 0]).iloc[0].tolist() == [150, 100]


@pytest.mark.parametrize("make", [cases.staged_expansion, town])
def test_the_engines_agree(make):
    problem = make()
    X = np.maximum(random_plans(problem, 40), 1)
    (F, G), (F_epanet, G_epanet) = problem.evaluate(X), problem.verify(X)
    assert problem.engine_name == "compiled"
    np.testing.assert_allclose(F[:, 0], F_epanet[:, 0], rtol=1e-4)
    np.testing.assert_allclose(np.c_[F[:, 1], G], np.c_[F_epanet[:, 1], G_epanet], rtol=1e-4, atol=0.02)


@pytest.mark.parametrize("make", [cases.staged_expansion, town])
def test_the_file_of_every_tree_node_gives_its_pressures_in_wntr(make, tmp_path):
    problem = make()
    x = np.maximum(random_plans(problem, 1, seed=3)[0], 2)
    for node in problem.tree.nodes.index:
        for condition, expected in problem.pressures(x, node).items():
            problem.write_inp(x, tmp_path / "node.inp", node, condition, allow_failing=True)
            model = wntr.network.WaterNetworkModel(str(tmp_path / "node.inp"))
            solved = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"))
            assert model.junction_name_list == list(expected.index)
            assert sorted(model.pipe_name_list) == sorted(problem.velocities(x, node).index)
            np.testing.assert_allclose(solved.node["pressure"].loc[0, expected.index], expected, atol=0.02)


def test_growth_scales_demands_but_not_a_fire():
    problem, gpm = town(), 6.30902e-5
    model = problem.model(problem.xu, "east+demand x1.2+A x2", "fire")
    drawn = [model.get_node(name).base_demand for name in "AC"]
    assert drawn == pytest.approx([200 * 1.4 * 1.1 * 0.5 * 2 * gpm, 100 * 1.1 * 0.5 * 1.2 * gpm + 0.01])


def test_a_change_solves_only_the_tree_nodes_that_it_affects():
    problem = cases.staged_expansion()
    x, columns = uniform(problem, 355.6, 120)[0], list(problem.design_table(problem.xl))
    problem.evaluate(x)
    for column, solves in {"pipe:2": 26, "pipe:9@A1": 6, "pipe:17@A1/A3": 2, "head:1:peak": 1}.items():
        problem.evaluate(x)
        before, changed = problem._solver.solves, x + (np.array(columns) == column)
        problem.evaluate(np.array([changed, changed]))
        assert problem._solver.solves - before == solves


@pytest.mark.parametrize("places", [7, 50_000])
def test_a_result_does_not_depend_on_the_batch_or_on_what_came_before(case, places):
    random, X = np.random.default_rng(1), random_plans(case, 1).repeat(150, axis=0)
    for row in range(1, len(X)):
        column = random.integers(case.n_var)
        X[row:, column] = random.integers(case.xu[column] + 1)
    warm = copy.deepcopy(case)
    warm._solver._places = places
    stepwise = np.vstack([np.hstack(warm.evaluate(part)) for part in np.array_split(X, 40)])
    assert np.array_equal(stepwise, np.hstack(copy.deepcopy(case).evaluate(X[::-1]))[::-1])


@pytest.mark.parametrize("engine", ENGINES)
def test_pickles_and_copies_evaluate_alike_and_leave_the_memory_behind(engine):
    problem = cases.staged_expansion(engine=engine)
    X = random_plans(problem, 5)
    expected, _ = np.hstack(problem.evaluate(X)), problem.verify(X)
    assert len(data := pickle.dumps(problem)) < 300_000
    for other in (pickle.loads(data), copy.deepcopy(problem)):
        assert np.array_equal(np.hstack(other.evaluate(X)), expected)


def test_evaluations_leave_nothing_behind(case):
    case.evaluate(random_plans(case, 500))
    tracemalloc.start()
    for seed in range(1, 20):
        case.evaluate(random_plans(case, 500, seed))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 100_000


def test_a_front_serves_it(case, tmp_path):
    front = Front.from_result(minimize(case, AMOSA(), ("n_eval", 3000), seed=1)).to_csv(
        tmp_path / "front.csv"
    )
    assert np.array_equal(Front.from_csv(tmp_path / "front.csv", case).X, front.X)
    np.testing.assert_allclose(case.breakdown(front)[["cost", "pressure_violation"]], front.F)
    assert front.pressures(0)["normal"].min() >= 28.132
    assert front.model(0).pipe_name_list == list("2345678")


def test_the_value_of_flexibility_matches_an_enumeration():
    branches = [Branch(0.5, "east", {"B": 0.3}), Branch(0.5, "east", {"B": 2})]
    problem = line(tree=TWO_STAGES | {"branches": branches}, min_pressure=12, admissible_pressure=None)
    X = np.array(list(itertools.product(range(3), repeat=3)))
    F, G = problem.verify(X)
    cost = np.where(G.any(axis=1), np.inf, F[:, 0])
    rigid = np.where(X[:, 1] == X[:, 2], cost, np.inf)
    found = problem.value_of_flexibility(X[cost.argmin()], evaluations=300)
    assert found.value == pytest.approx(rigid.min() - cost.min()) == pytest.approx(0.5 * 30 * 500 * 1.04**-10)
    assert found.rigid.tolist() == X[rigid.argmin()].tolist()
    assert found.table.loc["difference", "cost"] == found.value


def test_no_rigid_plan_may_exist():
    branches = [Branch(0.5, demand=0.1), Branch(0.5, demand=2)]
    problem = line(
        PUMPED,
        catalog={0.2: 30},
        tree={"stages": [10, 10], "branches": branches},
        pump_heads={"p": [52, 60, 83]},
        energy_price=0,
        station_cost=0,
        max_pressure=45,
        admissible_pressure=None,
    )
    assert not problem.violations([0, 0, 1, 0, 2])
    with pytest.raises(InfeasibleError, match="Pressure is"):
        problem.value_of_flexibility([0, 0, 1, 0, 2], evaluations=100)


def test_every_setting_can_come_from_toml(tmp_path):
    (tmp_path / "town.inp").write_text(PUMPED)
    (tmp_path / "prices.csv").write_text(
        "Diameter (mm),Cost (€/m)\n100,20\n150,30\n200,50\n", encoding="utf-8"
    )
    settings = tomllib.loads("""
        min_pressure = "3bar"
        objectives = ["cost", "energy"]
        parallel = true
        energy_price = 0.1
        pump_heads = {p = {min = 50, max = 70, step = 10, off = false}}
        station_cost = {coefficient = 1000, flow_exponent = 1, head_exponent = 1}
        conditions = [{name = "day", hours_per_day = 24, admissible_pressure = {"*" = 20, B = "1bar"}}]
        tree.stages = [10, 5]
        tree.areas.east = {nodes = ["B"], links = ["b"]}
        tree.branches = [{probability = "1/3", add = "east"}, {probability = "2/3", demand = {A = 1.5}}]
    """)
    problem = RealOptionsDesign(str(tmp_path / "town.inp"), tmp_path / "prices.csv", **settings)
    assert problem.design_table(problem.xl).iloc[0].tolist() == [100, 50, 100, 0, 50, 0, 50]
    assert [criterion.unit for criterion in problem.criteria] == ["€", "MWh"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tree": None}, "no scenario tree"),
        ({"tree": {"stage": [5]}}, "Did you mean 'stages'"),
        ({"catalog": None}, "no price list"),
        ({"min_pressure": None}, "no minimum pressure"),
        ({"objectives": ["cots"]}, "Did you mean 'cost'"),
        ({"objectives": ["energy"]}, "without a pump"),
        ({"admissible_pressure": 31}, "above min_pressure at junction A, B"),
        ({"min_pressure": 35, "admissible_pressure": 33}, "at 'east, 0:00' no source .* junction B"),
        ({"text": PUMPED, "pump_heads": {"p": [0, 35]}}, "Water can reach 35.00 m"),
        ({"text": LINE.replace("1000 300 100", "1000 300 100 0 Closed")}, "no open link joins junction A"),
        ({"text": PUMPED, "pump_heads": {"pp": [50]}}, "no pump 'pp'"),
        ({"text": PUMPED, "pump_heads": {"p": [-5]}}, "is -5"),
        ({"text": PUMPED, "pump_heads": {"p": {"min": 1, "max": 90, "step": 1e-9}}}, "1 to 1,000 heads"),
        ({"text": PUMPED, "energy_price": 0.1, "conditions": [{}, {}]}, "hours_per_day of condition 1, 2"),
        ({"conditions": [{"hours_per_day": 20}] * 2}, "sum to 40"),
        ({"conditions": [{"name": "a"}] * 2}, "the name a"),
        ({"conditions": [{"demand_facter": 2}]}, "Did you mean 'demand_factor'"),
        ({"discount_rate": 4}, "0.04 for 4%"),
        ({"pump_efficiency": 75}, "0.75 for 75%"),
        ({"energy_price": float("nan")}, "energy_price is nan"),
        ({"discount_carbon": "no"}, "true or false"),
        ({"carbon_price": 5, "catalog": {0.2: 50}}, "carbon column"),
        ({"existing": ["b"]}, "pipe b is in an area"),
        ({"parallel": ["z"]}, "parallel: .* no pipe 'z'"),
        ({"min_diameter": 150}, "Give it in metres"),
        ({"existing": "all", "tree": {"stages": [5]}}, "nothing to decide"),
    ],
)
def test_bad_input_is_refused_before_the_run(settings, message):
    with pytest.raises(InputError, match=message):
        line(**settings)


@pytest.mark.parametrize(("module", "limit"), [(_choices, "MAX_VARIABLES"), (_growth, "MAX_CELLS")])
def test_size_limits(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 60)
    with pytest.raises(InputError, match="limit of 60"):
        cases.staged_expansion()


def test_unknown_names_in_results_are_refused(case):
    with pytest.raises(InputError, match="Did you mean 'A1/A3'"):
        case.pressures(case.xu, "a1/a3")
    with pytest.raises(InputError, match="Did you mean 'peak'"):
        case.model(case.xu, condition="peek")
    with pytest.raises(InputError, match="Did you mean 'parallel'"):
        cases.staged_expansion(paralel="all")


@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 120), ("D-W", 2e-4), ("C-M", 0.012)])
@pytest.mark.filterwarnings("ignore:Changing the headloss formula")
def test_the_engines_agree_under_each_formula_with_minor_losses_and_ceilings(formula, roughness):
    model = wntr.network.WaterNetworkModel()
    model.options.hydraulic.headloss, model.options.hydraulic.inpfile_units = formula, "LPS"
    model.add_reservoir("R", 60)
    for name in "AB":
        model.add_junction(name, 0.02)
    for ends, length, minor in (("RA", 900, 8), ("AB", 400, 0), ("RB", 1500, 20)):
        model.add_pipe(ends, *ends, length, 0.2, roughness, minor)
    problem = RealOptionsDesign(
        model,
        [Option(diameter, 100 * diameter) for diameter in (0.1, 0.15, 0.3)],
        50,
        tree=ScenarioTree([10, 10], [Branch(0.5, [], 1.5), Branch(0.5)]),
        admissible_pressure=40,
        parallel="all",
        max_pressure=58,
        max_velocity=1,
        engine="compiled",
    )
    X = random_plans(problem, 40)
    found = np.hstack(problem.evaluate(X))
    assert found[:, :5].any(axis=0).all()
    assert found == pytest.approx(np.hstack(problem.verify(X)), rel=1e-3, abs=0.01)
