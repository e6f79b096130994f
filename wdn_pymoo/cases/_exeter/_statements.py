"""Each Exeter problem as keywords of :class:`PipeSizing`."""

from collections.abc import Mapping
from typing import Any

from wdn_pymoo.cases._exeter._figures import BLA_SIZED, EXN_MAJOR, EXN_SIZES, MAX_PRESSURE, PRICES
from wdn_pymoo.network import Catalog, Network, Option
from wdn_pymoo.problems import Cleaning, Loading, Parallel, Resilience, Size

_INCH, _FOOT = 0.0254, 0.3048
# The benchmark counts a pump's electrical power as EPANET reports it: 75% efficient, with EPANET's
# rounded constants for the weight of water.
_PUMP_EFFICIENCY = 0.75 * 9.81 / (0.7457 / 8.814 / _FOOT / 0.028317)
_MIN_PRESSURE = {"TLN": 30, "BAK": 15, "BLA": 30, "HAN": 30, "GOY": 15, "FOS": 40}  # m; the rest have 20
_MAX_VELOCITY = {"BLA": 2, "FOS": 1, "PES": 2, "MOD": 2}  # m/s
_BLA_FIXED_COST = 55_574.78  # of the pipes that are not sized
_NO_PIPE = Option(0, 0)


def statement(name: str, network: Network) -> dict[str, Any]:
    """Decisions, loadings, limits and objectives, on the published network."""
    junctions = [row[0] for row in network.rows("JUNCTIONS")]
    pipes = [row[0] for row in network.rows("PIPES")]
    settings: dict[str, Any] = {
        "objectives": ["cost", Resilience(_PUMP_EFFICIENCY)],
        "loadings": [Loading(hour=0, min_pressure=_MIN_PRESSURE.get(name, 20))],
        "pressure_at": junctions,
    }
    if name == "TRN":
        return settings | _two_reservoirs()
    if name == "NYT":
        return settings | _new_york(junctions)
    if name == "EXN":
        return settings | _exnet(network, pipes)
    if name in MAX_PRESSURE:
        settings["max_pressure"] = dict(zip(junctions, MAX_PRESSURE[name], strict=False))
        settings["max_velocity"] = _MAX_VELOCITY[name]
    if name == "BLA":
        settings["fixed_cost"] = _BLA_FIXED_COST
    if name == "HAN":
        options = [Option(round(inches * _INCH, 4), 1.1 * inches**1.5) for inches in (12, 16, 20, 24, 30, 40)]
    else:
        options = _options(PRICES[name])
    sized = {"BAK": pipes[:9], "BLA": list(map(str, BLA_SIZED))}.get(name, pipes)
    return settings | {"decisions": [Size(sized, Catalog(options))]}


def _options(prices: Mapping[float, float]) -> list[Option]:
    return [Option(mm / 1000, price) for mm, price in prices.items()]


def _two_reservoirs() -> dict[str, Any]:
    """Five new pipes, and three old ones to leave, clean or duplicate. A peak hour and two fires."""
    options = _options(PRICES["TRN"])
    decisions: list[Size | Parallel] = [Size(["6", "8", "11", "13", "14"], Catalog(options))]
    for old, twin, price in ("1", "101", 60.7), ("4", "104", 55.12), ("5", "105", 55.12):
        catalog = Catalog([_NO_PIPE, *options])
        decisions.append(
            Parallel([old], catalog, cleaning=Cleaning(price, 120), twins={old: twin}, buildable=False)
        )
    demand = dict.fromkeys(["2", "3", "9", "12"], 0.01262) | {"4": 0.0}  # m³/s
    demand |= dict.fromkeys(["6", "7", "8", "10", "11"], 0.01893)
    usual = dict.fromkeys(demand, 35.22) | {"2": 28.18, "3": 17.61, "4": 17.61}
    loadings = [Loading(hour=0, demand=demand, min_pressure=usual)]
    for hydrant, flow in ("7", 0.08203), ("12", 0.05048):
        least = dict.fromkeys(demand, 14.09) | {hydrant: 10.57}
        loadings.append(Loading(hour=0, demand=demand | {hydrant: flow}, min_pressure=least))
    return {"decisions": decisions, "loadings": loadings}


def _new_york(junctions: list[str]) -> dict[str, Any]:
    """A twin or none for each of 21 tunnels, at 1.1 D^1.24 dollars a foot, with D in inches."""
    options = [Option(inches * _INCH, 1.1 * inches**1.24 / _FOOT) for inches in range(36, 205, 12)]
    feet = dict.fromkeys(junctions, 255.0) | {"16": 260.0, "17": 272.8}
    return {
        "decisions": [Size([str(twin) for twin in range(101, 122)], Catalog([_NO_PIPE, *options]))],
        "loadings": [Loading(hour=0, min_pressure={node: head * _FOOT for node, head in feet.items()})],
    }


def _exnet(network: Network, pipes: list[str]) -> dict[str, Any]:
    """A twin or none for 567 pipes. Junctions that draw nothing have no limit, and neither has 1107."""
    major = [f"dup{pipe}" for pipe in EXN_MAJOR]
    minor = [pipe for pipe in pipes if pipe.startswith("dup") and pipe not in major]
    decisions = []
    for road, twins in enumerate([minor, major]):
        options = [Option(mm / 1000, prices[road], rough / 1000) for mm, rough, *prices in EXN_SIZES]
        decisions.append(Size(twins, Catalog([_NO_PIPE, *options])))
    drawing = [row[0] for row in network.rows("JUNCTIONS") if len(row) > 2 and float(row[2]) > 0]
    return {"decisions": decisions, "pressure_at": [node for node in drawing if node != "1107"]}
