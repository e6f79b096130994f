"""Pump scheduling, against EPANET's own energy report, exhaustive search and the judges."""

import itertools
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import wntr
from places import ROOT, SHARED
from pumped_town import CONTROLS, TARIFF, pumped_town
from pymoo.optimize import minimize
from typer.testing import CliRunner

from wdn_pymoo import Front
from wdn_pymoo.algorithms import Effort, ParetoSearch, make_algorithm
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Network
from wdn_pymoo.problems import PumpScheduling


def town(more=CONTROLS, objectives="cost", **keywords):
    return PumpScheduling(pumped_town(more), 15, objectives, **{"tariff": TARIFF} | keywords)


def best(problem, evaluations=1500, **settings):
    return minimize(problem, ParetoSearch(**settings), ("n_eval", evaluations), seed=1).opt[0].X


def daily_cost_in_epanet(network, folder):
    """From the energy table of EPANET's own report, without the demand charge; and each pump's peak kW."""
    network.with_rows("REPORT", [["Energy", "Yes"]]).write(path := folder / "run.inp")
    wntr.epanet.toolkit.runepanet(str(path), str(folder / "run.rpt"), str(folder / "run.bin"))
    rows = re.findall(r"^\s+(?:P1|P2|Boost)((?:\s+[-\d.]+){6})", (folder / "run.rpt").read_text(), re.M)
    table = np.array([row.split() for row in rows], float)
    return table[:, 5].sum(), table[:, 4]


@pytest.mark.parametrize(
    ("more", "keywords"),
    [
        ("", {}),
        ("", {"control": "levels"}),
        ("", {"speeds": {"P1": [0.9, 1, 1.1], "P2": [0.9, 1, 1.1]}, "interval": 3}),
        ("[TIMES]\nStart ClockTime 6:30 AM\nPattern Start 3:00\n", {"interval": "90min"}),
        ("[TIMES]\nDuration 72:00\n", {"pumps": ["Boost"]}),
        ("[ENERGY]\nGlobal Price 0.1\nPump P2 Price 0.3\nPump P2 Pattern day\n", {"tariff": None}),
    ],
)
def test_the_written_file_costs_the_same_in_epanet(tmp_path, more, keywords):
    problem = town(CONTROLS + more, **keywords)
    x = best(problem, 300)
    F, G = problem.evaluate(x)
    days = 3 if "72:00" in more else 1
    assert G.max() == 0 and problem.violations(x) == [] and problem.disagreements(x) == []
    assert daily_cost_in_epanet(problem.designed_network(x), tmp_path)[0] == pytest.approx(
        F[0] / days, abs=0.03
    )
    assert problem.verify(x)[0][0] == pytest.approx(F, rel=1e-4)
    assert problem.model(x).num_pumps == 3
    again = problem.designs_from_table(problem.design_table(x))
    assert problem.designed_network(again).text == problem.designed_network(x).text


def test_prices_and_carbon_follow_the_clock_and_pumps_follow_the_timetable():
    times = "[TIMES]\nStart ClockTime 7:30 PM\nPattern Start 5:00\nReport Timestep 6:00\n"
    carbon = {"10:00-16:00": 0.1, "other": 0.5}
    problem = town(
        times, ["cost", "energy", "peak_power", "carbon", "starts"], carbon=carbon, demand_charge=2
    )
    x = np.array(
        [[1] * 5 + [2] * 3 + [0] * 3 + [1] * 11 + [0] * 2, [1] * 6 + [0] * 10 + [1] * 4 + [0] * 4]
    ).ravel()
    period = problem.view(x).period
    power, hours = period.pump_power.iloc[:-1], period.pump_power.index.to_numpy()
    clock, kwh = (hours[:-1] + 19.5) % 24, power.sum(axis=1).to_numpy() * np.diff(hours)
    peak = power.sum(axis=1).max()
    cost = kwh @ np.where((clock >= 22) | (clock < 6), 0.08, 0.2) + 2 * peak
    emitted = kwh @ np.where((clock >= 10) & (clock < 16), 0.1, 0.5)
    assert set(np.arange(24.0)) <= set(hours)
    assert problem.evaluate(x)[0] == pytest.approx([cost, kwh.sum(), peak, emitted, 5], rel=1e-4)
    assert ((power > 0).to_numpy() == problem.timetable(x).to_numpy()[hours[:-1].astype(int)]).all()
    assert problem.design_table(x).loc[0, "pump Boost"] == "19:30-01:30 11:30-15:30"


def test_the_baseline_is_the_files_own_operation(tmp_path):
    energy = "[ENERGY]\nGlobal Price 0.1\nGlobal Pattern day\n"
    problem = town(CONTROLS + energy, tariff=None)
    given = daily_cost_in_epanet(problem.network, tmp_path)[0]
    assert problem.baseline["cost"] == pytest.approx(given, abs=0.02)
    x = best(problem, 500)
    assert problem.facts(x)["saving"]["cost"] == pytest.approx(given - problem.evaluate(x)[0][0], abs=0.03)
    assert any(line.startswith("The saving is") for line in problem.summary(x))
    view, today = problem.view(x), problem.today()
    left = (view.period.tank_levels.iloc[-1] - today.period.tank_levels.iloc[-1]).sum()
    plain = 100 * (1 - problem.evaluate(x)[0][0] / given)
    assert (
        np.sign(view.headlines[0].value - plain) == np.sign(left)
        and "left in the tanks" in view.headlines[0].remark
    )


@pytest.mark.parametrize("limits", [{}, {"max_starts": 1}, {"min_run": 12, "min_rest": 12}])
def test_a_sweep_finds_the_optimum_of_exhaustive_search(limits):
    problem = town(pumps=["P1", "P2"], interval=4, **limits)
    F, G = problem.evaluate(np.array(list(itertools.product(range(3), repeat=6))))
    found, broken = problem.evaluate(problem.hints().starts(Effort(400))[0])
    assert broken.max() == 0 and found[0] == pytest.approx(F[G.max(axis=1) == 0].min())


def spells(row):
    """Of a ring: the starts, and the lengths of its runs and of its rests."""
    edges = np.flatnonzero(row != np.roll(row, 1))
    lengths = np.diff([*edges, *(edges[:1] + len(row))])
    return len(edges) // 2, lengths[row[edges] > 0], lengths[row[edges] == 0]


@pytest.mark.parametrize("most", [1, 2])
def test_identical_pumps_share_every_duty_that_their_starts_allow(most):
    third = "[PUMPS]\nP3 Well Out HEAD main\n"
    problem = town(third, pumps=["P1", "P2", "P3"], interval=4, max_starts=most)
    assert problem.n_var == 6 and set(problem.xu) == {3}
    rows = [row for row in np.array(list(itertools.product([0, 1], repeat=6))) if spells(row)[0] <= most]
    rows = np.array(rows)
    possible = {duty.tobytes() for duty in (rows[:, None, None] + rows[:, None] + rows).reshape(-1, 6)}
    duties = np.array(list(itertools.product(range(4), repeat=6)))
    speeds, switches = problem._command.speeds(duties)
    assert (speeds.sum(axis=1) == duties).all()
    assert (switches.starts == (speeds > np.roll(speeds, 1, axis=2)).sum(axis=2)).all()
    assert (switches.excess.sum(axis=1) == 0).tolist() == [duty.tobytes() in possible for duty in duties]


@pytest.mark.parametrize(
    ("more", "n_var"),
    [
        ("", 48),
        ("[ENERGY]\nPump P2 Efficiency eff\n[CURVES]\neff 10 60\neff 60 70\n", 72),
        ("[RULES]\nRULE r\nIF PUMP P1 STATUS IS OPEN\nTHEN PIPE 2 STATUS IS OPEN\n", 72),
    ],
)
def test_only_pumps_that_cannot_be_told_apart_are_merged(more, n_var):
    assert town(more).n_var == n_var


def test_moves_change_a_timetable_and_keep_its_switching_within_the_limits():
    problem = town(max_starts=2, min_run=2, min_rest="3h")
    X, move = np.ones((20, 48), np.int16), problem.hints().move
    for step in range(15):
        X, before = move(X, np.arange(20, dtype=np.uint64) + 20 * step), X
        assert (before != X).any(axis=1).all() and (X >= 0).all() and (problem.xu >= X).all()
    for x in X:
        for starts, runs, rests in map(spells, problem.timetable(x).to_numpy().T):
            assert starts <= 2 and runs.min(initial=2) >= 2 and rests.min(initial=3) >= 3


def test_each_broken_limit_is_named():
    problem = town(max_starts=1, min_run=2, no_full_tanks=True, end_levels={"High": "3.9m"})
    x = np.array([[2] * 24, [1, 0, 1, 0] + [1] * 14 + [0] * 6]).ravel()
    words = " ".join(problem.violations(x))
    assert "starts is above its limit at pump Boost, with 3 against 1 a day" in words
    assert "shortest run is below its limit at pump Boost, with 1 against 2 h" in words
    assert "top of tanks High and Low" in words and "against at least 3.90 m" in words
    assert (problem.evaluate(x)[1][3:] > 0).all()


def test_levels_keep_to_the_most_starts_and_begin_from_the_files_own():
    problem = town(control="levels", max_starts=2)
    own = problem.starting_designs()[0]
    assert problem.tables(own)["triggers.csv"].to_numpy().tolist() == [
        ["Low", 2, 4],
        ["Low", 1, 2.5],
        ["High", 1.5, 3],
    ]
    assert problem.evaluate(own)[0][0] == pytest.approx(problem.baseline["cost"], rel=1e-4)
    running = problem.view(best(problem, 500)).period.pump_power.to_numpy()[:-1] > 0
    assert (running > np.roll(running, 1, axis=0)).sum(axis=0).max() <= 2
    nearest = town("", control="levels")
    assert nearest.tables(nearest.starting_designs()[0])["triggers.csv"]["tank"].tolist() == [
        "Low",
        "Low",
        "High",
    ]


def test_it_takes_over_what_commands_its_pumps_and_leaves_the_rest():
    rules = """[RULES]
RULE alone
IF TANK Low LEVEL ABOVE 5
THEN PUMP P1 STATUS IS CLOSED
PRIORITY 2
RULE mixed
IF TANK Low LEVEL BELOW 1
THEN PUMP P1 STATUS IS OPEN
AND PUMP Boost STATUS IS CLOSED
ELSE PUMP P2 STATUS IS CLOSED
RULE otherwise
IF SYSTEM TIME < 20
THEN PUMP P2 STATUS IS OPEN
ELSE PUMP Boost STATUS IS CLOSED
"""
    problem = town(CONTROLS + rules, pumps=["P1", "P2"])
    notes = " ".join(problem.notes)
    assert "P1 (2 controls, rules alone and mixed) and P2 (2 controls, rules mixed and otherwise)" in notes
    assert "stay in force on link Boost" in notes
    x = np.array([1] * 10 + [0] * 4 + [2] * 3 + [1] * 7)
    network, power = problem.designed_network(x), problem.view(x).period.pump_power.iloc[:-1]
    assert [row[1] for row in network.rows("CONTROLS")] == ["Boost", "Boost"]
    assert [row[1] for row in network.rows("RULES") if row[0] == "RULE"] == ["mixed", "otherwise"]
    assert ((power[["P1", "P2"]] > 0).sum(axis=1) == x[power.index.astype(int)]).all()
    assert problem.evaluate(x)[0] == pytest.approx(problem.verify(x)[0][0], rel=1e-4)
    assert len(network.model().control_name_list) == 4


def test_a_timetable_repeats_as_the_demands_do():
    week = "[TIMES]\nDuration 96:00\n"
    assert len(town(week).timetable(np.ones(48))) == 24
    two_days = "[PATTERNS]\nday" + " 1" * 12 + "\n"
    assert town(week + two_days).n_var == town(week, repeat="2d").n_var == 96


@pytest.mark.parametrize(
    "name", ["paretosearch", "mofmga", "hbmo", "amosa", "nsga2", "nsga3", "smsemoa", "ga"]
)
def test_every_algorithm_finds_a_schedule_that_holds(name):
    problem = town(objectives="cost" if name == "ga" else "cost,starts", interval=3)
    result = minimize(problem, make_algorithm(name, problem.n_obj), ("n_eval", 300), seed=1)
    assert problem.violations(Front.from_result(result).X[0]) == []


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"tariff": None}, "town.inp has no price for energy.*--tariff"),
        ({"objectives": "carbon"}, "needs the kg"),
        ({"objectives": "peek_power"}, "Did you mean 'peak_power'"),
        ({"pumps": ["P9"]}, "has no pump 'P9'"),
        ({"interval": 5}, "divides a day"),
        ({"repeat": 1.5}, "whole number of intervals"),
        ({"speeds": [80, 90]}, "up to 2"),
        ({"control": "levels", "speeds": [0.9]}, "speeds goes with the control 'timetable'"),
        ({"control": "levels", "tanks": {"P1": "Lo"}}, "Did you mean 'Low'"),
        ({"end_levels": {"Low": 45}}, "full at 6.00 m"),
        ({"max_starts": 1.5}, "whole number"),
    ],
)
def test_bad_input_names_its_remedy(keywords, message):
    with pytest.raises(InputError, match=message):
        town(**keywords)


def test_a_network_needs_pumps_but_neither_tanks_nor_prices():
    plain = "[JUNCTIONS]\nA 5 20\n[RESERVOIRS]\nR 0\n[OPTIONS]\nUnits LPS\n"
    with pytest.raises(InputError, match="has no pump"):
        PumpScheduling(Network.from_text(plain + "[PIPES]\n1 R A 100 300 120\n"), 15, "energy")
    pumped = Network.from_text(plain + "[PUMPS]\nP R A HEAD c\n[CURVES]\nc 20 40\n")
    problem = PumpScheduling(pumped, 22, "energy", speeds=[0.7, 0.8, 0.9, 1], interval=6)
    # At 20 L/s the curve gives 53.3 speed² - 13.3 m, and 27 m are needed: 0.8 gives 20.8 and 0.9 gives 29.9.
    assert problem.timetable(best(problem, 300))["P"].tolist() == [0.9] * 4


def test_the_command_and_a_study_write_the_same_schedule(tmp_path):
    pumped_town().write(tmp_path / "town.inp")
    (tmp_path / "tariff.csv").write_text("22:00-06:00, 0.08\n06:00-22:00, 0.20\n")
    (tmp_path / "study.toml").write_text(
        '[problem]\nmodel = "pumping"\nnetwork = "town.inp"\nmin_pressure = 15\ntariff = "tariff.csv"\n'
        'max_starts = 2\nobjectives = ["cost", "starts"]\nend_levels = {High = 2.2}\n'
    )
    flags = ["--min-pressure", "15", "--tariff", str(tmp_path / "tariff.csv"), "--max-starts", "2"]
    flags += ["--objectives", "cost,starts", "--end-level", "High=2.2"]
    for name, words in (
        ("schedule", [str(tmp_path / "town.inp"), *flags]),
        ("run", [str(tmp_path / "study.toml")]),
    ):
        result = CliRunner().invoke(app, [name, *words, "--evals", "600", "--out", str(tmp_path / name)])
        assert result.exit_code == 0, result.output
        assert "takes over" in result.output and "against the file's own operation" in result.output
    one, other = (pd.read_csv(tmp_path / name / "timetable.csv") for name in ("schedule", "run"))
    assert one.equals(other) and list(one) == ["time_h", "clock", "P1", "P2", "Boost"]
    checked = CliRunner().invoke(app, ["check", str(tmp_path / "run" / "chosen.inp"), "--min-pressure", "15"])
    assert checked.exit_code == 0, checked.output
    problem = town(objectives="cost,starts")
    front = Front.from_csv(tmp_path / "run" / "front.csv", problem=problem)
    assert problem.verify(front.X)[0] == pytest.approx(front.F)


@pytest.mark.skipif(
    not (SHARED / "period").is_dir(), reason="the benchmark's files are not part of the project"
)
def test_the_benchmark_reaches_a_proven_optimum_by_its_judge(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from pumping import state

    folder = SHARED / "period"
    problem = state(folder, json.loads((folder / "problems.json").read_text())["anytown-1"])
    x = problem.hints().starts(Effort(14_000))[0]
    problem.timetable(x).T.astype(int).to_csv(tmp_path / "schedule.csv", header=False)
    judge = [sys.executable, "-B", folder / "score.py", "anytown-1", tmp_path / "schedule.csv"]
    verdict = json.loads(subprocess.run(judge, capture_output=True, check=True).stdout)
    assert verdict["broken"] == {} and verdict["cost"] == pytest.approx(3900.25, abs=0.02)
