"""Mains that can be built, their sites, and plans that a user has edited."""

import json
import re
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import places
import pytest
from pymoo.optimize import minimize
from small_networks import text
from typer.testing import CliRunner

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import Effort, ParetoSearch
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems import NetworkDesign, PipeSizing, Upgrade
from wdn_pymoo.study import load_problem
from wdn_pymoo.study._conclude import _measurable

SAMPLES = Path(__file__).parents[1] / "samples" / "study-v2"
STREET = SAMPLES / "street.inp"
PRICES = {0.1: 75, 0.15: 100, 0.2: 140, 0.3: 225}


def street(objectives="cost", **keywords):
    return PipeSizing(STREET, PRICES, 20, objectives, replace=True, **keywords)


def grid(seed, side=4):
    """Each street of a grid is two pipes."""
    rng, junctions, pipes = np.random.default_rng(seed), [], ["feed R 0_0 100 300 100"]
    for row, column in np.ndindex(side, side):
        junctions.append(f"{row}_{column} 10 1")
        for way, other in (("s", (row + 1, column)), ("e", (row, column + 1))):
            if max(other) < side:
                junctions.append(f"{(middle := f'{row}_{column}{way}')} 10 1")
                for half, end in enumerate((f"{row}_{column}", "{}_{}".format(*other))):
                    pipes.append(f"{middle}{half} {middle} {end} {rng.integers(50, 300)} 100 100")
    lines = ["[JUNCTIONS]", *junctions, "[RESERVOIRS]", "R 45", "[PIPES]", *pipes, "[OPTIONS]", "UNITS LPS"]
    return text("\n".join(lines) + "\n")


def broken_rules(model, new):
    found = []
    for name in new:
        pipe = model.get_link(name)
        ends = [set(model.get_links_for_node(n)) - {name} for n in (pipe.start_node_name, pipe.end_node_name)]
        sizes = [[model.get_link(other).diameter for other in end] for end in ends]
        if all(end and max(end) < pipe.diameter - 1e-9 for end in sizes):
            found.append(f"{name} bulges")
        for end, size in zip(ends, sizes, strict=True):
            if len(end) == 1 and end <= set(new) and name != "feed" and size[0] != pipe.diameter:
                found.append(f"{name} differs from {end}")
    return found


@pytest.mark.parametrize("buildable", [True, False])
def test_any_design_follows_the_rules_unless_they_are_off(buildable):
    problem = PipeSizing(grid(0), PRICES, 20, "cost,sites", replace=True, job_cost=700, buildable=buildable)
    rng, broken = np.random.default_rng(1), []
    for x in rng.integers(problem.xu + 1, size=(6, problem.n_var)) * (rng.random((6, problem.n_var)) < 0.3):
        works, model = problem.works(x), problem.model(x)
        broken += broken_rules(model, works.index)
        pipe_cost = sum(
            PRICES[round(model.get_link(n).diameter, 3)] * model.get_link(n).length for n in works.index
        )
        sites = works["project"].nunique()
        assert problem.evaluate(x)[0] == pytest.approx([pipe_cost + 700 * sites, sites])
        assert works["cost"].sum() == pytest.approx(pipe_cost + 700 * sites)
        assert {model.get_link(name).roughness for name in works.index} == {130 if buildable else 100}
    assert bool(broken) != buildable, broken


def test_a_master_plan_counts_its_sites():
    problem = NetworkDesign(
        grid(0), [Upgrade()], objectives=["cost", "sites"], catalog=PRICES, min_pressure=20
    )
    for x in problem.xu.astype(int) * (np.random.default_rng(0).random((4, problem.n_var)) < 0.15):
        works = problem.works(x).index
        links = [problem.model(x).get_link(pipe) for pipe in works]
        streets = nx.Graph([(link.start_node_name, link.end_node_name) for link in links])
        assert problem.evaluate(x)[0][1] == nx.number_connected_components(streets)


def test_a_front_of_cost_against_sites_ends_at_one_site():
    fire = {"fire_flow": "25L/s", "fire_pressure": 14, "hydrants": ["0_3", "3_0"]}
    problem = PipeSizing(grid(2), PRICES, 20, "cost,sites", replace=True, **fire)
    front = Front.from_result(minimize(problem, ParetoSearch(), ("n_eval", 1500), seed=1))
    assert front.F[:, 1].min() == 1
    for x in front.X:
        assert problem.violations(x) == [] == broken_rules(problem.model(x), problem.works(x).index)


def test_fast_water_in_a_fire_is_warned_of():
    problem = street(fire_flow="19L/s", fire_pressure=14, hydrants=["E"])
    (warning,) = problem.verdict(problem.xu * [1, 1, 1, 1, 0]).warnings
    assert f"pipe 5, and at up to {0.020 / (np.pi * 0.04**2):.1f} m/s" in warning


@pytest.mark.parametrize(("version", "cost", "roughness"), [("version = 2", 31_000, 130), ("", 32_000, 100)])
def test_a_study_keeps_the_defaults_of_its_version(tmp_path, version, cost, roughness):
    shutil.copy(STREET, tmp_path)
    study = tmp_path / "study.toml"
    study.write_text((SAMPLES / "sizing.toml").read_text().replace("version = 2", version))
    problem, x = load_problem(study), np.array([0, 1, 1, 0, 0])
    assert problem.evaluate(x)[0][0] == cost
    assert problem.model(x).get_link("2").roughness == roughness
    assert any("version 1" in note for note in problem.notes) == (not version)


def test_a_bulge_that_no_neighbour_can_follow_is_named():
    assert "3 lies between smaller pipes" in " ".join(street(pipes=["3"]).summary([3]))


def test_exclude_fix_and_start_from(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("prices.csv").write_text("Diameter (mm),Cost (per m)\n100,75\n150,100\n200,140\n300,225\n")
    Path("fix.csv").write_text("Pipe,New diameter (mm)\n5,200\n")

    def size(out, *flags):
        command = ["size", str(STREET), "--catalog", "prices.csv", "--min-pressure", "10", "--replace"]
        result = CliRunner().invoke(app, [*command, "--objectives", "cost", "--out", out, *flags])
        assert result.exit_code == 0, result.output
        return pd.read_csv(f"{out}/works.csv", dtype={"pipe": str}).set_index("pipe")

    works = size("a", "--evals", "300", "--exclude", "2", "--fix", "fix.csv", "--min-diameter", "6in")
    assert "2" not in works.index and works["new_diameter_mm"].min() >= 150
    assert works.loc["5", ["new_diameter_mm", "cost"]].tolist() == [200, 7000]
    again = size("b", "--evals", "6", "--start-from", "a", "--fix", "fix.csv")
    assert again["cost"].sum() <= works["cost"].sum()
    assert "start_from" in json.loads(Path("b/run.json").read_text())["inputs"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"min_diameter": 150}, "with its unit"),
        ({"exclude": ["9"]}, "no pipe '9'"),
        ({"fix": pd.DataFrame({"pipe": ["2"], "new diameter (mm)": [175]})}, "no size of 175 mm for pipe 2"),
        ({"job_cost_per": "day"}, '"site" or "pipe"'),
        ({"start_from": grid(0)}, "same network"),
    ],
)
def test_bad_input(keywords, words):
    with pytest.raises(InputError, match=words):
        street(**keywords)


def test_an_end_level_can_be_set():
    problem = cases.hill_town(replace=True, periods=1)
    (tank,) = (model := problem.model(problem.present_design)).tank_name_list
    full = cases.hill_town(replace=True, periods=1, end_levels={tank: model.get_node(tank).max_level})
    assert problem.violations(problem.present_design) == []
    assert "does not refill" in " ".join(full.violations(full.present_design))


def test_a_plan_says_what_an_end_level_costs():
    lines = "[JUNCTIONS]|A 0 5|[RESERVOIRS]|R 36|[TANKS]|T 30 2 0 6 15|"
    lines += "[PIPES]|1 R A 900 100 100|2 A T 100 200 100"
    town = text(f"{lines}|[TIMES]|Duration 24|[OPTIONS]|UNITS LPS|".replace("|", "\n"))
    problem = PipeSizing(town, PRICES, 20, "cost", replace=True, periods=1, end_levels={"T": 2.1})
    x = Front.from_result(minimize(problem, ParetoSearch(), ("n_eval", 200), seed=1)).X[0]
    cost = problem.evaluate(x)[0][0]
    assert cost > 0 and f"at least {cost:,.0f} of the cost" in problem.summary(x)[-1]


def test_gains_that_nobody_can_measure_leave_the_front():
    problem = street("cost,missing_fire_flow", fire_flow="10L/s", fire_pressure=14)
    F = np.array([[0, 9], [10, 5], [70, 4.99999], [80, 0.00001], [90, 0]])
    assert _measurable(problem, Front(problem, np.eye(5, dtype=int), F, np.zeros((5, 1)))).F[
        :, 0
    ].tolist() == [0, 10, 90]


@pytest.mark.skipif(not places.SHARED.is_dir(), reason="needs ../shared")
def test_a_plan_is_found_where_the_second_day_asks_for_more_than_the_first():
    town = (places.SHARED / "planning/networks/ky2.inp").read_text()
    grown = text(re.sub(r"(Demand Multiplier\s+)\S+", r"\g<1>1.8", town))
    problem = PipeSizing(grown, places.SHARED / "catalogs/us.csv", "40psi", ["cost"], replace=True)
    plan = problem.hints().starts(Effort(3000, seed=1))[0]
    assert problem.verdict(plan).holds
