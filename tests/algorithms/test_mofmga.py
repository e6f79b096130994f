import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from messy_ga import HANOI_X, TRAPS, TWO_LOOP, Trap, solve_trap
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Integer
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import MOFMGA, CutAndSplice, integer_operators
from wdn_pymoo.algorithms._mofmga import _genes
from wdn_pymoo.algorithms._mofmga._selection import Batch, threshold_selection
from wdn_pymoo.algorithms._mofmga._space import Space
from wdn_pymoo.algorithms._mofmga._strings import Strings, cut_and_splice
from wdn_pymoo.errors import InfeasibleError, InputError


class Knapsack(Problem):
    """Small enough to enumerate. Its bounds do not start at 0, and one variable is fixed."""

    def __init__(self, n_obj=2, room=6):
        super().__init__(n_var=7, n_obj=n_obj, n_ieq_constr=1, xl=-1, xu=np.array([2] * 6 + [-1]), vtype=int)
        self.values, self.room, self.count = np.random.default_rng(5).normal(size=(7, n_obj)), room, 0

    def _evaluate(self, X, out, *args, **kwargs):
        assert (self.xl <= X).all() and (self.xu >= X).all()
        self.count += len(X)
        out["F"], out["G"] = X @ self.values, np.abs(X).sum(axis=1) - self.room


def strings(*genes):
    return Strings.join([Strings(*np.array(own).T[:, None]) for own in genes])


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 9)), min_size=1), min_size=1))
def test_the_first_gene_wins_and_the_template_fills_the_gaps(genes):
    expected = [[next((a for at, a in own if at == locus), -7) for locus in range(5)] for own in genes]
    assert strings(*genes).express(np.full((len(genes), 5), -7)).tolist() == expected


@pytest.mark.parametrize("length", [1, 3, 9])
def test_the_chance_of_a_cut_rises_with_length(length):
    first, second = (
        Strings(np.tile(np.arange(length), (4000, 1)), np.full((4000, length), k)) for k in (1, 2)
    )
    children = cut_and_splice(first, second, 0.1, 1.0, 99, np.random.default_rng(1))[:4000]
    heads = (children.alleles == 1).sum(axis=1)
    assert (heads < length).mean() == pytest.approx(0.1 * (length - 1), abs=0.02)
    for loci, head, size in zip(children.loci[:50], heads, children.lengths, strict=False):
        assert loci[:size].tolist() == [*range(head), *range(length - size + head, length)]


def test_cut_and_splice_alone():
    parents = Population.new("X", np.array([[0] * 7, [-1] * 7]))
    parents[0].set("genes", [(3, 2), (3, 1)])  # X has the last word on the gene that is expressed
    parents[1].set("genes", [(3, -1), (5, -1)])
    children = CutAndSplice(cut_rate=0)(Knapsack(), parents, np.array([[0, 1]]))
    assert children[0].get("genes").tolist() == [[3, 0], [3, 1], [3, -1], [5, -1]]
    assert children.get("X").tolist() == [[0, 0, 0, 0, 0, -1, 0], [-1] * 7]

    problem = Knapsack(1, room=99)
    result = minimize(
        problem, GA(30, **integer_operators() | {"crossover": CutAndSplice()}), ("n_gen", 30), seed=1
    )
    assert result.X[:6].tolist() == np.where(problem.values[:6, 0] > 0, -1, 2).tolist()
    assert len({len(genes) for genes in result.pop.get("genes", to_numpy=False) if genes is not None}) > 2


def test_strings_on_other_loci_are_no_rivals():
    genes = strings(*[[(0, 0), (1, 0)], [(1, 1), (0, 1)], [(70, 0), (71, 0)]] * 20)
    batch = Batch(genes, np.zeros(60, int), np.zeros((60, 1)), np.zeros(60))
    kinds = threshold_selection(batch, np.arange(60) % 3, 100, np.random.default_rng(1)) % 3
    assert (kinds == 2).sum() == 20 and (kinds == 0).sum() > 25


def test_the_first_strings_hold_nearly_every_block():
    space, X = Space(Trap(1, TRAPS["plain"])), np.zeros((1, 30), int)
    count = round(_genes.complete_size(space, 3, 27))
    random, bases, held = np.random.default_rng(1), X.repeat(count, axis=0), 0
    for _ in range(1000):
        designs = _genes.first_strings(space, bases, bases, count, 27, random).express(bases)
        held += designs[:, [2, 11, 29]].all(axis=1).any()
    assert held / 1000 == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("kind", ["plain", "fully deceptive"])
def test_it_solves_scattered_traps(kind):
    assert sum(solve_trap(MOFMGA(), seed, TRAPS[kind])[0] == 0 for seed in range(1, 11)) >= 9


@pytest.mark.parametrize("n_obj", [1, 2, 3])
def test_it_finds_an_enumerated_front(n_obj):
    problem = Knapsack(n_obj)
    every = np.column_stack([np.indices([4] * 6).reshape(6, -1).T - 1, np.full(4**6, -1)])
    exact = Front(problem, every)
    result = minimize(problem, MOFMGA(60), ("n_eval", 3500), seed=1)
    assert np.array_equal(Front.from_result(result).X, exact.X)


def test_one_run_meets_most_of_the_papers_points():
    F = minimize(cases.two_loop(), MOFMGA(), ("n_eval", 25_000), seed=1).F
    met = [((F[:, 0] <= cost + 0.5) & (-F[:, 1] >= f2 - 0.005)).any() for cost, f2 in TWO_LOOP.values()]
    assert all(met[2:])
    hanoi = cases.hanoi()
    F = minimize(hanoi, MOFMGA(), ("n_eval", 25_000), seed=1).F
    assert all((point >= F).all(axis=1).any() for point in hanoi.verify(HANOI_X[3:])[0])


@pytest.mark.parametrize("budget", [1, 31, 777])
def test_the_budget_is_exact_and_the_archive_bounded(budget):
    problem = Knapsack(3, room=99)
    result = minimize(problem, MOFMGA(30, archive_size=10), ("n_eval", budget), seed=1)
    assert problem.count == result.algorithm.evaluator.n_eval == budget and len(result.F) <= 10


def test_ask_and_tell_equal_minimize():
    problem = Knapsack()
    algorithm = MOFMGA(20).setup(problem, termination=("n_eval", 900), seed=4)
    while algorithm.has_next():
        algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
    whole = minimize(problem, MOFMGA(20), ("n_eval", 900), seed=4)
    assert np.array_equal(algorithm.result().pop.get("X"), whole.pop.get("X"))
    with pytest.raises(InputError, match="last ask"):
        algorithm.tell(infills=whole.pop)


@pytest.mark.parametrize("steps", [1, 3, 9, 17, 40])
def test_a_restored_run_ends_like_an_unbroken_one(steps, tmp_path):
    first, second = (MOFMGA(20).setup(Knapsack(), termination=("n_eval", 1500), seed=s) for s in (1, 2))
    for _ in range(steps):
        first.next()
    state = first._get_state()
    arrays = {key: state.pop(key) for key in list(state) if isinstance(state[key], np.ndarray)}
    np.savez(tmp_path / "state.npz", **arrays)
    second._set_state(json.loads(json.dumps(state)) | dict(np.load(tmp_path / "state.npz")))
    second.random_state, second.evaluator.n_eval = copy.deepcopy(first.random_state), first.evaluator.n_eval
    second.n_iter, second.start_time = first.n_iter, first.start_time
    copied = copy.deepcopy(first).run()
    for result in first.run(), second.run():
        assert np.array_equal(result.X, copied.X) and np.array_equal(result.pop.get("X"), copied.pop.get("X"))


def test_nothing_feasible_leaves_the_least_violation():
    result = minimize(Knapsack(room=0), MOFMGA(20), ("n_eval", 1000), seed=1)
    with pytest.raises(InfeasibleError) as raised:
        Front.from_result(result)
    assert result.X is None and raised.value.closest.tolist() == [0] * 6 + [-1]


def test_named_variables_failed_evaluations_and_starting_designs():
    class Named(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.nan if x["n"] % 2 else abs(x["n"] - 123_456) + x["flag"]

        def starting_designs(self):
            return [{"n": 123_456, "flag": True}]

    problem = Named(vars={"n": Integer(bounds=(0, 10**6)), "flag": Binary()})
    assert minimize(problem, MOFMGA(10), ("n_eval", 300), seed=1).X == {"n": 123_456, "flag": False}


def test_one_variable_and_pymoos_default_termination():
    class One(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.column_stack([X[:, 0], -X[:, 0]])

    assert minimize(One(1, 2, xl=0, xu=3, vtype=int), MOFMGA(8), seed=1).X.ravel().tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MOFMGA(popsize=5), "Did you mean 'pop_size'"),
        (lambda: MOFMGA(max_order=0), "from 1 to"),
        (lambda: MOFMGA(mutation_prob=2), "0 to 1"),
        (lambda: MOFMGA(crossover="uniform"), "pymoo Crossover"),
        (lambda: MOFMGA(4).setup(Knapsack()), "8 templates"),
        (lambda: MOFMGA().setup(get_problem("zdt1")), "neither integer nor binary"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
