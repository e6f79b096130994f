"""Leaks at every junction, on both engines."""

import numpy as np
import pytest
from random_towns import random_town
from small_networks import ENGINES

from wdn_pymoo.hydraulics import Levers, System, open_period
from wdn_pymoo.network import SetEmitter, SetOption, load_network

HOUR = 3600
# Wide pipes lose next to nothing. A closed pipe cuts Dead and End off.
STREET = """
[JUNCTIONS]
A 10 0
B 14 0
Dead 5 0
End 5 0
[RESERVOIRS]
R 50
[PIPES]
1 R A 10 1000 140
2 A B 10 1000 140
3 B Dead 10 100 140 0 Closed
4 Dead End 10 100 140
[EMITTERS]
B 0.5
[TIMES]
Duration 2:00
[OPTIONS]
Units LPS
"""


def system_of(tmp_path, text, *edits):
    (path := tmp_path / "town.inp").write_text(text)
    return System(load_network(path).edited(edits))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("exponent", [0.5, 1.15])
def test_each_design_leaks_by_its_own_law_and_a_part_that_is_cut_off_drains(tmp_path, engine, exponent):
    system = system_of(tmp_path, STREET, SetOption("Emitter Exponent", exponent))
    period = open_period(system, Levers(leaks=True), engine=engine)
    outcome = period.run(period.designs(leak=[[1e-4, 0, 0, 0], [0, 0, 0, 0], [1e-4, 2e-4, 1e-4, 1e-4]]))
    at_a, at_b = 1e-4 * 40**exponent, 2e-4 * 36**exponent
    assert outcome.leaked == pytest.approx(2 * HOUR * np.array([at_a, 0, at_a + at_b]), rel=1e-3)
    assert outcome.highest[2, 2:] == pytest.approx(0, abs=0.05)
    assert not outcome.unbalanced.any()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("leaks", [False, True])
def test_the_files_own_emitters_count_as_leaked(tmp_path, engine, leaks):
    period = open_period(system_of(tmp_path, STREET), Levers(leaks=leaks), engine=engine)
    outcome, (trace,) = period.traces(period.designs())
    assert outcome.leaked == pytest.approx([2 * HOUR * 0.003], rel=1e-3)
    assert trace.demand[:, 1] == pytest.approx(0.003, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_leaks_agree_with_epanets_emitters_and_add_no_loops(tmp_path, seed):
    rng = np.random.default_rng(seed)
    text = random_town(seed, emitters=False, pda=False, pressure_controls=False, PSV=False, power=False)
    exponent = rng.choice([0.5, 0.9, 1.15, 1.5])
    dry = system_of(tmp_path, text, SetOption("Emitter Exponent", exponent), SetOption("Accuracy", 1e-5))
    leak = rng.uniform(0, 4e-4, dry.n_junctions) / 40**exponent
    leaky = System(dry.network.edited(map(SetEmitter, dry.node_ids, leak)))
    ours = open_period(dry, Levers(leaks=True), engine="compiled")
    theirs = open_period(leaky, Levers(), engine="epanet")
    found = ours.run(ours.designs(leak=[3 * leak, leak]))
    expected = theirs.run(theirs.designs())
    assert found.leaked[1] == pytest.approx(expected.leaked[0], rel=1e-3)
    assert found.level_end[1] == pytest.approx(expected.level_end[0], abs=0.02)
    assert found.leaked[1] == ours.run(ours.designs(leak=leak)).leaked[0]
    assert len(ours.graph.part_at) == len(open_period(dry, Levers(), engine="compiled").graph.part_at)
