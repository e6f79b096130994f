"""Fallah-Mehdipour and others (2011): cost against pressure benefit, and Young's bargaining."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from wdn_pymoo import cases
from wdn_pymoo.decision import young
from wdn_pymoo.front import Front
from wdn_pymoo.plots import plot_network, plot_utilities
from wdn_pymoo.problems import WaterProblem
from wdn_pymoo.reproduce import _sizing_printed as printed
from wdn_pymoo.reproduce._charts import fronts_and_paper
from wdn_pymoo.reproduce._parts import Cases, Figures, Fronts, Paper, Table, Values, beside, merged

_TITLES = {"two-loop": "Two-loop", "hanoi": "Hanoi"}
# The investor's and the consumers' utility at each point between the front's ends, A and G.
_UTILITIES = {"B": ("u2", "u1"), "C": ("u3", "u2"), "D": ("u2", "u2"), "E": ("u2", "u3"), "F": ("u1", "u2")}
_INCH = 25.4  # mm


def _cases() -> list[Cases]:
    return [Cases({"two-loop": cases.two_loop(), "hanoi": cases.hanoi()}, 100_000, 5_000)]


def _results(problems: Mapping[str, WaterProblem], fronts: Fronts) -> list[Table | Figures]:
    together = {case: merged(fronts[case]) for case in problems}

    def table(
        case: str, names: list[str], paper: Values, measure: Callable[[Front], Values], **more: Values
    ) -> pd.DataFrame:
        runs = {method: list(map(measure, found.values())) for method, found in fronts[case].items()}
        for method in runs:
            more[f"{method}_merged"] = measure(together[case][method]) if method in together[case] else {}
        return beside(names, paper, runs, more)

    ends, statistics, points, designs, drawn = {}, {}, {}, {}, {}
    for case, problem in problems.items():
        solved = _solved_in_epanet(case, problem)
        ends[case] = table(case, ["quantity"], _printed_ends(case), _ends)
        statistics[case] = table(case, ["pipe", "statistic"], _printed_statistics(case), _statistics)
        names, layout = ["point", "quantity"], partial(table, case, paper_in_epanet=solved)
        points[case] = layout(names, _printed_points(case), _points)
        designs[case] = layout(names, _printed_designs(case, problem), _designs)
        scored = {p: (solved[p, "cost"], solved[p, "pressure benefit"]) for p in printed.INCHES[case]}
        drawn[_TITLES[case]] = fronts_and_paper(
            together[case], pd.DataFrame(printed.POINTS[case]).T, pd.DataFrame(scored).T
        )

    def both(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(frames, names=["network"]).reset_index(level=0)

    by_pipe = "diameters over the front, in m; cv is the coefficient of variation"
    maps = {
        _TITLES[case]: plot_network(problem, problem.xu.astype(int)) for case, problem in problems.items()
    }
    return [
        Table("figure-4", "Fig. 4 in numbers: the size and the ends of each front", both(ends)),
        Figures("Fig. 4: the merged fronts, with the paper's points A to G", drawn),
        Table("table-5", "Table 5: Young's bargaining, with costs in $", both(points)),
        Figures("Fig. 5: the three utilities", {"Eqs. 13 to 15": plot_utilities()}),
        Table("table-3", f"Table 3: Two-loop's {by_pipe}", statistics["two-loop"]),
        Table("table-4", f"Table 4: Hanoi's {by_pipe}", statistics["hanoi"]),
        Table("table-5-designs", "Table 5: Two-loop's diameters and pressures", designs["two-loop"]),
        Table("table-6", "Table 6: Hanoi's diameters and pressures", designs["hanoi"]),
        Figures("Figs. 2 and 3: the networks, with the largest pipes", maps),
    ]


def _ends(front: Front) -> Values:
    return _end_rows(len(front), front.table["cost"].min(), front.table["pressure_benefit"].max())


def _printed_ends(case: str) -> Values:
    return _end_rows(printed.DESIGNS[case], printed.POINTS[case]["A"][0], printed.POINTS[case]["G"][1])


def _end_rows(designs: int, cost: float, benefit: float) -> Values:
    return {("designs",): designs, ("least cost ($)",): cost, ("greatest pressure benefit",): benefit}


def _statistics(front: Front) -> Values:
    table = front.pipe_statistics()
    return (table / 1000).assign(cv=table["cv"]).stack().to_dict()


def _printed_statistics(case: str) -> Values:
    return {
        (str(pipe), name): value
        for pipe, row in enumerate(printed.DIAMETER_STATISTICS[case], 1)
        for name, value in zip(printed.STATISTICS, row, strict=True)
    }


def _rows(front: Front) -> dict[str, int]:
    """The front's row at each of the paper's points."""
    bargains = {point: young(front, pair).row for point, pair in _UTILITIES.items()}
    return {"A": int(front.F[:, 0].argmin()), **bargains, "G": int(front.F[:, 1].argmin())}


def _objectives(point: str, cost: float, benefit: float) -> dict[tuple, float]:
    return {(point, "cost"): cost, (point, "pressure benefit"): benefit}


def _layout(point: str, metres: np.ndarray, pressures: np.ndarray) -> dict[tuple, float]:
    """Both networks number their pipes from 1, and their junctions from 2."""
    pipes = {(point, f"pipe {pipe} (m)"): value for pipe, value in enumerate(metres, 1)}
    return pipes | {(point, f"node {node} (m)"): value for node, value in enumerate(pressures, 2)}


def _solved_layout(point: str, problem: WaterProblem, x: np.ndarray) -> dict[tuple, float]:
    pressures = problem.pressures(x).iloc[:, 0].to_numpy()
    return _layout(point, problem.design_table(x).to_numpy()[0] / 1000, pressures)


def _points(front: Front) -> Values:
    values: dict[tuple, float] = {}
    for point, row in _rows(front).items():
        values |= _objectives(point, front.F[row, 0], -front.F[row, 1])
    return values


def _printed_points(case: str) -> Values:
    values: dict[tuple, float] = {}
    for point, (cost, benefit) in printed.POINTS[case].items():
        values |= _objectives(point, cost, benefit)
    return values


def _designs(front: Front) -> Values:
    values: dict[tuple, float] = {}
    for point, row in _rows(front).items():
        values |= _solved_layout(point, front.problem, front.X[row])
    return values


def _printed_designs(case: str, problem: WaterProblem) -> Values:
    values: dict[tuple, float] = {}
    for point in printed.POINTS[case]:
        inches = printed.INCHES[case].get(point, [np.nan] * problem.n_var)
        pressures = printed.PRESSURES[case].get(point, [np.nan] * len(problem.network.rows("JUNCTIONS")))
        values |= _layout(point, np.array(inches) * _INCH / 1000, np.array(pressures))
    return values


def _solved_in_epanet(case: str, problem: WaterProblem) -> Values:
    """The paper's own designs: their objectives, diameters and pressures here."""
    values: dict[tuple, float] = {}
    for point, inches in printed.INCHES[case].items():
        sizes = {f"pipe:{pipe}": [size * _INCH] for pipe, size in enumerate(inches, 1)}
        X = problem.designs_from_table(pd.DataFrame(sizes))
        F, _ = problem.verify(X)
        values |= _objectives(point, F[0, 0], -F[0, 1]) | _solved_layout(point, problem, X[0])
    return values


PAPER = Paper(
    citation="Fallah-Mehdipour, Bozorg Haddad, Beygi and Mariño (2011), Effect of utility function curvature "
    "of Young's bargaining method on the design of WDNs",
    algorithm="mofmga",
    additions="starting designs and hydraulic guidance from the problem, templates along the front, elitism "
    "and mutation",
    stand_ins=[
        "The paper ran the fast messy GA of WaterGEMS, and gives neither settings nor a budget. Those of the "
        "published method here are stand-ins.",
        "The maps' coordinates are stand-ins, and not to scale.",
    ],
    differences=[
        "Eq. 10 with a = 0.001 is about 1 for every design. The paper's tables follow 1.5 Σ √((P − 30) / "
        "30), which is the pressure benefit here.",
        "The paper merges ten runs. 'Merged' does that with our runs; the median and range are of single "
        "runs.",
        "EPANET loses about 2% more head on Hanoi than the paper's software. 'Paper in EPANET' has the "
        "paper's designs solved here: they score less, and Hanoi's B falls below 30 m.",
        "By Eq. 3 the more concave party gets less, and the paper reports more. We follow Eq. 3, so B and C "
        "come out dearer than D, and E and F cheaper. Where the paper allows U2 or U3, we take U2.",
        "The text under Eqs. 7 and 8 swaps the senses. We follow the formulas: Eq. 7 is for cost.",
        "Bargains and diameter statistics move with the ends of the front, and ours may run on to dearer "
        "designs than the paper's G.",
        "Table 6 repeats B as A, so A is blank. It prints the pressures of C to G one row too high; they "
        "are put back here. Of Table 5's designs, we have the diameters of A, F and G and the pressures of "
        "F and G.",
        "This two-loop network may leave pipes out, as in the paper. The Exeter benchmark TLN may not.",
        "Tables 1 and 2 are the cases' prices, and Fig. 1 explains dominance. They are not drawn again.",
    ],
    cases=_cases,
    results=_results,
)
