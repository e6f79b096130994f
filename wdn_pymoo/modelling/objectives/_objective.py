"""A number to make least or greatest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Results
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.objectives._criterion import Criterion


@checked_keywords
@dataclass(frozen=True)
class Objective:
    """Your own objective: ``function`` takes a batch's :class:`Results` and returns a number a design.

    For one that needs the cost or a whole scenario, leave ``function`` out and write :meth:`values` in a
    subclass. Either may be called from several threads, each with a part of the designs.
    """

    name: str
    function: Callable[[Results], ArrayLike] | None = None
    maximize: bool = False
    unit: str = ""

    def __post_init__(self) -> None:
        if not callable(self.function) and type(self).values is Objective.values:
            raise InputError(f"The objective '{self.name}' has no function. Give one that takes the results.")

    @property
    def criterion(self) -> Criterion:
        """Its name, sense and unit."""
        return Criterion(self.name, self.maximize, self.unit)

    def values(self, batch: Batch) -> ArrayLike:
        """Score a batch, from ``batch.cost``, ``batch.outcomes[scenario]`` or ``batch.results``.

        Returns
        -------
        numpy.ndarray
            One number for each design, in ``unit`` and in its natural sign.
        """
        assert self.function is not None
        return self.function(batch.results)

    def checked_values(self, batch: Batch) -> np.ndarray:
        """:meth:`values`, or an error that says what is wrong with them."""
        values = np.asarray(self.values(batch), dtype=float)
        if values.shape != (len(batch.X),):
            raise InputError(
                f"The objective '{self.name}' returned the shape {values.shape}. "
                "Return one number for each design: reduce over loadings, nodes and links."
            )
        return values
