"""What an objective is called, and which way is better."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criterion:
    """One column of ``F``. pymoo minimises, so a maximised one is negated there.

    Fronts, choices and figures show it under its ``name``, in its ``unit`` and in its natural sign.
    """

    name: str
    maximize: bool = False
    unit: str = ""
