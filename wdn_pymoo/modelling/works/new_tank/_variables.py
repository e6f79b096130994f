"""New tanks as variables. The engines solve one at every site, and a design opens its own risers."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import numbers
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._facts import bores
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.modelling.works.new_tank import _search as search
from wdn_pymoo.modelling.works.new_tank._search import RISER, SITE, SIZE, WIDTH
from wdn_pymoo.modelling.works.new_tank._sites import Sites, place_beside
from wdn_pymoo.modelling.works.new_tank._sizes import RESERVE, Tank, TankSizes
from wdn_pymoo.network import AddTank, Edit, NewPipe, free_id

_PLACEHOLDER = 1e-6  # m: the diameter of a riser that is not built
_NEAR = 2e-3  # a share, by which a file may round a riser
_NOWHERE = "no tank"


class Riser(NamedTuple):
    """Its length in m, and by option its diameter in m, roughness and cost."""

    length: float
    diameter: np.ndarray
    roughness: np.ndarray
    cost: np.ndarray
    currency: str


class NewTanks(Variables):
    """For each tank: its site from 1, or 0 for none; the variables of its size; and its riser's size.

    A second tank at one site is not built.
    """

    has_own_moves = True
    enables = True

    def __init__(self, system: System, sites: Sites, most: int, sizes: TankSizes, riser: Riser) -> None:
        if len({sizes.prices.currency, riser.currency} - {""}) > 1:
            raise InputError(
                f"Tanks are priced in {sizes.prices.currency} and risers in {riser.currency}. Use one."
            )
        self.before = system
        self.sites = sites
        self.sizes = sizes
        self.riser = riser
        self.currency = sizes.prices.currency or riser.currency
        self.counts = np.tile([len(sites.ids) + 1, *map(len, sizes.options), len(riser.cost)], most)
        self.present = np.zeros_like(self.counts)
        self._ids: list[str] = []
        self._risers: list[str] = []
        for site in sites.ids:
            self._ids.append(free_id(site, "_tank", {*system.node_ids, *system.link_ids, *self._ids}))
            self._risers.append(free_id(site, "_riser", {*system.link_ids, *self._risers}))
        self.optional = self._risers
        # On the levers, levels count from this far under a tank's reserve. Every design's tank then begins
        # at the same level, and so has the same limits on its lowest and its last one.
        self._level = float(sizes.options[RESERVE][-1])
        if len(sites.allowed) > len(sites.ids):
            self.notes = [
                f"Of {len(sites.allowed):,} sites for a new tank, the {len(sites.ids)} are searched where "
                "demand draws the head down most. To try others, name fewer in at."
            ]

    def slots(self, X: np.ndarray) -> np.ndarray:
        """A copy of the options, by design, tank and variable, without the site of a second tank there."""
        slots = np.array(X, dtype=int).reshape(-1, len(self.counts) // WIDTH, WIDTH)
        for later in range(1, slots.shape[1]):
            slots[:, later, SITE] *= (slots[:, :later, SITE] != slots[:, [later], SITE]).all(axis=1)
        return slots

    def _built(self, site: int, tank: Tank, bore: float, roughness: float) -> list[Edit]:
        junction, name = self.sites.ids[site], self._ids[site]
        floor, top, diameter, reserve = (round(float(value), 7) for value in tank)
        return [
            AddTank(name, floor, reserve, top - floor, diameter, place_beside(self.before, junction)),
            NewPipe(self._risers[site], junction, name, self.riser.length, bore, roughness),
        ]

    def edits(self, x: np.ndarray) -> list[Edit]:
        edits = []
        for slot in (slot for slot in self.slots(x)[0] if slot[SITE]):
            riser = self.riser.diameter[slot[RISER]], self.riser.roughness[slot[RISER]]
            edits += self._built(slot[SITE] - 1, self.sizes.tanks(slot[SIZE]), *riser)
        return edits

    def offered(self) -> list[Edit]:
        usual = self.sizes.tanks(np.array([len(options) // 2 for options in self.sizes.options]))
        tank = usual._replace(floor=usual.floor + usual.reserve - self._level, reserve=np.array(self._level))
        sites = range(len(self._ids))
        return [edit for at in sites for edit in self._built(at, tank, _PLACEHOLDER, self.riser.roughness[0])]

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        slots = self.slots(X)
        slots = np.concatenate([np.zeros_like(slots[:, :1]), slots], axis=1)  # the first is for unbuilt tanks
        tank = self.sizes.tanks(slots[:, :, SIZE])
        datum = tank.floor + tank.reserve - self._level
        values = {
            "tank_elevation": datum,
            "tank_diameter": tank.diameter,
            "min_level": np.maximum(self._level - tank.reserve, 0),
            "max_level": tank.top - datum,
            "diameter": self.riser.diameter[slots[:, :, RISER]],
            "roughness": self.riser.roughness[slots[:, :, RISER]],
        }
        for lever, own in values.items():
            by_site = np.repeat(own[:, :1] * (lever != "diameter"), len(self._ids) + 1, axis=1)
            np.put_along_axis(by_site, slots[:, :, SITE], own, axis=1)
            levers.set(
                lever, self._risers if lever in ("diameter", "roughness") else self._ids, by_site[:, 1:]
            )

    def cost(self, X: np.ndarray) -> np.ndarray:
        slots = self.slots(X)
        each = self.sizes.cost(self.sizes.tanks(slots[:, :, SIZE])) + self.riser.cost[slots[:, :, RISER]]
        return (each * (slots[:, :, SITE] > 0)).sum(axis=1)

    def _works(self, ids: tuple[str, str, str], tank: Tank, option: int, variable: int) -> list[Work]:
        """A tank and its riser. ``ids`` are theirs and their junction's."""
        riser, own = self.riser, (variable,)
        details = figure(tank.volume, "m³", ",.0f") + f" at junction {ids[2]}, floor at "
        details += figure(tank.floor, "m") + ", top water level at " + figure(tank.top, "m")
        details += ", reserve " + figure(tank.reserve, "m")
        cost, diameter = float(self.sizes.cost(tank)), float(tank.diameter)
        return [
            Work(ids[0], "new tank", cost, own, new_diameter=diameter, details=details),
            Work(
                ids[1],
                "riser",
                riser.cost[option],
                own,
                new_diameter=riser.diameter[option],
                length=riser.length,
                roughness=riser.roughness[option],
                details=f"to tank {ids[0]}",
            ),
        ]

    def works(self, x: np.ndarray) -> list[Work]:
        works = []
        for at, slot in enumerate(self.slots(x)[0]):
            if (site := slot[SITE] - 1) >= 0:
                ids = self._ids[site], self._risers[site], self.sites.ids[site]
                works += self._works(ids, self.sizes.tanks(slot[SIZE]), slot[RISER], at * WIDTH)
        return works

    def find(self, changes: Changes) -> list[Work]:
        design, riser, works = changes.design, self.riser, list[Work]()
        for name in changes.added("tank"):
            node = design.node_ids.index(name)
            links = np.flatnonzero(((design.start == node) | (design.end == node)) & (bores(design) > 0))
            if len(links) != 1 or len(works) == 2 * len(self.counts) // WIDTH:
                continue
            (link,) = links
            pipe, site = design.link_ids[link], design.node_ids[design.start[link] + design.end[link] - node]
            if site not in self.sites.allowed or design.kind[link] != en.PIPE or link in design.switched:
                continue
            changes.claim("tank", name)
            changes.claim("pipe", pipe)
            floor = design.elevation[node]
            tank = Tank(floor, floor + design.max_level[node], design.tank_diameter[node], design.level[node])
            if design.min_level[node] or node in design.volume_curves or design.overflows[node]:
                changes.refuse("tank", name, "a minimum level, a volume curve or an overflow")
            elif why := self.sizes.objection(tank):
                changes.refuse("tank", name, why)
            own = np.c_[riser.diameter, riser.roughness, np.full(len(riser.cost), riser.length)]
            gaps = np.abs(own / [design.diameter[link], design.roughness[link], design.length[link]] - 1)
            if gaps.max(axis=1).min() > _NEAR:
                changes.refuse("pipe", pipe, "a riser of this size, roughness and length")
            works += self._works((name, pipe, site), tank, int(gaps.max(axis=1).argmin()), 0)
        return works

    def starting_designs(self, given: Record) -> np.ndarray:
        """No tank, and then one more at a time at the best sites."""
        slots = np.arange(len(self.counts) // WIDTH)
        head = self.sites.zone_head[slots]
        fitted = search.fitted(self, slots, head, head + 4, 0.85)
        designs = np.tile(fitted, (len(slots) + 1, 1, 1))
        designs[:, :, SITE] *= np.tri(len(slots) + 1, len(slots), -1, dtype=int)
        return designs.reshape(len(designs), -1)

    def neighbours(self) -> list[list[int]]:
        tanks = np.arange(len(self.counts)).reshape(-1, WIDTH).tolist()
        return [[other for other in tank if other != at] for tank in tanks for at in tank]

    def move(self, X: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        return search.moved(self, X, seeds)

    def hints(self, held: Held) -> Hints:
        """Tanks that fit the heads at each site, and then steps in their sizes."""
        return Hints(starts=lambda effort: search.sited(self, held, effort), improve=held.stepwise)

    def _columns(self, slot: int) -> list[str]:
        names = ("at", *(f"{name} (m)" for name in Tank._fields), "riser (mm)")
        return [f"new tank {slot + 1} {name}" for name in names]

    def _figures(self, slots: np.ndarray) -> np.ndarray:
        bore = 1000 * self.riser.diameter[slots[..., RISER]]
        return np.stack([*self.sizes.tanks(slots[..., SIZE]), bore], axis=-1).round(6)

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        sites = np.array([_NOWHERE, *(f"junction {site}" for site in self.sites.ids)], object)
        columns: dict[str, np.ndarray] = {}
        for at, slots in enumerate(self.slots(X).transpose(1, 0, 2)):
            figures = np.where(slots[:, [SITE]] > 0, self._figures(slots), 0)
            columns |= dict(zip(self._columns(at), [sites[slots[:, SITE]], *figures.T], strict=True))
        return pd.DataFrame(columns)

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        sites = {_NOWHERE: 0} | {f"junction {site}": at for at, site in enumerate(self.sites.ids, 1)}
        X = np.zeros((len(table), len(self.counts) // WIDTH, WIDTH), dtype=int)
        around = np.pad(list(product((0, -1, 1), repeat=WIDTH - 2)), [(0, 0), (1, 1)])
        for slot in range(X.shape[1]):
            at, *columns = self._columns(slot)
            if at not in table.columns:
                raise InputError(f"The table has no column '{at}'. Is it of this problem?")
            for row, (site, cells) in enumerate(
                zip(table[at], numbers(table, columns, "The table"), strict=True)
            ):
                bore = np.abs(1000 * self.riser.diameter - cells[-1]).argmin()
                near = np.r_[sites.get(site, 0), self.sizes.nearest(Tank(*cells[:-1])), bore] + around
                near = near.clip(0, self.counts[:WIDTH] - 1)
                gaps = np.abs(self._figures(near) - cells).max(axis=1)
                if site not in sites or (sites[site] and gaps.min() > 1e-3):
                    raise InputError(f"New tank {slot + 1} in data row {row + 1} is none that is on offer.")
                X[row, slot] = near[gaps.argmin()] * bool(sites[site])
        return X.reshape(len(table), len(self.counts))

    def headline(self) -> str:
        tanks = counted(len(self.counts) // WIDTH, "new tank")
        return f"up to {tanks} at {counted(len(self.sites.ids), 'site')}"
