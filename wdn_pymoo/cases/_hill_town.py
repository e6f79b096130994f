"""A made-up town with a pump and a tank. Nothing in it, the prices included, comes from a real place."""

import math
from inspect import signature
from itertools import pairwise
from typing import Any

from wdn_pymoo._core.keywords import refuse_unknown
from wdn_pymoo.cases._networks import from_sections
from wdn_pymoo.network import Catalog, Network, Option, SetOption
from wdn_pymoo.problems import (
    AddPump,
    NetworkDesign,
    NewTank,
    PipeSizing,
    PumpScheduling,
    PumpTimetable,
    Scenario,
    Upgrade,
)

MIN_PRESSURE = 20.0  # m
# Stand-ins, in mm: $/m
_PRICES = {80: 55, 100: 70, 125: 85, 150: 100, 200: 135, 250: 175, 300: 220, 350: 270, 400: 325}
_CATALOG = Catalog([Option(size / 1000, float(price)) for size, price in _PRICES.items()], currency="$")
_TANK_PRICES = {250: 210_000, 1000: 480_000, 2500: 900_000}  # m³: $
_GROWTH = 1.6  # of the demand

# A junction is named by its avenue, A to G from the river eastwards, and its street, 1 to 5 northwards.
_AVENUES = "ABCDEFG"
_DEMANDS = {  # L/s on average, by street and avenue
    5: (1.5, 2.0, 2.5, 2.0, 1.5, 1.0, 0.5),
    4: (2.0, 3.0, 4.0, 3.5, 2.5, 1.5, 1.0),
    3: (2.5, 4.5, 6.0, 5.0, 3.0, 2.0, 1.0),
    2: (2.0, 3.5, 4.5, 4.0, 2.5, 2.0, 1.5),
    1: (1.0, 2.0, 2.5, 9.0, 2.0, 1.5, 1.0),
}
_DAIRY = "D1"
# The diameter in mm of each run of pipes
_RUNS = (
    (350, "Station A2 B2 C2 C3 D3 E3 E4 F4 G4 Tank"),
    (250, "A2 A3 A4 B4 C4 D4 E4"),
    (250, "C2 D2 E2 F2 F3 F4"),
    (200, "A2 A1 B1 C1 D1 E1 F1 G1 G2 G3 G4"),
    (200, "A4 A5 B5 C5 D5 E5 F5 G5 G4"),
    *((150, run) for run in ("A3 B3 C3 C4 C5", "B1 B2 B3", "D1 D2 D3 D4", "E2 E3 F3", "E4 E5", "F2 G2")),
)
_PATTERNS = {  # by the hour, from midnight
    "homes": (
        0.45, 0.35, 0.30, 0.30, 0.40, 0.75, 1.40, 1.80, 1.55, 1.25, 1.10, 1.10,
        1.15, 1.05, 0.95, 0.95, 1.10, 1.35, 1.60, 1.50, 1.25, 1.00, 0.80, 0.55,
    ),
    "dairy": (0.3,) * 5 + (1.7,) * 12 + (0.3,) * 7,
    "tariff": (0.6,) * 7 + (1.0,) * 10 + (1.5,) * 4 + (1.0,) * 2 + (0.6,),
}  # fmt: skip


def hill_town(**keywords: Any) -> PipeSizing:
    """A made-up town: 52 pipes, each of 9 sizes at stand-in prices, with pressures of at least 20 m.

    A pump lifts river water through the streets to a tank on the hill, whose level switches it. The pipes
    as given meet that all day, and are larger than they need be. Keywords go to :class:`PipeSizing` and
    replace the case's own, as in ``hill_town(min_pressure=25)``.

    Returns
    -------
    PipeSizing
        For ``cost`` against ``resilience``.
    """
    known = [name for name in signature(PipeSizing).parameters if name != "network"]
    refuse_unknown("The hill-town case", keywords, known)
    settings: dict[str, Any] = {"min_pressure": MIN_PRESSURE}
    if keywords.get("decisions") is None:
        settings["catalog"] = _CATALOG
    return PipeSizing(hill_town_network(), **settings | keywords)


def hill_town_pumping(**keywords: Any) -> PumpScheduling:
    """The same town as it stands, with its pump to be scheduled at the file's stand-in prices.

    Keywords go to :class:`PumpScheduling`, as in ``hill_town_pumping(max_starts=2)``.

    Returns
    -------
    PumpScheduling
        For the least ``cost`` of a day's energy.
    """
    known = [name for name in signature(PumpScheduling).parameters if name != "network"]
    refuse_unknown("The hill-town-pumping case", keywords, known)
    keywords.setdefault("min_pressure", MIN_PRESSURE)
    return PumpScheduling(hill_town_network(), **keywords)


def hill_town_growth(**keywords: Any) -> NetworkDesign:
    """The same town with 60% more demand, which its pump and its tank cannot meet.

    Parallel mains, a new tank, a second pump and the pumps' timetable are decided together, for life-cycle
    cost against resilience, under an average day and a fire with the old pump out. Prices are stand-ins.
    Keywords go to :class:`NetworkDesign`, as in ``hill_town_growth(objectives="life_cycle_cost")``.

    Returns
    -------
    NetworkDesign
        With its scenarios and decisions.
    """
    known = [name for name in signature(NetworkDesign).parameters if name != "network"]
    refuse_unknown("The hill-town-growth case", keywords, known)
    tank = NewTank(
        ["C5", "D1", "E5", "F1", "G1", "G2"],
        prices=_TANK_PRICES,
        floor=(60, 72),
        top=(68, 76),
        diameter=(8, 24),
        reserve=(0.5, 5),
        riser={"length": 60},
    )
    fire: dict[str, Any] = {
        "hour": 18,
        "hours": 3,
        "extra_demand": {"G1": "60 L/s"},
        "closed": ["Pump"],
        "min_pressure": 14,
    }
    settings: dict[str, Any] = {
        "decisions": [
            Upgrade(replace=False, parallel=True),
            tank,
            AddPump("Pump", cost=180_000),
            PumpTimetable(max_starts=3),
        ],
        "scenarios": [Scenario("average day"), Scenario("fire, pump out", **fire)],
        "objectives": ["life_cycle_cost", "resilience"],
        "catalog": _CATALOG,
        "min_pressure": MIN_PRESSURE,
        "reserve": {"Tank": 2},
        "strict_tanks": True,
        "years": 20,
        "discount_rate": 0.05,
    }
    grown = hill_town_network().edited([SetOption("Demand Multiplier", _GROWTH)])
    problem = NetworkDesign(grown, **settings | keywords)
    problem.notes = ("The town is made up, and its prices are stand-ins.", *problem.notes)
    return problem


def hill_town_network() -> Network:
    """The town as given, over one day."""
    places = {"River": (-420, 180), "Station": (-260, 230), "Tank": (2280, 1130)}
    junctions: list[tuple[object, ...]] = [("Station", 12, 0)]
    for street, demands in sorted(_DEMANDS.items()):
        for east, (avenue, demand) in enumerate(zip(_AVENUES, demands, strict=True)):
            name = f"{avenue}{street}"
            x = round(320 * east + 60 * math.sin(1.1 * street + 0.5 * east))
            y = round(270 * (street - 1) + 70 * math.sin(0.8 * east))
            places[name] = x, y
            ground = 12 + 36 * math.exp(-((math.dist((x, y), places["Tank"]) / 1400) ** 2))
            junctions.append((name, round(ground, 1), demand, "dairy" if name == _DAIRY else "homes"))
    pipes = [
        (f"{a}-{b}", a, b, round(math.dist(places[a], places[b])), size, 130, 0, "Open")
        for size, run in _RUNS
        for a, b in pairwise(run.split())
    ]
    return from_sections(
        "hill-town",
        {
            "TITLE": [("Hill town, a made-up network",)],
            "JUNCTIONS": [(";ID", "Elevation", "Demand", "Pattern"), *junctions],
            "RESERVOIRS": [(";ID", "Head"), ("River", 10)],
            "TANKS": [
                (";ID", "Elevation", "InitLevel", "MinLevel", "MaxLevel", "Diameter", "MinVol"),
                ("Tank", 68, 3, 0.5, 6, 24, 0),
            ],
            "PIPES": [
                (";ID", "Node1", "Node2", "Length", "Diameter", "Roughness", "MinorLoss", "Status"),
                *pipes,
            ],
            "PUMPS": [(";ID", "Node1", "Node2", "Curve"), ("Pump", "River", "Station", "HEAD lift")],
            "CURVES": [(";ID", "Flow", "Head"), ("lift", 0, 90), ("lift", 105, 68), ("lift", 170, 35)],
            "PATTERNS": [
                (name, *values[hour : hour + 6])
                for name, values in _PATTERNS.items()
                for hour in range(0, 24, 6)
            ],
            "CONTROLS": [
                ("LINK Pump OPEN IF NODE Tank BELOW 4.5",),
                ("LINK Pump CLOSED IF NODE Tank ABOVE 5.7",),
            ],
            "ENERGY": [("Global Efficiency", 75), ("Global Price", 0.15), ("Global Pattern", "tariff")],
            "TIMES": [("Duration", "24:00"), ("Hydraulic Timestep", "1:00"), ("Pattern Timestep", "1:00")],
            "OPTIONS": [("Units", "LPS"), ("Headloss", "H-W")],
            "COORDINATES": [(";Node", "X", "Y"), *((name, *place) for name, place in places.items())],
        },
    )
