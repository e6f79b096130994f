"""A first run compiles on two cores.

The run itself compiles the engine, which takes longest. Meanwhile a second process searches the same study
on EPANET for a moment, and so leaves the kernels of the model and the algorithm in the cache. It writes
nothing else, and the run never waits for it: a kernel that is not there yet is compiled as usual.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from numba.core import event

from wdn_pymoo._core.jit import is_kept, thread_count
from wdn_pymoo.algorithms import make_algorithm
from wdn_pymoo.study._read import Study

_SEARCH_SECONDS = 4.0
_MOST_SECONDS = 30.0  # a large network takes longer on EPANET than compiling would


class _Rehearsal(event.Listener):
    """Starts when the first kernel is found missing."""

    def __init__(self, make: Callable[[], Study]) -> None:
        self._make = make
        self._is_due = thread_count(None) > 1
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, event: event.Event) -> None:
        if self._is_due and is_kept(event.data["dispatcher"]):
            self._is_due = False
            with suppress(OSError):
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-c", f"from {__name__} import main; main()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_NUM_THREADS": "1"},
                )
                assert self.process.stdin is not None
                with self.process.stdin as pipe:
                    pickle.dump(self._make, pipe)

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def compiling_ahead(make: Callable[[], Study]) -> Iterator[None]:
    """For the time of a run. ``make`` gives its study on the EPANET engine, and can be pickled."""
    with event.install_listener("numba:compile", rehearsal := _Rehearsal(make)):
        try:
            yield
        finally:
            if rehearsal.process is not None:
                rehearsal.process.kill()
                rehearsal.process.wait()


def main() -> None:
    """The second process."""
    timer = threading.Timer(_MOST_SECONDS, os._exit, [0])
    timer.daemon = True
    timer.start()
    study: Study = pickle.load(sys.stdin.buffer)()
    rivals = study.rivals.values() or [(study.settings.algorithm, study.settings.algorithm_settings)]
    for problem in (variant.problem for variant in study.variants.values()):
        for name, settings in rivals:
            algorithm = make_algorithm(name, problem.n_obj, settings)
            algorithm.setup(problem, termination=("time", _SEARCH_SECONDS), seed=1).run()
