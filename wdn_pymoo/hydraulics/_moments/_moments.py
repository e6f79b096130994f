"""The state of a period at each of its steps, for a batch of designs and on either engine."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._compiled_period import CompiledPeriod
from wdn_pymoo.hydraulics._devices import starts
from wdn_pymoo.hydraulics._epanet import Session
from wdn_pymoo.hydraulics._epanet_period import EpanetPeriod
from wdn_pymoo.hydraulics._loading import Loading
from wdn_pymoo.hydraulics._moments._k_moments import note_moments
from wdn_pymoo.hydraulics._period import Designs, PeriodEngine
from wdn_pymoo.hydraulics._physics import design_fields
from wdn_pymoo.hydraulics._state import State, resolve
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.network import EpanetError

_MOST_STEPS = 100_000
_SETTING, _INNER_STATUS = 12, 16  # of a link
_CLOSED, _ACTIVE = 2, 4  # inner statuses. Those before the first are of links that the flow or a tank shuts


class Moments(NamedTuple):
    """One design's period. The first axis is the step; the demands follow from its time.

    Attributes
    ----------
    time
        s from the start.
    head
        m, by reservoir and tank.
    closed
        By link of :func:`changing_links`: whether the file, a control or a rule has closed it. One that
        only the flow or a full or empty tank keeps shut is not closed.
    setting
        Likewise: a pump's speed, or a valve's setting in SI. NaN for a link that has none.
    """

    time: np.ndarray
    head: np.ndarray
    closed: np.ndarray
    setting: np.ndarray


def changing_links(system: System) -> np.ndarray:
    """The pumps, and the links that a control or a rule acts on."""
    links = np.array(sorted(system.operated_links() | set(system.pumps.tolist())), dtype=int)
    return links[system.kind[links] != en.CVPIPE]


def moment_of(system: System, state: State) -> Moments:
    """A loading's state, as a period of one step."""
    links = changing_links(system)
    setting = np.where(_has_setting(system, links), (state.setting * system.setting_unit)[links], np.nan)
    head = state.head[system.n_junctions :]
    return Moments(np.array([state.time]), head[None], state.closed[links][None], setting[None])


def moments(engine: PeriodEngine, designs: Designs) -> list[Moments]:
    """Run designs through the period on this thread. The engine's levers may be pipes and links."""
    if len(engine.levers.patterns) or len(engine.levers.controls):
        raise ValueError("Moments are noted for designs of pipes and links only.")
    if isinstance(engine, CompiledPeriod):
        return _compiled(engine, designs)
    assert isinstance(engine, EpanetPeriod)
    return [_in_epanet(engine, designs, row) for row in range(len(designs.diameter))]


def _has_setting(system: System, links: np.ndarray) -> np.ndarray:
    return (system.kind[links] >= en.PUMP) & (system.kind[links] != en.GPV)


def _compiled(engine: CompiledPeriod, designs: Designs) -> list[Moments]:
    system, levers = engine.system, engine.levers
    count = len(designs.diameter)
    devices = engine.physics.role[0, changing_links(system)]
    arrays = (
        np.array(levers.pipes, dtype=np.int64),
        design_fields(system, levers.pipes, designs.diameter, designs.roughness),
        starts(system, levers.links, designs.closed, np.where(designs.closed, np.nan, designs.setting)),
    )
    taken = np.empty(count, dtype=np.int64)
    room = 4 * (2 + engine.duration // system.hydraulic_step)
    while True:
        noted = (
            np.empty((count, room), dtype=np.int64),
            np.empty((count, room, len(system.node_ids) - system.n_junctions)),
            np.empty((count, room, len(devices)), dtype=bool),
            np.empty((count, room, len(devices))),
        )
        with engine.memory() as (work, ledger):
            network = engine.graph, engine.physics, engine.plan, work, ledger
            note_moments(*network, engine.patience(None), arrays, devices, (taken, *noted))
        if taken.max(initial=0) <= room:
            return [Moments(*(array[row, :n].copy() for array in noted)) for row, n in enumerate(taken)]
        room = int(taken.max())


def _in_epanet(engine: EpanetPeriod, designs: Designs, row: int) -> Moments:
    system = engine.system
    links = changing_links(system)
    with engine._runs.borrow(engine._open) as run:
        run.set(designs, row)
        steps = list(itertools.islice(_steps(run.session, links), _MOST_STEPS))
    if not steps:  # EPANET cannot solve the first
        return moment_of(system, resolve(system, Loading(hour=0)))
    time, head, status, setting = map(np.array, zip(*steps, strict=True))
    is_pump = system.kind[links] == en.PUMP
    # The toolkit gives a valve that is held open or closed the setting 0.
    regulates = _has_setting(system, links) & ~is_pump & ((setting > 0) | (status >= _ACTIVE))
    closed = ((status == _CLOSED) & ~regulates) | (is_pump & (setting <= 0))
    return Moments(
        time, head, closed, np.where(is_pump | regulates, setting * system.setting_unit[links], np.nan)
    )


def _steps(session: Session, links: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """Each step's time, heads, inner statuses and settings, until the period ends or EPANET halts."""
    system, project = session.system, session.project
    sources = np.arange(system.n_junctions, len(system.node_ids))
    project.call("initH", en.INITFLOW)
    with suppress(EpanetError):
        while True:
            yield (
                project.get("runH", out="l"),
                session.get("getnodevalue", en.HEAD, sources) * system.length_unit,
                session.get("getlinkvalue", _INNER_STATUS, links),
                session.get("getlinkvalue", _SETTING, links),
            )
            if not project.get("nextH", out="l"):
                return
