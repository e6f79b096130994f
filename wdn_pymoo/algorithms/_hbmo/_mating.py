"""The mating flight and the making of broods, as pymoo operators."""

import math
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from wdn_pymoo.algorithms._hbmo._ranking import Bees, levels, shortfalls
from wdn_pymoo.algorithms._settings import fraction, is_positive, switch, whole
from wdn_pymoo.errors import InputError

_BROODS_PER_QUEEN = 10


class MatingFlight(Selection):
    """Pair a queen, one of the best of a population, with the drones whose sperm she stores in flight.

    She meets drones at random and takes one with the probability ``exp(-gap / speed)``. The gap is the share
    of the population that is better than the drone, so the units of objectives and constraints do not matter.
    Where there are several queens, one flies for every ten matings.

    Parameters
    ----------
    spermatheca
        The most drones that a flight takes. It ends when that is full or her energy is spent.
    speed, decay
        Her speed at the start, and the factor on it after each meeting.
    energy
        The most meetings in a flight: each uses up one unit.
    ranked
        If false, the gap is the method's original one: the drone's difference in fitness from the queen,
        as a share of the largest in the population.
    """

    def __init__(
        self,
        spermatheca: int = 20,
        speed: float = 1.0,
        decay: float = 0.97,
        energy: int = 100,
        ranked: bool = True,
    ) -> None:
        super().__init__()
        self.spermatheca, self.energy = (
            whole("spermatheca", spermatheca),
            whole("energy", energy),
        )
        if not is_positive(speed):
            raise InputError(f"speed is {speed!r}. Give a number above 0.")
        self.speed, self.decay = float(speed), fraction("decay", decay, zero=False)
        self.ranked = switch("ranked", ranked)

    def fly(self, gap: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        """The positions of the drones that one flight stores. If she takes none, the fittest that she met."""
        met = random_state.integers(len(gap), size=self.energy)
        speed = np.maximum(self.speed * self.decay ** np.arange(self.energy), 1e-300)
        taken = met[random_state.random(self.energy) < np.exp(-gap[met] / speed)]
        return taken[: self.spermatheca] if len(taken) else met[[gap[met].argmin()]]

    def _do(
        self,
        problem: Problem,
        pop: Population,
        n_select: int,
        n_parents: int,
        *args: Any,
        random_state: Any = None,
        **kwargs: Any,
    ) -> np.ndarray:
        """Rows of a queen and her mates. HBMO gives its ``queens``, and the ``level`` of each bee."""
        bees = None if self.ranked and "level" in kwargs else Bees.of(pop)
        level = kwargs["level"] if "level" in kwargs else levels(Bees.of(pop))
        queens = kwargs.get("queens", np.flatnonzero(level == 0))
        flights = min(len(queens), math.ceil(n_select / _BROODS_PER_QUEEN))
        broods = math.ceil(n_select / flights)
        better = np.searchsorted(np.sort(level), level) / len(level)
        matings = []
        for queen in random_state.choice(queens, flights, replace=False):
            stored = self.fly(
                better if bees is None or self.ranked else shortfalls(bees, queen), random_state
            )
            fathers = random_state.choice(stored, (broods, n_parents - 1))
            matings.append(np.column_stack([np.full(broods, queen), fathers]))
        return np.vstack(matings)[:n_select]


class BroodCrossover(Crossover):
    """One brood from a queen and a drone: her genes, with a run or a scatter of his.

    A third of the broods of real variables lie on the line through both parents instead.
    """

    def __init__(self, prob: float = 1.0, **kwargs: Any) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=prob, **kwargs)

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        queen, drone = X[0], X[1]
        count, n_var = queen.shape
        kind, share, start = random_state.random((3, count, 1))
        genes = np.arange(n_var)
        his = (genes >= (start * n_var).astype(int)) & (
            genes < np.ceil((start + share**2) * n_var).astype(int)
        )
        scatter = kind[:, 0] < 0.5
        his[scatter] = random_state.random((scatter.sum(), n_var), dtype=np.float32) < share[scatter] ** 2 / 2
        broods = np.where(his, drone, queen)
        if X.dtype.kind == "f":
            on_line = np.clip(queen + (1.5 * share - 0.75) * (drone - queen), problem.xl, problem.xu)
            broods = np.where(random_state.random((count, 1)) < 1 / 3, on_line, broods)
        return broods[None]
