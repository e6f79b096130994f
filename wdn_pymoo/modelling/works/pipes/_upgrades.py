"""The jobs that would make an old pipe carry more, and how much a pipe carries."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.works.pipes._decisions import Cleaning, Upgrade
from wdn_pymoo.network import Option

_SAME = 1e-6  # the relative difference below which sizes or capacities are equal
_NO_PIPE = Option(0, 0)


def conveyance(system: System, diameter: ArrayLike, roughness: ArrayLike) -> np.ndarray:
    """The flow at a given slope of head, up to a factor. Darcy-Weisbach's is at a Reynolds number of 10⁵."""
    diameter, roughness = np.asarray(diameter), np.asarray(roughness)
    if system.formula == en.HAZEN_WILLIAMS:
        return roughness * diameter**2.63
    if system.formula == en.CHEZY_MANNING:
        return diameter ** (8 / 3) / roughness
    relative = np.minimum(roughness / np.maximum(diameter, 1e-9), 1)
    return -(diameter**2.5) * np.log10(relative / 3.7 + 5.74 / 1e5**0.9)


class Job(NamedTuple):
    """One thing to do about an old pipe. ``new`` is the pipe that is laid."""

    action: str
    new: Option = _NO_PIPE
    cleaning: Cleaning | None = None

    def own(self, system: System, link: int) -> Option:
        """What the old pipe becomes."""
        if self.action == "replace":
            return self.new
        if (cleaning := self.cleaning) is not None:
            diameter = system.diameter[link]
            return Option(diameter, cleaning.price(diameter), cleaning.roughness, cleaning.carbon)
        return Option(system.diameter[link], 0, system.roughness[link], 0)

    @property
    def beside(self) -> Option:
        """What is laid beside it."""
        return self.new if self.action == "parallel" else _NO_PIPE


def jobs_on_offer(
    system: System, links: np.ndarray, options: list[Option], decision: Upgrade, parallel: bool
) -> list[Job]:
    """Leaving some pipes, then each job that makes them carry more, from the least to the most."""
    diameter, roughness = system.diameter[links], system.roughness[links]
    now = conveyance(system, diameter, roughness)
    offers = []
    if (cleaning := decision.cleaning) is not None:
        job = Job("clean", cleaning=cleaning)
        offers.append((job, conveyance(system, diameter, cleaning.roughness)))
    for option in options:
        new = conveyance(system, option.diameter, option.roughness or decision.roughness or roughness)
        if decision.replace and option.diameter >= diameter.max() * (1 - _SAME):
            offers.append((Job("replace", option), new))
        if parallel:
            offers.append((Job("parallel", option), now + new))
    gains = [(float(np.mean(carried / now)), job) for job, carried in offers]
    return [
        Job("leave"),
        *(job for gain, job in sorted(gains, key=lambda pair: pair[0]) if gain > 1 + 3 * _SAME),
    ]
