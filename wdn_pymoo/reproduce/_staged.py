"""Marques, Cunha and Savić (2015): real options, by archived annealing."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdn_pymoo import cases
from wdn_pymoo.front import Front
from wdn_pymoo.plots import plot_network, plot_tree
from wdn_pymoo.problems import RealOptionsDesign
from wdn_pymoo.reproduce._charts import fronts_and_paper
from wdn_pymoo.reproduce._parts import LABELS, Cases, Figures, Fronts, Paper, Table, Values, beside, middle

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_CASE = "staged-expansion"
_ALL_AREAS = "A1+A2/A3+A4"  # the last tree node of the paper's scenario 1
_QUANTITIES = {
    "ppe_cost": "pipes, pumps and energy ($)",
    "carbon_cost": "carbon ($)",
    "cost": "total cost ($)",
    "scenario_violation": "pressure violation (m)",
}
# Those four for each solution: Table 4, and what the text says of scenario 1 in Figs. 6 and 7.
_TABLE_4 = {
    1: (5_784_000, 161_000, 5_945_000, 23),
    2: (5_461_000, 150_000, 5_611_000, 32),
    3: (5_358_000, 149_000, 5_507_000, 41),
    4: (5_291_000, 148_000, 5_439_000, 55),
    5: (5_279_000, 148_000, 5_427_000, 61),
    6: (5_276_000, 148_000, 5_424_000, 67),
    7: (5_273_000, 147_000, 5_420_000, 74),
    8: (5_253_000, 147_000, 5_399_000, 79),
    9: (5_248_000, 146_000, 5_395_000, 85),
    10: (5_246_000, 146_000, 5_392_000, 92),
}
_SCENARIO_1 = {1: (7_260_067, 195_925, 7_455_992, 18), 10: (6_883_401, 184_694, 7_068_095, 35)}


def _cases() -> list[Cases]:
    return [Cases({_CASE: cases.staged_expansion(objectives=["cost", "scenario_violation"])}, 250_000, 5_000)]


def _results(problems: Mapping[str, RealOptionsDesign], fronts: Fronts) -> list[Table | Figures]:
    problem, runs = problems[_CASE], fronts[_CASE]
    typical = {method: middle(found) for method, found in runs.items() if found}

    def table(name: str, caption: str, paper: Mapping, measure: Callable[[Front], Mapping]) -> Table:
        values = {
            method: [_rows(measure(front)) for front in found.values()] for method, found in runs.items()
        }
        return Table(name, caption, beside(["solution", "quantity"], _rows(paper), values))

    def expected(front: Front) -> Mapping:
        plans = _solutions(front)
        accounts = problem.breakdown(np.array(list(plans.values())))
        return dict(zip(plans, accounts[list(_QUANTITIES)].to_numpy(), strict=True))

    def scenario_1(front: Front) -> Mapping:
        columns = ["ppe_cost", "carbon_cost", "cost", "pressure_violation"]
        plans = {number: problem.plan(_solutions(front)[number]) for number in _SCENARIO_1}
        return {n: plan.scenarios.set_index("node").loc[_ALL_AREAS, columns] for n, plan in plans.items()}

    def panels(number: int, draw: Callable[[np.ndarray], "Figure"]) -> dict[str, "Figure | None"]:
        return {LABELS[m]: draw(_solutions(typical[m])[number]) if m in typical else None for m in runs}

    def last_stage(x: np.ndarray) -> "Figure":
        return plot_network(problem, x, node=_ALL_AREAS)

    points = pd.DataFrame(_TABLE_4).T.iloc[:, 2:].rename(str)
    drawn = {"The median run of each method": fronts_and_paper(typical, points)}
    return [
        table(
            "table-4", "Table 4: ten plans along the front, on a stand-in tree and pump", _TABLE_4, expected
        ),
        Figures("Fig. 5: cost against pressure violation. The paper's costs rest on other inputs", drawn),
        table("figures-6-7", "Figs. 6 and 7 in numbers: if all areas are built", _SCENARIO_1, scenario_1),
        Figures("Fig. 6: solution 1 in the last stage, with all areas built", panels(1, last_stage)),
        Figures("Fig. 7: solution 10 in the last stage, with all areas built", panels(10, last_stage)),
        Figures("Fig. 8: solution 1 over the tree", panels(1, lambda x: plot_tree(problem, x))),
        Figures("Fig. 2: the scenario tree", {"Stand-in": plot_tree(problem.tree)}),
    ]


def _solutions(front: Front) -> dict[int, np.ndarray]:
    """Plans evenly spaced in rank, from the dearest to the cheapest. A short front repeats some."""
    places = np.linspace(0, len(front) - 1, len(_TABLE_4)).round().astype(int)
    return dict(zip(_TABLE_4, front.X[np.argsort(-front.F[:, 0])[places]], strict=True))


def _rows(solutions: Mapping) -> Values:
    return {
        (number, quantity): value
        for number, values in solutions.items()
        for quantity, value in zip(_QUANTITIES.values(), values, strict=True)
    }


PAPER = Paper(
    citation="Marques, Cunha and Savić (2015), Multi-objective optimization of water distribution systems "
    "based on a real options approach",
    algorithm="amosa",
    additions="starting plans and hydraulic guidance from the problem, several chains, scaled domination and "
    "adaptive moves",
    stand_ins=[
        "The scenario tree is a stand-in for Fig. 2. It keeps the 8 scenarios, and 6% for building all "
        "areas.",
        "The pump's heads are stand-ins: off, or 80 to 160 m in steps of 1 m.",
        "The pumping station's price is a stand-in: 700,743 Q^0.7 H^0.4 dollars, not checked against a "
        "source.",
        "The published method has the paper's three cases. Its temperatures and moves are stand-ins.",
        "The maps' coordinates are stand-ins.",
    ],
    differences=[
        "The tree and the pump decide how much is built and whether pumping pays. So the costs here cannot "
        "be compared with the paper's, though the two methods' can with each other. No stand-in was tuned.",
        "Cost counts each tree node once, as the text's expected value does. Read literally, Eq. 3 would "
        "count it once for each scenario through it.",
        "Pressure violation is Eq. 6 as printed, summed over the scenarios. Carbon is not discounted (Eq. "
        "4).",
        "The paper's archive ends with ten plans. A front here has all that a run found, and Table 4 takes "
        "ten, evenly spaced in rank from the dearest to the cheapest.",
        "The figures show the run whose least cost is the median.",
        "Tables 1 to 3 are the case's inputs, and Fig. 6 shows the network of Fig. 1. Figs. 3 and 4 explain "
        "the algorithm. They are not drawn again.",
    ],
    cases=_cases,
    results=_results,  # type: ignore[arg-type]
)
