"""Each lever of a period, on both engines, against the toolkit on a file that says the same."""

import numpy as np
import pytest
from small_networks import ENGINES, text

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Levers, System, codes, open_period
from wdn_pymoo.network import Project

HOUR = 3600
TOWN = """
[JUNCTIONS]
A 5 0
B 8 6 day
C 12 9 day
D 2 3 day
[RESERVOIRS]
Well 10
[TANKS]
T 48 3 0.5 6 12 0
[PIPES]
1 A B 600 200 120
2 B C 500 150 120
3 A C 900 150 120
4 C T 300 200 120
5 B D 700 100 120 0 CV
6 C D 900 100 120 0 Closed
7 A D 1500 80 120
[PUMPS]
Duty Well A HEAD big
Spare Well A HEAD small PATTERN speeds
[VALVES]
V A C 80 TCV 300 0
[CURVES]
big 25 45
small 6 46
[PATTERNS]
day 0.5 0.6 0.9 1.4 1.6 1.2 1.0 0.8
speeds 0 0 1 1.05
[CONTROLS]
LINK Duty CLOSED IF NODE T ABOVE 3.6
LINK Duty OPEN IF NODE T BELOW 2.4
LINK 2 CLOSED AT TIME 3
LINK 2 OPEN AT CLOCKTIME 5 AM
LINK V 50 IF NODE C BELOW 38
[RULES]
RULE 1
IF SYSTEM TIME >= 4
THEN PIPE 3 STATUS IS CLOSED
ELSE PIPE 3 STATUS IS OPEN
[TIMES]
Duration 8:00
Pattern Start 0:00
[OPTIONS]
Units LPS
Accuracy 0.00001
"""
RULE = TOWN[TOWN.index("RULE 1") : TOWN.index("[TIMES]")]


def edited(more="", *, without=(), **changes):
    town = "\n".join(line for line in TOWN.split("\n") if not line.startswith(without))
    for old, new in changes.get("swap", {}).items():
        assert old in town
        town = town.replace(old, new)
    return text(town + more)


def plain(network, duration):
    """Each junction's lowest pressure and the tank's last level, by the toolkit alone."""
    project, rows = Project(network.epanet_bytes()), []
    project.call("settimeparam", codes.DURATION, duration)
    project.call("openH")
    project.call("initH", 0)
    while not rows or project.get("nextH", out="l"):
        project.get("runH", out="l")
        rows.append([project.get("getnodevalue", node, 11) for node in (1, 2, 3, 4, 6)])
    return [*np.min(rows, axis=0)[:4], rows[-1][4]]


def fire(junction, flow, pattern):
    base = {"B": 6, "C": 9, "D": 3}[junction]
    return f"[DEMANDS]\n{junction} {base} day\n{junction} {flow} fire\n[PATTERNS]\nfire {pattern}\n"


SYSTEM = System(text(TOWN))
LINK = {name: place for place, name in enumerate(SYSTEM.link_ids)}
AS_GIVEN = {"level": [3], "demand_factor": 1, "pattern_start": 0, "shut": [-1, -1], "running": [-1]}
AS_GIVEN |= {"extra_at": [-1], "extra_flow": [0], "extra_from": [0], "extra_until": [np.inf]}
CASES = [
    ({"level": [1.2]}, edited(swap={"T 48 3 ": "T 48 1.2 "})),
    ({"level": [7]}, edited(swap={"T 48 3 ": "T 48 6 "})),
    ({"demand_factor": 1.4}, edited("Demand Multiplier 1.4\n")),
    ({"pattern_start": 3 * HOUR}, edited(swap={"Start 0:00": "Start 3:00"})),
    ({"extra_at": [3], "extra_flow": [0.004]}, edited(fire("D", 4, "1"))),
    (
        {"extra_at": [1], "extra_flow": [0.02], "extra_from": [2 * HOUR], "extra_until": [4 * HOUR]},
        edited(fire("B", 20, "0 0 1 1 0 0 0 0 0")),
    ),
    (
        {"extra_at": [2], "extra_flow": [0.015], "demand_factor": 1.5},
        edited("Demand Multiplier 1.5\n" + fire("C", 10, "1")),
    ),
    ({"shut": [LINK["1"], -1]}, edited("[STATUS]\n1 Closed\n")),
    ({"shut": [LINK["2"], -1]}, edited("[STATUS]\n2 Closed\n", without="LINK 2")),
    ({"shut": [LINK["3"], -1]}, edited("[STATUS]\n3 Closed\n", swap={RULE: ""})),
    ({"shut": [LINK["5"], -1]}, edited(swap={" CV": " Closed"})),
    ({"shut": [LINK["V"], -1]}, edited("[STATUS]\nV Closed\n", without="LINK V")),
    (
        {"shut": [LINK["Spare"], LINK["7"]]},
        edited("[STATUS]\nSpare Closed\n7 Closed\n", swap={" PATTERN speeds": ""}),
    ),
    ({"running": [LINK["Duty"]]}, edited(without="LINK Duty")),
    ({"running": [LINK["Spare"]]}, edited(swap={" PATTERN speeds": ""})),
    ({"running": [LINK["6"]]}, edited(swap={"0 Closed": "0 Open"})),
    ({"running": [LINK["3"]]}, edited(swap={RULE: ""})),
    ({}, edited()),
]


def opened(engine, duration=None, **levers):
    return open_period(SYSTEM, Levers(**levers), engine=engine, duration=duration, threads=1)


@pytest.mark.parametrize("duration", [0, 8 * HOUR])
@pytest.mark.parametrize("engine", ENGINES)
def test_one_batch_is_each_edited_file(engine, duration):
    period = opened(engine, duration, held=np.arange(len(LINK)))
    rows = [AS_GIVEN | levers for levers, _ in CASES]
    outcome = period.run(period.designs(**{name: [row[name] for row in rows] for name in AS_GIVEN}))
    for row, (levers, network) in enumerate(CASES):
        ours = [*outcome.lowest[row], *outcome.level_end[row]]
        assert ours == pytest.approx(plain(network, duration), abs=0.005), levers
    assert period.run(period.designs()).lowest[0] == pytest.approx(outcome.lowest[-1], abs=1e-6)


@pytest.mark.parametrize("engine", ENGINES)
def test_extra_flows_add_up_and_keep_their_own_times(engine):
    period = opened(engine)
    times = {"extra_from": [[1000, 2000]], "extra_until": [[2500, 5000]]}
    trace = period.trace(period.designs(extra_at=[[0, 0]], extra_flow=[[0.001, 0.002]], **times))
    litres = dict(zip(trace.time.tolist(), trace.demand[:, 0] * 1000, strict=True))
    assert [litres[time] for time in (0, 1000, 2000, 2500, 3600, 5000)] == pytest.approx([0, 1, 3, 2, 2, 0])


@pytest.mark.parametrize("engine", ENGINES)
def test_an_extra_flow_behind_a_held_link_is_cut_off(engine):
    period = opened(engine, 0, held=np.arange(len(LINK)))
    shut = [[LINK["5"], LINK["7"]]]
    designs = period.designs(shut=shut, demand_factor=0, extra_at=[[3], [2]], extra_flow=0.01)
    assert period.run(designs).cut_off.tolist() == [1, 0]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pressure_driven_demand_behind_a_held_link_is_cut_off(engine):
    system = System(edited("Demand Model PDA\nRequired Pressure 20\n"))
    period = open_period(system, Levers(held=np.arange(len(LINK))), engine=engine, duration=HOUR)
    outcome = period.run(period.designs(shut=[[LINK["5"], LINK["7"]], [LINK["5"], -1]]))
    assert outcome.cut_off.tolist() == [2, 0]
    assert outcome.undelivered == pytest.approx([0.5 * 0.003 * HOUR, 0], abs=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_period_starts_again_from_where_it_ended(engine):
    period = opened(engine, links=SYSTEM.switched)
    first = period.run(period.designs())
    state = {"level": first.level_end, "closed": first.closed_end, "setting": first.setting_end}
    second = period.run(period.designs(**state))
    closed = dict(zip(np.array(SYSTEM.link_ids)[SYSTEM.switched], first.closed_end[0], strict=True))
    assert (closed["2"], closed["3"]) == (0, 1)
    statuses = "[STATUS]\n3 Closed\nV 50\n" + "Duty Closed\n" * int(closed["Duty"])
    network = edited(statuses, swap={"T 48 3 ": f"T 48 {first.level_end[0, 0]} "})
    assert [*second.lowest[0], *second.level_end[0]] == pytest.approx(plain(network, 8 * HOUR), abs=0.005)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_period_is_taken_up_at_any_of_its_steps(engine):
    whole = opened("epanet")
    trace = whole.trace(whole.designs())
    steps = np.flatnonzero(trace.time <= 6 * HOUR)
    period = opened(engine, 2 * HOUR, links=SYSTEM.switched)
    state = {"closed": trace.closed[steps], "setting": trace.setting[steps], "elapsed": trace.time[steps]}
    outcome = period.run(period.designs(level=trace.head[steps, -1:] - 48, **state))
    assert outcome.reached.tolist() == (trace.time[steps] + 2 * HOUR).tolist()
    assert outcome.level_end[:, 0] == pytest.approx(
        np.interp(outcome.reached, trace.time, trace.head[:, -1] - 48), abs=0.002
    )


@pytest.mark.parametrize(
    ("levers", "words"),
    [
        ({"extra_at": [[4]]}, "no junction"),
        ({"shut": [[1]]}, "held="),
        ({"shut": [[0]], "running": [[0]]}, "'1' is held both"),
        ({"demand_factor": -1}, "negative"),
        ({"level": [[1, 2]]}, "shape"),
    ],
)
def test_a_faulty_lever_is_refused(levers, words):
    with pytest.raises(InputError, match=words):
        opened("epanet", held=np.array([0])).designs(**levers)
