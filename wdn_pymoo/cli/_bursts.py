"""The flags for bursts, which ``check`` and ``size`` share."""

import os
from typing import Annotated, Any

import typer

from wdn_pymoo.cli._options import option
from wdn_pymoo.errors import InputError

_PANEL = "Bursts"
_OF_UPGRADES = "replace", "parallel", "cleaning", "job_cost", "job_cost_per", "buildable"
_OF_PIPES = "pipes", "tag", "exclude", "min_diameter"
_OF_FIRES = "fire_flow", "fire_pressure", "hydrants", "hydrant_tag"
_FLAGS = {"period": "peak-only", "end_levels": "end-level"}

Bursts = Annotated[
    bool, typer.Option("--bursts", help="Shut each pipe in turn, at the peak hour.", rich_help_panel=_PANEL)
]
Pressure = Annotated[
    str | None,
    option(_PANEL, "P", "What must remain where water still arrives: 10m, 20psi. Default: --min-pressure."),
]
Valves = Annotated[
    str | None,
    option(_PANEL, "TABLE", "Isolation valves, by link and node. A burst then shuts its whole segment."),
]
Outages = Annotated[
    str | None,
    option(_PANEL, "HOURS", "Take each pump, reservoir and tank out for so long, from the peak hour."),
]


def design_keys(network: str, keys: dict[str, Any], bursts: bool, pressure: str | None) -> dict[str, Any]:
    """The keys of ``size``. Bursts are a scenario, so with them it is a design under scenarios."""
    if not bursts:
        if pressure is not None:
            raise InputError("--burst-pressure is for bursts. Add --bursts.")
        return keys
    if not os.path.exists(network) and network.replace("-", "").isalnum():
        raise InputError(f"--bursts needs an EPANET file and --catalog, and '{network}' is no file.")
    left = {
        key: value for key, value in keys.items() if value is not None and (key, value) != ("period", "whole")
    }

    def taken(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: left.pop(name) for name in names if name in left}

    upgrades, fires, shared = taken(_OF_UPGRADES), taken(_OF_FIRES), taken(("catalog", "objectives"))
    decision = {"kind": "upgrade" if upgrades else "size", **taken(_OF_PIPES), **upgrades}
    for key in left:
        raise InputError(
            f"--{_FLAGS.get(key, key).replace('_', '-')} does not go with --bursts. Leave one out."
        )
    scenarios: list[dict[str, Any]] = [
        {"name": "period"},
        {"name": "bursts", "burst": "each"} | ({} if pressure is None else {"min_pressure": pressure}),
        *([{"name": "fires", **fires}] if fires else []),
    ]
    design = {"model": "design", "objectives": ["cost", "resilience"], "decisions": [decision]}
    return design | {"scenarios": scenarios} | shared
