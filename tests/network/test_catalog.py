"""Price lists, limits by node and patterns."""

import random

import numpy as np
import pandas as pd
import places
import pytest

from wdn_pymoo._io.tables import read_frame
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Catalog, Option, load_catalog, load_pattern, load_pressure_limits

CATALOGS = places.SHARED / "catalogs"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return tmp_path / "t.csv"

    return save


@pytest.mark.skipif(not CATALOGS.exists(), reason="needs the published price lists")
@pytest.mark.parametrize(
    ("name", "count", "second", "currency"),
    [
        ("BIN_Cost.csv", 10, (0.1266, 9.1), "€"),
        ("nyt-design_problem.csv", 16, (0.9144, 93.59 / 0.3048), "$"),
        ("tln-design_problem.csv", 14, (0.0508, 5), "$"),
    ],
)
def test_published_lists(name, count, second, currency):
    catalog = load_catalog(CATALOGS / name)
    assert (len(catalog.options), catalog.currency) == (count, currency)
    assert (catalog.options[1].diameter, catalog.options[1].cost) == pytest.approx(second)


@pytest.mark.parametrize(
    ("text", "option", "currency"),
    [
        ("diameter_mm,cost_per_m\n150,20", Option(0.15, 20), ""),
        ("Price (USD per ft),Size (in),Material\n30.48,12,PVC", Option(0.3048, 100), "USD"),
        ("Durchmesser [mm];Preis [€/m]\n150;20,5", Option(0.15, 20.5), "€"),
        ("Diameter,Cost\n(mm),(£/km)\n150,20000", Option(0.15, 20), "£"),
        ("DN (mm),Inner diameter (mm),Cost/m\n160,141,$20", Option(0.141, 20), "$"),
        ("Diameter,Cost\nmm,€/m\n150,20", Option(0.15, 20), "€"),
        ("Diameter (m),Cost ($/100 m)\n0.15,2000", Option(0.15, 20), "$"),
        ("diameter_mm,cost_per_m,roughness,carbon_kg_per_m\n150,20,130,480", Option(0.15, 20, 130, 0.48), ""),
        ("D (mm),Cost (€/m),Roughness (mm),tCO2/m\n150,20,0.1,0.5", Option(0.15, 20, 1e-4, 0.5), "€"),
        ("D (mm),Cost (€/m),Manning n (s/m^1/3)\n150,20,0.011", Option(0.15, 20, 0.011), "€"),
        ("D (mm),Cost (€/m),C\n0,0,", Option(0, 0), "€"),
    ],
)
def test_units_come_from_headers(text, option, currency, saved):
    assert load_catalog(saved(text)) == Catalog([option], currency)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Diameter,Cost ($/m)\n12,5", "unit of column 'Diameter'"),
        ("Diameter (mm),Cost ($)\n100,5", r"unit of column 'Cost \(\$\)'"),
        ("Diameter (mm),Cost ($/m2)\n100,5", "unit of column 'Cost"),
        ("Diameter (mm),Cost ($/m),Carbon\n100,5,1", "unit of column 'Carbon'"),
        ("Diameter (mm),Cost ($/m),Ruoghness\n100,5,1", "Did you mean 'roughness'"),
        ("Diameter (mm),Cost ($/m),Price ($/m)\n100,5,1", "several columns for the cost"),
        ("100,5\n200,6", "no header"),
        ("Diameter (mm),Cost ($/m)\n", "no rows"),
        ("Diameter (mm),Cost ($/m)\n100,5\n200,-6", "line 3.*negative"),
        ("Diameter (mm),Cost ($/m)\n100,5\n100,6", "line 3.*also on line 2"),
        ("Diameter (mm),Cost ($/m)\nsmall,ask\n100,6", "line 2.*not a number"),
        ("Diameter (m),Cost ($/m)\n100,5", "line 2.*Check its unit"),
    ],
)
def test_bad_lists(text, cause, saved):
    with pytest.raises(InputError, match=cause):
        load_catalog(saved(text))


def test_lists_from_python():
    expected = Catalog([Option(0.1, 5), Option(0.2, 9)])
    frame = pd.DataFrame({"diameter_mm": [200, 100], "cost_per_m": [9.0, 5.0]})
    sources = [expected, {0.2: 9, 0.1: 5}, expected.options[::-1], frame, frame.set_index("diameter_mm")]
    assert all(load_catalog(source) == expected for source in sources)
    for bad in [{}, {0.1: np.nan}, {-0.1: 1}, {300: 1}, [(0.1, 5)], [Option(0.1, 1), Option(0.1, 2)], 3]:
        with pytest.raises(InputError):
            load_catalog(bad)


def test_pressures_by_node(saved):
    pressures = load_pressure_limits(saved("Node;Min pressure (ft)\n007;100\n1e3;12,5\n1.10;0"), "pressure")
    assert pressures == pytest.approx({"007": 30.48, "1e3": 3.81, "1.10": 0})
    assert load_pressure_limits(pd.DataFrame({"pressure_m": [5]}, index=["a"]), "pressure") == {"a": 5}
    for text, cause in [
        ("Node,Pressure\na,30", "unit of column 'Pressure'"),
        ("a,30\nb,20", "needs a header"),
        ("Node,Pressure (m)\na,30\na,20", "line 3.*twice"),
        ("Node,Pressure (m)\na,-3", "line 2.*negative"),
        ("Node,Pressure (m)\na,3\n,4", "line 3.*missing"),
        ("Node,Day pressure (m),Night pressure (m)\na,3,4", "several columns"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_pressure_limits(saved(text), "pressure")


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1.25\n1",
        "Multiplier\n0,5\n1,25\n1",
        "Daily pattern\nTime;Residential\n0:00;0,5\n1:00;1,25\n2:00;1",
        "0.5,1.25,1",
        "0.5 1.25 1",
    ],
)
def test_patterns(text, saved):
    assert load_pattern(saved(text)).tolist() == [0.5, 1.25, 1]


def test_bad_patterns(saved):
    for bad in [[], [1, np.nan], [1, -1], [[1, 2]], ["x"], pd.DataFrame({"a": [1], "b": [2]})]:
        with pytest.raises(InputError):
            load_pattern(bad)
    for text in ["0,5\n1,25", "Hour\n0\n1", "Hour,Factor\n0,1\n1,-1"]:
        with pytest.raises(InputError):
            load_pattern(saved(text))


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (
            load_catalog,
            "Prices\nDiameter (mm);Cost (€/m);Roughness;Carbon (t/m)\n100;7,5;130;0,4\n200;19;120;1\n",
        ),
        (lambda path: load_pressure_limits(path, "pressure"), 'Node,Pressure (psi)\n"a",40\n007,35.5\n'),
        (load_pattern, "Hour\tFactor\n0\t0.5\n1\t1.5\n"),
        (read_frame, "cost,pipe:1,note\n1.5,100,'=x\n2.5,200,y\n"),
    ],
)
def test_a_mutated_table_is_read_or_refused(reader, text, tmp_path):
    rng = random.Random(1)
    read = 0
    for _ in range(400):
        data = bytearray(text.encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 30])] = rng.choices(
                b"\0\xff\n\r\t \"',;.-e09#(/", k=rng.randrange(3)
            )
        (tmp_path / "t.csv").write_bytes(data)
        try:
            reader(tmp_path / "t.csv")
            read += 1
        except InputError as error:
            assert "t.csv" in str(error)
    assert 0 < read < 400
