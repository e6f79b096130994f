"""Solgi and others (2015): fair intermittent supply, by honey-bee mating."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdn_pymoo import cases
from wdn_pymoo.plots import plot_delivery, plot_mean_pressure, plot_network, plot_pressure_envelope
from wdn_pymoo.problems import IntermittentSupply
from wdn_pymoo.reproduce import _shortage_printed as printed
from wdn_pymoo.reproduce._charts import lines
from wdn_pymoo.reproduce._parts import LABELS, Cases, Figures, Fronts, Paper, Table, Values, beside, middle

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Problems = Mapping[str, IntermittentSupply]
Schedules = Mapping[str, tuple[IntermittentSupply, np.ndarray]]  # by the scenario's name
_TWO_LOOP = {scenario: f"two-loop-{scenario}" for scenario in range(1, 14)}
_TEHRAN = {scenario: f"tehran-{scenario}" for scenario in printed.TEHRAN}
_SEARCH, _PRIORITY = "1: search", "2: constant priority"
_SCORE, _COV = "score (Eq. 4)", "100 × COV"
_WATER = "inflow (m³/h)", "available (m³)"
_BEES = 110


def _cases() -> list[Cases]:
    return [
        Cases({name: cases.two_loop_shortage(n) for n, name in _TWO_LOOP.items()}, 200 * _BEES, 10 * _BEES),
        Cases({name: cases.tehran_like_shortage(n) for n, name in _TEHRAN.items()}, 1500 * _BEES, 5 * _BEES),
    ]


def _results(problems: Problems, fronts: Fronts) -> list[Table | Figures]:
    methods = list(fronts[_TWO_LOOP[1]])

    def scenario_rows(
        name: str,
        names: list[str],
        paper: Values,
        measure: Callable[[IntermittentSupply, np.ndarray], Values],
    ) -> pd.DataFrame:
        runs = {
            m: [measure(problems[name], front.X[0]) for front in fronts[name][m].values()] for m in methods
        }
        return beside(names, paper, runs)

    def criteria(number: int) -> Table:
        rows, frames = printed.CRITERIA[number], {}
        for place, scenario in enumerate(printed.SCENARIOS[number]):
            name = _TWO_LOOP[scenario]
            paper = {(_label(*row),): values[2 * place] for row, values in rows.items()}
            frames[scenario, _SEARCH] = scenario_rows(
                name, ["criterion"], paper, lambda problem, x: _criteria(problem, x, rows)
            )
            if place < 3:
                paper = {(_label(*row),): values[2 * place + 1] for row, values in rows.items()}
                ruled = _criteria(problems[name], problems[name].constant_priority(), rows)
                frames[scenario, _PRIORITY] = beside(["criterion"], paper, {m: [ruled] for m in methods})
        share = printed.TWO_LOOP_SHARES[printed.SCENARIOS[number][0] - 1]
        caption = f"Table {number}: Two-loop with {share}% of its demand available; criteria in %"
        return Table(f"table-{number}", caption, _joined(frames, "scenario", "supply rule"))

    def figures(caption: str, scenarios: Mapping[int, str], draw: Callable[[Schedules], "Figure"]) -> Figures:
        panels: dict[str, Figure | None] = {}
        for method in methods:
            found = {n: middle(fronts[name][method]) for n, name in scenarios.items() if fronts[name][method]}
            schedules = {f"Scenario {n}": (front.problem, front.X[0]) for n, front in found.items()}
            panels[LABELS[method]] = draw(schedules) if found else None
        return Figures(caption, panels)

    water = {}
    for scenario, name in _TWO_LOOP.items():
        paper = _rows(_WATER, printed.TWO_LOOP_WATER[printed.TWO_LOOP_SHARES[scenario - 1]])
        water[scenario] = beside(["quantity"], paper, {m: [_water(problems[name])] for m in methods})
    tehran = {
        scenario: scenario_rows(
            name,
            ["quantity"],
            _rows((_SCORE, _COV, *_WATER), printed.TEHRAN[scenario]),
            lambda problem, x: {**_criteria(problem, x, [("score", 100), ("cov", 100)]), **_water(problem)},
        )
        for scenario, name in _TEHRAN.items()
    }
    tables = [criteria(number) for number in printed.SCENARIOS]
    scores = pd.concat([table.frame for table in tables])
    scores = scores[(scores["criterion"] == _SCORE) & (scores["supply rule"] == _SEARCH)]
    scores = scores.drop(columns=["criterion", "supply rule"]).sort_values("scenario")
    short = {n: name for n, name in _TWO_LOOP.items() if n > 1}
    starts = {"a": (2, 5, 8, 11, 12, 13), "b": (3, 6, 9), "c": (4, 7, 10)}
    demand = problems[_TWO_LOOP[1]].demands().sum()
    pattern = pd.Series((demand / demand.max()).to_numpy(), range(1, 25))
    first = {"Two-loop": problems[_TWO_LOOP[1]], "Tehran, on a stand-in layout": problems[_TEHRAN[1]]}
    return [
        Table("scores", "Tables 3 to 5 in short: Two-loop's score (Eq. 4), on a stand-in pattern", scores),
        Table("table-7", "Table 7: Tehran, on a stand-in layout and pattern", _joined(tehran, "scenario")),
        *tables,
        Table("table-2", "Table 2: Two-loop's water", _joined(water, "scenario")),
        Figures("Fig. 1: the demand pattern", {"Stand-in": lines({"Demand": pattern}, "Hour", "Multiplier")}),
        Figures(
            "Figs. 2 and 7: the networks, with every junction supplied",
            {title: plot_network(problem, problem.xu.astype(int)) for title, problem in first.items()},
        ),
        figures("Fig. 3: Two-loop's supply and demand", short, plot_delivery),
        *(
            figures(f"Fig. 4{part}: Two-loop's storage", {n: _TWO_LOOP[n] for n in scenarios}, _storage)
            for part, scenarios in starts.items()
        ),
        figures(
            "Fig. 5: the share of its demand that each junction of Two-loop gets", short | _TWO_LOOP, _shares
        ),
        figures("Fig. 6: Two-loop's envelope of pressures", _TWO_LOOP, plot_pressure_envelope),
        figures("Fig. 8: Tehran's supply and demand", _TEHRAN, plot_delivery),
        figures("Fig. 9: the share of its demand that each junction of Tehran gets", _TEHRAN, _shares),
        figures("Fig. 10: Tehran's hours of supply", _TEHRAN, _hours),
        figures("Fig. 11: Tehran's storage", _TEHRAN, _storage),
        figures("Fig. 12: Tehran's mean pressures", _TEHRAN, plot_mean_pressure),
    ]


def _joined(frames: Mapping, *names: str) -> pd.DataFrame:
    return pd.concat(frames, names=list(names)).reset_index(level=list(names))


def _rows(names: Iterable[str], values: Iterable[float]) -> Values:
    return {(name,): value for name, value in zip(names, values, strict=True)}


def _label(criterion: str, threshold: int) -> str:
    return {"score": _SCORE, "cov": _COV}.get(criterion, f"{criterion.replace('_', ' ')} at {threshold}%")


def _criteria(problem: IntermittentSupply, x: np.ndarray, rows: Iterable[tuple[str, int]]) -> Values:
    """In the units of Tables 3 to 5."""
    found, values = {}, {}
    for criterion, threshold in rows:
        if threshold not in found:
            shares = problem.efficiency(x, threshold / 100)
            found[threshold] = {
                **100 * shares,
                "score": shares["score"],
                "cov": 100 - 100 * shares["equanimity"],
            }
        values[(_label(criterion, threshold),)] = found[threshold][criterion]
    return values


def _water(problem: IntermittentSupply) -> Values:
    available = problem.available_share * problem.demands().to_numpy().sum()
    return _rows(_WATER, (available / 24, available))


def _storage(schedules: Schedules) -> "Figure":
    held = {name: problem.storage(x).iloc[:, 0] for name, (problem, x) in schedules.items()}
    return lines(held, "Hours from the first midnight", "Storage (m³)")


def _shares(schedules: Schedules) -> "Figure":
    shares = {name: 100 * problem.fairness(x)["share"] for name, (problem, x) in schedules.items()}
    owed = sorted({round(100 * problem.least_share, 6) for problem, _ in schedules.values()})
    return lines(shares, "Junction", "Demand met (%)", owed, "Least fair shares")


def _hours(schedules: Schedules) -> "Figure":
    hours = {name: problem.fairness(x)["hours"] for name, (problem, x) in schedules.items()}
    return lines(hours, "Junction", "Supply (h)")


PAPER = Paper(
    citation="Solgi and others (2015), Intermittent operation of water distribution networks considering "
    "equanimity and justice principles",
    algorithm="hbmo",
    additions="starting schedules and repairing workers from the problem, flights by rank, and elitism",
    stand_ins=[
        "The demand pattern is a stand-in for Fig. 1. It has the paper's daily total, low demand at 1:00 "
        "and its peak at 19:00. The best score depends on the pattern, so the paper's scores are a guide "
        "only.",
        "Tehran has the printed nodes and pipes on a stand-in layout, with three pressure-reducing valves.",
        "The order of constant priority is a stand-in: that of the junctions' numbers.",
        "The published method has the paper's 110 bees. Its other settings and its workers are stand-ins.",
    ],
    differences=[
        "The budgets are the paper's 200 and 1,500 flights of 110 bees, counted as evaluations. The repairs "
        "of our method's workers add up volumes without hydraulics, and are not counted.",
        "The paper's UCOF leaves out penalties. Here only schedules that meet every limit in EPANET count, "
        "but for constant priority, which heeds no limit except the water.",
        "The notes of Tables 3 to 5 misdescribe method 2. It is constant priority, which needs no search: it "
        "has one value, the same under both methods. So has Table 2.",
        "The 'TVD' of Tables 2 and 7 is the available volume. The inflow is that over 24 hours, unrounded.",
        "Table 3's row φ100 is the nodes' volume reliability. Each junction's factor in it is capped at 1, "
        "and a failure in the last interval counts as followed by a success.",
        "Many schedules share one score, and differ in reliability and resiliency. So those spread widely.",
        "The figures follow the paper's captions and text, and show the run with the median score.",
        "The paper's junctions 1 to 6 of Two-loop are 2 to 7 here.",
        "Tables 1 and 6 are the cases' networks, and are not printed again.",
    ],
    cases=_cases,
    results=_results,  # type: ignore[arg-type]
)
