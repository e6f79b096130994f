"""Intermittent supply as a pymoo problem."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pymoo.core.mutation import Mutation

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo._io.tables import write_csv
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import require_writable
from wdn_pymoo.modelling import Finding, PressureLike, Verdict
from wdn_pymoo.network import Network, NetworkLike, load_network
from wdn_pymoo.problems._built_in import BuiltInProblem
from wdn_pymoo.problems._shortage import _crew, _rules, _score, _tables, _timetable, _violations, _workers
from wdn_pymoo.problems._shortage._bound import Bound, upper_bound
from wdn_pymoo.problems._shortage._efficiency import efficiency
from wdn_pymoo.problems._shortage._hydraulics import Hydraulics, Solved
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._obstacles import obstacles
from wdn_pymoo.problems._shortage._settings import Hourly, Settings
from wdn_pymoo.problems._shortage._solvers import Solvers
from wdn_pymoo.problems._shortage._sources import SourceCap
from wdn_pymoo.problems._shortage._storage import Storages
from wdn_pymoo.problems._shortage._timeline import Hours, number
from wdn_pymoo.problems._shortage._views import network_view, timetable_view
from wdn_pymoo.problems._shortage._zones import Zones
from wdn_pymoo.problems._views import View
from wdn_pymoo.problems._views_period import period_view


@checked_keywords
class IntermittentSupply(BuiltInProblem, reads=True):
    """Choose who is supplied when, so that scarce water is shared fairly (Solgi and others, 2015).

    A variable is 1 where a zone is on: zone after zone, each with its supply intervals in time order. The
    rows of decided pumps follow.
    ``G`` has eight columns: justice (the mean share of demand owed); storage below empty, above capacity and
    below its initial volume at the end (shares of the period's demand); pressure too low and too high (m);
    outages over the cap (the mean share of the period); and failures of the hydraulics or the tanks.
    ``available``, ``max_closures``, ``max_valve_turns``, ``crew_hours`` and ``source_cap`` each add one.
    With tanks or valves, a miss of v in pressure or in the hydraulics counts as ``log1p(v) / 1000``, less
    than one in volume. Tables of results come from EPANET.

    Parameters
    ----------
    network
        A path to an EPANET file or a WNTR ``WaterNetworkModel``. It is never changed.
    storage
        A :class:`Storage` or a dict of its settings, or a list of them. Give this, ``available`` or
        ``source_cap``.
    min_pressure, max_pressure
        As for :class:`PipeSizing`. Supply below the minimum counts in part (Eq. 7); the maximum is a limit.
    objectives
        Any of ``score`` (Eq. 4), ``supply`` (its first term), ``equanimity`` (1 less the coefficient of
        variation) and ``worst_share`` (of a junction's demand), which are maximised; and ``closures`` (of all
        zones), ``max_closures`` (of any one) and ``valve_turns``, which are minimised.
    available
        The share of the period's demand that the zones together may draw, such as 0.7 or ``"70%"``. Without
        a storage, the town's tanks and pressures must then be no worse than with every zone on.
    source_cap
        The most that the sources give: a share of the period's demand, or a mean flow by reservoir.
    pumps
        Those whose hours are decided, or ``"all"``. By default the ones that draw from a reservoir, if
        it is capped, or if zones with valves would leave them pumping against full tanks.
    shut
        ``"valves"`` closes the pipes around a zone, under pressure-driven demand, and is the default with
        ``zones``. ``"demands"`` only sets its demands to zero, as the paper does.
    critical
        Junctions that keep ``min_pressure`` at all times.
    household_hours
        The hours of mean demand that households store, and draw again when their zone opens.
    max_closures
        How often a zone may be shut in the period, when the schedule repeats. With valves it is twice a day,
        unless closures, turns or outages are limited otherwise.
    max_valve_turns, crew_hours
        The most turns in the period, and the shifts in which they can be made, such as ``"06:00-22:00"``.
    strict_tanks
        Tanks must end at their starting level, even where the given network leaves them lower.
    tanks_may_empty, periods
        As for :class:`PipeSizing`: a timetable is repeated from the levels that it leaves.
    pattern
        Hourly multipliers from midnight, as a list or a table, in place of the file's demand patterns.
    start_hour
        The clock time at which the period starts, such as 14 or ``"14:30"``. By default the file's.
    period_hours, supply_hours, hydraulic_hours
        The length of the period, of an interval that is on or off, and of one hydraulic state. The last is
        by default the longest, up to an hour, in which no pattern changes.
    zones
        Junctions that switch together: lists of ids by zone name, a table with ``Node`` and ``Zone``
        columns, ``"tags"``, or the number of districts to find. By default each junction with demand is one.
    justice
        θ of Eq. 13: each junction gets at least this part of the share that the inflow allows. This,
        ``max_outage_hours`` and ``max_closures`` may be given by zone, with ``"*"`` for the others.
    k1, k2
        The weights of supply and of variation in ``score``.
    max_outage_hours
        The longest that a zone may be off, when the schedule repeats.
    hour_weights
        What supply is worth in each hour from midnight, as a list or a table; or ``"demand"``.
    engine, threads
        As for :func:`~wdn_pymoo.hydraulics.open_engine`.

    Attributes
    ----------
    zones
        The junctions with demand in each zone that can be shut, by its name, in the order of the variables.
    always_on
        The other junctions with demand.
    available_share, least_share
        The water as a share of demand (Eq. 14), and the share that justice owes each junction (Eq. 13).

    Notes
    -----
    A ``hydraulic_hours`` longer than the patterns' step takes their means, and an interval's supply counts at
    its lowest pressure. Volumes in a storage have a tolerance of a millionth of the period's demand. A
    storage keeps its source's head, whatever it holds. An emitter's flow comes out of a storage, but is
    neither delivered nor counted against ``available``; nor is what EPANET lets flow back through one in a
    shut zone. A timetable that covers only a part of a day's pattern is not repeated.

    With nearly every zone off, EPANET may call the network unbalanced, since its test divides by the total
    flow. The written file therefore has ``Unbalanced Continue 10``. In a town with tanks such a step fails,
    and where trials show a town to be prone to it, EPANET checks each timetable that shuts all zones at once.

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> problem = IntermittentSupply(cases.hill_town().network, min_pressure=20, zones=3, available=0.85)
    >>> problem.schedule(problem.starting_designs()[0]).shape  # three zones and "always on", by hour
    (4, 24)
    """

    table_names = (
        "timetable.csv",
        "storage-levels.csv",
        "fairness.csv",
        "efficiency.csv",
        "sources.csv",
        "notices.csv",
        "valve-turns.csv",
        "pump-hours.csv",
    )

    def __init__(
        self,
        network: NetworkLike,
        storage: Storages | None = None,
        min_pressure: PressureLike | None = None,
        objectives: str | Sequence[str] = "score",
        *,
        available: Quantity | None = None,
        source_cap: SourceCap | None = None,
        pumps: Iterable[str] | str | None = None,
        shut: str | None = None,
        critical: Iterable[str] | str | None = None,
        household_hours: Hours | None = None,
        max_closures: int | Mapping[str, int] | None = None,
        max_valve_turns: int | None = None,
        crew_hours: str | Sequence[str] | None = None,
        strict_tanks: bool = False,
        tanks_may_empty: bool = False,
        periods: int | None = None,
        max_pressure: PressureLike | None = None,
        pattern: Hourly | None = None,
        start_hour: Hours | None = None,
        period_hours: Hours = 24,
        supply_hours: Hours = 1,
        hydraulic_hours: Hours | None = None,
        zones: Zones | None = None,
        justice: float | Mapping[str, float] = 0.9,
        k1: float = 1.0,
        k2: float = 1.0,
        max_outage_hours: Hours | Mapping[str, Hours] | None = None,
        hour_weights: Hourly | None = None,
        engine: str = "auto",
        threads: int | None = None,
    ) -> None:
        self.criteria = self._objectives = _score.read_objectives(objectives)
        self.network = load_network(network)
        settings = Settings(
            storage=storage,
            available=available,
            acceptance=Acceptance(
                no_worse=True, strict_tanks=strict_tanks, tanks_may_empty=tanks_may_empty, periods=periods
            ),
            min_pressure=min_pressure,
            max_pressure=max_pressure,
            pattern=pattern,
            start_hour=start_hour,
            period_hours=period_hours,
            supply_hours=supply_hours,
            hydraulic_hours=hydraulic_hours,
            zones=zones,
            shut=shut,
            critical=critical,
            household_hours=household_hours,
            source_cap=source_cap,
            pumps=pumps,
            justice=justice,
            k1=k1,
            k2=k2,
            max_outage_hours=max_outage_hours,
            max_closures=max_closures,
            max_valve_turns=max_valve_turns,
            crew_hours=crew_hours,
            hour_weights=hour_weights,
            minds_closures=self._minds_closures,
        )
        self._model = model = Model(self.network, settings)
        if any(criterion.name == "valve_turns" for criterion in self.criteria):
            model.require_valves("The objective valve_turns")
        self._solvers = solvers = Solvers(model, engine, threads)
        self._mender = _workers.Mender(model)
        members = list(model.members.items())
        self.zones = dict(members[: model.n_switched])
        self.always_on = [node for _, nodes in members[model.n_switched :] for node in nodes]
        self.available_share, self.least_share = model.available, model.least_share
        self.engine_name, self._why_engine = solvers.search.name, solvers.search.reason
        self.notes = (*self.network.notes, *model.notes, *solvers.notes, self._why_engine)
        self.present_design = None if len(model.pumps) else np.ones(model.n_var, dtype=int)
        super().__init__(
            n_var=model.n_var,
            n_obj=len(self.criteria),
            n_ieq_constr=len(_score.constraint_names(model)),
            xl=0,
            xu=1,
            vtype=int,
        )

    @property
    def _minds_closures(self) -> bool:
        return any(criterion.name in _score.CLOSURES for criterion in self._objectives)

    def _scores(self, hydraulics: Hydraulics, X: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        model, schedules = self._model, self._model.schedules(X)
        F = np.empty((len(schedules), len(self._objectives)))
        G = np.empty((len(schedules), len(_score.constraint_names(model))))
        for rows in (slice(at, at + hydraulics.batch) for at in range(0, len(schedules), hydraulics.batch)):
            served, on = hydraulics.serve(schedules[rows]), schedules[rows, : len(model.zones)]
            F[rows] = _score.objectives(model, self._objectives, schedules[rows], served)
            G[rows] = _score.constraints(model, on, served)
        return F, G

    def _evaluate_in_engine(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"], out["G"] = self._scores(self._solvers.search, x)

    def _one(self, x: np.ndarray) -> np.ndarray:
        return self._rota(x)[: len(self._model.zones)]

    def _rota(self, x: np.ndarray) -> np.ndarray:
        if x is None:
            raise InputError("There is no schedule. Front.from_result(result) tells why none was feasible.")
        schedules = self._model.schedules(x)
        if len(schedules) != 1:
            raise InputError(f"{len(schedules)} schedules were given. Give one.")
        return schedules[0]

    def _solved(self, x: np.ndarray) -> Solved:
        return self._solvers.solve(self._rota(x))

    @cached_property
    def _last(self) -> dict[bytes, Verdict]:
        return {}

    def _verdict(self, x: np.ndarray) -> Verdict:
        """The last schedule's is kept: a run asks several times, and each takes EPANET many periods."""
        if (found := self._last.get(key := self._rota(x).tobytes())) is None:
            self._last.clear()
            found = self._last[key] = self._judge(x)
        return found

    def _judge(self, x: np.ndarray) -> Verdict:
        model, town, rota = self._model, self._solvers.town, self._rota(x)
        verdict = _violations.verdict(model, town, rota, self._solved(x))
        if verdict.holds and town is not None and model.has_timers and len(model.system.pumps):
            return verdict.adding(self._solvers.week(rota).overfilling(model, town))
        return verdict

    def _findings(self, x: np.ndarray) -> list[Finding]:
        return list(self._verdict(x).findings)

    @cached_property
    def _starts(self) -> np.ndarray:
        model, simple = self._model, _rules.simple_schedules(self._model)
        if (
            model.has_storage
            and model.most_closures is None
            and model.crew is None
            and self._solvers.standard is None
        ):
            return simple
        return np.vstack([_rules.mended_rotas(model, self._mender), simple])

    def prepare(self) -> None:
        self._scores(self._solvers.search, self.xu)
        self._mender(self._model.schedules(self.xu), np.random.default_rng(0), tries=0)

    def starting_designs(self) -> np.ndarray:
        """Schedules from simple rules, to start a search from.

        Returns
        -------
        numpy.ndarray
            A row of variables for each. They need not be feasible.
        """
        return self._starts.copy()

    def workers(self) -> list[Mutation]:
        """Mutations that exchange, shift or level hours of supply, and then repair the volumes.

        Returns
        -------
        list of pymoo.core.mutation.Mutation
            Three, which solve no hydraulics. Each repairs for at most 600 draws.
        """
        return _workers.workers(self._model, self._mender, self._minds_closures)

    def upper_bound(self, seconds: float = 20.0) -> Bound:
        """A bound on ``score``, from volumes alone and with all storages as one.

        It is refused for pressure-driven demand, valves, households and decided pumps.

        Parameters
        ----------
        seconds
            About the longest to spend. The bound holds however soon it stops.

        Returns
        -------
        Bound
            Its ``score``; whether it ``converged``; and ``x``, the best schedule on the way, or None.

        Raises
        ------
        InfeasibleError
            If the volumes allow no schedule. The message names the limit, and by how much it fails.
        """
        model = self._model
        if model.valves is not None or model.steps_held or len(model.pumps):
            raise InputError(
                "Volumes alone give no bound with valves, household_hours or decided pumps. "
                "Set shut = 'demands', and leave the others out."
            )
        if model.system.pressure_driven:
            raise InputError(
                f"{self.network.name} has pressure-driven demand, so volumes alone give no bound. "
                "Set the demand model to DDA."
            )
        # In a plain network a pressure can only rise when a demand is switched off. Elsewhere it may be
        # held to what it is with every zone on.
        standard, full = self._solvers.standard, self._solved(self.xu).served.service > 1 - 1e-12
        plain = not (len(model.system.tanks) or model.system.operated_links())
        held = standard is not None and not model.has_storage
        return upper_bound(model, number("seconds", seconds), (plain or held) and bool(full.all()))

    def constant_priority(self, order: Sequence[str] | None = None) -> np.ndarray:
        """The paper's baseline: in each interval, zones are served in a fixed order while water lasts.

        ``order`` names every zone, by default as in :attr:`zones`. The rule heeds no limit but the water.

        Returns
        -------
        numpy.ndarray
            The variables of that schedule.
        """
        return _rules.constant_priority(self._model, order)

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._scores(self._solvers.reference, X)

    def violations(self, x: np.ndarray) -> list[str]:
        return list(self._verdict(x).failures)

    def obstacles(self, x: np.ndarray) -> list[str]:
        """The zone, tank or junction that stands in the way, where ``x`` came closest to the limits."""
        near = np.vstack([self._rota(x)[None], self._model.schedules(self._starts)])
        return obstacles(self._model, self._mender, self._solvers, near)

    def closures(self, x: np.ndarray) -> pd.Series:
        """How often each zone is shut.

        Returns
        -------
        pandas.Series
            A count by zone. An outage across the period's end counts once.
        """
        zones = pd.Index(self._model.zones, name="zone")
        return pd.Series(_score.closures(self._one(x)), zones, name="closures")

    def schedule(self, x: np.ndarray) -> pd.DataFrame:
        """One schedule as a matrix.

        Returns
        -------
        pandas.DataFrame
            1 for on and 0 for off: a row for each zone, and a column for the start of each supply interval.
        """
        return _tables.schedule(self._model, self._one(x))

    def timetable(self, x: np.ndarray) -> pd.DataFrame:
        """One schedule by the clock.

        Returns
        -------
        pandas.DataFrame
            A row for each spell of supply: ``zone``, ``open``, ``close``, ``hours`` and ``demand (m3)``.
        """
        return _timetable.timetable(self._model, self._one(x))

    def valve_turns(self, x: np.ndarray) -> pd.DataFrame:
        """The crew's list.

        Returns
        -------
        pandas.DataFrame
            A row for each turn, in time order: ``time``, ``pipe``, ``action`` (open or close) and ``zone``.
        """
        self._model.require_valves("valve_turns")
        return _crew.valve_turns(self._model, self._one(x))

    def pump_hours(self, x: np.ndarray) -> pd.DataFrame:
        """When the decided pumps run.

        Returns
        -------
        pandas.DataFrame
            A row for each run: ``pump``, and the clock times ``start`` and ``stop``.
        """
        return _crew.pump_hours(self._model, self._rota(x))

    def notices(self, x: np.ndarray) -> pd.DataFrame:
        """What to tell the residents.

        Returns
        -------
        pandas.DataFrame
            For each ``zone``, a ``notice`` on when it has no water, or low pressure.
        """
        return _crew.notices(self._model, self._solved(x))

    def sources(self, x: np.ndarray) -> pd.DataFrame:
        """What each reservoir gives.

        Returns
        -------
        pandas.DataFrame
            A row for each, in m³. ``given_m3`` is for the period, and ``repeated_m3`` for the mean period of
            a week under this rota, while the tanks settle. ``cap_m3`` is there if a reservoir has its own
            cap.
        """
        return self._solvers.week(self._rota(x)).sources(self._model)

    def write_timetable(
        self, x: np.ndarray, path: str | PathLike[str], *, allow_failing: bool = False
    ) -> None:
        """Write :meth:`timetable` as a CSV file. One that EPANET fails needs ``allow_failing``."""
        require_writable(self, x, path, allow_failing)
        write_csv(self.timetable(x), path)

    def storage(self, x: np.ndarray) -> pd.DataFrame:
        """The water held in each storage and tank.

        Returns
        -------
        pandas.DataFrame
            m³, with a column for each. The rows are the period's start and each hydraulic interval's end, in
            hours from the first midnight. ``attrs["capacity"]`` has the capacities by column.
        """
        return _tables.storage(self._model, self._solved(x))

    def pressures(self, x: np.ndarray) -> pd.DataFrame:
        """One schedule's pressures.

        Returns
        -------
        pandas.DataFrame
            m: a row for each junction, and a column for the start of each hydraulic interval.
        """
        return _tables.pressures(self._model, self._solved(x))

    def velocities(self, x: np.ndarray) -> pd.DataFrame:
        """One schedule's velocities.

        Returns
        -------
        pandas.DataFrame
            m/s: a row for each pipe, and a column for the start of each hydraulic interval.
        """
        return _tables.velocities(self._model, self._solved(x))

    def demands(self) -> pd.DataFrame:
        """The water that is asked for.

        Returns
        -------
        pandas.DataFrame
            m³: a row for each junction with demand, and a column for each hydraulic interval.
        """
        return _tables.by_consumer(self._model, self._model.demand)

    def volumes(self, x: np.ndarray) -> pd.DataFrame:
        """The water that one schedule delivers.

        Returns
        -------
        pandas.DataFrame
            m³, laid out as :meth:`demands`.
        """
        return _tables.by_consumer(self._model, self._solved(x).delivered)

    def fairness(self, x: np.ndarray) -> pd.DataFrame:
        """What each junction with demand gets.

        Returns
        -------
        pandas.DataFrame
            The columns are ``zone``, ``hours`` of supply, ``supply`` (their share of the period, weighted by
            hour and pressure), ``demand`` and ``delivered`` in m³, their ratio ``share``, and
            ``longest_outage`` in h.
        """
        return _tables.fairness(self._model, self._solved(x))

    def efficiency(self, x: np.ndarray, threshold: float = 1.0, *, geometric: bool = False) -> pd.Series:
        """The measures of fairness, and the criteria of Eqs. 20 to 25.

        A failure in the last interval counts as followed by a success, resiliency is 1 where nothing fails,
        and each junction's factor in Eq. 23 is capped at 1.

        Parameters
        ----------
        x
            One schedule.
        threshold
            The share of demand, from 0 to 1, that counts as a success.
        geometric
            Take the geometric mean over junctions. The paper's product vanishes on a large network.

        Returns
        -------
        pandas.Series
            The four measures, then the reliabilities in time and in volume and the resiliency, each for the
            network and by node, as shares of 1.
        """
        model, solved = self._model, self._solved(x)
        values = {name: float(value[0]) for name, value in _score.measures(model, solved.served).items()}
        threshold = number("threshold", threshold, 1)
        return pd.Series(values | efficiency(solved.delivered, model.demand, threshold, geometric))

    def headline(self) -> str:
        model = self._model
        pumps = f" and {counted(len(model.pumps), 'pump')}" if len(model.pumps) else ""
        return f"{counted(model.n_switched, 'zone')}{pumps} in {counted(model.shape[1], 'supply interval')}"

    def summary(self, x: np.ndarray) -> list[str]:
        return _tables.summary(self._model, self._one(x), self._solved(x), self.sources(x))

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        tables = {
            "timetable.csv": self.timetable(x),
            "storage-levels.csv": self.storage(x),
            "fairness.csv": self.fairness(x),
            "efficiency.csv": self.efficiency(x).rename_axis("criterion").to_frame("value"),
            "sources.csv": self.sources(x),
            "notices.csv": self.notices(x),
        }
        if self._model.valves is not None:
            tables["valve-turns.csv"] = self.valve_turns(x)
        if len(self._model.pumps):
            tables["pump-hours.csv"] = self.pump_hours(x)
        return tables

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        return timetable_view(self._model, self._rota(x), self._solved(x), self.sources(x), self._findings(x))

    def today(self) -> View | None:
        if self.present_design is None:
            return period_view(self._model.today)
        return network_view(self._model, self._solved(self.xu), self._findings(self.xu))

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        return _timetable.to_table(self._model, self._model.schedules(X))

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        return _timetable.from_table(self._model, table)

    def designed_network(self, x: np.ndarray) -> Network:
        return self._model.scheduled(self._rota(x))
