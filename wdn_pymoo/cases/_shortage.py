"""The shortage scenarios of Solgi and others (2015), on a stand-in for their demand pattern."""

from inspect import signature
from numbers import Integral
from typing import Any

from wdn_pymoo._core.keywords import refuse_unknown
from wdn_pymoo.cases._networks import two_loop_network
from wdn_pymoo.cases._tehran import tehran_like_network
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Network, SetPipe
from wdn_pymoo.problems import IntermittentSupply, Storage

__all__ = ["tehran_like_shortage", "two_loop_shortage"]

# A stand-in for Fig. 1, from midnight. It keeps the daily total, the low at 1:00 and the peak at 19:00.
_PATTERN = (
    0.38, 0.36, 0.31, 0.29, 0.30, 0.35, 0.44, 0.58, 0.70, 0.76, 0.78, 0.80,
    0.80, 0.75, 0.66, 0.68, 0.74, 0.83, 0.93, 1.00, 0.97, 0.86, 0.68, 0.48,
)  # fmt: skip
_TWO_LOOP_DIAMETERS = (457.2, 254.0, 406.4, 101.6, 406.4, 254.0, 254.0, 254.0)  # mm, Table 1
_CAPACITY = 5000  # m³

# Tables 2 and 7: initial volume (m³), inflow as a share of demand, start hour
_TEHRAN = [(2000, share, 1) for share in (0.7, 0.5, 0.3)]
_TWO_LOOP = [(2000, 1.0, 1), *((0, share, h) for share in (0.7, 0.5, 0.3) for h in (1, 14, 19)), *_TEHRAN]


def two_loop_shortage(scenario: int, **overrides: Any) -> IntermittentSupply:
    """Scenario 1 to 13 of the two-loop network: 6 junctions and 24 intervals, on a stand-in demand pattern.

    Keywords go to :class:`IntermittentSupply` and replace the case's own.

    Returns
    -------
    IntermittentSupply
        For the highest ``score``.
    """
    sizes = [SetPipe(str(pipe), mm / 1000) for pipe, mm in enumerate(_TWO_LOOP_DIAMETERS, 1)]
    network = two_loop_network().edited(sizes).with_rows("RESERVOIRS", [["1", 250]], replace=True)
    return _case(network, _TWO_LOOP, scenario, {"min_pressure": 30, "max_pressure": 1000} | overrides)


def tehran_like_shortage(scenario: int, **overrides: Any) -> IntermittentSupply:
    """Scenario 1 to 3 of Tehran's reservoir 30: 65 junctions with demand and 12 intervals of two hours.

    The layout and the demand pattern are stand-ins. Keywords go to :class:`IntermittentSupply` and replace
    the case's own.

    Returns
    -------
    IntermittentSupply
        For the highest ``score``.
    """
    settings = {"min_pressure": 14, "max_pressure": 50, "supply_hours": 2}
    return _case(tehran_like_network(), _TEHRAN, scenario, settings | overrides)


def _case(
    network: Network, scenarios: list[tuple[int, float, int]], scenario: int, settings: dict[str, Any]
) -> IntermittentSupply:
    if (
        isinstance(scenario, bool)
        or not isinstance(scenario, Integral)
        or not 1 <= scenario <= len(scenarios)
    ):
        raise InputError(f"The {network.name} case has no scenario {scenario!r}. Give 1 to {len(scenarios)}.")
    known = [name for name in signature(IntermittentSupply).parameters if name != "network"]
    refuse_unknown(f"The {network.name} case", settings, known)
    initial, share, start = scenarios[scenario - 1]
    own: dict[str, Any] = {"storage": Storage(_CAPACITY, initial, share=share), "start_hour": start}
    problem = IntermittentSupply(network, **own | {"pattern": _PATTERN, "shut": "demands"} | settings)
    if "pattern" not in settings:
        problem.notes += ("The demand pattern is a stand-in for the paper's.",)
    return problem
