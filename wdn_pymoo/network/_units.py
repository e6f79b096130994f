"""The size in SI of each unit that a file's numbers are in, by EPANET's own constants."""

from dataclasses import dataclass

from wdn_pymoo._io.units import FOOT, INCH
from wdn_pymoo.network._document import Document

_PSI = FOOT / 0.4333
METRES_OF_WATER = {"METERS": 1.0, "FEET": FOOT, "PSI": _PSI, "KPA": _PSI / 6.895, "BAR": _PSI / 0.068948}
_FLOWS = {
    "CFS": FOOT**3,
    "GPM": 3.785411784e-3 / 60,
    "MGD": 3785.411784 / 86400,
    "IMGD": 4546.09 / 86400,
    "AFD": 43560 * FOOT**3 / 86400,
    "LPS": 1e-3,
    "LPM": 1e-3 / 60,
    "MLD": 1e3 / 86400,
    "CMH": 1 / 3600,
    "CMD": 1 / 86400,
}


@dataclass(frozen=True)
class FileUnits:
    """A flow in m³/s, a power in kW, and the rest in m. A pressure is a head of the network's own fluid.

    ``emitter_pressure`` is the pressure at which an emitter passes its coefficient.
    """

    flow: float
    length: float
    diameter: float
    roughness: float
    pressure: float
    emitter_pressure: float
    power: float


def file_units(document: Document) -> FileUnits:
    """The units of a file, as its version of EPANET reads them."""
    us = document.us_units
    length = FOOT if us else 1.0
    usual = "PSI" if us else "METERS"
    stated = document.option("PRESSURE") or usual
    gravity = float(document.option("SPECIFIC GRAVITY") or 1)
    if document.version == "2.2":
        pressure = METRES_OF_WATER["KPA" if stated.startswith("KPA") and not us else usual] / gravity
        emitter_pressure = pressure
    else:
        pressure = METRES_OF_WATER[stated] / (1 if stated in ("METERS", "FEET") else gravity)
        emitter_pressure = _PSI / gravity if us else 1.0
    return FileUnits(
        flow=_FLOWS.get(document.option("UNITS") or "GPM", 1e-3),  # "SI" is LPS
        length=length,
        diameter=INCH if us else 1e-3,
        roughness=length / 1000 if document.option("HEADLOSS") == "D-W" else 1.0,
        pressure=pressure,
        emitter_pressure=emitter_pressure,
        power=0.7457 if us else 1.0,
    )
