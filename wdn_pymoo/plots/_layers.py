"""A plan as the layers of a GeoPackage."""

import re
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from wdn_pymoo._io.files import FilePath, write_atomic
from wdn_pymoo.errors import InputError
from wdn_pymoo.plots._workbook import plan_tables, plan_units
from wdn_pymoo.problems import Plan


def can_write_layers() -> bool:
    """Whether the ``gis`` extra is installed."""
    return all(find_spec(name) for name in ("geopandas", "pyogrio"))


def check_crs(crs: str | None) -> None:
    """Refuse a coordinate system that is unknown, or layers that cannot be written."""
    if not can_write_layers():
        raise InputError(
            'Layers for a GIS need more libraries. In the project\'s folder: pip install ".[gis]"'
        )
    import pyproj

    try:
        _ = crs is None or pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"crs is '{crs}', which is no coordinate system. Name the one that the network's coordinates are "
            "in, such as EPSG:27700."
        ) from None


def write_layers(plan: Plan, path: FilePath, crs: str | None = None, units: str = "auto") -> None:
    """Write a plan as a GeoPackage: its works, projects and hydrants on the map, and its other tables.

    Parameters
    ----------
    plan
        From a problem's ``phased(x)``.
    crs
        The system that the network's coordinates are in, such as ``"EPSG:27700"``. They are not converted.
    units
        As for :func:`write_workbook`.
    """
    check_crs(crs)
    import geopandas
    import pyogrio
    import shapely

    system = plan.view.scenes[0].system
    places, bends = system.network.coordinates, system.network.vertices
    points = {name: shapely.Point(place) for name, place in places.items()}
    lines = {
        name: shapely.LineString([places[ends[0]], *bends.get(name, ()), places[ends[1]]])
        for name, start, end in zip(system.link_ids, system.start, system.end, strict=True)
        if set(ends := (system.node_ids[start], system.node_ids[end])) <= places.keys()
    }
    works = [lines.get(name, points.get(name)) for name in plan.works.index]
    by_project = pd.Series(works, dtype=object).groupby(plan.works["project"].to_numpy())
    shapes = {"Works": works, "Projects": [shapely.union_all(own.tolist()) for _, own in by_project]}
    if (hydrants := plan.view.tables.get("Hydrants")) is not None:
        shapes["Hydrants"] = [points.get(name) for name in hydrants.index]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        file = Path(folder, "plan.gpkg")
        for title, table in plan_tables(plan, plan_units(plan, units)).items():
            table = table.rename(columns=lambda header: re.sub(r"\W+", "_", header).strip("_").lower())
            if title in shapes:
                table = geopandas.GeoDataFrame(table, geometry=geopandas.GeoSeries(shapes[title]), crs=crs)
            pyogrio.write_dataframe(table, file, layer=title.lower())
        write_atomic(path, file.read_bytes())
