"""Before a problem is built: how long its run needs besides the search, from EPANET's first steps."""

import ctypes
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any, NamedTuple

from pydantic import ValidationError

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.keys import Files
from wdn_pymoo._io.quantities import parse_clock
from wdn_pymoo._io.record import recording
from wdn_pymoo.errors import WdnError
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.network import Network, Project, load_network
from wdn_pymoo.study._deadline import Deadline, Judging
from wdn_pymoo.study._own_model import names_own_model
from wdn_pymoo.study._problems import schema_for

_SAMPLE_SECONDS, _MOST_SAMPLES = 0.15, 40
_DAY = 86400
# What a run takes besides its search, as measured on Net6, ky4, D-Town and a grid of 5,000 pipes:
_FIXED_SECONDS, _SECONDS_A_LINK = 5.0, 0.001  # to load and to write
_DESIGNS = 12  # that EPANET solves in a run that hardly searches, the given network included
_USUAL_PERIODS = 5  # in a row, until the tanks stop falling
_PASSES = 5  # through a family: for the given network, for the chosen design, and on the compiled engine
_WITH_RESULTS = 1.5  # times as long as a solve alone
_COMPILED = 0.07  # of EPANET's time for a solve
_MOST_STATES = 200  # in which each hydrant is tried
_LATER_STATE = 0.15  # of the time for a hydrant's first state, in sizing
_SAMPLES = 2000  # of uncertain demand
_NOT_A_PERIOD = {"hour", "hours", "fire_flow", "burst", "outage", "demand_cv", "roughness_cv"}
_SET_UP = 0.2  # of what a run takes besides its search, for each run of a comparison


class Forecast(NamedTuple):
    """In seconds.

    Attributes
    ----------
    needed, cause
        What a run takes besides its search, and in words what takes most.
    judging
        What EPANET takes for one design.
    """

    needed: float = 0.0
    cause: str = ""
    judging: Judging = Judging()


class _Timed(NamedTuple):
    """A network's counts, the steps of its period, and EPANET's seconds."""

    links: int
    junctions: int
    sources: int
    steps: float
    hydraulic_step: int
    first: float  # for a solve from nothing
    period: float


def forecast(problem: dict[str, Any], files: Files, seconds: float | None) -> Forecast:
    """That of a ``[problem]`` table; an empty one without a budget in seconds, or for a case."""
    if seconds is None or "network" not in problem or names_own_model(problem):
        return Forecast()
    try:
        with recording():
            keys = schema_for(problem).model_validate(problem, context=files)
            timed = _timed(load_network(Path(str(keys.network))))
        scenarios = problem.get("scenarios", [])
        families = sorted(_families(problem, scenarios, timed))
        networks = keys.networks()
    except (WdnError, ValidationError):  # building the problem says what is wrong, and where
        return Forecast()
    whole = max(sum(one.keys().isdisjoint(_NOT_A_PERIOD) for one in scenarios), 1)
    one_design = networks * whole * timed.period
    in_a_row = min(problem.get("periods", _USUAL_PERIODS), _USUAL_PERIODS) if keys.repeats_period() else 2
    verdict = Judging(in_a_row * one_design, networks * sum(took for took, _ in families))
    cause = f"EPANET takes {one_design:.2g} s for one design, and must solve some dozens"
    if _PASSES * verdict.families > _DESIGNS * verdict.periods:
        cause = f"there is {families[-1][1]}"
    needed = _FIXED_SECONDS + _SECONDS_A_LINK * timed.links * networks
    return Forecast(needed + _DESIGNS * verdict.periods + _PASSES * verdict.families, cause, verdict)


def too_short(expected: Forecast, seconds: float | None) -> str:
    """A warning if a run cannot end in time, or else nothing."""
    if expected.needed <= (limit := Deadline(seconds).limit):
        return ""
    return (
        f"Warning: this run needs about {_about(expected.needed)} s, not {limit:.0f}, "
        f"even to search little: {expected.cause}."
    )


def comparison_time(problems: Sequence[Forecast], seconds: float, runs: int, workers: int) -> str:
    """A sentence on how long so many ``runs`` on each problem take, if that is beyond one run's limit."""
    besides = sum(one.needed or _FIXED_SECONDS for one in problems)
    count = runs * len(problems)
    needed = besides + math.ceil(count / workers) * (seconds + _SET_UP * besides / len(problems))
    if needed <= Deadline(seconds).limit:
        return ""
    return f"This comparison needs about {_about(needed)} s, for {counted(count, 'run')} of {seconds:g} s."


def _about(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):,.0f}"


def _families(
    problem: dict[str, Any], scenarios: list[dict[str, Any]], timed: _Timed
) -> Iterator[tuple[float, str]]:
    """For each: EPANET's seconds for all its members, and what they are."""
    for one in (problem, *scenarios):
        steps = math.ceil(parse_clock(one.get("hours", 0), "hours") / timed.hydraulic_step)
        each = _WITH_RESULTS * (timed.first + steps * timed.period / timed.steps)
        if "fire_flow" in one:
            if one.keys().isdisjoint({"hour", "hours"}) and not problem.get("peak_only"):
                later = (min(timed.steps, _MOST_STATES) - 1) * (_LATER_STATE if one is problem else 1)
                each *= _COMPILED * (2 + later) + (one is not problem)
            count = _count(one.get("hydrants", one["fire_flow"]), timed.junctions)
            yield count * each, f"a fire to try at each of up to {count:,} junctions"
        if "burst" in one:
            count = _count(one["burst"], timed.links)
            yield count * each, f"a burst to try in each of up to {count:,} pipes"
        if "outage" in one:
            yield _count(one["outage"], 2 * timed.sources) * each, "an outage to try of each pump and source"
        if "demand_cv" in one or "roughness_cv" in one:
            yield _SAMPLES * each, f"a solve for each of {_SAMPLES:,} samples"


def _count(listed: object, otherwise: int) -> int:
    return len(listed) if isinstance(listed, list | dict) else otherwise


def _timed(network: Network) -> _Timed:
    project = Project(network.epanet_bytes())
    links, nodes, sources = (
        project.get("getcount", code, out="i") for code in (en.LINKCOUNT, en.NODECOUNT, en.TANKCOUNT)
    )
    duration = project.get("gettimeparam", en.DURATION, out="l")
    if not duration and any(len(set(values)) > 1 for values in network.patterns.values()):
        project.call("settimeparam", en.DURATION, ctypes.c_long(duration := _DAY))
    step = max(project.get("gettimeparam", en.HYDSTEP, out="l"), 1)
    project.call("openH")
    samples = [_sample(project, duration)]
    # One short sample would miss the turns that other programs take on a busy machine.
    while sum(period for *_, period in samples) < _SAMPLE_SECONDS and len(samples) < _MOST_SAMPLES:
        samples.append(_sample(project, duration))
    steps, first, period = map(fmean, zip(*samples, strict=True))
    return _Timed(links, nodes - sources, sources, steps, step, first, period)


def _sample(project: Project, duration: int) -> tuple[float, float, float]:
    """The steps of a period, and the seconds for the first and for all, from as many as there is time for."""
    project.call("initH", en.INITFLOW)
    took: list[float] = []
    began, reached, span = perf_counter(), 0, 1
    while span and (not took or took[-1] < _SAMPLE_SECONDS):
        project.get("runH", out="l")
        span = project.get("nextH", out="l")
        reached += span
        took.append(perf_counter() - began)
    whole = duration / reached if span else 1.0
    return len(took) * whole, took[0], took[-1] * whole
