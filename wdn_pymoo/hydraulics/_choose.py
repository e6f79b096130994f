"""Picking and opening an engine."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

import numpy as np

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._compiled import CompiledEngine
from wdn_pymoo.hydraulics._compiled_period import CompiledPeriod
from wdn_pymoo.hydraulics._engine import Choices, Engine
from wdn_pymoo.hydraulics._epanet import EpanetEngine
from wdn_pymoo.hydraulics._epanet_period import EpanetPeriod, record
from wdn_pymoo.hydraulics._loading import Loading
from wdn_pymoo.hydraulics._merged_period import MergedPeriod, twins
from wdn_pymoo.hydraulics._notices import leaky_valves
from wdn_pymoo.hydraulics._period import Levers, PeriodEngine
from wdn_pymoo.hydraulics._physics import beyond_the_kernel, epanet_may_give_up, epanet_may_stall
from wdn_pymoo.hydraulics._sampled import SampledPeriod
from wdn_pymoo.hydraulics._state import depends_on_design, resolve
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.network import NetworkLike, load_network

_ENGINES = ("auto", "compiled", "epanet")
_STALLED = 1e-6  # m³/s
_APART = 0.05  # m
_PERIODS = CompiledPeriod, EpanetPeriod
_EARLY = (
    "EPANET solves the designs, since the engines differ on when this network's controls on pressure act."
)
_COVERED = "The compiled engine solves the designs, since it covers this network."


@checked_keywords
def open_engine(
    network: "NetworkLike | System",
    loadings: Sequence[Loading] | Literal["whole"] = (Loading(),),
    *,
    pipes: Iterable[str] | None = None,
    optional_pipes: Iterable[str] = (),
    fixed_head_pumps: Iterable[str] = (),
    links: Iterable[str] = (),
    engine: str = "auto",
    threads: int | None = None,
) -> Engine:
    """Open a network for solving batches of designs.

    Parameters
    ----------
    network
        A path, a WNTR ``WaterNetworkModel`` or a :class:`~wdn_pymoo.network.Network`.
    loadings
        Steady states, by default the peak hour; or ``"whole"`` for every hydraulic step of the file's period.
    pipes
        The pipes whose diameter and roughness a design sets. By default all, in the order of the file.
    optional_pipes
        Those that designs often leave out. Any pipe may be absent; naming them speeds up the solve.
    fixed_head_pumps
        Pumps that lift a head given by the design, whatever the flow, and let none back.
    links
        The pipes, pumps and valves whose status and setting a design gives, in place of the file's.
        The file's controls and speed patterns still act on them, as they would in EPANET.
    engine
        ``"auto"`` takes the compiled engine where it covers the network, and EPANET otherwise.
    threads
        By default numba's count: every core, unless ``NUMBA_NUM_THREADS`` says otherwise.

    Returns
    -------
    Engine
        Its ``name`` and ``reason`` say which one it is.

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> results = open_engine(cases.two_loop().network).solve([[0.5] * 8, [0.4] * 8])
    >>> results.pressure.shape  # designs, loadings, nodes
    (2, 1, 7)
    """
    system = network if isinstance(network, System) else System(load_network(network))
    _check(engine, threads)
    sized = np.flatnonzero(system.is_pipe) if pipes is None else system.find("pipe", pipes, "pipes")
    pumps = system.find("pump", fixed_head_pumps, "fixed_head_pumps")
    optional = system.find("pipe", optional_pipes, "optional_pipes")
    operated = _operated(system, links, pumps)
    if isinstance(loadings, str):
        if loadings != "whole" or len(pumps):
            raise InputError("loadings must be a list of Loading, or 'whole' without fixed_head_pumps.")
        times = range(0, system.period + 1, system.hydraulic_step)
        period = open_period(system, Levers(sized, optional, operated), engine=engine, threads=threads)
        return SampledPeriod(period, [resolve(system, Loading(hour=time / 3600)) for time in times])
    if not loadings or not all(isinstance(loading, Loading) for loading in loadings):
        raise InputError("loadings must be a list of one Loading or more.")
    states = [resolve(system, loading) for loading in loadings]
    choices = Choices(sized, optional, pumps, operated)
    if reason := _why_epanet(system, engine, epanet_may_stall):
        return EpanetEngine(system, states, choices, threads, reason)
    return CompiledEngine(system, states, choices, threads, _COVERED)


def open_period(
    system: System,
    levers: Levers,
    *,
    engine: str = "auto",
    duration: int | None = None,
    threads: int | None = None,
) -> PeriodEngine:
    """Open a network for running batches of designs through ``duration`` s, by default its period."""
    _check(engine, threads)
    reason = _why_epanet(system, engine, _epanet_stalls)
    if not reason and engine == "auto" and _switches_early(system):
        reason = _EARLY
    compiled = MergedPeriod if levers.merges and twins(system, levers).size else CompiledPeriod
    period = (EpanetPeriod if reason else compiled)(system, levers, duration, threads)
    period.reason = reason or _COVERED
    return period


def _operated(system: System, ids: Iterable[str], fixed_head: np.ndarray) -> np.ndarray:
    links = system.find("link", [ids] if isinstance(ids, str) else ids, "links")
    for faulty, fault in (
        (system.kind[links] == en.CVPIPE, "is a check valve, which only the flow opens and closes"),
        (np.isin(links, fixed_head), "is among fixed_head_pumps, where a head of 0 stops it"),
        (np.bincount(links)[links] > 1, "is named twice"),
    ):
        if faulty.any():
            raise InputError(f"links: '{system.link_ids[links[faulty][0]]}' {fault}. Take it off the list.")
    return links


def _check(engine: str, threads: int | None) -> None:
    if engine not in _ENGINES:
        raise InputError(f"There is no engine '{engine}'." + did_you_mean(engine, _ENGINES))
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise InputError(f"threads is {threads!r}. Give a whole number, 1 or more.")


def _epanet_stalls(system: System) -> bool:
    """Whether EPANET leaves a constant-power pump running without flow in the network's own period."""
    if not epanet_may_stall(system):
        return False
    trace, pumps = record(system).trace, [pump for pump in system.pumps if pump not in system.curves]
    return bool((trace.is_open & (np.abs(trace.flow) < _STALLED))[:, pumps].any())


def _switches_early(system: System) -> bool:
    """Whether the engines part on a network with controls on pressure, as it is given.

    EPANET can obey such a control before it has reopened the links that a full or empty tank had shut.
    """
    if not len(system.tanks) or not any(depends_on_design(system, one) for one in system.controls):
        return False
    ours, theirs = (one.run(one.designs()) for one in (kind(system, Levers()) for kind in _PERIODS))
    served = system.demand_node[system.demand_base > 0]
    gaps = np.maximum(ours.lowest, 0) - np.maximum(theirs.lowest, 0), ours.level_end - theirs.level_end
    return bool((np.abs(gaps[0][:, served]) > _APART).any() or (np.abs(gaps[1]) > _APART).any())


def _why_epanet(system: System, engine: str, stalls: Callable[[System], bool]) -> str:
    """A sentence on why EPANET solves the designs; empty if the compiled engine does."""
    newer = ["a file that needs EPANET 2.3"] if system.network.epanet_version == "2.3" else []
    if lacking := newer + beyond_the_kernel(system):
        why = f"the compiled engine does not cover {'; '.join(lacking)}"
        if engine == "compiled":
            raise InputError(f"{system.network.name}: {why}. Use the engine 'auto' or 'epanet'.")
    elif engine == "epanet":
        why = "it was asked for"
    elif engine == "auto" and stalls(system):
        why = "the engines can differ on a constant-power pump that works among control valves"
    elif engine == "auto" and len(leaky_valves(system)):
        why = "the engines can differ on a GPV or PBV that a full or empty tank shuts"
    elif engine == "auto" and epanet_may_give_up(system):
        why = "the engines can differ on a PSV with no reservoir or tank downstream of it"
    else:
        return ""
    return f"EPANET solves the designs, since {why}."
