"""What the options of a variable make of its pipes."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Slot:
    """What each option of a variable makes of one pipe. Cost and carbon are the whole pipe's."""

    pipe: str
    diameter: np.ndarray
    roughness: np.ndarray
    cost: np.ndarray
    carbon: np.ndarray  # NaN where the price list has none
    old: str | None = None  # the pipe whose action column shows this slot


@dataclass(frozen=True)
class Variable:
    """One integer decision. ``shown`` pipes have a column in a front; ``hidden`` ones are only cleaned.

    A site with its work costs ``site_cost`` more. ``follows_rules`` refers to those of :class:`Mains`.
    """

    position: int
    actions: tuple[str, ...]  # by option; empty for plain sizing
    shown: tuple[Slot, ...]
    hidden: tuple[Slot, ...]
    follows_rules: bool = False
    site_cost: float = 0.0
