"""The two pipe-sizing cases of Fallah-Mehdipour and others (2011)."""

from collections.abc import Mapping
from inspect import signature
from typing import Any

from wdn_pymoo._core.keywords import refuse_unknown
from wdn_pymoo.cases._networks import hanoi_network, two_loop_network
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Catalog, Network, Option
from wdn_pymoo.problems import PipeSizing, PressureBenefit

MIN_PRESSURE = 30.0  # m
# inches: $/m
_TWO_LOOP_PRICES = {
    0: 0, 1: 2, 2: 5, 3: 8, 4: 11, 6: 16, 8: 23, 10: 32, 12: 50, 14: 60, 16: 90, 18: 130, 20: 170, 22: 300,
    24: 550,
}  # fmt: skip
_HANOI_PRICES = {12: 45.726, 16: 70.4, 20: 98.378, 24: 129.333, 30: 180.748, 40: 278.28}


def two_loop(*, as_printed: bool = False, **overrides: Any) -> PipeSizing:
    """The two-loop network: 8 pipes, each of 14 sizes or absent, with pressures of 30 to 60 m.

    This is the problem of Fallah-Mehdipour and others (2011), whose least cost is 416,000. Exeter's
    ``get_problem("TLN")`` builds every pipe and has no maximum pressure; its least cost is 419,000.

    The objectives are ``cost`` and ``pressure_benefit``. Keywords go to :class:`PipeSizing` and replace the
    case's own, as in ``two_loop(objectives=["cost"], max_pressure=None)``.

    The benefit is the one that reproduces the paper's tables. With ``as_printed`` it is Eq. 10 as printed,
    with a = 0.001, which is close to 1 for every design.

    Returns
    -------
    PipeSizing
        Costs are in dollars.
    """
    return _case(two_loop_network(), _TWO_LOOP_PRICES, {"max_pressure": 60.0} | overrides, as_printed)


def hanoi(*, as_printed: bool = False, **overrides: Any) -> PipeSizing:
    """The Hanoi network: 34 pipes, each of 6 sizes, with pressures of at least 30 m.

    The objectives are ``cost`` and ``pressure_benefit``. Keywords go to :class:`PipeSizing` and replace the
    case's own, as in ``hanoi(objectives=["cost", "resilience"])``. ``as_printed`` is as for
    :func:`two_loop`.

    Returns
    -------
    PipeSizing
        Costs are in dollars.
    """
    return _case(hanoi_network(), _HANOI_PRICES, overrides, as_printed)


def _case(
    network: Network, prices: Mapping[int, float], overrides: dict[str, Any], as_printed: bool
) -> PipeSizing:
    known = [name for name in signature(PipeSizing).parameters if name != "network"] + ["as_printed"]
    refuse_unknown(f"The {network.name} case", overrides, known)
    settings: dict[str, Any] = {"min_pressure": MIN_PRESSURE, "objectives": ("cost", "pressure_benefit")}
    if as_printed:
        if "objectives" in overrides:
            raise InputError(
                "Give 'as_printed' or 'objectives', not both. Among objectives, Eq. 10 as printed is "
                "PressureBenefit(exponent=0.001, scale=1, weighted=True)."
            )
        settings["objectives"] = ("cost", PressureBenefit(exponent=0.001, scale=1, weighted=True))
    if overrides.get("decisions") is None:
        options = [Option(round(inches * 0.0254, 4), float(price)) for inches, price in prices.items()]
        settings["catalog"] = Catalog(tuple(options), currency="$")
    return PipeSizing(network, **settings | overrides)
