"""One plan as tables: by tree node and by scenario."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdn_pymoo.hydraulics import System
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._k_states import FLOWS
from wdn_pymoo.problems._staged._tree import ScenarioTree

PIPE_COLUMNS = ["node", "year", "pipe", "parallel_to", "diameter_mm", "length_m", "price", "action"]


@dataclass(frozen=True, repr=False, eq=False)
class StagedPlan:
    """One plan, solved by EPANET. Made by :meth:`RealOptionsDesign.plan`. Money is brought to year 0.

    Attributes
    ----------
    pipes
        A row for each pipe that a tree node builds: ``node``, ``year``, ``pipe``, ``parallel_to``,
        ``diameter_mm``, ``length_m``, its ``price`` at the time, and the ``action``: build, parallel or
        replace. In a plan that is made again, the earlier pipes come first, with the ``node`` "built".
    pumps
        A row for each tree node, designed pump and condition: ``node``, ``pump``, ``condition``, ``head_m``
        and ``flow_m3s``.
    diameters
        mm, with a row for each designed pipe and a column for each tree node. NaN where it does not stand.
    nodes
        :attr:`ScenarioTree.nodes`, with the columns of :meth:`RealOptionsDesign.breakdown` for that stage.
    scenarios
        :attr:`ScenarioTree.scenarios`, with those columns summed along each path.
    """

    pipes: pd.DataFrame
    pumps: pd.DataFrame
    diameters: pd.DataFrame
    nodes: pd.DataFrame
    scenarios: pd.DataFrame

    @property
    def build_now(self) -> pd.DataFrame:
        """The first stage's rows of :attr:`pipes`, by pipe: all that has to be decided today."""
        return self.pipes[self.pipes["year"] == 0].drop(columns=["node", "year"]).set_index("pipe")

    def __repr__(self) -> str:
        cost = self.nodes["cost"] @ self.nodes["probability"]
        return f"<StagedPlan: expected cost {cost:,.0f}, pipes to build now {len(self.build_now)}>"


def tabulate(
    system: System,
    tree: ScenarioTree,
    choices: Choices,
    conditions: list[str],
    rows: np.ndarray,
    outcomes: np.ndarray,
    accounts: pd.DataFrame,
    earlier: list[tuple],
) -> StagedPlan:
    """The tables of one plan, from its rows of options, its solves and its accounts by tree node."""
    nodes, value = tree._nodes, choices.value[rows]
    pipes = [
        (
            nodes[choice.node].name,
            nodes[choice.node].year,
            (pipe := choices.pipes[choice.pipe]).slot.pipe,
            pipe.slot.old if pipe.action == "parallel" else "",
            round(value[index] * 1000, 6),
            system.length[pipe.link],
            choices.cost[rows[index]],
            pipe.action,
        )
        for index in np.flatnonzero(choices.lays[rows[: len(choices.all)]]).tolist()
        for choice in [choices.all[index]]
    ]
    pumps = [
        (
            nodes[n].name,
            choices.pumps[p],
            conditions[c],
            value[choices.head_choice[n, c, p]],
            outcomes[n, c, FLOWS + p],
        )
        for n, c, p in np.argwhere(choices.head_choice < len(choices.all))
    ]
    by_node, by_scenario, sizes = tree.nodes, tree.scenarios, np.round(value[choices.pipe_choice].T * 1000, 6)
    along = accounts.to_numpy()[np.array(tree._paths())].sum(axis=1)
    return StagedPlan(
        pd.DataFrame([*earlier, *pipes], columns=PIPE_COLUMNS),
        pd.DataFrame(pumps, columns=["node", "pump", "condition", "head_m", "flow_m3s"]),
        pd.DataFrame(
            np.where(sizes > 0, sizes, np.nan),
            pd.Index([pipe.slot.pipe for pipe in choices.pipes], name="pipe"),
            by_node.index,
        ),
        by_node.join(accounts.set_axis(by_node.index)),
        by_scenario.join(pd.DataFrame(along, by_scenario.index, accounts.columns)),
    )
