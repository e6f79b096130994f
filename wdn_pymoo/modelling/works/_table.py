"""One design's works as a table."""

from collections.abc import Iterable, Mapping

import pandas as pd

from wdn_pymoo.modelling.works._variables import Work

WORKS = "works.csv"
_COLUMNS = ["pipe", "action", "old_diameter_mm", "new_diameter_mm", "length_m", "cost", "without_it"]


def works_table(works: Iterable[Work], purposes: Mapping[int, str]) -> pd.DataFrame:
    """A row for each, the dearest first. ``purposes`` say what happens without each variable's work."""
    rows = [
        (
            work.id,
            work.action,
            round(1000 * work.old_diameter, 6),
            round(1000 * work.new_diameter, 6),
            work.length,
            work.cost,
            purposes.get(work.variables[0], "") if work.variables else "",
        )
        for work in works
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:-1], float))
    table = table.sort_values("cost", ascending=False, kind="stable").set_index("pipe")
    table.insert(len(table.columns) - 1, "running_total", table["cost"].cumsum())
    return table
