"""Planning again: from an earlier plan's pipes, with what has been built since."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._io.columns import Column
from wdn_pymoo._io.reader import read_columns
from wdn_pymoo._io.units import LENGTH
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import Catalog, Edit, NewPipe, SetPipe
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._growth import Growth
from wdn_pymoo.problems._staged._plan import StagedPlan
from wdn_pymoo.problems._staged._tree import ScenarioTree

PLAN_PIPES = "plan-pipes.csv"
BUILT = "built"  # the tree node of pipes that were laid before a plan's first stage
EarlierPlan: TypeAlias = str | PathLike[str] | pd.DataFrame | StagedPlan
_ACTIONS = ("build", "parallel", "replace")
_TEXTS = ("node", "pipe", "parallel_to", "action")
_COLUMNS = (
    Column("node", "node"),
    Column("pipe", "pipe"),
    Column("parallel_to", "parallel", required=False, blanks=True),
    Column("action", "action", required=False, blanks=True),
    Column("diameter", "diameter", LENGTH),
)


class Laid(NamedTuple):
    """A row of an earlier plan. The diameter is in m."""

    node: str
    pipe: str
    beside: str
    diameter: float
    action: str


def read_plan(source: EarlierPlan, system: System) -> list[Laid]:
    """The pipes of a plan: from a run's folder, its ``plan-pipes.csv``, or `StagedPlan.pipes`."""
    given = source.pipes if isinstance(source, StagedPlan) else source
    if not isinstance(given, pd.DataFrame | str | PathLike):
        raise InputError(f"start_from is {given!r:.60}. Give a run's folder, or problem.plan(x).")
    if not isinstance(given, pd.DataFrame) and Path(given).is_dir():
        given = Path(given) / PLAN_PIPES
    sheet = read_columns(given, "earlier plan", _COLUMNS, may_be_empty=True)
    if not len(sheet):
        return []
    texts = [sheet.texts(name) if name in sheet else [""] * len(sheet) for name in _TEXTS]
    found = []
    for row, (size, node, pipe, beside, action) in enumerate(
        zip(sheet.values("diameter").tolist(), *texts, strict=True)
    ):
        if not 0.01 <= size <= 20:
            raise InputError(f"{sheet.place(row, 'diameter')}: this is under 10 mm or over 20 m. Correct it.")
        if action.lower() not in ("", *_ACTIONS):
            raise InputError(
                f"{sheet.place(row, 'action')}: '{action}' is no action. Give build, parallel or replace."
            )
        found.append(Laid(node, pipe, beside, size, "parallel" if beside else action.lower() or "build"))
    twins = {one.pipe for one in found if one.beside}
    system.find("pipe", {one.beside or one.pipe for one in found} - twins, f"start_from, {sheet.name}")
    return found


class MovedOn(NamedTuple):
    """The network with the works so far, and the tree that is left.

    Attributes
    ----------
    stands
        By link: whether it is a pipe that stands.
    earlier
        The works so far, as rows of `StagedPlan.pipes`.
    """

    system: System
    tree: ScenarioTree
    growth: Growth
    stands: np.ndarray
    earlier: list[tuple]


def moved_on(
    system: System,
    tree: ScenarioTree,
    plan: list[Laid],
    reached: str,
    built: bool,
    stood: np.ndarray,
    catalog: Catalog,
) -> MovedOn:
    """The works before the tree node that is ``reached`` stand, and with ``built`` its own do too.

    ``stood`` marks the pipes that the first plan began with.
    """
    nodes = tree._nodes
    known = [node.name for node in nodes]
    if reached not in known:
        raise InputError(f"reached: there is no tree node '{reached}'.{did_you_mean(reached, known)}")
    root = known.index(reached)
    if not (root or built):
        raise InputError(
            f"reached is '{reached}', where the plan began. Name a later one, or add built = true."
        )
    if odd := sorted({one.node for one in plan} - {BUILT, *known}):
        raise InputError(
            f"start_from has pipes at tree node {some(map(repr, odd))}, which this tree lacks. "
            "Keep the names of the earlier tree; its probabilities may change."
        )
    past = [root if built else nodes[root].parent]
    while past[-1]:
        past.append(nodes[past[-1]].parent)
    order = {name: at for at, name in enumerate([BUILT, *(known[index] for index in past[::-1])])}
    laid = sorted((one for one in plan if one.node in order), key=lambda one: order[one.node])
    due = tree._on(system).has_link[past[0]] & system.is_pipe & ~stood
    left_out = sorted(set(np.array(system.link_ids)[due].tolist()) - {one.pipe for one in laid})
    if left_out and catalog.options[0].diameter:
        raise InputError(
            f"start_from has no size for pipe {some(left_out)}, which is built by now. Add a row."
        )
    network = system.network.edited(SetPipe(pipe, closed=True) for pipe in left_out)
    link = {name: at for at, name in enumerate(system.link_ids)}
    edits: dict[tuple[str, bool], Edit] = {}
    for one in laid:
        at = link[one.pipe] = link[one.beside or one.pipe]
        nearest = min(catalog.options, key=lambda option: abs(option.diameter - one.diameter))
        roughness = nearest.roughness or system.roughness[at]
        ends = system.node_ids[system.start[at]], system.node_ids[system.end[at]]
        if one.beside:
            edits[one.pipe, True] = NewPipe(one.pipe, *ends, system.length[at], one.diameter, roughness)
        else:
            opens = system.closed[at] and at not in system.operated_links()
            edits[one.pipe, False] = SetPipe(one.pipe, one.diameter, roughness, False if opens else None)
    network = network.edited(edit for (_, is_new), edit in edits.items() if is_new)
    now = System(network.edited(edit for (_, is_new), edit in edits.items() if not is_new))
    left, kept = tree._from(root)
    growth = tree._on(now)
    growth.confine(kept, left._nodes, past[0])
    growth.built = tuple(one.pipe for one in laid)
    earlier = [
        (
            BUILT,
            np.nan,
            o.pipe,
            o.beside,
            round(1000 * o.diameter, 6),
            system.length[link[o.pipe]],
            0.0,
            o.action,
        )
        for o in laid
    ]
    return MovedOn(now, left, growth, growth.today[1] & now.is_pipe, earlier)


def as_design(plan: list[Laid], growth: Growth, choices: Choices) -> np.ndarray:
    """The nearest design. What the plan does not name is left out if it may be, and else is the largest."""
    sizes = {(one.node, one.beside or one.pipe, one.action): one.diameter for one in plan}
    x = np.array([choice.options - 1 for choice in choices.all])
    for index, choice in enumerate(choices.all):
        if choice.pipe >= 0:
            pipe, rows = choices.pipes[choice.pipe], slice(choice.first, choice.first + choice.options)
            size = sizes.get((growth.nodes[choice.node].name, growth.link_ids[pipe.link], pipe.action), 0.0)
            if size or not choices.lays[choice.first]:
                x[index] = np.abs(choices.value[rows] * choices.lays[rows] - size).argmin()
    return x
