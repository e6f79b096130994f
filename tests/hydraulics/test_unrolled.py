"""The code that is written for one network gives the results of the general kernels, bit for bit."""

import numpy as np
import pytest
from random_networks import FEATURES, random_diameters, random_network
from random_towns import random_town

from wdn_pymoo.hydraulics import Levers, Loading, System, _unroll, open_engine, open_period
from wdn_pymoo.hydraulics._k_unrolled import ADDRESS, CALLS, GENERAL
from wdn_pymoo.network import Network


def table_of(engine):
    with engine.memory() as memory:
        return (memory if hasattr(memory, "unrolled") else memory[0]).unrolled


def general_and_unrolled(engine, solve, monkeypatch):
    """The arrays that ``solve`` returns, before and after every sweep that it uses has got its code."""
    monkeypatch.setattr(_unroll, "DUE", 100)  # one call is then often enough
    table = table_of(engine)
    general, rows = solve(), table[:-1].reshape(-1, 2)
    assert not rows[:, ADDRESS].any()
    table[-1] = 1
    unrolled = solve()
    assert (rows[:, ADDRESS] > GENERAL).sum() > max(0.7 * (rows[:, CALLS] > 0).sum(), 10)
    return general, unrolled


@pytest.mark.parametrize(("seed", "others", "leaks"), [(1, True, False), (2, True, True), (3, None, False)])
def test_a_period_is_the_same(seed, others, leaks, monkeypatch):
    system = System(Network.from_text(random_town(seed, others=others, hours=24), "town"))
    pipes = np.flatnonzero(system.is_pipe)
    period = open_period(system, Levers(pipes=pipes, leaks=leaks), engine="compiled", threads=1)
    scale = np.random.default_rng(seed).choice([0.7, 1, 1.4], (11, len(pipes)))
    extra = {"extra_at": [[2]], "extra_flow": [[0.01]], "extra_from": [[5000]]} if seed % 2 else {}
    designs = period.designs(diameter=system.diameter[pipes] * scale, **extra)
    for before, after in zip(
        *general_and_unrolled(period, lambda: period.run_here(designs).arrays(), monkeypatch), strict=True
    ):
        np.testing.assert_array_equal(after, before)


@pytest.mark.parametrize("headloss", ["H-W", "D-W"])
def test_steady_states_with_absent_pipes_are_the_same(headloss, monkeypatch):
    network = random_network(5, headloss=headloss, features=FEATURES)
    loadings = [Loading("day"), Loading("fire", extra_demand={"J7": 0.03})]
    engine = open_engine(network, loadings, engine="compiled", threads=1)
    diameters = random_diameters(5, 24, len(engine.choices.pipes), absent=0.05)

    def solve():
        results = engine.solve(diameters)
        return results.head, results.flow, results.status

    for before, after in zip(*general_and_unrolled(engine, solve, monkeypatch), strict=True):
        np.testing.assert_array_equal(after, before)


@pytest.mark.parametrize(("most_lines", "is_unrolled"), [(10_000, True), (5, False)])
def test_a_long_job_gets_the_code_unless_it_is_too_long(most_lines, is_unrolled, monkeypatch):
    monkeypatch.setattr(_unroll, "_MOST_LINES", most_lines)
    engine = open_engine(random_network(most_lines), engine="compiled", threads=1)
    diameters = random_diameters(1, 8000, len(engine.choices.pipes))
    few = engine.solve(diameters[:8]).head
    assert not table_of(engine)[:-1].reshape(-1, 2)[:, ADDRESS].any()
    engine.solve(diameters)
    assert table_of(engine)[:-1].reshape(-1, 2)[:, ADDRESS].max() > GENERAL
    assert (GENERAL not in table_of(engine)[:-1].reshape(-1, 2)[:, ADDRESS]) == is_unrolled
    np.testing.assert_array_equal(engine.solve(diameters[:8]).head, few)
