"""Rearranging each zone's hours until the limits on volume, outage and closures hold."""

import math
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.jit import inlined, kernel, subroutine
from wdn_pymoo.problems._shortage._k_households import refill

_MET = 1e-12
_HEAT = 0.03  # a move that widens the gap by this share of it is kept one time in e
_LEAST_GAP = 0.1  # for the heat, in mean volumes of a zone's interval


class Balance(NamedTuple):
    """The volumes of a shortage with all stores as one, as shares of the period's demand."""

    demand: np.ndarray  # by zone and step
    inflow: np.ndarray  # by step; empty where there is no storage
    initial: float
    capacity: float
    spill: bool
    allowance: float
    shape: np.ndarray  # by kind of consumer and interval: the share of its demand
    shape_at: np.ndarray  # by zone: its first kind
    size: np.ndarray  # by zone
    owed: np.ndarray  # by zone: the least share
    longest_outage: np.ndarray  # by zone, in intervals; 0 for no cap
    no_crew: np.ndarray  # the intervals at whose start no zone may be shut or opened
    steps_held: float  # of mean demand, by households


class Scratch(NamedTuple):
    """The generator's state, and work arrays."""

    state: np.ndarray
    drawn: np.ndarray  # by step
    gap: np.ndarray  # by zone
    rows: np.ndarray  # two proposals for a zone


@inlined
def _draw(state: np.ndarray, below: int) -> int:
    """A random whole number, from Knuth's 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state[0] >> np.uint64(33)) * below >> 31  # type: ignore[return-value]


@subroutine
def _shared_gap(balance: Balance, drawn: np.ndarray) -> float:
    """How far the zones together are beyond the storage and the allowance."""
    total = 0.0
    for step in range(len(drawn)):
        total += drawn[step]
    held, gap = balance.initial, 0.0
    for step in range(len(balance.inflow)):
        held += balance.inflow[step] - drawn[step]
        if balance.spill:
            held = min(held, balance.capacity)
        gap = max(gap, -held, held - balance.capacity)
    return gap + max(balance.initial - held, 0.0) + max(total - balance.allowance, 0.0)


@subroutine
def _zone_gap(balance: Balance, zone: int, on: np.ndarray, drawn: np.ndarray) -> float:
    """How far one zone is from justice, from the cap on outages and from the crew's hours."""
    owed, count, least, longest = 0.0, len(on), balance.owed[zone], balance.longest_outage[zone]
    if balance.steps_held:
        least -= refill(balance.demand[zone], on, balance.steps_held, 0.0, drawn) / balance.size[zone]
    for kind in range(balance.shape_at[zone], balance.shape_at[zone + 1]):
        got = 0.0
        for at in range(count):
            got += balance.shape[kind, at] * on[at]
        owed = max(owed, least - got)
    gap, run = owed * balance.size[zone], 0
    for at in range(-count, count if longest else -count):
        run = 0 if on[at] else run + 1
        if at >= 0 and run > longest:
            gap += 1 / (count * len(balance.size))
    for at in balance.no_crew:
        if on[at] != on[at - 1]:
            gap += 1 / (count * len(balance.size))
    return gap


@inlined
def _closures(on: np.ndarray) -> int:
    count = 0
    for at in range(len(on)):
        count += on[at - 1] > on[at]
    return count


@inlined
def _run_length(on: np.ndarray, first: int) -> int:
    length = 1
    while length < len(on) and on[(first + length) % len(on)] == on[first % len(on)]:
        length += 1
    return length


@inlined
def _edge(on: np.ndarray, state: np.ndarray) -> int:
    """The first interval of a spell or of an outage, at random."""
    at = _draw(state, len(on))
    return (at + _run_length(on, at)) % len(on)


@subroutine
def _reverse(on: np.ndarray, first: int, length: int) -> None:
    for turn in range(length // 2):
        a, b = (first + turn) % len(on), (first + length - 1 - turn) % len(on)
        on[a], on[b] = on[b], on[a]


@subroutine
def _join(on: np.ndarray, most: int, state: np.ndarray) -> None:
    """Slide short spells and outages onto their like, until the zone is shut at most ``most`` times."""
    while _closures(on) > most:
        first, least = 0, 2 * len(on)
        for _ in range(4):
            at = _edge(on, state)
            length = _run_length(on, at)
            length += _run_length(on, at + length)
            if length < least:
                first, least = at, length
        _reverse(on, first, least)


@subroutine
def _move_spell(on: np.ndarray, state: np.ndarray) -> None:
    """Trade the ends of spells, turn a stretch round, or shift the whole day. No closure is added."""
    count, kind = len(on), _draw(state, 4)
    a, b = _edge(on, state), _edge(on, state)
    if kind < 2:
        a, b = a - on[a - 1], b - on[b]  # the ends that are on and off
        on[a], on[b] = on[b], on[a]
    elif kind == 2:
        _reverse(on, a, (b - a) % count)
    else:
        shift = _draw(state, count) if _draw(state, 2) else 1 + _draw(state, 2) * (count - 2)
        _reverse(on, 0, shift)
        _reverse(on, shift, count - shift)
        _reverse(on, 0, count)


@subroutine
def _swap_in(balance: Balance, drawn: np.ndarray, zone: int, on: np.ndarray, other: np.ndarray) -> None:
    """Exchange a zone's row with another. A second call undoes it."""
    size = len(drawn) // len(on)
    if balance.steps_held:
        refill(balance.demand[zone], on, balance.steps_held, -1.0, drawn)
        refill(balance.demand[zone], other, balance.steps_held, 1.0, drawn)
    for at in range(len(on)):
        if on[at] != other[at]:
            sign = 1.0 if other[at] else -1.0
            on[at], other[at] = other[at], on[at]
            for step in range(at * size, (at + 1) * size):
                drawn[step] += sign * balance.demand[zone, step]


@subroutine
def _propose(on: np.ndarray, most: np.ndarray, zone: int, other: int, scratch: Scratch) -> int:
    """Fill the rows for ``zone`` and perhaps for ``other``, and return how many of them count."""
    state, count, mine, theirs = scratch.state, on.shape[1], scratch.rows[0], scratch.rows[1]
    a, b = _draw(state, count), _draw(state, count)
    by_spell = 2 * most[zone] < count and _draw(state, 4) > 0
    if not by_spell and on[zone, a] == on[zone, b]:
        return 0
    for at in range(count):
        mine[at], theirs[at] = on[zone, at], on[other, at]
    if by_spell:
        _move_spell(mine, state)
        return 1 if _closures(mine) <= most[zone] else 0
    trade = theirs[a] == mine[b] and theirs[b] == mine[a] and _draw(state, 4) > 0
    mine[a], mine[b], theirs[a], theirs[b] = mine[b], mine[a], theirs[b], theirs[a]
    if _closures(mine) > most[zone]:
        return 0
    return 2 if trade and _closures(theirs) <= most[other] else 1


@subroutine
def _anneal(balance: Balance, on: np.ndarray, most: np.ndarray, tries: int, scratch: Scratch) -> int:
    """Mend one schedule, and return how many trials were scored."""
    state, drawn, gap, rows = scratch
    zones, size = len(on), len(drawn) // on.shape[1]
    own, needy, trials = 0.0, 0, 1
    for step in range(len(drawn)):
        drawn[step] = 0.0
    for zone in range(zones):
        gap[zone] = _zone_gap(balance, zone, on[zone], drawn)
        own += gap[zone]
        if balance.steps_held:
            refill(balance.demand[zone], on[zone], balance.steps_held, 1.0, drawn)
        for step in range(len(drawn)):
            drawn[step] += balance.demand[zone, step] * on[zone, step // size]
    shared = _shared_gap(balance, drawn)
    for _ in range(tries):
        if own + shared <= _MET:
            break
        zone, other = _draw(state, zones), _draw(state, zones)
        if own > _MET and _draw(state, 2):
            for _ in range(zones):
                needy = (needy + 1) % zones
                if gap[needy] > 0:
                    break
            zone = needy
        moved = _propose(on, most, zone, other, scratch)
        if not moved:
            continue
        mine = _zone_gap(balance, zone, rows[0], drawn)
        theirs = _zone_gap(balance, other, rows[1], drawn) if moved == 2 else gap[other]
        for row in range(moved):
            which = other if row else zone
            _swap_in(balance, drawn, which, on[which], rows[row])
        change, after = mine - gap[zone] + theirs - gap[other], _shared_gap(balance, drawn)
        heat = _HEAT * min((own + shared) * on.size + _LEAST_GAP, 1.0) / on.size
        trials += 1
        if change + after - shared <= -heat * math.log((1 + _draw(state, 2**20)) / 2**20):
            own, shared = own + change, after
            gap[other] = theirs
            gap[zone] = mine
        else:
            for row in range(moved):
                which = other if row else zone
                _swap_in(balance, drawn, which, on[which], rows[row])
    return trials


@kernel
def mend(
    balance: Balance, schedules: np.ndarray, most: np.ndarray, tries: np.ndarray, stirs: int, scratch: Scratch
) -> int:
    """Mend schedules in place, and return how many trials were scored. No zone's count of intervals changes.

    ``most`` caps the closures by schedule and zone. Each schedule first gets up to ``stirs`` moves of spells
    at random, and then its number of ``tries``.
    """
    trials, state = 0, scratch.state
    for row in range(len(schedules)):
        on = schedules[row]
        for _ in range(1 + _draw(state, stirs) if stirs else 0):
            _move_spell(on[_draw(state, len(on))], state)
        for zone in range(len(on)):
            _join(on[zone], most[row, zone], state)
        trials += _anneal(balance, on, most[row], tries[row], scratch)
    return trials
