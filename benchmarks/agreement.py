"""How far the two engines are apart through the period, on seeded random towns or on given ones.

    python benchmarks/agreement.py [FIRST_SEED [COUNT]]
    python benchmarks/agreement.py NETWORK.inp ...

Where they part, EPANET runs again at the tightest ACCURACY that a file may ask for.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))

from both_engines import Gaps, gaps, tightened
from random_towns import random_town

from wdn_pymoo.network import Network, load_network


def report(network: Network, gap: Gaps) -> None:
    print(f"{network.name}: {gap}", flush=True)
    if not gap.agreed or gap.steps:
        print(f"  at ACCURACY 1e-5: {gaps(tightened(network))}", flush=True)


def random_towns(first: int = 1000, count: int = 300) -> None:
    agreed = same_steps = 0
    for seed in range(first, first + count):
        network = Network.from_text(random_town(seed, odd_controls=seed % 3 > 0), f"seed {seed}")
        gap = gaps(network)
        agreed += gap.agreed
        same_steps += gap.steps == 0
        if not gap.agreed or gap.steps:
            report(network, gap)
    print(
        f"Of {count} towns, {agreed} agree to 1 cm and 0.1% of energy, and {same_steps} take as many steps."
    )


if __name__ == "__main__":
    if all(argument.isdigit() for argument in sys.argv[1:]):
        random_towns(*map(int, sys.argv[1:]))
    else:
        for town in map(load_network, sys.argv[1:]):
            report(town, gaps(town))
