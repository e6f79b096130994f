"""Works that touch each other are one site, and so one project."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wdn_pymoo.hydraulics import System

PROJECTS = "projects.csv"


def sites(system: System, ids: Sequence[str]) -> np.ndarray:
    """For the work on each link or node, its site, from 0. An id that the network lacks is a site alone."""
    nodes = len(system.node_ids)
    ends: dict[str, tuple[int, ...]] = {name: (node,) for node, name in enumerate(system.node_ids)}
    ends |= dict(
        zip(system.link_ids, zip(system.start.tolist(), system.end.tolist(), strict=True), strict=True)
    )
    joints = [(nodes + at, node) for at, name in enumerate(ids) for node in ends.get(name, ())]
    works, places = np.array(joints, dtype=int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(works)), (works, places)), shape=(nodes + len(ids),) * 2)
    return np.unique(connected_components(graph, directed=False)[1][nodes:], return_inverse=True)[1]


def project_numbers(system: System, ids: Sequence[str], costs: np.ndarray) -> np.ndarray:
    """For each work, its project, from 1 for the dearest."""
    site = sites(system, ids)
    return np.argsort(np.argsort(-np.bincount(site, costs), kind="stable"))[site] + 1


def projects_table(works: pd.DataFrame) -> pd.DataFrame:
    """A row for each project of a table of works: its years, size, cost and what fails without it."""
    by_project = works.reset_index().groupby("project")
    columns = {
        "works": by_project.size(),
        "length_m": by_project["length_m"].sum(),
        "cost": by_project["cost"].sum(),
        "year": by_project["year"].min(),
        "last_year": by_project["year"].max(),
        "pipes": by_project["pipe"].agg(", ".join),
    }
    if "without_it" in works:
        columns["without_it"] = pd.Series(
            {project: _failure(own) for project, own in by_project["without_it"]}, dtype=object
        )
    return pd.DataFrame(columns).rename_axis("project")


def _failure(sentences: pd.Series) -> str:
    """What fails without the dearest of a project's works that anything fails without."""
    return min(sentences, key=lambda words: (not words, words.startswith("nothing fails")))
