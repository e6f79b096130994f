"""Whole periods on the compiled engine, against EPANET."""

import numpy as np
import places
import pytest
from both_engines import gaps
from random_towns import FEATURES, random_town
from small_networks import ENGINES, LIBRARY, text

from wdn_pymoo.hydraulics import GiveUp, Levers, System, open_period
from wdn_pymoo.network import load_network
from wdn_pymoo.problems import PipeSizing

TOWNS = [LIBRARY / f"{name}.inp" for name in ("Net1", "Net2", "Net3", "ky4")]
TOWNS += [places.SHARED / "period" / f"{name}.inp" for name in ("van_zyl", "anytown")]


def sized(network, engine, threads=None):
    system = System(network)
    return open_period(system, Levers(np.flatnonzero(system.is_pipe)), engine=engine, threads=threads)


def near_the_given(period, count, seed=0):
    given = period.system.diameter[period.levers.pipes]
    return given * np.random.default_rng(seed).uniform(0.8, 1.25, (count, len(given)))


@pytest.mark.parametrize("path", TOWNS, ids=lambda path: path.stem)
def test_public_towns_agree(path):
    if not path.exists():
        pytest.skip("the town is not at hand")
    gap = gaps(load_network(path))
    assert gap.agreed and gap.steps == 0, gap


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_agrees(feature):
    gap = gaps(text(random_town(1, others=False, **{"patterns": True, feature: True})))
    assert gap.agreed, gap


@pytest.mark.parametrize("seed", range(40))
def test_random_towns_agree(seed):
    gap = gaps(text(random_town(seed)))
    assert gap.agreed, gap


@pytest.mark.parametrize("seed", range(30))
def test_random_towns_with_standby_links_agree(seed):
    gap = gaps(text(random_town(seed, odd_controls=True)))
    assert gap.agreed, gap


def test_designs_keep_their_own_clocks():
    compiled, epanet = (sized(load_network(LIBRARY / "Net1.inp"), engine) for engine in ENGINES)
    designs = compiled.designs(diameter=near_the_given(compiled, 11))
    ours, theirs = compiled.run(designs), epanet.run(designs)
    assert len({tuple(epanet.trace(designs.rows(slice(row, row + 1))).time) for row in range(8)}) > 1
    assert ours.steps.tolist() == theirs.steps.tolist()
    assert ours.lowest == pytest.approx(theirs.lowest, abs=0.01)
    assert ours.level_end == pytest.approx(theirs.level_end, abs=0.01)
    assert ours.energy == pytest.approx(theirs.energy, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_period_depends_on_its_design_alone(seed):
    one, two = (sized(text(random_town(seed)), "compiled", threads) for threads in (1, 2))
    diameters = near_the_given(one, 203, seed)
    forwards, backwards = (
        one.run(one.designs(diameter=diameters)),
        two.run(two.designs(diameter=diameters[::-1])),
    )
    alone = one.run(one.designs(diameter=diameters[5:6]))
    for a, b, c in zip(forwards.arrays(), backwards.arrays(), alone.arrays(), strict=True):
        assert np.array_equal(a, b[::-1], equal_nan=True) and np.array_equal(a[5], c[0], equal_nan=True)


@pytest.mark.parametrize("engine", ENGINES)
def test_only_a_hopeless_design_is_given_up(engine):
    period = sized(load_network(LIBRARY / "Net3.inp"), engine)
    system = period.system
    designs = period.designs(diameter=np.outer([1, 0.3], system.diameter[system.is_pipe]))
    floor = np.where(period.run(designs).lowest[0] > 20, 20.0, np.nan)
    outcome = period.run(designs, GiveUp(floor, 10, np.ones(len(system.tanks), dtype=bool)))
    assert outcome.reached[0] == period.duration > outcome.reached[1]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_period_is_given_up_after_so_many_steps(engine):
    period = sized(load_network(LIBRARY / "Net1.inp"), engine)
    outcome = period.run(period.designs(), GiveUp(np.full(9, np.nan), 0, np.zeros(1, dtype=bool), steps=5))
    assert (outcome.steps[0], outcome.reached[0]) == (5, 4 * 3600)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_inflow_with_nowhere_to_go_is_cut_off(engine):
    spring = (
        "[JUNCTIONS]\nA 0 -10\n[TANKS]\nT 20 1 0 2 5 0\n[PIPES]\n1 A T 100 200 120\n[OPTIONS]\nUNITS LPS\n"
    )
    period = sized(text(spring), engine)
    assert period.run(period.designs()).cut_off[0] == 25  # the tank is full within the first hour


@pytest.mark.parametrize("name", ["Net1", "Net3"])
def test_objectives_over_the_whole_period_are_epanets(name):
    sizes = {inches * 0.0254: inches for inches in (6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36)}
    problem = PipeSizing(LIBRARY / f"{name}.inp", sizes, 20, period="whole", engine="compiled")
    X = np.clip(problem.starting_designs()[0] + np.arange(3)[:, None], 0, problem.xu)
    for ours, theirs in zip(problem.evaluate(X), problem.verify(X), strict=True):
        assert ours == pytest.approx(theirs, rel=2e-3, abs=2e-3)
