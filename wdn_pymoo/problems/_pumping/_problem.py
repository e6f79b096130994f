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
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Loading, PressureLike, System, VelocityLike
from wdn_pymoo.modelling import (
    FROM_EMPTY_TANKS,
    N_STANDARD,
    Batch,
    Brief,
    DailyLike,
    NoFullTanks,
    Priced,
    PumpLevels,
    PumpTimetable,
    SpeedsLike,
    Terms,
    decided_pumps,
    read_levels,
    with_clock,
)
from wdn_pymoo.network import NetworkLike, load_network
from wdn_pymoo.problems._of_parts import ModelOfBrief
from wdn_pymoo.problems._pumping import _account as account
from wdn_pymoo.problems._pumping._account import Checked
from wdn_pymoo.problems._pumping._objectives import ScheduleObjectives
from wdn_pymoo.problems._pumping._views import schedule_view, today_view
from wdn_pymoo.problems._views import View
from wdn_pymoo.problems._views_period import price_table

_CONTROLS = ("timetable", "levels")
_DROP = 0.005  # m³ that an empty tank may give, where tanks may empty


class _LevelsOfPumps(PumpLevels):
    other_links = False


def _decision(control: str, shared: dict[str, Any], **own: Any) -> PumpTimetable | PumpLevels:
    """Refuse an unknown way of control, and the keywords that belong to the other one."""
    if control not in _CONTROLS:
        raise InputError(f"There is no control '{control}'.{did_you_mean(control, _CONTROLS)}")
    given = {name: value for name, value in own.items() if value is not None}
    for name in given:
        if (needs := "levels" if name == "tanks" else "timetable") != control:
            raise InputError(
                f"{name} goes with the control '{needs}', not '{control}'. Leave one of them out."
            )
    return (_LevelsOfPumps if control == "levels" else PumpTimetable)(**shared, **given)


def _graded(batch: Batch) -> np.ndarray:
    (misses,) = batch.misses.values()
    G = np.zeros((len(misses), N_STANDARD + 2))
    G[:, : misses.shape[1]] = misses
    G[:, -1] = batch.evaluator.variables.excess(batch.X, batch.outcome)
    return G


@checked_keywords
class PumpScheduling(ModelOfBrief, reads=True):
    """Decide when a town's pumps run, so that it meets the design criteria at the least cost.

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

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> problem = PumpScheduling(cases.hill_town().network, min_pressure=20, tariff=0.1)
    >>> totals = problem.totals([1] * 24)  # the pump runs all day
    >>> print(round(totals["cost"] / totals["energy"], 6))
    0.1
    """

    table_names = ("timetable.csv", "triggers.csv", "pumps.csv", "tank-levels.csv")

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
        shared = {"pumps": pumps, "max_starts": max_starts, "min_run": min_run, "min_rest": min_rest}
        decision = _decision(control, shared, interval=interval, repeat=repeat, speeds=speeds, tanks=tanks)
        self.network = load_network(network)
        given = System(self.network)
        decided_pumps(given, None)
        self._priced = priced = Priced(given, decision.step or 3600, tariff, demand_charge, carbon)
        self._objectives = ScheduleObjectives(objectives, priced)
        self._command = decision.variables(priced.system)
        terms = Terms(
            priced.system,
            priced.spans,
            Loading(min_pressure=min_pressure, max_pressure=max_pressure, max_velocity=max_velocity),
            acceptance,
            constraints=(NoFullTanks(given),) if no_full_tanks else (),
            end_levels=read_levels(given, end_levels, "end_levels"),
            carbon_pattern=priced.carbon_pattern or 0,
            from_empty_tanks=_DROP if acceptance.tanks_may_empty else FROM_EMPTY_TANKS,
        )
        chosen = list(self._objectives.chosen.values())
        super().__init__(
            self._command, Brief(terms), chosen, _graded, N_STANDARD + 2, engine, threads, priced.notes
        )

    def _checked(self, x: np.ndarray) -> Checked:
        verdict = self._verdict(x)
        assert verdict.run is not None
        return Checked(verdict.run, self._command.switches(self._one(x)[None], verdict.run.outcome), verdict)

    @cached_property
    def _given(self) -> Checked:
        verdict, command = self._today.verdict, self._command
        assert verdict.run is not None
        switches = command.switching.observed(verdict.run.outcome, command.pumps, verdict.run.duration)
        found = command.switching.findings(switches, command.ids, verdict.run.duration)
        return Checked(verdict.run, switches, verdict.adding(list(found)))

    @property
    def baseline(self) -> pd.Series:
        """Every objective that can be measured, of the file's own operation in EPANET, at the same prices."""
        return pd.Series(self._given.totals(self._objectives), name="baseline")

    def totals(self, x: np.ndarray) -> pd.Series:
        """Every objective that can be measured, of one design in EPANET. :attr:`baseline` has today's.

        Returns
        -------
        pandas.Series
            Over the period: ``cost``, ``energy`` in kWh, ``starts``, ``peak_power`` in kW and any ``carbon``.
        """
        return pd.Series(self._checked(x).totals(self._objectives), name="schedule")

    def timetable(self, x: np.ndarray) -> pd.DataFrame:
        """Each decided pump's speed: 0 is off, and 1 is that of its curve.

        Returns
        -------
        pandas.DataFrame
            A column for each pump, by the hour after the start from which a speed holds. A timetable has a
            row for each interval until it repeats; level controls have one for each switch.
        """
        return self._command.timetable(self._one(x), lambda: self._checked(x).run)

    def prices(self) -> pd.DataFrame:
        """The tariff as it applies to each pump.

        Returns
        -------
        pandas.DataFrame
            The price of a kWh by pump, from each hour after the start on.
        """
        return price_table(self._priced.system)

    def tank_levels(self, x: np.ndarray) -> pd.DataFrame:
        """One design's tank levels.

        Returns
        -------
        pandas.DataFrame
            m above each tank's bottom, by the hour of every step that EPANET takes.
        """
        return account.level_table(self._checked(x).run)

    def summary(self, x: np.ndarray) -> list[str]:
        lines = self._command.summary(self._one(x))
        return [*lines, "", *account.comparison(self._checked(x), self._given, self._objectives)]

    def facts(self, x: np.ndarray) -> dict[str, Any]:
        totals, baseline = self.totals(x), self.baseline
        saving = (baseline - totals).to_dict()
        return {"totals": totals.to_dict(), "baseline": baseline.to_dict(), "saving": saving}

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        system, command, checked = self._priced.system, self._command, self._checked(x)
        tables = command.tables(self._one(x), checked.run)
        tables["pumps.csv"] = account.pump_table(checked, self._given, command.pumps, self._priced.has_prices)
        if len(system.tanks):
            tables["tank-levels.csv"] = with_clock(self.tank_levels(x).round(4), system)
        return tables

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        view = schedule_view(
            self._checked(x), self._given, self._objectives, self._stated, self._priced, self.tables(x)
        )
        return replace(view, operation=tuple(self._command.summary(self._one(x))))

    def today(self) -> View:
        return today_view(self._given, self._objectives, self._stated, self._priced)
