"""What guidance needs of a model that sizes pipes."""

from typing import NamedTuple, Protocol

import numpy as np

from wdn_pymoo.heuristics._linear import Linearised, Solved
from wdn_pymoo.heuristics._margins import Margins
from wdn_pymoo.heuristics._moves import Searchable
from wdn_pymoo.heuristics._size_scale import SizeScale
from wdn_pymoo.heuristics._uniformity import Uniformity


class Reward(NamedTuple):
    """How the service of one design, its objective beside the cost, answers to small changes."""

    step: int
    load: np.ndarray  # by node: to its head
    intake: np.ndarray  # by node: to what a source takes in
    widening: np.ndarray  # by slot: to its diameter, heads aside
    evenness: np.ndarray  # by junction: to its uniformity

    def times(self, worth: float) -> "Reward":
        return Reward(self.step, *(worth * part for part in self[1:]))


class SizedNetwork(Searchable, Protocol):
    """One network whose pipes are sized.

    Attributes
    ----------
    varies
        Whether designs are judged over a period.
    given
        The design that is nearest to the network as it stands, with no pipe thinner.
    service_column, service_range
        The objective that :meth:`reward` follows, if there is one, and about how far that can vary.
    """

    scale: SizeScale
    linear: Linearised
    margins: Margins
    uniformity: Uniformity
    varies: bool
    given: np.ndarray
    service_column: int | None
    service_range: float

    def observe(self, diameter: np.ndarray, roughness: np.ndarray) -> tuple[list[Solved], np.ndarray]:
        """The hydraulics and the margins of any pipes, by design and slot."""
        ...

    def reward(self, solved: Solved, diameter: np.ndarray) -> Reward:
        """The gradient of one design's service."""
        ...


def weights_of(subject: SizedNetwork, service: np.ndarray) -> np.ndarray:
    """Rows of weights on the objectives: 1 on prices, and ``service`` on the one that is followed."""
    return subject.is_price + np.outer(service, subject.is_foreseen & ~subject.is_price)


def link_prices(
    subject: SizedNetwork, solved: Solved, margin: np.ndarray, worth: np.ndarray, reward: Reward | None = None
) -> np.ndarray:
    """What margins of this worth, and a reward, lose as the log of each link's resistance rises."""
    margins = subject.margins
    load, intake = margins.load(solved, worth), None
    if reward is not None:
        intake = np.zeros(load.shape)
        load[reward.step] += reward.load
        intake[reward.step] = reward.intake
    price = subject.linear.prices(solved, load, intake)
    price[margins.fast] += margins.speed_prices(margin, worth)
    return price
