"""Sensitivities of a solved network, from one factorisation of its node matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdn_pymoo.heuristics import _k_matrix as k
from wdn_pymoo.heuristics._k_exchange import Effects
from wdn_pymoo.heuristics._k_sensitivity import Rows, Storage, find_effects, find_shares, price_losses
from wdn_pymoo.hydraulics import System, Trace
from wdn_pymoo.hydraulics import codes as en

_ROLES = {en.PRV: k.HOLDS_END, en.PSV: k.HOLDS_START, en.FCV: k.HOLDS_FLOW}
_MOST_EFFECTS = 8_000_000


@dataclass(frozen=True)
class Solved:
    """One design's hydraulics in SI, by loading or by step. Only the steps of a period have a ``time``.

    If it is repeated, the first period ``ends`` before the last step.
    """

    head: np.ndarray
    flow: np.ndarray
    demand: np.ndarray
    time: np.ndarray | None = None
    ends: int = -1

    @classmethod
    def of_periods(cls, traces: Sequence[Trace]) -> "Solved":
        """Of periods that follow each other: each begins with the step that ends the one before."""
        kept = [slice(-1)] * (len(traces) - 1) + [slice(None)]
        begins = np.cumsum([0, *(trace.time[-1] for trace in traces[:-1])])
        parts = [
            (trace.head[steps], trace.flow[steps], trace.demand[steps], trace.time[steps] + begin)
            for trace, steps, begin in zip(traces, kept, begins, strict=True)
        ]
        head, flow, demand, time = map(np.concatenate, zip(*parts, strict=True))
        return cls(head, flow, demand, time, len(traces[0].time) - 1)

    @property
    def busiest(self) -> int:
        """The loading or step in which most water is drawn, by junctions or into tanks."""
        return int(np.maximum(self.demand, 0).sum(axis=1).argmax())


def flow_exponent(system: System) -> float:
    """The power of the flow with which a pipe's head loss grows."""
    return 1.852 if system.formula == en.HAZEN_WILLIAMS else 2.0


def _pattern(system: System) -> k.Matrix:
    count, start, end = system.n_junctions, system.start, system.end
    inner = (start < count) & (end < count) & (start != end)
    graph = sparse.coo_array((np.ones(inner.sum()), (start[inner], end[inner])), shape=(count, count))
    laplacian = sparse.csgraph.laplacian(graph + graph.T) + sparse.eye_array(count)
    place = np.full(len(system.node_ids), -1)
    place[:count] = splu(
        sparse.csc_matrix(laplacian), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).perm_c
    low, high = np.minimum(place[start], place[end]), np.maximum(place[start], place[end])
    below: list[set[int]] = [set() for _ in range(count)]
    for column, row in zip(low[inner].tolist(), high[inner].tolist(), strict=True):
        below[column].add(row)
    for rows in below:  # a column's pattern passes on to the first column that it reaches
        if rows:
            first = min(rows)
            below[first] |= rows - {first}
    entry_row = np.array([row for rows in below for row in sorted(rows)], dtype=int)
    entry_column = np.repeat(np.arange(count), [len(rows) for rows in below])
    by_row = np.argsort(entry_row, kind="stable")
    exponent, shutoff = np.where(system.is_pipe, flow_exponent(system), 2.0), np.zeros(len(start))
    exponent[system.pumps] = 1.0  # at constant power
    for pump, curve in system.curves.items():
        exponent[pump], shutoff[pump] = 2.0, curve[0, 1] * (4 / 3 if len(curve) == 1 else 1.02)
    entry = np.searchsorted(entry_column * count + entry_row, low * count + high)
    return k.Matrix(
        place=place,
        start=np.ascontiguousarray(start),
        end=np.ascontiguousarray(end),
        entry=np.where(inner, entry, -1),
        exponent=exponent,
        shutoff=shutoff,
        role=np.array([_ROLES.get(kind, k.PLAIN) for kind in system.kind.tolist()]),
        column_at=np.searchsorted(entry_column, np.arange(count + 1)).astype(np.uint32),
        entry_row=entry_row.astype(np.uint32),
        row_at=np.searchsorted(entry_row[by_row], np.arange(count + 1)).astype(np.uint32),
        row_entry=by_row.astype(np.uint32),
        row_column=entry_column[by_row].astype(np.uint32),
    )


class Linearised:
    """Needs only the heads and flows of a solution, so it serves either engine. Threads may share it."""

    def __init__(self, system: System) -> None:
        self.system, self.matrix = system, _pattern(system)
        self._area = system.tank_area[system.tanks].copy()
        marks = [[system.min_level[node], system.max_level[node]] for node in system.tanks]
        for tank, node in enumerate(system.tanks.tolist()):
            marks[tank] += [control.level for control in system.controls if control.node == node]
            if (curve := system.volume_curves.get(node)) is not None:
                self._area[tank] = np.ptp(curve[:, 1]) / np.ptp(curve[:, 0])
        self._marks = np.full((len(marks), max(map(len, marks), default=2)), np.inf)
        for row, levels, node in zip(self._marks, marks, system.tanks.tolist(), strict=True):
            row[: len(levels)] = system.elevation[node] + levels

    def _factor(self) -> k.Factor:
        matrix, places = self.matrix, self.system.n_junctions + 1
        return k.Factor(*(np.zeros(n) for n in (len(matrix.start), len(matrix.entry_row), places, places)))

    def _storage(self, solved: Solved, controls: bool) -> Storage:
        tanks = self.system.tanks
        if solved.time is None or not len(tanks):
            return Storage(tanks[:0], np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0), bool))
        span = np.diff(solved.time, append=solved.time[-1])[:, None]
        rate = np.ascontiguousarray(solved.demand[:, tanks] / self._area)
        gap = np.abs(solved.head[:, tanks, None] - self._marks[:, : None if controls else 2]).min(axis=2)
        switch = np.zeros(rate.shape, bool)
        switch[1:] = gap[1:] < 1.5 * np.abs(rate[:-1])  # EPANET finds the time to the second
        return Storage(tanks, span / self._area, rate, switch)

    def prices(
        self, solved: Solved, load: np.ndarray, intake: np.ndarray | None = None, controls: bool = True
    ) -> np.ndarray:
        """By link: how much of a benefit is lost for each unit by which the log of its resistance rises.

        Parameters
        ----------
        load
            What a metre of head is worth, by step and node.
        intake
            Likewise for each m³/s that a source takes in. It is 0 at junctions.
        controls
            Whether to follow how a tank's level moves the times at which its controls act.
        """
        price, scratch = np.zeros(len(self.matrix.start)), np.empty((2, load.shape[1]))
        arrays = solved.head, solved.flow, load, np.zeros(load.shape) if intake is None else intake
        steps = map(np.ascontiguousarray, arrays)
        price_losses(self.matrix, self._factor(), *steps, self._storage(solved, controls), scratch, price)
        return np.nan_to_num(price, posinf=0, neginf=0)

    def shares(self, solved: Solved, step: int) -> tuple[np.ndarray, np.ndarray]:
        """By link, at one step: its share of the conductance between its ends, and its head loss in m."""
        head, flow = np.ascontiguousarray(solved.head[step]), np.ascontiguousarray(solved.flow[step])
        share, scratch = np.empty(len(flow)), np.zeros((2, len(head)))
        find_shares(self.matrix, self._factor(), head, flow, scratch, share)
        return share, np.abs(head[self.matrix.start] - head[self.matrix.end])

    def effects(
        self, solved: Solved, bundles: sparse.csr_array, moves: tuple[np.ndarray, np.ndarray], rows: Rows
    ) -> sparse.csc_array:
        """How each move alone changes the margins in the first loading, by row and move.

        A move is a row of ``bundles`` and its new capacity over the old. Where memory is short the last moves
        are left out.
        """
        each = len(rows.critical) + 2
        room = min(len(moves[0]) * each, _MOST_EFFECTS + each)
        found = Effects(np.zeros(len(moves[0]) + 1, int), np.empty(room, np.int32), np.empty(room))
        links = bundles.indptr.astype(int), bundles.indices.astype(int)
        state = np.ascontiguousarray(solved.head[0]), np.ascontiguousarray(solved.flow[0])
        count = find_effects(self.matrix, self._factor(), *state, links, moves, rows, found)
        filled = found.at[count]
        parts = found.change[:filled], found.row[:filled], found.at[: count + 1]
        return sparse.csc_array(parts, shape=(len(rows.margin), count))
