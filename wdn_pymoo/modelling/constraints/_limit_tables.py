"""A table of pressure limits, read against its network."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import TypeGuard

import numpy as np
import pandas as pd

from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import Loading, System
from wdn_pymoo.modelling.constraints._pressure_classes import shutoff_head, source_heads
from wdn_pymoo.network import load_pressure_limits


def is_table(limit: object) -> TypeGuard[TableSource]:
    """Whether a limit is a table or its path, as ``limits.csv`` is and ``2.5bar`` is not."""
    if isinstance(limit, str):
        return Path(limit).suffix[1:].isalpha() or os.path.isfile(limit)
    return isinstance(limit, os.PathLike | pd.DataFrame)


def with_tables_read(system: System, loading: Loading) -> Loading:
    """A loading to keep for later, when the file may have changed and the options for reading it are gone."""
    for name in ("min_pressure", "max_pressure"):
        if is_table(limit := getattr(loading, name)):
            loading = replace(loading, **{name: limits_from_table(system, limit, name)})  # type: ignore[arg-type]
    return loading


def limits_from_table(system: System, table: TableSource, name: str) -> dict[str, float]:
    """Metres by junction. ``name`` is the limit's keyword."""
    count = system.n_junctions
    limits = load_pressure_limits(
        table,
        name,
        gravity=system.gravity,
        elevations=dict(zip(system.node_ids[:count], system.elevation[:count].tolist(), strict=True)),
        sources=set(system.node_ids[count:]),
        highest=_highest_head(system),
    )
    drawing = [system.node_ids[node] for node in np.unique(system.demand_node[system.demand_base > 0])]
    left_out = [node for node in drawing if node not in limits]
    if left_out and "*" not in limits and not name.startswith("max"):
        raise InputError(
            f"{'The DataFrame' if isinstance(table, pd.DataFrame) else Path(table).name} has no "
            f"{name.replace('_', ' ')} for junction {some(left_out)}, where water is drawn. Add a row for "
            "each, or one named 'default' for all others."
        )
    return limits


def _highest_head(system: System) -> float:
    """The highest source with every pump in series on top of it, which no junction can exceed."""
    if len(system.curves) < len(system.pumps) or (system.demand_base < 0).any():
        return math.inf
    return max(source_heads(system)) + sum(map(shutoff_head, system.curves.values()))
