"""A scene as the map draws it: on one network's nodes and links, in the reader's units."""

from dataclasses import dataclass, replace

import numpy as np

from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.plots._map import Layout
from wdn_pymoo.problems import Finding, Scene, View

_MOST_STEPS = 96
_FEWEST_STEPS = 12
_MOST_CELLS = 150_000  # steps times links
_FAILS = "fails"
_EXCUSED = "excused"
_DRY = "dry"
# By the kind of place and its result: the mark's name in the legend, and its symbol.
MARKS = {
    ("junction", _FAILS): ("Junction fails", "x-thin"),
    ("hydrant", _FAILS): ("Hydrant fails", "triangle-up-open"),
    ("tank", _FAILS): ("Tank fails", "square-open"),
    ("junction", _EXCUSED): ("Misses, no worse than today", "circle-open"),
    ("hydrant", _EXCUSED): ("Hydrant misses, allowed", "triangle-down-open"),
    ("junction", _DRY): ("Without water", "circle-x-open"),
}
DEVICES = ("Reservoir", "Tank", "Pump", "Valve")  # two kinds of node, and two of link
ABSENT = -1.0  # the size of what is no pipe of a frame
_TOUCHING = 0.005  # m, from a limit


@dataclass(frozen=True)
class Frame:
    """``pressure``, ``velocity`` and ``marks`` have a row for the worst of all, then one for each step.

    ``marks`` has a bit for each of ``MARKS``, by node. ``price`` is NaN where a design does not decide a
    pipe. ``devices`` has the positions of each of ``DEVICES``. ``start`` is the time of day at time 0, in s.
    """

    name: str
    steps: list[str]
    times: list[float] | None
    start: int
    size: np.ndarray
    action: np.ndarray
    price: np.ndarray
    pressure: np.ndarray
    velocity: np.ndarray
    marks: np.ndarray
    devices: list[list[int]]

    def on(self, plan: Layout) -> "Frame":
        """On a layout that has grown since."""
        nodes, links = np.arange(self.marks.shape[1]), np.arange(len(self.size))
        return _placed(self, plan, nodes, links)


def frames(view: View, plan: Layout, units: Units, most: int | None = None) -> list[Frame]:
    """One for each scene. The layout grows by what it lacks."""
    return [_frame(scene, view, plan, units) for scene in view.scenes[:most]]


def _frame(scene: Scene, view: View, plan: Layout, units: Units) -> Frame:
    own, count = scene.system, len(scene.diameter)
    nodes, links = plan.add(own)
    rows = _kept_steps(scene)
    served = (
        scene.pressure
        if scene.without_water is None
        else np.where(scene.without_water, np.nan, scene.pressure)
    )
    pressure = np.full((1 + len(rows), len(nodes)), np.nan)
    pressure[:, : own.n_junctions] = np.vstack([np.fmin.reduce(served), served[rows]])
    velocity = np.vstack([np.fmax.reduce(scene.velocity), scene.velocity[rows]])
    cost = np.full(count, np.nan) if scene.cost is None else scene.cost
    is_pump = np.isin(np.arange(count), own.pumps)
    is_reservoir = ~own.is_tank & (np.arange(len(nodes)) >= own.n_junctions)
    devices = nodes[is_reservoir], nodes[own.is_tank], links[is_pump], links[~own.is_pipe & ~is_pump]
    frame = Frame(
        name=scene.name,
        steps=[scene.steps[step] for step in rows],
        times=None if scene.times is None else scene.times[rows].tolist(),
        start=int(own.clock if scene.start is None else scene.start),
        size=np.where(own.is_pipe, (scene.diameter * 1000 * units.of("mm")[1]).round(2), ABSENT),
        action=np.full(count, "") if scene.action is None else scene.action,
        price=cost / np.where(own.length > 0, own.length * units.of("m")[1], np.nan),
        pressure=(pressure * units.of("m", "pressure")[1]).astype(np.float32),
        velocity=(velocity * units.of("m/s")[1]).astype(np.float32),
        marks=_marks(scene, view)[[0, *(rows + 1)]],
        devices=[one.tolist() for one in devices],
    )
    return _placed(frame, plan, nodes, links)


def _placed(frame: Frame, plan: Layout, nodes: np.ndarray, links: np.ndarray) -> Frame:
    def spread(values: np.ndarray, at: np.ndarray, missing: float | str) -> np.ndarray:
        width = len(plan.nodes if at is nodes else plan.links)
        wide = np.full((*values.shape[:-1], width), missing, values.dtype)
        wide[..., at] = values
        return wide

    return replace(
        frame,
        size=spread(frame.size, links, ABSENT),
        action=spread(frame.action, links, ""),
        price=spread(frame.price, links, np.nan),
        pressure=spread(frame.pressure, nodes, np.nan),
        velocity=spread(frame.velocity, links, np.nan),
        marks=spread(frame.marks, nodes, 0),
    )


def _marks(scene: Scene, view: View) -> np.ndarray:
    """Of a scene's own findings: for all its steps together, and then for each."""
    system, bits = scene.system, {key: 1 << at for at, key in enumerate(MARKS)}
    position = {name: node for node, name in enumerate(system.node_ids)}
    marks = np.zeros((1 + len(scene.steps), len(position)), dtype=np.uint8)
    for _, place, finding in view.criteria:
        bit = bits.get((place, _EXCUSED if finding.holds else _FAILS))
        if not bit or (finding.holds and not finding.excused) or finding.scenario not in ("", scene.name):
            continue
        nodes = np.array([position[name] for name in finding.where if name in position], dtype=int)
        by_step = _missing(scene, finding)[:, nodes]
        is_own = finding.scenario or len(view.scenes) == 1
        marks[0, nodes if is_own else nodes[by_step.any(axis=0)]] |= bit
        marks[1:, nodes] |= by_step * np.uint8(bit)
    if scene.without_water is not None:
        marks[1:, : system.n_junctions] |= scene.without_water * np.uint8(bits["junction", _DRY])
    return marks


def _missing(scene: Scene, finding: Finding) -> np.ndarray:
    """By step and node: whether it misses a criterion then. One that a map cannot tell has its own time."""
    system, name, pressure = scene.system, finding.criterion, scene.pressure
    missing = np.zeros((len(scene.steps), len(system.node_ids)), dtype=bool)
    junctions = missing[:, : system.n_junctions]
    if name == "min_pressure":
        junctions[:] = ~(pressure >= (finding.limit if scene.min_pressure is None else scene.min_pressure))
    elif name == "max_pressure":
        junctions[:] = pressure > (finding.limit if scene.max_pressure is None else scene.max_pressure)
    elif name in ("siphon", "negative_pressure"):
        junctions[:] = pressure < 0
    elif name in ("cut_off", "islands"):
        junctions[:] = np.isnan(pressure)
    elif name == "tanks_empty" and scene.level is not None:
        missing[:, system.tanks] = scene.level <= system.min_level[system.tanks] + _TOUCHING
    elif name == "fire_flow" or finding.when is None:  # each hydrant has its own worst moment
        missing[:] = name != "fire_flow"
    elif isinstance(finding.when, str):
        missing[[finding.when.endswith(step) for step in scene.steps]] = True
    elif scene.times is not None:
        missing[np.abs(scene.times - finding.when).argmin()] = True
    if scene.without_water is not None:
        junctions &= ~scene.without_water
    return missing


def _kept_steps(scene: Scene) -> np.ndarray:
    """All of a few steps. Of many, those in force at even times, and that of the lowest pressure."""
    count = len(scene.steps)
    most = int(np.clip(_MOST_CELLS // len(scene.diameter), _FEWEST_STEPS, _MOST_STEPS))
    if count <= most:
        return np.arange(count if count > 1 else 0)
    times = np.arange(count) * 3600 if scene.times is None else scene.times
    every = 900 * np.ceil(times[-1] / most / 900)
    even = np.searchsorted(times, np.arange(0, times[-1] + 1, every), side="right") - 1
    return np.union1d(even, [np.nan_to_num(scene.pressure, nan=np.inf).min(axis=1).argmin()])
