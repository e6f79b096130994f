"""Small networks in which one link X is acted on: every kind, place, start, cause and action."""

import itertools
from typing import NamedTuple

# By kind: how the link may start, as the end of its own line and a word in [STATUS]; then its actions.
_STATUSES = [("", ""), ("", "Closed"), ("", "Open")]
_SPEEDS = [("SPEED 0", ""), ("SPEED 0.9", ""), ("SPEED 0.9", "Closed"), ("", "0"), ("PATTERN speeds", "")]
_SETTINGS = {"PRV": (45, 50), "PSV": (58, 54), "PBV": (6, 3), "FCV": (6, 9), "TCV": (80, 20)}
_KINDS = {
    "PIPE": (_STATUSES[:2], [0, 1]),
    "PUMP": (_STATUSES + _SPEEDS, [0, 0.9, 1]),
    "GPV": (_STATUSES[:2], []),
} | {kind: (_STATUSES, list(values)) for kind, values in _SETTINGS.items()}
_CAUSES = {
    "timer": "LINK X {} AT TIME 2",
    "clock": "LINK X {} AT CLOCKTIME 4:30 AM",
    "level": "LINK X {} IF NODE T BELOW 3.5",
    "pressure": "LINK X {} IF NODE C BELOW 37",
    "rule": "RULE 1\nIF SYSTEM TIME >= 2\nTHEN LINK X {}",
    "rule once": "RULE 1\nIF SYSTEM TIME = 2\nTHEN LINK X {}",
    "rule on it": "RULE 1\nIF LINK X STATUS IS OPEN\nAND SYSTEM TIME = 2\n"
    "THEN LINK X {}\nAND LINK P2 STATUS IS CLOSED",
}
# X feeds the town from a source of its own, or one too low to, or it joins a tank that is full at night.
_PLACES = ("feed", "weak feed", "tank")


class Case(NamedTuple):
    kind: str
    place: str
    start: tuple[str, str]
    cause: str
    action: str | float


def every_case():
    """All that EPANET accepts. It lets no PRV, PSV or FCV touch a tank."""
    return [
        Case(kind, place, start, cause, action)
        for kind, (starts, settings) in _KINDS.items()
        for place, start, cause in itertools.product(_PLACES, starts, _CAUSES)
        for action in ("OPEN", "CLOSED", *settings)
        if place != "tank" or kind not in ("PRV", "PSV", "FCV")
    ]


def controlled_town(case):
    """The text of an EPANET file."""
    kind, place, (own, status), cause, action = case
    ends = "B T" if place == "tank" else "A B"
    source = {"PUMP": (20, 2)}.get(kind, (62, 44.3))[place == "weak feed"]
    line = {"PIPE": "200 100 130", "PUMP": f"HEAD lift {own}", "GPV": "100 GPV loss"}.get(kind)
    section = {"PIPE": "PIPES", "PUMP": "PUMPS"}.get(kind, "VALVES")
    if cause.startswith("rule"):
        action = f"STATUS IS {action}" if isinstance(action, str) else f"SETTING IS {action}"
    return f"""
[JUNCTIONS]
A 0 0
B 0 8 day
C 10 12 day
[RESERVOIRS]
R 56
S {source}
[TANKS]
T 44 4 0 4 8 0
[PIPES]
P1 R B 2500 150 130
P2 B C 600 100 130
P3 B C 400 150 130
P4 S A 300 100 130
P5 T C 300 100 130
[{section}]
X {ends} {line or f"100 {kind} {_SETTINGS[kind][0]} 2"}
[STATUS]
{f"X {status}" if status else ""}
[CURVES]
lift 10 {8 if place == "tank" else 33}
loss 0 0
loss 20 10
[PATTERNS]
day 0.3 0.3 0.3 0.3 0.4 0.9 1.5 1.7 1.5 1.1
speeds 1 0 0.9 1 0
[{"RULES" if cause.startswith("rule") else "CONTROLS"}]
{_CAUSES[cause].format(action)}
[TIMES]
Duration 9:00
[OPTIONS]
Units LPS
Accuracy 0.00001
"""
