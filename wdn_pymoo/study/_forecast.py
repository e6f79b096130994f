"""Before a problem is built: whether its network is too slow for the budget, and how long it needs."""

import ctypes
from collections.abc import Mapping
from pathlib import Path
from time import perf_counter

from wdn_pymoo._io.record import recording
from wdn_pymoo.errors import WdnError
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.network import Network, Project, load_network
from wdn_pymoo.study._deadline import Deadline

_SAMPLE_SECONDS = 0.15
_DAY = 86400
# What a run takes besides its search, as measured on Net6 and on a grid of 5,000 pipes:
_FIXED_SECONDS, _SECONDS_A_LINK = 5.0, 0.001  # to load and to write
_PERIODS = 50  # for the network as given and the last check, each over several periods in a row
_MOST_STATES = 200  # in which each hydrant takes about one of EPANET's solves, over all the passes


def forecast(problem: Mapping[str, object], folder: Path, seconds: float | None) -> str:
    """A warning if the run of a ``[problem]`` table cannot end in time, or else nothing."""
    if seconds is None or not seconds > 0 or not isinstance(name := problem.get("network"), str):
        return ""
    try:
        with recording():
            network = load_network(folder / Path(name).expanduser())
        links, hydrants, steps, period = _timed(network)
    except WdnError:  # building the problem says what is wrong, and where
        return ""
    needed = _FIXED_SECONDS + _SECONDS_A_LINK * links + _PERIODS * period
    cause = f"EPANET takes {period:.2g} s for one design, and must solve some dozens"
    if problem.get("fire_flow") and not (problem.get("hydrants") or problem.get("hydrant_tag")):
        fires = hydrants * period / steps * (1 if problem.get("peak_only") else min(steps, _MOST_STATES))
        if fires > _PERIODS * period:
            cause = f"there is a fire to try at each of up to {hydrants:,} junctions"
        needed += fires
    if needed <= (limit := Deadline(seconds).limit):
        return ""
    about = float(f"{needed:.2g}")
    return f"Warning: this run needs about {about:,.0f} s, not {limit:.0f}, even to search little: {cause}."


def _timed(network: Network) -> tuple[int, int, float, float]:
    """The links and junctions, and from EPANET's first steps, the steps and seconds of the whole period."""
    project = Project(network.epanet_bytes())
    links, nodes, sources = (
        project.get("getcount", code, out="i") for code in (en.LINKCOUNT, en.NODECOUNT, en.TANKCOUNT)
    )
    duration = project.get("gettimeparam", en.DURATION, out="l")
    if not duration and any(len(set(values)) > 1 for values in network.patterns.values()):
        project.call("settimeparam", en.DURATION, ctypes.c_long(duration := _DAY))
    project.call("openH")
    project.call("initH", en.INITFLOW)
    began, steps, reached, span = perf_counter(), 0, 0, 1
    while span and perf_counter() - began < _SAMPLE_SECONDS:
        project.get("runH", out="l")
        span = project.get("nextH", out="l")
        steps, reached = steps + 1, reached + span
    whole = duration / reached if span else 1.0
    return links, nodes - sources, steps * whole, (perf_counter() - began) * whole
