"""The time limit, and EPANET's last word on a run. The clock here counts the designs that were solved."""

import itertools

import numpy as np
import pytest

from wdn_pymoo import cases
from wdn_pymoo._core.pace import extras_within
from wdn_pymoo.algorithms import Effort, make_algorithm
from wdn_pymoo.algorithms._registry import ALGORITHMS
from wdn_pymoo.study._deadline import Deadline, _CompileTime
from wdn_pymoo.study._optimise import optimise
from wdn_pymoo.study._repair import repair
from wdn_pymoo.study._search import _Meter
from wdn_pymoo.study._settings import Settings
from wdn_pymoo.study._summary import summary


def slow_hanoi(monkeypatch, solve, verify, **keywords):
    """Hanoi, and a list of the designs solved in the search and one of those verified. Each takes so long."""
    problem, solved, verified = cases.hanoi(**keywords), [], []
    problem.prepare()
    for method, log in (("_evaluate", solved), ("verify", verified)):
        inner = getattr(problem, method)

        def logged(X, *rest, inner=inner, log=log, **more):
            log.extend(np.asarray(X).tolist())
            return inner(X, *rest, **more)

        monkeypatch.setattr(problem, method, logged)
    for name in ("time.time", "time.monotonic", "time.perf_counter", "wdn_pymoo._core.pace.perf_counter"):
        monkeypatch.setattr(name, lambda: 1000 + solve * len(solved) + verify * len(verified))
    return problem, solved, verified


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_stops_on_time_and_begins_with_the_given_design(monkeypatch, name):
    objectives = ["cost"] if name.startswith("ga") else ["cost", "resilience"]
    problem, solved, verified = slow_hanoi(monkeypatch, 1.0, 0.5, objectives=objectives)
    finished = optimise(problem, Settings(name, seconds=10))
    assert finished.status == "done" and len(solved) <= 11
    assert finished.evaluations == len(solved) + finished.guided  # the guidance's solves take no time here
    assert len(solved) + 0.5 * len(verified) <= 26
    if not name.endswith("-plain"):  # the papers start at random
        assert solved[0] == problem.starting_designs()[0].tolist()


def test_a_slow_check_thins_the_front_and_keeps_its_ends(monkeypatch):
    problem, solved, verified = slow_hanoi(monkeypatch, 0.002, 0.5)
    finished = optimise(problem, Settings(seconds=10))
    assert 0.002 * len(solved) + 0.5 * len(verified) <= 26
    front = finished.outcome.front
    assert 10 < len(front) < finished.outcome.found and all(x in verified for x in front.X.tolist())
    F, G = cases.hanoi().evaluate(np.array(solved))
    assert front.F.min(axis=0) == pytest.approx(F[(G <= 0).all(axis=1)].min(axis=0), rel=1e-3)
    assert "The time allowed EPANET to check" in "".join(summary(finished))


@pytest.mark.parametrize(
    ("verify", "words"), [(1.2, "the search gets 7 s"), (8, "may take longer than 26 s")]
)
def test_a_slow_epanet_is_announced(monkeypatch, verify, words):
    problem, solved, _ = slow_hanoi(monkeypatch, 0.1, verify)
    said = []
    optimise(problem, Settings(seconds=10), announce=lambda sentence: said.append((len(solved), sentence)))
    assert said[0][0] == 0 and words in said[0][1]


def test_a_design_that_fails_as_a_file_is_not_chosen(monkeypatch):
    problem = cases.hanoi()
    first = optimise(problem, Settings(evals=2000)).outcome.choice.x
    monkeypatch.setattr(problem, "violations", lambda x: ["It fails."] if (x == first).all() else [])
    second = optimise(problem, Settings(evals=2000)).outcome
    assert first.tolist() not in second.front.X.tolist() and second.front.dropped == 1
    monkeypatch.setattr(problem, "violations", lambda x: ["It fails."])
    finished = optimise(problem, Settings(evals=2000))
    assert finished.status == "infeasible" and "It fails." in str(finished.outcome)


def test_starting_designs_stand_in_for_a_front_that_epanet_refuses(monkeypatch):
    problem = cases.hanoi(objectives=["cost"])
    largest, verify = problem.starting_designs()[-1], problem.verify
    monkeypatch.setattr(problem, "verify", lambda X: (verify(X)[0], (largest != X).astype(float)))
    finished = optimise(problem, Settings(evals=2000))
    assert finished.outcome.choice.x.tolist() == largest.tolist()
    assert "EPANET accepts none" in "".join(summary(finished))


def test_a_deficit_that_is_an_objective_is_no_violation():
    problem = cases.hanoi(objectives=["cost", "pressure_deficit"])
    outcome = optimise(problem, Settings(evals=2000)).outcome
    assert outcome.choice.objectives["pressure_deficit"] > 0
    assert not outcome.front.dropped and not outcome.is_fallback


def test_the_purposes_of_works_are_found_only_while_there_is_time(monkeypatch):
    problem = cases.hill_town_growth()
    x = problem.xu.astype(int)
    whole = problem.works(x)["without_it"]
    clock = itertools.count()
    monkeypatch.setattr("wdn_pymoo._core.pace.perf_counter", lambda: next(clock))
    with extras_within(lambda: 12):
        cut = cases.hill_town_growth().works(x)["without_it"]
    assert 0 < (cut != "").sum() < (whole != "").sum() / 2
    assert cut[cut != ""].equals(whole[cut != ""])


def test_progress_moves_within_a_round_of_guidance():
    algorithm, said = make_algorithm("nsga2", 2, {}), []
    algorithm.setup(cases.hanoi(), termination=("n_eval", 1000))
    meter = _Meter(algorithm, lambda share, count: said.append((share, count)))
    Effort().part(0.5).take(250)
    meter.within_generation()
    assert said == [(0.25, 250)]


def test_a_refused_design_gives_way_to_its_best_neighbour(monkeypatch):
    problem = cases.hanoi(objectives=["cost"])
    best = optimise(problem, Settings(evals=4000)).outcome.choice.x
    steps = np.vstack([best + np.eye(len(best), dtype=int), best - np.eye(len(best), dtype=int)])
    steps = steps[((steps >= 0) & (steps <= problem.xu)).all(axis=1)]
    F, G = problem.verify(steps)
    safe, verify = problem.xu.astype(best.dtype), problem.verify

    def only_near(X):  # so that no mix of the two designs leads there
        X = np.atleast_2d(X)
        return verify(X)[0], verify(X)[1] + ((abs(X - best).sum(axis=1) != 1) & (safe != X).any(axis=1))[
            :, None
        ]

    monkeypatch.setattr(problem, "verify", only_near)
    assert verify(repair(problem, best, safe, lambda: np.inf))[0] == F[(G <= 0).all(axis=1)].min()


def test_needless_jobs_are_dropped_only_while_there_is_time(monkeypatch):
    problem = cases.hill_town(objectives=["cost"], replace=True, period="peak")
    generous = problem.xu.astype(int)
    whole = np.count_nonzero(problem.finished(generous.copy()))
    clock = itertools.count()
    monkeypatch.setattr("wdn_pymoo._core.pace.perf_counter", lambda: next(clock))
    with extras_within(lambda: 14):
        cut = problem.finished(generous.copy())
    assert whole < np.count_nonzero(cut) < len(generous)
    assert not problem.violations(cut)


def test_a_round_ends_at_the_limit_although_designs_turn_slow(monkeypatch):
    problem, solved, _ = slow_hanoi(monkeypatch, 0, 0)
    for name in ("time.time", "time.perf_counter"):
        monkeypatch.setattr(name, lambda: 1000 + 1e-5 * len(solved) + 0.02 * max(len(solved) - 20_000, 0))
    algorithm = make_algorithm("paretosearch", 2, {"guided": False})
    algorithm.setup(problem, termination=("time", 10), seed=1).run()
    assert 20_400 < algorithm.evaluator.n_eval == len(solved) < 20_800


def test_compiling_while_a_problem_is_loaded_takes_nothing_from_the_search(monkeypatch):
    now = [1e12]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr("wdn_pymoo.study._deadline._compiling", compiling := _CompileTime())
    for _ in ("an earlier run", "this one"):
        began = now[0]
        compiling.on_start(None)
        now[0] += 12
        compiling.on_end(None)
        now[0] += 3
    assert Deadline(10, began).spent() == 3
