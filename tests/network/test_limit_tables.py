"""Tables of pressure limits, for junctions that lie at 10 and 50 m."""

import random

import pandas as pd
import pytest

from wdn_pymoo._io.record import recording
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import load_pattern, load_pressure_limits, table_options

BAR = 10.1972
GROUND = {"A": 10.0, "7": 50.0}


@pytest.fixture
def read(tmp_path):
    def load(text, name="min_pressure", **options):
        (tmp_path / "t.csv").write_text(text.replace("¶", "\n"), "utf-8")
        with recording() as load.readings, table_options(**options):
            if name == "pattern":
                return load_pattern(tmp_path / "t.csv").tolist()
            return load_pressure_limits(
                tmp_path / "t.csv", name, elevations=GROUND, sources={"R"}, highest=120
            )

    return load


@pytest.mark.parametrize(
    "text",
    [
        "Node,Elevation (m),Pmin (m)¶A,10,20¶7,50,25",
        "Node,Elevation (m),Pmin¶A,10,20 m¶7,50,≥ 25m",
        "Node,Min head (m)¶A,30¶7,75",
        "Junction,Ground level (m),Required HGL (m)¶A,10,30¶7,50,75",
        "Node,Min pressure head (m),Total head (m)¶A,20,30¶7,25,75",
        "Node,Minimum residual head (m)¶A,20¶7,25",
        "Node,Max pressure (m),Min pressure (m)¶A,60,20¶7,60,25",
        "Node,Pressure (m),¶,Min,Max¶A,20,60¶7,25,60",
        "Node,Static pressure (m),Minimum (m)¶A,70,20¶7,30,25",
        "Node,Min fire pressure (m),Min pressure (m),Min velocity (m/s)¶A,14,20,1¶7,14,25,1",
        "Node,Min pressure at max day (m)¶A,20¶7,25",
        "Node,Required level (mAOD)¶A,30¶7,75",
        "Węzeł,Ciśnienie (m)¶A,20¶7,25",
        "Node,Use,Pressure (m)¶A,Average,20¶7,High,25",
        "A,20m¶7,25 m",
        "Pressures in m¶Node,Pmin¶A,20¶7,25",
        "Node,Limit,Unit¶A,20,m¶7,25,m",
        "No.,Hydrant,Required (m)¶1,A,20¶2,7,25",
        "Node ID,Pressure¶,m¶Junc A,20¶Junc 7,25¶Resvr R,0",
        "Knoten;Geländehöhe [m];Mindestdruck [mWS]¶A;10,0;20,0¶7;50,0;25,0",
        "Nœud;Cote (m);Pression minimale (mCE)¶A;10;20¶7;50;25",
        "Nudo;Cota (m);Presión mínima (m.c.a.)¶A;10;20¶7;50;25¶Promedio;30;22,5",
        "Nó;Cota piezométrica mínima (m)¶A;30¶7;75",
        "Nodo;Quota (m s.l.m.);Carico minimo (m)¶A;10;30¶7;50;75",
    ],
)
def test_each_way_of_writing_two_limits(text, read):
    assert read(text) == {"A": 20, "7": 25}
    assert read.readings[0].warnings == []


def test_bar_with_decimal_commas(read):
    expected = {"A": 1.5 * BAR, "7": 2.25 * BAR}
    assert read("Node;Min pressure (bar)¶A;1,5¶7;2,25") == pytest.approx(expected, rel=1e-5)
    assert read("Node;Min pressure (bar)¶A;1,500¶7;2,250") == pytest.approx(expected, rel=1e-5)


def test_each_limit_takes_its_own_column(read):
    text = "Node,Min (m),Max (m),Fire pressure (m)¶A,20,60,14¶default,25,70,12"
    assert read(text, "max_pressure") == {"A": 60, "*": 70}
    assert read(text, "fire_pressure") == {"A": 14, "*": 12}


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        ("Node,Elevation (m),Pmin¶A,10,20¶7,50,25", r"unit of column 'Pmin'.*min_pressure=\(m\)", "(m)"),
        ("Node,Elevation (m),Soglia (m)¶A,10,20¶7,50,25", "min_pressure=HEADER", "Soglia"),
        ("Node,Head (m)¶A,20¶7,25", "line 3.*below the junction.*min_pressure=Head", "Head"),
        ("Node,Day pressure (m),Night pressure (m)¶A,20,9¶7,25,9", "several columns", "Day pressure"),
        ("Node,Measured pressure (m)¶A,20¶7,25", "what was found", "Measured pressure"),
        ("Node,Max pressure (m)¶A,20¶7,25", "no column for the min pressure", "2"),
    ],
)
def test_a_question_names_the_option_that_answers_it(text, question, answer, read):
    with pytest.raises(InputError, match=question):
        read(text)
    assert read(text, columns={"min_pressure": answer}) == {"A": 20, "7": 25}


@pytest.mark.parametrize(
    ("text", "warning", "limit"),
    [
        ("Node,Min pressure (m)¶A,20¶7,75", "junction 7 asks for more head than the 120.0 m", 75),
        ("Node,Min head (m)¶A,15¶7,15", "read as pressures", 15),
    ],
)
def test_what_is_implausible_is_warned_of(text, warning, limit, read):
    assert read(text)["7"] == limit
    assert warning in read.readings[0].warnings[0]


@pytest.mark.parametrize(
    ("text", "question", "answer", "limit"),
    [
        ("Node,Min pressure (m)¶A,2¶7,2.5", "Check the unit", {"min_pressure": "(bar)"}, 2.5 * BAR),
        ("Node,Elevation (m),Min head (m)¶A,10,30¶7,40,75", "line 3.*datum", {"elevation": None}, 25),
        ("Node,Min head (m)¶A,50¶7,55", "a pressure or a head", {"min_pressure": "Min head"}, 55),
    ],
)
def test_a_limit_that_may_be_too_low_gets_a_question(text, question, answer, limit, read):
    with pytest.raises(InputError, match=question):
        read(text)
    assert read(text, columns=answer)["7"] == pytest.approx(limit, rel=1e-5)


def clocked(minutes, value):
    return "Time,Factor" + "".join(f"¶{at // 60 % 24}:{at % 60:02},{value(at // 60 % 24)}" for at in minutes)


@pytest.mark.parametrize("minutes", [range(0, 1440, 15), range(540, 1980, 60), range(240, 1680, 120)])
def test_a_pattern_follows_its_times(minutes, read):
    assert read(clocked(minutes, lambda hour: hour // 2), "pattern") == [hour // 2 for hour in range(24)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (clocked([0, 60, 180], str), "not evenly spaced"),
        (clocked([360, 420, 480], str), "whole days"),
        (clocked(range(0, 1440, 30), str).replace("¶7:30,7", "¶7:30,9"), "within an hour"),
    ],
)
def test_times_that_give_no_hourly_pattern(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text, "pattern")


def test_one_head_for_all_elevations_may_be_a_pressure(read):
    with pytest.raises(InputError, match="a pressure or a head"):
        read("Node,Min head (m)¶A,70¶7,70")
    assert read("Node,Min head (m)¶A,70¶7,70", columns={"head": "Min head"}) == {"A": 60, "7": 20}


def test_a_row_without_its_value_is_no_heading(read):
    with pytest.raises(InputError, match="line 3.*empty"):
        read("Step,Factor¶1,1.5¶2,¶3,1", "pattern")
    with pytest.raises(InputError, match="line 2.*empty"):
        read("Node,Pressure (m)¶A¶7,20")


def test_order_other_columns_and_locale_give_the_same_limits(read):
    rng = random.Random(4)
    languages = [
        ("Node", "Minimum pressure", "Maximum pressure", "Elevation", "Demand"),
        ("Knoten", "Mindestdruck", "Höchstdruck", "Höhe", "Verbrauch"),
        ("Noeud", "Pression min", "Pression max", "Altitude", "Débit"),
        ("Nodo", "Presión mínima", "Presión máxima", "Cota", "Demanda"),
        ("Nó", "Pressão mínima", "Pressão máxima", "Cota", "Vazão"),
        ("Nodo", "Pressione minima", "Pressione massima", "Quota", "Portata"),
    ]
    for _ in range(150):
        node, low, high, ground, demand = rng.choice(languages)
        unit, size = rng.choice([("m", 1), ("bar", BAR), ("kPa", BAR / 100), ("ft", 0.3048)])
        limits = [round(rng.uniform(15, 40) / size, rng.randint(1, 3)) for _ in GROUND]
        others = {
            f"{high} ({unit})": [70 / size] * 2,
            f"{ground} (m)": [10.0, 50.0],
            f"{demand} (L/s)": [1.5, 2.0],
        }
        others |= {"N°": [1, 2], "X": [1520.5, 1710.25], "Zone": ["low", "high"]}
        columns = {node: list(GROUND), f"{low} ({unit})": limits} | dict(
            rng.sample([*others.items()], rng.randint(0, 6))
        )
        frame = pd.DataFrame(columns)[rng.sample(list(columns), len(columns))]
        text = frame.to_csv(index=False, sep=rng.choice(",;\t"), decimal=rng.choice(".,"))
        assert list(read(text).values()) == pytest.approx([size * limit for limit in limits], rel=1e-5), text


@pytest.mark.parametrize(
    "text",
    [
        "Stunde;Faktor¶0;0,5¶1;1,5¶2;1,25¶3;0,75¶Summe;4",
        "00:00,0.5¶01:00,1.5¶02:00,1.25¶03:00,0.75",
        "1;0,5¶2;1,5¶3;1,25¶4;0,75",
        "Hour,0,1,2,3¶Multiplier,0.5,1.5,1.25,0.75",
        "Hora,Coeficiente¶2,1.25¶1,1.5¶0,0.5¶3,0.75",
        "Time,Demand (%)¶0,50¶1,150¶2,125¶3,75",
        "Time,Share of the day¶0,12.5%¶1,37.5%¶2,31.25%¶3,18.75%",
    ],
)
def test_patterns(text, read):
    assert read(text, "pattern") == pytest.approx([0.5, 1.5, 1.25, 0.75])
