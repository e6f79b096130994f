import pytest

from wdn_pymoo._io import quantities
from wdn_pymoo._io.quantities import parse_pressure
from wdn_pymoo._io.units import FLOWS, LENGTHS, Kind
from wdn_pymoo.errors import InputError


@pytest.mark.parametrize(
    ("value", "metres"),
    [
        (30, 30),
        ("30", 30),
        (" 30 m ", 30),
        ("40psi", 28.1375),  # at EPANET's 0.4333 psi per foot
        ("3bar", 30.5915),
        ("2,5 Bar", 25.4929),
        ("300 kPa", 30.5915),
        ("100ft", 30.48),
        (0, 0),
    ],
)
def test_pressures(value, metres):
    assert parse_pressure(value) == pytest.approx(metres, abs=1e-4)


@pytest.mark.parametrize(
    "value", ["", "high", "30 pis", "nan", "1e999", "-5", "1,500 kPa", float("nan"), True, None]
)
def test_bad_pressures(value):
    with pytest.raises(InputError, match="pressure"):
        parse_pressure(value)


@pytest.mark.parametrize(
    ("header", "units", "found"),
    [
        ("Diameter in mm", LENGTHS, {0.001}),
        ("diameter_in", LENGTHS, {0.0254}),
        ("Diameter (in) nominal", LENGTHS, {0.0254}),
        ('Size (")', LENGTHS, {0.0254}),
        ("DiameterMM", LENGTHS, {0.001}),
        ("Diameter", LENGTHS, set()),
        ("Débit (m³/h)", FLOWS, {1 / 3600}),
        ("Flow (1000 gpm)", FLOWS, set()),
        ("Flow (L/s/km)", FLOWS, set()),
    ],
)
def test_units_in_headers(header, units, found):
    assert set(Kind("", units, ()).named_in(header)) == found


@pytest.mark.parametrize(
    ("what", "value", "si"),
    [
        ("velocity", "5ft/s", 1.524),
        ("velocity", "1,5 m/s", 1.5),
        ("flow", "1000 gpm", 0.0630902),
        ("flow", "54 m³/h", 0.015),
        ("length", '6"', 0.1524),
        ("volume", "2 ML", 2000),
        ("share", "70 %", 0.7),
        ("time", "5m", 300),
        ("time", "1h30m", 5400),
        ("time", "0:05:00", 300),
        ("time", "1e2", 100),
        ("clock", "2:30 PM", 52200),
        ("clock", "12am", 0),
        ("clock", "14h30", 52200),
        ("clock", "7.5", 27000),
        ("amount", "7M", 7e6),
        ("amount", "$1,500,000", 1.5e6),
        ("amount", "2,5 Mio €", 2.5e6),
        ("count", "1e3", 1000),
        ("count", "2.5k", 2500),
        ("count", "100,000", 100_000),
    ],
)
def test_quantities(what, value, si):
    assert getattr(quantities, f"parse_{what}")(value) == pytest.approx(si)


@pytest.mark.parametrize(
    ("what", "value"),
    [("velocity", "5 psi"), ("time", "5:00"), ("time", "soon"), ("count", "2.5"), ("flow", "1,500 gpm")],
)
def test_a_bad_quantity_names_its_keyword(what, value):
    with pytest.raises(InputError, match="^the_key"):
        getattr(quantities, f"parse_{what}")(value, "the_key")
