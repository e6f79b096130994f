"""Price lists as suppliers write them. Sizes are in mm and prices for a metre, worked out by hand."""

import random
from functools import partial

import openpyxl
import pandas as pd
import pytest

from wdn_pymoo._io.record import recording
from wdn_pymoo.errors import InputError, InputWarning
from wdn_pymoo.network import load_catalog, table_options

FT = 0.3048


@pytest.fixture
def read(tmp_path):
    def load(text, **options):
        (tmp_path / "t.csv").write_text(text.replace("¶", "\n"), "utf-8")
        with recording(), table_options(**options):
            return load_catalog(tmp_path / "t.csv")

    return load


def pairs(catalog):
    return [value for option in catalog.options for value in (1000 * option.diameter, option.cost)]


# Two PE pipes of SDR 11: 110 x 10 and 220 x 20 would have bores of 90 and 180 mm.
BORES = [
    "DN (mm),ID (mm),Price (€/m)¶110,90,12¶225,180,40",
    "DN,ID,Price (€/m)¶110,90,12¶225,180,40",
    "ID,Bore (mm),Price (€/m)¶1,90,12¶2,180,40",
    "Pipe ID,Bore (mm),Price (€/m)¶P1,90,12¶P2,180,40",
    "O.D. (mm),I.D. (mm),Wall (mm),Weight (kg/m),Price (€/m)¶110,90,10,3.1,12¶220,180,20,12.5,40",
    "Nominal bore (mm),Mean bore (mm),Rate (£/m)¶100,90,12¶200,180,40",
    "Outside diameter (mm),Wall thickness (mm),Price (€/m)¶110,10,12¶220,20,40",
    "OD (mm),SDR,Price (€/m)¶110,11,12¶220,11,40",
    "OD (mm),Class,Price (€/m)¶110,SDR 11,12¶220,SDR11,40",
    "PE100 SDR 11 pressure pipe¶¶OD (mm),Price (€/m)¶110,12¶220,40",
    "Size,Price (€/m)¶110 x 10,12¶220x20,40",
    "Art.-Nr.;d x s [mm];Preis €/lfm¶47.11;110 x 10,0;12,00¶47.12;220 x 20,0;40,-",
    "Pos.;da [mm];s [mm];di [mm];Gewicht [kg/m];Listenpreis "
    "[€/m]¶1;110;10;90;3,1;12,0¶2;220;20;180;12,5;40,0",
    "Außendurchmesser in mm;Wanddicke in mm;Preis pro Meter¶110;10;12,00 €¶220;20;40,00 €",
    "Nennweite;Innen-Ø (mm);Kosten je m¶DN 100;90;12¶DN 200;180;40",
    "Réf.;Ø ext. (mm);Ép. (mm);Prix HT (€/ml)¶A;110;10;12¶B;220;20;40",
    "Diamètre nominal;Diamètre intérieur (mm);Prix au mètre¶110;90;12¶225;180;40",
    "Código;Diámetro exterior (mm);Espesor (mm);PVP €/m¶a;110;10;12¶b;220;20;40",
    "DE (mm);DI (mm);Preço (R$/m)¶110;90;R$ 12,00¶220;180;R$ 40,00",
    "Diametro esterno (mm);Spessore (mm);Prezzo di listino (€/mt)¶110;10;12¶220;20;40",
    "dn (mm);en (mm);Prezzo al metro¶110;10;12¶225;22,5;40",
    "Diameter (mm),,Price¶Outside,Inside,€/m¶110,90,12¶220,180,40",
    ",Diameter,,Price¶Code,Outside,Inside,¶,mm,mm,€/m¶a,110,90,12¶b,220,180,40",
    "Bore,Cost¶90 mm,12 €/m¶18 cm,40 €/m",
    "Item,Bore (mm),Unit,Rate¶1.1,90,m,12¶1.2,180,m,40",
    "All dimensions in mm. Prices in € per metre.¶Bore,Price¶90,12¶180,40",
    "Bore (mm),Length (m),Price per pipe (€)¶90,6,72¶180,12,480",
    "Bore (mm),Price per pipe (6 m)¶90,72¶180,240",
    "Bore (mm),Price (€/m),Price per coil (€),Price group¶90,12,600,A¶180,40,2000,B",
    "Bore (mm),Supply (€/m),Laying (€/m),Total (€/m)¶90,4,8,12¶180,25,15,40",
    "Bore (mm),New pipe cost (€/m),Cleaning cost (€/m)¶90,12,5¶180,40,6",
    "Bore (mm),Cost ($/ft),Cost ($/m)¶90,3.66,12¶180,12.19,40",
    "Bore (in),Bore (mm),Cost ($/m)¶3.54,90,12¶7.09,180,40",
    "N°,Bore (mm),Cost ($/m)¶1,90,12¶2,180,40",
    "N,Bore (mm),Cost ($/m)¶1,90,12¶2,180,40",
    "Name,Bore (mm),Cost ($/m)¶A,90,12¶B,180,40¶Total,270,52",
    "Name,Bore (mm),Cost ($/m)¶A,90,12¶B,180,40¶,270,52",
    "Bore (mm);Cost ($/m)¶90;12¶180;40¶Summe:;52",
    "Bore (mm),Cost ($/m)¶Small¶90,12¶Bore (mm),Cost ($/m)¶180,40*¶* delivery in six weeks, not stocked",
    "Bore (mm),Cost ($/m)¶90,12¶180,40¶300,POA¶400,auf Anfrage¶500,-",
    "Pipe sizes, prices¶2024-01-01¶Cost ($/m),Bore (mm)¶12,90¶40,180",
    "Item,Description,Price (€/m)¶1,PE pipe 110 x 10.0 mm,12¶2,PE pipe 220 x 20.0 mm,40",
    "OD (mm),Material,PN,€/m¶110,PE 100,16,12¶220,PE 100,16,40",
    "OD (mm),Wall (mm),Lining (mm),€/m¶110,6,4,12¶200,6,4,40",
    "Size,Bore / mm,Price per 5.8 m (£)¶1,90,69.6¶2,180,232",
    "Bore,Unit,Cost,Per¶90,mm,12,m¶180,mm,40,m¶¶Valid until May",
    "Bore (mm),90,180¶Cost ($/m),12,40",
    "Inner diameter (mm)   Unit cost ($/m)¶90   12¶180   40",
    "| Bore (mm) | Cost ($/m) |¶|---|---:|¶| 90 | 12 |¶| 180 | 40 |",
    "Bore (mm),Cost ($/m)¶90,12,in stock¶180,40",
]


@pytest.mark.parametrize("text", BORES)
def test_each_way_of_writing_two_pipes(text, read):
    catalog = read(text)
    assert pairs(catalog) == pytest.approx([90, 12, 180, 40])
    assert [option.roughness for option in catalog.options] == [None, None]
    assert catalog.reading.warnings == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('Size,Price¶"1 1/2""",$3.048/LF¶2½ in,$6.096/LF¶4",$12.192/ft', [38.1, 10, 63.5, 20, 101.6, 40]),
        ("NPS,OD (in),Min wall (in),Cost ($/100 ft)¶4,4.5,0.25,3048", [101.6, 100]),
        ("Diameter (in),Cost ($/ft-in dia)¶6,2¶10,2", [152.4, 12 / FT, 254, 20 / FT]),
        ("Size (in),ID (in),Cost ($/inch-foot)¶6,5.5,2", [139.7, 12 / FT]),
        ("Désignation;Prix HT (€/ml)¶Tuyau fonte DN 100;45¶Tuyau fonte DN150, 6 m;62", [100, 45, 150, 62]),
        ("Size,Cost ($/m)¶DN80,12¶DN 150,40", [80, 12, 150, 40]),
        ("Description,Unit,Quantity,Each,Extension ($)¶4-in. main,LF,50,30.48,1524", [101.6, 100]),
        ("Bezeichnung;Menge;ME;EP;Gesamtpreis (€)¶Rohr DN 100;1.500;m;41,50;62.250,00", [100, 41.5]),
        ("Size (mm),Length (m),Unit,Rate,Cost (£)¶100,300,m,20,6000¶150,10,m,30,300", [100, 20, 150, 30]),
        ("da;s;Preis/m¶110;10,0;20¶160;14,6;30", [90, 20, 130.8, 30]),
        ("DN,Wall (mm),Cost (€/m)¶100,6,30¶150,6,45", [100, 30, 150, 45]),
        ("DN,OD (mm),Cost (€/m)¶100,118,30¶150,170,45", [100, 30, 150, 45]),
        ("Diámetro (mm),Precio ($/m)¶60,870¶100,6.400¶200,19.750", [60, 870, 100, 6400, 200, 19750]),
        ('Diameter (mm),Cost ($/m)¶600,870¶900,"1,400"', [600, 870, 900, 1400]),
        ("DN;Preis (€/m)¶800;700¶1.000;900", [800, 700, 1000, 900]),
        ("Diameter (mm),Cost ($/m)¶60,5.125¶100,9.250¶600,120", [60, 5.125, 100, 9.25, 600, 120]),
        ("Diameter (mm),Cost ($/m)¶60,5.120¶100,9.250", [60, 5.12, 100, 9.25]),
    ],
)
def test_sizes_and_prices(text, expected, read):
    assert pairs(read(text)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "cell", "roughness"),
    [
        *((header, "120", 120) for header in ["CHW", "C_HW", "H-W C", "C-factor", "Coef. C", "Rugosidad"]),
        *(
            (header, "0.1", 1e-4)
            for header in ["k (mm)", "Rauheit [mm]", "ε (mm)", "e (mm)", "Scabrezza (mm)"]
        ),
        ("Roughness", "0.1 mm", 1e-4),
        ("n", "0.011", 0.011),
        ("Strickler", "100", 0.01),
        ("Temp °C", "20", None),
        ("Class C", "40", None),
    ],
)
def test_roughness(header, cell, roughness, read):
    assert read(f"Bore (mm),Cost ($/m),{header}¶100,20,{cell}").options[0].roughness == roughness


def test_the_networks_formula_picks_the_roughness():
    frame = pd.DataFrame({"Bore (mm)": [100], "Cost ($/m)": [20], "C": [140], "k (mm)": [0.05]})
    assert [load_catalog(frame, headloss=f).options[0].roughness for f in ("H-W", "D-W")] == [140, 5e-5]


MATERIALS = "Material,Bore (mm),Cost ($/m),C¶PE,100,18,150¶,200,70,150¶Steel,100,35,120¶,200,60,120"


def test_of_two_materials_the_cheaper_is_used_and_named(read):
    catalog = read(MATERIALS)
    assert [(option.cost, option.roughness) for option in catalog.options] == [(18, 150), (60, 120)]
    assert "PE at 100 mm; Steel at 200 mm" in catalog.reading.notes[0]
    assert "smoother but dearer" in catalog.reading.warnings[0]
    assert pairs(read(MATERIALS, rows={"material": "steel"})) == [100, 35, 200, 60]


@pytest.mark.parametrize(
    ("text", "question", "answer", "expected"),
    [
        ("OD (mm),Cost ($/m)¶110,12", "sdr=17", {"columns": {"sdr": 11}}, [90, 12]),
        ("OD (mm),Cost ($/m)¶110,12", "diameter=OD", {"columns": {"diameter": "OD"}}, [110, 12]),
        ("Diameter,Cost ($/m)¶4,12", r"diameter=\(mm\)", {"columns": {"diameter": "(in)"}}, [101.6, 12]),
        ("Diameter (mm),Wall (mm),€/m¶200,10,9", "outside=", {"columns": {"outside": "Diameter"}}, [180, 9]),
        ("DN,Diameter (mm),€/m¶110,90,9", "diameter=DN", {"columns": {"diameter": 2}}, [90, 9]),
        ("DN,Net (€/m),Gross (€/m)¶100,10,12", "cost=Net", {"columns": {"t.csv:cost": "gross"}}, [100, 12]),
        ("DN,Supply €/m,Laying €/m¶100,4,8", r"€/m\+Lay", {"columns": {"cost": "2+3"}}, [100, 12]),
        ("DN,Length (m),Price (€)¶100,6,72", "unit of", {"columns": {"cost": "(per pipe)"}}, [100, 12]),
        ("DN,€/pc¶100,72", "length=6m", {"columns": {"length": "6m"}}, [100, 12]),
        (
            "100,12¶200,30",
            "no header",
            {"columns": {"diameter": "1 (mm)", "cost": "2 (€/m)"}},
            [100, 12, 200, 30],
        ),
        (
            "Średnica,Cena¶100,12",
            "no column",
            {"columns": {"diameter": "Średnica (mm)", "cost": "Cena (zł/m)"}},
            [100, 12],
        ),
        ("DN,Precio ($/m)¶100,8.500", "--decimal", {"decimal": "comma"}, [100, 8500]),
        ("DN,PN,€/m¶100,10,12¶100,16,18", "PN=10", {"rows": {"PN": 16}}, [100, 18]),
        ("DN,Year,€/m¶100,2023,12¶100,2024,18", "Year=2023", {"rows": {"Year": 2024}}, [100, 18]),
        ("DN,€/m¶110,12¶160,25", "outside diameters", {"columns": {"sdr": 11}}, [90, 12, 1440 / 11, 25]),
        ("Material,DN,€/m¶HDPE,200,12", "outside diameters", {"columns": {"diameter": "DN"}}, [200, 12]),
        ("Bore (mm),€/m¶4,30", "a bore of 4 mm", {"columns": {"diameter": "(in)"}}, [101.6, 30]),
        ("Bore (mm),€/m,K¶100,20,0.1", "roughness=K", {"columns": {"roughness": None}}, [100, 20]),
        ("OD (mm),ID (mm),€/m¶90,110,12", "does not go with", {"columns": {"diameter": "OD"}}, [90, 12]),
        ("OD (mm),SDR,€/m¶110,17,12¶110,11,15", "pressure classes", {"rows": {"SDR": 11}}, [90, 15]),
        ("DN,Qty,Unit,Amount¶100,5,m,60", "a line's total", {"columns": {"cost": "Amount"}}, [100, 60]),
        ("DN,Qty,Unit,Cost (£)¶100,5,m,60", "a line's total", {"columns": {"cost": "Cost"}}, [100, 60]),
        (
            "DN,Nr,Unit,Rate,Cost (£)¶100,5,m,12,60",
            "a line's total",
            {"columns": {"cost": "Rate"}},
            [100, 12],
        ),
        ("DN,€/m,Discount¶100,12,35%", "change the price", {"columns": {"cost": "€/m"}}, [100, 12]),
        ("DN,€/m,Laying¶100,12,8", "change the price", {"columns": {"cost": "€/m"}}, [100, 12]),
        ("DN,€/m,Ruoghness¶100,12,1", "roughness=none", {"columns": {"roughness": None}}, [100, 12]),
    ],
)
def test_a_question_names_the_option_that_answers_it(text, question, answer, expected, read):
    with pytest.raises(InputError, match=question):
        read(text)
    assert pairs(read(text, **answer)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": {"diamter": "DN"}}, "Did you mean 'diameter'"),
        ({"columns": {"cost": "Prize"}}, "no column 'Prize'"),
        ({"columns": {"other.csv:cost": "Price"}}, "No table named other.csv"),
        ({"rows": {"Make": "PCV"}}, "Did you mean 'PVC'"),
        ({"rows": {"Colour": "blue"}}, "no such column"),
        ({"sheet": "Prices"}, "fits no table"),
        ({"decimal": ";"}, "'point' or 'comma'"),
        ({"decimal": "comma"}, "line 2.*12.5"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(options, cause, read):
    with pytest.raises(InputError, match=cause):
        read("Make,DN,Price (€/m)¶PVC,100,12.5", **options)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Bore (mm),€/m¶100,30¶150,20", "falls as the size rises: from 30 at 100 mm to 20 at 150 mm"),
        ("Bore (mm),€/m¶100,30¶150,4000", "leaps"),
    ],
)
def test_what_is_implausible_is_warned_of(text, warning, tmp_path):
    (tmp_path / "t.csv").write_text(text.replace("¶", "\n"), "utf-8")
    with pytest.warns(InputWarning, match=warning):
        assert len(load_catalog(tmp_path / "t.csv").reading.warnings) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Bore (mm),€/m¶100,0¶150,40", "line 2.*costs nothing"),
        ("Bore (mm),€/m¶100,20¶150,30¶200,45¶450,95", "line 5.*sums of the others"),
        ("Bore (mm),€/m¶100,20¶150,1e15", "line 3.*above the limit"),
        ("Bore (mm),€/m¶0.001,20", "line 2.*not a pipe's"),
        ("Bore (mm),€/m" + ",x" * 299 + "¶100,20", "limit is 300 columns"),
        ("Bore (mm),€/m¶100,20¶¶Discount,10%", "Discount"),
        ("Description,$/ft¶8 inch main,70¶Remove 6 inch main,9", "line 3.*no new main"),
        ("Description,$/ft¶8 inch main,70¶Mobilisation,9000", "line 3.*names no size"),
        ("Description,Qty,$/ft¶Furnish 8 inch main,5,70¶Install 8 inch main,5,30", "line 3.*also on line 2"),
    ],
)
def test_what_would_give_a_wrong_cost_is_refused(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "bar"),
    [
        ("Bore (mm),PN,€/m¶100,12.5,20", 12.5),
        ("Bore (mm),Pressure rating (psi),€/m¶100,145,20", 10),
        ("Bore (mm),Description,€/m¶100,PVC pipe 10 bar,20", 10),
        ("PE 100 pipe¶OD (mm),SDR,€/m¶110,11,20", 16),
        ("Bore (mm),Price PN 6 (€/m)¶100,20", 6),
    ],
)
def test_a_pressure_class_is_kept(text, bar, read):
    assert read(text).options[0].rating == pytest.approx(10.2 * bar, rel=0.002)


def test_the_record_names_each_column_its_unit_and_what_was_passed_over(read):
    assert read("No.,DN,ID (in),Cost ($/ft)¶1,100,4.1,9¶Total,,,9").reading.lines() == [
        "Read t.csv (price list, 1 row): diameter = 'ID (in)' in inches; cost = 'Cost ($/ft)' per ft. "
        "Passed over: 'No.', 'DN'.",
        "A total is passed over (line 3).",
    ]


def test_the_sheet_with_the_list_is_found_among_others(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Quotation", 4711], ["Pipe prices"], ["Discount (%)", 12.5]]:
        book.active.append(row)
    for title, price in [("PE", 12), ("Iron", 30)]:
        sheet = book.create_sheet(title)
        for row in [["Water pipes", 2024], [], [None, "Bore (mm)", "Price (€/m)"], [None, 100, price]]:
            sheet.append(row)
        book.save(tmp_path / f"{title}.xlsx")
    assert pairs(load_catalog(tmp_path / "PE.xlsx")) == [100, 12]
    with pytest.raises(InputError, match="PE, Iron.*--sheet"):
        load_catalog(tmp_path / "Iron.xlsx")
    with table_options(sheet="iron"):
        assert pairs(load_catalog(tmp_path / "Iron.xlsx")) == [100, 30]


LANGUAGES = [
    ("Inside diameter", "Outside diameter", "Wall thickness", "Unit price", "Roughness", "Weight", "Stock"),
    ("Innendurchmesser", "Außendurchmesser", "Wandstärke", "Einheitspreis", "Rauheit", "Gewicht", "Lager"),
    ("Diamètre intérieur", "Diamètre extérieur", "Épaisseur", "Prix unitaire", "Rugosité", "Poids", "Qté"),
    ("Diámetro interior", "Diámetro exterior", "Espesor", "Precio unitario", "Rugosidad", "Peso", "Cantidad"),
    ("Diâmetro interno", "Diâmetro externo", "Espessura", "Preço unitário", "Rugosidade", "Massa", "Estoque"),
    ("Diametro interno", "Diametro esterno", "Spessore", "Prezzo unitario", "Scabrezza", "Peso", "Quantità"),
]


def localised(values, digits, marks):
    return [f"{value:,.{digits}f}".translate(marks) for value in values]


def test_order_other_columns_and_locale_give_the_same_list_or_a_question(read):
    rng, asked = random.Random(17), 0
    for _ in range(150):
        inside, outside, wall, price, roughness, weight, stock = rng.choice(LANGUAGES)
        outer = sorted(rng.sample([63, 90, 110, 160, 250, 400, 630, 1000, 1200], rng.randint(2, 6)))
        scale, digits = rng.choice([(1, 2), (1, 0), (10, 0), (1000, 0)])
        prices = [round(scale * d**1.5 / 90, digits) for d in outer]
        point, group = rng.choice([(".", ""), (".", ","), (",", "."), (",", " "), (",", ""), (".", "'")])

        written = partial(localised, marks={ord("."): point, ord(","): group})
        columns = {f"{price} (€/m)": written(prices, digits), roughness: ["140"] * len(outer)}
        sizes = {
            f"{inside} (mm)": written([0.8 * d for d in outer], 1),
            f"{outside} [mm]": written(outer, 0),
            f"{wall} (mm)": written([0.1 * d for d in outer], 1),
        }
        columns |= rng.choice([sizes, dict([*sizes.items()][:1]), dict([*sizes.items()][1:])])
        others = {
            "N°": [str(at + 1) for at in range(len(outer))],
            "ID": [str(at + 101) for at in range(len(outer))],
            "DN": [str(d) for d in outer],
            "PN": ["16"] * len(outer),
            "Code": [f"{at + 1}.{rng.randint(100, 999)}" for at in range(len(outer))],
            f"{weight} (kg/m)": written([d / 30 for d in outer], 2),
            stock: [str(rng.randint(0, 900)) for _ in outer],
        }
        columns |= dict(rng.sample(list(others.items()), rng.randint(0, 5)))
        frame = pd.DataFrame(columns)[rng.sample(list(columns), len(columns))]
        text = frame.sample(frac=1, random_state=rng.randrange(99)).to_csv(
            index=False, sep=rng.choice(",;\t")
        )
        try:
            catalog = read(text)
        except InputError as error:
            assert "--decimal" in str(error), text
            asked += 1
            catalog = read(text, decimal=point)
        assert pairs(catalog) == pytest.approx(
            [v for d, p in zip(outer, prices, strict=True) for v in (0.8 * d, p)]
        ), text
        assert {option.roughness for option in catalog.options} == {140}, text
    assert asked < 15
