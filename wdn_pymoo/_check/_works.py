"""A list of works, built into a network and priced."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._check._result import CheckResult
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import NEW_PIPE, CatalogLike, ListedWork, Work, named, read_works, works_table
from wdn_pymoo.network import Catalog, Edit, Network, NewPipe, SetPipe, free_id, load_catalog
from wdn_pymoo.problems import Headline, with_works

_NEAR = 0.005  # a share, by which a table may round a size or a cost


class Built(NamedTuple):
    """A network with the works in it, their table, and sentences on how they were priced."""

    network: Network
    works: list[Work]
    table: pd.DataFrame
    beside: dict[str, str]
    notes: list[str]
    currency: str

    def added_to(self, result: CheckResult) -> CheckResult:
        """The check of :attr:`network`, with the works and their cost."""
        cost = float(self.table["cost"].sum())
        view = with_works(result.view, self.works, self.beside)
        view = replace(
            view,
            headlines=(Headline("Works", cost, self.currency), *view.headlines),
            works=self.table,
            currency=self.currency,
        )
        costs = pd.Series({"works": cost}, name="cost")
        return replace(
            result, remarks=(*result.remarks, *self.notes), view=view, works=self.table, costs=costs
        )


def build(system: System, source: TableSource, catalog: CatalogLike | None, job_cost: float) -> Built:
    """New pipes are priced by the price list if there is one, and otherwise as the table has them."""
    prices = (
        None
        if catalog is None
        else load_catalog(catalog, headloss=system.network.option("HEADLOSS") or "H-W")
    )
    listed = read_works(source, system)
    works = [_work(system, one, prices) for one in listed]
    notes = list(_notes(system, listed, works, job_cost))
    works = [replace(work, roughness=_roughness(system, work)) for work in works]
    table = works_table(works, {}, system).drop(columns=["without_it", "year"])
    if job_cost and prices is not None:
        table.loc[~table["project"].duplicated(), "cost"] += job_cost
        table["running_total"] = table["cost"].cumsum()
    taken = set(system.link_ids)
    edits: list[Edit] = []
    beside = {}
    for work, link in zip(works, system.find("pipe", [work.id for work in works], "works"), strict=True):
        if work.action == "parallel":
            taken.add(twin := free_id(work.id, "_par", taken))
            beside[twin] = work.id
            ends = system.node_ids[system.start[link]], system.node_ids[system.end[link]]
            edits.append(NewPipe(twin, *ends, work.length, work.new_diameter, work.roughness))
        elif work.new_diameter:
            is_laid = work.action == "size" and system.closed[link] and link not in system.switched
            edits.append(SetPipe(work.id, work.new_diameter, work.roughness, False if is_laid else None))
        else:
            edits.append(SetPipe(work.id, closed=True))
    return Built(system.network.edited(edits), works, table, beside, notes, prices.currency if prices else "")


def _work(system: System, one: ListedWork, prices: Catalog | None) -> Work:
    (link,) = system.find("pipe", [one.pipe], one.place)
    old, length = system.diameter[link], system.length[link]
    work = Work(one.pipe, one.action, one.cost, (), old, one.diameter, length, one.roughness)
    if one.action == "clean":
        if math.isnan(one.roughness) or math.isnan(one.cost):
            raise InputError(
                f"{one.place}: cleaning pipe {one.pipe} needs a new roughness and a cost. Give both."
            )
        return replace(work, new_diameter=old)
    if prices is None or not one.diameter:
        if math.isnan(one.cost) and one.diameter:
            raise InputError(
                f"{one.place}: pipe {one.pipe} has no cost. Give one, or a price list (--catalog)."
            )
        return replace(work, cost=np.nan_to_num(one.cost))
    fitting = [option for option in prices.options if abs(option.diameter / one.diameter - 1) <= _NEAR]
    if not fitting:
        sizes = some((f"{1000 * option.diameter:g}" for option in prices.options), 20)
        raise InputError(
            f"{one.place}: the price list has no size of {1000 * one.diameter:g} mm for pipe {one.pipe}. "
            f"Use one of {sizes} mm, or add its price."
        )
    stated = np.nan_to_num(one.cost) / length  # tells the pressure classes of one size apart
    option = min(fitting, key=lambda option: (abs(option.diameter - one.diameter), abs(option.cost - stated)))
    roughness = option.roughness or np.nan if math.isnan(one.roughness) else one.roughness
    return replace(work, cost=option.cost * length, new_diameter=option.diameter, roughness=roughness)


def _roughness(system: System, work: Work) -> float:
    return NEW_PIPE[system.formula][0] if math.isnan(work.roughness) else work.roughness


def _notes(system: System, listed: list[ListedWork], works: list[Work], job_cost: float) -> Iterator[str]:
    if unknown := [work.id for work in works if math.isnan(work.roughness) and work.new_diameter]:
        taken = NEW_PIPE[system.formula][1]
        yield f"No roughness is given for the new {named('pipe', unknown)}, so {taken} is taken."
    stale = [
        one.pipe
        for one, work in zip(listed, works, strict=True)
        if abs(one.cost - work.cost) > _NEAR * work.cost
    ]
    if stale and not job_cost:
        yield (
            f"The table has another cost for {named('pipe', stale)} than the price list, which counts. "
            "If it includes a cost for each site, add --job-cost."
        )
