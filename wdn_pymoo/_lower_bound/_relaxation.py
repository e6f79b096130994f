"""The linear programme in which each link may mix the corners of polygons around its pieces.

The bound is not the solver's optimum. It is worked out from the solver's prices, and by weak duality it
holds for any prices at all, so no tolerance of the solver can make it too high.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from wdn_pymoo._lower_bound._narrow import first_of_each
from wdn_pymoo._lower_bound._pieces import BALANCE_TOLERANCE, LOSS_TOLERANCE, Pieces, Ranges

CORNERS = 4
_PENALTY = 100.0  # for a unit by which a row is missed, where the dearest design costs 1


@dataclass(frozen=True)
class Relaxed:
    """A solved relaxation. Arrays are by corner and piece, in the link's direction, unless noted."""

    bound: float
    extra: np.ndarray  # by piece: how much higher the bound is for designs that use it
    weight: np.ndarray
    flow: np.ndarray
    loss: np.ndarray
    flow_price: np.ndarray  # by link: cost for each m³/s
    loss_price: np.ndarray  # by link: cost for each m


def corners(pieces: Pieces, ranges: Ranges) -> tuple[np.ndarray, np.ndarray]:
    """Flows and losses around each piece: a curve's ends, and where its tangents there and midway meet."""
    flow, loss = ranges.flow[[0, 0, 1, 1]], ranges.loss[[0, 1, 0, 1]]
    where = pieces.is_curve[ranges.piece]
    points = np.linspace(ranges.flow[0, where], ranges.flow[1, where], 3)
    height, slope = pieces.curve(ranges.piece[where], points)
    step, bend = np.diff(points, axis=0), np.diff(slope, axis=0)
    along = np.divide(slope[1:] * step - np.diff(height, axis=0), bend, out=step / 2, where=bend > 0)
    along = np.clip(along, 0, step)
    flow[:, where] = np.vstack([points[0], points[:2] + along, points[2]])
    loss[:, where] = np.vstack([height[0], height[:2] + slope[:2] * along, height[2]])
    return flow * pieces.sign[ranges.piece], loss * pieces.sign[ranges.piece]


class Relaxation:
    """Rows: each link's weights sum to 1; its loss; continuity at each node; pipes that share an option.

    Columns: the corners, each node's head, and what each row may be missed by.
    """

    def __init__(self, pieces: Pieces) -> None:
        self.pieces = pieces
        links, nodes = len(pieces.start), len(pieces.demand)
        self._cost_unit = (
            float(np.maximum.reduceat(abs(pieces.cost), first_of_each(pieces.link)).sum()) or 1.0
        )
        self._flow_unit = float(pieces.demand.sum()) / 10 or 1.0
        ends = np.concatenate([pieces.start, pieces.end])
        entries = np.repeat([-1.0, 1.0], links), (ends, np.tile(np.arange(links), 2))
        self._incidence = sparse.csc_array(entries, shape=(nodes, links))
        self._inflow = self._incidence[np.flatnonzero(pieces.is_junction)]
        ties = _ties(pieces)
        own = sparse.eye_array(links, format="csc")[:, pieces.link]
        junctions = self._inflow.shape[0]
        # A corner's column is that of its piece, with the rows of loss and of flow multiplied by its own.
        self._columns = sparse.vstack([own, own, self._inflow[:, pieces.link], ties], format="csc")
        self._kind = np.repeat([0, 1, 2, 0], [links, links, junctions, ties.shape[0]])
        self._right = np.zeros(len(self._kind))
        self._right[:links] = 1
        self._right[self._kind == 2] = pieces.demand[pieces.is_junction] / self._flow_unit
        self._tolerance = np.array([0, LOSS_TOLERANCE, BALANCE_TOLERANCE / self._flow_unit])[self._kind]
        rows = sparse.eye_array(len(self._kind), format="csc")
        self._heads = rows[:, links : 2 * links] @ self._incidence.T
        self._others = sparse.hstack([self._heads, rows[:, links:], -rows[:, links:]], format="csc")

    def solve(self, ranges: Ranges, seconds: float) -> Relaxed | None:
        """None if the solver gives no prices in the time."""
        pieces, links = self.pieces, len(self.pieces.start)
        flow, loss = corners(pieces, ranges)
        matrix = self._columns[:, np.tile(ranges.piece, CORNERS)]
        factors = np.array([np.ones(flow.size), loss.ravel(), flow.ravel() / self._flow_unit])
        matrix.data *= factors[
            self._kind[matrix.indices], np.repeat(np.arange(flow.size), np.diff(matrix.indptr))
        ]
        cost = np.tile(pieces.cost[ranges.piece], CORNERS) / self._cost_unit
        nodes = len(pieces.demand)
        objective = np.concatenate([cost, np.zeros(nodes), np.full(self._others.shape[1] - nodes, _PENALTY)])
        limits = np.tile([0, np.inf], (len(objective), 1))
        limits[flow.size : flow.size + nodes] = ranges.head.T
        solved = linprog(
            objective,
            A_eq=sparse.hstack([matrix, self._others], format="csc"),
            b_eq=self._right,
            bounds=limits,
            options={"time_limit": seconds, "presolve": False},
        )
        if solved.status != 0:
            return None
        prices = solved.eqlin.marginals
        reduced = (cost - matrix.T @ prices).reshape(flow.shape).min(axis=0)
        link = pieces.link[ranges.piece]
        least = np.minimum.reduceat(reduced, first_of_each(link))
        bound = prices @ self._right + least.sum() - abs(prices) @ self._tolerance
        bound += (-(self._heads.T @ prices) * ranges.head).min(axis=0).sum()
        return Relaxed(
            bound=float(bound) * self._cost_unit,
            extra=(reduced - least[link]) * self._cost_unit,
            weight=solved.x[: flow.size].reshape(flow.shape),
            flow=flow,
            loss=loss,
            flow_price=abs(self._inflow.T @ prices[self._kind == 2]) * self._cost_unit / self._flow_unit,
            loss_price=abs(prices[links : 2 * links]) * self._cost_unit,
        )


def _ties(pieces: Pieces) -> sparse.csc_array:
    """Rows by which each link gives an option the same weight as the last link of its variable did."""
    edges = np.append(first_of_each(pieces.link), len(pieces.link))
    rows, columns, values = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
    last: dict[int, np.ndarray] = {}
    count = 0
    for link in np.flatnonzero(pieces.variable >= 0):
        own = np.arange(edges[link], edges[link + 1])
        if (other := last.get(pieces.variable[link])) is not None:
            both = np.concatenate([own, other])
            rows.append(count + pieces.choice[both])
            columns.append(both)
            values.append(np.repeat([1.0, -1.0], [len(own), len(other)]))
            count = rows[-1].max() + 1
        last[pieces.variable[link]] = own
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    return sparse.csc_array(entries, shape=(count, len(pieces.link)))
