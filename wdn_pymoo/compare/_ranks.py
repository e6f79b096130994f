"""The summary of a comparison, and its rank tests."""

from itertools import combinations, count
from math import comb

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted

_PAIR_COLUMNS = ["problem", "algorithm", "other", "wins", "p_value", "effect"]
LEVEL = 0.05


def holm(p: np.ndarray) -> np.ndarray:
    """P-values corrected for being one of several, by Holm's method."""
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1.0)


def _test(a: pd.Series | range, b: pd.Series | range) -> tuple[float, float]:
    """The chance that one of ``a`` beats one of ``b``, and the two-sided p-value."""
    from scipy.stats import mannwhitneyu  # takes half a second to load, which only a comparison should wait

    test = mannwhitneyu(a, b)
    # With ties SciPy approximates, and can go below what any order of so few runs could give.
    p = max(np.nan_to_num(test.pvalue, nan=1.0), 2 / comb(len(a) + len(b), len(a)))  # NaN: all are equal
    return test.statistic / (len(a) * len(b)), p


def least_p(algorithms: int, seeds: int) -> float:
    """The corrected p-value when every run of one algorithm beats every run of another."""
    return min(comb(algorithms, 2) * _test(range(seeds), range(seeds, 2 * seeds))[1], 1.0)


def power_warning(algorithms: int, seeds: int) -> str | None:
    """A sentence if no difference between algorithms, however clear, could be significant."""
    if algorithms < 2 or least_p(algorithms, seeds) <= LEVEL:
        return None
    needed = next(more for more in count(seeds + 1) if least_p(algorithms, more) <= LEVEL)
    return (
        f"With {algorithms} algorithms and {counted(seeds, 'seed')}, no rank test can reach {LEVEL}: the "
        f"least possible p-value is {least_p(algorithms, seeds):.2g}. Give {needed} seeds or more."
    )


def pair_tests(table: pd.DataFrame, merit: pd.Series) -> pd.DataFrame:
    """Each ordered pair of algorithms on each problem. More ``merit`` is better, and NaN is left out."""
    rows = []
    for problem, runs in table[merit.notna()].groupby("problem", sort=False):
        samples = {name: merit[group.index] for name, group in runs.groupby("algorithm", sort=False)}
        pairs = list(combinations(samples, 2))
        tests = [_test(samples[a], samples[b]) for a, b in pairs]
        corrected = holm(np.array([p for _, p in tests]))
        for (a, b), (wins, _), p in zip(pairs, tests, corrected, strict=True):
            rows += [(problem, a, b, wins, p, 2 * wins - 1), (problem, b, a, 1 - wins, p, 1 - 2 * wins)]
    return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


def _iqr(values: pd.Series) -> float:
    return values.quantile(0.75) - values.quantile(0.25)


def _union(kinds: pd.Series) -> str:
    return ", ".join(dict.fromkeys(kind for listed in kinds for kind in listed.split(", ") if kind))


def summarize(table: pd.DataFrame, merit: pd.Series, pairs: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem and algorithm."""
    runs = table.assign(
        feasible=table["status"] == "done",
        failed=table["status"] == "failed",
        rank=merit.groupby(table["problem"]).rank(ascending=False),
    )
    summary = runs.groupby(["problem", "algorithm"], sort=False).agg(
        runs=("seed", "size"),
        feasible=("feasible", "sum"),
        failed=("failed", "sum"),
        hypervolume=("hypervolume", "median"),
        hypervolume_iqr=("hypervolume", _iqr),
        igd_plus=("igd_plus", "median"),
        coverage=("coverage", "median"),
        least_cost=("least_cost", "median"),
        least_cost_iqr=("least_cost", _iqr),
        best=("best", "median"),
        best_iqr=("best", _iqr),
        seconds=("seconds", "median"),
        mean_rank=("rank", "mean"),
        help=("help", _union),
        guided=("guided", "median"),
        uncounted=("uncounted", "median"),
    )
    summary = summary.reset_index()
    by_pair = pairs.set_index(["problem", "algorithm", "other"])
    for column in ("p_value", "effect"):
        summary.insert(summary.columns.get_loc("help"), column, np.nan)
        values = by_pair[column].to_dict()
        for problem, rows in summary.dropna(subset="mean_rank").groupby("problem"):
            leader = rows.loc[rows["mean_rank"].idxmin(), "algorithm"]
            summary.loc[rows.index, column] = [
                values.get((problem, name, leader), np.nan) for name in rows["algorithm"]
            ]
    return summary
