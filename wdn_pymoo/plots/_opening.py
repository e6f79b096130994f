"""The choice that the report opens on, and the settings of its controls."""

import re
from contextlib import suppress
from typing import Any

from wdn_pymoo.decision import Choice
from wdn_pymoo.decision._alternatives import Alternatives
from wdn_pymoo.decision._methods import choose
from wdn_pymoo.errors import InfeasibleError, InputError

_NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)"


def settings_of(choice: Choice, found: Alternatives, row: int) -> dict[str, Any] | None:
    """The settings that a choice's reason states, if they choose its row again; otherwise None.

    The page has no controls for a utility of the user's own, a population or a disagreement point.
    """

    def numbers(pattern: str) -> dict[str, float]:
        hits = {n: re.search(r"(?<= )" + re.escape(n) + pattern, choice.reason) for n in found.names}
        return {n: float((hit[1] or "1").replace(",", "")) for n, hit in hits.items() if hit}

    settings: dict[str, Any] = {}
    if choice.method == "young":
        settings["utilities"] = numbers(rf" \((?:linear|power {_NUMBER})\) gets")
        if len(settings["utilities"]) < 2 and " gets " in choice.reason:
            return None
    elif choice.method == "within-budget":
        settings["budget"] = numbers(rf" at (?:most|least) {_NUMBER}")
    elif re.search("with the (weights|powers) ", choice.reason):
        settings["weights"] = numbers(rf" {_NUMBER}(?=, |; |\.$)")
    with suppress(InputError, InfeasibleError):
        if tuple(choice.objectives) == found.names and choose(found, choice.method, settings).row == row:
            return settings
    return None
