"""Pipe sizing as a pymoo problem."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from wdn_pymoo._core.acceptance import Acceptance, takes_acceptance
from wdn_pymoo._core.keywords import check_number, checked_keywords
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.quantities import Quantity, parse_amount
from wdn_pymoo._lower_bound import LowerBound, lower_bound
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.front import Front
from wdn_pymoo.heuristics import Guide
from wdn_pymoo.hydraulics import TRIALS, Engine, Levers, Loading, Record, Results, System, open_engine
from wdn_pymoo.modelling import (
    CatalogLike,
    Cleaning,
    Fires,
    FireSolver,
    FlowsLike,
    HydrantsLike,
    PipeDecision,
    PipeOptions,
    PipeVariables,
    PressureLike,
    Size,
    Upgrade,
    VelocityLike,
    Verdict,
    option_indices,
    read_fires,
    written_verdict,
)
from wdn_pymoo.network import Network, NetworkLike, load_network
from wdn_pymoo.problems._built_in import BuiltInProblem
from wdn_pymoo.problems._sizing import _k_score as score
from wdn_pymoo.problems._sizing import _remarks
from wdn_pymoo.problems._sizing._bound import least_cost, steady_sizing
from wdn_pymoo.problems._sizing._evaluation import Evaluation
from wdn_pymoo.problems._sizing._fires import SizedFires
from wdn_pymoo.problems._sizing._hints import prices
from wdn_pymoo.problems._sizing._limits import SizingLimits
from wdn_pymoo.problems._sizing._objectives import (
    MISSING_FIRE_FLOW,
    SHORT_JUNCTIONS,
    ObjectiveLike,
    Objectives,
)
from wdn_pymoo.problems._sizing._period import AGREED, SizedPeriod, difference
from wdn_pymoo.problems._sizing._scorer import N_CONSTRAINTS, Scorer
from wdn_pymoo.problems._sizing._subject import guide_of
from wdn_pymoo.problems._sizing._views import SizingViews, loadings_scope
from wdn_pymoo.problems._sizing._works import (
    FIRE_FLOW,
    WORKS,
    Account,
    Menu,
    Purposes,
    Service,
    Works,
    sort_out,
)
from wdn_pymoo.problems._views import View

_PERIODS = ("auto", "peak", "whole")
_FEW_TRIALS = 40  # what EPANET's own editor starts with


@checked_keywords
class PipeSizing(BuiltInProblem, reads=True):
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
        ``velocity``, ``short_junctions`` and ``missing_fire_flow``; a :class:`Resilience` or
        :class:`PressureBenefit`; an :class:`Objective`; or a function of the batch results, to be minimised.
        With ``pressure_deficit`` or ``short_junctions``, the minimum pressure is no constraint. With
        ``missing_fire_flow``, the fire flow is none.
    pipes, tag
        The pipes to size, by id or by tag. By default all.
    replace, parallel, cleaning, job_cost
        Mend those pipes instead of sizing them anew. Leaving one is free. See :class:`Upgrade`.
    decisions
        In place of all these, a list of :class:`Size`, :class:`Upgrade`, :class:`Parallel` and
        :class:`Replace`.
    fire_flow, fire_pressure, hydrants, hydrant_tag
        Fires that a design must meet besides, as for :func:`~wdn_pymoo.check`.
    max_velocity
        m/s, overall or by pipe.
    pressure_at
        Where overall pressure limits apply: junctions with ``"demand"``, ``"all"``, or a list of ids.
    loadings
        A list of :class:`Loading`. By default the hour of peak demand.
    period
        With ``"auto"``, a network that changes over time must hold at every step of its period, and
        under the ``loadings``, which give the objectives. ``"peak"`` solves the loadings alone.
        ``"whole"`` also takes each objective at its worst time.
    no_worse
        Where the network as given misses a limit, a design need only be no worse.
    strict_tanks, tanks_may_empty, periods
        As for :func:`~wdn_pymoo.check`.
    fixed_cost
        Added to every design's cost.
    engine, threads
        As for :func:`~wdn_pymoo.hydraulics.open_engine`.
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
        replace: bool = False,
        parallel: bool = False,
        cleaning: Cleaning | None = None,
        job_cost: Quantity | None = None,
        decisions: Sequence[PipeDecision] | None = None,
        fire_flow: FlowsLike | None = None,
        fire_pressure: Quantity | None = None,
        hydrants: HydrantsLike | None = None,
        hydrant_tag: str | None = None,
        max_pressure: PressureLike | None = None,
        max_velocity: VelocityLike | None = None,
        pressure_at: str | Iterable[str] = "demand",
        loadings: Sequence[Loading] | None = None,
        period: str = "auto",
        fixed_cost: float = 0.0,
        engine: str = "auto",
        threads: int | None = None,
        **accepted: Any,
    ) -> None:
        if period not in _PERIODS:
            raise InputError(f"There is no period '{period}'." + did_you_mean(period, _PERIODS))
        if period == "whole" and loadings is not None:
            raise InputError("Give loadings or period='whole', not both.")
        if decisions is not None and (pipes is not None or tag is not None or not decisions):
            raise InputError("Give either a list of decisions, or pipes or a tag.")
        check_number("fixed_cost", fixed_cost)
        acceptance = Acceptance(**accepted)
        if replace or parallel or cleaning is not None or job_cost is not None:
            if decisions is not None:
                raise InputError(
                    "Give either a list of decisions, or replace, parallel, cleaning and job_cost."
                )
            each = parse_amount(job_cost or 0, "job_cost")
            decisions = [
                Upgrade(pipes, tag=tag, replace=replace, parallel=parallel, cleaning=cleaning, job_cost=each)
            ]
        self.network = load_network(network)
        self._standing = System(self.network)
        fires = read_fires(self._standing, fire_flow, fire_pressure, hydrants, hydrant_tag)
        decisions = (
            [decisions] if isinstance(decisions, PipeDecision) else decisions or [Size(pipes, tag=tag)]
        )
        self._variables = variables = PipeVariables(self._standing, decisions, catalog)
        self._system = variables.system
        self._threads = threads
        self._loadings: Sequence[Loading] | Literal["whole"] = [Loading()] if loadings is None else loadings
        if period == "whole":
            self._loadings = "whole"
        self._engine = self._open(self._loadings, engine)
        chosen = Objectives(objectives, variables.currency)
        if fires is None and MISSING_FIRE_FLOW in chosen.apart:
            raise InputError(
                f"The objective '{MISSING_FIRE_FLOW}' needs fires. Add --fire-flow and --fire-pressure "
                "(in Python: fire_flow and fire_pressure)."
            )
        # Unless the user picks the loadings, a design is judged as EPANET runs its file.
        self._as_written = period != "peak" and loadings is None
        over_period = period == "whole" or (period == "auto" and self._system.varies)
        self._on_top = over_period and loadings is not None
        self._limits = limits = SizingLimits(
            self._standing,
            self._system,
            self._engine.states,
            loadings,
            Loading(min_pressure=min_pressure, max_pressure=max_pressure, max_velocity=max_velocity),
            pressure_at,
            emitters=period == "auto" and not over_period,
            traded=chosen.trades_pressure,
            acceptance=acceptance,
        )
        if min_pressure is None and any(loading.min_pressure is None for loading in loadings or [Loading()]):
            raise InputError("There is no minimum pressure. Give min_pressure, such as 30 (m) or '40psi'.")
        self._steady = steady = limits.own if over_period and not self._on_top else limits.steady
        self._scorer = Scorer(self._system, variables, chosen, steady, fixed_cost)
        if period != "whole":
            limits.check(self._scorer.plan.slot_link, over_period)
        if self._on_top:
            limits.check(self._scorer.plan.slot_link, over_period=False)
        if self._as_written and not over_period:
            over_period = limits.needs_outcome()
        self._period = self._open_period(engine) if over_period else None
        if self._period and self._period.name == "compiled" and self._engine.name != "compiled":
            self._engine = self._open(self._loadings, "compiled")  # the period has shown that no pump stalls

        self.criteria = chosen.criteria
        slowest = self._period if self._period and self._period.name == "epanet" else self._engine
        self.engine_name, self._why_engine = slowest.name, slowest.reason
        self._nearest, exact = variables.nearest()
        self.present_design = self._nearest if exact else None
        self._fires: SizedFires | None
        self._fires, self._unserved = (None, []) if fires is None else self._open_fires(fires, period)
        self._evaluation = self._evaluating(self._engine, self._period, self._fires)
        self._mends = any(variable.actions for variable in variables.all)
        wanted = {WORKS: self._mends, FIRE_FLOW: fires is not None}
        self.table_names = tuple(name for name in wanted if wanted[name])
        self.holds_period, self.no_worse = over_period, limits.no_worse
        self.has_period = not over_period and self._system.period > 0
        self.notes = (*self.network.notes, *variables.notes, *self._remarks(loadings), self._why_engine)
        super().__init__(
            n_var=len(variables.all),
            n_obj=len(self.criteria),
            n_ieq_constr=N_CONSTRAINTS if fires is None else N_CONSTRAINTS + 1,
            xl=np.zeros(len(variables.all)),
            xu=variables.counts - 1,
            vtype=int,
        )

    def _open(self, loadings: Sequence[Loading] | Literal["whole"], engine: str) -> Engine:
        slots = [slot for _, slot in self._variables.slots]
        return open_engine(
            self._system,
            loadings,
            pipes=[slot.pipe for slot in slots],
            optional_pipes=[slot.pipe for slot in slots if not slot.diameter.all()],
            engine=engine,
            threads=self._threads,
        )

    def _open_period(self, engine: str) -> SizedPeriod:
        pipes = self._scorer.plan.slot_link.astype(int)
        optional = pipes[[not slot.diameter.all() for _, slot in self._variables.slots]]
        levers, limits = Levers(pipes, optional), self._limits
        return SizedPeriod(
            self._scorer, limits.standards, limits.service.min_pressure, levers, engine, self._threads
        )

    def _open_fires(self, fires: Fires, period: str) -> tuple[SizedFires, list[str]]:
        """The fires, and sentences on the hydrants that cannot be served."""
        scorer, plan = self._scorer, self._scorer.plan
        options = PipeOptions(
            plan.slot_link, plan.slot_variable, plan.slot_at, scorer.diameter, scorer.roughness
        )
        solver = FireSolver(self._system, fires, options, self._engine.name, self._threads, period == "peak")
        served, unserved = sort_out(solver, self._menu, self._variables.rounded_up())
        return SizedFires(solver, fires, served), unserved

    def _evaluating(self, engine: Engine, period: SizedPeriod | None, fires: SizedFires | None) -> Evaluation:
        scores = period is not None and self._loadings == "whole" and period.scores
        on_top = self._limits.enforced(self._steady) if self._on_top else None
        return Evaluation(self._scorer, engine, period, scores, self._limits.own.min_pressure, fires, on_top)

    def _remarks(self, loadings: Sequence[Loading] | None) -> Iterator[str]:
        system = self._system
        if self._period:
            yield from _remarks.on_period(system, self._loadings == "whole", self._on_top)
            yield from self._period.standards[0].notes
        if self._on_top or not self._period:
            yield from self._limits.steady_notes()
            yield from _remarks.on_loadings(system, loadings)
        yield from _remarks.on_places(system, self._engine.states, self._limits, self._scorer.plan.slot_link)
        if self._fires:
            yield from self._fires.asked.describe(system, self._fires.solver.states.peak_only)
            yield from self._unserved
        if self._trials < _FEW_TRIALS:
            trials = f"The file sets Trials to {self._trials:g}."
            yield f"{trials} A written design that needs more gets {TRIALS:g}."

    @property
    def _trials(self) -> float:
        return float(self.network.option("TRIALS") or TRIALS)

    @cached_property
    def _reference(self) -> Engine:
        return self._engine if self._engine.name == "epanet" else self._open(self._loadings, "epanet")

    @cached_property
    def _reference_period(self) -> SizedPeriod:
        return self._period if self._period and self._period.name == "epanet" else self._open_period("epanet")

    @cached_property
    def _checks(self) -> dict[bytes, Verdict]:
        """The last design whose file was checked: a run asks several things about it."""
        return {}

    @cached_property
    def _guide(self) -> Guide | None:
        return guide_of(self._evaluation, self._steady, self._variables.rounded_up())

    @cached_property
    def _menu(self) -> Menu:
        return Menu(self._scorer, np.array([bool(variable.actions) for variable in self._variables.all]))

    @cached_property
    def _purposes(self) -> Purposes:
        return Purposes(self._evaluation, self._menu, Service(self._evaluation, self._steady, self._menu))

    @cached_property
    def _account(self) -> Account:
        return Account(self._standing, self._variables, self._purposes)

    @cached_property
    def _works(self) -> Works | None:
        """The search for problems that the guide alone does not serve."""
        if not (self._mends or self._fires or self._scorer.objectives.apart):
            return None
        service, present = self._purposes.service, self._variables.rounded_up()
        return Works(self._evaluation, self._menu, service, present, self._guide)

    def _evaluate_in_engine(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"], out["G"] = self._evaluation.complete(x)

    def _one(self, x: np.ndarray) -> np.ndarray:
        designs = option_indices(x, self._variables.counts)
        if len(designs) != 1:
            raise InputError(f"{len(designs)} designs were given. Give one.")
        return designs[0]

    def prepare(self) -> None:
        """Compile the kernels or load them from disk, which the first evaluation would otherwise do."""
        if not self._evaluation.period_scores:
            self._scorer.evaluate(self._engine, self._variables.counts - 1)
        if self._period and self._period.name == "compiled":
            self._period.violation_here(option_indices(self._nearest, self._variables.counts), give_up=True)

        for helper in (self._guide, self._works):
            if helper:
                helper.prepare()

    def starting_designs(self) -> np.ndarray:
        """Designs for a search to start from: the nearest to the network as it stands, and the largest.

        Over a period, or with ``no_worse``, the network as it stands rounded upwards comes between them.
        """
        designs = [self._nearest, self._variables.counts - 1]
        if self._period or self._limits.no_worse:
            upwards = self._variables.rounded_up()
            if not any(np.array_equal(upwards, design) for design in designs):
                designs.insert(1, upwards)
        return np.array(designs)

    def hints(self) -> Hints:
        """What an algorithm may use to go faster; no short cuts if evaluation is overridden or watched."""
        guide = self._works or self._guide
        if self.xl.any() or self.n_obj != len(self._scorer.objectives.criteria):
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
        slow = self._fires is not None or (self._period is not None and self._system.varies)
        screens = slow and self._loadings != "whole" and not self._scorer.objectives.apart
        return dataclasses.replace(
            hints,
            prices=prices(self._scorer),
            evaluate=self._evaluation.hopeful,
            threads=self._threads,
            screen=self._evaluation.screen if screens else None,
        )

    def lower_bound(
        self, front: Front | None = None, *, seconds: float = 10, work: float = math.inf
    ) -> LowerBound:
        if self.no_worse or not self._may_take_short_cuts:
            cause = "with no_worse" if self.no_worse else "where the evaluation is overridden or watched"
            return LowerBound(None, f"No bound is proven {cause}.")
        sizing = steady_sizing(
            self._system,
            self._engine.states,
            self._variables,
            self._limits.enforced(self._limits.own),
            self._scorer.plan.fixed_cost,
            over_period=self._period is not None and not self._on_top,
        )
        cheapest = None if sizing.obstacle() else least_cost(self, sizing, front)
        return lower_bound(sizing, seconds, cheapest, work)

    def solve(self, X: np.ndarray) -> Results:
        """Heads and flows of the designs in the rows of ``X``, from the problem's engine."""
        return self._scorer.solve(self._engine, X)

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        period, fires = self._period and self._reference_period, self._fires and self._fires.in_epanet
        F, G = self._evaluating(self._reference, period, fires).complete(X)
        if not period and self._as_written and (self._limits.no_worse or len(self._system.pumps)):
            held = self._reference_period.violation(option_indices(X, self._variables.counts))
            G[:, :N_CONSTRAINTS] = np.maximum(G[:, :N_CONSTRAINTS], held)
        return F, G

    def pressures(self, x: np.ndarray) -> pd.DataFrame:
        """One design's pressures in m, from EPANET: a row for each junction and a column for each loading."""
        results, count = self._scorer.solve(self._reference, self._one(x)), self._system.n_junctions
        index = pd.Index(results.node_ids[:count], name="junction")
        return pd.DataFrame(results.pressure[0, :, :count].T, index, list(results.loadings))

    def velocities(self, x: np.ndarray) -> pd.DataFrame:
        """One design's velocities in m/s, from EPANET: a row for each pipe and a column for each loading."""
        results, pipes = self._scorer.solve(self._reference, self._one(x)), self._system.is_pipe
        index = pd.Index(np.array(results.link_ids)[pipes], name="pipe")
        return pd.DataFrame(results.velocity[0][:, pipes].T, index, list(results.loadings))

    def _check(self, x: np.ndarray) -> Verdict:
        """What EPANET makes of a design's own file, opened afresh."""
        key = self._one(x).tobytes()
        if (check := self._checks.get(key)) is None:
            standards = self._limits.standards
            if self._as_written and not (self._period or self._limits.no_worse):
                # The loading has been judged exactly, and the file's own accuracy is coarser.
                standards = [standard.within(AGREED) for standard in standards]
            check = written_verdict(standards, self.network.edited(self._variables.edits(self._one(x))))
            self._checks.clear()
            self._checks[key] = check
        return check

    def violations(self, x: np.ndarray) -> list[str]:
        return list(self._verdict(x).failures)

    def _verdict(self, x: np.ndarray) -> Verdict:
        x = self._one(x)
        verdict = self._service_verdict(x)
        if self._fires is None or MISSING_FIRE_FLOW in self._scorer.objectives.apart:
            return verdict
        if missed := self._fires.in_epanet.violations(x):
            return dataclasses.replace(verdict, failures=(*verdict.failures, *missed))
        # What is left to fail are the hydrants that no pipe on offer can serve.
        if (finding := self._account.fire_finding(x)) is None or finding.holds:
            return verdict
        if self.no_worse:
            return verdict.adding([dataclasses.replace(finding, holds=True, excused=True)])
        return dataclasses.replace(verdict.adding([finding]), is_unavoidable=verdict.holds)

    def _service_verdict(self, x: np.ndarray) -> Verdict:
        limits = self._limits
        if self._period and not self._on_top:
            return self._check(x)
        results = self._scorer.solve(self._reference, x)
        broken = tuple(limits.describe(results, limits.steady))
        if self._as_written and not broken:
            return self._check(x)
        excused = tuple(limits.describe(results, limits.own)) if self.no_worse and not broken else ()
        scope = loadings_scope(len(results.loadings))
        if not self._on_top:
            return Verdict(broken, excused=excused, scope=scope)
        period = self._check(x)
        return dataclasses.replace(
            period,
            failures=(*broken, *period.failures),
            excused=(*excused, *period.excused),
            scope=f"{scope} and {period.scope}",
        )

    def _written(self, x: np.ndarray) -> Record:
        run = self._check(x).run
        assert run is not None
        return run

    def period_violations(self, x: np.ndarray) -> list[str]:
        """What one design breaks in EPANET over the whole period, with tanks, controls and rules.

        The problem's own limits apply; where it has none, those of the first loading.
        """
        return list(self._check(x).failures) if self._system.period else []

    def disagreements(self, x: np.ndarray) -> list[str]:
        """Where the compiled engine and EPANET differ by more than 1 cm on one design."""
        if self.engine_name != "compiled" and not (self._period and self._period.name == "compiled"):
            return []
        if self._period:
            return self._period.disagreements(self._one(x), self._written(x).outcome)
        ours, theirs = (self._scorer.solve(e, self._one(x)) for e in (self._engine, self._reference))
        return difference("pressure at", "junction", np.array(ours.node_ids), ours.head[0], theirs.head[0])

    def given_failures(self) -> list[str]:
        """Where the network as given misses the limits. Empty with ``no_worse``, which excuses them."""
        return self._period.standards[0].given_failures() if self._period else self._limits.steady_failures()

    def headline(self) -> str:
        verb = "leave or mend" if all(variable.actions for variable in self._variables.all) else "size"
        return f"{counted(self.n_var, 'pipe')} to {verb}"

    @cached_property
    def _views(self) -> SizingViews:
        steady = self._reference if self._on_top or not self._period else None
        period = self._reference_period if self._period or self.has_period else None
        parts = self._standing, self._variables, self._scorer, self._limits
        return SizingViews(*parts, steady, period, self.has_period)

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        view = self._views.design(self._one(x))
        if self.table_names:
            view = self._account.added_to(view, self._one(x), thorough)
        return view.judged_by(self.verdict(x)) if thorough else view

    def today(self) -> View | None:
        view = self._views.today()
        return self._account.added_to(view, None, True) if view and self._fires else view

    def works(self, x: np.ndarray) -> pd.DataFrame:
        """One design's jobs, the dearest first: sizes, length, cost, and what fails without each.

        ``new_diameter_mm`` is that of the pipe that is laid, also where it goes beside the old one.
        """
        return self._account.works(self._one(x))

    def fire_flow(self, x: np.ndarray | None = None) -> pd.DataFrame:
        """Each hydrant of one design, or of the network as it stands, as in :func:`~wdn_pymoo.check`."""
        if (table := self._account.fire_flow(None if x is None else self._one(x))) is None:
            raise InputError("This problem has no fires. Give it fire_flow and fire_pressure.")
        return table

    def finished(self, x: np.ndarray) -> np.ndarray:
        """A design that holds, without the jobs that it does not need, if its cost is the first objective."""
        is_priced = self._scorer.objectives.fields.get(0) in (score.COST, score.CARBON)
        return self._purposes.pruned(self._one(x)) if self._mends and is_priced else x

    def obstacles(self, x: np.ndarray) -> list[str]:
        if not self._mends or self._scorer.objectives.apart:
            return []
        benefit = (
            MISSING_FIRE_FLOW if self._fires and self._fires.violations(self._one(x)) else SHORT_JUNCTIONS
        )
        return [f"To mend as much as can be, and see what each sum buys, add --objectives cost,{benefit}."]

    def summary(self, x: np.ndarray) -> list[str]:
        return self._account.summary(self._one(x)) if self.table_names else []

    def facts(self, x: np.ndarray) -> dict[str, Any]:
        return self._account.facts(self._one(x)) if self.table_names else {}

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        return self._account.tables(self._one(x)) if self.table_names else {}

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        return self._variables.to_table(option_indices(X, self._variables.counts))

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._variables.from_table(table)

    def designed_network(self, x: np.ndarray) -> Network:
        if self._trials < TRIALS:
            return self._written(x).system.network  # with the trials that it takes
        return self.network.edited(self._variables.edits(self._one(x)))
