"""The scenario tree: stages, and the ways in which the future may go."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

import pandas as pd

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import NetworkLike, load_network
from wdn_pymoo.problems._staged._growth import ALL, Area, Growth, Node
from wdn_pymoo.problems._staged._plain import build, check_keys, is_list, names, number

MAX_NODES = 5_000
MAX_STAGES = 100
MAX_YEARS = 1_000
ROOT = "now"


@checked_keywords
@dataclass(frozen=True)
class Branch:
    """One way in which the next stage may go. A mapping with these keys does as well.

    Parameters
    ----------
    probability
        Given the stage before: a number, or text such as ``"1/3"``.
    add
        The areas that are built at the start of the stage.
    demand
        A factor on every demand, or factors by area or junction, where ``"*"`` stands for the others.
        It stays in force, and the factors of later stages multiply it.
    then
        The branches of the next stage. Without any, nothing changes there.
    name
        By default made of what changes.
    """

    probability: float | str
    add: Sequence[str] | str = ()
    demand: float | Mapping[str, float] = field(default_factory=dict)
    then: Sequence["BranchLike"] = ()
    name: str = ""


BranchLike: TypeAlias = Branch | Mapping[str, object]


@checked_keywords
class ScenarioTree:
    """The futures that a plan must meet. The first stage is certain, and each later one branches.

    Parameters
    ----------
    stages
        The length of each stage in years.
    branches
        The second stage's :class:`Branch` items, each with those that follow it. Where what happens does
        not depend on the past, give a list of branches for each stage after the first.
    areas
        By name: a list of node ids, or ``{"nodes": [...], "links": [...]}``. A name that is not here is
        looked up among the file's tags. An area that some branch adds is absent until then, and so is
        every link that touches it.
    network
        With it, ids and connections are checked now. :class:`RealOptionsDesign` checks them in any case.
    """

    def __init__(
        self,
        stages: Sequence[float] | float,
        branches: Sequence[BranchLike] | Sequence[Sequence[BranchLike]] = (),
        areas: Mapping[str, Iterable[str] | Mapping[str, Iterable[str]]] | None = None,
        network: "NetworkLike | None" = None,
    ) -> None:
        given: Iterable[object] = stages if is_list(stages) else [stages]
        self._stages = [number(f"The length of stage {i}", v, positive=True) for i, v in enumerate(given, 1)]
        if not 1 <= len(self._stages) <= MAX_STAGES or sum(self._stages) > MAX_YEARS:
            raise InputError(
                f"The tree has {len(self._stages):,} stages over {sum(self._stages):g} years. "
                f"Give 1 to {MAX_STAGES} lengths in years, that sum to at most {MAX_YEARS:,}."
            )
        self._areas = _read_areas({} if areas is None else areas)
        self._nodes = _grow(self._stages, branches)
        if network is not None:
            self._on(System(load_network(network)))

    def _on(self, system: System) -> Growth:
        return Growth(system, self._nodes, self._areas)

    def _from(self, root: int) -> tuple["ScenarioTree", list[int]]:
        """What is left of it once a node is reached, and where those nodes are in the whole tree."""
        first, place = self._nodes[root], {root: 0}
        nodes = [first._replace(parent=-1, stage=0, year=0.0, chance=1.0, probability=1.0)]
        for index, node in enumerate(self._nodes):
            if node.parent in place:
                parent, place[index] = nodes[place[node.parent]], len(nodes)
                moved = node._replace(parent=place[node.parent], stage=parent.stage + 1)
                probability = parent.probability * node.chance
                nodes.append(moved._replace(year=node.year - first.year, probability=probability))
        left = copy.copy(self)
        left._stages = self._stages[first.stage :]
        left._nodes = nodes
        return left, list(place)

    def __len__(self) -> int:
        return len(self._nodes)

    def __repr__(self) -> str:
        return (
            f"<ScenarioTree: stages {len(self._stages)}, nodes {len(self)}, scenarios {len(self._paths())}>"
        )

    @property
    def nodes(self) -> pd.DataFrame:
        """A row for each tree node, stage by stage. ``probability`` is that of reaching it."""
        rows = {
            node.name: {
                "parent": self._nodes[node.parent].name if node.stage else "",
                "label": node.label,
                "stage": node.stage + 1,
                "year": node.year,
                "years": node.years,
                "branch_probability": node.chance,
                "probability": node.probability,
            }
            for node in self._nodes
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("node")

    @property
    def scenarios(self) -> pd.DataFrame:
        """A row for each path through the tree, numbered from 1: its last ``node`` and its probability."""
        leaves = [self._nodes[path[-1]] for path in self._paths()]
        return pd.DataFrame(
            {"node": [leaf.name for leaf in leaves], "probability": [leaf.probability for leaf in leaves]},
            pd.RangeIndex(1, len(leaves) + 1, name="scenario"),
        )

    def _paths(self) -> list[list[int]]:
        paths: list[list[int]] = []
        for index, node in enumerate(self._nodes):
            paths.append([*paths[node.parent], index] if node.stage else [index])
        return [path for path in paths if len(path) == len(self._stages)]


def _read_areas(areas: object) -> dict[str, Area]:
    if not isinstance(areas, Mapping):
        raise InputError(f"areas is {areas!r}. Give the node ids of each area, by its name.")
    read = {}
    for name, area in areas.items():
        where, parts = f"Area '{name}'", area if isinstance(area, Mapping) else {"nodes": area}
        check_keys(where, parts, Area._fields)
        read[str(name)] = Area(*(names(where, parts.get(key, ())) for key in Area._fields))
        if not any(read[str(name)]):
            raise InputError(f"{where} is empty. List its nodes or links.")
    return read


def _grow(stages: list[float], branches: object) -> list[Node]:
    """The tree's nodes, stage by stage."""
    first = _listed(branches, "branches")
    by_stage = bool(first) and all(map(is_list, first))
    if by_stage:
        first = [list(level) for level in first]
        if len(first) != len(stages) - 1:
            raise InputError(
                f"The tree has {len(stages)} stages and {len(first)} lists of branches. "
                "Give one list for each stage after the first."
            )
    nodes = [Node(ROOT, ROOT, -1, 0, 0.0, stages[0], 1.0, 1.0, (), {})]
    following = [[] if by_stage else first]
    for index, parent in enumerate(nodes):  # the list grows as it is read
        stage, where = parent.stage + 1, f"after '{parent.name}'"
        if following[index] and by_stage:
            raise InputError(
                f"Branch '{parent.name}' has 'then', but the branches are listed by stage. Drop it."
            )
        if stage == len(stages):
            if following[index]:
                raise InputError(f"There are branches {where}, in the last stage. Add a stage, or drop them.")
            continue
        labels: set[str] = set()
        for place, given in enumerate((first[stage - 1] if by_stage else following[index]) or [Branch(1)], 1):
            if len(nodes) == MAX_NODES:
                raise InputError(
                    f"The tree has more than the limit of {MAX_NODES:,} nodes. Merge stages or branches."
                )
            what = f"Branch {place} {where}"
            branch = build(Branch, what, given)
            chance, add = _probability(what, branch.probability), tuple(names(f"{what}: add", branch.add))
            factors = branch.demand if isinstance(branch.demand, Mapping) else {ALL: branch.demand}
            demand = {
                str(key): number(f"{what}: the demand factor of '{key}'", v) for key, v in factors.items()
            }
            label = _label(what, branch.name, add, demand)
            if label in labels and branch.name:
                raise InputError(f"Two branches {where} have the name '{label}'. Rename one.")
            if label in labels:
                label += f" ({place})"
            labels.add(label)
            name = f"{parent.name}/{label}" if parent.stage else label
            year, probability = parent.year + parent.years, parent.probability * chance
            nodes.append(
                Node(name, label, index, stage, year, stages[stage], chance, probability, add, demand)
            )
            following.append(_listed(branch.then, f"{what}: then"))
        total = sum(node.chance for node in nodes[-len(labels) :])
        if abs(total - 1) > 1e-6:
            raise InputError(
                f"The probabilities of the branches {where} sum to {total:.7g}. Make them sum to 1, "
                "if need be with a branch in which nothing changes."
            )
    if len({node.name for node in nodes}) < len(nodes):
        raise InputError(f"Two tree nodes have the same name. Name no branch '{ROOT}', and use no '/'.")
    return nodes


def _listed(branches: object, name: str) -> list:
    if not is_list(branches):
        raise InputError(f"{name} is {branches!r}. Give a list of branches.")
    return list(branches)


def _probability(what: str, value: float | str) -> float:
    if isinstance(value, str):
        try:
            above, below = value.split("/")
            value = float(Fraction(int(above), int(below)))
        except (ValueError, ArithmeticError):
            raise InputError(f"{what}: the probability is {value!r}. Write it like 0.25 or '1/3'.") from None
    if number(f"{what}: the probability", value) > 1:
        raise InputError(f"{what}: the probability is {value!r}. Give a number from 0 to 1.")
    return float(value)


def _label(what: str, name: object, add: tuple[str, ...], demand: dict[str, float]) -> str:
    if not isinstance(name, str | int) or not str(name).isprintable():
        raise InputError(f"{what}: the name is {name!r}. Give one line of text.")
    changes = [f"{'demand' if key == ALL else key} x{factor:g}" for key, factor in demand.items()]
    made = "+".join([*add, *(changes if len(changes) <= 3 else ["new demands"])])
    return " ".join(str(name).split()) or made or "no change"
