"""The decision to build tanks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from wdn_pymoo._core.keywords import check_number, checked_keywords, refuse_unknown
from wdn_pymoo._io.quantities import parse_count, parse_length
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.scenarios._scenario import listed
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._variables import Variables
from wdn_pymoo.modelling.works.new_tank._sites import Sites
from wdn_pymoo.modelling.works.new_tank._sizes import Range, TankSizes
from wdn_pymoo.modelling.works.new_tank._variables import NewTanks, Riser
from wdn_pymoo.modelling.works.pipes._decisions import Size
from wdn_pymoo.modelling.works.pipes._offers import Offers
from wdn_pymoo.network import TankPricesLike, load_tank_prices

_MOST = 8


@checked_keywords
@dataclass(frozen=True)
class NewTank(Decision):
    """Build round tanks, each on a riser from a junction of its own.

    A tank begins the period at its reserve, and may not fall below it on ordinary days. Emergencies start
    from there. A range is a pair, such as ``(60, 75)`` in m or ``("200ft", "250ft")``, or one fixed value.

    Parameters
    ----------
    at
        The junctions at which one may stand; by default any. Of more than 24, the likeliest are searched.
    most
        How many may be built.
    prices
        Costs by volume, between which others are interpolated: a table, or costs by m³. A smaller tank
        costs as much as the smallest listed one, and no larger one is built.
    floor, top
        The ranges of the elevations of its floor and of its top water level.
    diameter, reserve
        The ranges of its diameter, and of the depth of water that it keeps for emergencies.
    riser
        Such as ``{"length": 30, "catalog": "pipes.csv", "roughness": 130}``. Its size is decided too. By
        default the price list is the problem's, and the roughness that of the smoothest pipe.

    Notes
    -----
    A range is cut into at most 120 round steps. On ordinary days a tank may fall 0.049 m under its reserve.
    """

    at: Iterable[str] | str | None = None
    _: KW_ONLY
    most: int = 1
    prices: TankPricesLike | None = None
    floor: Range | None = None
    top: Range | None = None
    diameter: Range | None = None
    reserve: Range = 0.5
    riser: Mapping[str, Any] | None = None

    def with_catalog(self, catalog: object) -> "NewTank":
        """With this price list for a riser that has none."""
        return (
            replace(self, riser={"catalog": catalog, **self.riser})
            if isinstance(self.riser, Mapping)
            else self
        )

    def variables_after(self, earlier: Sequence[Variables], system: System) -> Variables:
        given = earlier[0].before if earlier else system
        if self.prices is None or self.floor is None or self.top is None or self.diameter is None:
            lacking = [key for key in ("prices", "floor", "top", "diameter") if getattr(self, key) is None]
            raise InputError(f"new_tank has no {' and no '.join(lacking)}. Give each.")
        if not given.period:
            raise InputError(
                f"{given.network.name} is one steady state, in which a tank would be an endless source. "
                "Give it a duration and a pattern of demand."
            )
        if not 1 <= (most := parse_count(self.most, "most")) <= _MOST:
            raise InputError(f"most is {self.most!r}. Give from 1 to {_MOST} tanks.")
        at = given.node_ids[: given.n_junctions] if self.at is None else listed(self.at)
        if not len(junctions := np.unique(given.find("junction", at, "at"))):
            raise InputError("at is empty. Name a junction, or leave it out to allow any.")
        prices = load_tank_prices(self.prices)
        sizes = TankSizes(self.floor, self.top, self.diameter, self.reserve, prices, given.length_unit)
        sites = Sites(given, junctions, sizes.heads)
        return NewTanks(system, sites, min(most, len(junctions)), sizes, _riser(given, self.riser))


def _riser(system: System, given: Mapping[str, Any] | None) -> Riser:
    if not isinstance(given, Mapping) or "length" not in given:
        raise InputError("new_tank needs a riser with a length: the pipe from its junction to the tank.")
    refuse_unknown("riser", given, ["length", "catalog", "roughness"])
    check_number("The riser's length", length := parse_length(given["length"], "riser"), positive=True)
    if given.get("catalog") is None:
        raise InputError("The riser has no price list. Give it, or the problem, a catalog.")
    pipes = np.flatnonzero(system.is_pipe)
    like = pipes[(system.roughness[pipes] * (1 if system.formula == en.HAZEN_WILLIAMS else -1)).argmax()]
    size = Size([system.link_ids[like]], given["catalog"], roughness=given.get("roughness"))
    offers = Offers(system, [size], None)  # as for a new pipe in the place of the smoothest
    slot = offers.slots[0][1]
    options = np.array([slot.diameter, slot.roughness, slot.cost * length / system.length[like]])
    diameter, roughness, cost = options[:, slot.diameter > 0]
    return Riser(length, diameter, roughness, cost, offers.currency)
