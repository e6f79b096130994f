"""Staged design on a scenario tree, as a pymoo problem."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace as changed
from functools import cached_property
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm

from wdn_pymoo._core.acceptance import Acceptance, takes_acceptance
from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._core.progress import doing
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo.algorithms import Effort, Hints
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.front import Front, require_writable
from wdn_pymoo.hydraulics import PressureLike, System, VelocityLike
from wdn_pymoo.modelling import (
    SCENARIOS,
    Criterion,
    FlowsLike,
    HydrantsLike,
    Judgement,
    Scenario,
    Verdict,
    option_indices,
)
from wdn_pymoo.network import CatalogSource, Network, NetworkLike, load_network
from wdn_pymoo.problems._built_in import BuiltInProblem
from wdn_pymoo.problems._staged._again import PLAN_PIPES, EarlierPlan, as_design, moved_on, read_plan
from wdn_pymoo.problems._staged._appraisal import Appraisal
from wdn_pymoo.problems._staged._appraiser import Appraiser
from wdn_pymoo.problems._staged._briefs import NodeBriefs, read_scenarios
from wdn_pymoo.problems._staged._checks import check_prices, check_tree_supply, remarks
from wdn_pymoo.problems._staged._choices import Choices, HeadsLike, LengthsLike, read_catalog, standing
from wdn_pymoo.problems._staged._conditions import Conditions, ConditionsLike, DemandCondition
from wdn_pymoo.problems._staged._costs import (
    ACCOUNTS,
    N_CONSTRAINTS,
    OBJECTIVES,
    PAYING,
    Ledger,
    Prices,
    StationCost,
    price_in_file,
)
from wdn_pymoo.problems._staged._flexibility import Flexibility, flexibility
from wdn_pymoo.problems._staged._guide import StagedGuide
from wdn_pymoo.problems._staged._judge import PlanJudge
from wdn_pymoo.problems._staged._k_states import FLOWS
from wdn_pymoo.problems._staged._node_files import NodeFiles
from wdn_pymoo.problems._staged._plain import build, flag, names
from wdn_pymoo.problems._staged._plan import StagedPlan, tabulate
from wdn_pymoo.problems._staged._scoring import Scoring
from wdn_pymoo.problems._staged._solver import Solver
from wdn_pymoo.problems._staged._space import PlanSpace
from wdn_pymoo.problems._staged._tree import ROOT, ScenarioTree
from wdn_pymoo.problems._staged._trim import trimmed
from wdn_pymoo.problems._staged._views import plan_outline, plan_view
from wdn_pymoo.problems._views import View

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_PLAN_TABLES = ("build-now.csv", PLAN_PIPES, "plan-pumps.csv", "plan-nodes.csv", "plan-scenarios.csv")


@checked_keywords
class RealOptionsDesign(BuiltInProblem, reads=True):
    """Plan a network stage by stage, with one set of decisions for each node of a scenario tree.

    A variable is an option index from 0, by rising diameter or head. Variables follow the tree's nodes; each
    node has the pipes that it builds, its parallel pipes, its replacements, then its pumps' heads by
    condition. ``G`` has the four columns of :class:`PipeSizing`, summed over the tree; the first is the
    shortfall under Eq. 7.

    Parameters
    ----------
    network
        A path or a WNTR model that holds every area, also those of the future. It is never changed.
    catalog
        The price list, as for :class:`PipeSizing`.
    min_pressure
        The desirable pressure, in :class:`PipeSizing`'s forms. The first stage must meet it.
    objectives
        Any of ``cost``, ``pressure_violation``, ``scenario_violation``, ``carbon``, ``energy``,
        ``capital_cost``, ``energy_cost``, ``carbon_cost``, ``worst_cost`` (the dearest scenario's) and
        ``max_regret`` (the most by which a scenario costs more than with foresight).
    tree
        A :class:`ScenarioTree`, or a mapping of its arguments.
    admissible_pressure
        A tree node of probability p must give ``admissible + p * (desirable - admissible)``. By default it
        is the desirable pressure.
    conditions
        A list of :class:`DemandCondition`. By default the hour of peak demand, all day.
    existing
        The pipes that stand already, at the file's size and no cost: ids, or ``"all"`` of the first stage.
    parallel
        The pipes that may get a twin at each stage after they are built: ids, or ``"all"``.
    replace
        The existing pipes that may be replaced at any stage, by one that is no smaller: ids, or ``"all"``.
    ageing
        What an existing pipe's roughness changes by in a year, overall or by pipe: the points of C that it
        loses, down to 40, or the m (Darcy-Weisbach) or Manning's n that it gains. New pipes do not age.
    scenarios
        A list of :class:`Scenario` that every tree node must meet too: periods, emergencies and fires.
    fire_flow, fire_pressure, hydrants, hydrant_tag
        As for :class:`PipeSizing`: one more scenario, ``"fire"``.
    start_from
        An earlier run's folder, its ``plan-pipes.csv`` or a :class:`StagedPlan`. The search starts there.
    reached, built
        The tree node that has come true. The pipes of ``start_from`` before it then stand, at no cost, and
        the plan is for what is left of the tree. With ``built``, that node's own pipes stand too.
    min_diameter
        m, overall or by pipe.
    pump_heads
        By pump id, the heads in m to choose from: a list, where 0 is off, or ``{"min", "max", "step"}``,
        which includes off unless ``"off"`` is false. Other pumps follow the file.
    station_cost
        What a stage pays for each of those pumps that runs: ``{"coefficient", "flow_exponent",
        "head_exponent"}``, or a function of arrays of flow (m³/s) and head (m); 0 if they are free.
    discount_rate, pump_efficiency
        Fractions; the rate is for a year. The efficiency is by default the file's global one.
    energy_price, carbon_price
        For each kWh, and for each tonne of CO2. The first is by default the file's; ``"file"`` takes
        that even if it is 0.
    energy_carbon
        kg of CO2 for each kWh.
    discount_carbon
        Bring carbon costs to year 0 like the others. Eq. 4 does not.
    peak_only
        Judge the conditions alone. By default each tree node must also pass in the file's period.
    no_worse
        Where today's network misses a limit, every tree node need only be no worse than that.
    strict_tanks, tanks_may_empty, periods, max_pressure, max_velocity, pressure_at, engine, threads
        As for :class:`PipeSizing`.

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> tree = ScenarioTree([10, 20], [Branch(0.6, demand=1.1), Branch(0.4, demand=0.9)])
    >>> problem = RealOptionsDesign(cases.two_loop().network, {0.3: 50, 0.6: 550}, 30, tree=tree)
    >>> print(problem.plan(problem.xu).pipes["price"].sum())  # 8 km of the largest size
    4400000.0
    """

    table_names = (*_PLAN_TABLES, "breakdown.csv", "regrets.csv", "commitments.csv", SCENARIOS)

    @takes_acceptance()
    def __init__(
        self,
        network: NetworkLike,
        catalog: CatalogSource | None = None,
        min_pressure: PressureLike | None = None,
        objectives: str | Iterable[str] = ("cost", "pressure_violation"),
        *,
        tree: ScenarioTree | Mapping[str, object] | None = None,
        admissible_pressure: PressureLike | None = None,
        conditions: ConditionsLike = None,
        existing: str | Iterable[str] = (),
        parallel: str | Iterable[str] = (),
        replace: str | Iterable[str] = (),
        ageing: float | Mapping[str, float] = 0.0,
        scenarios: Sequence[Scenario] = (),
        fire_flow: FlowsLike | None = None,
        fire_pressure: Quantity | None = None,
        hydrants: HydrantsLike | None = None,
        hydrant_tag: str | None = None,
        start_from: EarlierPlan | None = None,
        reached: str | None = None,
        built: bool = False,
        min_diameter: LengthsLike = 0.0,
        pump_heads: Mapping[str, HeadsLike] | None = None,
        station_cost: StationCost | None = None,
        discount_rate: float = 0.04,
        energy_price: float | Literal["file"] | None = None,
        pump_efficiency: float | None = None,
        carbon_price: float = 0.0,
        energy_carbon: float = 0.0,
        discount_carbon: bool = False,
        max_pressure: PressureLike | None = None,
        max_velocity: VelocityLike | None = None,
        pressure_at: str | Iterable[str] = "demand",
        peak_only: bool = False,
        engine: str = "auto",
        threads: int | None = None,
        **accepted: Any,
    ) -> None:
        if tree is None:
            raise InputError("There is no scenario tree. Give tree: its stages, branches and areas.")
        self.tree = build(ScenarioTree, "tree", tree)
        self._objectives = _read_objectives(objectives)
        acceptance = Acceptance(**accepted)
        system = System(load_network(network))
        growth, sizes = self.tree._on(system), read_catalog(system, catalog)
        stands, read_notes = standing(system, growth, existing), system.network.notes
        earlier = None if start_from is None else read_plan(start_from, system)
        self._earlier_pipes: list[tuple] = []
        if flag("built", built) or reached is not None:
            if earlier is None:
                raise InputError("reached and built need the plan that was followed. Give start_from.")
            node = ROOT if reached is None else str(reached)
            system, self.tree, growth, stands, self._earlier_pipes = moved_on(
                system, self.tree, earlier, node, built, stands, sizes
            )
        self.network = system.network
        self._system = system
        self._growth = growth
        pays_energy = bool(PAYING & set(self._objectives))
        prices = Prices(
            discount_rate,
            price_in_file(system, pays_energy, pump_efficiency)
            if energy_price is None or energy_price == "file"
            else energy_price,
            system.efficiency / 100 if pump_efficiency is None else pump_efficiency,
            carbon_price,
            energy_carbon,
            discount_carbon,
            station_cost,
        )
        overall = DemandCondition(
            min_pressure=min_pressure,
            admissible_pressure=admissible_pressure,
            max_pressure=max_pressure,
            max_velocity=max_velocity,
        )
        self._conditions = steady = Conditions(system, growth, conditions, overall, pressure_at)
        self._choices = choices = Choices(
            system,
            growth,
            steady.columns,
            sizes,
            stands=stands,
            parallel=parallel,
            replace=replace,
            ageing=ageing,
            min_diameter=min_diameter,
            pump_heads=pump_heads,
        )
        self._files = NodeFiles(system, growth, steady, choices)
        self.no_worse = bool(acceptance.no_worse)
        if self.no_worse:
            steady.ease(system, System(self._files.today()))
        check_tree_supply(system, growth, steady, choices)
        check_prices(self._files, prices, self._objectives, energy_price is not None)
        self._threads = threads
        self._solver = Solver(self.network, growth, steady, choices, engine, threads)
        listed = read_scenarios(scenarios, fire_flow, fire_pressure, hydrants, hydrant_tag)
        self._briefs = NodeBriefs(
            self._files, listed, acceptance, flag("peak_only", peak_only), engine, threads
        )
        ledger = Ledger(prices, growth.nodes, np.array(self.tree._paths()), steady.hours, choices)
        self._scoring = Scoring(choices, self._solver, self._briefs, ledger, self._with_foresight)
        self.holds_period = self._briefs.has_period and system.varies
        self._counts = np.array([choice.options for choice in choices.all])
        self._earlier = None if earlier is None else as_design(earlier, growth, choices)

        first = self._solver.engines[0]
        self.criteria = tuple(
            Criterion(n, False, OBJECTIVES[n] or choices.currency) for n in self._objectives
        )
        self.engine_name = first.name
        self._why_engine = first.reason
        said = remarks(self._files, prices, self._objectives, self.holds_period)
        self.notes = (*read_notes, *choices.notes, *said, self._why_engine)
        super().__init__(
            n_var=len(self._counts),
            n_obj=len(self.criteria),
            n_ieq_constr=N_CONSTRAINTS,
            xl=np.zeros(len(self._counts)),
            xu=self._counts - 1,
            vtype=int,
        )

    @cached_property
    def _in_epanet(self) -> Scoring:
        solver = Solver(self.network, self._growth, self._conditions, self._choices, "epanet", self._threads)
        return changed(self._scoring, solver=solver, in_epanet=True)

    @property
    def _reference(self) -> Solver:
        return self._in_epanet.solver

    def _evaluate_in_engine(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"], out["G"] = self._scoring.score(option_indices(x, self._counts), self._objectives)

    @cached_property
    def _judge(self) -> PlanJudge:
        return PlanJudge(self._reference, self._conditions, self._briefs, self._names)

    @cached_property
    def _appraiser(self) -> Appraiser:
        return Appraiser(self, self._space, self._names)

    @property
    def _names(self) -> list[str]:
        return [node.name for node in self._growth.nodes]

    def _one(self, x: np.ndarray) -> np.ndarray:
        plans = option_indices(x, self._counts)
        if len(plans) != 1:
            raise InputError(f"{len(plans)} plans were given. Give one, such as front.X[0].")
        return plans

    def _node(self, name: str) -> int:
        return 0 if name == ROOT else _position("tree node", name, self._names)

    def prepare(self) -> None:
        """Compile the kernels or load them from disk, which the first evaluation would otherwise do."""
        self._scoring.score(self.starting_designs()[:1], ())
        if self._guide:
            self._guide.prepare()
        if "max_regret" in self._objectives:
            self._with_foresight()

    @cached_property
    def _space(self) -> PlanSpace:
        return PlanSpace(self._scoring, self._growth, self._conditions, "cost")

    @cached_property
    def _guide(self) -> StagedGuide | None:
        known = ("cost", "capital_cost", "carbon", "worst_cost", "max_regret")
        if (price := next((name for name in known if name in self._objectives), None)) is None:
            return None
        space = self._space
        if price in ("capital_cost", "carbon"):
            space = PlanSpace(self._scoring, self._growth, self._conditions, price)
        return StagedGuide(space, self._objectives, self._earlier)

    @property
    def _is_as_built_in(self) -> bool:
        """Whether its own searches see all that counts, which a subclass may have added to."""
        return not self.xl.any() and self.n_obj == len(self._objectives)

    def hints(self) -> Hints:
        """What an algorithm may use to go faster.

        Returns
        -------
        Hints
            With guidance, if an objective is a cost, ``carbon`` or ``max_regret``.
        """
        return self._guide.hints() if self._guide and self._is_as_built_in else Hints()

    def starting_designs(self) -> np.ndarray:
        """Plans for a search to start from.

        Returns
        -------
        numpy.ndarray
            Rows of variables: any earlier plan, and the largest pipes with the highest and the lowest heads.
        """
        space = self._space
        largest = space.drawn if space.has_period else space.bare if space.is_large else space.top
        plans = np.unique([largest, largest * (space.pipe >= 0)], axis=0)
        return plans if self._earlier is None else np.vstack([self._earlier, plans])

    def trimmed(self, X: np.ndarray, seconds: float = math.inf) -> np.ndarray:
        """Plans less each pipe without which they still pass, and are no worse in any objective."""
        if not (self._is_as_built_in and self._may_take_short_cuts):
            return X
        plans, effort = option_indices(X, self._counts), Effort(seconds=seconds)
        with doing("Leaving out idle pipes"):
            return np.reshape([trimmed(self._space, x, self._objectives, effort) for x in plans], np.shape(X))

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._in_epanet.score(option_indices(X, self._counts), self._objectives)

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        """Plans as the columns of a front.

        Returns
        -------
        pandas.DataFrame
            ``pipe:<id>`` and ``replace:<id>`` in mm, and ``head:<pump>:<condition>`` in m. Later stages add
            ``@<tree node>``.
        """
        return self._choices.to_table(option_indices(X, self._counts))

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._choices.from_table(table)

    def breakdown(self, plans: Front | np.ndarray) -> pd.DataFrame:
        """The paper's Table 4, from EPANET: a row for each plan of a :class:`Front`, or each row of ``X``.

        Returns
        -------
        pandas.DataFrame
            ``pipe_cost`` and ``station_cost`` make ``capital_cost``; with ``energy_cost`` that is
            ``ppe_cost``, and with ``carbon_cost`` it is ``cost``. These, ``carbon`` (t) and ``energy`` (MWh)
            are expected values. ``pressure_violation`` and Eq. 7's ``shortfall`` are sums over the tree
            nodes, in m. ``scenario_violation`` is Eq. 6 as printed: it counts a tree node once for each
            scenario through it. ``worst_cost`` is the dearest scenario's.
        """
        X = np.asarray(getattr(plans, "X", plans))
        return pd.DataFrame(
            self._in_epanet.score(option_indices(X, self._counts), ACCOUNTS)[0], columns=list(ACCOUNTS)
        )

    def plan(self, x: np.ndarray) -> StagedPlan:
        """One plan as tables (the paper's Fig. 8).

        Returns
        -------
        StagedPlan
            Its pipes, pumps, costs at year 0 and violations in m, by tree node and scenario.
        """
        return self._tabulated(self._one(x), self._in_epanet)

    def _tabulated(self, X: np.ndarray, scoring: Scoring) -> StagedPlan:
        rows, ledger = self._choices.rows(X), scoring.ledger
        outcomes = scoring.outcomes(rows)
        by_node = ledger.by_node(scoring.solver.sums, rows, outcomes)
        accounts = pd.DataFrame({name: values[0] for name, values in by_node.items()})
        parts = self._system, self.tree, self._choices, self._conditions.names
        return tabulate(*parts, rows[0], outcomes[0], accounts, self._earlier_pipes)

    def summary(self, x: np.ndarray) -> list[str]:
        now = self.plan(x).build_now
        lines = [f"Pipes to build now: {len(now):,}, for {now['price'].sum():,.0f}."]
        return lines + (appraisal.lines() if (appraisal := self._appraisal(x)) else [])

    def facts(self, x: np.ndarray) -> dict[str, Any]:
        if (found := self._appraisal(x)) is None:
            return {}
        return {
            "value_of_flexibility": found.flexibility and found.flexibility.value,
            "worst_cost": float(found.regrets["cost"].max()),
            "max_regret": float(found.regrets["regret"].max()),
        }

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        plan = self.plan(x)
        tables = plan.build_now, plan.pipes, plan.pumps, plan.nodes, plan.scenarios
        found = dict(zip(_PLAN_TABLES, tables, strict=True))
        if appraisal := self._appraisal(x):
            found["regrets.csv"] = appraisal.regrets
            found |= {} if appraisal.commitments is None else {"commitments.csv": appraisal.commitments}
        if self._briefs.is_searched:
            judged = {name: one.table() for name, one in self._judgements(x).items()}
            found[SCENARIOS] = pd.concat(judged, names=["node"]).droplevel(1)
        return found

    def front_tables(self, X: np.ndarray) -> dict[str, pd.DataFrame]:
        return {"breakdown.csv": self.breakdown(X)}

    # A plan beside others

    def value_of_flexibility(
        self, x: np.ndarray, *, evaluations: int = 100_000, seed: int = 1, algorithm: Algorithm | None = None
    ) -> Flexibility:
        """A plan beside the cheapest rigid plan found that has no more pressure violation.

        In a rigid plan a pipe has one size wherever it is built, and a stage has the same heads and parallel
        pipes in every branch. All are tried if ``evaluations`` allow. Else ``algorithm``, by default
        :class:`AMOSA`, starts from the plan that has the largest sizes of ``x`` in every branch.

        Returns
        -------
        Flexibility
            Its ``value`` is money at year 0.

        Raises
        ------
        InfeasibleError
            If no such plan is found.
        """
        return flexibility(self, self._space, self._one(x)[0], _effort(evaluations, seed), algorithm)

    def regrets(self, x: np.ndarray, *, evaluations: int = 20_000, seed: int = 1) -> pd.DataFrame:
        """What a plan costs in each scenario beyond the best plan that knows the scenario from the start.

        That plan keeps the same limits, along its own path alone.

        Returns
        -------
        pandas.DataFrame
            By scenario: its last ``node``, ``probability``, ``cost``, ``foresight_cost`` and ``regret``, at
            year 0. ``exact`` is whether every plan was tried; if not, the regret is at least this.
        """
        return self._appraiser.regrets(self._one(x)[0], _effort(evaluations, seed))

    def commitments(self, x: np.ndarray, *, evaluations: int = 20_000, seed: int = 1) -> pd.DataFrame:
        """Which of the pipes to build now stand in every good plan, and which hang on the probabilities.

        The plan is made again with each of the next branches all but certain. Every future must still pass.

        Returns
        -------
        pandas.DataFrame
            By pipe: ``diameter_mm`` (0 if ``x`` lays none), its ``commitment``, and mm in each other plan.
        """
        return self._appraiser.commitments(self._one(x)[0], _effort(evaluations, seed))

    def _with_foresight(self) -> np.ndarray:
        return self._appraiser.with_foresight[0]

    def _appraisal(self, x: np.ndarray) -> Appraisal | None:
        """None with one future, or after Ctrl-C."""
        if len(self._scoring.ledger.paths) == 1 or Effort.stops_at < math.inf:
            return None
        return self._appraiser.appraisal(self._one(x)[0].astype(int))

    # One plan in EPANET

    def pressures(self, x: np.ndarray, node: str = ROOT) -> pd.DataFrame:
        """Pressures at one tree node, from EPANET.

        Returns
        -------
        pandas.DataFrame
            m, by junction (rows) and condition.
        """
        index, count = self._node(node), self._system.n_junctions
        solved = self._judge.solved(self._choices.rows(self._one(x)), index)
        ids = pd.Index(self._system.node_ids[:count], name="junction")
        table = pd.DataFrame({one.loadings[0]: one.pressure[0, 0, :count] for one in solved}, ids)
        return table[self._growth.has_node[index, :count]]

    def velocities(self, x: np.ndarray, node: str = ROOT) -> pd.DataFrame:
        """Velocities at one tree node, from EPANET.

        Returns
        -------
        pandas.DataFrame
            m/s, by pipe (rows) and condition.
        """
        solved = self._judge.solved(self._choices.rows(self._one(x)), self._node(node))
        ids = pd.Index(solved[0].link_ids, name="pipe")
        table = pd.DataFrame({one.loadings[0]: one.velocity[0, 0] for one in solved}, ids)
        return table[self._reference.system.is_pipe & (solved[0].diameter[0] > 0)]

    @cached_property
    def _judged(self) -> dict[bytes, dict[str, Judgement]]:
        """Of the last few plans: a run asks several times about its chosen one."""
        return {}

    def _judgements(self, x: np.ndarray) -> dict[str, Judgement]:
        rows, kept = self._choices.rows(self._one(x).astype(int)), self._judged
        key = rows.tobytes()
        kept[key] = kept.pop(key) if key in kept else self._judge.judgements(rows)
        while len(kept) > 3:
            del kept[next(iter(kept))]
        return kept[key]

    def _verdict(self, x: np.ndarray) -> Verdict:
        return self._judge.verdict(self._choices.rows(self._one(x)), self._judgements(x), self.holds_period)

    def violations(self, x: np.ndarray) -> list[str]:
        return list(self._verdict(x).failures)

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        rows = self._choices.rows(self._one(x))
        solved = (self._judge.with_limits(rows, node) for node in range(len(self._growth.nodes)))
        verdict, plan = self.verdict(x), self.plan(x)
        appraisal = self._appraisal(x) if thorough and verdict.holds else None
        outline = plan_outline(plan, self._scoring.ledger.discount_rate, self._choices.currency, appraisal)
        return plan_view(self._reference.system, plan, solved, verdict, outline)

    def outline(self, x: np.ndarray) -> View:
        plan = self._tabulated(self._one(x), self._scoring)
        return plan_outline(plan, self._scoring.ledger.discount_rate, self._choices.currency)

    def today(self) -> None:
        """The file holds the future's pipes too, so it does not say what stands today."""

    def designed_network(self, x: np.ndarray, node: str = ROOT, condition: str | None = None) -> Network:
        """The network of one tree node under one condition, by default the first.

        What is not built is commented out. A designed pump gets a one-point curve through its duty, or is
        closed. A condition with an hour or demands of its own is that one moment. Any other, and the name
        ``"period"``, give the file's whole period.

        Returns
        -------
        Network
            In the units of the user's file.
        """
        index, rows, names = self._node(node), self._choices.rows(self._one(x)), self._conditions.names
        flows = np.zeros((len(names), 0))
        if self._choices.pumps:
            flows = self._reference.outcomes(rows)[0, index, :, FLOWS:]
        place = 0 if condition is None else _position("demand condition", condition, [*names, "period"])
        if place == len(names):
            return self._files.through_period(rows[0], index, flows)
        return self._files.in_condition(rows[0], index, place, flows)

    def model(self, x: np.ndarray, node: str = ROOT, condition: str | None = None) -> "WaterNetworkModel":
        """The same as :meth:`designed_network`, for WNTR.

        Returns
        -------
        wntr.network.WaterNetworkModel
            A new one, in SI.
        """
        return self.designed_network(x, node, condition).model()

    def write_inp(
        self,
        x: np.ndarray,
        path: str | PathLike[str],
        node: str = ROOT,
        condition: str | None = None,
        *,
        allow_failing: bool = False,
    ) -> None:
        """Write :meth:`designed_network`. A plan that fails at any tree node needs ``allow_failing``."""
        network = self.designed_network(x, node, condition)
        require_writable(self, x, path, allow_failing)
        network.write(path)


def _effort(evaluations: int, seed: int) -> Effort:
    for name, value, least in (("evaluations", evaluations, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return Effort(evaluations, seed=seed)


def _read_objectives(objectives: str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    wanted = names("objectives", objectives)
    if not wanted:
        raise InputError(f"There is no objective. Choose from: {some(OBJECTIVES)}.")
    for name in wanted:
        _position("objective", name, list(OBJECTIVES))
    return tuple(wanted)


def _position(what: str, name: object, known: list[str]) -> int:
    if str(name) not in known:
        raise InputError(f"There is no {what} '{name}'.{did_you_mean(name, known)}")
    return known.index(str(name))
