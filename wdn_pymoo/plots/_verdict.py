"""The verdict on a view, its criteria and its worst place, as the text that the report shows."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.hydraulics import DAY, clock
from wdn_pymoo.plots._style import Spec, amount, caption
from wdn_pymoo.problems import COLLAPSED, Finding, Judged, Scene, View, drawing_junctions, too_high

_MEASURED = ("m", "ft", "psi", "m/s", "ft/s")  # given to two decimals
_FAMILIES = ("fire_flow", "bursts", "outages")
_ROUTINE = ("cut_off", "conjured", "runout", "lift", "balance")  # they tell a client nothing if they pass
_LOWEST = "Lowest pressure"
_MOST_FAILURES = 5
_FLOORS = ("min_pressure", "tanks_empty", "tanks_refill", "lift", "siphon", "reserve")
_STORAGE = "Offer more pumping or storage, or larger mains to the tank."
_REMEDIES = {
    "min_pressure": "Offer larger mains, a booster pump or higher storage; or lower the minimum there.",
    "fire_flow": "Offer larger or parallel mains to the hydrant, or ask less of it.",
    "max_pressure": "Offer a pressure-reducing valve, or raise the maximum there.",
    "max_velocity": "Offer a larger size there, or raise the maximum.",
    "cut_off": "Offer a second main, or exempt those junctions.",
    "runout": "Offer another pump, or smaller mains after it.",
    "max_starts": "Allow more starts.",
    **dict.fromkeys(("tanks_empty", "tanks_refill", "reserve", "conjured"), _STORAGE),
}


def verdict(view: View, units: Units) -> Spec:
    """Whether it holds, and why not."""
    failures = [units.text(sentence) for sentence in _of_each_scenario(view.failures)]
    if len(view.failures) > _MOST_FAILURES:
        failures.append(f"And {len(view.failures) - _MOST_FAILURES:,} more.")
    scenes = {scene.name: scene for scene in view.scenes}
    criteria = [
        one._replace(finding=_by_the_clock(one.finding, scenes.get(one.finding.scenario, view.scenes[0])))
        for judged in view.criteria
        for one in _with_lowest(judged, view)
    ]
    view = replace(view, criteria=tuple(criteria))
    return {
        "holds": not view.failures and all(one.finding.holds for one in view.criteria),
        "scope": view.scope,
        "failures": failures,
        "times": _on_times(view.scenes) if any(re.search(r"\d:\d\d", one) for one in failures) else "",
        "criteria": [_criterion(one, units) for one in view.criteria],
        "worst": _worst_place(view, units),
        "headlines": [_headline(*one, units) for one in view.headlines],
    }


def _of_each_scenario(failures: tuple[str, ...]) -> list[str]:
    """A few in their order, with each scenario's first before any one's second."""
    groups = [one.partition("': ")[0] if "': " in one else "" for one in failures]
    turns = pd.Series(groups).groupby(groups).cumcount() if groups else []
    return [failures[at] for at in np.sort(np.argsort(np.asarray(turns), kind="stable")[:_MOST_FAILURES])]


def _on_times(scenes: tuple[Scene, ...]) -> str:
    """Sentences count time as EPANET does, which must be said where that is not by the clock."""
    starts = {scene.system.clock if scene.start is None else scene.start for scene in scenes}
    is_timed = any(scene.times is not None and len(scene.times) > 1 for scene in scenes)
    if starts == {0} or not is_timed or scenes[0].without_water is not None:  # a rota goes by the clock
        return ""
    start = f"the simulation, at {clock(starts.pop())}" if len(starts) == 1 else "each scenario"
    return f"These times count from the start of {start}."


def _is_count(finding: Finding) -> bool:
    """Whether it counts the members of a family that fail."""
    return finding.criterion in _FAMILIES and bool(finding.limit == 0)


def _with_lowest(judged: Judged, view: View) -> list[Judged]:
    """Where limits differ, the pressure that is nearest its limit need not be the lowest. Then both count."""
    finding, least = judged.finding, judged.finding
    if finding.criterion != "min_pressure" or not judged.title.startswith(_LOWEST):
        return [judged]
    for scene in view.scenes:
        is_timed = isinstance(finding.when, int | float)
        if (
            scene.min_pressure is None
            or finding.scenario not in ("", scene.name)
            or is_timed == (scene.times is None)
        ):
            continue
        limits = np.broadcast_to(scene.min_pressure, scene.pressure.shape)
        is_dry = False if scene.without_water is None else scene.without_water
        pressure = np.where(np.isnan(limits + scene.pressure) | is_dry, np.inf, scene.pressure)
        step, node = np.unravel_index(pressure.argmin(), pressure.shape)
        value, limit = float(pressure[step, node]), float(limits[step, node])
        if value < least.worst - 0.01:
            when = (
                ", ".join(filter(None, [scene.name, scene.steps[step]]))
                if scene.times is None
                else float(scene.times[step])
            )
            least = replace(
                finding, worst=value, limit=limit, where=(scene.system.node_ids[node],), when=when
            )
            least = replace(least, holds=True, excused=False, noted=False) if value >= limit else least
    if least is finding:
        return [judged]
    tightest = judged._replace(title=judged.title.replace(_LOWEST, "Pressure with least to spare"))
    return [judged._replace(finding=least), tightest]


def _by_the_clock(finding: Finding, scene: Scene) -> Finding:
    """With its time of day, and its time from the start too where that differs, since sentences count so."""
    if isinstance(finding.when, str | None):
        return finding
    start = scene.system.clock if scene.start is None else scene.start
    day, time = divmod(start + finding.when, DAY)
    when = clock(time) + (f" on day {day + 1:.0f}" if day else "")
    if start + finding.when <= DAY and (not start or len(scene.steps) == 1):
        return replace(finding, when=clock(start + finding.when))
    return replace(finding, when=f"{when} ({clock(finding.when)} from the start)")


def advice(view: View, today: View | None, units: Units) -> list[str]:
    """For a design that fails: each limit that binds, how today's network stands to it, and what to try."""
    before = {one.title: one.finding for one in today.criteria} if today else {}
    scenes = {scene.name: scene for scene in view.scenes}
    lines = []
    for one in [one for one in view.criteria if not one.finding.holds][:_MOST_FAILURES]:
        finding, shown = one.finding, _criterion(one, units)
        title, _, scenario = one.title.partition(": ")
        words = f"Under '{scenario}': " * bool(scenario) + f"{title} is {shown['worst']}"
        words += f" at {shown['place']}" if shown["place"] else ""
        words += f", and the limit is {shown['limit']}."
        if was := before.get(one.title):
            is_better = was.holds or abs(was.worst - was.limit) < abs(finding.worst - finding.limit) - 0.005
            then = _quantity(was.worst, was, units)
            words += f" That is worse than today's {then}." if is_better else f" Today it is {then}."
        remedy = _REMEDIES.get(finding.criterion, "Ease that limit, or offer more options.")
        if scene := scenes.get(finding.scenario):
            remedy = units.text(too_high(scene, finding)) or remedy
        lines.append(f"{words} {remedy}")
    return lines


def _criterion(judged: Judged, units: Units) -> Spec:
    title, place, finding = judged
    above = finding.worst > finding.limit
    is_floor = finding.worst != finding.limit and above == (finding.holds and not finding.excused)
    if finding.criterion in _FLOORS:
        is_floor = True
    elif finding.noted:
        is_floor = False
    limit = f"{'at least' if is_floor else 'at most'} {_quantity(finding.limit, finding, units)}"
    if not np.isfinite(finding.limit):
        limit = "no limit"
    elif finding.limit == 0 and not is_floor:
        limit = "none may fail" if _is_count(finding) else "none"
    others = len(finding.where) - 1
    where = f"{place} {finding.where[0]}".strip() if finding.where else ""
    if finding.holds and finding.worst == 0 and not is_floor and not _is_count(finding):
        where = ""  # no place is worse than another
    return {
        "title": title,
        "scenario": finding.scenario,
        "measured": finding.criterion in (*_REMEDIES, *_FAMILIES, "reliability")
        and finding.criterion not in _ROUTINE,
        "family": _is_count(finding),
        "routine": finding.criterion in _ROUTINE and _result(finding) == "holds",
        "result": _result(finding),
        "limit": limit,
        "worst": _quantity(finding.worst, finding, units),
        "where": f"{where} and {others:,} more" if others > 0 else where,
        "place": where,
        "when": finding.when if isinstance(finding.when, str | None) else clock(finding.when),
    }


def _result(finding: Finding) -> str:
    if not finding.holds:
        return "fails"
    return "excused" if finding.excused else "noted" if finding.noted else "holds"


def _quantity(value: float, finding: Finding, units: Units) -> str:
    if _is_count(finding):
        count = round(value)
        return (
            f"{counted(count, finding.unit[:-1])} {'fails' if count == 1 else 'fail'}"
            if count
            else "all pass"
        )
    if not np.isfinite(value):
        return "none"
    if finding.criterion == "min_pressure" and value < COLLAPSED:
        return "no water"
    unit, factor = units.of(finding.unit, finding.criterion)
    value = value * factor
    if unit in _MEASURED and (finding.criterion == "tanks_empty" or not 0 < value < 0.005):
        return f"{round(value, 2) + 0.0:,.2f} {unit}"
    number = amount(float(f"{value:.3g}") if abs(value) < 100 else value)
    return f"{number}{unit}" if unit == "%" else f"{number} {unit}".strip()


def _worst_place(view: View, units: Units) -> Spec | None:
    """The first criterion that fails at a place, or else the first with one, or else the lowest pressure.

    Of a fire flow and a pressure that both hold, it is the one with the smaller share to spare.
    """
    placed = sorted((one for one in view.criteria if one.finding.where), key=lambda one: one.finding.holds)
    placed = [one for one in placed if not (one.finding.holds and _is_count(one.finding))]
    floors = [one for one in placed if one.finding.criterion == "fire_flow" or one.title.startswith(_LOWEST)]
    if len(floors) > 1 and placed[0].finding.holds:
        placed = sorted(floors, key=lambda one: one.finding.worst / max(one.finding.limit, 1e-9))
    if placed and (not placed[0].finding.holds or placed[0].place != "tank"):
        return _criterion(placed[0], units)
    if len(view.scenes) > 1 or view.scenes[0].without_water is not None:
        return None
    scene = view.scenes[0]
    served = drawing_junctions(scene.system)
    pressure = scene.pressure[:, served]
    if np.isnan(pressure).all():
        return None
    step, at = np.unravel_index(np.nanargmin(pressure), pressure.shape)
    where, when = (scene.system.node_ids[served[at]],), scene.steps[step] if len(scene.steps) > 1 else None
    lowest = Finding("min_pressure", True, -np.inf, float(pressure[step, at]), "m", where, when, "")
    return _criterion(Judged("Lowest pressure", "junction", lowest), units)


def _headline(title: str, value: float, unit: str, remark: str, units: Units) -> Spec:
    unit, factor = units.of(unit, title)
    return {
        "title": caption(title, unit),
        "remark": units.text(remark),
        "value": round(float(value), 1) if unit == "%" else float(value * factor),
    }
