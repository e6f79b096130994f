"""The staged expansion of Marques, Cunha and Savić (2015).

The network, sizes and prices are the paper's Tables 1 to 3. It does not publish the tree's probabilities or
the pump's heads and price, so those are stand-ins. The coordinates are our own.
"""

from inspect import signature
from typing import Any

from wdn_pymoo._core.keywords import refuse_unknown
from wdn_pymoo.network import Catalog, Network, Option
from wdn_pymoo.problems import Branch, DemandCondition, RealOptionsDesign, ScenarioTree

__all__ = ["staged_expansion"]

_MILE = 1609.344
# node: x, y in miles
_PLACES = {
    1: (-0.6, 0), 2: (0, 0), 3: (2, 0), 4: (4, 0), 5: (0, -1), 6: (2, -1), 7: (4, -1), 8: (5, -1),
    9: (0, -2), 10: (2, -2), 11: (4, -2), 12: (0, 1), 13: (2, 1), 14: (0, -3), 15: (2, -3), 16: (0, 2),
    17: (2, 2),
}  # fmt: skip
_LEVELS = {1: 35.48, 4: 151.73, 8: 156.30}  # m
_DEMANDS = {2: 0.0, 6: 126.18, 7: 63.09}  # L/s; 31.545 at the other junctions
# from, to, miles, for pipes 2 to 22
_PIPES = [
    (2, 3, 2), (3, 4, 2), (2, 5, 1), (3, 6, 1), (5, 6, 2), (6, 7, 2), (7, 8, 1), (5, 9, 1), (6, 10, 1),
    (7, 11, 1), (9, 10, 2), (10, 11, 2), (2, 12, 1), (3, 13, 1), (12, 13, 2), (9, 14, 1), (10, 15, 1),
    (14, 15, 2), (12, 16, 1), (13, 17, 1), (16, 17, 2),
]  # fmt: skip
_AREAS = {"A1": [9, 10, 11], "A2": [12, 13], "A3": [14, 15], "A4": [16, 17], "A5": [6, 7]}
# m: $/m, t CO2/m
_SIZES = {
    0.1524: (49.541, 0.48), 0.2032: (63.32, 0.59), 0.254: (94.816, 0.71), 0.3048: (132.874, 0.81),
    0.3556: (170.932, 0.87), 0.4064: (194.882, 0.96), 0.4572: (225.066, 1.05), 0.508: (262.795, 1.14),
}  # fmt: skip


def staged_expansion(**overrides: Any) -> RealOptionsDesign:
    """A town that may grow into four areas over 60 years: 13 tree nodes, 35 diameters and 26 pump heads.

    The objectives are ``cost`` and ``pressure_violation``. The tree and the pump are stand-ins, so costs
    cannot be compared with the paper's. Keywords go to :class:`RealOptionsDesign` and replace the case's
    own, as in ``staged_expansion(parallel="all")``. The areas ``A1`` to ``A5`` are tags, for any tree to use.

    Returns
    -------
    RealOptionsDesign
        Costs are in dollars at year 0, and violations in m.
    """
    known = [name for name in signature(RealOptionsDesign).parameters if name != "network"]
    refuse_unknown("The staged-expansion case", overrides, known)
    usual: dict[str, Any] = {"min_pressure": 28.132, "admissible_pressure": 21.099}
    peak = {"min_pressure": 17.583, "admissible_pressure": 10.55}
    peak_limits: dict[str, Any] = {name: value for name, value in peak.items() if name not in overrides}
    stand_ins: dict[str, Any] = {
        "tree": _stand_in_tree(),
        "pump_heads": {"1": {"min": 80, "max": 160, "step": 1}},
        "station_cost": {"coefficient": 700_743, "flow_exponent": 0.7, "head_exponent": 0.4},
    }
    settings: dict[str, Any] = usual | {
        "catalog": Catalog([Option(size, cost, 100, carbon) for size, (cost, carbon) in _SIZES.items()], "$"),
        "conditions": [
            DemandCondition("normal", hours_per_day=20),
            DemandCondition("peak", demand_factor=1.5, hours_per_day=4, **peak_limits),
        ],
        "pressure_at": "all",
        "discount_rate": 0.04,
        "energy_price": 0.075,
        "pump_efficiency": 0.75,
        "carbon_price": 5.0,
        "energy_carbon": 0.637,
    }
    problem = RealOptionsDesign(_network(), **settings | stand_ins | overrides)
    if used := [name for name in stand_ins if name not in overrides]:
        note = f"Stand-ins for what the paper does not publish: {', '.join(used)}. Costs are not the paper's."
        problem.notes = (note, *problem.notes)
    return problem


def _stand_in_tree() -> ScenarioTree:
    return ScenarioTree(
        [20, 20, 20],
        [
            Branch(0.2, ["A1", "A2"], then=[Branch(0.3, ["A3", "A4"]), Branch(0.7)]),
            Branch(0.3, "A1", then=[Branch(0.3, "A3"), Branch(0.7)]),
            Branch(0.3, "A2", then=[Branch(0.3, "A4"), Branch(0.7)]),
            Branch(0.2, then=[Branch(0.7), Branch(0.3, demand={"A5": 0.7})]),
        ],
    )


def _network() -> Network:
    junctions = [node for node in _PLACES if node not in _LEVELS]
    sections: dict[str, list[tuple[object, ...]]] = {
        "TITLE": [("Staged expansion of Marques, Cunha and Savic (2015), with a stand-in pump",)],
        "JUNCTIONS": [(n, 30.48 if n == 2 else 106.68, _DEMANDS.get(n, 31.545)) for n in junctions],
        "RESERVOIRS": list(_LEVELS.items()),
        "PIPES": [(i, a, b, miles * _MILE, 508, 100, 0, "Open") for i, (a, b, miles) in enumerate(_PIPES, 2)],
        "PUMPS": [(1, 1, 2, "HEAD", "stand-in")],
        "TAGS": [("NODE", node, area) for area, nodes in _AREAS.items() for node in nodes],
        "CURVES": [("stand-in", 300, 120)],
        "TIMES": [("Duration", 0)],
        "OPTIONS": [("Units", "LPS"), ("Headloss", "H-W")],
        "COORDINATES": [(node, round(x * _MILE), round(y * _MILE)) for node, (x, y) in _PLACES.items()],
        "END": [],
    }
    lines = []
    for section, rows in sections.items():
        lines += [f"[{section}]", *(" ".join(f"{cell!s:<10}" for cell in row).rstrip() for row in rows), ""]
    return Network.from_text("\n".join(lines), "staged-expansion")
