"""One verdict: tanks, pumps, siphons and periods in a row, on networks that can be worked out by hand."""

import json
from pathlib import Path

import numpy as np
import pytest
from small_networks import ENGINES, hazen_williams, text
from typer.testing import CliRunner

from wdn_pymoo import check
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems import Loading, PipeSizing, PumpScheduling, Replace
from wdn_pymoo.problems._sizing._works import Purposes
from wdn_pymoo.study._optimise import optimise
from wdn_pymoo.study._settings import Settings

SIZES = {0.05: 5, 0.075: 8, 0.1: 10, 0.15: 20, 0.25: 40}
ALL = np.arange(5)[:, None]
LPS = "[OPTIONS]\nUNITS LPS\n"
DAY = "[TIMES]\nDURATION 24\n" + LPS
# The village draws 432 m³ a day, and the tank holds 200 m³ for each metre.
STORE = "[JUNCTIONS]\nV 0 5\n[TANKS]\nT 40 {level} 0 8 15.957691 0\n[PIPES]\nRISER T V 50 250 130\n"
FED = STORE + "M R V 3000 {main} 130 0 {status}\n[RESERVOIRS]\nR 50\n"
BAND = "[CONTROLS]\nLINK M OPEN IF NODE T BELOW 3\nLINK M CLOSED IF NODE T ABOVE 4\n"
LIFTED = (
    "[JUNCTIONS]\nA 0 0\nV 0 {flow}\n[RESERVOIRS]\nR 30\n[PIPES]\nM A V 100 200 130\n[PUMPS]\nU R A HEAD c\n"
)
CURVE = "[CURVES]\nc 0 40\nc 4 38\nc 8 34\nc 10 30\n"
RIDGE = "[JUNCTIONS]\nH {top} 0\nV 0 8\n[RESERVOIRS]\nR 50\n[PIPES]\nM R H 900 150 130\nN H V 90 250 130\n"


def finding(result, criterion):
    return next(one for one in result.findings if one.criterion == criterion)


def holding(problem):
    holds = (~problem.evaluate(ALL)[1].any(axis=1)).tolist()
    assert holds == (~problem.verify(ALL)[1].any(axis=1)).tolist() == [problem.verdict(x).holds for x in ALL]
    return holds


def test_a_tank_that_lasts_one_period_alone_fails_when_it_is_empty():
    network = text(STORE.format(level=7) + DAY)
    assert check(network, 20, periods=3).holds
    result = check(network, 20)
    assert not result.holds and result.verdict.periods == 4
    assert finding(result, "tanks_empty").when == pytest.approx(7 * 200 / 0.005, abs=60)
    assert result.failures[0].startswith("In period 4, tank T runs empty at 77:4")


def test_a_job_that_the_margins_do_not_explain_names_epanets_failure(monkeypatch):
    monkeypatch.setattr(Purposes, "_service_clauses", lambda self, x, jobs: [[] for _ in jobs])
    network = text(FED.format(level=7, main=50, status="Open") + DAY)
    problem = PipeSizing(network, SIZES, 20, ["cost"], decisions=[Replace(["M"])])
    (words,) = problem.works(problem.xu)["without_it"]
    assert words.startswith("in period") and "tank T runs empty" in words


def test_a_status_that_a_level_set_is_carried_on_and_a_timer_acts_again():
    town = FED.format(level=0.2, main=250, status="Open")
    shut = check(text(town + "[CONTROLS]\nLINK M CLOSED IF NODE T ABOVE 7\n" + DAY), 20)
    assert not shut.holds and shut.verdict.periods == 4  # though the second period ends above the first level
    assert check(text(town + "[CONTROLS]\nLINK M CLOSED AT TIME 12\n" + DAY), 20, periods=10).holds


def test_an_empty_tank_fails_unless_it_is_allowed_or_no_worse():
    network = text(FED.format(level=1, main=250, status="Open").replace("R 50", "R 35") + DAY)
    assert "runs empty" in check(network, 20).failures[0]
    allowed = check(network, 20, tanks_may_empty=True)
    assert allowed.holds and "runs empty" in allowed.remarks[0] and not allowed.verdict.excused
    assert not any(holding(PipeSizing(network, SIZES, 20, ["cost"], pipes=["M"])))
    for keyword, words in (
        ("tanks_may_empty", "It meets the design criteria"),
        ("no_worse", "It is no worse than today"),
    ):
        verdict = PipeSizing(network, SIZES, 20, ["cost"], pipes=["M"], **{keyword: True}).verdict([4])
        assert verdict.headline("It").startswith(words) and "runs empty" in verdict.reasons()[0]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_search_sees_a_main_that_cannot_keep_up(engine):
    # The main is shut all through the first day. With an empty tank it has 10 m to carry 5 L/s.
    network = text(FED.format(level=7, main=150, status="Closed") + BAND + DAY)
    assert hazen_williams(3000, 0.1, 0.005, 130) > 10 > hazen_williams(3000, 0.15, 0.005, 130)
    settings = {"pipes": ["M"], "engine": engine}
    assert holding(PipeSizing(network, SIZES, 20, ["cost"], periods=1, **settings)) == [True] * 5
    assert holding(PipeSizing(network, SIZES, 20, ["cost"], **settings)) == [False] * 3 + [True] * 2


def test_a_timetable_pumps_what_the_town_draws():
    pump = "[RESERVOIRS]\nR 0\n[PUMPS]\nU R V HEAD c\n[CURVES]\nc 15 45\n[STATUS]\nU Closed\n"
    network = text(STORE.format(level=7) + pump + BAND.replace(" M ", " U ") + DAY)
    problem = PumpScheduling(network, 20, tariff=0.1)
    x = optimise(problem, Settings(evals=300)).outcome.x
    # The pump gives 14 L/s into a full tank and 17 into an empty one, so 432 m³ take 7 to 9 hours.
    assert 7 <= x.sum() <= 9
    assert check(problem.designed_network(x), 20, periods=30).holds


@pytest.mark.parametrize("ends", ["R V", "V R"])
def test_a_bypass_follows_its_pump(ends):
    pump = "[RESERVOIRS]\nR 44\n[PUMPS]\nU R V HEAD c\n[CURVES]\nc 5 5\n"
    bypass = f"[PIPES]\nB {ends} 3000 75 130\n[CONTROLS]\nLINK B CLOSED IF NODE T BELOW 3\n"
    bypass += "LINK B OPEN IF NODE T ABOVE 4\n"
    network = text(STORE.format(level=2) + pump + bypass + BAND.replace(" M ", " U ") + DAY)
    problem, x = PumpScheduling(network, 20, tariff=0.1, periods=1), np.arange(24) % 4 // 2
    run = problem.verdict(x).run
    pump, pipe = (run.system.link_ids.index(name) for name in "UB")
    assert (
        run.trace.is_open[:, pump].any() and (run.trace.is_open[:, pump] != run.trace.is_open[:, pipe]).all()
    )
    assert "CV" not in problem.designed_network(x).text


def test_loadings_come_on_top_of_the_period():
    network = text(FED.format(level=2, main=150, status="Open") + DAY)
    fire = [Loading("peak"), Loading("fire", extra_demand={"V": 0.01}, min_pressure=14)]
    settings = {"pipes": ["M"], "loadings": fire}
    assert holding(PipeSizing(network, SIZES, 20, ["cost"], period="peak", **settings)) == [True] * 5
    assert holding(PipeSizing(network, SIZES, 20, ["cost"], **settings)) == [False] * 3 + [True] * 2
    settings["loadings"] = [Loading("fire", extra_demand={"V": 0.2}, min_pressure=41)]  # the riser loses 3 m
    assert not any(holding(PipeSizing(network, SIZES, 20, ["cost"], **settings)))


def test_a_running_pump_keeps_to_its_curve_and_lifts():
    assert check(text(LIFTED.format(flow=9) + CURVE + LPS), 20).holds
    past = text(LIFTED.format(flow=12) + CURVE + LPS)
    assert finding(check(past, 20), "runout").worst == pytest.approx(20, abs=0.1)
    assert not any(holding(PipeSizing(past, SIZES, 20, ["cost"])))
    bypass = LIFTED.format(flow=1) + "[CURVES]\nc 5 20\n[PIPES]\nB R A 1 300 130\n" + LPS
    assert not finding(check(text(bypass), 20), "lift").holds
    assert check(text(bypass.replace("HEAD c", "HEAD c SPEED 0")), 20).holds


def test_a_crest_is_named_and_fails_where_no_siphon_lifts():
    loss = hazen_williams(900, 0.15, 0.008, 130)
    low = check(text(RIDGE.format(top=55) + LPS), 20)
    assert low.holds and f"junction H, down to {-5 - loss:.2f} m" in low.remarks[0]
    assert not check(text(RIDGE.format(top=60) + LPS), 20).holds
    spur = "[JUNCTIONS]\nS 90 0\n[PIPES]\nO V S 50 100 130\n"
    assert check(text(RIDGE.format(top=0) + spur + LPS), 20).holds  # no water passes there
    problem = PipeSizing(text(RIDGE.format(top=55) + LPS), SIZES, 20, ["cost"], pipes=["M"])
    assert 5 < hazen_williams(900, 0.1, 0.008, 130) < 25
    assert holding(problem) == [False] * 3 + [True] * 2


def test_a_short_duration_that_misses_the_peak_becomes_a_day():
    town = RIDGE.format(top=0) + "[PATTERNS]\n1 1 1 1 1 1 1 6 1\n[TIMES]\nDURATION {}\n" + LPS
    result = check(text(town.format(3)), 20)
    assert (
        result.duration == 86400
        and finding(result, "min_pressure").when % 28800 == 21600
        and not result.holds
    )
    assert check(text(town.format(7)), 20).duration == 7 * 3600


def test_an_assumed_day_is_said_and_the_peak_can_be_judged_alone():
    network = text(STORE.format(level=1) + LPS)
    assert any("24 h are assumed" in remark for remark in check(network, 20).remarks)
    peak = check(network, 20, peak_only=True)
    assert peak.holds and finding(peak, "min_pressure").worst == pytest.approx(41, abs=0.01)


def test_what_epanet_makes_of_a_file_is_passed_on():
    halting = text(LIFTED.format(flow=9) + CURVE + DAY + "TRIALS 1\nUNBALANCED STOP\n")
    assert any("halts" in warning for warning in check(halting, 20).verdict.warnings)
    endless = text(STORE.format(level=1).replace("15.957691", "0") + DAY)
    assert "endless source" in check(endless, 20).verdict.warnings[0]


def test_a_pump_without_a_price_and_a_bad_count_of_periods_get_a_question():
    town = LIFTED.format(flow=9) + "W R A HEAD c\n" + CURVE + "[ENERGY]\nPUMP U PRICE 0.1\n" + DAY
    with pytest.raises(InputError, match="no price for pump W"):
        PumpScheduling(text(town), 20)
    assert "cost" not in PumpScheduling(text(town), 20, ["energy"]).baseline
    for count in (0, 1.5, True, 10**6):
        with pytest.raises(InputError, match="periods is"):
            check(text(town), 20, periods=count)


def test_a_refused_design_is_repaired_where_it_fails():
    class Doubted(PipeSizing):
        def violations(self, x):
            return ["P3 is too small."] if x[3] < 2 else []

    chain = "".join(
        f"[JUNCTIONS]\nJ{i + 1} 0 0.01\n[PIPES]\nP{i} J{i} J{i + 1} 10 250 130\n" for i in range(9)
    )
    problem = Doubted(text("[RESERVOIRS]\nJ0 50\n" + chain + LPS), SIZES, 20, ["cost"])
    assert optimise(problem, Settings(evals=400)).outcome.x.tolist() == [0, 0, 0, 2, 0, 0, 0, 0, 0]


def test_a_run_and_a_check_of_its_file_say_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("town.inp").write_text(FED.format(level=1, main=250, status="Open").replace("R 50", "R 35") + DAY)
    Path("pipes.csv").write_text("Diameter (mm),Cost ($/m)\n150,20\n250,40\n")
    size = "size town.inp --catalog pipes.csv --objectives cost --evals 20 --min-pressure 20 --out"
    assert CliRunner().invoke(app, f"{size} plain").exit_code == 3
    ran = CliRunner().invoke(app, f"{size} run --no-worse")
    again = "check run/chosen.inp --min-pressure 20 --no-worse-than town.inp --out checked"
    checked = CliRunner().invoke(app, again)
    assert ran.exit_code == checked.exit_code == 0
    assert "is no worse than today" in ran.output and "is no worse than today" in checked.output
    ours = json.loads(Path("run/run.json").read_text())["chosen"]
    theirs = json.loads(Path("checked/check.json").read_text())
    assert ours["excused"] and all(ours[key] == theirs[key] for key in ("holds", "excused", "periods"))
