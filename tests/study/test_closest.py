"""Where nothing is feasible, the closest design is no worse than today, and buys nothing for nothing."""

import numpy as np
from plot_cases import SMALL_TOWN, TOWN_SIZES

from wdn_pymoo.network import Network
from wdn_pymoo.problems import PipeSizing, Replace
from wdn_pymoo.study._closest import closest


def closest_of(problem, x):
    return closest(problem, np.array([x]), np.ones(1), lambda: 60).closest


def test_what_does_harm_is_undone():
    # 15 L/s run at 1.9 m/s through 100 mm, and at 0.5 m/s through today's 200 mm.
    problem = PipeSizing(Network.from_text(SMALL_TOWN), TOWN_SIZES, 60, pipes=["1", "2"], max_velocity=1.8)
    x = closest_of(problem, [0, int(problem.xu[1])])
    sizes = problem.design_table(x[None]).iloc[0]
    assert sizes["pipe:1"] == 200 and sizes["pipe:2"] > 100


def test_what_does_no_good_is_not_bought():
    dead_end = SMALL_TOWN.replace("[RESERVOIRS]", "d 0 0\n[RESERVOIRS]").replace(
        "[PUMPS]", "5 a d 900 100 120\n[PUMPS]"
    )
    problem = PipeSizing(Network.from_text(dead_end), TOWN_SIZES, 60, decisions=[Replace(["2", "5"])])
    assert closest_of(problem, problem.xu.astype(int)).tolist() == [problem.xu[0], 0]
