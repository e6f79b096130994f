"""One design's works as a table."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.works._projects import project_numbers
from wdn_pymoo.modelling.works._variables import Work

WORKS = "works.csv"
_COLUMNS = ["pipe", "action", "old_diameter_mm", "new_diameter_mm", "length_m", "cost"]


def works_table(works: Iterable[Work], purposes: Mapping[int, str], system: System) -> pd.DataFrame:
    """A row for each, the dearest first. ``purposes`` say what happens without each variable's work.

    Works that touch in ``system`` are one project. All are built in year 1.
    """
    works = list(works)
    rows = [
        (
            work.id,
            work.action,
            round(1000 * work.old_diameter, 6),
            round(1000 * work.new_diameter, 6),
            work.length,
            work.cost,
        )
        for work in works
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:], float))
    # As objects, since pandas' own type for text would drop the figures that a sentence carries.
    words = [purposes.get(work.variables[0], "") if work.variables else "" for work in works]
    table["without_it"] = pd.Series(words, dtype=object)
    table["new_roughness"] = np.array([work.roughness for work in works], dtype=float)
    table["project"] = project_numbers(system, table["pipe"].tolist(), table["cost"].to_numpy())
    table["year"] = 1
    if any(details := [work.details for work in works]):
        table["details"] = pd.Series(details, dtype=object)
    table = table.sort_values("cost", ascending=False, kind="stable").set_index("pipe")
    table.insert(table.columns.get_loc("without_it"), "running_total", table["cost"].cumsum())
    return table
