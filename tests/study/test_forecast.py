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
    (tmp_path / "study.toml").write_text(f"version = 2\n[problem]\n{keys}\n[budget]\nseconds = 5\n")

    def read(**flags):
        sentences = []
        read_study(tmp_path / "study.toml", None, sentences.append, **flags)
        return sentences

    return read


def test_a_quick_network_gets_no_warning(said):
    assert not said()


def test_a_slow_network_is_told_how_long_it_needs(said, monkeypatch):
    clock = itertools.count(step=0.1)  # so the first hour's step takes 0.3 s, and the day 7.2 s
    monkeypatch.setattr(_forecast, "perf_counter", lambda: next(clock))
    (warning,) = said()
    assert re.match(r"Warning: this run needs about 3[67]0 s, not 20, .* takes 7.2 s for one design", warning)
    assert not said(seconds=600)
    assert not said(evals=100)
