"""One line of an engineer's brief."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import TypeAlias

from wdn_pymoo._core.keywords import check_number, checked_keywords
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.modelling.constraints._limits import PressureLike, VelocityLike
from wdn_pymoo.modelling.scenarios.fires import FlowsLike, HydrantsLike

Ids: TypeAlias = Iterable[str] | str
EACH = "each"
_MOST_RELIABLE = 0.999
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
    burst
        ``"each"``, or some pipes: each is shut in turn, by default at the peak of demand. Those whose loss
        cuts demand off are listed and not judged. Of the problem's limits only ``min_pressure`` applies.
    outage
        ``"each"``, or some pumps, reservoirs and tanks: likewise, each is out in turn for ``hours``.
    demand_cv, demand_correlation, roughness_cv
        At one moment, each junction's demand is normal, with this standard deviation over its mean and this
        correlation with every other. Each pipe's roughness may vary likewise, on its own.
    reliability
        The share of such samples in which all junctions must keep their minimum pressure together.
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
    burst: Ids | None = None
    outage: Ids | None = None
    demand_cv: float | None = None
    demand_correlation: float = 0.0
    roughness_cv: float | None = None
    reliability: float | None = None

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
        if sum([self.has_fires, self.burst is not None, self.outage is not None, self.is_uncertain]) > 1:
            raise InputError(
                f"'{self.name}' has more than one of fires, bursts, outages and uncertain demand. "
                "Give each a scenario of its own."
            )
        for key, ids in (("burst", self.burst), ("outage", self.outage)):
            if ids is not None and (isinstance(ids, bool) or not listed(ids)):
                raise InputError(f"'{self.name}': {key} is {ids!r}. Give '{EACH}', or a list of ids.")
        if self.outage is not None and not self.hours:
            raise InputError(f"'{self.name}': an outage needs its length. Add, for example, hours = 12.")
        if self.is_uncertain:
            self._check_uncertain()

    def _check_uncertain(self) -> None:
        for key, most in (
            ("reliability", _MOST_RELIABLE),
            *((key, 1) for key in ("demand_cv", "demand_correlation", "roughness_cv")),
        ):
            value = getattr(self, key)
            if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= most):
                example = 0.9 if key == "reliability" else 0.1
                raise InputError(
                    f"'{self.name}': {key} is {value!r}. "
                    f"Give a share from 0 to {most}, such as {example} for {example:.0%}."
                )
        if not (self.demand_cv or self.roughness_cv):
            raise InputError(f"'{self.name}': nothing is uncertain. Add demand_cv, such as 0.1 for 10%.")
        for key in ("hours", "max_pressure", "max_velocity", *(["start"] if self.start == "period" else [])):
            if getattr(self, key):
                raise InputError(
                    f"'{self.name}': uncertain demand is tried at one moment, against the minimum pressure. "
                    f"Leave {key} out."
                )

    @property
    def is_emergency(self) -> bool:
        """Whether it is one moment or some hours, and not the whole period."""
        return self.hour is not None or self.hours is not None or self.is_family

    @property
    def is_family(self) -> bool:
        """Whether it stands for many scenarios of one kind."""
        return self.has_fires or self.is_uncertain or self.burst is not None or self.outage is not None

    @property
    def is_uncertain(self) -> bool:
        """Whether it has samples of demand or roughness."""
        keys = self.demand_cv, self.roughness_cv, self.reliability, self.demand_correlation or None
        return any(value is not None for value in keys)

    @property
    def has_fires(self) -> bool:
        """Whether it is a family of scenarios: one for each hydrant."""
        keys = self.fire_flow, self.fire_pressure, self.hydrants, self.hydrant_tag
        return any(value is not None for value in keys)


def listed(ids: Ids | int) -> list[str]:
    """One id or several, as a list."""
    return [str(ids)] if isinstance(ids, str | int) else [str(name) for name in ids]
