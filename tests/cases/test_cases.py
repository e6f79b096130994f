"""The built-in cases against Fallah-Mehdipour and others (2011), and their fronts against WNTR."""

import numpy as np
import places
import pytest
import wntr
from messy_ga import HANOI_X
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms._registry import make_algorithm
from wdn_pymoo.errors import InputError
from wdn_pymoo.front._table import MAXIMIZED
from wdn_pymoo.modelling import SCORES
from wdn_pymoo.network import load_network
from wdn_pymoo.problems._pumping._objectives import _UNITS as PUMPING_OBJECTIVES
from wdn_pymoo.problems._staged._problem import OBJECTIVES as STAGED_OBJECTIVES

EXETER = places.SHARED / "exeter"
SAMPLE = places.SAMPLES / "front-v1.csv"
INCHES = [0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24]
TWO_LOOP = np.searchsorted(  # points A, F and G of Table 5
    INCHES,
    [[20, 10, 16, 0, 14, 10, 10, 0], [22, 20, 22, 22, 22, 18, 22, 1], [22, 20, 22, 22, 22, 20, 22, 12]],
)
HANOI_B = np.array([int(size) for size in "5555555544331000233520544210100113"])  # Table 6


def test_two_loop_gives_the_papers_points():
    table = Front(cases.two_loop(), TWO_LOOP).table
    assert table["cost"].tolist() == pytest.approx([416_000, 1_802_000, 1_890_000])
    assert table["pressure_benefit"].tolist() == pytest.approx([3.68, 7.24, 7.26], abs=0.015)


def test_hanoi_gives_the_papers_cost_and_epanets_pressure():
    problem = cases.hanoi()
    F, G = problem.evaluate(np.array([HANOI_B]))
    assert F[0, 0] == pytest.approx(6_037_159, rel=2e-5)  # its printed prices are rounded
    assert G.max() > 0
    assert problem.pressures(HANOI_B).min().min() == pytest.approx(29.18, abs=0.01)


@pytest.mark.skipif(not EXETER.is_dir(), reason="needs the Exeter benchmark files")
@pytest.mark.parametrize(("case", "name"), [(cases.two_loop, "TLN"), (cases.hanoi, "HAN")])
def test_networks_equal_the_benchmarks(case, name):
    def figures(model):
        return (
            [(n, j.elevation, j.base_demand) for n, j in model.junctions()],
            [(n, r.base_head) for n, r in model.reservoirs()],
            [(n, p.start_node_name, p.end_node_name, p.length, p.roughness) for n, p in model.pipes()],
        )

    ours = case().network.model()
    assert figures(ours) == figures(load_network(EXETER / name / "network.inp").model())
    assert len({tuple(node.coordinates) for _, node in ours.nodes()}) == ours.num_nodes


def test_equation_10_as_printed():
    problem = cases.two_loop(as_printed=True)
    pressure, demand = problem.pressures(TWO_LOOP[0]).iloc[:, 0], np.array([100, 100, 120, 270, 330, 200])
    expected = (demand / 1120 * ((pressure - 30) / 30) ** 0.001).sum()
    assert -problem.evaluate(TWO_LOOP)[0][0, 1] == pytest.approx(expected, abs=1e-5)
    with pytest.raises(InputError, match="not both"):
        cases.hanoi(as_printed=True, objectives=["cost"])


def test_hanoi_gives_epanets_lowest_pressures_for_points_c_to_g():
    problem = cases.hanoi()
    lowest = [problem.pressures(x).min().min() for x in HANOI_X]
    assert lowest == pytest.approx([30.47, 32.91, 39.16, 41.84, 43.11], abs=0.01)
    costs = [6_379_542, 6_800_132, 7_503_466, 8_787_868, 9_002_918]
    assert problem.evaluate(HANOI_X)[0][:, 0] == pytest.approx(costs, rel=3e-5)


def test_pipe_statistics():
    statistics = Front.from_csv(SAMPLE).pipe_statistics()
    assert list(statistics) == ["min", "mean", "max", "std", "cv", "median", "mode"]
    std = (968 / 9) ** 0.5  # pipe 4 has 0, 22 and 22 inches
    inches = np.array([0, 44 / 3, 22, std, std * 3 / 44 / 25.4, 22, 22])
    assert statistics.loc["4"].tolist() == pytest.approx(inches * 25.4)
    assert statistics.loc["8", ["median", "mode"]].tolist() == [25.4, 0]
    assert Front(cases.two_loop(), TWO_LOOP[:1]).pipe_statistics()["cv"].tolist() == [0] * 8


def test_keywords_replace_the_cases_own():
    assert cases.two_loop(min_pressure=35).evaluate(TWO_LOOP[:1])[1].max() > 0
    with pytest.raises(InputError, match="Did you mean 'min_pressure'"):
        cases.hanoi(min_presure=20)


def test_fronts_know_the_sense_of_each_objective():
    senses = {name: one.maximize for name, one in SCORES.items()}
    names = ["score", "supply", "equanimity", "worst_share", "closures", "max_closures"]
    shortage = cases.two_loop_shortage(1, objectives=names)
    senses |= {criterion.name: criterion.maximize for criterion in shortage.criteria}
    others = ["life_cycle_cost", "leakage", "water_age", "undelivered", "valve_turns"]
    senses |= dict.fromkeys([*STAGED_OBJECTIVES, *PUMPING_OBJECTIVES, *others], False)
    assert senses | {"reliability": True} == MAXIMIZED


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "smsemoa", "ga"])
def test_pymoos_algorithms_improve_on_the_largest_design(name):
    problem = cases.hanoi(objectives=["cost"]) if name == "ga" else cases.hanoi()
    result = minimize(problem, make_algorithm(name, problem.n_obj), ("n_eval", 3000), seed=1)
    assert Front.from_result(result).verified().table["cost"][0] < 7.5e6  # all 40 inches cost 10.97e6


def test_sample_front_gives_designs_and_hydraulics(tmp_path):
    front = Front.from_csv(SAMPLE, cases.two_loop())
    assert np.array_equal(front.X, TWO_LOOP)
    np.testing.assert_allclose(front.verified().F, front.F, atol=0.015)
    assert front.pressures(2).loc["7"].item() == pytest.approx(46.1, abs=0.1)  # Table 5
    assert front.velocities(0).loc["1"].item() == pytest.approx(1120 / 3600 / (np.pi * 0.254**2), rel=1e-4)
    assert front.model(-1).get_link("8").diameter == pytest.approx(0.3048)

    front.write_inp(0, tmp_path / "a.inp")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "a.inp"))
    solved = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "sim")).node["pressure"].iloc[0]
    junctions = model.junction_name_list
    np.testing.assert_allclose(front.pressures(0).loc[junctions].iloc[:, 0], solved[junctions], atol=0.005)


def test_only_runs_of_one_problem_merge():
    cheap = Front(cases.two_loop(), TWO_LOOP[:1])
    assert len(cheap.merge(Front(cases.two_loop(engine="epanet"), TWO_LOOP))) == 3
    with pytest.raises(InputError, match="limits"):
        cheap.merge(Front(cases.two_loop(min_pressure=25), TWO_LOOP))
