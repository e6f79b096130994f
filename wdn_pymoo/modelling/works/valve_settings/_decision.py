"""The decision on the settings of a network's own valves."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.constraints._by_name import by_link
from wdn_pymoo.modelling.scenarios._scenario import listed
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.search._moves import uniform
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._options import Options
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.modelling.works.valves._search import ValveSearch
from wdn_pymoo.modelling.works.valves._valves import SettingRange, Valves, leap, setting_options
from wdn_pymoo.network import Edit, SetStatus

_SHOWN = {en.FCV: (1000.0, "L/s"), en.TCV: (1.0, "")}  # the others' are pressures


@checked_keywords
@dataclass(frozen=True)
class ValveSettings(Decision):
    """Decide the settings of valves that the network has. Each may also keep its own.

    Parameters
    ----------
    valves
        Their ids; by default every pressure-reducing valve that regulates, and that no control commands.
    setting
        The least and the greatest: pressures in m or with a unit, flows for an FCV, or a TCV's coefficients.
    """

    valves: Iterable[str] | str | None = None
    _: KW_ONLY
    setting: SettingRange | None = None

    def variables_after(self, earlier: Sequence[Variables], system: System) -> Variables:
        given = earlier[0].before if earlier else system
        is_free = (given.kind > en.PUMP) & (given.kind != en.GPV) & ~np.isnan(given.setting)
        is_free[given.switched] = False
        if self.valves is None:
            links = np.flatnonzero(is_free & (given.kind == en.PRV))
        else:
            links = np.unique(given.find("link", listed(self.valves), "valves"))
        if not len(links):
            raise InputError(
                f"valve_settings has no valve of {given.network.name} to set. Name some in valves."
            )
        for link in links[~is_free[links]]:
            why = "is commanded by controls or rules" if link in given.switched else "is held open or closed"
            if given.kind[link] <= en.PUMP or given.kind[link] == en.GPV:
                why = "is no valve with a setting"
            raise InputError(f"valves: '{given.link_ids[link]}' {why}. Take it off the list.")
        if len({_SHOWN.get(kind) for kind in given.kind[links].tolist()}) > 1:
            raise InputError("valves has settings of several kinds. Give each kind a decision of its own.")
        ids = [given.link_ids[link] for link in links]
        kind = int(given.kind[links[0]])
        return _Settings(
            system, ids, setting_options(self.setting, kind, given), *_SHOWN.get(kind, (1.0, "pressure"))
        )


class _Settings(Valves):
    """A variable for each valve, whose options are the range's and its own setting, rising."""

    def __init__(self, system: System, ids: list[str], offered: np.ndarray, scale: float, unit: str) -> None:
        self.before = self.system = system
        self.ids = ids
        self._range = offered[0], offered[-1]
        self._scale = scale
        self._unit = unit
        self._links = system.find("link", ids, "valves")
        self._own = system.si_setting[self._links].round(9)
        self._options = Options(
            {f"setting:{name}": np.union1d(offered, own) for name, own in zip(ids, self._own, strict=True)}
        )
        self.counts = self._options.counts
        self.present = self.options(self._own[None])[0]

    def settings(self, X: np.ndarray) -> np.ndarray:
        return self._options.values(X)

    def options(self, S: np.ndarray) -> np.ndarray:
        columns = zip(self._options.columns.values(), S.T, strict=True)
        return np.minimum(
            np.transpose([one.searchsorted(own - 1e-10) for one, own in columns]), self.counts - 1
        )

    def edits(self, x: np.ndarray) -> list[Edit]:
        settings = zip(self.ids, self.settings(x).tolist(), self._own, strict=True)
        return [SetStatus(name, setting) for name, setting, own in settings if setting != own]

    def prices(self) -> np.ndarray:
        return np.zeros((len(self.counts), 1))

    def works(self, x: np.ndarray) -> list[Work]:
        return [self._work(at, new) for at, new in enumerate(self.settings(x)) if new != self._own[at]]

    def _work(self, at: int, new: float) -> Work:
        words = "from " + figure(self._scale * self._own[at], self._unit, ".4g", bare=True)
        words += " to " + figure(self._scale * new, self._unit, ".4g")
        return Work(self.ids[at], "set valve", 0.0, details=words)

    def find(self, changes: Changes) -> list[Work]:
        settings = by_link(changes.design.si_setting, changes.design, self.before, np.nan)[self._links]
        found = []
        for at, (name, setting) in enumerate(zip(self.ids, settings, strict=True)):
            if changes.claim("valve", name, "setting"):
                found.append(self._work(at, setting))
                if not 0.999 * self._range[0] <= setting <= 1.001 * self._range[1]:
                    changes.refuse("valve", name, "a setting outside the range")
        return found

    def starting_designs(self, given: Record) -> np.ndarray:
        return self.options(self._own[None])

    def move(self, X: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        which, way = uniform(seeds, 2)
        moved = X.astype(int)
        moved[np.arange(len(X)), (which * len(self.counts)).astype(int)] += leap(way)
        return moved.clip(0, self.counts - 1)

    def trials(self, settings: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.settings(
            self.move(self.options(settings[None]), rng.integers(2**63, size=1, dtype="u8"))
        )[0]

    def hints(self, held: Held) -> Hints:
        return ValveSearch(self, held).hints(self.settings(held.known))

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(self.settings(X), columns=list(self._options.columns))

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._options.from_table(table)

    def headline(self) -> str:
        return f"the settings of {counted(len(self.ids), 'valve')}"

    def summary(self, x: np.ndarray) -> list[str]:
        return [f"Valve {work.id}: " + work.details for work in self.works(x)]
