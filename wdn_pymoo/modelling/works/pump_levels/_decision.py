"""The decision to let tank levels start and stop pumps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._variables import Variables
from wdn_pymoo.modelling.works.pump_levels._triggers import Triggers, level_switches, watched_tanks
from wdn_pymoo.modelling.works.pumps._stations import as_twins, decided_pumps, with_added
from wdn_pymoo.modelling.works.pumps._switching import Switching


@checked_keywords
@dataclass(frozen=True)
class PumpLevels(Decision):
    """Decide the tank levels at which pumps start and stop. The file's commands to them go.

    Parameters
    ----------
    pumps
        Their ids; by default all that fill a tank. A pipe or valve that two controls on a tank's level switch
        may be among them, and is by default.
    tanks
        The tank of each pump. By default the one that its controls watch, or else the nearest.
    max_starts, min_run, min_rest
        As for :class:`PumpTimetable`.
    """

    operates = True
    other_links = True  # whether those are decided by default

    pumps: Iterable[str] | str | None = None
    _: KW_ONLY
    tanks: Mapping[str, str] | None = None
    max_starts: int | None = None
    min_run: Quantity | None = None
    min_rest: Quantity | None = None

    def variables_after(self, earlier: Sequence[Variables], system: System) -> Variables:
        added = {pump: twin for one in earlier for pump, twin in one.added_pumps.items()}
        if earlier:  # a design may not build a new tank, so no pump watches one
            earlier[0].before.find("tank", (self.tanks or {}).values(), "tanks")
        own = replace(self, pumps=with_added(self.pumps, added), tanks=as_twins(self.tanks, added))
        return own.variables(system)

    def variables(self, system: System) -> Triggers:
        others, pumps = level_switches(system), None
        if self.pumps is not None:
            ids = with_added(self.pumps, {}) or []
            others = {link: one for link, one in others.items() if system.link_ids[link] in ids}
            pumps = [name for name in ids if name not in {system.link_ids[link] for link in others}]
        elif not self.other_links:
            others = {}
        links = decided_pumps(system, pumps)
        if not len(system.tanks):
            raise InputError(
                f"{system.network.name} has no tank, so no level can start a pump. Use a timetable."
            )
        watched = watched_tanks(system, links, self.tanks)
        lost = [system.link_ids[link] for link in links if link not in watched]
        if lost and (self.pumps is not None or not watched):
            raise InputError(
                f"No tank was found for {named('pump', lost)}. Name one in tanks (--tank PUMP=TANK)."
            )
        triggers = Triggers(
            system, watched, Switching.read(self.max_starts, self.min_run, self.min_rest), others
        )
        if lost:
            words = f"No tank was found for {named('pump', lost)}, which the schedule leaves alone."
            triggers.notes = [*triggers.notes, words]
        return triggers
