"""The state of a period at each of its steps, for a batch of designs and on either engine."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._epanet_period import EpanetPeriod
from wdn_pymoo.hydraulics._period import Designs, PeriodEngine
from wdn_pymoo.hydraulics._state import State
from wdn_pymoo.hydraulics._system import System


class Moments(NamedTuple):
    """One design's period. The first axis is the step; the demands follow from its time.

    Attributes
    ----------
    time
        s from the start.
    head
        m, by reservoir and tank.
    closed
        By the system's ``switched`` links: whether the file, a control or a rule has closed it. One
        that only the flow or a full or empty tank keeps shut is not closed.
    setting
        Likewise: a pump's speed, or a valve's setting in SI. NaN for a link that has none.
    """

    time: np.ndarray
    head: np.ndarray
    closed: np.ndarray
    setting: np.ndarray


def moment_of(system: System, state: State) -> Moments:
    """A loading's state, as a period of one step."""
    links = system.switched
    has_setting = (system.kind[links] >= en.PUMP) & (system.kind[links] != en.GPV)
    setting = np.where(has_setting, (state.setting * system.setting_unit)[links], np.nan)
    head = state.head[system.n_junctions :]
    return Moments(np.array([state.time]), head[None], state.closed[links][None], setting[None])


def moments(engine: PeriodEngine, designs: Designs) -> list[Moments]:
    """Run designs through the period on this thread. No step is left out, however many there are."""
    sources = slice(engine.system.n_junctions, None)
    if not isinstance(engine, EpanetPeriod):
        traces = engine.traces(designs)[1]
        return [Moments(one.time, one.head[:, sources].copy(), one.closed, one.setting) for one in traces]
    periods = []
    for row in range(len(designs.diameter)):
        steps = engine.each_step(designs, row)
        rows = [(step.time, step.head[sources].copy(), step.closed, step.setting) for step in steps]
        periods.append(Moments(*map(np.array, zip(*rows, strict=True))))
    return periods
