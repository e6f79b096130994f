import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from wdn_pymoo._io.columns import NODE, ZONE, Column
from wdn_pymoo._io.files import decode, write_atomic
from wdn_pymoo._io.reader import read_columns
from wdn_pymoo._io.tables import read_frame, read_table, write_csv
from wdn_pymoo._io.units import NUMBER
from wdn_pymoo.errors import InputError


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return tmp_path / "t.csv"

    return save


LAYOUTS = [
    "size,cost\n100,7.5\n200,1250\n",
    "size;cost\r\n100;7,5\r\n200;1.250\r\n",
    "size\tcost\r100\t7.5\r200\t1,250",
    "size | cost\n100 | 7.5\n200 | 1 250\n",
    "size   cost\n100    7.5\n200    1250\n",
    "sep=;\nsize;cost\n100;7,50 €\n200;1.250,00 €\n",
    'size, cost\n100, $7.50\n200, "$1,250.00"\n',
    'size,cost\n100,"7,5"\n200,1250\n',
    "Prices, 2024\n\nsize,cost\n\n100,7.5\n,\n200,1250\n",
    "Prices, by supplier\nsize,cost\n100,7.5\n200,1250\n",
    "Prices, net, in euros;;\n;;\n;size;cost\n;100;7,5\n;200;1250;\n",
    "size,cost\n100,7.5\n200,1250\nTotal,1257.5\n",
    "# exported\nsize,cost,\n100,7.5,\n# large\n200,1.25E+03,\n",
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts(text, encoding, saved):
    assert read_frame(saved(text, encoding)).to_dict("list") == {"size": [100, 200], "cost": [7.5, 1250]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Title\n\na;b\n1;2\n3;1.250\n", r"t.csv, line 5, column 'b': '1.250' may mean 1.25 or 1250"),
        ('a,b\n1,"1,250"\n', "may mean"),
        ("a;b\n1;2,5\n2;2.5\n3;1,250\n", "line 4.*may mean"),
        ("a,b\n1,2\n3,x\n", "line 3, column 'b': 'x' is not a number"),
        ("a,b\n1,2\n3,nan\n", "line 3.*not a number"),
        ("a,b\n1,2\n3,1_0\n", "line 3.*not a number"),
        ("a,b\n1,2\n3,\n", "line 3.*empty"),
        ("a,b\n1,2,5\n3,4,5\n", "line 2: 3 cells stand under 2"),
        ("a,b\n1,$2\n3,€4\n", "mixes currencies"),
        ('a,b,c\n1,2,"x\n3,4,y\n', "line 2: a quote is not closed"),
        ("a,c\n1,2\n", "no column for the b"),
        ("\n\n", "is empty"),
    ],
)
def test_refusals(text, cause, saved):
    with pytest.raises(InputError, match=cause):
        read_columns(saved(text), "numbers", [Column("b", "b", NUMBER)]).values("b")


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Prices"], [], ["id", "cost", "typed"], [7, 1.234, "2,5"], ["007", 1.125, "3,5"]]:
        book.active.append(row)
    book.create_sheet("Notes").append(["net of tax"])
    book.save(tmp_path / "t.xlsx")
    expected = {"id": ["7", "007"], "cost": [1.234, 1.125], "typed": [2.5, 3.5]}
    assert read_frame(tmp_path / "t.xlsx").to_dict("list") == expected
    assert read_table(tmp_path / "t.xlsx").lines == [4, 5]
    book.create_sheet("Old").append([1, 2])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="several sheets.*Old"):
        read_table(tmp_path / "t.xlsx")
    (tmp_path / "t.xlsx").write_bytes((tmp_path / "t.xlsx").read_bytes()[:500])
    with pytest.raises(InputError, match="not a readable workbook"):
        read_table(tmp_path / "t.xlsx")


def test_text_is_inert_and_comes_back_with_every_digit(tmp_path):
    texts = [
        "=1+1",
        "'=1+1",
        "+x",
        "-x",
        "@x",
        "\t=1",
        " pad ",
        'a,"b";c',
        "two\nlines",
        "</script>",
        "é",
        "#1",
        "'t",
    ]
    values = np.random.default_rng(0).normal(size=len(texts)) * 10.0 ** np.arange(-6, len(texts) - 6)
    frame = pd.DataFrame({"=name": texts, "value": values, "mm": 1.125, "gap": [np.nan, *values[1:]]})
    write_csv(frame, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(read_frame(tmp_path / "t.csv"), frame, check_exact=True)
    plain = pd.read_csv(tmp_path / "t.csv")
    assert plain["value"].tolist() == pytest.approx(values, rel=1e-12)
    assert not any(text.strip()[0] in "=+-@" for text in [*plain.columns, *plain.iloc[:, 0]])


@pytest.mark.parametrize("seed", range(3))
def test_any_written_frame_comes_back(seed, tmp_path):
    rng = random.Random(seed)

    def text():
        return (
            "".join(rng.choices("=+-@'\",;|\t #(x)é\n", k=rng.randint(0, 3)))
            + "w"
            + rng.choice(["", " ", ")"])
        )

    def number():
        return round(rng.uniform(-2000, 2000), rng.choice([0, 3, 3, 9]))

    for _ in range(100):
        count, kinds = rng.randint(1, 4), rng.choices([text, number], k=rng.randint(1, 4))
        frame = pd.DataFrame(
            {text() + "abcd"[n]: [make() for _ in range(count)] for n, make in enumerate(kinds)}
        )
        write_csv(frame, tmp_path / "t.csv")
        assert read_frame(tmp_path / "t.csv").to_dict("list") == frame.to_dict("list")


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    write_atomic(tmp_path / "a", b"old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomic(tmp_path / "a", b"new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("a", b"old")]


def test_a_spreadsheet_error_is_no_comment(tmp_path):
    (tmp_path / "zones.csv").write_text("Node,Zone\n1,a\n# a remark\n#DIV/0!,b\n")
    assert read_table(tmp_path / "zones.csv").texts(0) == ["1", "#DIV/0!"]


def test_a_header_is_known_by_its_words_where_ids_are_mixed(tmp_path):
    (tmp_path / "zones.csv").write_text("Town,draft\nNode,Zone\nA,north\n2,south\n")
    assert read_columns(tmp_path / "zones.csv", "zones", [ZONE, NODE]).texts("node") == ["A", "2"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_short_file_with_one_accent_or_currency_sign(encoding):
    for text in (f"Node,Cost\nJ{sign},1\n" for sign in "€£¥éßœØ³°–”"):
        assert decode(text.encode(encoding), "t.csv")[0] == text


def test_one_column_keeps_the_words_of_its_name(saved):
    assert read_frame(saved("total cost\n1.5\n2\n")).to_dict("list") == {"total cost": [1.5, 2]}


def test_any_bytes_in_an_id_are_written_back():
    rng = random.Random(3)
    for _ in range(100):
        data = b"[JUNCTIONS]\n%b 10 1\n" % bytes(rng.choices(range(128, 256), k=rng.randint(1, 6)))
        text, encoding = decode(data, "t.inp")
        assert text.startswith("[JUNCTIONS]\n") and text.encode(encoding) == data


@pytest.mark.parametrize("columns", [1, 3, 5000])
def test_a_wide_front_comes_back(columns, tmp_path):
    frame = pd.DataFrame(150.5, range(3), [f"pipe:P|{at} (mm)" for at in range(columns)])
    write_csv(frame, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(read_frame(tmp_path / "t.csv"), frame)
