"""The summary of a comparison, and its rank tests."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

_PAIR_COLUMNS = ["problem", "algorithm", "other", "wins", "p_value"]


def holm(p: np.ndarray) -> np.ndarray:
    """P-values corrected for being one of several, by Holm's method."""
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1.0)


def pair_tests(table: pd.DataFrame, merit: pd.Series) -> pd.DataFrame:
    """Each ordered pair of algorithms on each problem. More ``merit`` is better, and NaN is left out."""
    rows = []
    for problem, runs in table[merit.notna()].groupby("problem", sort=False):
        samples = {name: merit[group.index] for name, group in runs.groupby("algorithm", sort=False)}
        pairs = list(combinations(samples, 2))
        tests = [mannwhitneyu(samples[a], samples[b]) for a, b in pairs]
        corrected = holm(np.nan_to_num([test.pvalue for test in tests], nan=1.0))  # NaN: all are equal
        for (a, b), test, p in zip(pairs, tests, corrected, strict=True):
            wins = test.statistic / (len(samples[a]) * len(samples[b]))
            rows += [(problem, a, b, wins, p), (problem, b, a, 1 - wins, p)]
    return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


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
        hypervolume_iqr=("hypervolume", lambda v: v.quantile(0.75) - v.quantile(0.25)),
        **{name: (name, "median") for name in ("igd_plus", "coverage", "least_cost", "best", "seconds")},
        mean_rank=("rank", "mean"),
    )
    summary = summary.reset_index().assign(p_value=np.nan)
    p_values = pairs.set_index(["problem", "algorithm", "other"])["p_value"].to_dict()
    for problem, rows in summary.dropna(subset="mean_rank").groupby("problem"):
        leader = rows.loc[rows["mean_rank"].idxmin(), "algorithm"]
        summary.loc[rows.index, "p_value"] = [
            p_values.get((problem, name, leader), np.nan) for name in rows["algorithm"]
        ]
    return summary
