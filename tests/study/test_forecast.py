"""A run that cannot end in time says so before its problem is built."""

import itertools
import re

import pytest

from wdn_pymoo.study import _forecast, read_study

TOWN = """[JUNCTIONS]
J 0 5
[RESERVOIRS]
R 50
[PIPES]
P R J 100 200 120
[TIMES]
DURATION 24
[OPTIONS]
UNITS LPS
"""


@pytest.fixture
def said(tmp_path):
    (tmp_path / "town.inp").write_text(TOWN)
    (tmp_path / "prices.csv").write_text("Diameter (mm),Cost ($/m)\n100,10\n200,20\n")
    keys = 'network = "town.inp"\ncatalog = "prices.csv"\nmin_pressure = "20m"'

    def read(more="", **flags):
        (tmp_path / "study.toml").write_text(f"version = 2\n[budget]\nseconds = 5\n[problem]\n{keys}\n{more}")
        sentences = []
        read_study(tmp_path / "study.toml", None, sentences.append, **flags)
        return sentences

    return read


def test_a_quick_network_gets_no_warning(said):
    assert not said()


@pytest.fixture
def slow(monkeypatch):
    """The first hour's step takes 0.3 s, and so the day 7.2 s."""
    clock = itertools.count(step=0.3)
    monkeypatch.setattr(_forecast, "perf_counter", lambda: next(clock))


def needed(sentences):
    (sentence,) = sentences
    return float(re.search(r"needs about ([\d,]+) s", sentence)[1].replace(",", ""))


@pytest.mark.usefixtures("slow")
def test_a_slow_network_is_told_how_long_it_needs(said):
    (warning,) = said()
    assert re.match(r"Warning: this run needs about 440 s, not 20, .* takes 7.2 s for one design", warning)
    assert not said(seconds=600)
    assert not said(evals=100)


@pytest.mark.usefixtures("slow")
def test_each_scenario_and_tree_node_counts(said):
    days = '{ name = "a" }, { name = "b", demand_factor = 1.2 }'
    design = 'model = "design"\ndecisions = [{ kind = "size" }]\nscenarios = '
    assert "takes 14 s for one design" in said(f"{design}[{days}]")[0]
    tree = "tree = { stages = [9, 9], branches = [{ probability = 0.5, demand = 2 }, { probability = 0.5 }] }"
    assert "takes 22 s for one design" in said(f'model = "staged"\n{tree}')[0]
    fires = '{ name = "fire", hours = 48, fire_flow = "5L/s", fire_pressure = 10 }'
    assert needed(said(f"{design}[{days}, {fires}]")) > needed(said(f"{design}[{days}]")) + 48 * 0.3


def test_a_comparison_says_how_long_all_its_runs_take(said):
    rivals = '[compare]\nalgorithms = ["nsga2", "amosa"]\nseeds = 10\n'
    assert "for 20 runs of 5 s" in said(rivals)[0]
    assert 100 <= needed(said(rivals)) <= 140
    assert 50 <= needed(said(f"{rivals}workers = 2")) <= 70
    assert not said(rivals, evals=100)
