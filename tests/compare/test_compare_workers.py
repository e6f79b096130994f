import multiprocessing
import os
import pickle
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from copy import deepcopy

import numba
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import integer_operators
from wdn_pymoo.compare import compare, spread
from wdn_pymoo.errors import InputError, WdnError
from wdn_pymoo.problems import PipeSizing

pytestmark = pytest.mark.filterwarnings("ignore:.*no rank test can reach")


def study(callback=None, **options):
    problems = {"compiled": cases.hanoi(), "epanet": cases.two_loop(engine="epanet")}
    algorithms = {"name": "nsga2", "object": NSGA2(20, callback=callback, **integer_operators())}
    return compare(problems, algorithms, ("n_eval", 300), seeds=2, **options)


def assert_same(ours, serial):
    assert (ours.table["status"] == "done").all(), ours.table["error"].tolist()
    for name in ("table", "history", "summary"):
        assert (
            getattr(ours, name).drop(columns="seconds").equals(getattr(serial, name).drop(columns="seconds"))
        )
    assert all(ours.fronts[name].table.equals(front.table) for name, front in serial.fronts.items())


@pytest.fixture(scope="module")
def serial():
    return study()


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    cluster = distributed.LocalCluster(
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False}, **settings
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture(params=["threads", "processes", "client"])
def executor(request):
    return request.getfixturevalue(request.param)


def test_workers_give_the_results_of_a_serial_run(executor, serial):
    assert_same(study(executor=executor), serial)


def test_a_spread_problem_is_still_a_water_problem(executor, tmp_path):
    problem = cases.two_loop()
    shared = spread(problem, executor)
    ours, local = (
        Front.from_result(minimize(p, NSGA2(31, **integer_operators()), ("n_gen", 4), seed=1))
        for p in (shared, problem)
    )
    assert isinstance(shared, PipeSizing) and ours.table.equals(local.table)
    assert ours.merge(local).pressures(0).equals(local.pressures(0))
    assert len(ours.to_csv(tmp_path / "front.csv")) == len(local)
    for copy in (deepcopy(shared), pickle.loads(pickle.dumps(shared))):
        assert np.array_equal(copy.evaluate(local.X)[0], local.F)
    with pytest.raises(InputError, match="option index"):
        shared.evaluate(np.full((4, 8), 99))


def test_a_spread_problem_in_a_comparison_or_a_wrapper(threads, tmp_path):
    problem = get_problem("g8")
    X = np.random.default_rng(1).uniform(problem.xl, problem.xu, (50, 2))
    shared = spread(problem, threads)
    ours, local = (
        ConstraintsAsPenalty(p).evaluate(X, return_values_of=list("FGH"), return_as_dictionary=True)["F"]
        for p in (shared, problem)
    )
    assert np.array_equal(ours, local) and not np.array_equal(ours, problem.evaluate(X)[0])
    arguments = NSGA2(10), ("n_eval", 300)
    first = compare(shared, *arguments, seeds=2, folder=tmp_path)
    assert compare(problem, *arguments, seeds=2, folder=tmp_path).table["reused"].all()
    assert np.array_equal(compare(shared, *arguments, seeds=2, executor=threads).front().F, first.front().F)


@pytest.mark.parametrize("kind", ["processes", "client"])
def test_each_worker_gets_the_problem_once_and_uses_one_thread(kind, request, tmp_path):
    class Telling(ElementwiseProblem):  # local, like a class in a notebook
        def __setstate__(self, state):
            vars(self).update(state)
            with open(tmp_path / str(os.getpid()), "a") as file:
                file.write("x")

        def _evaluate(self, x, out):
            time.sleep(0.01)
            out["F"], out["pid"], out["threads"] = x.sum(), os.getpid(), numba.get_num_threads()

    shared, X = spread(Telling(n_var=2), request.getfixturevalue(kind)), np.arange(14.0).reshape(7, 2)
    outs = [shared.evaluate(X, return_as_dictionary=True) for _ in range(10)]
    assert all(out["F"].ravel().tolist() == [1, 5, 9, 13, 17, 21, 25] for out in outs)
    assert all((out["threads"] == 1).all() for out in outs)
    pids = {int(pid) for out in outs for pid in out["pid"]}
    assert os.getpid() not in pids
    assert {int(file.name): file.read_text() for file in tmp_path.iterdir()} == dict.fromkeys(pids, "x")


def dying_once(marker):
    """A callback that ends its worker process in the middle of a run, the first time only."""
    parent = os.getpid()

    def callback(algorithm):
        if algorithm.n_gen == 5 and os.getpid() != parent:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    return callback


def test_dask_gives_the_same_results_when_a_worker_is_killed(client, serial, tmp_path):
    before = set(client.run(os.getpid).values())
    assert_same(study(dying_once(tmp_path / "died"), executor=client), serial)
    assert (tmp_path / "died").exists() and len(before - set(client.run(os.getpid).values())) == 1


def test_a_broken_process_pool_keeps_the_finished_runs(tmp_path):
    callback, folder = dying_once(tmp_path / "died"), tmp_path / "runs"
    with pytest.warns(UserWarning, match="6 of 8 runs failed.*worker process died"):
        study(callback, executor=1, folder=folder)
    table = study(callback, folder=folder).table
    assert table["reused"].tolist() == [True] * 2 + [False] * 6 and (table["status"] == "done").all()


@pytest.mark.parametrize("ending", ["closed", "lost"])
def test_a_client_that_ends_gives_an_error_and_keeps_the_finished_runs(ending, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    )
    hasty = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "2s"})
    with hasty, cluster, distributed.Client(cluster, set_as_default=False) as own:

        def end(done, total):
            if done == 2:
                own.close() if ending == "closed" else cluster.sync(cluster.scheduler.close)

        def run(**options):
            return compare(cases.two_loop(), "nsga2", ("n_eval", 300), seeds=16, folder=tmp_path, **options)

        with pytest.raises(WdnError, match="Dask client was closed or lost") as caught:
            run(executor=own, progress=end)
        is_done = (caught.value.comparison.table["status"] == "done").tolist()
        assert 2 <= sum(is_done) < 16  # the worker goes on while the client ends
        assert f" {sum(is_done)} of 16 runs had" in str(caught.value)
        with pytest.raises(InputError, match="Dask client is closed"):
            spread(cases.two_loop(), own)
    assert run().table["reused"].tolist() == is_done
