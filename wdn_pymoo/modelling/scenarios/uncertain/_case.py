"""A scenario whose pressures must hold in a share of all samples. EPANET confirms that on fresh ones."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo._core.progress import doing
from wdn_pymoo.hydraulics import Loading, Status, System, open_engine
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.modelling.constraints._verdict import Verdict
from wdn_pymoo.modelling.scenarios._at_peak import shared_case
from wdn_pymoo.modelling.scenarios._case import Case, Terms
from wdn_pymoo.modelling.scenarios._members import MemberRuns, Members
from wdn_pymoo.modelling.scenarios._scenario import Scenario
from wdn_pymoo.modelling.scenarios.uncertain._samples import factors, search_samples
from wdn_pymoo.modelling.scenarios.uncertain._simulation import SampleSimulation
from wdn_pymoo.modelling.works._variables import Variables

RELIABILITY_TABLE = "reliability.csv"
_FRESH_SEED = 2
_FRESH = 2_000, 20_000, 2e6  # the fewest samples, the most, and samples times links
_SEARCHED = 512, 2_048, 4e5  # likewise
_FAILURES = 20  # that the samples should hold at the stated reliability, at least
_SOBOL_VARIANCE = 0.3  # about, against that of random samples
_GUARD = 1.5  # standard errors, by which a search aims higher
_CELLS = 300_000  # samples times links, at one time


class Uncertain(Case):
    """Only the minimum pressure counts. Without a ``reliability`` nothing fails, and it is only measured."""

    table_names = (RELIABILITY_TABLE,)

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        super().__init__(scenario, terms)
        self.shared = shared_case(scenario, terms)
        self._wanted = scenario.reliability or 0.0
        self._fresh = round(self._count(*_FRESH), -3)

    def _count(self, fewest: int, most: int, cells: float) -> int:
        usual = min(max(cells / len(self.terms.given.link_ids), fewest), most)
        return round(max(usual, _FAILURES / (1 - self._wanted)))

    def _rough(self, system: System) -> np.ndarray:
        return np.flatnonzero(system.is_pipe & bool(self.scenario.roughness_cv))

    def simulation(self, variables: Variables, engine: str, threads: int | None) -> SampleSimulation:
        system = self.shared.system(variables.system)
        wiring = self.shared.wiring(system, variables)
        pipes = np.r_[wiring.levers.pipes, np.setdiff1d(self._rough(system), wiring.levers.pipes)]
        wiring.levers = replace(wiring.levers, pipes=pipes)
        nodes = np.flatnonzero(system.demand(0) > 0)
        count = 2 ** math.ceil(math.log2(self._count(*_SEARCHED)))
        demand, roughness = search_samples(self.scenario, count, len(nodes), len(self._rough(system)))
        levers = {
            "extra_at": np.tile(nodes, (count, 1)),
            "extra_flow": (demand - 1) * system.demand(0)[nodes],
        }
        members = Members(levers | ({"roughness": roughness} if roughness.size else {}))
        runs = MemberRuns(self.shared.open(system, wiring, engine, threads), members, {})
        variance = self._wanted * (1 - self._wanted) * (1 / self._fresh + _SOBOL_VARIANCE / count)
        return SampleSimulation(runs, self._wanted + _GUARD * math.sqrt(variance))

    def _shortfalls(self, system: System, floor: np.ndarray) -> Iterator[np.ndarray]:
        """By sample and junction, in EPANET: whether it is under its minimum."""
        pipes, usual = self._rough(system), system.demand(0)[: system.n_junctions]
        nodes, rng = np.flatnonzero(usual > 0), np.random.default_rng(_FRESH_SEED)
        engine = open_engine(
            system, [Loading(hour=0)], pipes=np.array(system.link_ids)[pipes], engine="epanet"
        )
        size = max(_CELLS // len(system.link_ids), 8)
        with doing("Trying fresh samples in EPANET") as step:
            for first in range(0, self._fresh, size):
                step.show(
                    f"Trying fresh samples in EPANET: {first:,} of {self._fresh:,}", first / self._fresh
                )
                normal = rng.standard_normal((min(size, self._fresh - first), 1 + len(nodes) + len(pipes)))
                by_node, by_pipe = factors(self.scenario, normal, len(nodes))
                demand = np.tile(usual, (len(normal), 1))
                demand[:, nodes] *= by_node
                results = engine.solve(roughness=system.roughness[pipes] * by_pipe, demand=demand[:, None])
                failed = (results.status == Status.UNCONVERGED) | ~results.connected[:, 0, : len(floor)]
                yield (results.pressure[:, 0, : len(floor)] < floor) | failed & ~np.isnan(floor)

    def verdict(self, design: System | None) -> Verdict:
        from scipy.stats import binomtest  # half a second to import

        system = self.shared.system(design or self.terms.given)
        floor = self.service(system).min_pressure[: system.n_junctions]
        kept, short = 0, np.zeros(len(floor))
        for part in self._shortfalls(system, floor):
            kept += int((~part.any(axis=1)).sum())
            short += part.sum(axis=0)
        index = pd.Index(system.node_ids[: len(floor)], name="junction")
        table = pd.DataFrame({"min_pressure_m": floor, "reliability": 1 - short / self._fresh}, index)
        table = table.dropna().sort_values("reliability", kind="stable")
        low, high = binomtest(kept, self._fresh).proportion_ci(method="wilson")
        share, weak = kept / self._fresh, tuple(table.index[table["reliability"] < 1])
        words = (
            f"Every junction keeps its pressure in {share:.1%} of {self._fresh:,} fresh samples "
            f"(95% confidence: {low:.1%} to {high:.1%})"
            + (f", against the {100 * self._wanted:g}% required." if self._wanted else ".")
            + (f" Most often short: {named('junction', weak[:3])}." if weak else "")
        )
        holds = share >= self._wanted
        finding = Finding("reliability", holds, self._wanted, share, "", weak, None, words, noted=holds)
        scope = f"under uncertain demand, {self.shared.scope}"
        verdict = Verdict(scope=scope, run=self.record(system, 0), tables={RELIABILITY_TABLE: table})
        return verdict.adding([finding])
