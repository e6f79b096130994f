"""Any decisions under any scenarios, as a pymoo problem."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from wdn_pymoo._core.acceptance import Acceptance, takes_acceptance
from wdn_pymoo._core.keywords import check_number, checked_keywords
from wdn_pymoo._core.progress import doing
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import DAY, Loading, System
from wdn_pymoo.modelling import (
    SCENARIOS,
    WORKS,
    Batch,
    Brief,
    CatalogLike,
    Constraint,
    DailyLike,
    Decision,
    Descent,
    Joined,
    Judgement,
    Leakage,
    LeakyWorks,
    NewTank,
    ObjectiveLike,
    PipeDecision,
    Pipes,
    PressureLike,
    Priced,
    RatesLike,
    Reserve,
    Scenario,
    Terms,
    Total,
    VelocityLike,
    annuity,
    assumed_period,
    durations,
    is_for_descent,
    mean_age,
    option_indices,
    read_levels,
    read_objectives,
    works_table,
)
from wdn_pymoo.network import NetworkLike, load_network
from wdn_pymoo.problems._design._account import causes, purposes, trimmed
from wdn_pymoo.problems._design._objectives import (
    LEAKAGE,
    LIFE_CYCLE_COST,
    NAMES,
    WATER_AGE,
    Life,
    named_objective,
    needs_period,
    risk_objectives,
)
from wdn_pymoo.problems._design._views import assumptions, judged_view, life_in_words, with_works
from wdn_pymoo.problems._of_parts import ModelOfBrief
from wdn_pymoo.problems._views import Headline, View
from wdn_pymoo.problems._views_period import with_tariff

_MOST_YEARS = 200
_HOUR = 3600
_PARTS = {"works": "Works", "energy": "Energy", "water": "Lost water"}  # of the life-cycle cost
_GUIDED = 0.95  # of a search's budget, in a large town


def _graded(batch: Batch) -> np.ndarray:
    evaluator = batch.evaluator
    columns = [batch.misses[simulation.name].sum(axis=1) for simulation in evaluator.simulations]
    return np.column_stack([*columns, evaluator.variables.excess(batch.X, batch.outcome)])


def _listed_decisions(given: object, catalog: CatalogLike | None) -> list[Decision]:
    decisions = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for odd in (one for one in decisions if not isinstance(one, Decision | PipeDecision)):
        raise InputError(f"decisions holds {odd!r}. Give decisions such as Upgrade() and PumpTimetable().")
    pipes = [one for one in decisions if isinstance(one, PipeDecision)]
    others = [one for one in decisions if isinstance(one, Decision)]
    others = [one.with_catalog(catalog) if isinstance(one, NewTank) else one for one in others]
    return [Pipes(pipes, catalog), *others] if pipes else others


@checked_keywords
class NetworkDesign(ModelOfBrief, reads=True):
    """Decide works and operation together, so that the network meets every scenario of a brief.

    A variable is an option index from 0: first the pipes', in the order of the file, then those of the other
    works, then those of operation. ``G`` has a column for each scenario, with the sum of its misses, and a
    last one for the decisions' own limits, such as the starts of a pump.

    Parameters
    ----------
    network
        A path to an EPANET file or a WNTR ``WaterNetworkModel``. It is never changed.
    decisions
        Any of :class:`Size`, :class:`Upgrade`, :class:`NewTank`, :class:`EnlargeTank`, :class:`AddPump`,
        :class:`NewPRV`, :class:`ValveSettings`, :class:`PumpTimetable`, :class:`PumpLevels` and your own
        :class:`Decision`. With none, the problem can only judge a network.
    scenarios
        A list of :class:`Scenario`; by default the file's period. The first whole period stands for the year.
    objectives
        Any of ``cost`` (the works alone), ``life_cycle_cost``, and the ordinary period's ``energy`` (kWh),
        ``peak_power`` (kW) and ``starts``; at its peak hour, ``resilience``, ``todini``,
        ``pressure_benefit`` and ``velocity``; ``leakage`` (m³ a day); ``water_age`` (h); the ``carbon`` (t)
        of new pipes and of energy; the number of ``sites`` to dig; or your own :class:`Objective`.
    catalog
        The price list of pipes, for the decisions without their own.
    min_pressure, max_pressure, max_velocity, no_worse, strict_tanks, tanks_may_empty, periods
        As for :class:`PipeSizing`. A scenario may have limits of its own.
    engine, threads
        Likewise.
    reserve
        m by tank: the level that ordinary days may not draw below, and from which emergencies start.
    constraints
        Your own, each a :class:`Constraint`.
    years, discount_rate
        The life-cycle cost adds the energy and lost water of each of so many years, paid at its end and
        discounted by this share a year.
    tariff, demand_charge
        As for :class:`PumpScheduling`.
    leakage
        Such as ``{"coefficient": 1e-8, "exponent": 1.15, "new_coefficient": 2e-9}``: a pipe leaks the
        coefficient times its length times the pressure to the exponent, in m³/s and m, half at each end.
        Without it, the file's own emitters are the leaks.
    water_price, energy_carbon
        The price of each m³ that leaks, and the kg of CO2 for each kWh.
    burst_rate, repair_hours
        For the objective ``undelivered`` (m³ a year): the bursts for each km and year, as one number or by
        diameter, and how long each lasts. The objective ``reliability`` needs a scenario with ``demand_cv``.

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> town = cases.hill_town().network
    >>> scenarios = [Scenario("average day"), Scenario("maximum day", demand_factor=1.2, min_pressure=15)]
    >>> problem = NetworkDesign(town, [PumpTimetable()], scenarios, "energy", min_pressure=20)
    """

    @takes_acceptance()
    def __init__(
        self,
        network: NetworkLike,
        decisions: Sequence[Decision | PipeDecision] = (),
        scenarios: Sequence[Scenario] | None = None,
        objectives: ObjectiveLike | Iterable[ObjectiveLike] = ("cost",),
        *,
        catalog: CatalogLike | None = None,
        min_pressure: PressureLike | None = None,
        max_pressure: PressureLike | None = None,
        max_velocity: VelocityLike | None = None,
        reserve: Mapping[str, Quantity] | None = None,
        constraints: Sequence[Constraint] = (),
        years: int | None = None,
        discount_rate: float = 0.0,
        tariff: DailyLike | None = None,
        demand_charge: Quantity | None = None,
        leakage: Mapping[str, float] | None = None,
        water_price: float = 0.0,
        energy_carbon: float = 0.0,
        burst_rate: RatesLike | None = None,
        repair_hours: Quantity | None = None,
        engine: str = "auto",
        threads: int | None = None,
        **accepted: Any,
    ) -> None:
        wanted = read_objectives(objectives, NAMES)
        listed = _listed_decisions(decisions, catalog)
        worth = _annuity(years, discount_rate, LIFE_CYCLE_COST in wanted or bool(energy_carbon))
        check_number("water_price", water_price)
        check_number("energy_carbon", energy_carbon)
        if energy_carbon > 10:
            raise InputError(f"energy_carbon is {energy_carbon}. Give kg of CO2 for each kWh, such as 0.6.")
        law = None if leakage is None else Leakage.read(leakage)
        self._assumed = life_in_words(years, discount_rate, water_price)
        self.network = load_network(network)
        given = System(self.network)
        spans, notes, currency = durations(given), assumed_period(given), ""
        self._has_prices = not len(given.pumps)
        if len(given.pumps) and (
            tariff is not None or needs_period(wanted) or any(one.operates for one in listed)
        ):
            step = math.gcd(*(one.step for one in listed if one.step)) or given.pattern_step
            priced = Priced(given, step, tariff, demand_charge, None)
            if LIFE_CYCLE_COST in wanted:
                priced.require_prices()
            given, spans, notes, currency = priced.system, priced.spans, priced.notes, priced.currency
            self._has_prices = priced.has_prices
        if law and given.has_emitter.any():
            notes = [*notes, "The leakage takes the place of the file's own emitters."]
        given = System(given.network.edited(law.edits(given))) if law else given
        if given.has_emitter.any():
            spans = [span or _HOUR for span in spans]  # a leak is a volume, which takes time
        elif LEAKAGE in wanted or water_price:
            raise InputError(
                f"Nothing leaks in {self.network.name}, which has no emitters. "
                "Give leakage, with a coefficient and an exponent such as 1e-8 and 1.15."
            )
        self._shows_age = WATER_AGE in wanted
        levels = read_levels(given, reserve, "reserve")
        has_reserve = levels or any(isinstance(one, NewTank) for one in listed)
        for odd in (one for one in constraints if not isinstance(one, Constraint)):
            raise InputError(f"constraints holds {odd!r}. Give instances of subclasses of Constraint.")
        terms = Terms(
            given,
            spans,
            Loading(min_pressure=min_pressure, max_pressure=max_pressure, max_velocity=max_velocity),
            Acceptance(**accepted),
            constraints=(*([Reserve(given, levels)] if has_reserve else []), *constraints),
            reserve=levels,
            emitters_leak=True,
        )
        brief = Brief(terms, scenarios)
        listed = [one.under(brief.cases[0]) for one in listed]
        variables = LeakyWorks(given, listed, law) if law else Joined(given, listed)
        if currency and variables.currency not in ("", currency):
            raise InputError(
                f"The works are priced in {variables.currency} and energy in {currency}. Use one currency."
            )
        self._life = Life(
            years or 0,
            worth,
            spans[0],
            given.demand_charge,
            water_price,
            energy_carbon,
            variables.currency or currency,
        )
        risks, said = risk_objectives(wanted, brief, variables, burst_rate, repair_hours, engine)
        notes = [*notes, *said]
        wanted = [risks.get(one, one) if isinstance(one, str) else one for one in wanted]
        chosen = [
            named_objective(one, self._life, variables, brief.cases[0]) if isinstance(one, str) else one
            for one in wanted
        ]
        self.has_works = any(not one.operates for one in listed)
        self.table_names = (WORKS, SCENARIOS, *variables.table_names, *brief.table_names)
        super().__init__(variables, brief, chosen, _graded, len(brief.cases) + 1, engine, threads, notes)

    def hints(self) -> Hints:
        if not self.n_var:
            raise InputError("There is nothing to decide. Add decisions, or only check the network.")
        hints = super().hints()
        if hints.evaluate is not None and is_for_descent(self._evaluator):
            descent = Descent(self._evaluator, self._brief.cases[0].as_given)
            hints = replace(hints, starts=descent.starts, improve=descent.improve, share=_GUIDED)
        by_works = [
            at
            for at, one in self._evaluator.objectives.items()
            if isinstance(one, Total) and one.rates == {"works": 1}
        ]
        if hints.evaluate is None or not by_works or (prices := self._variables.prices()) is None:
            return hints
        screen = self._costs_alone if len(by_works) == self.n_obj else None
        return replace(hints, prices=dict.fromkeys(by_works, prices), screen=screen)

    def trimmed(self, X: np.ndarray, seconds: float = math.inf) -> np.ndarray:
        if not self._may_take_short_cuts or self.xl.any() or self.n_obj != self._evaluator.n_obj:
            return X
        with doing("Leaving out idle works"):
            return trimmed(self._evaluator, option_indices(X, self._variables.counts), seconds)

    def _costs_alone(self, X: np.ndarray) -> np.ndarray:
        return np.tile(self._variables.cost(X)[:, None], self.n_obj)

    def works(self, x: np.ndarray) -> pd.DataFrame:
        """One design's works, the dearest first.

        Returns
        -------
        pandas.DataFrame
            By id: the action, diameters in mm, length in m, cost, and what happens without it.
        """
        x = self._one(x)
        works = self._variables.works(x)
        if x.tobytes() not in self._purposes:
            self._purposes.clear()
            self._purposes[x.tobytes()] = purposes(self._evaluator, x, works)
        return works_table(works, self._purposes[x.tobytes()], self._variables.system)

    @cached_property
    def _purposes(self) -> dict[bytes, dict[int, str]]:
        """Of the last design, since its table and its report both ask."""
        return {}

    def scenarios(self, x: np.ndarray | None = None) -> pd.DataFrame:
        """One design in EPANET, or else the network as it stands.

        Returns
        -------
        pandas.DataFrame
            A row for each scenario and constraint: the limit, the worst value, where, when and the verdict.
        """
        return (self._today if x is None else self._judged(x)).table()

    def costs(self, x: np.ndarray) -> pd.Series:
        """What one design costs, in EPANET.

        Returns
        -------
        pandas.Series
            The ``works``, and with ``years`` the present values of ``energy`` and of lost ``water``.
        """
        return self._costs(float(self._variables.cost(self._one(x)[None])[0]), self._judged(x))

    def _costs(self, works: float, judged: Judgement) -> pd.Series:
        costs = {"works": works}
        counts = {"energy": self._has_prices and len(judged.system.pumps), "water": self._life.water_price}
        for name, part in self._life.running().items():
            if self._life.annuity and counts[name]:
                costs[name] = float(part.of_running(judged.run.outcome, 0)[0])
        return pd.Series(costs, name="cost")

    def _before_and_after(self, x: np.ndarray) -> list[tuple[str, str, float, float]]:
        """Of leakage and water age, where they count: a title, the unit, today's and the design's."""
        runs, found = (self._brief.cases[0].as_given, self._judged(x).run), []
        if runs[0].system.has_emitter.any():
            today, planned = (float(run.outcome.leaked[0]) * DAY / run.duration for run in runs)
            found.append(("Leakage", "m³/day", today, planned))
        if self._shows_age:
            today, planned = (mean_age(run.system) for run in runs)
            found.append(("Water age", "h", today, planned))
        return found

    def given_failures(self) -> list[str]:
        return [] if self.no_worse else list(self._today.verdict.failures)

    def obstacles(self, x: np.ndarray) -> list[str]:
        return [*causes(self._judged(x)), *super().obstacles(x)]

    def headline(self) -> str:
        return f"{super().headline()}, under {counted(len(self._brief.cases), 'scenario')}"

    def summary(self, x: np.ndarray) -> list[str]:
        x = self._one(x)
        works = self._variables.works(x)
        actions = pd.Series([work.action for work in works]).value_counts()
        listed = ", ".join(f"{count:,} {action}" for action, count in actions.items())
        lines = [
            f"{counted(len(works), 'work')} ({listed}); {WORKS} says what each is for."
            if works
            else "No works."
        ]
        if len(costs := self.costs(x)) > 1:
            lines.append(
                "Over its life: " + ", ".join(f"{name} {cost:,.0f}" for name, cost in costs.items()) + "."
            )
        for title, unit, today, planned in self._before_and_after(x):
            before = figure(today, unit, ",.1f", bare=True)
            lines.append(f"{title}: " + figure(planned, unit, ",.1f") + ", from " + before + " today.")
        return [*lines, *self._variables.summary(x)]

    def facts(self, x: np.ndarray) -> dict[str, Any]:
        passed = {name: verdict.holds for name, verdict in self._judged(x).verdicts.items()}
        changed = {
            title.lower().replace(" ", "_"): {"unit": unit, "today": today, "design": planned}
            for title, unit, today, planned in self._before_and_after(x)
        }
        return {"costs": self.costs(x).to_dict(), "scenarios": passed, **changed}

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        own = self._variables.tables(self._one(x), self._judged(x).run)
        return {WORKS: self.works(x), SCENARIOS: self.scenarios(x), **own, **self._judged(x).tables}

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        x = self._one(x)
        view = judged_view(self._judged(x), self._stated)
        view = with_works(view, self._variables.works(x), self._variables.beside)
        if self._has_prices:
            view = with_tariff(view, self._judged(x).run)
        costs = self.costs(x)
        over = f"present value over {counted(self._life.years, 'year')}"
        shares = [
            Headline(_PARTS[name], cost, self._life.currency, over * (name != "works"))
            for name, cost in costs.items()
        ]
        changed = [
            Headline(title, planned, unit, "today: " + figure(today, unit, ",.1f", bare=True))
            for title, unit, today, planned in self._before_and_after(x)
        ]
        view = replace(
            view,
            currency=self._life.currency,
            headlines=(*(shares if len(costs) > 1 else ()), *changed),
            works=self.works(x) if thorough else self.outline(x).works,
            assumptions=(*assumptions(self._brief), *self._assumed),
            operation=tuple(self._variables.summary(x)),
        )
        return view.judged_by(self.verdict(x) if thorough else self._verdict(x))

    def outline(self, x: np.ndarray) -> View:
        works = works_table(self._variables.works(self._one(x)), {}, self._variables.system)
        return replace(super().outline(x), works=works, currency=self._life.currency)

    def today(self) -> View:
        return judged_view(self._today, self._stated).judged_by(self._today.verdict)


def _annuity(years: int | None, discount_rate: float, is_needed: bool) -> float:
    check_number("discount_rate", discount_rate)
    if discount_rate >= 1:
        raise InputError(f"discount_rate is {discount_rate!r}. Give a share under 1, such as 0.05 for 5%.")
    if years is None and not is_needed:
        return 0.0
    if isinstance(years, bool) or not isinstance(years, Integral) or not 1 <= years <= _MOST_YEARS:
        raise InputError(f"years is {years!r}. Give the life of the works, from 1 to {_MOST_YEARS} years.")
    return annuity(int(years), discount_rate)
