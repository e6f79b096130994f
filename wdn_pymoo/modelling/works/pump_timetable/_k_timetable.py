"""Sharing a station's duty among its pumps, and changes to a timetable that keep it sensible.

A station's option in an interval is 0 for off, and then rises by the number of pumps and, within that, by
their common speed. A timetable is a ring: its last interval is followed by its first.
"""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.jit import inlined, kernel, subroutine

STARTS, SHORTEST_RUN, SHORTEST_REST, EXCESS = range(4)  # of a pump, in intervals
DRAWS = 12  # random numbers for one try at a move
NEVER = 1 << 30  # the shortest spell of a pump that does not switch
_ATTEMPTS = 40

# The moves, and the share of each
EDGE, TRADE, SLIDE, SPELL, REPLACE, EXCHANGE = range(6)
SHARES = np.cumsum([0.20, 0.34, 0.12, 0.10, 0.17, 0.07])


class Rota(NamedTuple):
    """The stations, and the limits on each pump's switching in intervals."""

    first_pump: np.ndarray  # by station, and one more
    n_speeds: np.ndarray
    speed: np.ndarray  # by station and speed
    most_starts: int
    least_run: int
    least_rest: int


@inlined
def _running(rota: Rota, station: int, option: int) -> int:
    return (option + rota.n_speeds[station] - 1) // rota.n_speeds[station]


@inlined
def _deal(rota: Rota, station: int, options: np.ndarray, pool: int, cut: int, speeds: np.ndarray) -> None:
    """From interval ``cut`` on, ``pool`` pumps take turns: the one that has run longest stops first."""
    oldest, before, slots = 0, 0, len(options)
    for step in range(slots):
        slot = cut + step - (slots if cut + step >= slots else 0)
        running = _running(rota, station, options[slot])
        oldest, before = oldest + max(before - running, 0), running
        speed = rota.speed[station, options[slot] - 1 - (running - 1) * rota.n_speeds[station]]
        for pump in range(len(speeds)):
            speeds[pump, slot] = speed if pump < pool and (pump - oldest) % pool < running else 0.0


@subroutine
def _account(rota: Rota, speeds: np.ndarray, account: np.ndarray) -> tuple[int, int]:
    """Fill each pump's account. Returns the pumps' excess over the limits, and their starts."""
    slots, excess, starts = speeds.shape[1], 0, 0
    for pump in range(len(speeds)):
        row, own, last = speeds[pump], account[pump], slots - 1
        own[STARTS], own[SHORTEST_RUN], own[SHORTEST_REST], own[EXCESS] = 0, NEVER, NEVER, 0
        while last > 0 and (row[last] > 0) == (row[last - 1] > 0):
            last -= 1
        last -= slots
        for slot in range(slots):
            ran = row[slot - 1] > 0
            if (row[slot] > 0) != ran:
                spell = SHORTEST_RUN if ran else SHORTEST_REST
                own[spell] = min(own[spell], slot - last)
                own[EXCESS] += max((rota.least_run if ran else rota.least_rest) - (slot - last), 0)
                own[STARTS] += ran
                last = slot
        own[EXCESS] += max(own[STARTS] - rota.most_starts, 0)
        excess, starts = excess + own[EXCESS], starts + own[STARTS]
    return excess, starts


@subroutine
def _share(rota: Rota, station: int, options: np.ndarray, speeds: np.ndarray, account: np.ndarray) -> int:
    """Give a station's duty to its pumps, in turns with the least excess, and then the fewest starts."""
    rows = slice(rota.first_pump[station], rota.first_pump[station + 1])
    speeds, account, most, needed = speeds[rows], account[rows], 1, 0
    for slot in range(len(options)):
        running = _running(rota, station, options[slot])
        most = max(most, running)
        needed += max(running - _running(rota, station, options[slot - 1]), 0)
    ideal = max(needed - len(speeds) * rota.most_starts, 0), needed
    best, best_pool, best_cut = (NEVER, NEVER), most, 0
    for pool in range(most, len(speeds) + 1):
        for cut in range(len(options)):
            if cut == 0 or (len(speeds) > 1 and options[cut] != options[cut - 1]):
                _deal(rota, station, options, pool, cut, speeds)
                found = _account(rota, speeds, account)
                if found == ideal or len(speeds) == 1:
                    return found[0]
                if found < best:
                    best, best_pool, best_cut = found, pool, cut
    _deal(rota, station, options, best_pool, best_cut, speeds)
    return _account(rota, speeds, account)[0]


@kernel
def share_out(rota: Rota, options: np.ndarray, speeds: np.ndarray, account: np.ndarray) -> None:
    """From options by design, station and interval, fill the speeds and the accounts by design and pump."""
    for row in range(len(options)):
        for station in range(options.shape[1]):
            _share(rota, station, options[row, station], speeds[row], account[row])


@inlined
def _length(draw: float, slots: int) -> int:
    """Mostly one interval, and now and then up to a sixth of the ring."""
    return 1 + int(draw**4 * max(slots / 6, 2))


@subroutine
def _edge(options: np.ndarray, draw: float) -> int:
    """One of the intervals that differ from the one before, or any if none does."""
    count = 0
    for slot in range(len(options)):
        count += options[slot] != options[slot - 1]
    wanted = int(draw * count)
    for slot in range(len(options)):
        if options[slot] != options[slot - 1]:
            if wanted == 0:
                return slot
            wanted -= 1
    return int(draw * len(options))


@subroutine
def _step(
    rota: Rota, station: int, options: np.ndarray, first: int, length: int, up: bool, draw: float
) -> None:
    """Run a pump more or less, or else the same ones faster or slower, in some intervals."""
    speeds = rota.n_speeds[station]
    top = speeds * (rota.first_pump[station + 1] - rota.first_pump[station])
    size = 1 + int(draw**2 * speeds)
    for step in range(length):
        slot = (first + step) % len(options)
        options[slot] = min(max(options[slot] + (size if up else -size), 0), top)


@subroutine
def _push(rota: Rota, station: int, options: np.ndarray, length: int, up: bool, draws: np.ndarray) -> None:
    """Move a switch so that the station pumps more, or less."""
    slot = _edge(options, draws[0])
    first = slot - length if (options[slot] > options[slot - 1]) == up else slot
    _step(rota, station, options, first, length, up, draws[1])


@inlined
def _spell(options: np.ndarray, first: int) -> int:
    """For how many intervals from ``first`` on the option stays as it is."""
    length = 1
    while length < len(options) and options[(first + length) % len(options)] == options[first]:
        length += 1
    return length


@subroutine
def _change(rota: Rota, options: np.ndarray, one: int, other: int, draws: np.ndarray) -> None:
    """Make one move on one station or two. Most keep the hours of pumping, and so the tanks' end levels."""
    slots, kind, up = options.shape[1], 0, draws[1] < 0.5
    while kind < EXCHANGE and draws[0] >= SHARES[kind]:
        kind += 1
    length, anywhere, first = _length(draws[2], slots), int(draws[3] * slots), _edge(options[one], draws[4])
    if kind <= TRADE:
        _push(rota, one, options[one], length, up, draws[4:])
        if kind == TRADE:
            _push(rota, other, options[other], length, not up, draws[6:])
    elif kind == SLIDE:  # a spell, and at times the next ones with it, begins and ends later or sooner
        span = _spell(options[one], first)
        while draws[5] < 0.4 and span < slots - 1 and span < draws[6] * slots:
            span += _spell(options[one], (first + span) % slots)
        for shift in range(length):
            for step in range(span + 1):
                slot = first + shift + span - step if up else first - shift - 1 + step
                options[one, slot % slots] = options[one, (slot - 1 if up else slot + 1) % slots]
    elif kind == SPELL:  # a new spell, perhaps at the cost of another
        _step(rota, one, options[one], anywhere, length, up, draws[5])
        if draws[8] < 0.6:
            _push(rota, other, options[other], length, not up, draws[6:])
    elif kind == REPLACE:  # a whole spell goes, and its hours join another or fall anywhere
        span, up = _spell(options[one], first), options[one, first] < options[one, first - 1]
        _step(rota, one, options[one], first, span, up, draws[5])
        if draws[8] < 0.55:
            _step(rota, other, options[other], anywhere, span, not up, draws[5])
        elif draws[8] < 0.9:
            _push(rota, other, options[other], span, not up, draws[6:])
    else:  # two stations switch together
        _push(rota, one, options[one], length, up, draws[4:])
        _push(rota, other, options[other], length, draws[8] < 0.5, draws[6:])


@inlined
def _draw(seed: np.uint64, attempt: int, draws: np.ndarray) -> None:
    """Numbers in [0, 1), each a hash of the seed and its place, by MurmurHash3's finaliser."""
    for place in range(DRAWS):
        bits = seed + np.uint64(attempt * DRAWS + place + 1) * np.uint64(0xD1342543DE82EF95)
        for factor in (np.uint64(0xFF51AFD7ED558CCD), np.uint64(0xC4CEB9FE1A85EC53)):
            bits = (bits ^ (bits >> np.uint64(33))) * factor
        draws[place] = np.int64(bits >> np.uint64(11)) * 2.0**-53


@kernel
def move(
    rota: Rota,
    parents: np.ndarray,
    seeds: np.ndarray,
    out: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Fill ``out`` with a neighbour of each parent: if it can, one that switches no further past the limits.

    ``scratch`` has room for one design's speeds and accounts, and for ``DRAWS`` numbers.
    """
    stations, slots = parents.shape[1:]
    speeds, account, draws = scratch
    for row in range(len(parents)):
        parent, child = parents[row], out[row]
        for attempt in range(_ATTEMPTS):
            for station in range(stations):
                for slot in range(slots):
                    child[station, slot] = parent[station, slot]
            _draw(seeds[row], attempt, draws)
            one = int(draws[9] * stations)
            other = one if draws[10] < 0.6 else int(draws[11] * stations)
            _change(rota, child, one, other, draws)
            changed, worse = False, 0
            for place in range(1 + (one != other)):
                station = other if place else one
                for slot in range(slots):
                    changed |= child[station, slot] != parent[station, slot]
                excess = _share(rota, station, child[station], speeds, account)
                if excess:
                    worse += excess - _share(rota, station, parent[station], speeds, account)
            if changed and worse <= 0:
                break
