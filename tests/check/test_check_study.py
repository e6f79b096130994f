"""A study's check, against hand calculations and an independent judge."""

import importlib
import json

import numpy as np
import pandas as pd
import places
import pytest
import wntr
from pymoo.optimize import minimize
from typer.testing import CliRunner

from wdn_pymoo.algorithms import algorithm_name, make_algorithm
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Network, Option, SetTank
from wdn_pymoo.problems import (
    Cleaning,
    Decision,
    NetworkDesign,
    Parallel,
    PumpLevels,
    PumpTimetable,
    Replace,
    Size,
    Upgrade,
)
from wdn_pymoo.study import check_study, load_problem, read_study

TOWN = """[JUNCTIONS]
a 0 0
b 5 10 day
[RESERVOIRS]
r 0
[TANKS]
t 40 5 0 10 30
[PIPES]
up a t 1000 200 100
down t b 500 150 100
[PUMPS]
p r a HEAD c
[VALVES]
v t2 b 100 PRV 25
[JUNCTIONS]
t2 0 0
[PIPES]
side t t2 10 100 100
[CURVES]
c 20 50
[PATTERNS]
day 0.5 1.5
[CONTROLS]
LINK side CLOSED IF NODE t BELOW 1
[RULES]
RULE one
IF TANK t LEVEL ABOVE 9
THEN VALVE v SETTING IS 20
[TIMES]
Duration 24
Pattern Timestep 12
[OPTIONS]
Units LPS
"""
STUDY = """[problem]
model = "design"
network = "town.inp"
objectives = ["life_cycle_cost"]
catalog = [{diameter_mm = 200, cost = 100}, {diameter_mm = 300, cost = 170}]
years = 2
discount_rate = 0.25
tariff = {"00:00-06:30" = 0.1, other = 0.3}
min_pressure = 20
strict_tanks = true
periods = 1
scenarios = [{name = "day"}, {name = "fire", hour = 12, hours = 1, extra_demand = {b = "20L/s"}}]
[[problem.decisions]]
kind = "upgrade"
pipes = ["up", "down"]
parallel = true
roughness = 130
job_cost = 7
cleaning = {cost = 20, roughness = 120}
[[problem.decisions]]
kind = "pump_timetable"
"""
TWIN = "[PIPES]\nanything b t 500 200 130\n"


def design(more="", old="", new=""):
    assert old in TOWN
    return Network.from_text(TOWN.replace(old, new) + more, "design.inp")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "town.inp").write_text(TOWN)
    (folder / "plan.toml").write_text(STUDY)
    return folder / "plan.toml"


@pytest.fixture(scope="module")
def problem(study):
    return read_study(study, engine="epanet").variants[""].problem


def refused(result):
    return " ".join(words for words in result.failures if words.startswith("No decision"))


def command(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)])


@pytest.mark.parametrize("units", ["LPS", "GPM", "CMH"])
def test_works_are_found_in_a_file_as_wntr_writes_it(problem, units, tmp_path):
    own = design(TWIN, "1000 200 100", "1000 300 130")
    wntr.network.write_inpfile(own.model(), str(tmp_path / "d.inp"), units=units)
    result = check_study(problem, tmp_path / "d.inp")
    assert result.holds, result.failures
    assert result.works["action"].to_dict() == {"up": "replace", "down": "parallel"}
    assert result.costs["works"] == pytest.approx(1000 * 170 + 500 * 100 + 2 * 7)
    power = result.pump_power["p"]
    price = np.where(power.index[:-1] < 6.5, 0.1, 0.3)
    daily = (power.to_numpy()[:-1] * np.diff(power.index) * price).sum()
    assert result.costs["energy"] == pytest.approx(daily * 365 * (0.8 + 0.64), rel=1e-4)


def test_a_pipe_may_be_cleaned_and_doubled(problem):
    result = check_study(problem, design(TWIN, "500 150 100", "500 150 120"))
    assert result.works["cost"].tolist() == pytest.approx([500 * 100 + 7, 500 * 20 + 7])
    assert not refused(result)


def test_the_files_own_tariff_and_an_unbuilt_pipe_do_not_count(problem):
    other = design("[ENERGY]\nGlobal Price 9\n[PIPES]\nspare a b 9 100 100 0 Closed\n")
    assert check_study(problem, other).costs.sum() == pytest.approx(check_study(problem).costs.sum())
    assert not refused(check_study(problem, other))


@pytest.mark.parametrize(
    ("more", "old", "new", "words"),
    [
        ("", "1000 200 100", "1000 250 130", "250 mm with a roughness of 130 at pipe up"),
        ("", "1000 200 100", "1000 300 150", "roughness of 150 at pipe up"),
        ("", "1000 200 100", "900 200 100", "length of pipe up"),
        ("", "500 150 100", "500 150 100 0 Closed", "closure or removal at pipe down"),
        ("", "t2 10 100", "t2 10 200", "diameter of pipe side"),
        (TWIN.replace("500", "400"), "", "", "new pipe anything"),
        (TWIN + "again b t 500 200 130\n", "", "", "new pipe again"),
        ("", "b 5 10", "b 5 9.9", "demand of junction b"),
        ("", "b 5 10", "b 4.98 10", "elevation of junction b"),
        ("", "day 0.5 1.5", "day 0.6 1.4", "pattern day"),
        ("", "r 0\n", "r 1\n", "head of reservoir r"),
        ("", "0 10 30", "0 10 31", "diameter of tank t"),
        ("", "t 40 5", "t 40 6", "initial level of tank t"),
        ("", "c 20 50", "c 21 50", "curve of pump p"),
        ("[ENERGY]\nGlobal Efficiency 99\n", "", "", "efficiency of pump p"),
        ("", "PRV 25", "PRV 26", "setting of valve v"),
        ("", "BELOW 1", "BELOW 2", "controls of pipe side"),
        ("", "ABOVE 9", "ABOVE 8", "rules of valve v"),
        ("", "Duration 24", "Duration 48", "duration"),
        ("Demand Multiplier 0.9\n", "", "", "demand multiplier"),
        ("[TANKS]\nu 40 5 0 10 9\n[PIPES]\nriser u b 9 200 130\n", "", "", "new tank u"),
        ("[CONTROLS]\nLINK p CLOSED AT TIME 3:20\n", "", "", "inside an interval (3:20) at pump p"),
        ("[CONTROLS]\nLINK p 1.2 AT TIME 3\n", "", "", "speed of 1.2 at pump p"),
        ("[CONTROLS]\nLINK p CLOSED IF NODE t ABOVE 9\n", "", "", "no timetable at pump p"),
    ],
)
def test_a_change_that_no_decision_offers_fails_by_name(problem, more, old, new, words):
    result = check_study(problem, design(more, old, new))
    assert not result.holds
    assert words in refused(result)


def test_a_timetable_may_be_a_pattern_or_controls(problem):
    controls = design("[CONTROLS]\nLINK p CLOSED AT TIME 12\n")
    pattern = design("[PATTERNS]\nq 1 0\n", "HEAD c", "HEAD c PATTERN q")
    one, other = (check_study(problem, network) for network in (controls, pattern))
    assert not refused(one) + refused(other)
    assert one.pumps["running_h"]["p"] == other.pumps["running_h"]["p"] == 12


def test_a_pumping_study_holds_level_controls_to_its_limits(study, tmp_path):
    path = study.with_name("pumping.toml")
    keys = 'model = "pumping"\ncontrol = "levels"\nmin_pressure = 20\n'
    keys += "tariff = 0.1\ncarbon = 0.4\nmax_starts = 1"
    path.write_text(f'[problem]\nnetwork = "town.inp"\n{keys}\n')
    levels = design("[CONTROLS]\nLINK p CLOSED IF NODE t ABOVE 5.1\nLINK p OPEN IF NODE t BELOW 5\n")
    result = check_study(path, levels)
    assert [one.criterion for one in result.findings if not one.holds][-1] == "max_starts"
    assert "level of tank t" in refused(check_study(path, design("[CONTROLS]\nLINK p CLOSED AT TIME 12\n")))


def test_a_sizing_study_prices_a_design_unless_it_has_loadings(study):
    path = study.with_name("sizing.toml")
    keys = 'network = "town.inp"\nmin_pressure = 20\npipes = ["down"]\nfixed_cost = 5\n'
    path.write_text(f"[problem]\n{keys}catalog = [{{diameter_mm = 200, cost = 100}}]\n")
    result = check_study(path, design("", "500 150", "500 200"))
    assert (result.holds, result.costs.sum()) == (True, pytest.approx(500 * 100 + 5))
    path.write_text(path.read_text() + "loadings = [{hour = 3}]\n")
    with pytest.raises(InputError, match='scenarios of model = "design"'):
        check_study(path)


@pytest.mark.parametrize(
    "decisions",
    [
        [Size(["up", "down"], no_pipe=True), PumpLevels()],
        [Upgrade(["up", "down"], parallel=True, together=True), PumpTimetable(speeds=[0.9, 1], interval=2)],
        [Replace(["up"]), Parallel(["down"], cleaning=Cleaning(20, 120))],
    ],
)
def test_the_file_of_any_design_is_on_offer_at_its_cost(decisions):
    catalog = [Option(0.25, 100), Option(0.3, 170)]
    problem = NetworkDesign(design(), decisions, catalog=catalog, min_pressure=20, periods=1, engine="epanet")
    for x in np.random.default_rng(1).integers(problem.xu + 1, size=(5, problem.n_var)):
        result = check_study(problem, problem.designed_network(x))
        assert not refused(result)
        assert result.costs["works"] == pytest.approx(problem.costs(x)["works"])


def test_a_users_own_decision_finds_its_works():
    class Filling(Decision):
        def options(self, system):
            return {"t": [5, 6, 7]}

        def apply(self, values, levers):
            levers.set("level", ["t"], values)

        def edits(self, values):
            return [SetTank("t", level=values[0])]

        def cost(self, values):
            return 100 * (values - 5)

    problem = NetworkDesign(design(), [Filling()], min_pressure=20, engine="epanet")
    result = check_study(problem, design("", "t 40 5", "t 40 7"))
    assert (result.costs["works"], refused(result)) == (200, "")
    assert "initial level of tank t" in refused(check_study(problem, design("", "t 40 5", "t 40 8")))


def test_a_design_for_another_network_is_bad_input(problem):
    other = Network.from_text("[JUNCTIONS]\nx 0 1\n[RESERVOIRS]\nr 50\n[PIPES]\n1 r x 9 99 99\n", "other.inp")
    with pytest.raises(InputError, match="other.inp lacks junctions a, b and t2 of town.inp"):
        check_study(problem, other)


def test_the_command_prints_and_writes_one_verdict(study, tmp_path):
    design(TWIN).write(tmp_path / "good.inp")
    ran = command(study, "--design", tmp_path / "good.inp", "--out", tmp_path / "out")
    assert ran.exit_code == 0, ran.output
    assert "Lowest pressure" in ran.output and "Works: 50,007" in ran.output
    record = json.loads((tmp_path / "out" / "check.json").read_text())
    assert record["holds"] and record["cost"] == pytest.approx(sum(record["costs"].values()))
    table = pd.read_csv(tmp_path / "out" / "scenarios.csv")
    assert (set(table["scenario"]), set(table["result"])) == ({"day", "fire"}, {"pass"})
    design(TWIN.replace("200", "250")).write(tmp_path / "bad.inp")
    ran = command(study, "--design", tmp_path / "bad.inp")
    assert ran.exit_code == 3 and "FAIL" in ran.output


def test_flags_that_do_not_go_together_are_refused(study):
    for arguments in ((study, "--min-pressure", "30"), ("hill-town", "--design", "d.inp")):
        ran = command(*arguments)
        assert ran.exit_code == 2 and f"{arguments[1]} is for a" in ran.output


@pytest.mark.skipif(not (places.SHARED / "planning").is_dir(), reason="needs the shared folder")
def test_it_agrees_with_the_planning_judge(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(places.SHARED / "planning")
    judge, path = importlib.import_module("judge").judge, places.SHARED / "planning" / "van-zyl-growth.toml"
    problem, verdicts = load_problem(path), set()
    found = minimize(problem, make_algorithm(algorithm_name(None, 1), 1, {}), ("n_eval", 2000), seed=1)
    for number, x in enumerate([np.atleast_2d(found.X)[0], *problem.starting_designs()[::4]]):
        problem.designed_network(x).write(file := tmp_path / f"{number}.inp")
        theirs, ours = judge(path, file), check_study(problem, file)
        broken = {one.criterion for one in ours.findings if not one.holds} - {"lift", "runout"}
        assert bool(broken) == bool(theirs["broken"])
        assert ours.costs.sum() == pytest.approx(theirs["cost"], rel=1e-3)
        verdicts.add(ours.holds)
    assert verdicts == {True, False}
