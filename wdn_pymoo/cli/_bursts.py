"""The flags for bursts, which ``check`` and ``size`` share."""

from typing import Annotated

import typer

from wdn_pymoo.cli._options import option

_PANEL = "Bursts"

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
