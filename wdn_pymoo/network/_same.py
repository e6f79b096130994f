"""Whether two files have the same hydraulics, by running both in EPANET."""

import ctypes
from collections.abc import Iterator
from itertools import islice

import numpy as np

from wdn_pymoo.network._settings import hours_minutes_seconds
from wdn_pymoo.network._toolkit import EpanetError, Project

_NODE_COUNT = 0
_HEAD = 10
_UNBALANCED = 1  # the warning
_MOST_VALUES = 2_000_000  # steps times nodes, after which the rest of a period is not compared
_TOLERANCE = 0.05  # in the file's unit of length
_CUT_OFF = -1e4  # EPANET's head at a junction that no water reaches is far below this, and arbitrary


def _steps(project: Project, nodes: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    """The time and the heads at each step, for as long as EPANET balances the network."""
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
            yield time.value, heads
            if not project.get("nextH", out="l"):
                return
    except EpanetError:
        return
    finally:
        project.call("closeH")


def first_difference(file: str, model: str) -> str:
    """Where and when a model's text first gives another head than the file's, in words; or nothing."""
    # WNTR's text is UTF-8 whatever the file's encoding was, so an id may outgrow EPANET's limit.
    try:
        given = Project(file.encode())
        made = Project(model.encode())
        nodes = list(range(1, given.get("getcount", _NODE_COUNT, out="i") + 1))
        ids = [given.get("getnodeid", node, out="s") for node in nodes]
        twins = [made.get("getnodeindex", name, out="i") for name in ids]
    except EpanetError as error:
        return f"EPANET refuses what WNTR writes ({error})"
    most = max(_MOST_VALUES // max(len(nodes), 100), 2)
    theirs = islice(_steps(made, twins), 2 * most)
    reached, other = -1, np.empty(0)
    for time, heads in islice(_steps(given, nodes), most):
        while reached < time:
            reached, other = next(theirs, (2**62, other))
        if heads.min() < _CUT_OFF:
            break
        if reached == time and (gaps := np.abs(heads - other)).max() > _TOLERANCE:
            worst = int(gaps.argmax())
            return (
                f"at {hours_minutes_seconds(time)} node '{ids[worst].decode()}' has a head of "
                f"{heads[worst]:.2f} in the file, and {other[worst]:.2f} in the model"
            )
    return ""
