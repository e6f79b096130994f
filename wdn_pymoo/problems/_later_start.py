"""Edits that move a file's time zero to a later moment of its period."""

from wdn_pymoo.hydraulics import DAY, System, clock
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.network import Document


def to_the_second(seconds: int) -> str:
    """A time as h:mm:ss."""
    return f"{clock(seconds)}:{seconds % 60:02d}"


def shift_timers(document: Document, system: System, offset: int) -> None:
    """Move timers ``offset`` s earlier, and leave each link as the last time control before then did."""
    past = []
    for line, control in zip(document.rows("CONTROLS"), system.controls, strict=True):
        when = round(control.level)
        if control.kind == en.TIMEOFDAY:
            when = offset - (offset + system.clock - when) % DAY
        elif control.kind != en.TIMER:
            continue
        elif when > offset:
            line.put(5, to_the_second(when - offset), to_end=True)
            continue
        if when == offset or not system.speed_pattern[control.link]:  # a pattern has set the speed since
            past.append((when, line.tokens[1:3]))
        if control.kind == en.TIMER:
            line.disable()
    last = dict(action for when, action in sorted(past, key=lambda pair: pair[0]) if when >= 0)
    for link, action in last.items():
        document.prepend("CONTROLS", f" LINK {link} {action} AT TIME 0")
