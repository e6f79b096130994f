"""The network's file for the period of a shortage, and with a schedule as its demand patterns.

The engines solve the first and the export is made from it, so the two cannot drift apart.
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import count

import numpy as np

from wdn_pymoo.hydraulics import System, clock
from wdn_pymoo.network import Document, Line, Network, figure, put_rows
from wdn_pymoo.problems._later_start import shift_timers
from wdn_pymoo.problems._shortage._timeline import DAY, Timeline


def for_period(
    system: System,
    timeline: Timeline,
    offset: int,
    pattern: np.ndarray | None,
    sources: Container[str],
    hydraulic_step: int,
) -> Network:
    """The network with time zero ``offset`` s into the file's own time, and a multiplier for every step.

    ``pattern`` replaces those of all demands. A tank among ``sources`` becomes a reservoir.
    """
    document = Document(system.network.text, system.network.name)
    shift = offset + system.pattern_start
    given = _patterns(document)
    patterns = {name: timeline.means(values, system.pattern_step, shift) for name, values in given.items()}
    steps = (shift + timeline.step * np.arange(timeline.n_steps)) // system.pattern_step
    for line, at in _speed_patterns(document):
        # The mean of off and on is no speed that the pump runs at, and demands may share its pattern.
        name = line.tokens[at]
        if not np.array_equal(speeds := given[name][steps % len(given[name])], patterns[name]):
            name = next(_free_names("speed", patterns))
            patterns[name] = speeds
            line.put(at, name)
    if pattern is not None:
        name = next(_free_names("demand", patterns))
        patterns[name] = pattern
        for line, at, _ in _demands(document):
            line.put(at, name)
    put_rows(document, "PATTERNS", [[name, *values] for name, values in patterns.items()], replace=True)
    _set_times(document, timeline, hydraulic_step)
    if offset:
        _refuse_timed_rules(document)
        shift_timers(document, system, offset)
    for line in document.rows("TANKS"):
        if line.tokens[0] in sources:
            _fix_head(document, line)
    return system.network._derived(document)


def with_patterns(network: Network, zone_of: Mapping[str, int], on: np.ndarray) -> Network:
    """A network from :func:`for_period`, with a zone's demands at 0 in the steps that it is off (Eq. 11)."""
    document = Document(network.text, network.name)
    patterns = _patterns(document)
    names = _free_names("supply", patterns)
    rows: list[list[object]] = []
    made: dict[tuple[int, str], str] = {}
    for line, at, pattern in _demands(document):
        if (zone := zone_of.get(line.tokens[0])) is not None:
            if (zone, pattern) not in made:
                made[zone, pattern] = next(names)
                multipliers = on[zone].astype(float) * patterns.get(pattern, 1.0)
                rows.append([made[zone, pattern], *multipliers])
            line.put(at, made[zone, pattern])
    put_rows(document, "PATTERNS", rows, replace=False)
    # Where little flows, rounding noise can fail EPANET's test of convergence, which must not halt the run.
    for line, _ in document.option_lines("UNBALANCED"):
        line.disable()
    put_rows(document, "OPTIONS", [["Unbalanced", "Continue", 10]], replace=False)
    return network._derived(document)


def _patterns(document: Document) -> dict[str, np.ndarray]:
    values: dict[str, list[str]] = defaultdict(list)
    for line in document.rows("PATTERNS"):
        values[line.tokens[0]] += line.tokens[1:]
    return {name: np.array(tokens or ["1"], dtype=float) for name, tokens in values.items()}


def _speed_patterns(document: Document) -> Iterator[tuple[Line, int]]:
    """Each pump that has a pattern, with the position of its name."""
    for line in document.rows("PUMPS"):
        for at in range(3, len(line.tokens) - 1, 2):
            if line.word(at).startswith("PATT"):
                yield line, at + 1


def _demands(document: Document) -> Iterator[tuple[Line, int, str]]:
    """Each line that draws water, with the position and the name of its pattern."""
    option = document.option_lines("PATTERN")
    default = option[-1][0].tokens[option[-1][1]] if option else "1"
    for section, at in (("JUNCTIONS", 3), ("DEMANDS", 2)):
        for line in document.rows(section):
            if len(line.tokens) >= at and line.word(0) != "MULTIPLY" and float(line.tokens[at - 1]) > 0:
                yield line, at, line.tokens[at] if len(line.tokens) > at else default


def _free_names(stem: str, taken: Mapping[str, object]) -> Iterator[str]:
    return (name for n in count(1) if (name := f"{stem}{n}") not in taken)


def _set_times(document: Document, timeline: Timeline, hydraulic_step: int) -> None:
    for line in document.rows("TIMES"):
        if line.word(0).startswith(("DURA", "HYDR", "PATT", "REPO", "STAR", "STAT")):
            line.disable()
    hour, minute = divmod(timeline.start % DAY // 60, 60)
    rows: list[Sequence[object]] = [
        ["Duration", clock(timeline.period)],
        ["Hydraulic", "Timestep", clock(hydraulic_step)],
        *([what, "Timestep", clock(timeline.step)] for what in ("Pattern", "Report")),
        *([what, "Start", "0:00"] for what in ("Pattern", "Report")),
        ["Start", "ClockTime", f"{hour % 12 or 12}:{minute:02d}", "PM" if hour >= 12 else "AM"],
    ]
    put_rows(document, "TIMES", rows, replace=False)


def _refuse_timed_rules(document: Document) -> None:
    for line in document.rows("RULES"):
        if line.word(1) == "SYSTEM" and line.word(2) == "TIME":
            document.refuse(
                line, "this rule counts from the file's start. Use CLOCKTIME, or drop start_hour."
            )


def _fix_head(document: Document, tank: Line) -> None:
    name = tank.tokens[0]
    watching = [line for line in document.rows("CONTROLS") if line.word(3) == "IF" and line.tokens[5] == name]
    watching += [
        line for line in document.rows("RULES") if line.word(1) in ("TANK", "NODE") and line.tokens[2] == name
    ]
    for line in watching:
        document.refuse(
            line, f"tank {name} is a storage, so its level is fixed. Remove this line, or name a reservoir."
        )
    for line in document.rows("MIXING", "REACTIONS"):
        if line.tokens[0] == name or (line.word(0) == "TANK" and line.tokens[1] == name):
            line.disable()
    head = float(tank.tokens[1]) + float(tank.tokens[2])
    tank.disable()
    put_rows(document, "RESERVOIRS", [[name, figure(head)]], replace=False)
