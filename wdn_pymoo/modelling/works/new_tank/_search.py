"""Where an engineer would put a tank, and how one is best changed."""

from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.search._moves import uniform
from wdn_pymoo.modelling.works.new_tank._sizes import DIAMETER, FIRST_HEAD, RESERVE, TOP, Tank

if TYPE_CHECKING:
    from wdn_pymoo.modelling.works.new_tank._variables import NewTanks

SITE, SIZE, RISER, WIDTH = 0, slice(1, 5), 5, 6  # among the variables of one tank

# Each kind of move: its share, and the way that it takes the head, top, diameter, reserve and riser
_MOVES = np.array(
    [
        (0.15, 1, 0, 0, 0, 0),
        (0.12, 0, 1, 0, 0, 0),
        (0.14, 0, 0, 1, 0, 0),
        (0.10, 0, 0, 0, 1, 0),
        (0.12, 0, 0, 0, 0, 1),
        (0.08, 1, 1, 0, 0, 0),
        (0.05, 0, 1, -1, 0, 0),
        (0.05, 1, 0, 1, 0, 0),
        (0.19, 0, 0, 0, 0, 0),  # to another site
    ]
)
_GIVEN_UP = 0.12  # the share of moves to another site that build the tank nowhere


def fitted(
    tanks: "NewTanks", sites: np.ndarray, low: np.ndarray, high: np.ndarray, share: float
) -> np.ndarray:
    """A tank for each site, which works between these heads. ``share`` is of the widest one's diameter."""
    options = tanks.sizes.options
    top = np.clip(high, *options[TOP][[0, -1]])
    head = np.clip(low, top - 10, top - 3).clip(*options[FIRST_HEAD][[0, -1]])
    reserve = np.quantile(options[RESERVE], 0.6 * share)
    size = tanks.sizes.nearest(Tank(head - reserve, top, np.quantile(options[DIAMETER], share), reserve))
    return np.column_stack(
        [sites + 1, size, np.full(len(sites), round(0.6 * share * (len(tanks.riser.cost) - 1)))]
    )


def sited(tanks: "NewTanks", held: Held, effort: Effort) -> np.ndarray:
    """Each tank in turn, at every site and in three sizes, fitted to the heads that the held design has."""
    ordinary, x = held.evaluator.ordinary, held.known[0]
    junctions = ordinary.system.find("junction", tanks.sites.ids, "at")
    found = [x]
    for first in range(0, len(x), WIDTH):
        if not effort.take(3 * len(junctions) + 2):
            break
        head = ordinary.traces(held.batch_of(x[None]))[0].head[:, junctions]
        low, high = np.minimum(head[0] - 0.5, np.median(head, axis=0)), head.max(axis=0)
        rows = [fitted(tanks, np.arange(len(junctions)), low, high, share) for share in (0.1, 0.45, 0.85)]
        X = np.tile(x, (3 * len(junctions) + 1, 1))
        X[1:, first : first + WIDTH] = np.vstack(rows)
        F, G = held.evaluate(X)
        x = X[np.lexsort((F[:, 0], G.sum(axis=1)))[0]]
        found.append(x)
    return np.array(found[::-1])


def moved(tanks: "NewTanks", X: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """A neighbour of each design: one tank higher, wider or elsewhere, or built or given up."""
    slots, rows = tanks.slots(X), np.arange(len(X))
    which, kind, way, length, where, fate, *shape = uniform(np.asarray(seeds, dtype=np.uint64), 11)
    which = (which * slots.shape[1]).astype(int)
    slot, counts = slots[rows, which], tanks.counts[:WIDTH]
    ways = _MOVES[np.cumsum(_MOVES[:-1, 0]).searchsorted(kind), 1:] * (slot[:, [SITE]] > 0)
    steps = 1 + (length[:, None] ** 4 * counts[1:] / 5).astype(int)
    slot[:, 1:] += (ways * steps * np.where(way < 0.5, 1, -1)[:, None]).astype(int)
    sites, now, goes = tanks.sites, slot[:, SITE] - 1, ~ways.any(axis=1)
    is_afresh = goes & ((now < 0) | (way < 0.5))
    nearby = np.c_[sites.nearest, np.arange(len(sites.ids))]
    other = nearby[now, (where**2 * (len(sites.ids) - 1)).astype(int)]
    other = np.where(is_afresh, (where * len(sites.ids)).astype(int), other)
    slot[is_afresh, 1:] = _drawn(tanks, other, *shape)[is_afresh]
    slot[goes, SITE] = ((other + 1) * ((now < 0) | (fate > _GIVEN_UP)))[goes]
    slots[rows, which] = slot.clip(0, counts - 1)
    return slots.reshape(X.shape).astype(X.dtype)


def _drawn(tanks: "NewTanks", sites: np.ndarray, *draws: np.ndarray) -> np.ndarray:
    """A tank and a riser for each site, mostly small, which begins a little under the head of its zone."""
    under, depth, wide, kept, bore = draws
    options = tanks.sizes.options
    head = tanks.sites.zone_head[sites].clip(*options[FIRST_HEAD][[0, -1]]) + 1 - 8 * under
    reserve = np.quantile(options[RESERVE], kept)
    tank = Tank(head - reserve, head + 1 + 9 * depth, np.quantile(options[DIAMETER], wide**2), reserve)
    return np.c_[tanks.sizes.nearest(tank), (0.6 * bore * len(tanks.riser.cost)).astype(int)]
