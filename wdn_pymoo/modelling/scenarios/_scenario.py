"""One line of an engineer's brief."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

from wdn_pymoo._core.keywords import check_number, checked_keywords
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.modelling.constraints._limits import PressureLike, VelocityLike
from wdn_pymoo.modelling.scenarios.fires import FlowsLike, HydrantsLike

Ids: TypeAlias = Iterable[str] | str
_STARTS = ("reserve", "period")


@checked_keywords
@dataclass(frozen=True)
class Scenario:
    """Conditions that the network must meet. With a name alone, they are the file's whole period.

    Parameters
    ----------
    hour, hours
        Make it an emergency, which takes the patterns from that hour after the start, and lasts one moment
        or so many hours. With ``hours`` alone it begins at the peak of demand.
    start
        Of an emergency. With ``"reserve"``, tanks start at their reserve, or else at the file's levels, and
        links as in the file. With ``"period"`` all is as the period has it then, at the ``demand_factor``.
    demand_factor
        Multiplies the file's demands.
    extra_demand
        Steady flows on top, by junction: m³/s, or text such as ``"80L/s"``.
    closed, running
        Links that are held so, whatever their patterns, controls and rules say.
    min_pressure, max_pressure, max_velocity
        In place of the problem's own, in the same forms.
    exempt, exempt_tag
        Junctions that the limits on pressure pass over, by id or by their tag in the file. A mapping with
        the key ``"min_pressure"`` or ``"max_pressure"`` exempts them from that limit alone.
    fire_flow, fire_pressure, hydrants, hydrant_tag
        A fire at each hydrant in turn, as for :class:`PipeSizing`. With neither ``hour`` nor ``hours``, each
        is tried at its worst moment of the period. The problem's limits do not apply in a fire.
    """

    name: str
    _: KW_ONLY
    hour: Quantity | None = None
    hours: Quantity | None = None
    start: str = "reserve"
    demand_factor: float = 1.0
    extra_demand: Mapping[str, Quantity] = field(default_factory=dict)
    closed: Ids = ()
    running: Ids = ()
    min_pressure: PressureLike | None = None
    max_pressure: PressureLike | None = None
    max_velocity: VelocityLike | None = None
    exempt: Ids | Mapping[str, Ids] | None = None
    exempt_tag: str | Mapping[str, str] | None = None
    fire_flow: FlowsLike | None = None
    fire_pressure: Quantity | None = None
    hydrants: HydrantsLike | None = None
    hydrant_tag: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A scenario's name is {self.name!r}. Give text, such as 'maximum day'.")
        check_number(f"demand_factor of '{self.name}'", self.demand_factor, positive=True)
        if self.start not in _STARTS:
            raise InputError(
                f"'{self.name}': there is no start '{self.start}'.{did_you_mean(self.start, _STARTS)}"
            )
        if self.start == "period" and not self.is_emergency:
            raise InputError(f"'{self.name}': start = 'period' is for an emergency. Give its hour or hours.")

    @property
    def is_emergency(self) -> bool:
        """Whether it is one moment or some hours, and not the whole period."""
        return self.hour is not None or self.hours is not None or self.has_fires

    @property
    def has_fires(self) -> bool:
        """Whether it is a family of scenarios: one for each hydrant."""
        keys = self.fire_flow, self.fire_pressure, self.hydrants, self.hydrant_tag
        return any(value is not None for value in keys)


def listed(ids: Ids | int) -> list[str]:
    """One id or several, as a list."""
    return [str(ids)] if isinstance(ids, str | int) else [str(name) for name in ids]
