"""The two pipe-sizing cases of Fallah-Mehdipour and others (2011)."""

from inspect import signature
from typing import Any

from wdn_pymoo.cases._networks import hanoi_network, two_loop_network
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.network import Catalog, Network, Option
from wdn_pymoo.problems import PipeSizing

# inches: $/m
_TWO_LOOP_PRICES = {
    0: 0, 1: 2, 2: 5, 3: 8, 4: 11, 6: 16, 8: 23, 10: 32, 12: 50, 14: 60, 16: 90, 18: 130, 20: 170, 22: 300,
    24: 550,
}  # fmt: skip
_HANOI_PRICES = {12: 45.726, 16: 70.4, 20: 98.378, 24: 129.333, 30: 180.748, 40: 278.28}


def two_loop(**overrides: Any) -> PipeSizing:
    """The two-loop network: 8 pipes, each of 14 sizes or absent, with pressures of 30 to 60 m.

    The objectives are ``cost`` and ``pressure_benefit``. Keywords go to :class:`PipeSizing` and replace the
    case's own, as in ``two_loop(objectives=["cost"], max_pressure=None)``.
    """
    return _case(two_loop_network(), _TWO_LOOP_PRICES, {"max_pressure": 60.0} | overrides)


def hanoi(**overrides: Any) -> PipeSizing:
    """The Hanoi network: 34 pipes, each of 6 sizes, with pressures of at least 30 m.

    The objectives are ``cost`` and ``pressure_benefit``. Keywords go to :class:`PipeSizing` and replace the
    case's own, as in ``hanoi(objectives=["cost", "resilience"])``.
    """
    return _case(hanoi_network(), _HANOI_PRICES, overrides)


def _case(network: Network, prices: dict[int, Any], overrides: dict[str, Any]) -> PipeSizing:
    known = [name for name in signature(PipeSizing).parameters if name != "network"]
    for name in overrides:
        if name not in known:
            raise InputError(f"The {network.name} case has no keyword '{name}'.{did_you_mean(name, known)}")
    settings: dict[str, Any] = {"min_pressure": 30.0, "objectives": ("cost", "pressure_benefit")}
    if overrides.get("decisions") is None:
        options = [Option(round(inches * 0.0254, 4), float(price)) for inches, price in prices.items()]
        settings["catalog"] = Catalog(tuple(options), currency="$")
    return PipeSizing(network, **settings | overrides)
