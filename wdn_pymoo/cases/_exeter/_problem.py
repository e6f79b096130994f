"""``get_problem``, and the problem that it returns."""

from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np

from wdn_pymoo._core.keywords import refuse_unknown
from wdn_pymoo._io.files import FilePath
from wdn_pymoo.cases._exeter import _files
from wdn_pymoo.cases._exeter._figures import CHECKSUMS
from wdn_pymoo.cases._exeter._statements import statement
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.network import load_network
from wdn_pymoo.problems import PipeSizing

EXETER = tuple(CHECKSUMS)
_SAME_PROBLEM = {"engine", "threads"}  # keywords that change neither an objective nor a limit


class ExeterSizing(PipeSizing):
    """An Exeter problem. Its ``pareto_front()`` is the published front, in pymoo's signs."""

    licence = _files.LICENCE
    _published: np.ndarray | None = None

    def _calc_pareto_front(self) -> np.ndarray | None:
        return self._published


def get_problem(
    name: str,
    folder: FilePath | None = None,
    *,
    url: str = _files.URL,
    cache: FilePath | None = None,
    **overrides: Any,
) -> ExeterSizing:
    """One of the twelve Exeter problems of cost against resilience (Wang and others, 2015).

    Their files belong to their authors, and some are for non-commercial use only: see the problem's
    ``licence``. ``"TLN"`` builds every pipe, where :func:`two_loop` may leave pipes out.

    Parameters
    ----------
    name
        TRN, TLN, BAK, NYT, BLA, HAN, GOY, FOS, PES, MOD, BIN or EXN, in any case.
    folder
        Where the files are: a copy of MOEAFramework/RealWorldBenchmarks, or a folder with ``HAN.inp`` and
        ``HAN.reference``, or with ``HAN/network.inp`` and ``HAN/best_known.csv``. Without it they are
        downloaded once.
    url
        A mirror of that repository, to download from.
    cache
        Where downloads are kept. By default ``wdn-pymoo/exeter`` in the user's cache folder.
    **overrides
        Keywords of :class:`PipeSizing`. Any but ``engine`` and ``threads`` makes another problem, which has
        no published front.

    Returns
    -------
    PipeSizing
        With ``pareto_front()``: rows of cost and negated resilience, the best known, or None.
        :func:`~wdn_pymoo.compare.compare` measures against it.
    """
    key = str(name).strip().upper()
    if key not in EXETER:
        raise InputError(f"There is no benchmark {name!r}. Choose from: {some(EXETER, len(EXETER))}.")
    known = [keyword for keyword in signature(PipeSizing).parameters if keyword != "network"]
    refuse_unknown("get_problem", overrides, [*known, "folder", "url", "cache"])
    file, front = _files.fetched(key, url, cache) if folder is None else _files.from_folder(key, folder)
    network = load_network(file)
    settings = statement(key, network)
    if "min_pressure" in overrides:  # a loading's own limit would win over it
        settings["loadings"] = [replace(loading, min_pressure=None) for loading in settings["loadings"]]
    problem = ExeterSizing(network, **settings | overrides)
    problem.notes = (*problem.notes, problem.licence)
    if overrides.keys() <= _SAME_PROBLEM:
        problem._published = front
    return problem
