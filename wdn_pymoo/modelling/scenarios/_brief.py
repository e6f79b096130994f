"""All the scenarios that a network must meet, and EPANET's verdict under each."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import TRIALS, System
from wdn_pymoo.modelling.constraints._verdict import Verdict, with_enough_trials
from wdn_pymoo.modelling.scenarios._case import Case, Terms
from wdn_pymoo.modelling.scenarios._from_period import FromPeriod
from wdn_pymoo.modelling.scenarios._judgement import Judgement, under
from wdn_pymoo.modelling.scenarios._scenario import Scenario
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation, Simulation
from wdn_pymoo.modelling.scenarios.failures._shutdowns import EachBurst, EachOutage
from wdn_pymoo.modelling.scenarios.fires._each_hydrant import EachHydrant
from wdn_pymoo.modelling.scenarios.uncertain._case import Uncertain
from wdn_pymoo.network import Network, SetOption

PERIOD = "period"  # the name of the scenario that is the file's own


@contextmanager
def _naming(scenario: str, is_alone: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error if is_alone else InputError(f"Scenario '{scenario}': {error}") from None


class Brief:
    """Scenarios, read for the given network.

    Attributes
    ----------
    cases
        One for each. The first is the ordinary period: the first whole one, which stands for the year.
    notes
        Sentences for the user.
    """

    def __init__(self, terms: Terms, scenarios: Sequence[Scenario] | None = None) -> None:
        self.terms = terms
        self.notes: list[str] = []
        scenarios = [Scenario(PERIOD)] if scenarios is None else list(scenarios)
        if not scenarios or not all(isinstance(one, Scenario) for one in scenarios):
            raise InputError("scenarios must be a list of one Scenario or more.")
        if all(one.is_family or (one.is_emergency and terms.given.varies) for one in scenarios):
            self.notes.append(f"No scenario is a whole period, so the file's own is added, as '{PERIOD}'.")
            scenarios.insert(0, Scenario(PERIOD))
        names = [one.name for one in scenarios]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"Two scenarios are called '{name}'. Give each a name of its own.")
        first = min(scenarios, key=lambda one: (one.is_emergency, one.is_family))
        self.cases: list[Case] = []
        for scenario in (first, *(one for one in scenarios if one is not first)):
            with _naming(scenario.name, names == [PERIOD]):
                self.cases.append(_kind(scenario)(scenario, terms))
        self.table_names = tuple(dict.fromkeys(name for case in self.cases for name in case.table_names))

    def remarks(self, simulations: Sequence[Simulation]) -> list[str]:
        """Sentences on where the limits of the cases' simulations follow the given network."""
        periods = [one for one in simulations if isinstance(one, PeriodSimulation)]
        said = {note: one.name for one in periods[::-1] for note in one.standards[0].notes}
        notes = [under(name, note) if len(simulations) > 1 else note for note, name in said.items()]
        if all(np.isnan(one.standards[0].stated.min_pressure).all() for one in periods):
            notes.append(
                "Warning: no junction has demand, so no pressure is checked. Add demands to the network."
            )
        return notes

    def judge(self, design: Network | None = None) -> Judgement:
        """Run a design's file, or else the network as it stands, under each scenario in EPANET."""
        if design is None:
            return self.judge_as_written(None)
        judgement = self.judge_as_written(System(design))
        if any(one.run and with_enough_trials(one.run) for one in judgement.verdicts.values()):
            return self.judge_as_written(System(design.edited([SetOption("Trials", TRIALS)])))
        return judgement

    def judge_as_written(self, design: System | None) -> Judgement:
        """As :meth:`judge`, but a file with too few ``Trials`` is not mended."""
        verdicts: dict[str, Verdict] = {}
        with doing("Running the scenarios in EPANET") as step:
            for case in self.cases:
                step.show(f"Running the scenarios in EPANET: {case.name}", len(verdicts) / len(self.cases))
                verdicts[case.name] = case.verdict(design)
        return Judgement(design or self.terms.given, verdicts)


def _kind(scenario: Scenario) -> type[Case]:
    if scenario.has_fires:
        return EachHydrant
    if scenario.is_uncertain:
        return Uncertain
    if scenario.is_family:
        return EachOutage if scenario.burst is None else EachBurst
    return FromPeriod if scenario.start == "period" else Case
