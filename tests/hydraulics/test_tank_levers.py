"""Tanks of a design's own, and pumps that it does not build, against EPANET on a file that says the same."""

import numpy as np
import pytest
from small_networks import ENGINES

from wdn_pymoo.hydraulics import Levers, System, open_period, record
from wdn_pymoo.network import Network

TOWN = """
[JUNCTIONS]
A 5 0
B 8 12 day
[RESERVOIRS]
Well 10
[TANKS]
Old 48 3 0.5 6 {} 0
New {} {} {} {} {} 0
[PIPES]
1 A B 600 200 120
2 B Old 900 150 120
3 New B 100 150 120
[PUMPS]
Duty Well A HEAD big
{}
[CURVES]
big 20 45
[PATTERNS]
day 0.2 0.2 0.3 1.4 2.6 3.2 2.0 0.8
[CONTROLS]
LINK Duty CLOSED IF NODE Old ABOVE 4.5
LINK Duty OPEN IF NODE Old BELOW 2.4
[TIMES]
Duration 12
[OPTIONS]
Units LPS
Accuracy 0.00001
"""
KEYWORDS = ("tank_elevation", "level", "min_level", "max_level", "tank_diameter")
SPARE = "Spare Well A HEAD big"


def town(old, new, pump):
    return System(Network.from_text(TOWN.format(old, *new, pump)))


@pytest.mark.parametrize("engine", ENGINES)
def test_each_design_has_its_own_tanks_and_pumps(engine):
    rng = np.random.default_rng(1)
    old = rng.uniform(8, 14, 12).round(1)
    new = rng.uniform([47, 2, 0, 3, 3], [50, 3, 1.9, 5, 8], (12, 5)).round(1)
    built = np.arange(12) % 3 == 0
    system = town(10, (45, 9, 8, 10, 20), SPARE)
    period = open_period(system, Levers(held=system.pumps[1:], sizes_tanks=True), engine=engine)
    both = np.stack([np.column_stack([np.tile([48, 3, 0.5, 6], (12, 1)), old]), new], axis=2)
    absent = np.where(built, -1, system.pumps[1])[:, None]
    ours = period.run(
        period.designs(**dict(zip(KEYWORDS, both.transpose(1, 0, 2), strict=True)), absent=absent)
    )

    assert np.isfinite(ours.empty_at[:, 1]).any()
    assert np.isclose(ours.level_high[:, 1], new[:, 3]).any()
    for row in range(12):
        theirs = record(town(old[row], new[row], SPARE * int(built[row]))).outcome
        for name in ("lowest", "level_low", "level_high", "level_end"):
            assert getattr(ours, name)[row] == pytest.approx(getattr(theirs, name)[0], abs=0.02), name
        assert ours.empty_at[row] == pytest.approx(theirs.empty_at[0], abs=30)
        assert ours.energy[row].sum() == pytest.approx(theirs.energy.sum(), rel=2e-3)
