"""Pipe sizing as a pymoo problem."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem

from wdn_pymoo._keywords import checked_keywords
from wdn_pymoo.algorithms._hints import Hints
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.hydraulics import Engine, Loading, Results, Status, open_engine
from wdn_pymoo.hydraulics._system import System, clock
from wdn_pymoo.network import Network, NewPipe, PipeChange, load_network
from wdn_pymoo.problems import _k_score as score
from wdn_pymoo.problems._base import WaterProblem
from wdn_pymoo.problems._decisions import Decision, Size, Variables, check_number
from wdn_pymoo.problems._design_table import from_table, to_table
from wdn_pymoo.problems._limits import Limits, check_supply, describe_violations, limited_nodes, read_limits
from wdn_pymoo.problems._objectives import Objectives
from wdn_pymoo.problems._scorer import N_CONSTRAINTS, Scorer, option_indices
from wdn_pymoo.problems._sizing_hints import neighbours, prices

_PERIODS = ("peak", "whole")


@checked_keywords
class PipeSizing(WaterProblem):
    """Choose pipe sizes from a price list, under limits on pressure and velocity.

    A variable is an option index from 0, by rising diameter; variables follow the order of the pipes
    in the file. ``G`` has four columns, each summed over places and loadings: pressure below its
    minimum (m), pressure above its maximum (m), velocity above its maximum (m/s), and hydraulic
    failure (1 plus the share of demand lost, for each loading that cuts off demand or does not converge).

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
        Any of ``cost``, ``resilience``, ``todini``, ``pressure_benefit``, ``pressure_deficit``, ``carbon``
        and ``velocity``; a :class:`Resilience` or :class:`PressureBenefit`; an :class:`Objective`; or a
        function of the batch results, to be minimised. With ``pressure_deficit``, the minimum pressure is
        no constraint.
    pipes, tag
        The pipes to size, by id or by tag. By default all.
    decisions
        In place of these, a list of :class:`Size`, :class:`Parallel` and :class:`Replace`.
    max_velocity
        m/s, overall or by pipe.
    pressure_at
        Where overall pressure limits apply: junctions with ``"demand"``, ``"all"``, or a list of ids.
    loadings
        A list of :class:`Loading`. By default the hour of peak demand.
    period
        ``"whole"`` optimises over every hydraulic step of the file's period, in EPANET.
    fixed_cost
        Added to every design's cost.
    engine, threads
        As for :func:`~wdn_pymoo.hydraulics.open_engine`.
    """

    def __init__(
        self,
        network: Any,
        catalog: Any = None,
        min_pressure: Any = None,
        objectives: Any = ("cost", "resilience"),
        *,
        pipes: Iterable[str] | None = None,
        tag: str | None = None,
        decisions: Sequence[Decision] | None = None,
        max_pressure: Any = None,
        max_velocity: Any = None,
        pressure_at: str | Iterable[str] = "demand",
        loadings: Sequence[Loading] | None = None,
        period: str = "peak",
        fixed_cost: float = 0.0,
        engine: str = "auto",
        threads: int | None = None,
    ) -> None:
        if period not in _PERIODS:
            raise InputError(f"There is no period '{period}'." + did_you_mean(period, _PERIODS))
        if period == "whole" and loadings is not None:
            raise InputError("Give loadings or period='whole', not both.")
        if decisions is not None and (pipes is not None or tag is not None or not decisions):
            raise InputError("Give either a list of decisions, or pipes or a tag.")
        check_number("fixed_cost", fixed_cost)
        self.network = load_network(network)
        self._standing = System(self.network)
        decisions = [decisions] if isinstance(decisions, Decision) else decisions or [Size(pipes, tag=tag)]
        self._variables = variables = Variables(self._standing, decisions, catalog)
        self._system = self._standing
        if variables.added or variables.candidates:
            opened = {pipe: PipeChange(closed=False) for pipe in variables.candidates}
            self._system = System(self.network.edited(opened, variables.added))
        self._threads = threads
        self._loadings: Any = "whole" if period == "whole" else [Loading()] if loadings is None else loadings
        self._engine = self._open(self._loadings, engine)
        self._overall = Loading(
            min_pressure=min_pressure, max_pressure=max_pressure, max_velocity=max_velocity
        )
        self._pressure_at = pressure_at if isinstance(pressure_at, str) else list(pressure_at)
        self._limits = self._limits_for(self._engine, loadings)
        if min_pressure is None and any(loading.min_pressure is None for loading in loadings or [Loading()]):
            raise InputError("There is no minimum pressure. Give min_pressure, such as 30 (m) or '40psi'.")
        chosen = Objectives(objectives, variables.currency)
        self._scorer = Scorer(self._system, variables, chosen, self._limits, fixed_cost)
        if period == "peak":
            floor = None if chosen.uses(score.DEFICIT) else self._limits.min_pressure
            check_supply(self._system, self._engine._states, self._scorer.plan.slot_link, floor)

        self.criteria, self.engine_name = chosen.criteria, self._engine.name
        self._nearest, exact = variables.nearest()
        self.present_design = self._nearest if exact else None
        self.has_period = period == "peak" and self._system.period > 0
        self._why_engine = self._engine.reason
        self.notes = (*self.network.notes, *variables.notes, *self._remarks(loadings), self._why_engine)
        super().__init__(
            n_var=len(variables.all),
            n_obj=len(self.criteria),
            n_ieq_constr=N_CONSTRAINTS,
            xl=np.zeros(len(variables.all)),
            xu=variables.counts - 1,
            vtype=int,
        )

    def _open(self, loadings: Any, engine: str) -> Engine:
        slots = [slot for _, slot in self._variables.slots]
        return open_engine(
            self._system,
            loadings,
            pipes=[slot.pipe for slot in slots],
            optional_pipes=[slot.pipe for slot in slots if not slot.diameter.all()],
            engine=engine,
            threads=self._threads,
        )

    def _limits_for(self, engine: Engine, loadings: Sequence[Loading] | None) -> Limits:
        nodes = limited_nodes(self._system, engine._states, self._pressure_at)
        return read_limits(self._system, loadings or [Loading()] * len(engine.loadings), self._overall, nodes)

    def _remarks(self, loadings: Sequence[Loading] | None) -> list[str]:
        system, remarks = self._system, []
        if self._loadings == "whole":
            remarks.append(f"Designs are solved over the whole period, 0:00 to {clock(system.period)}.")
        else:
            tanks = ", with tanks at their initial levels" * bool(system.is_tank.any())
            if system.peak_time is not None and any(
                loading.hour is None for loading in loadings or [Loading()]
            ):
                remarks.append(
                    f"Designs are solved at the peak-demand hour, {clock(system.peak_time)}{tanks}."
                )
            elif system.period and loadings is None:
                remarks.append(f"Demand is constant, so designs are solved at 0:00{tanks}.")
            if system.n_rules:
                remarks.append(
                    "Rules act only as time passes: they count over the whole period, not in one loading."
                )
        drawing = np.any([state.demand > 0 for state in self._engine._states], axis=0)
        if (free := drawing & np.isnan(self._limits.min_pressure).all(axis=0)).any():
            remarks.append(
                f"Junction {some(np.array(system.node_ids)[free])} has demand but no minimum pressure."
            )
        sized = self._scorer.plan.slot_link
        if shut := [system.link_ids[k] for k in set(sized[system.closed[sized]]) - system.operated_links()]:
            remarks.append(
                f"Pipe {some(sorted(shut))} is closed in the file: it is paid for, but stays closed."
            )
        return remarks

    @cached_property
    def _reference(self) -> Engine:
        return self._engine if self.engine_name == "epanet" else self._open(self._loadings, "epanet")

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self._scorer.evaluate(self._engine, x)

    def _one(self, x: np.ndarray) -> np.ndarray:
        designs = option_indices(x, self._variables.counts)
        if len(designs) != 1:
            raise InputError(f"{len(designs)} designs were given. Give one.")
        return designs[0]

    def prepare(self) -> None:
        """Compile the kernels or load them from disk, which the first evaluation would otherwise do."""
        self._scorer.evaluate(self._engine, self._variables.counts - 1)

    def starting_designs(self) -> np.ndarray:
        """Designs for a search to start from: the nearest to the network as it stands, and the largest."""
        return np.array([self._nearest, self._variables.counts - 1])

    def hints(self) -> Hints:
        """What ParetoSearch may use to go faster; only the graph, if evaluation is overridden or watched."""
        methods = (self.evaluate, Problem.evaluate), (self._evaluate, PipeSizing._evaluate)
        if self.callback is not None or any(
            getattr(now, "__func__", None) is not own for now, own in methods
        ):
            return Hints(neighbours=neighbours(self._scorer))
        return Hints(
            neighbours=neighbours(self._scorer),
            prices=prices(self._scorer),
            evaluate=partial(self._scorer.evaluate_here, self._engine),
            threads=self._threads,
        )

    def solve(self, X: np.ndarray) -> Results:
        """Heads and flows of the designs in the rows of ``X``, from the problem's engine."""
        return self._scorer.solve(self._engine, X)

    def verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._scorer.evaluate(self._reference, X)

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

    def violations(self, x: np.ndarray) -> list[str]:
        return describe_violations(self._scorer.solve(self._reference, self._one(x)), self._limits)

    def period_violations(self, x: np.ndarray) -> list[str]:
        """What one design breaks in EPANET over the file's whole period, with tanks, controls and rules.

        The problem's own limits apply; where it has none, those of the first loading.
        """
        if not self.has_period:
            return []
        engine = self._open("whole", "epanet")
        names = ("min_pressure", "max_pressure", "max_velocity")
        first = {
            name: getattr(self._loadings[0], name) for name in names if getattr(self._overall, name) is None
        }
        limits = self._limits_for(engine, [Loading(**first)] * len(engine.loadings))
        results, system = self._scorer.solve(engine, self._one(x)), self._system
        broken = describe_violations(results, limits)
        empty = system.is_tank & (results.pressure[0] <= system.min_level + 1e-3)
        empty &= (results.status[0] != Status.UNCONVERGED)[:, None]
        empty[:, system.is_empty] = False
        if broken and empty.any():  # the usual cause, after which EPANET's pressures can be far below zero
            tanks, first = (
                np.array(system.node_ids)[empty.any(axis=0)],
                results.loadings[empty.any(axis=1).argmax()],
            )
            broken.append(f"Tank {some(tanks)} runs empty, first at {first}.")
        return broken

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        return to_table(self._variables.all, option_indices(X, self._variables.counts))

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        return from_table(self._variables.all, table)

    def designed_network(self, x: np.ndarray) -> Network:
        system, variables, design = self._standing, self._variables, self._one(x)
        position = {name: link for link, name in enumerate(system.link_ids)}
        new = {pipe.id: pipe for pipe in variables.added}
        changes, added = {}, []
        for index, slot in variables.slots:
            diameter, roughness = float(slot.diameter[design[index]]), float(slot.roughness[design[index]])
            if slot.pipe in new:
                pipe = new[slot.pipe]
                added += [NewPipe(pipe.id, pipe.start, pipe.end, pipe.length, diameter, roughness)] * (
                    diameter > 0
                )
            elif diameter == 0:
                changes[slot.pipe] = PipeChange(closed=True)
            else:
                link = position[slot.pipe]
                changes[slot.pipe] = PipeChange(
                    diameter=None if abs(diameter - system.diameter[link]) < 1e-9 else diameter,
                    roughness=None if roughness == system.roughness[link] else roughness,
                    closed=False if slot.pipe in variables.candidates else None,
                )
        return self.network.edited({pipe: c for pipe, c in changes.items() if c != PipeChange()}, added)
