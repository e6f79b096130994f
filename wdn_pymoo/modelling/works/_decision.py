"""What may be decided, before it is read for a network."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.works._options import Options
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.network import Edit

if TYPE_CHECKING:
    from wdn_pymoo.modelling.scenarios._case import Case


class Decision:
    """A kind of work or of operation.

    For one of your own, write :meth:`options`, :meth:`apply` and :meth:`edits`, and :meth:`cost` if it has
    one. They get the numbers that designs pick, and not their indices. A decision with a search or a table
    of its own writes :meth:`variables` instead.

    Attributes
    ----------
    operates
        Whether it decides how links are run. Such decisions are read last, so that they see what is built.
    """

    operates = False

    @property
    def step(self) -> int | None:
        """The s that the file's pattern step must divide, if it decides on patterns."""
        return None

    def under(self, ordinary: "Case") -> "Decision":
        """The decision, once it knows the ordinary period and its limits."""
        return self

    def variables(self, system: System) -> Variables:
        """The decision as it is read for a network."""
        return _Picks(self, system)

    def variables_after(self, earlier: Sequence[Variables], system: System) -> Variables:
        """Likewise, where ``system`` has all that some ``earlier`` decisions offer."""
        return self.variables(system)

    def options(self, system: System) -> Mapping[str, Iterable[float]]:
        """The variables that this decision adds.

        Returns
        -------
        mapping
            For each variable, by its column in a front, the numbers that it may stand for. They are best in
            the order of rising cost, with "leave it as it is" first.
        """
        raise NotImplementedError

    def apply(self, values: np.ndarray, levers: LeverValues) -> None:
        """Set designs on the engine's levers. ``values`` are by design and variable.

        ``levers.set(lever, ids, values)`` takes, in SI: ``diameter`` and ``roughness`` of pipes, ``closed``
        and ``setting`` of links, ``speeds`` of a pump's pattern, the levels ``below`` and ``above`` which
        controls act, and a tank's first ``level`` or its ``tank_diameter``.
        """
        raise NotImplementedError

    def edits(self, values: np.ndarray) -> list[Edit]:
        """Build one design into the file. It must do what :meth:`apply` does.

        Returns
        -------
        list of Edit
            Edits from :mod:`wdn_pymoo.network`, in SI.
        """
        raise NotImplementedError

    def cost(self, values: np.ndarray) -> np.ndarray:
        """Price the work.

        Returns
        -------
        numpy.ndarray
            Money, by design and variable.
        """
        return np.zeros(values.shape)


class _Picks(Variables):
    """Variables that each pick one of some numbers."""

    def __init__(self, decision: Decision, system: System) -> None:
        self.before = system
        self._decision = decision
        self._options = Options(decision.options(system))
        self.counts = self._options.counts

    def edits(self, x: np.ndarray) -> list[Edit]:
        return list(self._decision.edits(self._options.values(x)))

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        self._decision.apply(self._options.values(X), levers)

    def _costs(self, X: np.ndarray) -> np.ndarray:
        costs = np.asarray(self._decision.cost(self._options.values(X)), dtype=float)
        if costs.shape != X.shape:
            name = type(self._decision).__name__
            raise InputError(
                f"{name}.cost returned the shape {costs.shape}. Give one by design and variable."
            )
        return costs

    def cost(self, X: np.ndarray) -> np.ndarray:
        return self._costs(X).sum(axis=1)

    def works(self, x: np.ndarray) -> list[Work]:
        action = type(self._decision).__name__
        rows = zip(self._options.columns, self._options.values(x), self._costs(x[None])[0], strict=True)
        return [
            Work(name, f"{action} {value:g}", float(cost), (at,))
            for at, (name, value, cost) in enumerate(rows)
            if cost
        ]

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(self._options.values(X), columns=list(self._options.columns))

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._options.from_table(table)
