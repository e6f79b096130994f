"""The longest period and the largest numbers that a network may have. Past them EPANET hangs or overflows."""

from collections.abc import Iterator

from wdn_pymoo.network._document import Document, Line, is_number
from wdn_pymoo.network._settings import read_time

MOST_DAYS = 366
MOST_STEPS = 200_000

# The least and the most, in the file's own units. Benchmarks give an unbuilt pipe a diameter of 0.0001.
_HEIGHT = (-1e6, 1e6)
_SIZE = (1e-6, 1e8)
_ANY = (-1e15, 1e15)
_NAMED = {
    "JUNCTIONS": {1: ("elevation", _HEIGHT), 2: ("demand", (-1e9, 1e9))},
    "DEMANDS": {1: ("demand", (-1e9, 1e9))},
    "RESERVOIRS": {1: ("head", _HEIGHT)},
    "TANKS": {
        1: ("elevation", _HEIGHT),
        **dict.fromkeys((2, 3, 4), ("level", _HEIGHT)),
        5: ("diameter", _SIZE),
    },
    "PIPES": {3: ("length", _SIZE), 4: ("diameter", _SIZE), 5: ("roughness", (1e-12, 1e8))},
    "VALVES": {3: ("diameter", _SIZE)},
}
# Where the other numbers of a line are. Ids, which may look like numbers, are not among them.
_OTHERS = {
    "TANKS": slice(6, 7),
    "PIPES": slice(6, 7),
    "VALVES": slice(5, 7),
    "EMITTERS": slice(1, 2),
    "LEAKAGE": slice(1, 3),
    "STATUS": slice(1, 2),
    "CONTROLS": slice(2, 8, 5),
    "RULES": slice(5, 6),
    "CURVES": slice(1, 3),
    "PATTERNS": slice(1, None),
    "ENERGY": slice(-1, None),
}
_OPTIONS = {
    "TRIALS": (1, 1e5),
    "SPECIFIC GRAVITY": (0.01, 100),
    "VISCOSITY": (1e-12, 1e6),
    "DEMAND MULTIPLIER": (0, 1e6),
    "EMITTER EXPONENT": (0.01, 10),
    "PRESSURE EXPONENT": (0.01, 10),
    "MINIMUM PRESSURE": _HEIGHT,
    "REQUIRED PRESSURE": _HEIGHT,
}


def check_limits(document: Document) -> None:
    """Refuse the first line that is past a limit. Whether a value may be 0 is for other checks to say."""
    for line, token, name, (least, most) in _numbers(document):
        if is_number(token) and (value := float(token)) and not least <= value <= most:
            document.refuse(
                line, f"the {name} {token} is outside the limits of {least:g} to {most:g}. Correct it."
            )
    _period(document)


def _numbers(document: Document) -> Iterator[tuple[Line, str, str, tuple[float, float]]]:
    for section, fields in _NAMED.items():
        for line in document.rows(section):
            yield from ((line, line.word(at).lower(), *field) for at, field in fields.items())
    for section, places in _OTHERS.items():
        for line in document.rows(section):
            yield from ((line, token, "value", _ANY) for token in line.tokens[places])
    for line in document.rows("PUMPS"):
        for keyword, token in zip(line.tokens[3::2], line.tokens[4::2], strict=False):
            if keyword.upper() in ("POWER", "SPEED"):
                yield line, token, keyword.lower(), _SIZE
    for keyword, limits in _OPTIONS.items():
        for line, at in document.option_lines(keyword):
            yield line, line.tokens[at], keyword.lower(), limits


def _period(document: Document) -> None:
    durations = [line for line in document.rows("TIMES") if line.word(0).startswith("DURA")]
    duration = read_time(document, durations[-1], 1) if durations else 0
    if duration > MOST_DAYS * 86400:
        document.refuse(
            durations[-1],
            f"the duration of {duration / 86400:,.0f} days is past the limit of {MOST_DAYS} days. "
            "Shorten it to the day or the week that the design must serve.",
        )
    steps = {line.word(0): line for line in document.rows("TIMES") if line.word(1) == "TIMESTEP"}
    for line in (steps[kind] for kind in ("HYDRAULIC", "PATTERN", "REPORT") if kind in steps):
        if (step := read_time(document, line, 2)) and duration // step > MOST_STEPS:
            document.refuse(
                line,
                f"this step makes {duration // step:,} steps in {duration / 3600:,g} hours, "
                f"past the limit of {MOST_STEPS:,}. Lengthen the step or shorten the duration.",
            )
