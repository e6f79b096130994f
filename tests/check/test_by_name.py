"""A design is compared with the given network by name."""

import pytest

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo.hydraulics import Loading, System
from wdn_pymoo.modelling import Brief, Terms
from wdn_pymoo.network import Network

HIGH, LOW = " high 45 1\n", " low 0 1\n"
TANKS = " A 50 4 0 5 20 0\n", " B 50 2 0 5 20 0\n"


def town(junctions, tanks, pipes=""):
    return Network.from_text(
        f"[JUNCTIONS]\n{junctions}[TANKS]\n{tanks}[PIPES]\n a A high 10 200 130\n b B low 10 200 130\n{pipes}"
        "[TIMES]\n Duration 6\n[OPTIONS]\n Units LPS\n"
    )


@pytest.mark.parametrize(("elevation", "failing"), [(0, ()), (46, ("new",))])
def test_a_fault_is_excused_at_its_own_junction_in_any_order(elevation, failing):
    given = System(town(HIGH + LOW, "".join(TANKS)))
    limits = Loading(min_pressure={"*": 20})
    brief = Brief(Terms(given, [given.period], limits, Acceptance(no_worse=True, periods=2)))
    brief.cases[0]._limits = Loading(min_pressure={"*": 20, "new": 20})
    tanks = " C 50 3 0 5 9 0\n" + TANKS[1] + TANKS[0]
    design = town(f" new {elevation} 0\n" + LOW + HIGH, tanks, " c C new 10 200 130\n")
    verdict = brief.judge(design).verdict
    assert tuple(place for one in verdict.findings if not one.holds for place in one.where) == failing
    assert failing or "junction high" in verdict.excused[0]
