"""Taking links over from the file's own controls, rules and patterns."""

from collections import Counter
from collections.abc import Collection

from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.constraints._findings import named


def takeover_notes(given: System, free: System, pumps: Collection[str]) -> list[str]:
    """Sentences on which of the file's commands have gone from ``free``, and which stay."""
    network = given.network
    controls = Counter(row[1] for row in network.rows("CONTROLS"))
    taken, notes = [], []
    for pump in (link for link in given.link_ids if link in pumps):
        parts = []
        if controls[pump]:
            parts.append("1 control" if controls[pump] == 1 else f"{controls[pump]} controls")
        if rules := network.rules_on(pump):
            parts.append(named("rule", rules))
        if pump in network.speed_patterns:
            parts.append(f"pattern {network.speed_patterns[pump]}")
        if parts:
            taken.append(f"{pump} ({', '.join(parts)})")
    if taken:
        notes.append(f"The schedule takes over from the file at {named('pump', taken, 12)}.")
    others = free.operated_links() | set(free.pumps[free.speed_pattern[free.pumps] > 0].tolist())
    if left := [free.link_ids[link] for link in sorted(others) if free.link_ids[link] not in pumps]:
        notes.append(f"The file's controls, rules and patterns stay in force on {named('link', left)}.")
    return notes
