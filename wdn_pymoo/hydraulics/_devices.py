"""Pumps, valves, outlets and their controls as the numbers that the kernels use."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_devices import HEAD_MARGIN
from wdn_pymoo.hydraulics._system import FOOT, Control, System

_VALVES = {en.PRV: at.PRV, en.PSV: at.PSV, en.FCV: at.FCV, en.TCV: at.TCV, en.PBV: at.PBV, en.GPV: at.GPV}
_USUAL_HEAD = 50.0  # m, at which a constant-power pump or an emitter is first linearised


class Device(NamedTuple):
    kind: int
    data: np.ndarray
    curve: np.ndarray = np.empty((0, 2))


def _data(values: dict[int, float]) -> np.ndarray:
    data = np.zeros(at.EMPTY + 1)
    data[at.TANK] = -1
    data[list(values)] = list(values.values())
    return data


def minor_factor(
    system: System, coefficient: np.ndarray | float, feet: np.ndarray | float
) -> np.ndarray | float:
    """The loss in m at 1 m³/s, in a diameter of so many feet."""
    return 0.02517 * coefficient / feet**4 * FOOT / system.cfs**2


def _pump(system: System, link: int) -> Device:
    curve = system.curves.get(link)
    if curve is None:
        power = 8.814 * system.power[link] * system.power_unit * FOOT * system.cfs
        return Device(
            at.CONSTANT_POWER, _data({at.A: power, at.SHUTOFF: 1e30, at.FIRST_FLOW: power / _USUAL_HEAD})
        )
    if len(curve) == 1:
        curve = np.array([[0, 1.33334 * curve[0, 1]], curve[0], [2 * curve[0, 0], 0]])
    shared = {at.SHUTOFF: curve[0, 1], at.ONE_WAY: 1}
    if len(curve) == 3 and curve[0, 0] == 0:
        (_, shutoff), (q1, h1), (q2, h2) = curve
        exponent = np.log((shutoff - h2) / (shutoff - h1)) / np.log(q2 / q1)
        law = {at.A: shutoff, at.B: (shutoff - h1) / q1**exponent, at.C: exponent, at.FIRST_FLOW: q1}
        return Device(at.POWER_LAW, _data(shared | law | {at.DROOP: (shutoff - h1) / q1**2}))
    middle = (curve[0, 0] + curve[-1, 0]) / 2
    droop = (curve[0, 1] - np.interp(middle, *curve.T)) / middle**2
    return Device(at.PIECEWISE, _data(shared | {at.FIRST_FLOW: middle, at.DROOP: droop}), curve)


def _valve(system: System, link: int) -> Device:
    kind, factor = system.kind[link], float(minor_factor(system, 1.0, system.diameter[link] / FOOT))
    watched = system.end[link] if kind == en.PRV else system.start[link]
    data = _data({at.A: system.elevation[watched], at.B: factor * system.minor_loss[link], at.C: factor})
    return Device(_VALVES[kind], data, system.loss_curves.get(link, np.empty((0, 2))))


def describe_link(system: System, link: int, fixed_head: bool) -> Device:
    """A link of the network. A ``fixed_head`` pump lifts what a design says."""
    if fixed_head:
        device = Device(at.FIXED_HEAD, _data({at.ONE_WAY: 1}))
    elif system.is_pipe[link]:
        device = Device(at.PIPE, _data({at.ONE_WAY: system.kind[link] == en.CVPIPE}))
    else:
        device = _pump(system, link) if system.kind[link] == en.PUMP else _valve(system, link)
    outward = system.start[link] >= system.n_junctions  # between two sources EPANET heeds only the first
    tank = system.start[link] if outward else system.end[link]
    if system.is_tank[tank]:
        top = np.inf if system.overflows[tank] else system.elevation[tank] + system.max_level[tank]
        bottom = system.elevation[tank] + system.min_level[tank]
        device.data[at.TANK :] = tank, outward, top - HEAD_MARGIN, bottom + HEAD_MARGIN
    return device


def describe_outlets(system: System, emitters: bool) -> tuple[np.ndarray, list[Device]]:
    """The junctions that a link from the ground leads to, and those links."""
    leaking, exponent = np.flatnonzero(system.has_emitter & emitters), system.emitter_exponent
    outlets = []
    for elevation, flow in zip(system.elevation[leaking], system.emitter[leaking], strict=True):
        law = {at.A: elevation, at.B: flow ** (-1 / exponent), at.C: 1 / exponent}
        outlets.append(Device(at.POWER_LAW, _data(law | {at.FIRST_FLOW: -flow * _USUAL_HEAD**exponent})))
    driven, (least, required) = (
        np.arange(system.n_junctions * system.pressure_driven),
        system.demand_pressures,
    )
    for elevation in system.elevation[driven]:
        law = {at.A: elevation + least, at.B: required - least, at.C: 1 / system.demand_exponent}
        outlets.append(Device(at.PRESSURE_DRIVEN, _data(law)))
    return np.concatenate([leaking, driven]), outlets


def starts(system: System, links: np.ndarray, closed: np.ndarray, setting: np.ndarray) -> np.ndarray:
    """MODE and SETTING, on a new first axis, of links that are closed or have a setting in SI or NaN."""
    kind, closed = system.kind[links], closed.astype(bool)
    is_pump = kind == en.PUMP
    regulates = (kind > en.PUMP) & (kind != en.GPV) & ~np.isnan(setting) & ~closed
    speed = np.where(np.isnan(setting), ~closed, setting)  # a pump that the file closes keeps its speed
    mode = np.where(regulates & (kind != en.PSV), at.ACTIVE, at.OPEN)
    stands = np.where(system.as_in_file(links, closed, setting), at.IDLE, at.OFF)
    mode = np.where(closed, at.OFF, np.where(is_pump & (speed <= 0), stands, mode))
    return np.array([mode, np.where(is_pump, speed, np.where(regulates, setting, at.FIXED))])


def command(system: System, link: int, closed: bool, setting: float = np.nan) -> tuple[float, float]:
    """The MODE and SETTING that a control gives a link. ``setting`` is in the file's units."""
    links = np.array([link])
    mode, value = starts(system, links, np.array([closed]), setting * system.setting_unit[links])[:, 0]
    return at.ACTIVE if system.kind[link] == en.PSV and value > at.FIXED else mode, value


def control_row(system: System, control: Control, device: np.ndarray) -> list[float]:
    """The fields of a control, given each link's ``device``."""
    if control.action.startswith(("OPEN", "CLOSED", "ACTIVE")):
        mode, setting = command(system, control.link, control.action.startswith("CLOSED"))
    else:
        value = float(control.action)
        mode, setting = command(
            system, control.link, system.kind[control.link] <= en.PUMP and not value, value
        )
    threshold = control.level + (system.elevation[control.node] if control.node >= 0 else 0)
    sense = 1 if control.kind == en.HILEVEL else -1
    return [device[control.link], mode, setting, control.node, sense, threshold]
