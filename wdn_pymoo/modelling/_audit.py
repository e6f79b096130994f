"""Any file against a model's brief and decisions, in EPANET alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.constraints._by_name import ids_of
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.modelling.constraints._standard import Service
from wdn_pymoo.modelling.constraints._verdict import Verdict
from wdn_pymoo.modelling.objectives._priced import priced_like
from wdn_pymoo.modelling.scenarios._brief import Brief
from wdn_pymoo.modelling.scenarios._judgement import Judgement
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.network import Network


@dataclass(frozen=True)
class Audit:
    """How a file stands under each scenario, what it has built, and what that costs.

    Attributes
    ----------
    offer
        Of a design: the finding on whether all its changes are on offer.
    service
        The limits of the ordinary period.
    beside
        By the file's id of each pipe that is laid beside another, that one's.
    costs
        By part, such as ``works`` and ``energy``.
    """

    judgement: Judgement
    offer: list[Finding]
    service: Service
    works: list[Work]
    beside: Mapping[str, str]
    notes: tuple[str, ...]
    currency: str
    costs: Mapping[str, float]

    @property
    def verdict(self) -> Verdict:
        """On all the scenarios, and on the changes."""
        return self.judgement.verdict.adding(self.offer)

    def table(self) -> pd.DataFrame:
        """As the judgement's, with the changes among the rows of the ordinary period."""
        return _adding(self.judgement, self.offer).table()


def _adding(judged: Judgement, found: list[Finding]) -> Judgement:
    name, ordinary = next(iter(judged.verdicts.items()))
    return replace(judged, verdicts={**judged.verdicts, name: ordinary.adding(found)})


def audit(brief: Brief, variables: Variables, original: Network, design: Network | None) -> Audit:
    """Of a design, or else of the network as it stands. ``original`` is that before it was priced."""
    given, system = brief.terms.given, None
    if design is not None:
        own = System(design)
        is_kept = own.duration == System(original).duration
        system = priced_like(own, given, given.duration if is_kept else own.duration)
        system = variables.as_judged(system)
    try:
        judged = brief.judge_as_written(system)
    except InputError:
        for place in ("junction", "tank", "link"):
            if design and (lost := sorted({*ids_of(given, place)} - {*ids_of(own, place)})):
                raise InputError(
                    f"{design.name} lacks {named(place, lost)} of {original.name}, so the scenarios cannot "
                    "be run. Give a design that was made for this study's network."
                ) from None
        raise
    changes = Changes(given, judged.system, judged.run)
    works = variables.find(changes)
    offer = [changes.finding()] if design else []
    judged = _adding(judged, changes.findings)
    service = brief.cases[0].service(judged.system)
    found = works if design else []
    costs = {"works": float(sum(work.cost for work in found))}
    return Audit(judged, offer, service, found, changes.beside, tuple(brief.notes), variables.currency, costs)
