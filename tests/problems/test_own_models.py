"""What a user builds on WaterProblem, or on one of the models."""

import runpy

import numpy as np
import places
import pytest
import wntr
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import ParetoSearch, integer_operators
from wdn_pymoo.errors import InfeasibleError, InputError
from wdn_pymoo.hydraulics import open_engine
from wdn_pymoo.network import Catalog, Network, Option
from wdn_pymoo.plots import write_report
from wdn_pymoo.problems import Criterion, PipeSizing, WaterProblem

EXAMPLES = places.ROOT / "problems"
PressureZones = runpy.run_path(str(EXAMPLES / "valve_settings.py"))["PressureZones"]
VALVES = ["Upper", "Middle", "Lower"]
LINE = Network.from_text(
    "[JUNCTIONS]\nA 0 20\n[RESERVOIRS]\nR 50\n[PIPES]\np R A 1000 200 130\n[OPTIONS]\nUnits LPS"
)
SIZES = Catalog((Option(0.15, 20.0), Option(0.2, 30.0), Option(0.3, 70.0)))


@pytest.fixture
def epanet_solves(monkeypatch):
    """The number of designs in each batch that EPANET solves in a steady state."""
    kind, counts = type(open_engine(LINE, engine="epanet")), []
    solve = kind._solve
    monkeypatch.setattr(kind, "_solve", lambda *given: (counts.append(len(given[1].diameter)), solve(*given)))
    return counts


class Diameter(WaterProblem):
    """A real variable, and no word on how a design is written."""

    def __init__(self, **keywords):
        super().__init__(
            LINE, ["size", Criterion("pressure", True, "m")], n_var=1, xl=0.1, xu=0.3, **keywords
        )
        self.engine = open_engine(self.network)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.stack([X[..., 0], -self.engine.solve(X).pressure[:, 0, 0].reshape(X.shape[:-1])], -1)


def test_the_least_settings_hold_in_wntrs_own_run_and_no_lower_ones_do(tmp_path):
    problem = PressureZones(EXAMPLES / "terraces.inp", VALVES, range(20, 51), 20)
    front = Front.from_result(minimize(problem, ParetoSearch(), ("n_eval", 1000), seed=1)).thin(2).verified()

    def lowest(x):
        model = problem.model(x)
        run = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"))
        return run.node["pressure"][model.junction_name_list].min().min()

    assert 20 <= lowest(front.X[0]) == pytest.approx(front.table["lowest_pressure"][0], abs=0.01)
    assert all(lowest(front.X[0] - step) < 20 for step in np.eye(3, dtype=int))
    assert problem.view(front.X[0]).tables["Decisions"]["value"].tolist() == front.table.iloc[0, 2:].tolist()
    assert problem.engine.name == "compiled" and list(front.table)[2:] == [f"valve:{v}" for v in VALVES]


def test_settings_are_written_in_the_files_units():
    text = (EXAMPLES / "terraces.inp").read_text().replace("LPS", "GPM")
    problem = PressureZones(Network.from_text(text), VALVES, [5, 10], 1)
    assert problem.designed_network([1, 0, 0]).rows("STATUS")[0][0] == "Upper"
    assert float(problem.designed_network([1, 0, 0]).rows("STATUS")[0][1]) == pytest.approx(14.216, abs=1e-3)
    assert problem.pressures([1, 0, 0]).loc["Upper1"].to_numpy() == pytest.approx(10, abs=1e-3)


def test_an_engine_writes_sizes_and_statuses():
    engine = open_engine(EXAMPLES / "terraces.inp", pipes=["U3", "U4"], links=["M3", "Lower"])
    design = {"diameter": [0, 0.15], "roughness": [110, 90], "closed": [1, 0], "setting": [0, np.nan]}
    written = open_engine(engine.designed_network(**design), engine="epanet")
    assert written.solve().head == pytest.approx(engine.solve(**design).head, abs=0.01)
    with pytest.raises(InputError, match="2 designs"):
        engine.designed_network([[0.1, 0.1], [0.2, 0.2]])


def test_a_broken_limit_is_told_in_the_models_words():
    problem = PressureZones(EXAMPLES / "terraces.inp", VALVES, [20, 21], 20)
    with pytest.raises(InfeasibleError, match=r"Minimum pressure \(m\) is missed by 12\.\d"):
        Front(problem, [[0, 0, 0], [1, 1, 1]])


@pytest.mark.parametrize("elementwise", [False, True])
def test_verifying_runs_the_models_own_code_on_epanet(epanet_solves, elementwise):
    front = Front(Diameter(elementwise=elementwise), [[0.15], [0.25]])
    assert not epanet_solves
    loss = 10.667 * 1000 * (0.02 / 130) ** 1.852 / np.array([0.15, 0.25]) ** 4.871
    assert front.verified().table["pressure"].tolist() == pytest.approx(50 - loss, abs=0.01)
    assert sum(epanet_solves) == 2
    front.problem.evaluate(front.X)
    assert sum(epanet_solves) == 2


def test_a_model_that_writes_no_design_still_has_a_file_and_a_report(tmp_path):
    front = Front(Diameter(), [[0.151], [0.25]])
    front.to_csv(tmp_path / "front.csv")
    assert Front.from_csv(tmp_path / "front.csv", front.problem).X.tolist() == [[0.151], [0.25]]
    write_report(front, tmp_path / "report.html")
    with pytest.raises(InputError, match="designed_network"):
        front.write_inp(0, tmp_path / "chosen.inp")


def test_a_subclass_may_add_an_objective_and_a_limit_from_its_own_solve(epanet_solves):
    class Gentle(PipeSizing):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            speed = self.solve(X).velocity[:, 0]
            out["F"], out["G"] = np.hstack([out["F"], speed]), np.hstack([out["G"], speed - 1])

    problem = Gentle(LINE, SIZES, 20, ["cost"])
    problem.n_obj, problem.n_ieq_constr = 2, 5
    front = Front(problem, [[0], [1], [2]], [[1, 3], [2, 2], [3, 1]], np.zeros((3, 5))).verified()
    assert front.dropped == 1 and sum(epanet_solves) == 6
    assert front.table["f2"].tolist() == pytest.approx([0.02 / (np.pi / 4 * d**2) for d in (0.2, 0.3)], 1e-4)


def test_the_front_of_a_penalised_problem_has_only_feasible_designs():
    problem = cases.two_loop(objectives=["cost"])
    result = minimize(ConstraintsAsPenalty(problem, 1), GA(20, **integer_operators()), ("n_gen", 1), seed=1)
    front = Front.from_result(result)
    assert problem.evaluate(result.X)[1].any() and not problem.evaluate(front.X)[1].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"network": None}, "has no network"),
        ({"criteria": []}, "for each objective"),
        ({"criteria": ["a", Criterion("a")]}, "Two criteria are called 'a'"),
        ({"options": None}, "has no variables"),
        ({"options": [1, 2]}, "numbers for each variable"),
        ({"options": {"v": []}}, "options of 'v'"),
        ({"options": {"v": ["open", 3]}}, "options of 'v'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        WaterProblem(**{"network": LINE, "criteria": ["a"], "options": {"v": [1, 2]}} | arguments)


def test_a_front_of_other_options_is_refused(tmp_path):
    (tmp_path / "front.csv").write_text("a,v\n1,2\n1,2.5\n")
    with pytest.raises(InputError, match="front.csv: 'v' is 2.5 in data row 2"):
        Front.from_csv(tmp_path / "front.csv", WaterProblem(LINE, "a", {"v": [1, 2]}))
