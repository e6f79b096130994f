"""The moment of peak demand, for a family of scenarios that names no hour."""

from wdn_pymoo.modelling.scenarios._case import Case, Terms
from wdn_pymoo.modelling.scenarios._from_period import FromPeriod
from wdn_pymoo.modelling.scenarios._scenario import Scenario
from wdn_pymoo.network import Edit, SetTime, StartLater


class AtPeak(Case):
    """Links are as their timers have left them by then. Tanks are at their reserve, or their first levels."""

    def edits(self) -> list[Edit]:
        others = [one for one in super().edits() if not isinstance(one, SetTime)]
        return [SetTime("Duration", 0), StartLater(self.time), *others] if self.time else others


def shared_case(scenario: Scenario, terms: Terms) -> Case:
    """What the members of a family have in common."""
    if scenario.start == "period":
        return FromPeriod(scenario, terms)
    return (AtPeak if scenario.hour is None and not scenario.hours else Case)(scenario, terms)
