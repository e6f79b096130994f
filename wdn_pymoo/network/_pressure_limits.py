"""Tables of limits on pressure or head, by junction."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._io.columns import MAXIMUM, MINIMUM, NODE, PRESSURE_WORDS, Column, has
from wdn_pymoo._io.matching import Match, is_value, titled
from wdn_pymoo._io.options import ask
from wdn_pymoo._io.reader import Sheet, read_columns
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import FOOT, LENGTH, PRESSURES, pressure_of, words
from wdn_pymoo.errors import InputError, did_you_mean, some

NodeValues: TypeAlias = TableSource | pd.Series | Mapping[str, float | str]

_LIMIT = (
    r"limit\w*|\w*grenz\w*|req|requ\w+|erforderlich\w*|soll\w*|richiest\w|exig\w+|target|threshold|service"
    r"|servicio|allow\w+|admis\w+|ammis\w+|zulae?ssig\w*|consigne|criteri\w+|standard"
)
_OBSERVED = (
    r"static\w*|statique|estatica|measured|observed|actual\w*|current|existing|simulated|model+ed|computed"
    r"|calcul\w+|gemessen\w*|mesuree|medida|misurata|ruhedruck|zone|zona|class[e]?|loss|drop|deficit|surplus"
)
_WHEN = r"(?:day|daily|hour|demand|flow|consum)"  # as in "pressure at max day"
_FIRE = r"fire\w*|\w*loe?sch\w*|brand\w*|incendi[eo]|antincendio"
_ELEVATION = (
    r"elev\w*|ground|altitud\w*|gelae?nde\w*|gok|terrain|terreno|cot[ae]|quota|^z|^hoe?he|^level|depth"
)
_TOTAL_HEAD = (
    r"hgl|grade|total head|hydraulic head|piezo\w+|\w*linie|energiehoe?he"
    r"|maod|m aod|masl|m asl|mahd|msnm|m ?ngf|m u nh?n"
    r"|(?:carga|charge|carico) (?:total|[hiy]+drauli)\w*"
)
_HEAD = rf"{_TOTAL_HEAD}|(?:min|max)?heads?|^h|h ?min|h ?max|charge|carga|carico|altura m[ia]\w+"
_PRESSURE_UNIT = "|".join(
    name for name, size in PRESSURES.items() if size not in (1.0, FOOT) and name != "pa"
)
_EPANET_LABEL = re.compile(r"(?:Junc|Resvr|Tank) (?=\S+$)")
_OTHERS = re.compile(r"(?i)default|all|others?|all others?|rest")


def node_column(ids: Collection[str] | None) -> Column:
    """Where a network's ids are known, they tell the column of nodes whatever its header."""

    def fits(cells: Sequence[str]) -> bool:
        return ids is None or 2 * sum(_EPANET_LABEL.sub("", cell) in ids for cell in cells) > len(cells)

    return replace(NODE, fits=fits)


def read_nodes(sheet: Sheet) -> list[str]:
    """Each row's id. None is missing, and none comes twice."""
    nodes = [_EPANET_LABEL.sub("", cell) for cell in sheet.cells("node")]
    first: dict[str, int] = {}
    for row, node in enumerate(nodes):
        if not node:
            raise InputError(f"{sheet.place(row)}: the node's id is missing.")
        if first.setdefault(node, row) != row:
            raise InputError(
                f"{sheet.place(row)}: node '{node}' is listed twice. Keep one, or choose with "
                f"{ask('rows', 'HEADER=VALUE')}."
            )
    sheet.texts("node")
    return nodes


def with_ids(source: TableSource) -> TableSource:
    """A DataFrame of one column has its ids in the index."""
    if isinstance(source, pd.DataFrame) and source.shape[1] == 1 and source.index.name is None:
        return source if isinstance(source.index, pd.RangeIndex) else source.rename_axis("node")
    return source


def _limit_columns(name: str, gravity: float, ids: Collection[str] | None) -> list[Column]:
    own, opposite = (MAXIMUM, MINIMUM) if name.startswith("max") else (MINIMUM, MAXIMUM)
    opposite = rf"^(?!.*\b(?:{own})\b(?! {_WHEN})).*\b(?:{opposite})\b(?! {_WHEN})"
    kind = pressure_of(gravity)
    pressure = rf"{PRESSURE_WORDS}|residual(?:e| head| charge)?|p ?req\w*"
    pressure += f"|above ground|level of service|{_PRESSURE_UNIT}"
    word = rf"(?!hm)(?:{own}|{_LIMIT}|values?|wert|valeur|valore?|node|nodal|p)"
    unit = f"(?:{'|'.join(PRESSURES)})"
    return [
        Column(
            name,
            rf"{pressure}|^(?!node$){word}(?: {word}){{0,3}}(?: (?:in )?{unit})?$|^{unit}$",
            kind,
            required=False,
            unless=f"{opposite}|{_TOTAL_HEAD}|zone|zona|class|chlorine",
            weak=rf"^(?!.*\b(?:height|length|diam\w*|level|[xy])\b).* {unit}$",
            blanks=name.startswith("max"),
        ),
        Column(
            "head",
            _HEAD,
            replace(kind, name="head", usual=("m", "ft")),
            required=False,
            unless=rf"{opposite}|loss|perte|perdida|perda|perdita|elev\w*|velocity",
        ),
        Column("elevation", _ELEVATION, LENGTH, required=False, blanks=True),
        node_column(ids),
    ]


def _choose(sheet: Sheet, column: Column) -> str:
    """Whether the limit is given as a pressure or as a head. The sheet keeps the best columns for it."""

    name = column.meaning

    def merit(meaning: str, match: Match) -> tuple[bool, ...]:
        title = sheet.table.header[match.at[0]]
        return (
            match.chosen,
            has(title, re.escape(name.partition("_")[0])) and not name.startswith(("min", "max")),
            has(title, _FIRE) == ("fire" in name),
            not has(title, _OBSERVED),
            has(title, f"{MINIMUM}|{MAXIMUM}|{_LIMIT}"),
            meaning == name and has(title, PRESSURE_WORDS) and has(title, f"{MINIMUM}|{MAXIMUM}|{_LIMIT}"),
        )

    found = [(meaning, match) for meaning in (name, "head") for match in sheet.candidates(meaning)]
    vague = [
        one
        for m, one in found
        if m == name and not one.chosen and column.fit(sheet.table.header[one.at[0]]) < 2
    ]
    if vague and len(sheet.table.header) == 2:
        sheet.note(f"'{sheet.header(name)}' is the only column of values, so it is taken as the pressure.")
    elif not (found := [(meaning, match) for meaning, match in found if match not in vague]):
        raise sheet.missing(name)
    best = max(merit(*one) for one in found)
    found = [one for one in found if merit(*one) == best]
    meaning = name if any(meaning == name for meaning, _ in found) else "head"
    sheet.assign(meaning, [match for other, match in found if other == meaning])
    if not best[0] and not best[3] and not best[4]:
        title = sheet.header(meaning)
        raise InputError(
            f"{sheet.name}: '{title}' seems to be what was found, and no limit. If it is the limit, give "
            f"{ask('column', f'{meaning}={title}')}."
        )
    return meaning


def load_pressure_limits(
    source: TableSource,
    name: str = "min_pressure",
    *,
    gravity: float = 1.0,
    elevations: Mapping[str, float] | None = None,
    sources: Collection[str] = (),
    highest: float = math.inf,
) -> dict[str, float]:
    """A limit in metres for each junction of a table. ``"*"`` stands for the junctions that it does not name.

    Parameters
    ----------
    source : path or DataFrame
        It has a column of ids and one of pressures or heads.
    name : str
        The limit's keyword. It is an upper limit if that starts with "max".
    gravity : float
        The fluid's specific gravity, by which psi, bar and kPa become head.
    elevations : mapping, optional
        Of the network's junctions, by which heads become pressures.
    sources : collection of str, optional
        The ids of reservoirs and tanks, whose rows are passed over.
    highest : float, optional
        The most head that the network can give.
    """
    columns = _limit_columns(name, gravity, elevations)

    def bare(rows: list[list[str]]) -> list[str] | None:
        pairs = (
            all(len(row) == 2 for row in rows) and rows[0][0] in (elevations or ()) and is_value(rows[0][1])
        )
        return ["node", "pressure"] if pairs else None

    sheet = read_columns(with_ids(source), "limits", columns, one_of=(name, "head"), bare=bare)
    meaning = _choose(sheet, columns[0])
    at_sources = [row for row, node in enumerate(read_nodes(sheet)) if node in sources]
    if 0 < len(at_sources) < len(sheet):
        sheet.drop(at_sources, "Reservoirs and tanks have no limit, and are passed over")
    nodes, values = read_nodes(sheet), sheet.values(meaning, unit=_stated_unit(sheet))
    if elevations is not None:
        nodes = ["*" if node not in elevations and _OTHERS.fullmatch(node) else node for node in nodes]
        for row in (row for row, node in enumerate(nodes) if node not in elevations and node != "*"):
            hint = did_you_mean(nodes[row], elevations)
            raise InputError(f"{sheet.place(row)}: the network has no junction '{nodes[row]}'.{hint}")
    ground = np.array([(elevations or {}).get(node, math.nan) for node in nodes])
    if meaning == "head":
        values = _less_elevations(sheet, name, values, ground)
    for row in np.flatnonzero(values < 0).tolist():
        raise InputError(
            f"{sheet.place(row, meaning)}: a pressure must not be negative, but is {values[row]:g} m."
        )
    if (blank := np.flatnonzero(np.isnan(values))).size:
        sheet.warn(f"an empty cell is read as no limit ({sheet.body.where(blank.tolist())}).")
    if not name.startswith("max") and (beyond := np.flatnonzero(values + ground > highest)).size:
        sheet.warn(
            f"the limit at junction {some((nodes[row] for row in beyond), 4)} asks for more head than the "
            f"{highest:.1f} m that the sources can give. Check its unit, and whether it is a head."
        )
    elif 0 < np.max(values, initial=0, where=~np.isnan(values)) < 5 and not sheet.answered(meaning):
        raise InputError(
            f"{sheet.name}: no limit is above {np.nanmax(values):.3g} m. Check the unit of "
            f"'{sheet.header(meaning)}', and state it, as with {ask('column', f'{meaning}=(bar)')}."
        )
    return {node: value for node, value in zip(nodes, values.tolist(), strict=True) if not math.isnan(value)}


def _stated_unit(sheet: Sheet) -> str:
    """The unit that a line above or below the table gives, as in "Pressures in bar"."""
    remarks = (words(text) for text in sheet.body.remarks if has(text, f"{PRESSURE_WORDS}|heads?|limits"))
    units = {
        unit for text in remarks for unit in re.findall(r"\b(?:in|en|em) (\w+)", text) if unit in PRESSURES
    }
    return units.pop() if len(units) == 1 else ""


def _less_elevations(sheet: Sheet, name: str, heads: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """Pressures from heads. Some call a pressure its head, which shows when that lies below the ground."""
    title = titled(sheet.table, sheet.match("head").at[0])
    listed = (
        sheet.peek("elevation", sheet.match("elevation")) if len(sheet.candidates("elevation")) == 1 else None
    )
    if np.isnan(ground).all() and listed is not None:
        ground = sheet.values("elevation")
    elif listed is not None and (other := np.flatnonzero(np.abs(listed - ground) > 0.5)).size:
        raise InputError(
            f"{sheet.place(int(other[0]))}: the elevation differs from the network's, so the heads may have "
            f"another datum. Correct it, or use the network's with {ask('column', 'elevation=none')}."
        )
    as_pressures = ask("column", f"{name}={title}")
    for row in np.flatnonzero(np.isnan(ground)).tolist():
        raise InputError(
            f"{sheet.place(row)}: a head needs its junction's elevation. If '{title}' holds pressures, "
            f"give {as_pressures}."
        )
    below = heads < ground
    surely_heads = sheet.match("head").chosen or has(title, _TOTAL_HEAD)
    if not below.any():
        level = np.ptp(heads) == 0 and np.ptp(ground) > 0
        if not surely_heads and (level or (ground.any() and (heads - ground).min() < 10)):
            why = "is the same at every elevation" if level else "lies under 10 m above a junction"
            raise InputError(
                f"{sheet.name}: '{title}' {why}, so is it a pressure or a head? "
                f'Say which with {as_pressures} or "head={title}".'
            )
        sheet.note(f"'{title}' less each elevation is the limit. If it holds pressures, give {as_pressures}.")
        return heads - ground
    if surely_heads or not (below.all() or len(set(heads.tolist())) == 1):
        row = int(below.argmax())
        raise InputError(
            f"{sheet.place(row, 'head')}: the head of {heads[row]:g} m lies below the junction, at "
            f"{ground[row]:g} m. Correct it, or if the column holds pressures, give {as_pressures}."
        )
    sheet.warn(f"'{title}' is read as pressures, because as heads they would lie below the ground.")
    sheet.reading.columns[name] = sheet.reading.columns.pop("head")
    return heads
