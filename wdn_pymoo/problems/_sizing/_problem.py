"""Pipe sizing as a pymoo problem."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from wdn_pymoo._core.acceptance import Acceptance, takes_acceptance
from wdn_pymoo._core.keywords import check_number, checked_keywords
from wdn_pymoo._io.quantities import Quantity, parse_amount
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._lower_bound import LowerBound, lower_bound
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import Front
from wdn_pymoo.heuristics import Guide
from wdn_pymoo.hydraulics import TRIALS, Loading, Record, Results, System
from wdn_pymoo.modelling import (
    MISSING_FIRE_FLOW,
    N_STANDARD,
    SCORES,
    SHORT_JUNCTIONS,
    SITES,
    WORKS,
    Audit,
    Brief,
    CatalogLike,
    Cleaning,
    FlowsLike,
    HydrantsLike,
    ObjectiveLike,
    PipeDecision,
    PipeVariables,
    PressureLike,
    ScoredObjectives,
    Size,
    Terms,
    Upgrade,
    VelocityLike,
    Verdict,
    audit,
    durations,
    named,
    option_indices,
    read_fires,
    read_objectives,
    read_works,
    with_tables_read,
)
from wdn_pymoo.network import Network, NetworkLike, load_network
from wdn_pymoo.problems._disagreements import difference
from wdn_pymoo.problems._of_parts import ModelOfParts
from wdn_pymoo.problems._sizing import _verdict as verdicts
from wdn_pymoo.problems._sizing._bound import least_cost, steady_sizing
from wdn_pymoo.problems._sizing._guidance import guide_of
from wdn_pymoo.problems._sizing._remarks import remarks
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios
from wdn_pymoo.problems._sizing._views import SizingViews
from wdn_pymoo.problems._sizing._works import (
    FIRE_FLOW,
    Account,
    Menu,
    Purposes,
    ServiceMargins,
    Works,
    sort_out,
)
from wdn_pymoo.problems._views import View

_MEASURABLE = {
    MISSING_FIRE_FLOW: 0.05,  # L/s, or about 1 gpm
    "pressure_deficit": 0.01,  # m
    "velocity": 0.001,  # m/s
    "resilience": 1e-5,
    "todini": 1e-5,
}


def _decisions(
    given: Sequence[PipeDecision] | None, choice: dict[str, Any], works: dict[str, Any]
) -> Sequence[PipeDecision]:
    """The list, or else the one decision that the other keywords stand for."""
    stated = [name for name, value in (choice | works).items() if value is not None]
    if works["replace"] is False:
        stated.remove("replace")
    if works["parallel"] is False:
        stated.remove("parallel")
    if given is not None:
        if stated or not given:
            raise InputError(
                f"Give either a list of decisions, or {', '.join(stated) or 'pipes or a tag'}. "
                "Each decision takes these itself."
            )
        return [given] if isinstance(given, PipeDecision) else given
    choice = {name: choice[name] for name in stated if name in choice}
    if not {"replace", "parallel", "cleaning", "job_cost"} & {*stated}:
        return [Size(**choice)]
    terms: dict[str, Any] = {name: value for name, value in works.items() if value is not None}
    terms["job_cost"] = parse_amount(terms.get("job_cost", 0), "job_cost")
    return [Upgrade(**choice, **terms)]


def _objectives(
    given: ObjectiveLike | Iterable[ObjectiveLike], currency: str, has_fires: bool
) -> ScoredObjectives:
    known = SCORES | {"cost": dataclasses.replace(SCORES["cost"], unit=currency)}
    chosen = ScoredObjectives(
        [known[one] if isinstance(one, str) else one for one in read_objectives(given, known)]
    )
    if MISSING_FIRE_FLOW in chosen.apart and not has_fires:
        raise InputError(
            f"The objective '{MISSING_FIRE_FLOW}' needs fires. Add --fire-flow and --fire-pressure "
            "(in Python: fire_flow and fire_pressure)."
        )
    return chosen


@checked_keywords
class PipeSizing(ModelOfParts, reads=True):
    """Choose pipe sizes from a price list, under limits on pressure and velocity.

    A variable is an option index from 0, by rising diameter; variables follow the order of the pipes
    in the file. ``G`` has four columns, each summed over places: pressure below its minimum (m), pressure
    above its maximum (m), velocity above its maximum (m/s), and hydraulic failure. That is demand cut off or
    undelivered, a pump past its curve, equations that do not balance and, over a period, tanks that run
    empty or do not refill. With a fire flow, a fifth has the pressure that is lacking in fires (m).

    Parameters
    ----------
    network
        A path to an EPANET file or a WNTR ``WaterNetworkModel``. It is never changed.
    catalog
        The price list: a path to a CSV or xlsx file, a DataFrame or a :class:`~wdn_pymoo.network.Catalog`.
    min_pressure, max_pressure
        Metres, text with a unit such as ``"40psi"``, or limits by junction as a mapping or a table.
        In a mapping, ``"*"`` stands for the other junctions.
    objectives
        Any of ``cost``, ``resilience``, ``todini``, ``pressure_benefit``, ``pressure_deficit``, ``carbon``,
        ``velocity``, ``short_junctions``, ``missing_fire_flow`` and ``sites``; a :class:`Resilience` or
        :class:`PressureBenefit`; an :class:`Objective`; or a function of the batch results, to be minimised.
        With ``pressure_deficit`` or ``short_junctions``, the minimum pressure is no constraint. With
        ``missing_fire_flow``, the fire flow is none.
    pipes, tag
        The pipes to size, by id or by tag. By default all.
    exclude, min_diameter
        Pipes to leave out of those, and the smallest size to lay, in m or as text such as ``"6in"``.
    replace, parallel, cleaning, job_cost, job_cost_per, buildable
        Rehabilitate those pipes, not size them anew. Leaving one is free. See :class:`Upgrade`. Unless
        ``buildable`` is False, a design stands for the next larger one that follows the rules for new mains.
    decisions
        In place of all these, a list of :class:`Size`, :class:`Upgrade`, :class:`Parallel` and
        :class:`Replace`.
    fix
        A table of works that are decided, such as rows of a ``works.csv``. Every design has them.
    start_from
        An earlier design for the same network, as a file or a model: the search starts from it too.
    fire_flow, fire_pressure, hydrants, hydrant_tag
        Fires that a design must meet besides, as for :func:`~wdn_pymoo.check`.
    max_velocity
        m/s, overall or by pipe.
    pressure_at
        Where overall pressure limits apply: junctions with ``"demand"``, ``"all"``, or a list of ids.
    loadings
        A list of :class:`Loading`. By default the hour of peak demand.
    period
        With ``"auto"``, a network that changes over time must pass at every step of its period, and
        under the ``loadings``, which give the objectives. ``"peak"`` solves the loadings alone.
        ``"whole"`` also takes each objective at its worst time.
    no_worse
        Where the network as given misses a limit, a design need only be no worse.
    strict_tanks, tanks_may_empty, periods
        As for :func:`~wdn_pymoo.check`.
    end_levels
        m by tank: its least level at the end of the period. By default the lower of its first level and the
        one at which the given network leaves it.
    fixed_cost
        Added to every design's cost.
    engine, threads
        As for :func:`~wdn_pymoo.hydraulics.open_engine`.

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> town = cases.hill_town().network
    >>> problem = PipeSizing(town, {0.1: 11, 0.25: 32, 0.4: 90}, min_pressure=20, replace=True)
    >>> leave_all = [0] * problem.n_var
    >>> problem.verdict(leave_all).holds, len(problem.works(leave_all))
    (True, 0)
    """

    @takes_acceptance()
    def __init__(
        self,
        network: "NetworkLike",
        catalog: CatalogLike | None = None,
        min_pressure: PressureLike | None = None,
        objectives: ObjectiveLike | Iterable[ObjectiveLike] = ("cost", "resilience"),
        *,
        pipes: Iterable[str] | None = None,
        tag: str | None = None,
        exclude: Iterable[str] | None = None,
        min_diameter: Quantity | None = None,
        replace: bool = False,
        parallel: bool = False,
        cleaning: Cleaning | None = None,
        job_cost: Quantity | None = None,
        job_cost_per: str | None = None,
        buildable: bool | None = None,
        decisions: Sequence[PipeDecision] | None = None,
        fix: TableSource | None = None,
        start_from: "NetworkLike | None" = None,
        fire_flow: FlowsLike | None = None,
        fire_pressure: Quantity | None = None,
        hydrants: HydrantsLike | None = None,
        hydrant_tag: str | None = None,
        max_pressure: PressureLike | None = None,
        max_velocity: VelocityLike | None = None,
        pressure_at: str | Iterable[str] = "demand",
        loadings: Sequence[Loading] | None = None,
        period: str = "auto",
        end_levels: Mapping[str, Quantity] | None = None,
        fixed_cost: float = 0.0,
        engine: str = "auto",
        threads: int | None = None,
        **accepted: Any,
    ) -> None:
        check_number("fixed_cost", fixed_cost)
        acceptance = Acceptance(**accepted)
        choice = {"pipes": pipes, "tag": tag, "exclude": exclude, "min_diameter": min_diameter}
        works = {"replace": replace, "parallel": parallel, "cleaning": cleaning, "buildable": buildable}
        listed = _decisions(decisions, choice, works | {"job_cost": job_cost, "job_cost_per": job_cost_per})
        self.network = load_network(network)
        standing = System(self.network)
        fires = read_fires(standing, fire_flow, fire_pressure, hydrants, hydrant_tag)
        variables = PipeVariables(standing, listed, catalog, () if fix is None else read_works(fix, standing))
        chosen = _objectives(objectives, variables.currency, fires is not None)
        limits = Loading(min_pressure=min_pressure, max_pressure=max_pressure, max_velocity=max_velocity)
        limits = with_tables_read(standing, limits)
        self._scenarios = scenarios = SizingScenarios(
            variables,
            chosen,
            loadings,
            period,
            limits,
            pressure_at,
            acceptance,
            fixed_cost,
            engine,
            threads,
            end_levels,
        )
        is_plain = scenarios.as_written and fires is None and str(pressure_at) == "demand"
        self._terms = (
            Terms(standing, durations(standing, acceptance.no_worse), limits, acceptance)
            if is_plain
            else None
        )
        self._fixed_cost = fixed_cost
        earlier = [] if start_from is None else [variables.nearest_to(System(load_network(start_from)))]
        self._earlier = np.array(earlier, dtype=int).reshape(-1, len(variables.counts))
        unserved: list[str] = []
        if fires is not None:
            solver = scenarios.fire_solver(fires)
            served, unserved = sort_out(solver, self._menu, variables.rounded_up())
            scenarios.add_fires(solver, fires, served)
        self._upgrades = any(variable.actions for variable in variables.all)
        if SITES in chosen.apart and not self._upgrades:
            raise InputError(
                f"The objective '{SITES}' counts works on old pipes. Add --replace or --parallel."
            )
        self.has_works = self._upgrades
        wanted = {WORKS: self._upgrades, FIRE_FLOW: fires is not None}
        self.table_names = tuple(name for name in wanted if wanted[name])
        self.no_worse = scenarios.limits.no_worse
        self.holds_period = scenarios.period is not None
        self.has_period = not self.holds_period and variables.system.period > 0
        notes = *variables.notes, *remarks(scenarios, loadings, unserved)
        super().__init__(scenarios.evaluator, chosen.criteria, N_STANDARD + (fires is not None), notes)

    # The search

    @cached_property
    def _guide(self) -> Guide | None:
        return guide_of(self._scenarios)

    @cached_property
    def _menu(self) -> Menu:
        return Menu(self._scenarios)

    @cached_property
    def _purposes(self) -> Purposes:
        return Purposes(self._scenarios, self._menu, ServiceMargins(self._scenarios, self._menu))

    @cached_property
    def _works(self) -> Works | None:
        """The search for problems that the guide alone does not serve."""
        scenarios = self._scenarios
        if not (self._upgrades or scenarios.fires or scenarios.objectives.apart):
            return None
        present = scenarios.variables.rounded_up()
        return Works(scenarios, self._menu, self._purposes.service, present, self._guide, self._earlier)

    def prepare(self) -> None:
        scenarios = self._scenarios
        scenarios.of_loadings.solve(self._one(self._variables.counts - 1)[None])
        if scenarios.period and scenarios.period.engine_name == "compiled":
            scenarios.of_limits.solve(self._one(scenarios.variables.nearest()[0])[None], give_up=True)
        for helper in (self._guide, self._works):
            if helper:
                helper.prepare()

    def starting_designs(self) -> np.ndarray:
        """Designs for a search to start from: the nearest to the network as it stands, and the largest.

        Over a period, or with ``no_worse``, the network as it stands rounded upwards comes between them.
        The design to ``start_from`` comes first.

        Returns
        -------
        numpy.ndarray
            A row of variables for each.
        """
        variables = self._scenarios.variables
        designs = [variables.nearest()[0], variables.counts - 1]
        if self.holds_period or self.no_worse:
            upwards = variables.rounded_up()
            if not any(np.array_equal(upwards, design) for design in designs):
                designs.insert(1, upwards)
        return np.vstack([self._earlier, designs])

    def hints(self) -> Hints:
        """What an algorithm may use to go faster.

        Returns
        -------
        Hints
            Without short cuts if evaluation is overridden or watched.
        """
        scenarios, guide = self._scenarios, self._works or self._guide
        if self.xl.any() or self.n_obj != self._evaluator.n_obj:
            guide = None  # a subclass has made another problem of it
        improves = guide is self._works or (self._guide is not None and self._guide.pays)
        hints = Hints(
            neighbours=self._variables.neighbours(),
            starts=guide.starts if guide else None,
            improve=guide.improve if guide and improves else None,
            share=self._works.share if self._works else None,
        )
        if not self._may_take_short_cuts:
            return hints
        slow = scenarios.fires is not None or (self.holds_period and scenarios.system.varies)
        screens = slow and not scenarios.is_whole and not scenarios.objectives.apart
        prices = scenarios.objectives.prices().items()
        return dataclasses.replace(
            hints,
            prices={column: scenarios.variables.prices(name == "carbon") for column, name in prices},
            evaluate=self._evaluator.evaluate_here,
            threads=self._evaluator.threads,
            screen=scenarios.screen if screens else None,
        )

    def lower_bound(
        self, front: Front | None = None, *, seconds: float = 10, work: float = math.inf
    ) -> LowerBound:
        if self.no_worse or not self._may_take_short_cuts:
            cause = "with no_worse" if self.no_worse else "where the evaluation is overridden or watched"
            return LowerBound(None, f"No bound is proven {cause}.")
        sizing = steady_sizing(self._scenarios)
        cheapest = None if sizing.obstacle() else least_cost(self, self._scenarios, front)
        return lower_bound(sizing, seconds, cheapest, work)

    def solve(self, X: np.ndarray) -> Results:
        """Solve the designs in the rows of ``X`` on the problem's engine.

        Returns
        -------
        Results
            Heads in m and flows in m³/s, by design and loading.
        """
        return self._scenarios.loadings.solve(
            self._variables.as_built(option_indices(X, self._variables.counts))
        )

    # EPANET's verdict

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        F, G = super()._verify(X)
        scenarios = self._scenarios
        if not self.holds_period and scenarios.as_written and (self.no_worse or len(scenarios.system.pumps)):
            _, held = scenarios.period_in_epanet.evaluate(option_indices(X, self._variables.counts))
            G[:, :N_STANDARD] = np.maximum(G[:, :N_STANDARD], held)
        return F, G

    def _pressures_from(self, x: np.ndarray) -> tuple[System, Results]:
        return self._scenarios.system, self._scenarios.loadings_in_epanet.solve(self._one(x))

    def _of_file(self, x: np.ndarray) -> Verdict:
        return self._remembered(x, partial(verdicts.of_file, self._scenarios))

    def _verdict(self, x: np.ndarray) -> Verdict:
        x, scenarios = self._one(x), self._scenarios
        steady = verdicts.of_loadings(scenarios, x) if scenarios.loadings.binds else None
        if steady is None or (scenarios.as_written and not steady.failures):
            verdict = self._of_file(x)
        else:
            verdict = verdicts.joined(steady, self._of_file(x)) if self.holds_period else steady
        return verdicts.with_fires(verdict, scenarios, self._account, x) if scenarios.fires else verdict

    def _written(self, x: np.ndarray) -> Record:
        run = self._of_file(x).run
        assert run is not None
        return run

    def audit(self, design: Network | None = None) -> Audit:
        if self._terms is None:
            raise InputError(
                "check takes a sizing study without loadings, fires, pressure_at or peak_only. State those "
                'as scenarios of model = "design", or check the file alone: wdn-pymoo check FILE.inp '
                "--min-pressure P, with --fire-flow or --peak-only."
            )
        found = audit(Brief(self._terms), self._variables, self.network, design)
        return dataclasses.replace(found, costs={"works": found.costs["works"] + self._fixed_cost})

    def period_violations(self, x: np.ndarray) -> list[str]:
        """What one design breaks in EPANET over the whole period, with tanks, controls and rules.

        The problem's own limits apply; where it has none, those of the first loading.

        Returns
        -------
        list of str
            A sentence for each broken limit.
        """
        return list(self._of_file(x).failures) if self._scenarios.system.period else []

    def disagreements(self, x: np.ndarray) -> list[str]:
        """Where the compiled engine and EPANET differ by more than 1 cm on one design."""
        if self.holds_period:
            return super().disagreements(x)
        if self.engine_name != "compiled":
            return []
        ours, theirs = self.solve(self._one(x)), self._pressures_from(x)[1]
        return difference("pressure at", "junction", np.array(ours.node_ids), ours.head[0], theirs.head[0])

    def given_failures(self) -> list[str]:
        """Where the network as given misses the limits.

        Returns
        -------
        list of str
            A sentence for each. There are none with ``no_worse``, which excuses them.
        """
        limits = self._scenarios.limits
        return limits.standards[0].given_failures() if self.holds_period else limits.steady_failures()

    # One design

    @cached_property
    def _account(self) -> Account:
        return Account(self._purposes)

    @cached_property
    def _views(self) -> SizingViews:
        return SizingViews(self._scenarios, self.has_period)

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        view = self._views.design(self._one(x))
        if self.table_names:
            view = self._account.added_to(view, self._one(x), thorough)
        return view.judged_by(self.verdict(x)) if thorough else view

    def outline(self, x: np.ndarray) -> View:
        return self._account.with_works(self._views.outline(self._one(x)), self._one(x), False)

    def today(self) -> View | None:
        view = self._views.today()
        return self._account.added_to(view, None, True) if view and self._scenarios.fires else view

    def works(self, x: np.ndarray) -> pd.DataFrame:
        """One design's works, the dearest first.

        Returns
        -------
        pandas.DataFrame
            By pipe: the ``action``, the old and the new diameter in mm, the length in m, the ``cost``, and in
            ``without_it`` what fails if that work alone is left out. The new diameter is that of the pipe
            that is laid, also where it goes beside the old one.
        """
        return self._account.works(self._one(x))

    def fire_flow(self, x: np.ndarray | None = None) -> pd.DataFrame:
        """Each hydrant of one design, or of the network as it stands.

        Returns
        -------
        pandas.DataFrame
            By junction: its pressure in m under the fire flow at its worst step, that step's ``time_h`` and
            ``pumps_running``, its pressure in a fire at the peak, the flow in L/s that it can give at every
            step and the junction that limits it, the flow that is asked, and whether it ``holds``.
        """
        if (table := self._account.fire_flow(None if x is None else self._one(x))) is None:
            raise InputError("This problem has no fires. Give it fire_flow and fire_pressure.")
        return table

    def finished(self, x: np.ndarray) -> np.ndarray:
        """A design that holds, without the jobs that it does not need, if its cost is the first objective."""
        is_priced = 0 in self._scenarios.objectives.prices()
        return self._purposes.pruned(self._one(x)) if self._upgrades and is_priced else x

    def obstacles(self, x: np.ndarray) -> list[str]:
        found = super().obstacles(x)
        if not self._upgrades or self._scenarios.objectives.apart.keys() - {SITES}:
            return found
        fires = self._scenarios.fires
        benefit = MISSING_FIRE_FLOW if fires and fires.violations(self._one(x)) else SHORT_JUNCTIONS
        return [*found, f"To see how much each sum of money achieves, add --objectives cost,{benefit}."]

    def summary(self, x: np.ndarray) -> list[str]:
        if not self.table_names:
            return []
        x = self._one(x)
        return [*self._account.summary(x), *self._variables.summary(x), *self._on_end_levels(x)]

    def _on_end_levels(self, x: np.ndarray) -> list[str]:
        """What they cost, where the cost is all that counts."""
        scenarios = self._scenarios
        if not (self._upgrades and self._works and scenarios.period and self.n_obj == 1):
            return []
        tanks, saving = self._works.end_level_cost(x)
        if not len(tanks) or saving <= 0:
            return []
        system, levels = scenarios.system, scenarios.period.standards[0].bounds.end_level
        first, *others = ids = [system.node_ids[system.tanks[tank]] for tank in tanks]
        more = f", and likewise {named('tank', others)}" if others else ""
        return [
            f"Tank {first} must end the period at " + figure(levels[tanks[0]], "m") + f" or more{more}. "
            f"That takes at least {saving:,.0f} of the cost. To ask for less, add --end-level {ids[0]}=LEVEL."
        ]

    @property
    def resolutions(self) -> dict[str, float]:
        return _MEASURABLE if self._upgrades else {}

    def facts(self, x: np.ndarray) -> dict[str, Any]:
        return self._account.facts(self._one(x)) if self.table_names else {}

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        return self._account.tables(self._one(x)) if self.table_names else {}

    def designed_network(self, x: np.ndarray) -> Network:
        if float(self.network.option("TRIALS") or TRIALS) < TRIALS:
            return self._written(x).system.network  # with the trials that it takes
        return self.network.edited(self._variables.edits(self._one(x)))
