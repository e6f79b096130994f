"""Pump scheduling as a pymoo problem."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wdn_pymoo._core.acceptance import Acceptance, takes_acceptance
from wdn_pymoo._core.keywords import check_flag, checked_keywords
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Loading, PressureLike, System, VelocityLike, record
from wdn_pymoo.modelling import (
    N_CONSTRAINTS,
    DailyLike,
    Objectives,
    Priced,
    PumpLimits,
    Service,
    SpeedsLike,
    Switching,
    Triggers,
    Verdict,
    check_control,
    decided_pumps,
    drawing_junctions,
    idle_warnings,
    on_levels,
    on_timetable,
    option_indices,
    read_end_levels,
    read_interval,
    read_limits,
    with_enough_trials,
)
from wdn_pymoo.network import Network, NetworkLike, load_network
from wdn_pymoo.problems._built_in import BuiltInProblem
from wdn_pymoo.problems._pumping import _account as account
from wdn_pymoo.problems._pumping._account import Checked
from wdn_pymoo.problems._pumping._scorer import Scorer
from wdn_pymoo.problems._pumping._views import schedule_view, today_view
from wdn_pymoo.problems._views import View


@checked_keywords
class PumpScheduling(BuiltInProblem):
    """Decide when a town's pumps run, so that it holds through its period at the least cost.

    On a timetable, a variable says how many of some identical pumps run in one interval, and how fast; 0 is
    off. On levels, each pump has one variable for where it starts and one for where it stops. ``G`` has six
    columns: pressure below and above its limits, velocity, hydraulic failure (tanks that run empty or do not
    refill among it), full tanks, and switching.

    Parameters
    ----------
    network
        A path to an EPANET file or a WNTR ``WaterNetworkModel``. It is never changed.
    min_pressure, max_pressure, max_velocity, no_worse, strict_tanks, periods, engine, threads
        As for :class:`PipeSizing`.
    objectives
        Any of ``cost``, ``energy``, ``starts``, ``peak_power`` and ``carbon``, each over the whole period.
    tariff
        Prices of a kWh by the time of day, in place of the file's: a table, a mapping such as
        ``{"22:00-06:00": 0.08, "other": 0.2}``, 24 values from midnight on, or one price.
    demand_charge
        The price of each kW of the period's peak, in place of the file's.
    carbon
        kg for a kWh, in any form that a tariff may have.
    pumps
        The ids of the pumps to decide; by default all. The file's controls, rules and patterns on them go.
    control
        ``"timetable"``, or ``"levels"`` for the tank levels at which the pumps start and stop.
    interval, repeat
        Of a timetable, in hours or as text such as ``"30min"``. By default it has steps of an hour, and
        repeats as often as the demands and prices do, in whole days.
    speeds
        Of a timetable: those at which the pumps may run, such as ``[0.8, 0.9, 1]``, or such lists by pump.
    tanks
        On levels: the tank of each pump. By default the one that its controls watch, or else the nearest.
    max_starts
        Of each pump in a day; the mean over the days, where they differ.
    min_run, min_rest
        The shortest spell of a pump, in hours or as text.
    end_levels
        m by tank: the least level at the end, in place of the usual one.
    no_full_tanks
        No tank may reach its top.
    tanks_may_empty
        A tank may fall to its least level, as long as it gives no water that it does not hold.
    """

    table_names = ("timetable.csv", "triggers.csv", "pumps.csv", "tank-levels.csv")
    holds_period = True

    @takes_acceptance()
    def __init__(
        self,
        network: NetworkLike,
        min_pressure: PressureLike | None = None,
        objectives: str | Iterable[str] = ("cost",),
        *,
        tariff: DailyLike | None = None,
        demand_charge: Quantity | None = None,
        carbon: DailyLike | None = None,
        pumps: Iterable[str] | None = None,
        control: str = "timetable",
        interval: Quantity | None = None,
        repeat: Quantity | None = None,
        speeds: SpeedsLike | None = None,
        tanks: Mapping[str, str] | None = None,
        max_starts: int | None = None,
        min_run: Quantity | None = None,
        min_rest: Quantity | None = None,
        max_pressure: PressureLike | None = None,
        max_velocity: VelocityLike | None = None,
        end_levels: Mapping[str, Quantity] | None = None,
        no_full_tanks: bool = False,
        engine: str = "auto",
        threads: int | None = None,
        **accepted: Any,
    ) -> None:
        acceptance = Acceptance(**accepted)
        check_flag("no_full_tanks", no_full_tanks)
        if min_pressure is None:
            raise InputError("There is no minimum pressure. Give min_pressure, such as 30 (m) or '40psi'.")
        check_control(control, interval=interval, repeat=repeat, speeds=speeds, tanks=tanks)
        self.network = load_network(network)
        given, step = System(self.network), read_interval(interval)
        decided_pumps(given, None)
        self._switching = Switching.read(max_starts, min_run, min_rest)
        self._priced = priced = Priced(given, step, tariff, demand_charge, carbon)
        self._objectives = Objectives(objectives, priced)
        if control == "levels":
            self._command = command = on_levels(priced.system, pumps, tanks, self._switching)
        else:
            self._command = command = on_timetable(
                priced.system, pumps, speeds, self._switching, step, repeat
            )
        command.levers = replace(command.levers, carbon_pattern=priced.carbon_pattern or 0)
        stated = Loading(min_pressure=min_pressure, max_pressure=max_pressure, max_velocity=max_velocity)
        drawing = drawing_junctions(given)
        own = read_limits(given, [Loading()], stated, drawing)
        service = Service(own.min_pressure[0], own.max_pressure[0], own.max_velocity[0])
        ends = read_end_levels(given, end_levels)
        limits = [
            PumpLimits(command.system, service, record(given, span), ends, acceptance, no_full_tanks)
            for span in priced.spans
        ]
        self._scorer = Scorer(command, limits, self._objectives, engine, threads)
        self._last: tuple[bytes, Checked] | None = None
        self.criteria, self.no_worse = self._objectives.criteria, bool(acceptance.no_worse)
        self.engine_name, self._why_engine = self._scorer.engines[0].name, self._scorer.engines[0].reason
        remarks = *idle_warnings(drawing, own), *priced.notes, *command.notes, *limits[0].standard.notes
        self.notes = (*self.network.notes, *remarks, self._why_engine)
        super().__init__(
            n_var=len(command.counts),
            n_obj=len(self.criteria),
            n_ieq_constr=N_CONSTRAINTS,
            xl=np.zeros(len(command.counts)),
            xu=command.counts - 1,
            vtype=int,
        )

    def _evaluate_in_engine(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"], out["G"] = self._scorer.evaluate(option_indices(x, self._command.counts))

    def prepare(self) -> None:
        self._scorer.prepare()

    def starting_designs(self) -> np.ndarray:
        """The nearest to the file's own operation, and others that keep the tanks high."""
        return self._command.starting_designs(self._given.run)

    def hints(self) -> Hints:
        """Moves that suit schedules, and a dynamic programme over the hours."""
        return self._scorer.hints(self.starting_designs(), self._may_take_short_cuts)

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._scorer.in_epanet.evaluate(option_indices(X, self._command.counts))

    def _one(self, x: np.ndarray) -> np.ndarray:
        if len(designs := option_indices(x, self._command.counts)) != 1:
            raise InputError(f"{len(designs)} designs were given. Give one.")
        return designs[0]

    def _checked(self, x: np.ndarray) -> Checked:
        """What EPANET makes of a design's own file. The last is kept: a run asks several things about it."""
        x, last = self._one(x), self._last
        if last is None or last[0] != x.tobytes():
            network = self._command.network(x)
            checked = self._scorer.check(System(network), x, self._switching)
            if (enough := with_enough_trials(checked.run)) is not None:
                checked = self._scorer.check(System(enough), x, self._switching)
            self._last = last = x.tobytes(), checked
        return last[1]

    @cached_property
    def _given(self) -> Checked:
        return self._scorer.check(self._priced.system, None, self._switching)

    @property
    def baseline(self) -> pd.Series:
        """Every objective that can be measured, of the file's own operation in EPANET, at the same prices."""
        return pd.Series(self._given.totals(self._objectives), name="baseline")

    def totals(self, x: np.ndarray) -> pd.Series:
        """As :attr:`baseline`, of one design."""
        return pd.Series(self._checked(x).totals(self._objectives), name="schedule")

    def timetable(self, x: np.ndarray) -> pd.DataFrame:
        """Each decided pump's speed, 0 for off and 1 for its curve's, from each hour after the start on.

        A timetable has a row for each interval until it repeats; level controls have one for each switch.
        """
        return self._command.timetable(self._one(x), lambda: self._checked(x).run)

    def prices(self) -> pd.DataFrame:
        """The price of a kWh for each pump, from each hour after the start on."""
        return account.price_table(self._priced.system)

    def tank_levels(self, x: np.ndarray) -> pd.DataFrame:
        """One design's levels in m above each tank's bottom, at every step that EPANET takes."""
        return account.level_table(self._checked(x).run)

    def violations(self, x: np.ndarray) -> list[str]:
        return list(self._checked(x).verdict.failures)

    def _verdict(self, x: np.ndarray) -> Verdict:
        return self._checked(x).verdict

    def period_violations(self, x: np.ndarray) -> list[str]:
        return self.violations(x)

    def given_failures(self) -> list[str]:
        return self._scorer.limits[0].standard.given_failures()

    def disagreements(self, x: np.ndarray) -> list[str]:
        return self._scorer.disagreements(self._one(x), self._checked(x).run)

    def headline(self) -> str:
        return self._command.headline()

    def summary(self, x: np.ndarray) -> list[str]:
        orders = zip(self._command.ids, self._command.describe(self._one(x)), strict=True)
        lines = [f"Pump {pump}: {words}" for pump, words in orders]
        return [*lines, "", *account.comparison(self._checked(x), self._given, self._objectives)]

    def facts(self, x: np.ndarray) -> dict[str, Any]:
        totals, baseline = self.totals(x), self.baseline
        saving = (baseline - totals).to_dict()
        return {"totals": totals.to_dict(), "baseline": baseline.to_dict(), "saving": saving}

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        system, command, checked = self._priced.system, self._command, self._checked(x)
        timetable = self.timetable(x)
        if timetable.isin([0, 1]).all(axis=None):
            timetable = timetable.astype(int)
        tables = {"timetable.csv": account.with_clock(timetable, system)}
        if isinstance(command, Triggers):
            tables["triggers.csv"] = command.table(self._one(x))
        tables["pumps.csv"] = account.pump_table(checked, self._given, command.pumps, self._priced.has_prices)
        if len(system.tanks):
            tables["tank-levels.csv"] = account.with_clock(self.tank_levels(x).round(4), system)
        return tables

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        return schedule_view(self._checked(x), self._given, self._scorer, self._priced, self.tables(x))

    def today(self) -> View:
        return today_view(self._given, self._scorer, self._priced)

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        return self._command.to_table(option_indices(X, self._command.counts))

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._command.from_table(table)

    def designed_network(self, x: np.ndarray) -> Network:
        return self._checked(x).run.system.network
