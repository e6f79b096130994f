"""A pump's bypass, which the file shuts as it starts the pump and opens as it stops it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.network import NewControl, SetStatus


class Bypass(NamedTuple):
    """Ids. ``is_reversed`` says that the pipe is drawn against the pump's flow."""

    pipe: str
    pump: str
    is_reversed: bool


def bypasses(system: System, pumps: Iterable[int]) -> list[Bypass]:
    """The pipes at an end of these pumps whose controls are the pump's own, the other way round."""
    ruled = {action.link for rule in system.rules for action in (*rule.then, *rule.otherwise)}
    orders: dict[int, set[tuple[int, int, float, bool]]] = {}
    for one in system.controls:
        shuts = one.action.startswith("CLOSED") or not one.action.strip("0.")
        orders.setdefault(one.link, set()).add((one.kind, one.node, one.level, shuts))
    found = {}
    for pump in (pump for pump in pumps if pump in orders):
        mirrored = {(*when, not shuts) for *when, shuts in orders[pump]}
        for pipe in (link for link in orders if system.kind[link] == en.PIPE and link not in ruled):
            along = system.start[pipe] == system.start[pump] or system.end[pipe] == system.end[pump]
            against = system.start[pipe] == system.end[pump] or system.end[pipe] == system.start[pump]
            if orders[pipe] == mirrored and (along or against):
                found[pipe] = Bypass(system.link_ids[pipe], system.link_ids[pump], not along)
    return list(found.values())


def timed(
    running: Mapping[str, np.ndarray], interval: int, duration: int
) -> Iterator[NewControl | SetStatus]:
    """Edits that shut each bypass in the intervals in which its pump runs, until ``duration``."""
    for pipe, runs in running.items():
        statuses = np.where(np.resize(runs, duration // interval + 1), "CLOSED", "OPEN").tolist()
        yield SetStatus(pipe, statuses[0])
        for at in range(1, len(statuses)):
            if statuses[at] != statuses[at - 1]:
                yield NewControl(pipe, statuses[at], time=at * interval)
