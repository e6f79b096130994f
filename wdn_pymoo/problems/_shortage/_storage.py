"""Storages: as users give them, as arrays, and their water balance (Eqs. 17 to 19)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._io.columns import FLOW_UNIT_WORDS, FLOW_WORDS, Column
from wdn_pymoo._io.quantities import Quantity, parse_flow
from wdn_pymoo._io.reader import read_columns
from wdn_pymoo._io.series import STEP, hourly
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import FLOW
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import Project
from wdn_pymoo.problems._shortage._timeline import HOUR, Timeline, number

_INITIAL_VOLUME, _LEAST_VOLUME, _MOST_VOLUME = 14, 18, 25  # EPANET's codes
# Under any name, a column with the unit of a flow will do.
_INFLOW = Column("inflow", FLOW_WORDS + r"|zufluss|zulauf|supply", FLOW, weak=FLOW_UNIT_WORDS)

Inflow: TypeAlias = Quantity | Sequence[Quantity] | np.ndarray | pd.Series | TableSource


@checked_keywords
@dataclass(frozen=True)
class Storage:
    """The limited water behind one or more of a network's sources. Give ``inflow`` or ``share``.

    Attributes
    ----------
    capacity, initial
        The most it holds and what it holds at the start, in m³.
    inflow
        m³/s or text such as ``"500 m3/h"``. Hourly values run from midnight and repeat: a list, or a table
        whose header gives the unit.
    share
        A constant inflow that brings this share of the whole network's demand over the period.
    source
        The id of its reservoir or tank, or several ids. By default every reservoir that no other names.
    spill
        Let it overflow. By default a schedule that would overfill it is infeasible, as in the paper.
    """

    capacity: float
    initial: float = 0.0
    _: KW_ONLY
    inflow: Inflow | None = None
    share: float | None = None
    source: str | Sequence[str] | None = None
    spill: bool = False

    def __post_init__(self) -> None:
        where = "storage" if self.source is None else f"storage {self.source}"
        if number(f"{where}: initial", self.initial) > number(f"{where}: capacity", self.capacity):
            raise InputError(
                f"{where}: initial ({self.initial:g} m³) is above capacity ({self.capacity:g} m³). "
                "Change one."
            )
        if (self.inflow is None) == (self.share is None):
            raise InputError(f"{where}: give either inflow (m³/s) or share (of the demand, such as 0.7).")
        if self.share is not None:
            number(f"{where}: share (0.7 is 70% of the demand)", self.share, 5)
        if not isinstance(self.spill, bool):
            raise InputError(f"{where}: spill is {self.spill!r}. Give true or false.")


Storages: TypeAlias = Storage | Mapping[str, object] | Sequence[Storage | Mapping[str, object]]


def read_storages(given: Storages, system: System) -> list[tuple[Storage, list[str]]]:
    """Each storage with the ids of its sources. Every reservoir has exactly one."""
    storages = [_storage(one) for one in (given if isinstance(given, list | tuple) and given else [given])]
    sources, name = system.node_ids[system.n_junctions :], system.network.name
    named: list[list[str]] = []
    for storage in storages:
        ids = storage.source if isinstance(storage.source, list | tuple) else [storage.source]
        named.append([] if storage.source is None else [str(one) for one in ids])
    taken = [one for ids in named for one in ids]
    for one in taken:
        if one not in sources:
            raise InputError(f"storage: {name} has no reservoir or tank '{one}'.{did_you_mean(one, sources)}")
        if taken.count(one) > 1:
            raise InputError(f"storage: source '{one}' is named twice. Give it one storage.")
    tanks = system.is_tank[system.n_junctions :]
    rest = [one for one, tank in zip(sources, tanks, strict=True) if not tank and one not in taken]
    if named.count([]) > bool(rest):
        raise InputError(f"storage: say which source each stands for. {name} has {some(sources)}.")
    if rest and [] not in named:
        raise InputError(
            f"storage: reservoir {some(rest)} of {name} has none, so its water would be unlimited. Add a "
            "storage for it; a plentiful source is one with a large inflow and spill=True."
        )
    return [(storage, ids or rest) for storage, ids in zip(storages, named, strict=True)]


def _storage(given: object) -> Storage:
    if isinstance(given, Storage):
        return given
    if isinstance(given, Mapping):
        known = [field.name for field in fields(Storage)]
        for key in given:
            if key not in known:
                raise InputError(f"storage has no setting '{key}'.{did_you_mean(key, known)}")
        if "capacity" in given:
            return Storage(**given)
    raise InputError(
        f"storage is {given!r}. Give one with its capacity in m³, such as "
        "{'capacity': 5000, 'initial': 2000, 'share': 0.7}, or a list of them."
    )


def _flow(value: object, where: str) -> float:
    if not isinstance(value, str):
        return number(where, value)
    if not re.search(r"[^\W\d]", value):  # text without a unit is more often a slip than m³/s
        raise InputError(f"{where} is '{value}'. Give m³/s, or text such as '500 m3/h' or '12.5 L/s'.")
    return parse_flow(value, where)


def _hourly_inflow(inflow: Inflow | None, where: str) -> np.ndarray:
    """m³/s for each hour from midnight."""
    if isinstance(inflow, PathLike | pd.DataFrame) or (
        isinstance(inflow, str) and re.search(r"\.[A-Za-z]{3,4}$", inflow)
    ):
        sheet = read_columns(inflow, "inflow", [_INFLOW, STEP])
        flows = sheet.values("inflow").tolist()
        return hourly(sheet, np.array([number(sheet.place(row, "inflow"), q) for row, q in enumerate(flows)]))
    if not isinstance(inflow, list | tuple | np.ndarray | pd.Series) or not len(inflow):
        return np.array([_flow(inflow, where)])
    return np.array([_flow(value, f"{where} at hour {hour}") for hour, value in enumerate(inflow)])


@dataclass(frozen=True)
class Stores:
    """The storages and then the network's own tanks, in m³. ``inflow`` is by step and store."""

    names: tuple[str, ...]
    nodes: tuple[np.ndarray, ...]
    capacity: np.ndarray
    initial: np.ndarray
    inflow: np.ndarray
    spill: np.ndarray
    is_tank: np.ndarray

    @classmethod
    def of(
        cls, storages: list[tuple[Storage, list[str]]], system: System, timeline: Timeline, demand: float
    ) -> "Stores":
        """``demand`` is the network's over the period, in m³."""
        rows: list[tuple[str, np.ndarray, float, float, np.ndarray, bool, bool]] = []
        for storage, ids in storages:
            name = "+".join(ids)
            if storage.share is not None:
                inflow = np.full(timeline.n_steps, storage.share * demand / timeline.n_steps)
            else:
                hourly = _hourly_inflow(storage.inflow, f"storage {name}: inflow")
                check_hours(f"storage {name}: inflow", hourly)
                inflow = timeline.means(hourly, HOUR, timeline.start) * timeline.step
            nodes = np.array([system.node_ids.index(one) for one in ids])
            rows.append((name, nodes, float(storage.capacity), storage.initial, inflow, storage.spill, False))
        project = Project(system.network.epanet_bytes())
        for tank in np.flatnonzero(system.is_tank).tolist():
            least, start, most = (
                project.get("getnodevalue", tank + 1, code) * system.length_unit**3
                for code in (_LEAST_VOLUME, _INITIAL_VOLUME, _MOST_VOLUME)
            )
            dry = np.zeros(timeline.n_steps)
            rows.append(
                (system.node_ids[tank], np.array([tank]), most - least, start - least, dry, True, True)
            )
        project.close()
        names, members, capacity, initial, inflows, spill, is_tank = (
            zip(*rows, strict=True) if rows else [()] * 7
        )
        by_step = np.reshape(inflows, (len(rows), timeline.n_steps)).T
        volumes = np.array(capacity, dtype=float), np.array(initial, dtype=float), by_step
        return cls(names, members, *volumes, np.array(spill, dtype=bool), np.array(is_tank, dtype=bool))

    def volumes(self, release: np.ndarray) -> np.ndarray:
        """What each holds after each step (Eq. 18), given releases in m³ by schedule, step and store."""
        held = self.initial + np.cumsum(self.inflow - release, axis=1)
        if self.spill.any():
            held -= self.spill * np.maximum.accumulate(np.maximum(held - self.capacity, 0), axis=1)
        return held


def check_hours(name: str, values: np.ndarray) -> None:
    """Refuse hourly values that would not repeat in step with the clock."""
    if len(values) > 1 and len(values) % 24:
        raise InputError(
            f"{name} has {len(values)} values. Give one for each hour from midnight, "
            "for one or more whole days."
        )
