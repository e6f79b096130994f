"""The decision to make tanks wider."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.scenarios._scenario import listed
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._options import Options
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.network import Edit, SetTank, TankPrices, TankPricesLike, load_tank_prices

_NEAR = 1e-3  # a share, by which a file may round a diameter


@checked_keywords
@dataclass(frozen=True)
class EnlargeTank(Decision):
    """Leave each tank as it is, or add one of some volumes to it. It gets wider, and keeps its levels.

    Parameters
    ----------
    tanks
        Their ids; by default all that have no volume curve.
    prices
        The volumes on offer and their costs: a table, or costs by m³.
    """

    tanks: Iterable[str] | str | None = None
    _: KW_ONLY
    prices: TankPricesLike | None = None

    def variables_after(self, earlier: Sequence[Variables], system: System) -> Variables:
        given = earlier[0].before if earlier else system
        if self.prices is None:
            raise InputError("enlarge_tank has no prices. Give a table of added volumes and their costs.")
        nodes = given.tanks if self.tanks is None else given.find("tank", listed(self.tanks), "tanks")
        shaped = [given.node_ids[node] for node in nodes if node in given.volume_curves]
        ids = [given.node_ids[node] for node in np.unique(nodes) if node not in given.volume_curves]
        words = (
            f"A volume curve, and no diameter, gives the size of {named('tank', shaped)}" if shaped else ""
        )
        if shaped and (self.tanks is not None or not ids):
            raise InputError(f"{words}. Leave it out, or give it a diameter alone.")
        if not ids:
            raise InputError(f"No tank of {given.network.name} is there to enlarge. Offer a new tank.")
        variables = Enlargements(system, ids, load_tank_prices(self.prices))
        variables.notes = [f"{words}, so it is not enlarged."] * bool(shaped)
        return variables


class Enlargements(Variables):
    """A variable for each tank: 0 leaves it, and the other options add the listed volumes."""

    enables = True

    def __init__(self, system: System, ids: list[str], prices: TankPrices) -> None:
        self.before = system
        self.currency = prices.currency
        self._ids = ids
        self._names = [f"tank {tank}" if tank in system.link_ids else tank for tank in ids]  # of the works
        self._added = np.r_[0, prices.volumes]
        self._cost = np.r_[0, prices.costs]
        nodes = system.find("tank", ids, "tanks")
        wider = np.outer(4 / np.pi / system.max_level[nodes], self._added)
        self._diameter = np.sqrt(system.tank_diameter[nodes, None] ** 2 + wider)
        self._options = Options({f"tank {tank} added (m3)": self._added.round(6) for tank in ids})
        self.counts = self._options.counts
        self.present = np.zeros_like(self.counts)

    def edits(self, x: np.ndarray) -> list[Edit]:
        return [SetTank(self._ids[at], diameter=self._diameter[at, x[at]]) for at in np.flatnonzero(x)]

    def offered(self) -> list[Edit]:
        return []

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        levers.set("tank_diameter", self._ids, self._diameter[np.arange(len(self._ids)), X])

    def cost(self, X: np.ndarray) -> np.ndarray:
        return self._cost[X].sum(axis=1)

    def prices(self) -> np.ndarray:
        return np.tile(self._cost, (len(self._ids), 1))

    def works(self, x: np.ndarray) -> list[Work]:
        return [
            Work(
                self._names[at],
                "enlarge tank",
                self._cost[option],
                (at,),
                self._diameter[at, 0],
                self._diameter[at, option],
                details=figure(self._added[option], "m³", ",.0f") + " more",
            )
            for at, option in enumerate(x.tolist())
            if option
        ]

    def find(self, changes: Changes) -> list[Work]:
        design, x = changes.design, np.zeros_like(self.counts)
        for at, tank in enumerate(self._ids):
            if changes.claim("tank", tank, "diameter"):
                diameter = design.tank_diameter[design.node_ids.index(tank)]
                if (gaps := np.abs(self._diameter[at] / diameter - 1)).min() > _NEAR:
                    changes.refuse("tank", tank, "a diameter of " + figure(diameter, "m"))
                else:
                    x[at] = gaps.argmin()
        return self.works(x)

    def starting_designs(self, given: Record) -> np.ndarray:
        """The tanks as they stand, and with the least more in those that run empty."""
        tanks = given.system.tanks.searchsorted(given.system.find("tank", self._ids, "tanks"))
        return np.array([self.present, np.isfinite(given.outcome.empty_at[0, tanks])], dtype=int)

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(self._options.values(X), columns=list(self._options.columns))

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._options.from_table(table)

    def headline(self) -> str:
        return f"{counted(len(self._ids), 'tank')} to leave or enlarge"
