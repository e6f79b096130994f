"""Staged design on a scenario tree, as a pymoo problem."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.front import Front, require_writable
from wdn_pymoo.hydraulics import PressureLike, Results, System, VelocityLike, clock
from wdn_pymoo.modelling import Criterion, Limits, Verdict, describe_violations, option_indices
from wdn_pymoo.network import CatalogSource, Network, NetworkLike, load_network
from wdn_pymoo.problems._built_in import BuiltInProblem
from wdn_pymoo.problems._staged._checks import check_tree_supply
from wdn_pymoo.problems._staged._choices import Choices, HeadsLike, LengthsLike
from wdn_pymoo.problems._staged._conditions import Conditions, ConditionsLike, DemandCondition
from wdn_pymoo.problems._staged._costs import (
    ACCOUNTS,
    CONSTRAINTS,
    N_CONSTRAINTS,
    OBJECTIVES,
    Ledger,
    Prices,
    price_in_file,
)
from wdn_pymoo.problems._staged._flexibility import Flexibility, compare
from wdn_pymoo.problems._staged._guide import StagedGuide
from wdn_pymoo.problems._staged._guided_plan import GuidedPlan
from wdn_pymoo.problems._staged._k_states import FLOWS, add_constraints
from wdn_pymoo.problems._staged._node_files import NodeFiles
from wdn_pymoo.problems._staged._periods import NodePeriods
from wdn_pymoo.problems._staged._plain import build, flag, names
from wdn_pymoo.problems._staged._plan import StagedPlan, tabulate
from wdn_pymoo.problems._staged._solver import Solver
from wdn_pymoo.problems._staged._tree import ROOT, ScenarioTree
from wdn_pymoo.problems._staged._views import plan_outline, plan_view, tree_verdict
from wdn_pymoo.problems._views import View

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_CELLS = 200_000  # plans times their choices and solves, at one time
_PLAN_TABLES = ("build-now.csv", "plan-pipes.csv", "plan-pumps.csv", "plan-nodes.csv", "plan-scenarios.csv")


@checked_keywords
class RealOptionsDesign(BuiltInProblem, reads=True):
    """Plan a network stage by stage, with one set of decisions for each node of a scenario tree.

    A variable is an option index from 0, by rising diameter or head. Variables follow the tree's nodes; each
    node has the pipes that it builds, its parallel pipes, then its pumps' heads by condition. ``G`` has the
    four columns of :class:`PipeSizing`, summed over the tree; the first is the shortfall under Eq. 7.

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
        ``capital_cost``, ``energy_cost`` and ``carbon_cost``.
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
    min_diameter
        m, overall or by pipe.
    pump_heads
        By pump id, the heads in m to choose from: a list, where 0 is off, or ``{"min", "max", "step"}``,
        which includes off unless ``"off"`` is false. Other pumps follow the file.
    station_cost
        What a stage pays for each of those pumps that runs: ``{"coefficient", "flow_exponent",
        "head_exponent"}``, or a function of arrays of flow (m³/s) and head (m).
    discount_rate, pump_efficiency
        Fractions; the rate is for a year. The efficiency is by default the file's global one.
    energy_price, carbon_price
        For each kWh, and for each tonne of CO2. The first is by default the file's.
    energy_carbon
        kg of CO2 for each kWh.
    discount_carbon
        Bring carbon costs to year 0 like the others. Eq. 4 does not.
    peak_only
        Judge the conditions alone. By default each tree node must also hold through the file's period.
    tanks_may_empty, periods, max_pressure, max_velocity, pressure_at, engine, threads
        As for :class:`PipeSizing`.
    """

    table_names = (*_PLAN_TABLES, "breakdown.csv")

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
        min_diameter: LengthsLike = 0.0,
        pump_heads: Mapping[str, HeadsLike] | None = None,
        station_cost: Callable[[np.ndarray, np.ndarray], np.ndarray] | Mapping[str, float] | None = None,
        discount_rate: float = 0.04,
        energy_price: float | None = None,
        pump_efficiency: float | None = None,
        carbon_price: float = 0.0,
        energy_carbon: float = 0.0,
        discount_carbon: bool = False,
        max_pressure: PressureLike | None = None,
        max_velocity: VelocityLike | None = None,
        pressure_at: str | Iterable[str] = "demand",
        peak_only: bool = False,
        tanks_may_empty: bool = False,
        periods: int | None = None,
        engine: str = "auto",
        threads: int | None = None,
    ) -> None:
        if tree is None:
            raise InputError("There is no scenario tree. Give tree: its stages, branches and areas.")
        self.tree = build(ScenarioTree, "tree", tree)
        self._objectives = _read_objectives(objectives)
        self.network = load_network(network)
        self._system = system = System(self.network)
        pays_energy = bool({"cost", "energy_cost"} & set(self._objectives))
        prices = Prices(
            discount_rate,
            price_in_file(system, pays_energy, pump_efficiency) if energy_price is None else energy_price,
            system.efficiency / 100 if pump_efficiency is None else pump_efficiency,
            carbon_price,
            energy_carbon,
            discount_carbon,
            station_cost,
        )
        self._growth = growth = self.tree._on(system)
        overall = DemandCondition(
            min_pressure=min_pressure,
            admissible_pressure=admissible_pressure,
            max_pressure=max_pressure,
            max_velocity=max_velocity,
        )
        self._conditions = Conditions(system, growth, conditions, overall, pressure_at)
        self._choices = choices = Choices(
            system,
            growth,
            self._conditions.columns,
            catalog,
            existing=existing,
            parallel=parallel,
            min_diameter=min_diameter,
            pump_heads=pump_heads,
        )
        self._check_prices(prices)
        check_tree_supply(system, growth, self._conditions, choices)
        if choices.pumps and pays_energy and energy_price is None and not prices.energy_price:
            raise InputError(
                f"Pump {some(choices.pumps)} has heads to choose from, but its energy has no price, so the "
                "highest would cost nothing. Give energy_price for a kWh; it may be 0."
            )
        self._ledger = Ledger(prices, growth.nodes, self._conditions.hours, choices)
        self._threads, self._rate = threads, prices.discount_rate
        self._solver = Solver(self.network, growth, self._conditions, choices, engine, threads)
        self._files = NodeFiles(system, growth, self._conditions, choices)
        acceptance = Acceptance(tanks_may_empty=tanks_may_empty, periods=periods)
        self._periods = NodePeriods(self._files, acceptance, flag("peak_only", peak_only), engine, threads)
        self.holds_period = self._periods.is_judged and system.varies
        self._counts = np.array([choice.options for choice in choices.all])

        first = self._solver.engines[0]
        self.criteria = tuple(
            Criterion(n, False, OBJECTIVES[n] or choices.currency) for n in self._objectives
        )
        self.engine_name = first.name
        self._why_engine = first.reason
        self.notes = (*self.network.notes, *choices.notes, *self._remarks(prices), self._why_engine)
        super().__init__(
            n_var=len(self._counts),
            n_obj=len(self.criteria),
            n_ieq_constr=N_CONSTRAINTS,
            xl=np.zeros(len(self._counts)),
            xu=self._counts - 1,
            vtype=int,
        )

    def _check_prices(self, prices: Prices) -> None:
        wanted, pumps = self._objectives, len(self._system.pumps)
        if np.isnan(self._choices.carbon).any() and (prices.carbon_price or "carbon" in wanted):
            raise InputError(
                "Carbon needs a price list with a carbon column, in t CO2 for each metre. It may be 0."
            )
        if (
            pumps
            and self._conditions.untimed
            and (prices.energy_price or prices.energy_carbon or "energy" in wanted)
        ):
            raise InputError(
                f"The pumps' energy needs the hours_per_day of condition {some(self._conditions.untimed)}. "
                "Give it, or 0 for a rare one such as a fire."
            )
        for name, has, what in (
            ("energy", pumps, "a pump"),
            ("energy_cost", pumps and prices.energy_price, "a pump and an energy_price"),
            ("carbon_cost", prices.carbon_price, "a carbon_price"),
        ):
            if name in wanted and not has:
                raise InputError(
                    f"The objective '{name}' is 0 without {what}. Add that, or drop the objective."
                )
        if prices.station_cost is not None and not self._choices.pumps:
            raise InputError("station_cost prices the pumps in pump_heads, and there are none. Name them.")

    def _remarks(self, prices: Prices) -> Iterator[str]:
        system, conditions = self._system, self._conditions
        at_peak = [one.hour is None for one in conditions.given]
        if system.peak_time is not None and any(at_peak):
            hours = some(map(clock, np.unique(conditions.time[:, at_peak])))
            yield f"Conditions without an hour are solved at each tree node's peak-demand hour: {hours}."
        if self.holds_period:
            yield f"Each tree node must also hold through the file's period of {system.period / 3600:g} h."
            if self._choices.pumps:
                yield (
                    f"In that period a designed pump keeps its duty of condition '{conditions.names[0]}', "
                    "and EPANET runs each plan's file, which is slow."
                )
        elif system.varies:
            yield "Only the conditions are judged: steady states, with tanks at their initial levels."
        if self._growth.unused:
            yield f"No branch names area {some(self._growth.unused)}, so it stands from the start."
        if (
            "pressure_violation" in self._objectives
            and not (conditions.admissible < conditions.desirable).any()
        ):
            yield "No admissible_pressure is below min_pressure, so no feasible plan has a violation."
        drawing = np.any([state.demand > 0 for state in conditions.states], axis=0)
        if (free := drawing & np.isnan(conditions.desirable).all(axis=0)).any():
            yield f"Junction {some(np.array(system.node_ids)[free])} has demand but no minimum pressure."
        if self._choices.pumps and prices.station_cost is None:
            yield "There is no station_cost, so pumping stations are free."
        if len(system.pumps) and not prices.energy_price:
            yield "There is no energy_price, so pumping is free."
        elif len(system.pumps):
            yield f"A kWh costs {prices.energy_price:g}, at an efficiency of {prices.pump_efficiency:.0%}."
        if len(system.pumps) and prices.energy_price and conditions.hours.sum() < 24 - 1e-6:
            yield f"The conditions last {conditions.hours.sum():g} hours a day; the rest uses no energy."

    @cached_property
    def _reference(self) -> Solver:
        return Solver(self.network, self._growth, self._conditions, self._choices, "epanet", self._threads)

    def _outcomes(self, rows: np.ndarray, solver: Solver) -> np.ndarray:
        """As `Solver.outcomes`, with each tree node's period. With the reference, that is its own file's."""
        outcomes = solver.outcomes(rows)
        if self._periods.is_searched:
            self._periods.add_to(outcomes, rows, in_epanet=solver is not self._solver)
        return outcomes

    def _score(self, X: np.ndarray, solver: Solver, accounts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        X, ledger = option_indices(X, self._counts), self._ledger
        F, G = np.empty((len(X), len(accounts))), np.empty((len(X), N_CONSTRAINTS))
        step = max(1, _CELLS // (len(self._counts) + len(self.tree) * len(self._conditions.names)))
        for part in (slice(start, start + step) for start in range(0, len(X), step)):
            rows = self._choices.rows(X[part])
            outcomes = self._outcomes(rows, solver)
            by_node = ledger.by_node(solver.sums, rows, outcomes)
            for column, name in enumerate(accounts):
                F[part, column] = ledger.total(name, by_node)
            add_constraints(outcomes.reshape(len(rows), -1, outcomes.shape[-1]), G[part])
        return F, G

    def _evaluate_in_engine(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"], out["G"] = self._score(x, self._solver, self._objectives)

    def _one(self, x: np.ndarray) -> np.ndarray:
        plans = option_indices(x, self._counts)
        if len(plans) != 1:
            raise InputError(f"{len(plans)} plans were given. Give one, such as front.X[0].")
        return plans

    def _node(self, name: str) -> int:
        return _position("tree node", name, [node.name for node in self._growth.nodes])

    def _solve(self, rows: np.ndarray, node: int) -> list[Results]:
        """One plan at one tree node in EPANET, condition by condition."""
        states = np.array([[0, node, condition] for condition in range(len(self._conditions.names))])
        return [
            replace(self._reference.solve(rows, *state[:, None]), loadings=(name,))
            for state, name in zip(states, self._conditions.names, strict=True)
        ]

    def prepare(self) -> None:
        """Compile the kernels or load them from disk, which the first evaluation would otherwise do."""
        self._score(self._counts - 1, self._solver, ())
        if self._guide:
            self._guide.prepare()

    def _scored(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._score(X, self._solver, self._objectives)

    def _accounts(self, name: str, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By plan and tree node: its part in the expected total of an account, and its violation."""
        rows = self._choices.rows(X)
        outcomes = self._outcomes(rows, self._solver)
        account = self._ledger.by_node(self._solver.sums, rows, outcomes)[name]
        probability = [node.probability for node in self._growth.nodes]
        return account * probability, outcomes[..., CONSTRAINTS].sum(axis=(2, 3))

    @cached_property
    def _guide(self) -> StagedGuide | None:
        prices = [name for name in ("cost", "capital_cost", "carbon") if name in self._objectives]
        if not prices:
            return None
        worth = np.array([node.probability / (1 + self._rate) ** node.year for node in self._growth.nodes])
        is_price = np.array(self._objectives) == prices[0]
        parts = self._solver, self._growth, self._conditions, self._choices
        return StagedGuide(
            GuidedPlan(*parts, self._scored, partial(self._accounts, prices[0]), worth, is_price)
        )

    def hints(self) -> Hints:
        """Guidance, if an objective is a cost."""
        if self._guide is None or self.xl.any() or self.n_obj != len(self._objectives):
            return Hints()
        return Hints(starts=self._guide.starts, improve=self._guide.improve)

    def starting_designs(self) -> np.ndarray:
        """Plans that are likely to be feasible: the largest pipes, with the highest and the lowest heads."""
        is_pipe = [choice.pipe >= 0 for choice in self._choices.all]
        return np.unique([self._counts - 1, (self._counts - 1) * is_pipe], axis=0)

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._score(X, self._reference, self._objectives)

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        """``pipe:<id>`` in mm and ``head:<pump>:<condition>`` in m; later stages add ``@<tree node>``."""
        return self._choices.to_table(option_indices(X, self._counts))

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._choices.from_table(table)

    def breakdown(self, plans: Front | np.ndarray) -> pd.DataFrame:
        """The paper's Table 4, from EPANET: a row for each plan of a :class:`Front`, or each row of ``X``.

        ``pipe_cost`` and ``station_cost`` make ``capital_cost``; with ``energy_cost`` that is ``ppe_cost``,
        and with ``carbon_cost`` it is ``cost``. These, ``carbon`` (t) and ``energy`` (MWh) are expected
        values. ``pressure_violation`` and Eq. 7's ``shortfall`` are sums over the tree nodes, in m.
        ``scenario_violation`` is Eq. 6 as printed: it counts a tree node once for each scenario through it.
        """
        X = np.asarray(getattr(plans, "X", plans))
        return pd.DataFrame(self._score(X, self._reference, ACCOUNTS)[0], columns=list(ACCOUNTS))

    def plan(self, x: np.ndarray) -> StagedPlan:
        """One plan's pipes, pumps, costs and violations by tree node and scenario (the paper's Fig. 8)."""
        rows, solver = self._choices.rows(self._one(x)), self._reference
        outcomes = self._outcomes(rows, solver)
        accounts = pd.DataFrame(
            {k: v[0] for k, v in self._ledger.by_node(solver.sums, rows, outcomes).items()}
        )
        return tabulate(
            self._system, self.tree, self._choices, self._conditions.names, rows[0], outcomes[0], accounts
        )

    def summary(self, x: np.ndarray) -> list[str]:
        now = self.plan(x).build_now
        return [f"Pipes to build now: {len(now):,}, for {now['price'].sum():,.0f}."]

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        plan = self.plan(x)
        tables = plan.build_now, plan.pipes, plan.pumps, plan.nodes, plan.scenarios
        return dict(zip(_PLAN_TABLES, tables, strict=True))

    def front_tables(self, X: np.ndarray) -> dict[str, pd.DataFrame]:
        return {"breakdown.csv": self.breakdown(X)}

    def value_of_flexibility(
        self, x: np.ndarray, *, evaluations: int = 100_000, seed: int = 1, algorithm: Algorithm | None = None
    ) -> Flexibility:
        """A plan beside the cheapest rigid plan found that has no more pressure violation.

        In a rigid plan a pipe has one size wherever it is built, and a stage has the same heads and parallel
        pipes in every branch. ``algorithm`` searches for it, by default :class:`AMOSA`.

        Raises
        ------
        InfeasibleError
            If no such plan is found.
        """
        for name, value, least in (("evaluations", evaluations, 1), ("seed", seed, 0)):
            if not isinstance(value, Integral) or value < least:
                raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
        return compare(self, self._one(x)[0], evaluations, seed, algorithm)

    def pressures(self, x: np.ndarray, node: str = ROOT) -> pd.DataFrame:
        """Pressures in m at one tree node, from EPANET, by junction (rows) and condition."""
        index, count = self._node(node), self._system.n_junctions
        solved = self._solve(self._choices.rows(self._one(x)), index)
        ids = pd.Index(self._system.node_ids[:count], name="junction")
        table = pd.DataFrame({one.loadings[0]: one.pressure[0, 0, :count] for one in solved}, ids)
        return table[self._growth.has_node[index, :count]]

    def velocities(self, x: np.ndarray, node: str = ROOT) -> pd.DataFrame:
        """Velocities in m/s at one tree node, from EPANET, by pipe (rows) and condition."""
        solved = self._solve(self._choices.rows(self._one(x)), self._node(node))
        ids = pd.Index(solved[0].link_ids, name="pipe")
        table = pd.DataFrame({one.loadings[0]: one.velocity[0, 0] for one in solved}, ids)
        return table[self._reference.system.is_pipe & (solved[0].diameter[0] > 0)]

    def _judged(self, rows: np.ndarray, node: int) -> tuple[Results, Limits]:
        """One plan at one tree node under all its conditions, and the limits there."""
        solved, arrays = self._solve(rows, node), ("head", "demand", "connected", "flow", "status")
        joined: dict[str, Any] = {a: np.concatenate([getattr(s, a) for s in solved], axis=1) for a in arrays}
        results = replace(solved[0], loadings=tuple(self._conditions.names), **joined)
        return results, replace(self._conditions.limits_at(node), max_velocity=self._reference.max_velocity)

    def _verdict(self, x: np.ndarray) -> Verdict:
        """EPANET's verdict on every tree node: in each condition, and on its file through the period."""
        rows, parts = self._choices.rows(self._one(x)), {}
        outcomes = self._reference.outcomes(rows)[0]
        for index, node in enumerate(self._growth.nodes):
            part = Verdict()
            if self._periods.is_judged:
                part = self._periods.verdict(rows[0], index, outcomes[index, :, FLOWS:])
            if outcomes[index, :, CONSTRAINTS].any():
                earlier = part.failures if self.holds_period else ()
                part = replace(part, failures=(*earlier, *describe_violations(*self._judged(rows, index))))
            parts[node.name] = part
        return tree_verdict(parts, self.holds_period)

    def violations(self, x: np.ndarray) -> list[str]:
        return list(self._verdict(x).failures)

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        rows = self._choices.rows(self._one(x))
        solved = (self._judged(rows, node) for node in range(len(self._growth.nodes)))
        plan = self.plan(x)
        outline = plan_outline(plan, self._ledger.discount_rate, self._choices.currency)
        return plan_view(self._reference.system, plan, solved, self.verdict(x), outline)

    def outline(self, x: np.ndarray) -> View:
        return plan_outline(self.plan(x), self._ledger.discount_rate, self._choices.currency)

    def today(self) -> None:
        """The file holds the future's pipes too, so it does not say what stands today."""

    def designed_network(self, x: np.ndarray, node: str = ROOT, condition: str | None = None) -> Network:
        """The network of one tree node under one condition, by default the first.

        What is not built is commented out. A designed pump gets a one-point curve through its duty, or is
        closed. A condition with an hour or demands of its own is that one moment. Any other, and the name
        ``"period"``, give the file's whole period.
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
        """A new WNTR ``WaterNetworkModel`` of :meth:`designed_network`."""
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
