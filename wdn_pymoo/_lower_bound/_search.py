"""Branch and bound on flows and options. The least bound of the open branches holds wherever it stops."""

import heapq
import itertools
import math
import time
from dataclasses import dataclass
from numbers import Real

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo._lower_bound._narrow import by_link, directed, first_of_each, intersect, narrow
from wdn_pymoo._lower_bound._pieces import Pieces, Ranges
from wdn_pymoo._lower_bound._relaxation import CORNERS, Relaxation, Relaxed
from wdn_pymoo._lower_bound._sizing import SteadySizing
from wdn_pymoo.errors import InputError

_OPTION_WEIGHT = 0.1  # of the spread in a pipe's cost, against the worth of its error in flow and loss
_SETTLED = 1e-7  # the share of the cost below which no branching is worth while
_ROUNDING = 1e-9
_COLUMNS_A_SECOND = 200_000  # more than the solver manages
_OVERHEAD = 1000  # columns that take as long as setting a programme up


@dataclass(frozen=True)
class LowerBound:
    """A cost that no feasible design is below.

    Attributes
    ----------
    cost
        In the price list's currency. None if no bound is proven; infinite if no design is feasible.
    reason
        Why there is no bound.
    cheapest
        The cost of the cheapest design that is known, if one was given.
    """

    cost: float | None
    reason: str = ""
    cheapest: float | None = None

    @property
    def gap(self) -> float | None:
        """The most that any design can save on the cheapest known one, as a share of that one's cost."""
        if self.cost is None or self.cheapest is None:
            return None
        return 1 - self.cost / self.cheapest if self.cheapest else 0.0

    def __str__(self) -> str:
        if self.cost is None:
            return self.reason
        if self.cost == math.inf:
            return "No design meets the limits: that is proven."
        floor = (
            f"{math.floor(self.cost):,}" if self.cost >= 1000 else f"{math.floor(100 * self.cost) / 100:g}"
        )
        sentence = f"No design can cost less than {floor}"
        if self.gap is None:
            return f"{sentence}."
        if self.gap <= _ROUNDING:
            return f"{sentence}, so the front's cheapest is optimal."
        percent = math.ceil(1000 * self.gap) / 10
        return f"{sentence}, so none saves more than {percent:g}% on the front's cheapest."


def lower_bound(
    sizing: SteadySizing, seconds: float, cheapest: float | None = None, work: float = math.inf
) -> LowerBound:
    """Raise a bound until it meets ``cheapest``, or the ``seconds`` or the ``work`` are spent.

    Work counts the columns of the linear programmes, so a bound that it ends is the same on each run.
    """
    for name, value in (("seconds", seconds), ("work", work)):
        if not isinstance(value, Real) or not value > 0:
            raise InputError(f"{name} is {value!r}. Give a number above 0.")
    end = time.monotonic() + seconds
    if reason := sizing.obstacle():
        return LowerBound(None, reason, cheapest)
    if 2 * CORNERS * sum(len(pipe.cost) for pipe in sizing.pipes) > min(work, _COLUMNS_A_SECOND * seconds):
        return LowerBound(None, "The network is too large for a bound in the time. Give it more.", cheapest)
    known = math.inf if cheapest is None else cheapest
    with doing("Proving a lower bound on the cost"):
        bound = _branch_and_bound(Pieces(sizing), known - sizing.fixed_cost, end, work)
    return LowerBound(min(bound + sizing.fixed_cost, known), "", cheapest)


def _branch_and_bound(pieces: Pieces, known: float, end: float, work: float) -> float:
    relaxation = Relaxation(pieces)
    order = itertools.count()
    branches = [(_cheapest_options(pieces, pieces.whole), next(order), pieces.whole)]
    while branches:
        bound, _, wide = heapq.heappop(branches)
        if bound >= known or time.monotonic() >= end:
            return bound
        if (ranges := narrow(pieces, wide)) is None:
            continue
        bound = max(bound, _cheapest_options(pieces, ranges))
        work -= CORNERS * len(ranges.piece) + _OVERHEAD
        left = end - time.monotonic()
        relaxed = relaxation.solve(ranges, left) if work >= 0 and left > 0 else None
        if relaxed is not None:
            bound = max(bound, relaxed.bound)
        if bound >= known:
            continue
        lowest_other = branches[0][0] if branches else math.inf
        halves = _halves(pieces, ranges, relaxed, known) if relaxed else []
        if relaxed is None or (not halves and bound <= lowest_other):
            return min(bound, lowest_other)
        for half in halves or [ranges]:  # one that cannot be raised ends the search once it is the lowest
            heapq.heappush(branches, (bound, next(order), half))
    return known


def _cheapest_options(pieces: Pieces, ranges: Ranges) -> float:
    first = first_of_each(pieces.link[ranges.piece])
    return float(np.minimum.reduceat(pieces.cost[ranges.piece], first).sum())


def _halves(pieces: Pieces, ranges: Ranges, relaxed: Relaxed, known: float) -> list[Ranges]:
    """Split the link on which the relaxation gains most from what no design can do; nothing if none does."""
    piece, weight = ranges.piece, relaxed.weight
    link, sign, choice = pieces.link[piece], pieces.sign[piece], pieces.choice[piece]

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(link, (weight * values).sum(axis=0))

    flow = mean(relaxed.flow)
    drop = ranges.head[1].max() - ranges.head[0].min()
    true_loss = np.sign(flow[link]) * np.minimum(pieces.curve(piece, abs(flow[link]))[0], drop)
    by_flow = relaxed.loss_price * abs(mean((relaxed.loss - true_loss) * pieces.is_curve[piece]))
    by_flow += relaxed.flow_price * mean(abs(relaxed.flow - flow[link]))
    by_option = _OPTION_WEIGHT * mean(abs(pieces.cost[piece] - mean(pieces.cost[piece])[link]))
    if max(by_flow.max(), by_option.max()) <= _SETTLED * abs(relaxed.bound):
        return []

    useful = relaxed.bound + relaxed.extra < known
    if by_option.max() > by_flow.max():
        chosen = by_option.argmax()
        is_lower = choice <= mean(choice)[chosen]
        return [ranges.only(useful & ((link != chosen) | side)) for side in (is_lower, ~is_lower)]
    chosen = by_flow.argmax()
    low, high = by_link(ranges.flow, sign, first_of_each(link))[:, chosen]
    split = np.clip(flow[chosen], 0.75 * low + 0.25 * high, 0.25 * low + 0.75 * high)
    halves = []
    for side in ([[low], [split]], [[split], [high]]):
        half = ranges.only(useful)
        allowed = np.where(link[useful] == chosen, side, [[-np.inf], [np.inf]])
        intersect(half.flow, directed(allowed, sign[useful]))
        halves.append(half)
    return halves
