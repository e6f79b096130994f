"""Units as people write them, in arguments and in the headers and cells of tables."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from wdn_pymoo._io.numbers import CURRENCY

FOOT = 0.3048
INCH = 0.0254
PSI = FOOT / 0.4333  # EPANET's and WNTR's figure, so that a limit in psi is the one that EPANET reports
KPA = 1 / 9.80665
_GALLON = 0.003785411784
_DAY = 86400

_SIGNS = str.maketrans(
    {
        "/": " per ",
        "^": "",
        '"': " inch ",
        "”": " inch ",
        "“": " inch ",
        "%": " percent ",
        "°": "o",
        "ß": "ss",
    }
    | dict.fromkeys("ø⌀∅φϕ", " ø ")
)


@functools.lru_cache(maxsize=4096)
def words(header: str) -> str:
    """A header in lower case without accents or punctuation: ``Débit (m³/h)`` gives ``debit m3 per h``."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", header[:300]) if not unicodedata.combining(c))
    plain = re.sub(r"(?:(?<=[a-z]{3})|(?<=Per))(?=[A-Z])", " ", plain).lower()
    plain = re.sub(r"\b([km]) ?w[ .·-]?h\b", r"\1wh", plain)
    plain = re.sub("′′|''|’’", '"', plain).translate(_SIGNS)
    return " ".join(re.findall(r"[^\W_]+", plain))


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split(",")}


def _ratios(above: Mapping[str, float], below: Mapping[str, float]) -> dict[str, float]:
    return {
        f"{top}{per}{bottom}": above[top] / below[bottom]
        for top in above
        for bottom in below
        for per in (" per ", " ", " pro ", " par ", " por ")
    }


_METRES = "m,meter,meters,metern,metre,metres,metro,metros,metri"
_FEET = "ft,foot,feet"

# Each table gives the SI value of one unit, by its spelling as `words` returns it.
LENGTHS = _spellings(
    {
        _METRES: 1.0,
        "mm,millimeter,millimeters,millimetre,millimetres,milimetros,millimetri": 1e-3,
        "cm,centimeter,centimeters,centimetre,centimetres,centimetros,centimetri": 1e-2,
        "km,kilometer,kilometers,kilometre,kilometres": 1e3,
        "in,inch,inches,zoll,pouce,pouces,po,pulgada,pulgadas,pulg,plg": INCH,
        "polegada,polegadas,pol,pollice,pollici": INCH,
        _FEET: FOOT,
        "millifeet,millifoot,mft,milli feet,10 3 ft,0 001 ft": FOOT / 1000,
        "μm,um,micron,microns": 1e-6,
    }
)
PRESSURES = _spellings(
    {
        _METRES + ",mh2o,m h2o,mwc,m wc,mwg,mca,m ca,m c a,mcda,m c d a,mce,m ce,m c e,mws,m ws": 1.0,
        "masl,maod,mod,mahd,msnm,mslm,mngf,mnn,mnhn,mum": 1.0,  # above a datum
        _FEET + ",fth2o,ft h2o": FOOT,
        "psi,psig,lb per in2,lbf per in2": PSI,
        "pa": KPA / 1000,
        "kpa,kn per m2": KPA,
        "mpa": 1000 * KPA,
        "mbar,hpa": KPA / 10,
        "bar,bars,barg,bares": 100 * KPA,
        "atm": 101.325 * KPA,
        "kg per cm2,kgf per cm2,kp per cm2,kg cm2,kgf cm2": 10.0,
    }
)
TIMES = _spellings(
    {
        "s,sec,secs,second,seconds,sek,seg": 1.0,
        "min,mins,minute,minutes,minuten,minutos,minuti": 60.0,
        "h,hr,hrs,hour,hours,std,stunde,stunden,heure,heures,hora,horas,ora,ore": 3600.0,
        "d,day,days,tag,tage,j,jour,jours,dia,dias,giorno,giorni": _DAY,
    }
)
VOLUMES = _spellings(
    {
        "m3,cbm,cubic metres,cubic meters": 1.0,
        "l,lt,lts,litre,litres,liter,liters,litros,litri": 1e-3,
        "ml,megalitres,megaliters": 1e3,
        "ft3,cubic feet": FOOT**3,
        "gal,gallon,gallons,us gal,usgal": _GALLON,
        "mgal,mg": 1e6 * _GALLON,
        "hm3,mcm": 1e6,
    }
)
_IMPERIAL = ("imp", "imperial", "uk")


def _with_imperial(units: dict[str, float]) -> dict[str, float]:
    """Gallons are US ones, unless they are called imperial."""
    gallons = [name for name in units if re.match(r"m?gal|gp[mhd]|mg", name)]
    return units | {
        f"{word} {name}": units[name] * 0.00454609 / _GALLON for word in _IMPERIAL for name in gallons
    }


VOLUMES = _with_imperial(VOLUMES)
FLOWS = _ratios(VOLUMES, TIMES) | _spellings(
    {
        "m3s,cms": 1.0,
        "m3h,cmh": 1 / 3600,
        "m3d,cmd": 1 / _DAY,
        "lps": 1e-3,
        "lpm": 1e-3 / 60,
        "lph": 1e-3 / 3600,
        "lpd": 1e-3 / _DAY,
        "mld": 1000 / _DAY,
        "cfs": FOOT**3,
        "gpm,usgpm": _GALLON / 60,
        "igpm,ukgpm": 0.00454609 / 60,
        "gpd": _GALLON / _DAY,
        "mgd": 1e6 * _GALLON / _DAY,
        "imgd": 4546.09 / _DAY,
        "afd": 43560 * FOOT**3 / _DAY,
    }
)
FLOWS = _with_imperial(FLOWS)
_VELOCITIES = _ratios(_spellings({_METRES: 1.0, _FEET: FOOT, "cm": 0.01}), {"s": 1, "sec": 1, "second": 1})


@dataclass(frozen=True, eq=False)
class Kind:
    """What a quantity measures.

    Attributes
    ----------
    name : str
        As a message calls it.
    units : mapping
        The SI value of each unit, by its spelling as `words` returns it.
    usual : tuple of str
        The units that a message offers.
    span : tuple of float
        The SI values that are plausible, by which a cell such as ``1.250`` may be settled.
    beside : bool
        Whether a column headed "Unit" may give any unit, and not just a usual one.
    """

    name: str
    units: Mapping[str, float]
    usual: tuple[str, ...]
    span: tuple[float, float] = (-math.inf, math.inf)
    beside: bool = True

    def factor(self, unit: str) -> float | None:
        """The SI value of a unit that stands alone, as after a number."""
        return self.units.get(words(unit))

    def named_in(self, header: str) -> dict[float, str]:
        """The units in a header, by their SI values. It can be trusted when there is exactly one."""
        if re.search(r"\b(?:x ?10+|1000+|000s?|thousands?|millions?)\b", words(header)):
            return {}
        name, _, after = header.partition("/")  # as in "Diameter / mm"
        apart = bracketed(header) or ([] if _split_units(name, self.units)[0] else [after])
        found = [words(unit) for unit in apart if words(unit) in self.units]
        if not found:
            found, rest = _split_units(header, self.units)
            if "per" in rest or (found and re.search(rf"\b\d+ {found[0]}\b", words(header))):
                return {}  # a ratio or a scale, as in "l/s/km" or "100 gpm"
        if set(words(header).split()) & set(_IMPERIAL):  # as in "gpm (UK)"
            found = [f"imp {name}" if f"imp {name}" in self.units else name for name in found]
        return {
            self.units[name]: name.replace(" per ", "/").replace("percent", "%") for name in found if name
        }


def bracketed(header: str) -> list[str]:
    """What a header has in brackets."""
    return re.findall(r"[(\[]([^()\[\]]+)[)\]]", header[:300])


def _split_units(header: str, units: Mapping[str, float]) -> tuple[list[str], list[str]]:
    """The units that a header names, longest first, and its other words."""
    tokens, found, rest = words(header).split(), [], []
    inches = tokens[-1:] == ["in"] or re.search(r"(?i)[(\[]\s*in\.?\s*[)\]]", header)
    while tokens:
        size = next((n for n in (5, 4, 3, 2, 1) if " ".join(tokens[:n]) in units), 0)
        name, tokens = " ".join(tokens[: size or 1]), tokens[size or 1 :]
        if size and (name != "in" or inches):  # not the word of "diameter in mm"
            found.append(name)
        else:
            rest.append(name)
    return found, rest


@dataclass(frozen=True, eq=False)
class Price(Kind):
    """Money for each of ``units``. With ``cents``, cents and pence become whole units of the currency."""

    cents: bool = False

    def factor(self, unit: str) -> float | None:
        found = self.named_in(unit) or self.named_in(f"per {CURRENCY.sub('', unit)}")
        if not found and self.cents and re.fullmatch(_CENTS, words(unit.replace("¢", "cent"))):
            return 0.01
        return next(iter(found)) if len(found) == 1 else None

    def named_in(self, header: str) -> dict[float, str]:
        for part in [*bracketed(header), header]:
            part = re.sub(r"(?<=\d)[.,](?=\d\d?(?!\d))", "p", part)  # per 5.8 m
            text = words(CURRENCY.sub(" ", part.replace("¢", " cent ").replace("'", " ft ")))
            text = re.sub(r"\b(\w+) 1$", r"per \1", text.replace("l f", "lf"))  # m⁻¹
            ratios = [
                (count.replace("p", "."), unit)
                for _, count, unit in re.findall(_EACH, text)
                if unit in self.units
            ]
            others = {unit for word, _, unit in re.findall(_EACH, text) if word == "per"} - {"unit"}
            last = text.rpartition(" ")[2]
            if not ratios and last in self.units and ("_" in part or self.cents):  # cost_eur_m
                ratios = [("", last)]
            if ratios:
                if others - set(self.units) - set(self._beside(part)) or any(
                    count.startswith("0") for count, _ in ratios
                ):
                    return {}
                cent = self.cents and re.search(rf"\b(?:{_CENTS})(?: per)? [km]wh\b", text)
                return {
                    (0.01 if cent else 1.0) / (float(count or 1) * self.units[unit]): " ".join(
                        filter(None, ["cents" if cent else "", "per", count, unit])
                    )
                    for count, unit in ratios
                }
        in_cents = self.cents and any(
            re.fullmatch(_CENTS, words(part.replace("¢", "cent"))) for part in bracketed(header)
        )
        return {0.01: "cents"} if in_cents else {}

    @staticmethod
    def _beside(text: str) -> list[str]:
        """Words that follow "per" without being a unit, as in "per pipe, $/m"."""
        return re.findall(r"(?i)\bper ([a-z]{4,})", text) if "/" in text else []


_CENTS = r"c|ct|cts|cents?|centimes|centimos|centavos|centesimi|p|pence|rp"
_EACH = (
    r"\b(per|pro|par|por|je|al|au|le|el|x)\b(?: (?:el|linear|lineal|lin|running|laufende[mnr]?|lfd))? "
    r"(?:(\d+(?:p\d+)?) ?)?(\w+)"
)


def as_head(unit: float, gravity: float) -> float:
    """The m of head in one unit of ``PRESSURES``. A lighter fluid stands higher for one psi, bar or kPa."""
    return unit if unit in (1.0, FOOT) else unit / gravity


@functools.lru_cache(maxsize=16)
def pressure_of(gravity: float) -> Kind:
    """`PRESSURE` as metres of a fluid with this specific gravity."""
    return replace(PRESSURE, units={name: as_head(unit, gravity) for name, unit in PRESSURES.items()})


NUMBER = Kind("number", {"": 1.0}, ())
SHARE = Kind("share", {"": 1.0, "percent": 0.01, "pct": 0.01}, ("%",))
LENGTH = Kind("length", LENGTHS, ("m", "mm", "ft", "in"))
PRESSURE = Kind("pressure", PRESSURES, ("m", "psi", "bar", "kPa", "ft"), (1, 1000))
FLOW = Kind("flow", FLOWS, ("L/s", "gpm", "m3/h", "m3/s"))
VOLUME = Kind("volume", VOLUMES, ("m3", "ML", "gal"))
VELOCITY = Kind("velocity", _VELOCITIES | {"mps": 1.0, "fps": FOOT}, ("m/s", "ft/s"))
TIME = Kind("time", TIMES, ("s", "min", "h", "d"))
ENERGY_PRICE = Price("price", {"kwh": 1.0, "mwh": 1e3}, ("€/kWh", "ct/kWh", "$/MWh"), cents=True)  # per kWh
