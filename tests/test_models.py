"""Every model, a user's included, through everything that takes a model."""

import json
import pickle
import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import places
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from small_networks import LIBRARY

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import AMOSA, HBMO, MOFMGA, ParetoSearch
from wdn_pymoo.compare import compare
from wdn_pymoo.decision import young
from wdn_pymoo.network import load_network
from wdn_pymoo.plots import plot_front, plot_network
from wdn_pymoo.problems import NetworkDesign, PumpScheduling, PumpTimetable, Scenario, Upgrade, models
from wdn_pymoo.study import Deadline, Destination, Settings, Study, run_study
from wdn_pymoo.study._problems import Variant

EXAMPLES = places.ROOT / "problems"
TARIFF = {"22:00-06:00": 0.08, "other": 0.2}
BUDGET = ("n_eval", 200)


def valve_settings():
    kind = runpy.run_path(str(EXAMPLES / "valve_settings.py"))["PressureZones"]
    return kind(EXAMPLES / "terraces.inp", ["Upper", "Middle", "Lower"], range(20, 51, 2), 20)


MODELS = {
    "sizing": cases.two_loop,
    "shortage": lambda: cases.two_loop_shortage(2, objectives=["supply", "equanimity"], justice=0.5),
    "staged": cases.staged_expansion,
    "pumping": lambda: PumpScheduling(LIBRARY / "Net1.inp", 20, ("cost", "starts"), tariff=TARIFF),
    "design": lambda: NetworkDesign(
        LIBRARY / "Net1.inp",
        [Upgrade(["10", "11"], {0.5: 300, 0.6: 400}), PumpTimetable(interval=4)],
        [Scenario("day"), Scenario("fire", hour=8, hours=1, extra_demand={"22": "30L/s"}, closed=["9"])],
        ["life_cycle_cost", "starts"],
        min_pressure=20,
        years=10,
        tariff=TARIFF,
    ),
    "a user's": valve_settings,
}
every_model = pytest.mark.parametrize("name", MODELS)


@cache
def found(name):
    return Front.from_result(minimize(MODELS[name](), ParetoSearch(), BUDGET, seed=1)).thin(3)


def test_no_registered_model_is_left_out():
    assert MODELS.keys() > models().keys()


@every_model
def test_fronts_choices_and_figures(name, tmp_path):
    problem, front = found(name).problem, found(name).verified()
    assert front.dropped == 0 and pytest.approx(problem.evaluate(front.X)[0], rel=1e-3, abs=1e-3) == front.F
    front.to_csv(tmp_path / "front.csv")
    again = Front.from_csv(tmp_path / "front.csv", problem)
    assert again.X.tolist() == front.X.tolist() and pytest.approx(front.F) == again.F

    choice = young(front)
    assert problem.violations(choice.x) == []
    choice.write_inp(tmp_path / "chosen.inp")
    junctions = {row[0] for row in load_network(tmp_path / "chosen.inp").rows("JUNCTIONS")}
    assert junctions >= set(front.pressures(choice.row).index) and len(front.velocities(choice.row))
    assert plot_front(front, choice).data and plot_network(front, choice).data


@every_model
def test_a_comparison(name):
    table = compare(found(name).problem, ["paretosearch"], ("n_eval", 60), seeds=1).table
    assert len(table) == 1 and "failed" not in table["status"].tolist()


@every_model
def test_a_study_and_its_report(name, tmp_path):
    problem = found(name).problem
    variant = Variant(problem, {}, {}, {}, "paretosearch")
    study = Study(None, None, {"": variant}, Settings(evals=200, max_designs=2), None, {})
    ending = run_study(study, Destination(tmp_path), lambda *_: None, Deadline(), print)
    assert (ending.status, ending.complaints) == (0, [])
    written = json.loads((tmp_path / "run.json").read_text())["files"]
    always = {"front.csv", "chosen.inp"}
    handed_over = {"projects.csv", "plan.xlsx", "plan.gpkg"} if problem.has_works else set()
    assert always <= set(written) <= {*always, *problem.table_names, *handed_over}
    assert {path.name for path in Path(tmp_path).iterdir()} == {*written, "run.json", "report.html"}


@every_model
def test_a_front_is_integer_after_pymoos_own_operators(name):
    problem = found(name).problem
    sampling = np.vstack(
        [found(name).X, np.random.default_rng(1).uniform(*problem.bounds(), (9, problem.n_var))]
    )
    result = minimize(problem, NSGA2(10, sampling=sampling), ("n_gen", 3), seed=1)
    front = Front.from_result(result)
    assert result.X.dtype.kind == "f" and front.X.dtype.kind == young(result).x.dtype.kind == "i"
    assert len(np.unique(front.X, axis=0)) == len(front)
    assert problem.evaluate(front.X)[0] == pytest.approx(front.F, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", models())
def test_a_built_in_model_can_be_pickled_and_its_front_read_alone(name, tmp_path):
    front = found(name).to_csv(tmp_path / "front.csv")
    alone = Front.from_csv(tmp_path / "front.csv")
    assert (alone.objectives, alone.maximize) == (front.objectives, front.maximize)
    front = found(name)
    assert pickle.loads(pickle.dumps(front.problem)).evaluate(front.X)[0] == pytest.approx(front.F, rel=1e-6)


def test_a_front_read_alone_knows_every_built_in_objective(tmp_path):
    from wdn_pymoo.modelling import SCORES
    from wdn_pymoo.problems._pumping._objectives import _UNITS
    from wdn_pymoo.problems._shortage._score import CLOSURES, FAIRNESS
    from wdn_pymoo.problems._staged._costs import OBJECTIVES

    senses = dict.fromkeys([*_UNITS, *CLOSURES, *OBJECTIVES], False) | dict.fromkeys(FAIRNESS, True)
    senses |= {name: one.maximize for name, one in SCORES.items()}
    pd.DataFrame(1.0, [0], list(senses)).to_csv(tmp_path / "front.csv", index=False)
    front = Front.from_csv(tmp_path / "front.csv")
    assert dict(zip(front.objectives, front.maximize, strict=True)) == senses


def tax(X):
    return 1e8 * (1 + np.sum(X, axis=1) % 3)


@every_model
def test_a_subclasss_evaluation_wins_everywhere(name, tmp_path):
    plain, problem = found(name).problem, MODELS[name]()

    class Taxed(type(problem)):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["F"] = np.column_stack(out["F"]) if isinstance(out["F"], list) else out["F"]
            out["F"][:, 0] += tax(X)

    problem.__class__ = Taxed
    for algorithm in (ParetoSearch(), AMOSA(), HBMO(), MOFMGA()):
        X, F = minimize(problem, algorithm, ("n_eval", 60), seed=1).pop.get("X", "F")
        assert F[:, 0] - plain.evaluate(X)[0][:, 0] == pytest.approx(tax(X), rel=1e-3)
    front = Front(problem, found(name).X).to_csv(tmp_path / "front.csv")
    assert front.F[:, 0] - plain.verify(front.X)[0][:, 0] == pytest.approx(tax(front.X), rel=1e-9)
    assert pd.read_csv(tmp_path / "front.csv").iloc[:, 0].abs().min() > 0.9e8
