"""Narrow the ranges of flows and heads by interval arithmetic, without losing any solution."""

import numpy as np

from wdn_pymoo._lower_bound._pieces import BALANCE_TOLERANCE, LOSS_TOLERANCE, Pieces, Ranges

_MOST_PASSES = 40
_WORTH_A_PASS = 0.03  # the share by which some link's range of flow must have shrunk
_ROUNDING = 1e-9


def narrow(pieces: Pieces, ranges: Ranges) -> Ranges | None:
    """The ranges that continuity and the head losses leave; None if they leave nothing."""
    before = np.full(len(pieces.start), np.inf)
    for _ in range(_MOST_PASSES):
        _follow_curves(pieces, ranges)
        ranges = ranges.only((ranges.flow[0] <= ranges.flow[1]) & (ranges.loss[0] <= ranges.loss[1]))
        link, sign = pieces.link[ranges.piece], pieces.sign[ranges.piece]
        first = first_of_each(link)
        if len(first) < len(pieces.start) or (ranges.head[0] > ranges.head[1]).any():
            return None
        flow = by_link(ranges.flow, sign, first)
        balanced = _balanced(pieces, flow)
        width = balanced[1] - balanced[0]
        if (width >= (1 - _WORTH_A_PASS) * before).all():
            break
        before = width
        drop = _drops(pieces, ranges.head, by_link(ranges.loss, sign, first))
        intersect(ranges.flow, directed(balanced[:, link], sign))
        intersect(ranges.loss, directed(drop[:, link], sign))
    else:
        ranges = ranges.only((ranges.flow[0] <= ranges.flow[1]) & (ranges.loss[0] <= ranges.loss[1]))
    return ranges if len(first_of_each(pieces.link[ranges.piece])) == len(pieces.start) else None


def first_of_each(link: np.ndarray) -> np.ndarray:
    """Where each run of equal numbers begins."""
    return np.flatnonzero(np.diff(link, prepend=-1))


def directed(ranges: np.ndarray, sign: np.ndarray) -> np.ndarray:
    """Ranges in a link's direction as ranges in a piece's, or the other way round."""
    return np.where(sign > 0, ranges, -ranges[::-1])


def by_link(ranges: np.ndarray, sign: np.ndarray, first: np.ndarray) -> np.ndarray:
    """The range that spans those of each link's pieces."""
    least, most = directed(ranges, sign)
    return np.array([np.minimum.reduceat(least, first), np.maximum.reduceat(most, first)])


def intersect(ranges: np.ndarray, others: np.ndarray) -> None:
    np.maximum(ranges[0], others[0], out=ranges[0])
    np.minimum(ranges[1], others[1], out=ranges[1])


def _follow_curves(pieces: Pieces, ranges: Ranges) -> None:
    """Make each curve's flows and losses agree. A curve lies below its chord."""
    where = np.flatnonzero(pieces.is_curve[ranges.piece] & (ranges.flow[0] <= ranges.flow[1]))
    piece, flow, allowed = ranges.piece[where], ranges.flow[:, where], ranges.loss[:, where]
    loss = pieces.curve(piece, flow)[0]
    # No loss rises faster than the square of the flow, so this cuts off no solution.
    too_high = loss[1] > np.maximum(allowed[1], 0)
    share = np.divide(np.maximum(allowed[1], 0), loss[1], out=np.ones(len(piece)), where=too_high)
    flow[1] *= np.minimum(np.sqrt(share) + _ROUNDING, 1)
    loss = pieces.curve(piece, flow)[0]
    too_low = (loss[0] < allowed[0]) & (loss[0] < loss[1])
    share = np.divide(allowed[0] - loss[0], loss[1] - loss[0], out=np.zeros(len(piece)), where=too_low)
    flow[0] += np.clip(share - _ROUNDING, 0, 1) * (flow[1] - flow[0])
    intersect(allowed, loss + [[-_ROUNDING], [_ROUNDING]])
    ranges.flow[:, where] = flow
    ranges.loss[:, where] = allowed


def _balanced(pieces: Pieces, flow: np.ndarray) -> np.ndarray:
    """Each link's flows, given those of the other links at its ends."""
    start, end, count = pieces.start, pieces.end, len(pieces.demand)
    least = np.bincount(end, flow[0], count) - np.bincount(start, flow[1], count)
    most = np.bincount(end, flow[1], count) - np.bincount(start, flow[0], count)
    # How far the inflow can rise from its least, or fall from its most, before it passes the demand.
    rise = np.where(pieces.is_junction, pieces.demand - least + BALANCE_TOLERANCE, np.inf)
    fall = np.where(pieces.is_junction, most - pieces.demand + BALANCE_TOLERANCE, np.inf)
    balanced = np.array(
        [flow[1] - np.minimum(fall[end], rise[start]), flow[0] + np.minimum(rise[end], fall[start])]
    )
    intersect(balanced, flow)
    return balanced


def _drops(pieces: Pieces, head: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """Narrow the heads by each link's losses, and return the losses that the heads then allow."""
    start, end = pieces.start, pieces.end
    least, most = head
    np.maximum.at(least, start, least[end] + loss[0] - LOSS_TOLERANCE)
    np.maximum.at(least, end, least[start] - loss[1] - LOSS_TOLERANCE)
    np.minimum.at(most, start, most[end] + loss[1] + LOSS_TOLERANCE)
    np.minimum.at(most, end, most[start] - loss[0] + LOSS_TOLERANCE)
    return np.array([least[start] - most[end] - LOSS_TOLERANCE, most[start] - least[end] + LOSS_TOLERANCE])
