"""Each tree node through the file's period, with its tanks, controls and rules."""

import copy

import numpy as np

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo.hydraulics import Levers, Outcome, Pool, System, open_period, record
from wdn_pymoo.modelling import (
    Repeats,
    Service,
    Standard,
    Verdict,
    by_link,
    carried_links,
    durations,
    judge,
    verdict_of,
)
from wdn_pymoo.problems._staged._k_states import FAILURE, FLOWS, POWER, SHORTFALL, VIOLATION
from wdn_pymoo.problems._staged._node_files import NodeFiles

_REMEMBERED = 50_000  # periods
_EFFICIENCY = 0.75  # EPANET's, in a file that states none
_ACCURACY = 0.01  # m: a steady state has been judged exactly, and the file's own accuracy is coarser
_MISSES = slice(SHORTFALL, FAILURE + 1)


class _Batch:
    """Runs many plans at one tree node, on the standard's network."""

    def __init__(self, standard: Standard, levers: Levers, engine: str, threads: int | None) -> None:
        self.system = standard.system
        self._engine = open_period(
            self.system, levers, engine=engine, duration=standard.duration, threads=threads
        )
        self._first = standard
        self._later = copy.copy(standard)
        self._later.bounds = standard.later_bounds(2)[1]

    def run(self, diameter: np.ndarray, roughness: np.ndarray) -> tuple[Outcome, np.ndarray]:
        """The first period, and ``G`` of the first that fails. A later failure counts for less."""
        engine = self._engine
        first = outcome = engine.run(engine.designs(diameter=diameter, roughness=roughness))
        G = self._first.violation(first)
        repeats = Repeats(self.system, engine.duration, self._first.periods, len(G))
        repeats.enter(outcome, G.sum(axis=1) == 0)
        while len(rows := repeats.rows):
            outcome = engine.run(
                engine.designs(diameter=diameter[rows], roughness=roughness[rows], **repeats.start)
            )
            G[rows] = self._later.violation(outcome) / (1 + repeats.done) ** 2
            repeats.enter(outcome, G[rows].sum(axis=1) == 0)
        return first, G


class NodePeriods:
    """The period of each tree node, for a search in batches and for EPANET's verdict on its file.

    Attributes
    ----------
    is_judged
        Whether the file's own demands count: it has a period, or they are those of a condition.
    is_searched
        Whether that can fail where the conditions hold, so that a search must run it too.
    is_metered
        Whether energy and the pressure violation come from the period, as no conditions divide the day.
    """

    def __init__(
        self, files: NodeFiles, acceptance: Acceptance, peak_only: bool, engine: str, threads: int | None
    ) -> None:
        system, conditions, designed = files.system, files.conditions, bool(files.choices.pumps)
        self._files = files
        self._acceptance = acceptance
        self._engine = engine
        self._threads = threads
        self.is_judged = not peak_only and (system.varies or not all(s.own_demand for s in conditions.states))
        self.is_searched = self.is_judged and (system.varies or (bool(system.curves) and not designed))
        self.is_metered = self.is_judged and system.varies and conditions.is_default and not designed
        self._known: Pool[dict[int, list[Standard]]] = Pool()
        self._batches: Pool[dict[int, _Batch]] = Pool()
        self._memory: Pool[dict[tuple[bool, int, bytes], np.ndarray]] = Pool()

    def verdict(self, rows: np.ndarray, node: int, flows: np.ndarray) -> Verdict:
        """EPANET's verdict on one plan's file at one tree node. The arguments are as for `NodeFiles`."""
        system = self._system(rows, node, flows)
        if self._files.choices.pumps or not len(system.tanks):
            return judge(system, self._service(system, node), self._acceptance)
        return verdict_of(self._standards(node), system)

    def _standards(self, node: int) -> list[Standard]:
        """One for each duration. The largest plan stands for the given network, which the future lacks."""
        choices = self._files.choices
        with self._known.borrow(dict) as known:
            if node not in known:
                largest = choices.rows(np.array([[choice.options - 1 for choice in choices.all]]))[0]
                system = self._system(largest, node, np.empty(0))
                service = self._service(system, node)
                known[node] = [
                    Standard(system, service, record(system, duration), self._acceptance)
                    for duration in durations(system)
                ]
                for standard in known[node]:
                    standard.set(end_level=np.full(len(system.tanks), np.nan))  # the later periods tell
            return known[node]

    def add_to(self, outcomes: np.ndarray, rows: np.ndarray, in_epanet: bool) -> None:
        """Raise what is kept of each tree node's first condition to what its period gives."""
        choices = self._files.choices
        with self._memory.borrow(dict) as memory:
            for node in range(outcomes.shape[1]):
                if len(memory) > _REMEMBERED:
                    memory.clear()
                standing = rows[:, np.append(choices.pipe_choice[node], choices.head_choice[node, 0])]
                keys = [(in_epanet, node, row.astype(np.int32).tobytes()) for row in standing]
                new = {key: plan for plan, key in enumerate(keys) if key not in memory}
                if new and (in_epanet or choices.pumps):  # a designed pump's curve differs from plan to plan
                    for key, plan in new.items():
                        memory[key] = self._of_file(rows[plan], node, outcomes[plan, node, :, FLOWS:])
                elif new:
                    memory.update(zip(new, self._of_batch(rows[list(new.values())], node), strict=True))
                found, kept = np.array([memory[key] for key in keys]), outcomes[:, node, 0]
                kept[:, :POWER] = np.maximum(kept[:, :POWER], found[:, :POWER])
                if self.is_metered:
                    kept[:, POWER] = found[:, POWER]

    def _system(self, rows: np.ndarray, node: int, flows: np.ndarray) -> System:
        return System(self._files.through_period(rows, node, flows).with_rows("ENERGY", [], replace=True))

    def _at_nodes(self, values: np.ndarray, system: System) -> np.ndarray:
        """Values by the whole network's node, at the junctions of one tree node."""
        return values[self._files.system.find("junction", system.node_ids[: system.n_junctions], "the plan")]

    def _service(self, system: System, node: int) -> Service:
        whole, choices = self._files.system, self._files.choices
        limits = self._files.conditions.period_limits(node)
        velocity = by_link(limits.max_velocity, whole, system, np.nan)
        doubled = {pipe.slot.pipe: pipe.link for pipe in choices.pipes if pipe.stage is not None}
        for link, name in enumerate(system.link_ids):
            if name in doubled:
                velocity[link] = limits.max_velocity[doubled[name]]
        margin = 0.0 if whole.varies else _ACCURACY
        low, high = self._at_nodes(limits.min_pressure, system), self._at_nodes(limits.max_pressure, system)
        return Service(low - margin, high + margin, velocity + margin)

    def _kept(self, system: System, outcome: Outcome, G: np.ndarray) -> np.ndarray:
        """A row for each plan, with the columns of a steady solve."""
        kept = np.zeros((len(G), FLOWS))
        kept[:, _MISSES] = G
        if self.is_metered:
            desirable = self._at_nodes(self._files.conditions.period_desirable, system)
            kept[:, VIOLATION] = np.fmax(desirable - outcome.lowest, 0).sum(axis=1)
            kept[:, POWER] = _EFFICIENCY * 3.6e6 * outcome.energy.sum(axis=1) / np.maximum(outcome.reached, 1)
        return kept

    def _of_file(self, rows: np.ndarray, node: int, flows: np.ndarray) -> np.ndarray:
        verdict = self.verdict(rows, node, flows)
        run, G = verdict.run, np.zeros((1, 4))
        assert run is not None
        if not verdict.holds:
            G = Standard(run.system, self._service(run.system, node), run, self._acceptance).violation(
                run.outcome
            )
            G[0, -1] += 0 if G.any() else 1 / verdict.periods
        return self._kept(run.system, run.outcome, G)[0]

    def _of_batch(self, rows: np.ndarray, node: int) -> np.ndarray:
        choices = self._files.choices
        places = np.flatnonzero(choices.pipe_choice[node] < len(choices.all))
        with self._batches.borrow(dict) as batches:
            if node not in batches:
                standard = self._standards(node)[0]
                slots = [choices.pipes[place].slot for place in places]
                pipes = standard.system.find("pipe", [slot.pipe for slot in slots], "the plan")
                optional = pipes[np.array([not slot.diameter.all() for slot in slots], dtype=bool)]
                levers = Levers(pipes, optional, carried_links(standard.system))
                batches[node] = _Batch(standard, levers, self._engine, self._threads)
            batch, options = batches[node], rows[:, choices.pipe_choice[node, places]]
            return self._kept(batch.system, *batch.run(choices.value[options], choices.roughness[options]))
