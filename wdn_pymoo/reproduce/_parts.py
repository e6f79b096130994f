"""What a paper's reproduction is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from wdn_pymoo.front import Front
from wdn_pymoo.problems import WaterProblem

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

PLAIN, OURS = "plain", "ours"
LABELS = {PLAIN: "Published method", OURS: "Our method"}
# By case, method and seed: the front as EPANET confirms it. A run that found nothing feasible is absent.
Fronts = Mapping[str, Mapping[str, Mapping[int, Front]]]
Values = Mapping[tuple, float]  # a table's figures by row


class Table(NamedTuple):
    """A table, under the stem of its file."""

    name: str
    caption: str
    frame: pd.DataFrame


class Figures(NamedTuple):
    """One figure of the paper, as panels by their titles. A panel with no feasible design is None."""

    caption: str
    panels: Mapping[str, "Figure | None"]


class Cases(NamedTuple):
    """Problems by name that share a budget, in evaluations a run."""

    problems: Mapping[str, WaterProblem]
    evaluations: int
    quick_evaluations: int


@dataclass(frozen=True)
class Paper:
    """How to reproduce a paper. ``algorithm`` names ours; with ``-plain`` it names the published one."""

    citation: str
    algorithm: str
    additions: str
    stand_ins: Sequence[str]
    differences: Sequence[str]
    cases: Callable[[], list[Cases]]
    results: Callable[[Mapping[str, WaterProblem], Fronts], list[Table | Figures]]


def beside(
    names: Sequence[str],
    paper: Values,
    runs: Mapping[str, Sequence[Values]],
    more: Mapping[str, Values] | None = None,
) -> pd.DataFrame:
    """The paper's values, and each method's median, least and greatest over the runs that have one.

    ``names`` are the parts of a row's key. ``more`` has further columns, such as ``ours_merged``.
    """
    rows = list(paper)

    def column(values: Values) -> pd.Series:
        return pd.Series([values.get(row) for row in rows], dtype=float)

    columns = {"paper": column(paper)} | {name: column(values) for name, values in (more or {}).items()}
    for method, found in runs.items():
        seeds = pd.DataFrame(dict(enumerate(map(column, found))), index=range(len(rows)), dtype=float)
        for name in "median", "min", "max":
            columns[f"{method}_{name}"] = getattr(seeds, name)(axis=1)
        columns[f"{method}_runs"] = seeds.count(axis=1)
    order = [name for part in ("paper", *runs) for name in columns if name.split("_")[0] == part]
    return pd.concat([pd.DataFrame(rows, columns=list(names)), pd.DataFrame(columns)[order]], axis=1)


def merged(runs: Mapping[str, Mapping[int, Front]]) -> dict[str, Front]:
    """The front of all seeds together, for each method that found one."""
    return {method: Front.merge(*found.values()) for method, found in runs.items() if found}


def middle(runs: Mapping[int, Front]) -> Front:
    """The run whose best first objective is the median, or the worse of the two in the middle."""
    return sorted(runs.values(), key=lambda front: front.F[:, 0].min())[len(runs) // 2]
