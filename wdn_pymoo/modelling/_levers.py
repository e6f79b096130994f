"""What designs set, by id, and the engine's levers that follow from it."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import TANK_SIZES, Levers, System
from wdn_pymoo.hydraulics import codes as en

Keywords = dict[str, np.ndarray]  # of a period engine's `designs`

# By lever: the field of the engine's Levers that has its places, and the engine's keyword.
_LEVERS = {
    "diameter": ("pipes", "diameter"),
    "roughness": ("pipes", "roughness"),
    "closed": ("links", "closed"),
    "setting": ("links", "setting"),
    "speeds": ("patterns", "pattern"),
    "below": ("controls", "trigger"),
    "above": ("controls", "trigger"),
    "level": ("tanks", "level"),
    **{name: ("tanks", name) for name in TANK_SIZES},
    "absent": ("held", "absent"),
    "leak": ("junctions", "leak"),
}
_BUILT = ("pipes", "tanks", "held", "junctions")  # the places of works, as against operation


class _Entry(NamedTuple):
    lever: str
    ids: tuple[str, ...]
    values: np.ndarray


class LeverValues:
    """What a batch of designs sets. A decision sets the same levers, in the same order, for every batch."""

    def __init__(self) -> None:
        self.entries: list[_Entry] = []

    def set(self, lever: str, ids: Iterable[str], values: ArrayLike) -> None:
        """Give some elements of the network a value for each design.

        Parameters
        ----------
        lever
            ``diameter`` (m; 0 is no pipe) or ``roughness`` of pipes; ``closed`` or ``setting`` of links at
            the start; ``speeds`` of pumps that have a speed pattern; the tank level (m) ``below`` or
            ``above`` which a control acts on a link; the first ``level``, ``min_level``, ``max_level``,
            ``tank_elevation`` or ``tank_diameter`` (m) of tanks; whether an added pump is ``absent``; or
            the ``leak`` (m³/s at 1 m) of junctions.
        values
            By design and id. ``speeds`` have a third axis, for the steps of the pattern.
        """
        if lever not in _LEVERS:
            raise InputError(f"There is no lever '{lever}'.{did_you_mean(lever, _LEVERS)}")
        self.entries.append(_Entry(lever, tuple(ids), np.asarray(values, dtype=float)))

    def decided(self) -> frozenset[tuple[str, str]]:
        """What is set of which element: its size, or how it is run."""
        return frozenset(
            (place if (place := _LEVERS[entry.lever][0]) in _BUILT else "links", name)
            for entry in self.entries
            for name in entry.ids
        )


def _positions(system: System, lever: str, ids: list[str]) -> list[int]:
    if lever == "leak":
        return system.find("junction", ids, lever).tolist()
    if _LEVERS[lever][0] == "tanks":
        return system.tanks.searchsorted(system.find("tank", ids, lever)).tolist()
    links = system.find("pipe" if _LEVERS[lever][0] == "pipes" else "link", ids, lever).tolist()
    if lever == "speeds":
        found = {link: int(pattern) for link, pattern in enumerate(system.speed_pattern) if pattern}
    elif lever in ("below", "above"):
        kind = en.LOWLEVEL if lever == "below" else en.HILEVEL
        found = {
            control.link: at
            for at, control in enumerate(system.controls)
            if control.kind == kind and system.is_tank[control.node]
        }
    else:
        return links
    for link in (link for link in links if link not in found):
        what = "speed pattern" if lever == "speeds" else f"control that acts {lever} a tank's level"
        raise InputError(f"Link {system.link_ids[link]} has no {what}. Give it one in the decision's edits.")
    return [found[link] for link in links]


class Wiring:
    """From values by id to one network's levers.

    Parameters
    ----------
    example
        What any design sets.
    held
        The links that a scenario holds, so that no design runs them.
    optional
        The pipes that designs often leave out.
    merges
        Whether a pipe and its twin may be solved as one. A kernel that takes the engine's graph needs both.
    """

    def __init__(
        self,
        system: System,
        example: LeverValues,
        held: Collection[str] = (),
        optional: Iterable[str] = (),
        carbon_pattern: int = 0,
        merges: bool = True,
    ) -> None:
        first_column: dict[str, dict[int, int]] = {place: {} for place, _ in _LEVERS.values()}
        first_column["tanks"] = {tank: tank for tank in range(len(system.tanks))}
        width = {place: len(columns) for place, columns in first_column.items()}
        first_column["junctions"] = {node: node for node in range(system.n_junctions)}
        self._plan: list[tuple[str, list[int] | slice, np.ndarray]] = []
        for lever, ids, _ in example.entries:
            place, keyword = _LEVERS[lever]
            kept = [at for at, name in enumerate(ids) if place in _BUILT or name not in held]
            columns: list[int] = []
            for position in _positions(system, lever, [ids[at] for at in kept]):
                size = len(system.patterns[position]) if place == "patterns" else 1
                if position not in first_column[place]:
                    first_column[place][position] = width[place]
                    width[place] += size
                columns += range(first_column[place][position], first_column[place][position] + size)
            self._plan.append(
                (keyword, kept if len(kept) < len(ids) else slice(None), np.array(columns, int))
            )
        del first_column["tanks"], first_column["junctions"]
        self.levers = Levers(
            optional=system.find("pipe", optional, "pipes"),
            carbon_pattern=carbon_pattern,
            merges=merges,
            leaks=any(entry.lever == "leak" for entry in example.entries),
            sizes_tanks=any(entry.lever in TANK_SIZES for entry in example.entries),
            **{place: np.array(list(columns), dtype=int) for place, columns in first_column.items()},
        )
        used = {keyword for keyword, _, _ in self._plan}
        used |= {"closed", "setting"} if len(self.levers.links) else set()
        self._added = self.levers.held
        standing = self.levers.standing(system) | {"absent": np.zeros(len(self._added))}
        self._standing = {keyword: np.asarray(standing[keyword], dtype=float) for keyword in used}
        self._is_whole = [
            np.array_equal(columns, np.arange(len(self._standing[keyword])))
            for keyword, _, columns in self._plan
        ]

    def keywords(self, values: LeverValues, count: int) -> Keywords:
        """``count`` designs, as a period engine's ``designs`` takes them."""
        found: Keywords = {}
        for (keyword, kept, columns), is_whole, entry in zip(
            self._plan, self._is_whole, values.entries, strict=True
        ):
            own = entry.values[:, kept].reshape(count, len(columns))
            if is_whole:
                found[keyword] = own
                continue
            if keyword not in found:
                found[keyword] = self._standing[keyword][None].repeat(count, axis=0)
            found[keyword][:, columns] = own
        if "absent" in found:
            found["absent"] = np.where(found["absent"] > 0, self._added, -1)
        return found | {
            keyword: np.tile(standing, (count, 1))
            for keyword, standing in self._standing.items()
            if keyword not in found
        }
