"""Run a paper's cases with both methods, and write the folder."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wdn_pymoo import __version__
from wdn_pymoo._core.progress import doing
from wdn_pymoo._io.files import FilePath, write_atomic
from wdn_pymoo._io.folder import output_folder
from wdn_pymoo._io.folder_records import REPORT, REPRODUCTION, write_record
from wdn_pymoo._io.tables import write_csv
from wdn_pymoo.compare import Comparison, compare
from wdn_pymoo.errors import InfeasibleError, InputError, WdnError, some
from wdn_pymoo.front import Front
from wdn_pymoo.problems import WaterProblem
from wdn_pymoo.reproduce import _shortage, _sizing, _staged
from wdn_pymoo.reproduce._page import page, readable
from wdn_pymoo.reproduce._parts import LABELS, OURS, PLAIN, Fronts, Paper, Table, merged

PAPERS = {"sizing": _sizing.PAPER, "shortage": _shortage.PAPER, "staged": _staged.PAPER}
FORMAT_VERSION = 1
_SEEDS, _QUICK_SEEDS = 10, 3
_RUNS, _SAVED, _DESIGNS = "runs.csv", "runs", "fronts"


@dataclass(frozen=True, repr=False)
class Reproduction:
    """What :func:`reproduce` wrote. It prints as its notes and its first table.

    Attributes
    ----------
    folder
        Where the files are.
    notes
        Sentences by heading: the method, the stand-ins and the differences from the paper.
    tables
        DataFrames by the stem of their file, such as ``"table-4"``.
    fronts
        By case, method (``"plain"`` or ``"ours"``) and seed: the front that EPANET confirms, if any.
    """

    folder: Path
    notes: Mapping[str, Sequence[str]]
    tables: Mapping[str, pd.DataFrame]
    fronts: Fronts
    _lead: Table

    def __repr__(self) -> str:
        lines = []
        for heading, sentences in self.notes.items():
            lines += [heading, *(f"- {sentence}" for sentence in sentences), ""]
        lines += [self._lead.caption, readable(self._lead.frame).to_string(index=False), ""]
        return "\n".join([*lines, f"Wrote {REPORT} and {len(self.tables)} tables in {self.folder}"])


def reproduce(
    paper: str,
    out: FilePath,
    *,
    plain: bool = False,
    quick: bool = False,
    seeds: int | None = None,
    workers: int = 1,
    overwrite: bool = False,
) -> Reproduction:
    """Write a paper's tables and figures beside those of its published method and of ours.

    Parameters
    ----------
    paper
        ``"sizing"``, ``"shortage"`` or ``"staged"``.
    out
        The folder for ``report.html``, a CSV file for each table, and ``reproduction.json``. Without
        ``quick``, each run is saved in ``runs`` as it ends, and is not made again.
    plain
        Run the published method alone.
    quick
        Take a small budget, which shows the output and does not test the paper.
    seeds
        The number of runs of each method on each case: by default 10, or 3 if ``quick``.
    workers
        The number of processes that make the runs.
    overwrite
        Replace an earlier run in ``out``.

    Returns
    -------
    Reproduction
        The tables, the notes and each run's front.
    """
    name = str(paper).strip().lower()
    if name not in PAPERS:
        raise InputError(f"There is no paper {paper!r}. Choose from: {some(PAPERS)}.")
    source = PAPERS[name]
    if seeds is None:
        seeds = _QUICK_SEEDS if quick else _SEEDS
    algorithms = {PLAIN: f"{source.algorithm}-plain"} | ({} if plain else {OURS: source.algorithm})
    with output_folder(out) as folder:
        folder.check([REPORT, REPRODUCTION, _RUNS], overwrite)
        problems: dict[str, WaterProblem] = {}
        budgets: dict[str, int] = {}
        comparisons = []
        for group in source.cases():
            budget = group.quick_evaluations if quick else group.evaluations
            problems |= group.problems
            budgets |= dict.fromkeys(group.problems, budget)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*no rank test")  # none is shown
                comparison = compare(
                    group.problems,
                    algorithms,
                    ("n_eval", budget),
                    seeds=seeds,
                    executor=None if workers == 1 else workers,
                    folder=None if quick else folder.path / _SAVED,
                )
            comparisons.append(comparison)
        runs = pd.concat([comparison.table for comparison in comparisons], ignore_index=True)
        if len(failed := runs[runs["status"] == "failed"]):
            raise WdnError(f"{len(failed)} of {len(runs)} runs failed. The first: {failed['error'].iloc[0]}")
        fronts = _confirmed(comparisons)
        with doing("Drawing the tables and figures"):
            results = source.results(problems, fronts)
        tables = [result for result in results if isinstance(result, Table)]
        notes = {
            "Method": _method(source, algorithms, budgets, seeds, quick) + _without_designs(fronts, seeds),
            "Stand-ins for what the paper does not publish": source.stand_ins,
            "Differences from the paper": source.differences,
        }
        with folder.writing() as new:
            for table in tables:
                write_csv(table.frame, new / f"{table.name}.csv")
            (new / _DESIGNS).mkdir()
            for case in fronts:
                for method, front in merged(fronts[case]).items():
                    front.to_csv(new / _DESIGNS / f"{case}-{method}.csv")
            write_csv(runs, new / _RUNS)
            write_atomic(new / REPORT, page(source.citation, notes, results).encode())
            record = {"format_version": FORMAT_VERSION, "versions": {"wdn-pymoo": __version__}, "paper": name}
            settings = {"quick": quick, "seeds": seeds, "algorithms": algorithms, "evaluations": budgets}
            write_record(new / REPRODUCTION, record | settings | {"notes": notes})
    frames = {table.name: table.frame.reset_index(drop=True) for table in tables}
    return Reproduction(folder.path, notes, frames, fronts, tables[0])


@doing("Checking the designs in EPANET")
def _confirmed(comparisons: Sequence[Comparison]) -> Fronts:
    fronts: dict[str, dict[str, dict[int, Front]]] = {}
    for comparison in comparisons:
        for case, method, seed in comparison.table[["problem", "algorithm", "seed"]].itertuples(index=False):
            found = fronts.setdefault(case, {}).setdefault(method, {})
            with suppress(InfeasibleError):
                found[seed] = comparison.front(case, method, seed).verified()
    return fronts


def _method(
    paper: Paper, algorithms: Mapping[str, str], budgets: Mapping[str, int], seeds: int, quick: bool
) -> list[str]:
    evaluations = " or ".join(f"{budget:,}" for budget in dict.fromkeys(budgets.values()))
    sentences = [
        f"'Paper' is the value printed in {paper.citation}.",
        f"'{LABELS[PLAIN]}' is our code of the paper's algorithm, {algorithms[PLAIN]}. It starts at random, "
        "and takes nothing from the problem but evaluations.",
    ]
    if OURS in algorithms:
        sentences.append(f"'{LABELS[OURS]}' is {algorithms[OURS]}, which adds {paper.additions}.")
    sentences.append(
        f"Each case is run with seeds 1 to {seeds}, for {evaluations} evaluations. EPANET solves each front "
        "again. The median and range are over the runs that found a feasible design, whose number follows."
    )
    if quick:
        sentences.insert(
            0, "This is a QUICK run on a small budget. It shows the output, and is no test of the paper."
        )
    return sentences


def _without_designs(fronts: Fronts, seeds: int) -> list[str]:
    """A sentence for each method that has runs with nothing feasible."""
    sentences = []
    for method, label in LABELS.items():
        lacking = {case: seeds - len(runs[method]) for case, runs in fronts.items() if method in runs}
        if listed := [f"{count} on {case}" for case, count in lacking.items() if count]:
            sentences.append(
                f"{label}: of {seeds} runs a case, these found nothing feasible: {', '.join(listed)}."
            )
    return sentences
