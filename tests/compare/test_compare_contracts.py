"""pymoo's runners and wrappers, and a Dask cluster that grows."""

import io
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.pool import ThreadPool

import cloudpickle
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import ElementwiseProblem
from pymoo.parallelization import StarmapParallelization

from wdn_pymoo import cases
from wdn_pymoo.compare import compare, spread
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics._reference import is_solving_in_epanet
from wdn_pymoo.problems import WaterProblem


class Sum(ElementwiseProblem):
    """``act`` is called at each evaluation, and what it returns goes into the result."""

    def __init__(self, act=threading.get_ident, **keywords):
        super().__init__(n_var=2, n_ieq_constr=1, xl=0, xu=1, **keywords)
        self.act = act

    def _evaluate(self, x, out):
        out["F"], out["G"], out["extra"] = x.sum(), 0.2 - x[0], self.act()


@contextmanager
def cluster_of(workers):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def client():
    with cluster_of(1) as client:
        yield client


@pytest.fixture
def runner():
    with ThreadPool(2) as pool:
        yield StarmapParallelization(pool.starmap)


@pytest.mark.parametrize("wrap", [lambda problem: problem, ConstraintsAsObjective])
def test_a_problem_with_a_runner_is_compared(wrap, runner, client, tmp_path):
    def table(problem, **options):
        return compare(wrap(problem), NSGA2(10), ("n_eval", 30), seeds=1, **options).table

    expected = table(Sum(), folder=tmp_path)["best"][0]
    for options in ({}, {"executor": client}):
        assert table(Sum(elementwise_runner=runner), **options).loc[0, ["error", "best"]].tolist() == [
            "",
            expected,
        ]
    assert table(Sum(elementwise_runner=runner), folder=tmp_path)["reused"][0]


def test_verify_is_in_epanet_in_spite_of_a_runner(runner):
    class Telling(WaterProblem):
        def _evaluate(self, x, out):
            out["F"] = float(is_solving_in_epanet())

    network = cases.two_loop().network
    problem = Telling(network, ["epanet"], {"a": [1, 2]}, elementwise=True, elementwise_runner=runner)
    X = np.array([[0], [1]])
    assert problem.evaluate(X).tolist() == [[0], [0]] and problem.verify(X)[0].tolist() == [[1], [1]]


@pytest.mark.parametrize("wrap", [ConstraintsAsPenalty, ConstraintsAsObjective])
def test_a_wrapped_problem_is_spread(wrap, client):
    X, asked = np.random.default_rng(0).random((6, 2)), {"return_values_of": list("FGH")}
    local = wrap(Sum()).evaluate(X, return_as_dictionary=True, **asked)
    with ThreadPoolExecutor(2) as pool:
        for executor in (pool, client):
            out = spread(wrap(Sum()), executor).evaluate(X, return_as_dictionary=True, **asked)
            assert np.array_equal(out["F"], local["F"]) and threading.get_ident() not in out["extra"]


@pytest.mark.timeout(60)
def test_what_cannot_be_pickled_is_an_error_and_no_hang(client):
    def fail():
        raise ValueError("locked", threading.Lock())

    with pytest.raises(InputError, match="cannot be sent back from a worker"):
        spread(Sum(lambda: threading.Lock()), client).evaluate(np.zeros((2, 2)))
    with pytest.raises(RuntimeError, match="ValueError.*locked"):
        spread(Sum(fail), client).evaluate(np.zeros((2, 2)))


def test_the_scheduler_needs_no_package_of_ours(client, monkeypatch):
    class WithoutUs(pickle.Unpickler):
        def find_class(self, module, name):
            assert not module.startswith(("wdn_pymoo", "pymoo"))
            return super().find_class(module, name)

    sent, submit = [], client.submit
    monkeypatch.setattr(client, "submit", lambda *task, **keys: sent.append(task) or submit(*task, **keys))
    spread(Sum(), client).evaluate(np.zeros((2, 2)))
    assert len(WithoutUs(io.BytesIO(cloudpickle.dumps(sent))).load()) == 2


@pytest.mark.parametrize("through", ["compare", "spread"])
def test_an_adaptive_cluster_grows_and_its_late_workers_work(through, tmp_path):
    def note_the_worker():
        (tmp_path / str(threading.get_ident())).touch()
        time.sleep(0.5 if len(list(tmp_path.iterdir())) < 2 else 0)  # slow until another worker helps

    with cluster_of(1) as client:
        client.cluster.adapt(minimum=1, maximum=3, interval="50ms", target_duration="100ms")
        if through == "spread":
            spread(Sum(note_the_worker), client).evaluate(np.zeros((40, 2)))
        else:
            compare(Sum(note_the_worker), NSGA2(2), ("n_eval", 2), seeds=20, executor=client)
    assert len(list(tmp_path.iterdir())) >= 2
