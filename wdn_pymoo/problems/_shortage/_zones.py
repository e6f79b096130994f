"""Which consumers are switched together."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._io.columns import NODE, ZONE
from wdn_pymoo._io.reader import read_columns
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import System

Zones: TypeAlias = int | Mapping[str, Iterable[str | int]] | Sequence[Iterable[str | int]] | TableSource


def listed_zones(given: Zones | None, system: System) -> tuple[dict[str, str], str]:
    """The zone of each junction that has one, and where that is written."""
    pairs, where = _pairs(given, system)
    system.find("junction", [node for node, _ in pairs], where)
    zone_of: dict[str, str] = {}
    for node, zone in pairs:
        if zone_of.setdefault(node, zone) != zone:
            raise InputError(f"{where}: junction {node} is in both '{zone_of[node]}' and '{zone}'. Keep one.")
    return zone_of, where


def read_zones(
    given: Zones | None, system: System, consumers: np.ndarray
) -> tuple[list[str], np.ndarray, list[str]]:
    """The zones' names, each consumer's zone, and notes. A consumer in no zone is a zone of its own."""
    zone_of, where = listed_zones(given, system)
    ids = [system.node_ids[node] for node in consumers]
    listed = dict.fromkeys(zone_of.values())
    used = {zone_of[node] for node in ids if node in zone_of}
    alone = [node for node in ids if node not in zone_of]
    if clash := [node for node in alone if node in used]:
        raise InputError(
            f"{where}: junction {some(clash)} is in no zone, yet a zone has its name. Add it to one."
        )
    notes = []
    if idle := [zone for zone in listed if zone not in used]:
        notes.append(f"Zone {some(idle)} has no demand, and is left out.")
    if alone and given is not None:
        notes.append(f"Junction {some(alone)} is in no zone, and is switched on its own.")
    names = [zone for zone in listed if zone in used] + alone
    position = {name: at for at, name in enumerate(names)}
    return names, np.array([position[zone_of.get(node, node)] for node in ids]), notes


def _pairs(given: Zones | None, system: System) -> tuple[list[tuple[str, str]], str]:
    """Each junction's id with its zone's name, and where they come from."""
    if given is None:
        return [], "zones"
    if isinstance(given, str) and given == "tags":
        tags, junctions = system.network.node_tags, system.node_ids[: system.n_junctions]
        if not (tagged := [(node, tags[node]) for node in junctions if node in tags]):
            raise InputError(
                f"zones: no junction of {system.network.name} has a tag. Tag them, or list zones."
            )
        return tagged, "zones"
    if isinstance(given, str | PathLike | pd.DataFrame):
        return _from_table(given)
    if isinstance(given, list | tuple):
        given = {f"zone {at}": nodes for at, nodes in enumerate(given, 1)}
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"zones is {given!r}. Give their number, junctions by zone, a table, or 'tags'.")
    pairs = []
    for zone, nodes in given.items():
        ids = [] if isinstance(nodes, str) or not isinstance(nodes, Iterable) else list(nodes)
        if not ids or not str(zone).strip():
            raise InputError(
                f"zones: '{zone}' is {nodes!r}. Give each zone a name and a list of junction ids."
            )
        pairs += [(str(node), str(zone).strip()) for node in ids]
    return pairs, "zones"


def _from_table(source: TableSource) -> tuple[list[tuple[str, str]], str]:
    sheet = read_columns(source, "zones", [ZONE, NODE])
    zones = [unicodedata.normalize("NFKC", zone) for zone in sheet.texts("zone")]
    spellings: dict[str, str] = {}
    for row, zone in enumerate(zones):
        if (first := spellings.setdefault(zone.casefold().rstrip("."), zone)) != zone:
            raise InputError(
                f"{sheet.place(row, 'zone')}: are '{first}' and '{zone}' one zone? Spell them alike, or "
                "rename one."
            )
    return list(zip(sheet.texts("node"), zones, strict=True)), f"zones ({sheet.name})"
