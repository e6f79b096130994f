import copy
import itertools
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import places
import pytest
import wntr
from pymoo.optimize import minimize
from random_networks import random_network

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import HBMO
from wdn_pymoo.errors import InfeasibleError, InputError
from wdn_pymoo.network import Network, load_network
from wdn_pymoo.problems import IntermittentSupply, Storage
from wdn_pymoo.problems._shortage import _hydraulics

MODENA = places.SHARED / "exeter" / "MOD" / "network.inp"
LIBRARY = Path(wntr.__file__).parent / "library" / "networks"


def line(diameter=500, extra=""):
    """A reservoir at 50 m feeds A (10 m³/h) and then B (30 m³/h), both at elevation 0."""
    return Network.from_text(
        "[JUNCTIONS]\nA 0 10\nB 0 30\n[RESERVOIRS]\nR 50\n"
        f"[PIPES]\n1 R A 1000 {diameter} 100\n2 A B 10 500 100\n[OPTIONS]\nUnits CMH\n{extra}"
    )


def small(network=None, **settings):
    own = {"storage": Storage(100, 40, share=0.5), "min_pressure": 20, "period_hours": 4}
    return IntermittentSupply(network or line(), **own | settings)


def every_schedule(problem):
    X = np.array(list(itertools.product([0, 1], repeat=problem.n_var)))
    F, G = problem.evaluate(X)
    return X, np.where(G.any(axis=1), -np.inf, -F[:, 0])


def solve(problem, evaluations, seed=1):
    return Front.from_result(minimize(problem, HBMO(), ("n_eval", evaluations), seed=seed)).verified()


def assert_epanet_agrees(problem, x, folder):
    problem.write_inp(x, folder / "out.inp", allow_failing=True)
    model = wntr.network.WaterNetworkModel(str(folder / "out.inp"))
    nodes = wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run")).node
    pressures, volumes, held = problem.pressures(x), problem.volumes(x), problem.storage(x)
    step = model.options.time.hydraulic_timestep
    theirs = nodes["pressure"].iloc[:-1].T.loc[volumes.index]
    assert pressures.loc[volumes.index].to_numpy() == pytest.approx(theirs.to_numpy(), abs=0.005)
    drawn = nodes["demand"].iloc[:-1].T * step
    assert volumes.to_numpy() == pytest.approx(drawn.loc[volumes.index].to_numpy(), rel=1e-4, abs=1e-3)
    for tank in model.tank_name_list:
        rise = nodes["head"][tank] - nodes["head"][tank].iloc[0]
        area = np.pi / 4 * model.get_node(tank).diameter ** 2
        assert (held[tank] - held[tank].iloc[0]).to_numpy() / area == pytest.approx(rise, abs=0.005)
    return drawn


def test_objectives_and_storage_by_hand():
    problem = small(objectives=["score", "supply", "equanimity", "worst_share"], k1=2, k2=0.5)
    x = [1, 1, 1, 0, 0, 1, 0, 0]  # R is 3 and 1: mean 2, deviation 1
    F, G = problem.evaluate(np.array(x))
    assert pytest.approx([2 * 0.5 - 0.5 * 0.5, 0.5, 0.5, 0.25]) == -F
    assert pytest.approx([(0.45 - 0.25) / 2, 0, 0, 0, 0, 0, 0, 0]) == G
    assert problem.storage(x)["R"].tolist() == pytest.approx([40, 50, 30, 40, 60])
    assert problem.fairness(x).loc["B"].tolist() == pytest.approx(["B", 1, 0.25, 120, 30, 0.25, 3])
    assert problem.violations(x) == [
        "Justice fails at junction B: B gets 25.0% of its demand against 45.0%, 24 m³ too little."
    ]


def test_storage_limits_by_hand():
    full, none = np.ones(8), np.zeros(8)
    assert small().violations(full) == [
        "Storage R runs dry: it is 40 m³ short by 04:00.",
        "Storage R ends 80 m³ below its initial volume.",
    ]
    assert small().evaluate(full)[1][1:4] == pytest.approx([40 / 160, 0, 80 / 160])
    assert "20 m³ above its capacity at 04:00" in small().violations(none)[1]
    spilling = small(storage=Storage(50, 40, share=0.5, spill=True))
    assert spilling.storage([0, 0, 1, 1] * 2)["R"].tolist() == pytest.approx([40, 50, 50, 30, 10])


def test_efficiency_criteria_by_hand():
    problem, x = small(), [1, 0, 1, 1, 1, 1, 0, 0]  # the network gets 100, 75, 25 and 25%
    names = ["time_reliability", "volume_reliability", "resiliency"]
    nodal = ["node_" + name for name in names]
    whole = problem.efficiency(x)
    assert whole[names].tolist() == pytest.approx([1 / 4, 90 / 160, 1 / 3])
    assert whole[nodal].tolist() == pytest.approx([3 / 4 * 1 / 2, 3 / 4 * 1 / 2, 1 * 1 / 2])
    lower = problem.efficiency(x, 0.7)
    assert lower[names].tolist() == pytest.approx([2 / 4, 90 / 160, 1 / 2])
    assert lower["node_volume_reliability"] == pytest.approx(1 * 0.5 / 0.7)  # A's factor is capped
    assert problem.efficiency(x, 0.75)["time_reliability"] == 0.5
    assert problem.efficiency(x, geometric=True)[nodal].tolist() == pytest.approx(
        np.sqrt([3 / 8, 3 / 8, 1 / 2])
    )


def test_a_failure_in_the_last_interval_counts_as_followed_by_success():
    never = cases.two_loop_shortage(8).efficiency(np.zeros(144))
    assert (never["time_reliability"], round(100 * never["resiliency"], 1)) == (0, 4.2)  # Table 5


def test_constant_priority_by_hand():
    problem = small(storage=Storage(100, share=0.625))  # 25 m³ an hour
    assert problem.constant_priority().tolist() == [1, 1, 1, 1, 0, 1, 0, 1]
    assert problem.constant_priority(["B", "A"]).tolist() == [0, 1, 0, 0, 0, 1, 1, 1]
    with pytest.raises(InputError, match="zone A is missing"):
        problem.constant_priority(["B"])


def test_pressure_binds_and_changes_the_best_schedule(tmp_path):
    storage = Storage(20, inflow=["40 m3/h", "40 m3/h", 0, 0] * 6)
    wide, narrow = (small(line(diameter), storage=storage, min_pressure=30) for diameter in (500, 100))
    (_, free), (_, bound) = every_schedule(wide), every_schedule(narrow)
    loss = 10.667 * 1000 * (40 / 3600 / 100) ** 1.852 / 0.1**4.871  # Hazen-Williams, both on
    together = np.array([1, 1, 0, 0] * 2)
    assert -wide.evaluate(together)[0][0] == free.max() == 0.5
    assert -narrow.evaluate(together)[0][0] == pytest.approx(0.5 * (50 - loss) / 30, abs=1e-3)
    best = solve(narrow, 1000)
    assert best.table["score"][0] == pytest.approx(bound.max(), abs=1e-4)
    assert bound.max() > -narrow.evaluate(together)[0][0] + 0.02
    assert narrow.upper_bound().score >= bound.max()
    assert_epanet_agrees(narrow, best.X[0], tmp_path)


def test_pressure_limits():
    assert "Pressure is negative at junction A, B" in small(line(80)).violations(np.ones(8))[-1]
    high = small(max_pressure={"A": 45})
    assert high.evaluate(np.zeros(8))[1][5] == pytest.approx(4 * 5, abs=1e-3)
    assert "above its maximum at junction A: by up to 5 m" in high.violations(np.zeros(8))[-1]


def test_times_weights_and_outages():
    hours = list(range(1, 25))
    problem = small(pattern=hours, start_hour=22, supply_hours=2, hour_weights=hours, objectives="supply")
    assert problem.demands().loc["A"].to_dict() == pytest.approx(
        {"22:00": 230, "23:00": 240, "00:00": 10, "01:00": 20}
    )
    assert -problem.evaluate(np.array([1, 0, 1, 0]))[0][0] == pytest.approx(47 / 50)
    coarse = small(pattern=hours, start_hour="0:30", supply_hours=2, hydraulic_hours=2)
    assert coarse.demands().loc["A"].tolist() == pytest.approx([5 + 20 + 15, 15 + 40 + 25])
    capped = small(max_outage_hours=1)
    assert not capped.violations([1, 0, 1, 0, 0, 1, 0, 1])
    assert "by up to 1 h, with 2 h in zone B" in capped.violations([1, 0, 1, 0, 0, 1, 1, 0])[0]


def test_own_patterns_and_controls_keep_their_clock(tmp_path):
    extra = (
        "[PATTERNS]\n1 1 2 3 4\n[TIMES]\nPattern Timestep 2:00\nStart ClockTime 6 AM\n[PIPES]\n3 R B 900 "
        "100 100\n"
        "[CONTROLS]\nLINK 3 CLOSED AT TIME 1\nLINK 3 OPEN AT TIME 5\n"
    )
    problem, x = small(line(150, extra), start_hour=9), np.ones(8)
    assert problem.demands().loc["A"].tolist() == pytest.approx([20, 30, 30, 40])
    assert (problem.velocities(x).loc["3"] > 0).tolist() == [False, False, True, True]
    assert_epanet_agrees(problem, x, tmp_path)


@pytest.mark.parametrize("seed", range(6))
def test_random_networks_agree_with_their_export(seed, tmp_path):
    network = load_network(random_network(seed, units=["LPS", "GPM"][seed % 2], features=["minor", "check"]))
    sources = [row[0] for row in network.rows("RESERVOIRS")]
    storages = [Storage(1e6, 5e5, inflow=0.01, source=source) for source in sources]
    rng = np.random.default_rng(seed)
    problem = IntermittentSupply(
        network, storages, 5, pattern=rng.random(24), start_hour=seed, supply_hours=3
    )
    X = rng.integers(0, 2, (5, problem.n_var))
    for ours, epanets in zip(problem.evaluate(X), problem.verify(X), strict=True):
        assert ours == pytest.approx(epanets, abs=0.01)
    drawn = assert_epanet_agrees(problem, X[0], tmp_path)
    gained = problem.storage(X[0]).diff().iloc[1:].T
    assert gained.to_numpy() == pytest.approx(36 + drawn.loc[sources].to_numpy(), abs=0.05)


@pytest.mark.parametrize("name", ["Net1", "Net3"])
def test_tanks_and_pumps_are_followed_through_time(name, tmp_path):
    problem = IntermittentSupply(LIBRARY / f"{name}.inp", Storage(1e5, 5e4, share=0.7), 10, start_hour=3)
    assert problem.engine_name == "compiled"
    assert_epanet_agrees(problem, np.random.default_rng(1).random(problem.n_var) < 0.7, tmp_path)


def test_a_tank_as_the_storage(tmp_path):
    text = line().text.replace("[RESERVOIRS]\nR 50", "[TANKS]\nR 45 5 0 10 20 0")
    problem = small(Network.from_text(text), storage=Storage(100, 40, share=0.5, source="R"))
    assert problem.pressures(np.zeros(8)).to_numpy() == pytest.approx(50)
    assert_epanet_agrees(problem, [1, 0, 1, 0, 0, 1, 0, 1], tmp_path)


def test_pressure_driven_volumes(tmp_path):
    problem = small(line(90, "Demand Model PDA\nRequired Pressure 30\n"))
    assert 0.5 < problem.fairness(np.ones(8))["share"].max() < 0.9
    assert_epanet_agrees(problem, np.ones(8), tmp_path)


def test_repeated_states_are_solved_once(monkeypatch):
    problem, solved = small(), []
    real = _hydraulics.SteadyStates._solve
    monkeypatch.setattr(
        _hydraulics.SteadyStates,
        "_solve",
        lambda self, steps, on: solved.append(len(on)) or real(self, steps, on),
    )
    X, scores = every_schedule(problem)
    every_schedule(problem)
    assert sum(solved) == 4  # constant demand at two junctions
    monkeypatch.setattr(_hydraulics, "_MEMORY", 1)
    forgetful = small()
    assert np.array_equal([forgetful.evaluate(x)[0] for x in X[::9]], problem.evaluate(X[::9])[0])


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_the_best_of_every_schedule(seed):
    rng = np.random.default_rng(seed)
    problem = small(
        storage=Storage(60, 15, share=rng.uniform(0.4, 0.9), spill=seed % 2 == 0),
        pattern=rng.uniform(0.3, 1, 24),
        period_hours=6,
        justice=0.6,
        k2=rng.uniform(0, 1),
        hour_weights="demand" if seed % 3 == 0 else None,
        max_outage_hours=2 if seed > 4 else None,
    )
    best, bound = every_schedule(problem)[1].max(), problem.upper_bound()
    assert bound.converged and best - 1e-8 <= bound.score <= best + 1e-4
    assert problem.upper_bound(0).score >= best


@pytest.mark.parametrize(
    "settings, message",
    [
        (
            {"storage": Storage(100, 40, share=0.6), "justice": 1},
            "at most 50.0% of its demand, against 60.0%",
        ),
        ({"storage": Storage(100, 40, share=2)}, "overflows by at least 100 m³"),
        ({"storage": Storage(100, 40, share=0.25), "max_outage_hours": 1}, "at least 40 m³ short"),
    ],
)
def test_a_shortage_that_no_schedule_meets(settings, message):
    problem = small(**settings)
    with pytest.raises(InfeasibleError, match=message):
        problem.upper_bound()
    with pytest.raises(InfeasibleError, match=r"(Justice|Storage|outage).* (m³|h)"):
        solve(problem, 500)


@pytest.mark.parametrize("scenario, optimum", [(1, 1), (2, 0.7525), (6, 0.5929), (8, 0.375), (11, 0.7649)])
def test_two_loop_reaches_the_exact_optimum(scenario, optimum):
    assert solve(cases.two_loop_shortage(scenario), 5000).table["score"][0] == pytest.approx(
        optimum, abs=5e-5
    )


def test_two_loop_follows_table_2():
    problem = cases.two_loop_shortage(4)
    assert problem.demands().to_numpy().sum() == pytest.approx(17282, abs=0.5)
    assert problem.demands().sum().iloc[:1].to_dict() == pytest.approx({"19:00": 1120})
    assert problem.storage(np.zeros(144))["1"].iloc[:2].tolist() == pytest.approx([0, 504], abs=0.1)


@pytest.mark.parametrize("scenario, least, inflow", [(1, 0.75, 3356), (2, 0.583, 2397), (3, 0.416, 1438)])
def test_tehran_like(scenario, least, inflow, tmp_path):
    problem = cases.tehran_like_shortage(scenario)
    assert (problem.n_var, len(problem.network.rows("PIPES"))) == (780, 81)
    assert problem.available_share * problem.demands().to_numpy().sum() == pytest.approx(inflow, abs=1)
    front = solve(problem, 2000)
    assert front.table["score"][0] >= least
    assert_epanet_agrees(problem, front.X[0], tmp_path)
    assert not problem.verify(problem.starting_designs()[0])[1].any()  # in some hours nothing flows


@pytest.mark.skipif(not MODENA.exists(), reason="needs the Modena network")
def test_modena_with_zones(tmp_path):
    network = load_network(MODENA)
    nodes = sorted((row[0] for row in network.rows("JUNCTIONS")), key=network.coordinates.get)
    zones = [part.tolist() for part in np.array_split(nodes, 8)]
    pattern = 0.65 - 0.35 * np.cos(np.arange(24) * np.pi / 12)
    problem = IntermittentSupply(
        network,
        Storage(8000, 3000, share=0.6),
        20,
        zones=zones,
        shut="demands",
        pattern=pattern,
        max_outage_hours=8,
    )
    front = solve(problem, 3000)
    assert (len(nodes), problem.n_var) == (268, 8 * 24)
    assert 0.6 < front.table["score"][0] <= problem.upper_bound(1).score
    assert_epanet_agrees(problem, front.X[0], tmp_path)


@pytest.mark.parametrize("hours", [24, 48])
def test_a_front_and_a_timetable_come_back_from_csv(hours, tmp_path):
    zones = {"=west": [3, 5, 7], "east": ["2", "4"]}
    objectives = ["supply", "equanimity", "worst_share"]
    problem = cases.two_loop_shortage(12, zones=zones, objectives=objectives, period_hours=hours, justice=0.5)
    front = solve(problem, 1500).to_csv(tmp_path / "front.csv")
    assert len(front) > 3 and list(front.table)[3:] == ["supply:=west", "supply:east", "supply:6"]
    assert np.array_equal(Front.from_csv(tmp_path / "front.csv", problem).X, front.X)
    problem.write_timetable(front.X[0], tmp_path / "times.csv")
    times = pd.read_csv(tmp_path / "times.csv")
    assert times["zone"][0] == "'=west" and times["hours"].sum() == front.X[0].sum()


def test_timetable_by_hand():
    problem, x = small(start_hour=22), [1, 0, 1, 1, 0, 0, 0, 0]
    assert problem.timetable(x).to_numpy().tolist() == [
        ["A", "22:00", "23:00", 1, 10],
        ["A", "00:00", "02:00", 2, 20],
        ["B", "never", "never", 0, 0],
    ]
    table = pd.DataFrame(
        {"supply:A": ["22:00-23:00 00:00-02:00", "always"], "supply:B": ["never", "9:00-10:00"]}
    )
    assert problem.designs_from_table(table[:1]).tolist() == [x]
    with pytest.raises(InputError, match="Row 1, column 'supply:B'"):
        problem.designs_from_table(table)


def test_plain_values_files_and_copies(tmp_path):
    line().write(tmp_path / "town.inp")
    (tmp_path / "zones.csv").write_text("Node;Zone\nA;all\nB;all\n")
    (tmp_path / "inflow.csv").write_text("Hour,Inflow (m3/h)\n" + "".join(f"{h},{h}\n" for h in range(24)))
    settings = tomllib.loads(
        f"network = '{tmp_path / 'town.inp'}'\nzones = '{tmp_path / 'zones.csv'}'\nmin_pressure = '2 bar'\n"
        "start_hour = 02:00:00\nperiod_hours = 2\n[[storage]]\ncapacity = 90\ninflow = "
        f"'{tmp_path / 'inflow.csv'}'"
    )
    problem = IntermittentSupply(**settings)
    assert (
        problem.zones
        == {"all": ["A", "B"]}
        == small(line(extra="[TAGS]\nNODE A all\nNODE B all"), zones="tags").zones
    )
    stored = problem.storage([0, 0])["R"].tolist()
    assert stored == pytest.approx([0, 2, 5], abs=1e-3)  # EPANET's closed pipes pass a trickle
    X = np.array([[0, 1], [1, 1]])
    expected = np.hstack([*problem.evaluate(X), *problem.verify(X)])
    for twin in copy.deepcopy(problem), pickle.loads(pickle.dumps(problem)):
        assert np.array_equal(np.hstack([*twin.evaluate(X), *twin.verify(X)]), expected)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"storage": None}, "capacity"),
        ({"storage": {"capacity": 5, "shair": 1}}, "Did you mean 'share'"),
        ({"storage": {"capacity": 5, "initial": 6, "share": 1}}, "above capacity"),
        ({"storage": {"capacity": 5, "share": 70}}, "0.7 is 70%"),
        ({"storage": {"capacity": 5, "inflow": "500"}}, "500 m3/h"),
        ({"storage": {"capacity": 5, "inflow": [1, float("nan")]}}, "at hour 1"),
        ({"storage": {"capacity": 5, "inflow": [1, [2]]}}, "at hour 1"),
        ({"storage": {"capacity": 5, "share": 1, "source": "A"}}, "no reservoir or tank 'A'"),
        ({"network": line(extra="[STATUS]\n2 Closed")}, "junction B to a source"),
        ({"min_pressure": 60}, "no source can give"),
        ({"min_pressure": None}, "no minimum pressure"),
        ({"max_pressure": 10}, "above max_pressure"),
        ({"objectives": ["suply"]}, "Did you mean 'supply'"),
        ({"zones": {"z": ["A", "C"]}}, "no junction 'C'"),
        ({"zones": {"y": ["A"], "z": ["A"]}}, "both 'y' and 'z'"),
        ({"zones": "tags"}, "has a tag"),
        ({"supply_hours": 3}, "no multiple"),
        ({"pattern": [1, 2]}, "2 values"),
        ({"pattern": [0] * 24}, "no junction has demand"),
        ({"justice": 90}, "from 0 to 1"),
        ({"k2": -1}, "k2 is -1"),
        ({"max_outage_hours": 0.5}, "below supply_hours"),
        ({"period_hours": 20_000}, "limit is 10,000"),
        ({"engine": "epnet"}, "Did you mean 'epanet'"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        small(**settings)


def test_bad_schedules_and_cases_are_refused():
    for call, message in (
        (lambda: small().timetable([1, 0]), "needs 8 values"),
        (lambda: small().timetable([2] * 8), "Variable 0 is 2"),
        (lambda: cases.two_loop_shortage(14), "1 to 13"),
        (lambda: cases.tehran_like_shortage(1, justise=1), "Did you mean 'justice'"),
        (lambda: cases.tehran_like_shortage(1, period_hours=8000), "limit is 200,000"),
    ):
        with pytest.raises(InputError, match=message):
            call()
