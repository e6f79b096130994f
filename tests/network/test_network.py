"""Loading networks. Expected heads come from EPANET run on the file as it was, or on a plain twin."""

import hashlib
import importlib.util
import pickle
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import places
import pytest

from wdn_pymoo._io import bounds
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Network, NewPipe, SetPipe, _network, load_network
from wdn_pymoo.network._toolkit import Project

WNTR = Path(importlib.util.find_spec("wntr").origin).parent
EXETER = places.SHARED / "exeter"
INVALID = {"bad_syntax.inp", "bad_times.inp", "bad_values.inp", "cv_controls.inp"}  # no junctions in the last
SHIPPED = [path for path in sorted(WNTR.rglob("*.inp")) if path.name not in INVALID]

TOWN = """\
[TITLE]
Town
[JUNCTIONS]
;ID  Elev  Demand
 a   10    10      ; school
 b   12    15
 c   8     5
[RESERVOIRS]
 r   100
[PIPES]
 1   r  a  1000  300   120  0  Open  ; main
 2   a  b  800   150   110
 3   a  c  900   150   110  0  Open
 4   b  c  500   100   100  0  Open
[OPTIONS]
 Units  LPS
"""
DAY = "[PATTERNS]\n1 1 2 0.5\n[TIMES]\nDuration 24\n"
PUMPED = "[RESERVOIRS]\nwell 70\n[PUMPS]\np well b {}\n"
VALVED = "[JUNCTIONS]\nd 0 {}\n[VALVES]\nv c d 100 PRV {}\n"


def heads(content, whole_period=True):
    """Each node's head at each step, in the file's units, with the step's time."""
    project = Project(content.encode() if isinstance(content, str) else content)
    count = project.get("getcount", 0, out="i")
    order = sorted(range(1, count + 1), key=lambda i: project.get("getnodeid", i, out="s"))
    project.call("openH")
    project.call("initH", 0)
    steps = []
    while True:
        time = project.get("runH", out="l")
        steps.append([time, *(project.get("getnodevalue", i, 10) for i in order)])
        if not whole_period or not project.get("nextH", out="l"):
            project.call("closeH")
            return np.array(steps)


def same(first, second, whole_period=True):
    np.testing.assert_allclose(heads(first, whole_period), heads(second, whole_period), atol=2e-3, rtol=0)


def through_wntr(model, folder):
    from wntr.epanet.io import InpFile

    InpFile().write(str(folder / "wntr.inp"), model)
    return (folder / "wntr.inp").read_bytes()


def plain_wntr(network, folder):
    import wntr

    network.write(folder / "written.inp")
    return through_wntr(wntr.network.WaterNetworkModel(str(folder / "written.inp")), folder)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_networks_shipped_with_wntr(path, tmp_path):
    network = load_network(path)
    same(network.epanet_bytes(), path.read_bytes(), whole_period=False)
    if path.stat().st_size < 100_000 and network.epanet_encoding == "utf-8":
        same(through_wntr(network.model(), tmp_path), path.read_bytes(), whole_period=False)


@pytest.mark.skipif(not EXETER.exists(), reason="needs the Exeter benchmark")
@pytest.mark.parametrize(
    "name", ["TRN", "TLN", "BAK", "NYT", "BLA", "HAN", "GOY", "FOS", "PES", "MOD", "BIN", "EXN"]
)
def test_exeter_networks(name, tmp_path):
    path = EXETER / name / "network.inp"
    network = load_network(path)
    without_map = path.read_bytes().split(b"[COORDINATES]")[0]  # EPANET 2.2 refuses two of the maps
    same(network.epanet_bytes(), without_map, whole_period=False)
    assert network.model().num_pipes == len(network.rows("PIPES"))
    assert Network.from_text(network.text).notes == ()


LOOSE = {
    "units si": TOWN.replace("LPS", "si"),
    "no units": TOWN.replace(" Units  LPS\n", ""),
    "lower case": TOWN.lower(),
    "short keywords": TOWN
    + "Headl H-W\nDemand Mult 1.5\nSpec Grav 1\nUnbal Cont 10\nSegments 100\nPattern\n",
    "reservoir as tank": TOWN.replace("[RESERVOIRS]", "[TANKS]"),
    "tank as reservoir": TOWN + "[RESERVOIRS]\nt 90 5 0 9 20\n[PIPES]\n5 t c 99 99 99\n" + DAY,
    "pump power": TOWN + PUMPED.format("5"),
    "pump point": TOWN + PUMPED.format("30 20"),
    "pump three points": TOWN + PUMPED.format("45 32 20 10 30 50"),
    "status without loss": TOWN.replace("150   110\n", "150   110 Closed\n"),
    "status range": TOWN + "[PIPES]\n5 a b 9 99 99\n6 a c 9 99 99\n[STATUS]\n4 5 Closed\n",
    "numeric status": TOWN + "[STATUS]\n4 0\n",
    "numeric control": TOWN + DAY + "[CONTROLS]\nLINK 4 0 AT TIME 90 MIN\nLINK 4 1 AT CLOCKTIME 6.5 AM\n",
    "multiply": TOWN + "[DEMANDS]\nMULTIPLY 2\nr 5\n",
    "undefined default": TOWN + "Pattern none\n",
    "undefined default beside 1": TOWN + "Pattern none\n" + DAY,
    "time units": TOWN + DAY + "Duration 2 days\nHydraulic Time Step 30 min\nPattern Timestep 7200 sec\n",
    "noon": TOWN + DAY + "Start Clocktime 12:30\n[CONTROLS]\nLINK 4 CLOSED AT CLOCKTIME 3 PM\n",
    "6 AM": TOWN + DAY + "Start Clocktime 6 AM\nStatistic Average\nMinimum Traveltime 0\n",
    "rule clock": TOWN
    + DAY
    + "[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME >= 6.5 AM\nTHEN PIPE 4 STATUS IS CLOSED\n",
    "rule hours": TOWN + DAY + "[RULES]\nRULE 1\nIF SYSTEM TIME >= 90 MIN\nTHEN PIPE 4 STATUS IS CLOSED\n",
    "stray tags": TOWN + '[TAGS]\nNODE zz old\nlink 1 main\nLINK 2\n[LABELS]\n1 2 "x" zz\n',
}


@pytest.mark.parametrize("case", LOOSE)
def test_what_epanet_reads_loosely_keeps_its_hydraulics_everywhere(case, tmp_path):
    network = Network.from_text(LOOSE[case])
    same(network.epanet_bytes(), LOOSE[case])
    same(through_wntr(network.model(), tmp_path), LOOSE[case])
    same(plain_wntr(network, tmp_path), LOOSE[case])
    assert bool(network.notes) == (network.text != LOOSE[case])
    assert Network.from_text(network.text).text == network.text


@pytest.mark.parametrize(
    "extra",
    [
        "Quality Chlorine ppm\nHtol 0.0005\n[ROUGHNESS]\n1 50\n",
        "Pressure kPa\n" + VALVED.format(2, 300) + "[EMITTERS]\nb 0.2\n",
        "Demand Model PDA\nRequired Pressure 95\nUnits CMH\n",
        DAY + "Hydraulic Timestep 0:00\n",
        "Headloss D-W\n[PIPES]\n5 a b 900 100 0\n",
        PUMPED.format("HEAD k SPEED 1.2") + "[CURVES]\nk 20 30\n[STATUS]\np Open\n",
        DAY + "[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME > 7 PM\nAND SYSTEM CLOCKTIME <= 24:00\n"
        "THEN PIPE 4 STATUS IS CLOSED\nELSE PIPE 4 STATUS IS OPEN\n",
        "Pressure kPa\nDemand Model PDA\nRequired Pressure 900\n",
    ],
)
def test_model_has_the_same_hydraulics_where_wntr_alone_would_not(extra, tmp_path):
    network = Network.from_text(TOWN + extra)
    assert network.text == TOWN + extra
    model = network.model()
    assert model.options.hydraulic.inpfile_pressure_units is None
    same(through_wntr(model, tmp_path), TOWN + extra)


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("[PIPES]\nlane\u20099 a b 9 99 99\n", r"line 18: .*id 'lane\u20099'.*U\+2009"),
        ("[LEAKAGE]\n2 5 0\n", "line 18: .*pipe leakage"),
        # WNTR writes a pattern with six decimals.
        ("[PATTERNS]\ntiny 0 4e-7\n[DEMANDS]\nb 1e8 tiny\n[TIMES]\nDuration 2\n", "at 1:00:00 node 'b'"),
    ],
)
def test_a_model_that_would_differ_is_refused(extra, cause):
    with pytest.raises(InputError, match=cause):
        Network.from_text(TOWN + extra).model()


TWINS = {
    "leakage": (TOWN + "[LEAKAGE]\n;Pipe Area\n1 0 0\n", TOWN),
    "backflow": (TOWN + "Backflow Allowed Yes\n[EMITTERS]\nb 1\n", TOWN + "[EMITTERS]\nb 1\n"),
    "idle backflow": (TOWN + "Backflow Allowed No\n", TOWN),
    "disabled control": (TOWN + "[CONTROLS]\nLINK 4 CLOSED AT TIME 0 DISABLED\n", TOWN),
    "disabled rule": (
        TOWN + DAY + "[RULES]\nRULE 1\nIF SYSTEM TIME > 1\nTHEN PIPE 4 STATUS IS CLOSED\nDISABLED\n",
        TOWN + DAY,
    ),
    "bar": (TOWN + "Pressure bar\n" + VALVED.format(2, 3), TOWN + VALVED.format(2, 30.6075)),
    "feet": (TOWN + "Pressure feet\n" + VALVED.format(2, 100), TOWN + VALVED.format(2, 30.48)),
    "cms": (
        TOWN.replace("LPS", "CMS")
        .replace(" 10      ;", " .01 ;")
        .replace(" 15\n", " .015\n")
        .replace(" 5\n", " .005\n")
        + PUMPED.format("HEAD k")
        + "[CURVES]\nk 0.02 30 PUMP\n[EMITTERS]\nb 0.001\n",
        TOWN + PUMPED.format("HEAD k") + "[CURVES]\nk 20 30\n[EMITTERS]\nb 1\n",
    ),
    "preamble": ("Exported on Monday\n" + TOWN, TOWN),
    "singular heading": (TOWN.replace("[PIPES]", "[Pipe]"), TOWN),
    "links first": ("[PIPES]\n5 a b 9 99 99\n" + TOWN, TOWN + "[PIPES]\n5 a b 9 99 99\n"),
    "quotes": (TOWN.replace(" 4   b", ' "4"   "b"'), TOWN),
    "long comment": (TOWN.replace("; main", "; main " * 400), TOWN),
    "strays": (
        TOWN + "Quality Trace zz\n[COORDINATES]\nzz 1 2\na 1\n[VERTICES]\nzz 1 2\n[REPORT]\nNodes zz\n"
        "[QUALITY]\nzz 1\n[REACTIONS]\nBulk zz 1\n",
        TOWN,
    ),
    "psi saved by 2.3": (
        TOWN + "Pressure psi\nBackflow Allowed Yes\n" + VALVED.format(2, 50),
        TOWN + VALVED.format(2, 35.172),
    ),
    "kPa and emitters saved by 2.3": (
        TOWN + "Pressure kPa\nBackflow Allowed Yes\n[EMITTERS]\nb 1\n",
        TOWN + "[EMITTERS]\nb 1\n",
    ),
    "another program's keywords": (
        TOWN + DAY + "Start Date 2020:01:31\n[REACTIONS]\nGlobal Decay 0 0\n[MIXING]\nr swirl\n",
        TOWN + DAY,
    ),
    "padding": (TOWN + "\0" * 50 + "\x1a", TOWN),
}


@pytest.mark.parametrize("case", TWINS)
def test_what_epanet_22_refuses_is_mended_into_its_twin(case, tmp_path):
    text, twin = TWINS[case]
    network = Network.from_text(text)
    assert network.notes
    same(network.epanet_bytes(), twin)
    same(plain_wntr(network, tmp_path), twin)


@pytest.mark.parametrize(
    ("extra", "line", "cause"),
    [
        ("[PIPES]\n5 a bb 1 1 1\n", 2, "undefined node 'bb'. Did you mean 'b'"),
        ("[PIPES]\n4 a b 1 1 1\n", 2, "also on line 14"),
        ("[PIPES]\n5 a b 1,5 1 1\n", 2, "length '1,5' .* decimal point"),
        ("[PIPES]\n5 a b 1 nan 1\n", 2, "diameter 'nan'"),
        ("[PIPES]\n5 a b 1 0 1\n", 2, "diameter of pipe '5' must be above 0"),
        ("[PIPES]\n5 a b\n", 2, "lacks its length, diameter, roughness"),
        ("[PIPES]\n5 a b 1 1 1 0 Closed old\n", 2, "more than 8 values"),
        ('[PIPES]\n"p 5" a b 1 1 1\n', 2, "has a space"),
        ("[PIPES]\n" + "p" * 32 + " a b 1 1 1\n", 2, "limit of 31"),
        ("[PIPEZ]\n5 a b 1 1 1\n", 1, "Did you mean 'PIPES'"),
        ("[JUNCTIONS]\nd 0\n", 2, "no link reaches"),
        (
            "[PATTERNS]\nday 1\n[DEMANDS]\na 1\nb 1 dai ; x\n",
            5,
            "undefined time pattern dai.*Did you mean 'day'",
        ),
        ("[CURVES]\n1" + " 1" * 48 + "\n", 2, "only 40 values"),
        ("[TANKS]\nt 50 5 6 10 10\n[PIPES]\n5 t b 1 100 100\n", 2, "initial level must lie"),
        (PUMPED.format("HEAD k") + "[CURVES]\nk 1 1\nk 2 2\n", 4, "head must fall"),
        ("[RULES]\nRULE 1\nIF TANK zz LEVEL > 1\nTHEN PIPE 1 STATUS IS OPEN\n", 3, "undefined node"),
        ("[VALVES]\nv r a 100 PRV 30\n", 2, "short pipe"),
        ("[TIMES]\nStart Clocktime 6:00PM\n", 2, "time cannot be read"),
        ("Headloss Darcy\n", 1, "not a choice for Headloss"),
        ("Acuracy 0.1\n", 1, "Did you mean 'Accuracy'"),
        ("[LEAKAGE]\n1 2.5 x\n", 2, "leak expansion 'x'"),
        ("[PIPES]\nMain St a b 9 99 99\n", 2, "id 'Main St' has a space"),
        ("[RESERVOIRS]\nold well 60\n[PIPES]\n5 old well a 9 99 99\n", 2, "id 'old well' has a space"),
        ("[JUNCTIONS]\nlot 7 12 1\n[PIPES]\n5 a lot 7 9 99 99 0 Open\n", 2, "id 'lot 7' has a space"),
        ("[PIPES]\n5 a b 9 1e-40 99\n", 2, "diameter 1e-40 is outside the limits"),
        ("[PIPES]\n5 a b 9 99 0\n", 2, "roughness of pipe '5' must be above 0"),
        ("[DEMANDS]\na 1e30\n", 2, "demand 1e30 is outside"),
        ("[PATTERNS]\n1e99 1 2 -1e99\n", 2, "value -1e99 is outside"),
        ("Trials 1e9\n", 1, "trials 1e9 is outside"),
        ("[TIMES]\nDuration 400 days\n", 2, "400 days is past the limit of 366"),
        ("[TIMES]\nDuration 168\nReport Timestep 1 sec\n", 3, "604,800 steps"),
        ("Pressure psi\n" + VALVED.format(1, 30), 1, "EPANET 2.2 reads them in metres"),
        ("[DEMANDS]\na 1\0\0\0 5\nb 2\n", 2, "NUL"),
    ],
)
def test_refusals_give_the_users_line_and_the_cause(extra, line, cause):
    text = TOWN.replace("[RESERVOIRS]", "[TANKS]") + extra  # mending this adds a line
    with pytest.raises(InputError, match=rf"town.inp, line {TOWN.count(chr(10)) + line}: .*{cause}"):
        Network.from_text(text, "town.inp")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(encoding, newline, tmp_path):
    text = TOWN.replace(" a ", " Zürich€ ")
    data = text.replace("\n", newline).encode(encoding)
    (tmp_path / "réseau.inp").write_bytes(data)
    network = load_network(tmp_path / "réseau.inp")
    assert (network.name, network.text) == ("réseau.inp", text)
    assert network.sha256 == hashlib.sha256(data).hexdigest()
    first = Project(network.epanet_bytes()).get("getnodeid", 1, out="s")
    assert first.decode(network.epanet_encoding) == "Zürich€"
    network.write(tmp_path / "out.inp")
    expected = text.replace("\n", "\r\n") if newline == "\r\n" else text
    assert (tmp_path / "out.inp").read_bytes() == expected.encode(
        "cp1252" if encoding == "cp1252" else "utf-8"
    )


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "cp850"])
def test_other_code_pages_are_written_back_byte_for_byte(encoding, tmp_path):
    data = TOWN.replace(" a ", " üà " if encoding == "cp850" else " узел ").encode(encoding)
    (tmp_path / "in.inp").write_bytes(data)
    load_network(tmp_path / "in.inp").write(tmp_path / "out.inp")
    assert (tmp_path / "out.inp").read_bytes() == data


def test_epanet_touches_no_other_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network = Network.from_text(TOWN + "Hydr Save a.hyd\nMap a.map\n[REPORT]\nFile a.rpt\n")
    assert all(
        name in network.text and name.encode() not in network.epanet_bytes() for name in ("a.hyd", "a.rpt")
    )
    assert network.model().options.hydraulic.hydraulics is None
    assert list(tmp_path.iterdir()) == []


def test_options_tags_and_map_survive_pickling():
    extra = (
        "Pressure kPa\nPressure Exponent 0.6\nDemand Model pda\n[TAGS]\nLINK 2 old\nNODE a school\n"
        "[COORDINATES]\na 1 2.5\n[VERTICES]\n2 3 4\n2 5 6\n"
    )
    network = pickle.loads(pickle.dumps(Network.from_text(TOWN + extra)))
    keywords = ["pressure", "PRESSURE EXPONENT", "DEMAND MODEL", "DEMAND MULTIPLIER"]
    assert [network.option(keyword) for keyword in keywords] == ["KPA", "0.6", "PDA", None]
    assert (network.link_tags, network.node_tags) == ({"2": "old"}, {"a": "school"})
    assert (network.coordinates, network.vertices) == ({"a": (1, 2.5)}, {"2": [(3, 4), (5, 6)]})
    assert network.rows("[reservoirs]") == [["r", "100"]]


def test_a_model_is_loaded_and_left_alone():
    import wntr

    path = WNTR / "library" / "networks" / "Net3.inp"
    model = wntr.network.WaterNetworkModel(str(path))
    before = pickle.dumps(model)
    network = load_network(model)
    assert pickle.dumps(model) == before
    assert load_network(network) is network
    assert ":" not in network.text.split("[TITLE]")[0]  # no time of writing
    same(network.epanet_bytes(), path.read_bytes(), whole_period=False)
    model.get_node("15").add_leak(model, area=0.01, start_time=0)
    with pytest.raises(InputError, match="leaks.*15"):
        load_network(model)


def test_a_path_does_not_import_wntr():
    code = (
        "import sys; from wdn_pymoo.network import *; load_network(sys.argv[1]); print('wntr' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, str(SHIPPED[0])]).strip() == b"False"


def test_wrong_files_and_limits(tmp_path, monkeypatch):
    (tmp_path / "town.inp").write_text(TOWN)
    (tmp_path / "prices.csv").write_text("a,b\n1,2\n")
    for source, cause in [
        (tmp_path / "twon.inp", "Did you mean 'town.inp'"),
        (tmp_path, "is a folder"),
        (tmp_path / "prices.csv", "not an EPANET input file"),
        (3, "not int"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_network(source)
    monkeypatch.setattr(bounds, "NETWORK_PIPES", 3)
    with pytest.raises(InputError, match="4 pipes; the limit is 3"):
        load_network(tmp_path / "town.inp")
    monkeypatch.setattr(_network, "NETWORK_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        load_network(tmp_path / "town.inp")


def test_an_edit_touches_only_its_lines():
    network = Network.from_text(TOWN)
    edited = network.edited(
        [SetPipe("1", 0.4064), SetPipe("3", 0.15, 110, False), NewPipe("5", "a", "b", 800, 0.2, 130)]
    )
    expected = TOWN.replace("1000  300   120", "1000  406.4 120")
    assert edited.text == expected.replace("[OPTIONS]", " 5  a  b  800  200  130  0  Open\n[OPTIONS]")
    assert network.text == TOWN


@pytest.mark.parametrize("units", ["LPS", "CMH", "GPM", "MGD"])
def test_edits_are_in_si(units):
    network = Network.from_text(TOWN.replace("LPS", units) + "Headloss D-W\n")
    model = network.edited([SetPipe("2", 0.25, 1e-4), NewPipe("5", "a", "b", 77, 0.3, 2e-4)]).model()
    old, new = model.get_link("2"), model.get_link("5")
    found = old.diameter, old.roughness, new.length, new.diameter, new.roughness
    assert found == pytest.approx((0.25, 1e-4, 77, 0.3, 2e-4))


@pytest.mark.parametrize(
    "text",
    [
        TOWN + "[STATUS]\n3 Open\n",
        TOWN + "[STATUS]\n2 4 Open\n",
        TOWN.replace("110  0  Open", "110  0  CV"),
        TOWN + "[CONTROLS]\nLINK 3 OPEN AT TIME 2\nLINK 3 1 IF NODE c BELOW 99\n",
        TOWN + "[RULES]\nRULE 1\nIF SYSTEM TIME > 99\nTHEN PIPE 4 STATUS IS OPEN\nAND PIPE 3 STATUS IS OPEN\n"
        "ELSE PIPE 3 STATUS IS OPEN\n",
    ],
)
def test_a_closed_pipe_stays_closed(text):
    closed = Network.from_text(text + DAY).edited([SetPipe("3", closed=True)])
    same(closed.epanet_bytes(), TOWN.replace(" 3   a  c", ";") + DAY)


def test_opening_a_pipe_overrides_its_status():
    network = Network.from_text(TOWN.replace("110  0  Open", "110  0  Closed") + "[STATUS]\n3 Closed\n")
    same(network.edited([SetPipe("3", closed=False)]).epanet_bytes(), TOWN)


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ([SetPipe("9", 0.1)], "no pipe '9'"),
        ([SetPipe("1", float("nan"))], "must be above 0"),
        ([NewPipe("1", "a", "b", 1, 1, 1)], "already has"),
        ([NewPipe("x y", "a", "b", 1, 1, 1)], "cannot be an id"),
        ([NewPipe("x", "a", "z", 1, 1, 1)], "no node 'z'"),
    ],
)
def test_bad_edits(edits, cause):
    with pytest.raises(InputError, match=cause):
        Network.from_text(TOWN).edited(edits)


def test_rows_can_be_added_in_any_order():
    multipliers = np.linspace(0.5, 1.5, 96)
    start = Network.from_text(TOWN + "[TIMES]\nDuration 5\n[END]\n")
    half = start.with_rows("DEMANDS", [["a", 4, "day"]]).with_rows("PUMPS", [["p", "t", "b", "POWER", 2.0]])
    with pytest.raises(InputError, match="undefined node 't'"):
        half.epanet_bytes()
    whole = half.with_rows("TANKS", [["t", 70, 5, 0, 9, 20]]).with_rows("PATTERNS", [["day", *multipliers]])
    model = whole.with_rows("TIMES", [["Duration", "2", "days"]], replace=True).model()
    assert model.get_pattern("day").multipliers == pytest.approx(multipliers)
    assert (model.options.time.duration, model.num_pumps) == (2 * 86400, 1)
    with pytest.raises(InputError, match="line end"):
        start.with_rows("TITLE", [["x\n[END]"]])


def mutated(text, rng):
    """The text with a few tokens or lines deleted, repeated, swapped or replaced."""
    odd = [
        "",
        "-1",
        "0",
        "nan",
        "1e999",
        "1,5",
        '"',
        ";",
        "[",
        "[END]",
        "*",
        "é",
        "\0",
        "x" * 300,
        "1:2:3:4",
        "CV",
    ]
    lines = [line.split() for line in text.split("\n") if line.strip()]
    for _ in range(rng.randint(1, 3)):
        line, other = rng.choice(lines), rng.choice(lines)
        at = rng.randrange(len(line) + 1)
        match rng.randrange(6):
            case 0:
                lines.remove(line)
            case 1:
                lines.insert(rng.randrange(len(lines)), list(line))
            case 2:
                del line[at:]
            case 3:
                line[at : at + 1] = rng.sample(other, min(len(other), 1))
            case _:
                line[at : at + rng.randrange(2)] = [rng.choice(odd)]
    return "\n".join(map(" ".join, lines))


@pytest.mark.parametrize("seed", range(4))
def test_a_mutated_file_loads_or_is_refused_with_a_cause(seed):
    rng = random.Random(seed)
    texts = [*LOOSE.values(), *(text for text, _ in TWINS.values())]
    loaded = 0
    for _ in range(250):
        try:
            network = Network.from_text(mutated(rng.choice(texts), rng))
        except InputError as error:
            assert "network.inp" in str(error) and "cannot be opened" not in str(error)
        else:
            Project(network.epanet_bytes())
            loaded += 1
    assert 10 < loaded < 240
