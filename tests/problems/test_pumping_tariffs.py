"""Tariffs as people type them."""

import numpy as np
import pandas as pd
import pytest

from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling.objectives._tariff import read_carbon, read_tariff

NIGHT_AND_DAY = np.repeat([0.08] * 6 + [0.2] * 16 + [0.08] * 2, 60)


def saved(tmp_path, text):
    (path := tmp_path / "tariff.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "22:00-06:00, 0.08\n06:00-22:00, 0.20\n",
        "22:00 – 06:00;0,08\n06:00 – 22:00;0,20\n",
        "22:00-05:59,0.08\n06:00-21:59,0.2\n",
        "10pm to 6am, 0.08\nother, 0.2\n",
        "other, 0.2\n22-6, 0.08\n",
        "22.00-06.00\t0.08\n06.00-22.00\t0.2\n",
        "Night, 22:00-06:00, 0.08\nDay, 06:00-22:00, 0.2\n",
        "22:00,06:00,0.08\n06:00,22:00,0.2\n",
        "Night,22:00,06:00,0.08\nDay,06:00,22:00,0.2\n",
        "06:00, 0.2\n22:00, 0.08\n",
        "Time,Price\n00:00-06:00,0.08\n06:00-22:00,0.2\n22:00-24:00,0.08\n",
        "Period,Hours,Rate (ct/kWh)\nNight,22:00-06:00,8\nDay,06:00-22:00,20\n",
        "Start,End,Price ($/MWh)\n10:00 PM,6:00 AM,80\n6:00 AM,10:00 PM,200\n",
        "Von;Bis;Preis (€/kWh)\n22:00;06:00;0,08\n06:00;22:00;0,20\n",
        "Hours,Rate in ct/kWh net\n22:00-06:00,8\nother,20\n",
        "10-6 am,0.08\nother,0.2\n",
        "Hours,Rate\n10pm-6,0.08\nother,0.2\n",
        "Supply contract, prices in pence\n\nHours,Rate\n22:00-06:00,8\n06:00-22:00,20\n",
        "Offer 2031 (EUR/MWh)\nHours,Rate\n22:00-06:00,80\n06:00-22:00,200\n",
        "Hours,Supply rate,Network,Levy,All in\n22:00-06:00,0.05,0.02,0.01,0.08\nother,0.1,0.09,0.01,0.2\n",
        "No.,Season,Hours,Rate,CO2 (g/kWh)\n1,Summer,22:00-06:00,0.08,300\n2,Summer,other,0.2,400\n",
        "HE,price\n" + "".join(f"{hour + 1},{NIGHT_AND_DAY[60 * hour]}\n" for hour in range(24)),
        "Stunde,Preis\n" + "".join(f"{hour + 1},{NIGHT_AND_DAY[60 * hour]}\n" for hour in range(24)),
        "Time,Price\n"
        + "".join(f"2031-05-04 {hour:02}:00,{NIGHT_AND_DAY[60 * hour]}\n" for hour in range(24)),
        "hour,price\n" + "".join(f"{hour},{NIGHT_AND_DAY[60 * hour]}\n" for hour in range(24)),
    ],
)
def test_every_way_to_type_a_table_gives_the_same_prices(tmp_path, text):
    assert read_tariff(saved(tmp_path, text)).prices[None] == pytest.approx(NIGHT_AND_DAY)


@pytest.mark.parametrize(
    "source",
    [
        {"22:00-06:00": 0.08, "*": 0.2},
        {"22:00-06:00": "8 ct/kWh", "06:00-22:00": "€0.20"},
        "22:00-06:00, 0.08; 06:00-22:00, 0.2",
        "22:00-06:00=0.08; other=0.2",
        NIGHT_AND_DAY[::60].tolist(),
        NIGHT_AND_DAY[::15],
        pd.Series({6: 0.2, 22: 0.08}),
        pd.DataFrame({"from": ["22:00", "06:00"], "to": ["06:00", "22:00"], "price": [0.08, 0.2]}),
    ],
)
def test_a_tariff_needs_no_file(source):
    assert read_tariff(source).prices[None] == pytest.approx(NIGHT_AND_DAY)


def test_a_table_may_hold_a_demand_charge_pumps_a_currency_and_negative_prices(tmp_path):
    rows = (
        "pump,time,price (€/kWh)\n,00:00-24:00,0.1\nP1,11:00-14:00,-0.02\nP1,other,0.3\n,demand charge,12\n"
    )
    tariff = read_tariff(saved(tmp_path, rows))
    assert (tariff.demand_charge, tariff.currency) == (12, "€")
    assert set(tariff.prices[None]) == {0.1}
    assert tariff.prices["P1"][[659, 660, 839, 840]].tolist() == [0.3, -0.02, -0.02, 0.3]
    assert set(read_tariff("0.15").prices[None]) == set(read_tariff(0.15).prices[None]) == {0.15}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("22:00-06:00, 0.08\n", "tariff.csv has nothing for 06:00-22:00"),
        ("22:00-07:00, 0.08\n06:00-22:00, 0.2\n", "line 2: 06:00 has the value 0.08 already"),
        ("22:00-06:00, 0.08\nweekends, 0.2\n", "line 2: 'weekends' tells days apart"),
        ("22:00-06:00, 0.08\nlunch, 0.2\n", "line 2: 'lunch' cannot be used"),
        ("22:00-30:00, 0.08\nother, 0.2\n", "'30:00' is no time of day"),
        ("22:00-06:00, 0.08\n06:00-22:00, dear\n", "line 2.*dear"),
        ("22:00-06:00,\nother, 0.2\n", "no price after 22:00-06:00"),
        ("00:00-24:00, 0\n", "no price but 0"),
        ("days,time,price\nMon-Fri,0-24,0.2\nSat-Sun,0-24,0.1\n", "has no calendar"),
        ("When,Hours,Rate\nWorkdays,0-24,0.2\nSundays,all,0.1\n", "column 'When' tells days apart"),
        ("Hours,Rate,Saturday\n0-24,0.2,0.1\n", "column 'Saturday' tells days apart"),
        ("Hours,Rate\n0-24,0.2\nWeekends are off-peak\n", "'Weekends are off-peak' tells days apart"),
        ("Time,Price\n" + "00:00,0.1\n" * 2000, "2,000 rows"),
        ("Hours,Rate,Grid fee\n0-24,0.2,0.1\n", r"price=Rate\+Grid fee"),
        ("Hours,Rate\n0-24,0.2\nPlus a demand charge of $9 per kW\n", "line 3|seems to give a charge"),
        ("Hours,Rate\n0-12,0.2\n12-24,0.1\nall day,0.03\n", "line 4: the other rows leave no hours"),
        ("Hours (PM),Rate\n1-5,0.2\nother,0.1\n", "says PM"),
        ("Hours,Rate,Note\n7-19,0.2,Mon-Fri only\nother,0.1,\n", "'Note' tells days apart"),
        ("Hours,Rate,Note\n0-24,0.2,plus 2c/kWh\n", "seems to give a charge"),
        ("Hours,Rate\n9-5,0.2\nother,0.1\n", "AM or PM"),
        ("Hours,Rate\n0-24,140\n", "what is the unit of 140"),
        ("Hours,Rate ($/kWh)\n0-24,1e300\n", "above the limit"),
        ("Hours,Rate (p/kWh)\n0-24,14\nCapacity charge,9\n", "demand charge's unit"),
        ("Hours,Rate\n0-24,0.2\nDemand ($/kW/month),9\n", "counts once"),
        ("Hours,Rate,Demand charge\n8-20,0.2,9\nother,0.1,\n", "only at some hours"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_tariff(saved(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Price ($/MWh)\n0-24,90\nDemand charge,$7.5/kW\n",
        "Hours,Price (ct/kWh)\n0-24,9\nLeistungspreis (€/kW),7.5\n",
        "Item,Hours,Price\nEnergy,0-24,0.09\nDemand charge,All day,7.5\n",
        "Hours,Energy (£/kWh),Capacity (£/kW)\n0-12,0.09,7.5\n12-24,0.09,7.5\n",
    ],
)
def test_a_demand_charge_has_a_unit_of_its_own(tmp_path, text):
    tariff = read_tariff(saved(tmp_path, text))
    assert (tariff.demand_charge, tariff.prices[None]) == (7.5, pytest.approx(0.09))


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("2-7 p.m.", "14:00-19:00"),
        ("11-2pm", "11:00-14:00"),
        ("noon-6", "12:00-18:00"),
        ("04:00-9pm", "04:00-21:00"),
    ],
)
def test_the_hours_are_printed_as_they_were_read(typed, read):
    assert f"0.3 at {read}" in read_tariff({typed: 0.3, "other": 0.1}).describe()[0]


def test_carbon_comes_in_the_same_forms(tmp_path):
    table = saved(tmp_path, "time,CO2 (g/kWh)\n22:00-06:00,80\n06:00-22:00,200\n")
    assert read_carbon(table) == pytest.approx(NIGHT_AND_DAY)
    assert read_carbon("400 g/kWh") == pytest.approx(0.4)
