"""The decision to put pressure-reducing valves into pipes."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._io.quantities import parse_count
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.scenarios._case import Case
from wdn_pymoo.modelling.scenarios._scenario import listed
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._facts import bores
from wdn_pymoo.modelling.works._variables import Variables
from wdn_pymoo.modelling.works.new_prv._sites import ShortList
from wdn_pymoo.modelling.works.new_prv._variables import NewValves
from wdn_pymoo.modelling.works.valves._valves import SettingRange, setting_options
from wdn_pymoo.network import ValvePricesLike, load_valve_prices

_MOST = 100


@checked_keywords
@dataclass(frozen=True)
class NewPRV(Decision):
    """Put pressure-reducing valves into pipes. Each one's pipe, direction and setting are decided.

    A valve joins an end of its pipe to a new junction, where the pipe then ends. The search tries a short
    list of sites: the pipes that feed zones with pressure to spare, and the mains that carry most water.

    Parameters
    ----------
    pipes
        Those that may get one; by default all that are open.
    most
        How many there may be.
    setting
        The least and the greatest, in m or with a unit.
    prices
        A table of diameters and the cost of a valve, or such costs by diameter in m. A valve is of the least
        size that is no smaller than its pipe.

    Notes
    -----
    The list has about 32 sites, or ``most`` + 14, each in one direction. A valve stands at its pipe's
    downstream end, or upstream where EPANET refuses that. Settings go in steps of 0.1 m or psi, or coarser
    ones past a thousand steps.
    """

    pipes: Iterable[str] | str | None = None
    _: KW_ONLY
    most: int = 1
    setting: SettingRange | None = None
    prices: ValvePricesLike | None = None

    def under(self, ordinary: Case) -> Decision:
        return _Sited(self, ordinary)


@dataclass(frozen=True)
class _Sited(Decision):
    """With the ordinary period, from which the sites are ranked."""

    keys: NewPRV
    ordinary: Case

    def variables(self, system: System) -> Variables:
        keys, given = self.keys, self.ordinary.terms.given
        if not 1 <= (most := parse_count(keys.most, "most")) <= _MOST:
            raise InputError(f"most is {keys.most!r}. Give from 1 to {_MOST} valves.")
        settings = setting_options(keys.setting, en.PRV, given)
        if keys.prices is None:
            raise InputError("new_prv has no prices. Give a table of diameters and the cost of a valve.")
        prices = load_valve_prices(keys.prices)
        allowed = (
            given.is_pipe & (bores(given) > 0) & (np.minimum(given.start, given.end) < given.n_junctions)
        )
        if keys.pipes is not None:
            named = np.isin(np.arange(len(allowed)), given.find("pipe", listed(keys.pipes), "pipes"))
            if odd := np.array(given.link_ids)[named & ~allowed].tolist():
                raise InputError(
                    f"pipes: {some(odd)} is closed or ends at no junction. Take it off the list."
                )
            allowed = named
        links = system.find("link", given.link_ids, "pipes")
        ends = np.array(system.node_ids)[[system.start[links], system.end[links]]]
        if not np.isin(ends[:, allowed], given.node_ids).all():
            raise InputError("A pipe is in more than one new_prv. Name each pipe once.")
        prices.of(given.diameter[allowed], np.array(given.link_ids)[allowed])
        run = self.ordinary.as_given
        sites = ShortList(run, self.ordinary.service(run.system).min_pressure, allowed, most, system)
        if not sites.sites:
            raise InputError(
                "No pipe of new_prv can take a valve, as EPANET allows none next to another. Name more pipes."
            )
        return NewValves(system, sites, min(most, len(sites.sites)), settings, prices)
