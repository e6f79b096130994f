"""Turning pressure-reducing valves down until the zones that they feed have no pressure to spare."""

import numpy as np
from scipy import sparse

from wdn_pymoo.algorithms import Effort, Hints
from wdn_pymoo.heuristics import Measured, best_designs
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.works._facts import bores
from wdn_pymoo.modelling.works.valves._valves import Valves

_AT_ONCE = 8  # trials
_TURNS = 4  # in which a trial's valves are set by its pressures
_PATIENCE = 12  # rounds of trials without a gain
_MOST_RAISE = 10.0  # m in one turn: a zone that lacks more may lack it for another reason
_NESTED = 3  # zones, one behind another, through which a lack of pressure is passed upstream


class ValveSearch:
    """Each trial changes some valves, and is judged only once all have been set to suit it."""

    def __init__(self, valves: Valves, held: Held) -> None:
        self._valves = valves
        self._held = held
        self._system = system = held.evaluator.ordinary.system
        self._links = system.find("link", valves.ids, "valves")
        self._is_prv = system.kind[self._links] == en.PRV
        self._regulates = (system.kind == en.PRV) & ~np.isnan(system.setting)
        self._joins = bores(system) > 0
        self._joins[system.find("pipe", held.evaluator.variables.beside, "pipes")] = False

    def hints(self, first: np.ndarray) -> Hints:
        """``first`` are rows of settings to start from."""

        def starts(effort: Effort) -> np.ndarray:
            return self._climb(first, np.eye(self._held.evaluator.n_obj)[0], effort)

        return Hints(starts=starts, improve=self._improve, share=0.6)

    def step(self, x: np.ndarray, solved: Batch, rng: np.random.Generator) -> np.ndarray:
        """A trial, or the same valves, set by the pressures of a design that is ``solved``."""
        now = self._valves.settings(x[None])
        trial = now if rng.random() < 0.3 else self._valves.trials(now[0], rng)[None]
        suited = self._suited(trial, solved) + rng.choice([0, 0.3])
        is_set = np.isnan(now) | (trial is now and rng.random(now.shape) < rng.choice([0.3, 1]))
        return self._valves.options(np.where(is_set, suited, trial))[0]

    def _improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        return self._climb(self._valves.settings(X[:1]), weights[0], effort)

    def _climb(self, S: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        found: list[Measured] = []
        best, idle = None, 0
        while idle < _PATIENCE and (own := self._turned_down(S, effort)):
            found += own
            tried = Measured.joined([best, *own] if best else own)
            row = np.lexsort((tried.F @ weights, tried.violation))[0]
            idle = idle + 1 if best and row == 0 else 0
            best = tried.rows([row])
            (settings,) = self._valves.settings(best.X)
            S = np.array([self._valves.trials(settings, effort.rng) for _ in range(_AT_ONCE)])
        return best_designs(found)

    def _turned_down(self, S: np.ndarray, effort: Effort) -> list[Measured]:
        """Some designs, and what they become in each turn."""
        evaluator, valves, found = self._held.evaluator, self._valves, list[Measured]()
        X = valves.options(S)
        while len(found) < _TURNS and len(X) and effort.take(len(X)):
            batch = evaluator.solve(self._held.whole(X))
            found.append(Measured(X, batch.F, evaluator.grading(batch).sum(axis=1), np.empty((len(X), 0))))
            following = valves.options(self._suited(valves.settings(X), batch))
            X = following[(following != X).any(axis=1)]
        return found

    def _suited(self, S: np.ndarray, batch: Batch) -> np.ndarray:
        """Each valve's setting, less what its zone has to spare."""
        system, links = self._system, self._links
        spare, outcome = self._spare(batch), batch.outcome
        lowest = outcome.lowest + system.elevation[: system.n_junctions]
        outlets = system.end[links[self._is_prv]]
        suited = S.copy()
        for row, settings in enumerate(S):
            regulates = self._regulates.copy()
            regulates[links] = self._is_prv & ~np.isnan(settings)
            zone = self._zones(self._joins & ~regulates)
            least = np.full(zone.max() + 1, np.inf)
            np.minimum.at(least, zone[: system.n_junctions], spare[row])
            inlet, outlet = system.start[regulates], system.end[regulates]
            drop = lowest[row, inlet] - lowest[row, outlet]
            feeds = drop > -0.01
            for _ in range(_NESTED):
                np.minimum.at(least, zone[inlet[feeds]], (least[zone[outlet]] + drop)[feeds])
            working = np.minimum(settings[self._is_prv], outcome.lowest[row, outlets])
            suited[row, self._is_prv] = working - np.maximum(least[zone[outlets]], -_MOST_RAISE)
        return np.where(np.isnan(suited), S, suited)

    def _zones(self, joins: np.ndarray) -> np.ndarray:
        ends = self._system.start[joins], self._system.end[joins]
        graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(len(self._system.node_ids),) * 2)
        return sparse.csgraph.connected_components(graph, directed=False)[1]

    def _spare(self, batch: Batch) -> np.ndarray:
        """m by design and junction, in the worst scenario. One without a limit may fall to no pressure."""
        spare = np.array(np.inf)
        for one in self._held.periods:
            if isinstance(one, PeriodSimulation):
                floor, lowest = one.standards[0].bounds.min_pressure, batch.outcomes[one.name].lowest
                free = np.where(lowest > 0, lowest, np.inf)
                spare = np.minimum(spare, np.where(np.isnan(floor), free, lowest - floor))
        return spare
