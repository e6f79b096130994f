"""The brief at each tree node: the file's period and any other scenarios, as `modelling` judges them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Loading, Pool, System
from wdn_pymoo.modelling import (
    N_STANDARD,
    PERIOD,
    Batch,
    Brief,
    Evaluator,
    Judgement,
    LeverValues,
    Scenario,
    Terms,
    Variables,
    durations,
    read_fires,
)
from wdn_pymoo.network import Network
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._k_states import FAILURE, FLOWS, POWER, SHORTFALL, VIOLATION
from wdn_pymoo.problems._staged._node_files import NodeFiles
from wdn_pymoo.problems._staged._plain import build, is_list

_REMEMBERED = 50_000  # plans at a tree node
_EFFICIENCY = 0.75  # EPANET's, in a file that states none
_ACCURACY = 0.01  # m: a steady state has been judged exactly, and the file's own accuracy is coarser
_STEADY_LINKS = 1500  # in all the files that are run, where they only repeat the conditions
_BY_NODE = ("extra_demand", "min_pressure", "max_pressure", "exempt")
_BY_LINK = ("closed", "running", "max_velocity")


class _Standing(Variables):
    """The pipes that plans set at one tree node. A design has their rows in the tables of options."""

    def __init__(self, system: System, choices: Choices, places: np.ndarray, largest: np.ndarray) -> None:
        slots = [choices.pipes[place].slot for place in places]
        self.before = system
        self.counts = largest + 1
        self.optional = [slot.pipe for slot in slots if not slot.diameter.all()]
        self._ids = [slot.pipe for slot in slots]
        self._choices = choices

    def offered(self) -> list:
        return []

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        if self._ids:
            levers.set("diameter", self._ids, self._choices.value[X])
            levers.set("roughness", self._ids, self._choices.roughness[X])


@dataclass
class _Opened:
    """What is dear to make, and what has been solved."""

    today: dict[tuple[int, ...], Brief] = field(default_factory=dict)
    briefs: dict[int, Brief] = field(default_factory=dict)
    evaluators: dict[int, Evaluator] = field(default_factory=dict)
    solved: dict[tuple[bool, int, bytes], np.ndarray] = field(default_factory=dict)


def _without(value: Any, absent: set[str]) -> Any:
    """Ids, or values by id, less those of elements that are not built."""
    if isinstance(value, Mapping):
        return {key: _without(one, absent) for key, one in value.items() if str(key) not in absent}
    if isinstance(value, list | tuple | set):
        return [one for one in value if str(one) not in absent]
    return value


def read_scenarios(given: Sequence[Scenario], *fire: Any) -> list[Scenario]:
    """Those that are given, and one for a fire's flow, pressure, hydrants and tag, if there are any."""
    listed = [build(Scenario, "scenarios", one) for one in (given if is_list(given) else [given])]
    for one in (one for one in listed if one.is_family and not one.has_fires):
        raise InputError(
            f"Scenario '{one.name}': a staged design takes periods, emergencies and fires. "
            "For a burst or an outage, name the links in 'closed'."
        )
    keywords = dict(zip(("fire_flow", "fire_pressure", "hydrants", "hydrant_tag"), fire, strict=True))
    return listed + ([Scenario("fire", **keywords)] if any(value is not None for value in fire) else [])


class NodeBriefs:
    """Judges tree nodes under scenarios, in batches for a search and by their files for a verdict.

    Attributes
    ----------
    has_period
        Whether the file's own demands count: it has a period, or they are those of a condition.
    is_searched
        Whether a tree node can fail here while its conditions hold, so that a search must run it too.
    is_metered
        Whether energy and the pressure violation come from the period, as no conditions divide the day.
    """

    def __init__(
        self,
        files: NodeFiles,
        scenarios: Sequence[Scenario],
        acceptance: Acceptance,
        peak_only: bool,
        engine: str,
        threads: int | None,
    ) -> None:
        system, conditions, designed = files.system, files.conditions, bool(files.choices.pumps)
        self._files = files
        self._acceptance = acceptance
        self._engine = engine
        self._threads = threads
        self._peak_only = peak_only
        self.scenarios = list(scenarios)
        plain = system.varies or not all(state.own_demand for state in conditions.states)
        self.has_period = not peak_only and plain
        self._runs_period = self.has_period and (system.varies or (bool(system.curves) and not designed))
        self.is_searched = self._runs_period or bool(scenarios)
        self.is_metered = self.has_period and system.varies and conditions.is_default and not designed
        self._opened: Pool[_Opened] = Pool()
        self._fires = {
            one.name: read_fires(system, one.fire_flow, one.fire_pressure, one.hydrants, one.hydrant_tag)
            for one in scenarios
        }
        if scenarios:  # refuse what is wrong with them now, in the network that has every area
            Brief(Terms(system, durations(system), self._limits(system, 0), acceptance), self._on(system))

    # One tree node's brief

    def _on(self, system: System) -> list[Scenario]:
        """The scenarios, as far as what they name stands in this form of the network."""
        whole, found = self._files.system, [Scenario(PERIOD)]
        nodes = set(whole.node_ids) - set(system.node_ids)
        links = set(whole.link_ids) - set(system.link_ids)
        for one in self.scenarios:
            own = {key: _without(getattr(one, key), nodes) for key in _BY_NODE}
            own |= {key: _without(getattr(one, key), links) for key in _BY_LINK}
            own |= {key: () for key in _BY_LINK[:2] if isinstance(own[key], str) and own[key] in links}
            if (fires := self._fires[one.name]) is not None:
                table = pd.DataFrame({"junction": np.array(whole.node_ids)[fires.nodes]})
                table["flow (m3/s)"] = fires.flows
                table["fire_pressure (m)"] = fires.residuals
                if not len(table := table[~table["junction"].isin(nodes)]):
                    continue
                flows = table if (fires.residuals != fires.pressure).any() else dict(table.to_numpy()[:, :2])
                own |= {"fire_flow": flows, "hydrants": None, "hydrant_tag": None}
            found.append(replace(one, **own))
        return found

    def _limits(self, system: System, node: int) -> Loading:
        whole, limits = self._files.system, self._files.conditions.period_limits(node)
        margin = 0.0 if whole.varies else _ACCURACY

        def by_id(ids: Iterable[str], values: np.ndarray, present: Iterable[str]) -> dict[str, float]:
            known = set(present)
            return {i: v for i, v in zip(ids, values.tolist(), strict=True) if i in known and not np.isnan(v)}

        junctions, speeds = system.node_ids[: system.n_junctions], limits.max_velocity[whole.is_pipe]
        fastest = by_id(whole.link_ids, limits.max_velocity + margin, system.link_ids)
        if not np.isnan(speeds).any():  # for parallel pipes, which only some plans have
            fastest["*"] = float(speeds.max()) + margin
        return Loading(
            min_pressure=by_id(whole.node_ids, limits.min_pressure - margin, junctions),
            max_pressure=by_id(whole.node_ids, limits.max_pressure + margin, junctions) or None,
            max_velocity=fastest or None,
        )

    def _brief_of(self, network: Network, node: int, opened: _Opened) -> Brief:
        system, acceptance = System(network.with_rows("ENERGY", [], replace=True)), self._acceptance
        spans = [0] if self._peak_only else durations(system, acceptance.no_worse)
        refills = acceptance.no_worse or acceptance.strict_tanks  # or else the later periods tell
        terms = Terms(system, spans, self._limits(system, node), acceptance, refills=refills)
        brief = Brief(terms, self._on(system))
        if acceptance.no_worse:
            if tuple(spans) not in opened.today:
                today = System(self._files.today())
                terms = replace(terms, given=today, limits=self._limits(today, 0))
                opened.today[tuple(spans)] = Brief(terms, self._on(today))
            earlier = {case.name: case for case in opened.today[tuple(spans)].cases}
            for case in brief.cases:
                case.compare_with(earlier.get(case.name))
        if not self.has_period and len(brief.cases) > 1:
            del brief.cases[0]
        return brief

    def _brief(self, node: int, opened: _Opened) -> Brief:
        """Of the network with all that any plan may have built by then."""
        if node not in opened.briefs:
            network = self._files.through_period(self._files.choices.largest, node, np.empty(0))
            opened.briefs[node] = self._brief_of(network, node, opened)
        return opened.briefs[node]

    def to_judge(self) -> list[int]:
        """The tree nodes whose files are run.

        Where the conditions are all there is, EPANET has solved each. A file can add only a finding about
        its form, such as a siphon, so in a large tree the first few stand for the rest.
        """
        count, links = self._files.growth.has_link.shape
        few = min(count, max(_STEADY_LINKS // links, 1)) * self.has_period
        return list(range(count if self.is_searched else few))

    def judge(self, rows: np.ndarray, node: int, flows: np.ndarray) -> Judgement:
        """EPANET's verdicts on one plan's file at one tree node. The arguments are as for `NodeFiles`."""
        network = self._files.through_period(rows, node, flows)
        with self._opened.borrow(_Opened) as opened:
            if self._files.choices.pumps or not self.is_searched:
                brief = self._brief_of(network, node, opened)
                return brief.judge_as_written(brief.terms.given if self._acceptance.no_worse else None)
            return self._brief(node, opened).judge_as_written(System(network))

    # Batches

    def places(self, node: int) -> np.ndarray:
        """The columns of `Choices.rows` that make a design for a tree node's evaluator."""
        choices = self._files.choices
        return choices.pipe_choice[node, choices.stands[node]]

    def _evaluator_of(self, brief: Brief, places: np.ndarray, node: int, engine: str) -> Evaluator:
        choices = self._files.choices
        variables = _Standing(
            brief.terms.given, choices, places, choices.largest[choices.pipe_choice[node, places]]
        )
        cases = brief.cases[self.has_period and not self._runs_period :] or brief.cases
        simulations = [case.simulation(variables, engine, self._threads) for case in cases]
        return Evaluator(variables, simulations, {}, 0, partial(self._kept, brief.terms.given), self._threads)

    def evaluator(self, node: int) -> Evaluator:
        """One whose ``G`` has the columns that are kept of a steady solve. Not for designed pumps."""
        with self._opened.borrow(_Opened) as opened:
            return self._evaluator(node, opened)

    def _evaluator(self, node: int, opened: _Opened) -> Evaluator:
        if node not in opened.evaluators:
            places = np.flatnonzero(self._files.choices.stands[node])
            opened.evaluators[node] = self._evaluator_of(
                self._brief(node, opened), places, node, self._engine
            )
        return opened.evaluators[node]

    def _kept(self, system: System, batch: Batch) -> np.ndarray:
        kept = np.zeros((len(batch.X), FLOWS))
        kept[:, SHORTFALL : FAILURE + 1] = sum(misses[:, :N_STANDARD] for misses in batch.misses.values())
        if self.is_metered:
            outcome, whole = batch.outcomes[PERIOD], self._files.system
            junctions = whole.find("junction", system.node_ids[: system.n_junctions], "the plan")
            desirable = self._files.conditions.period_desirable[junctions]
            kept[:, VIOLATION] = np.fmax(desirable - outcome.lowest, 0).sum(axis=1)
            kept[:, POWER] = _EFFICIENCY * 3.6e6 * outcome.energy.sum(axis=1) / np.maximum(outcome.reached, 1)
        return kept

    def add_to(self, outcomes: np.ndarray, rows: np.ndarray, node: int, in_epanet: bool) -> None:
        """Raise what is kept of a tree node's first condition to what its scenarios give."""
        choices, places = self._files.choices, self.places(node)
        standing = rows[:, np.append(places, choices.head_choice[node, 0])]
        keys = [(in_epanet, node, row.astype(np.int32).tobytes()) for row in standing]
        with self._opened.borrow(_Opened) as opened:
            if len(solved := opened.solved) > _REMEMBERED:
                solved.clear()
            new = {key: plan for plan, key in enumerate(keys) if key not in solved}
            if choices.pumps:  # a designed pump's curve differs from plan to plan
                for key, plan in new.items():
                    network = self._files.through_period(rows[plan], node, outcomes[plan, node, :, FLOWS:])
                    brief = self._brief_of(network, node, opened)
                    evaluator = self._evaluator_of(brief, places[:0], node, "epanet")
                    solved[key] = evaluator.evaluate(np.empty((1, 0), int))[1][0]
            elif new:
                evaluator = self._evaluator(node, opened)
                evaluator = evaluator.in_epanet if in_epanet else evaluator
                solved.update(
                    zip(new, evaluator.evaluate(rows[list(new.values())][:, places])[1], strict=True)
                )
            self.merge(outcomes[:, node, 0], np.array([solved[key] for key in keys]))

    def merge(self, kept: np.ndarray, found: np.ndarray) -> None:
        """Put an evaluator's ``G`` into what is kept of a steady solve."""
        kept[:, :POWER] = np.maximum(kept[:, :POWER], found[:, :POWER])
        if self.is_metered:
            kept[:, POWER] = found[:, POWER]
