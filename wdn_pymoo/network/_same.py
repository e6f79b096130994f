"""Whether two files have the same hydraulics, by running both in EPANET."""

import ctypes
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from wdn_pymoo.network._settings import hours_minutes_seconds
from wdn_pymoo.network._toolkit import EpanetError, Project

_NODE_COUNT = 0
_HEAD = 10
_DEMAND_MULTIPLIER = 4
_NUDGE = 1.0001
_UNBALANCED = 1  # the warning
_MOST_VALUES = 2_000_000  # steps times nodes, after which the rest of a period is not compared
_TOLERANCE = 0.05  # in the file's unit of length
_BRIEF = 10  # s: rounding can move a switch by a second or two, so shorter steps are not compared
_CUT_OFF = -1e4  # EPANET's head at a junction that no water reaches is far below this, and arbitrary


def _steps(project: Project, nodes: list[int]) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each step's time, length and heads, for as long as EPANET balances the network."""
    time = ctypes.c_long()
    head = ctypes.c_double()
    get = project.library.EN_getnodevalue
    try:
        project.call("openH")
        project.call("initH", 0)
        while project.call("runH", ctypes.byref(time)) != _UNBALANCED:
            heads = np.empty(len(nodes))
            for place, node in enumerate(nodes):
                get(project.handle, node, _HEAD, ctypes.byref(head))
                heads[place] = head.value
            length = project.get("nextH", out="l")
            yield time.value, length, heads
            if not length:
                return
    except EpanetError:
        return
    finally:
        project.call("closeH")


class _Gap(NamedTuple):
    time: int
    node: str
    heads: tuple[float, float]


def _first_gap(given: Project, made: Project) -> _Gap | None:
    nodes = list(range(1, given.get("getcount", _NODE_COUNT, out="i") + 1))
    ids = [given.get("getnodeid", node, out="s") for node in nodes]
    twins = [made.get("getnodeindex", name, out="i") for name in ids]
    most = max(_MOST_VALUES // max(len(nodes), 100), 2)
    theirs = islice(_steps(made, twins), 2 * most)
    end = -1
    other = np.full(len(nodes), np.nan)
    for time, length, heads in islice(_steps(given, nodes), most):
        if heads.min() < _CUT_OFF:
            break
        if 0 < length < _BRIEF:
            continue
        # The model's step in the middle of this one, or its last if it has ended.
        while end <= time + length // 2 and (step := next(theirs, None)):
            start, lasts, other = step
            end = start + max(lasts, 1)
        gaps = np.nan_to_num(np.abs(heads - other), nan=np.inf)
        if gaps.max() > _TOLERANCE:
            worst = int(gaps.argmax())
            return _Gap(time, ids[worst].decode(), (heads[worst], other[worst]))
    return None


def first_difference(file: str, model: str) -> str:
    """Where and when a model's text first gives another head than the file's, in words; or nothing."""
    try:
        gap = _first_gap(Project(file.encode()), Project(model.encode()))
    except EpanetError as error:
        return f"EPANET refuses what WNTR writes ({error})"
    if gap is None:
        return ""
    # Switching pumps magnify any rounding. Once the file differs from itself under a nudge, nothing is told.
    nudged = Project(file.encode())
    nudged.call("setoption", _DEMAND_MULTIPLIER, _NUDGE * nudged.get("getoption", _DEMAND_MULTIPLIER))
    own = _first_gap(Project(file.encode()), nudged)
    if own is not None and 0 < own.time <= gap.time:
        return ""
    return (
        f"at {hours_minutes_seconds(gap.time)} node '{gap.node}' has a head of "
        f"{gap.heads[0]:.2f} in the file, and {gap.heads[1]:.2f} in the model"
    )
