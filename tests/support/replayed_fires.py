"""Fires in plain EPANET: replay a file's period up to each step, open a hydrant, and solve that step again.

python tests/support/replayed_fires.py FIRST_SEED COUNT     compares random towns with ``check``
"""

import ctypes
import sys
import tempfile
from pathlib import Path

import numpy as np
from random_towns import random_town
from small_networks import text
from wntr.epanet.toolkit import ENepanet

from wdn_pymoo import check

LITRES = (
    28.3168,
    0.0630902,
    43.8126,
    52.6168,
    14.2764,
    1,
    1 / 60,
    11.5741,
    1 / 3.6,
    1 / 86.4,
)  # in each flow unit


class Replay:
    def __init__(self, path):
        self.toolkit = ENepanet(version=2.2)
        self.toolkit.ENopen(str(path), str(path.with_suffix(".rpt")), "")
        self.call("setreport", b"MESSAGES NO")
        self.call("setoption", 0, 200.0)  # trials
        self.call("setoption", 14, 10.0)  # and more if unbalanced
        self.call("addpattern", b"fire")
        self.accuracy = self.get("getoption", 1)
        self.model = [ctypes.c_int(), *(ctypes.c_double() for _ in range(3))]
        self.call("getdemandmodel", *map(ctypes.byref, self.model))
        units = self.get("getflowunits", kind=ctypes.c_int)
        self.litres = LITRES[units] * self.get("getoption", 4)
        self.metres = 1 if units >= 5 else 0.3048
        self.call("openH")

    def call(self, name, *values):
        values = [ctypes.c_double(value) if isinstance(value, float) else value for value in values]
        return getattr(self.toolkit.ENlib, f"EN_{name}")(self.toolkit._project, *values)

    def get(self, name, *values, kind=ctypes.c_double):
        found = kind()
        self.call(name, *values, ctypes.byref(found))
        return found.value

    def go_to(self, step):
        """The time of that step, or None if the period ends before it."""
        self.call("setdemandmodel", *self.model)
        self.call("setoption", 1, self.accuracy)
        self.call("initH", 10)
        time = self.get("runH", kind=ctypes.c_long)
        for _ in range(step):
            if not self.get("nextH", kind=ctypes.c_long):
                return None
            time = self.get("runH", kind=ctypes.c_long)
        return time

    def burn(self, hydrant, litres, watched):
        """The lowest pressure in m at the hydrant and the watched junctions; NaN if nothing balances."""
        nodes = [self.toolkit.ENgetnodeindex(name) for name in (hydrant, *watched)]
        self.call("adddemand", nodes[0], float(litres / self.litres), b"fire", b"")
        self.call("setdemandmodel", 0, *self.model[1:])
        self.call("setoption", 1, 1e-5)
        self.get("runH", kind=ctypes.c_long)
        self.call("deletedemand", nodes[0], self.get("getnumdemands", nodes[0], kind=ctypes.c_int))
        if self.get("getstatistic", 0) > 200:
            return np.nan
        return self.metres * min(
            self.get("getnodevalue", n, 10) - self.get("getnodevalue", n, 0) for n in nodes
        )


def replayed(content, hydrants, litres, watched, most_steps=150):
    """The times of the steps, and the lowest pressure by step and hydrant. None if there are too many."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder, "town.inp")).write_text(content)
        replay, times, lowest = Replay(path), [], []
        is_short = replay.go_to(most_steps) is None
        while is_short and (time := replay.go_to(len(times))) is not None:
            lowest.append([])
            for hydrant in hydrants:
                replay.go_to(len(times))
                lowest[-1].append(replay.burn(hydrant, litres, watched))
            times.append(time)
        replay.toolkit.ENclose()
    return (np.array(times), np.array(lowest)) if is_short else None


def differences(seed):
    """Where ``check`` and EPANET differ on a random town, at a fire pressure that splits its hydrants."""
    content, litres = random_town(seed, hours=24), 20 + seed % 4 * 10
    watched = check(text(content), 0, fire_flow=0.001, fire_pressure=1).fire_flow.index.tolist()
    hydrants = watched[seed % 3 :: 3]
    if (found := replayed(content, hydrants, litres, watched)) is None:
        return None
    times, lowest = found
    least = np.nanmin(lowest, axis=0)
    needed = max(float(np.median(least)) + (0.05 if seed % 2 else -0.05), 1.0)
    fire = {"fire_flow": litres / 1000, "fire_pressure": needed, "hydrants": hydrants}
    table = check(text(content), 0, **fire).fire_flow
    # The start need not count where rules have yet to act, and a fire that never balances may go either way.
    later = np.nanmin(lowest[1:], axis=0) if "RULE 1" in content and times[1] <= 360 else least
    passes = (least > needed + 0.01) & ~np.isnan(lowest).any(axis=0)
    wrong = np.where(table["holds"], later < needed - 0.01, passes)
    return [
        f"{name}: {value:.2f} against {needed:.2f} m"
        for name, value in zip(table.index[wrong], least[wrong], strict=True)
    ]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    found = {seed: differences(seed) for seed in range(first, first + count)}
    print("differ:", {seed: words for seed, words in found.items() if words})
    print("too many steps to replay:", [seed for seed, words in found.items() if words is None])
