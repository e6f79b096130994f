"""The decision to add pumps beside one that stands."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._io.quantities import Quantity, parse_amount, parse_count, parse_flow, parse_length
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._variables import Variables
from wdn_pymoo.modelling.works.add_pump._variables import AddedPumps, PumpModel

_MOST = 6  # pumps at one station
_MOST_OFFERED = 24  # models times pumps: each is a link that the engines solve


@checked_keywords
@dataclass(frozen=True)
class AddPump(Decision):
    """Add pumps with the ends, efficiency and energy price of one that stands.

    A timetable or level controls that decide that pump decide these too. Without such a decision they get
    a copy of its controls, rules and speed pattern.

    Parameters
    ----------
    beside
        That pump's id.
    most
        How many may be added.
    cost
        Of each one with the same curve.
    curves
        Other pumps on offer, each like ``{"points": [("80 L/s", 65)], "cost": 90_000}`` and perhaps with a
        ``"name"``. The points are flows and heads, as for EPANET: one duty point, or a whole curve.
    """

    beside: str | None = None
    _: KW_ONLY
    most: int = 1
    cost: Quantity | None = None  # type: ignore[assignment]
    curves: Sequence[Mapping[str, object]] = ()

    def variables_after(self, earlier: Sequence[Variables], system: System) -> Variables:
        if self.beside is None:
            raise InputError("add_pump needs beside: the id of the pump at whose station it stands.")
        (earlier[0].before if earlier else system).find("pump", [self.beside], "beside")
        if not 1 <= (most := parse_count(self.most, "most")) <= _MOST:
            raise InputError(f"most is {self.most!r}. Give from 1 to {_MOST} pumps.")
        models = [] if self.cost is None else [PumpModel("", (), parse_amount(self.cost, "cost"))]
        curves = self.curves if isinstance(self.curves, list | tuple) else [self.curves]
        models += [_model(number, curve) for number, curve in enumerate(curves, 1)]
        if not models:
            raise InputError(f"The pump beside {self.beside} has no price. Give its cost, or curves.")
        if len(models) * most > _MOST_OFFERED or len({one.name for one in models}) < len(models):
            raise InputError(f"curves: give at most {_MOST_OFFERED // most} pumps, each with its own name.")
        return AddedPumps(system, str(self.beside), models, most)


def _model(number: int, given: object) -> PumpModel:
    where = f"curves, number {number}"
    if not isinstance(given, Mapping) or set(given) - {"name"} != {"points", "cost"}:
        raise InputError(f"{where}: give points and a cost, perhaps a name, and nothing else.")
    pairs = list(given["points"]) if isinstance(given["points"], Iterable) else []
    if not pairs or not all(np.shape(np.array(pair, dtype=object)) == (2,) for pair in pairs):
        raise InputError(f'{where}: give points as pairs of flow and head, such as [["80 L/s", 65]].')
    points = tuple((parse_flow(flow, where), parse_length(head, where)) for flow, head in pairs)
    flows, heads = np.array(points).T
    if (np.diff(flows) <= 0).any() or (np.diff(heads) >= 0).any() or not flows[-1] * heads[0]:
        raise InputError(f"{where}: the flows must rise and the heads fall, and neither be all 0.")
    return PumpModel(str(given.get("name", f"curve {number}")), points, parse_amount(given["cost"], where))
