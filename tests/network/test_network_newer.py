"""Files that need EPANET 2.3. Expected values are hand calculations."""

import importlib.util
import math
import subprocess
import sys
from pathlib import Path

import pytest

from wdn_pymoo.errors import InputError, WdnError
from wdn_pymoo.hydraulics import System, record
from wdn_pymoo.network import Network, _check, _libraries, load_network

# A short, wide main, so that a has the reservoir's head.
MAIN = "[JUNCTIONS]\na 0 0\nb 0 {}\n[RESERVOIRS]\nr 40\n[PIPES]\n1 r a 1 900 140\n[OPTIONS]\nUnits LPS\n"
LEAKY = MAIN.format(0) + "[PIPES]\n2 a b 100 900 140\n[LEAKAGE]\n2 50 0\n"


def solved(text):
    network = Network.from_text(text)
    assert network.epanet_version == "2.3"
    assert any("EPANET 2.3" in note for note in network.notes)
    return record(System(network)).trace


def test_a_leak_flows_as_an_orifice():
    assert solved(LEAKY).flow[0, 0] == pytest.approx(0.6 * 50e-6 * math.sqrt(2 * 9.81 * 40), rel=0.01)


def test_a_half_open_valve_loses_four_times_the_head():
    head = solved(MAIN.format(20) + "[VALVES]\nv a b 100 PCV 50 3\n").head[0]
    speed = 0.02 / (math.pi / 4 * 0.1**2)
    assert head[0] - head[1] == pytest.approx(4 * 3 * speed**2 / (2 * 9.81), rel=0.01)


def test_an_emitter_without_backflow_gives_no_water():
    text = (
        MAIN.format(0).replace("b 0", "b 60")
        + "Backflow Allowed No\n[PIPES]\n2 a b 9 99 99\n[EMITTERS]\nb 1\n"
    )
    assert solved(text).flow[0, 1] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("unit", "metres"), [("Meters", 10), ("psi", 10 * 0.70344 / 1.25), ("Feet", 3.048)])
def test_pressures_are_read_as_the_newer_version_reads_them(unit, metres):
    options = f"Pressure {unit}\nSpecific Gravity 1.25\nBackflow Allowed Yes\n"
    text = MAIN.format(1) + options + "[VALVES]\nv a b 100 PRV 10\n"
    assert solved(text).head[0, 1] == pytest.approx(metres, abs=0.002)
    assert System(Network.from_text(text)).si_setting[1] == pytest.approx(metres, abs=0.002)


def test_a_pump_has_its_stated_kilowatts(tmp_path):
    text = MAIN.format(25) + "[PUMPS]\np a b POWER 4\n[LEAKAGE]\n1 0.001 0\n"
    head = solved(text).head[0]
    assert head[1] - head[0] == pytest.approx(4 / 9.81 / 0.025, rel=0.002)
    Network.from_text(text).write(tmp_path / "copy.inp")
    copy = load_network(tmp_path / "copy.inp")
    assert copy.text == text
    assert "1.341" in copy.notes[-1]


def test_without_the_library_the_line_and_the_remedy_are_named(monkeypatch):
    monkeypatch.setattr(_libraries, "shipped", lambda version: [])
    monkeypatch.setattr(_check, "library", _libraries.library.__wrapped__)
    with pytest.raises(InputError, match="line 13: pipe leakage needs EPANET 2.3.*pip install"):
        Network.from_text(LEAKY)
    with pytest.raises(WdnError, match="pip install .wntr"):
        _libraries.library.__wrapped__("2.2")


def test_the_older_library_is_the_one_that_wntr_runs():
    from wntr.epanet import toolkit

    assert _libraries.shipped("2.2") == [Path(toolkit.__file__).parent / toolkit.libepanet]


@pytest.mark.parametrize("order", [("2.2", "2.3", "theirs"), ("theirs", "2.3", "2.2")])
def test_the_libraries_and_a_users_own_toolkit_share_a_process(order):
    theirs = "from epanet import toolkit; assert toolkit.getversion() >= 20300"
    if importlib.util.find_spec("epanet") is None:  # EPyT stands in where owa-epanet has no wheel
        theirs = "pass"
    steps = {
        "2.2": f"Project({MAIN.format(1) + '[PIPES]' + chr(10) + '2 a b 9 99 99'!r}.encode()).call('openH')",
        "2.3": f"Project(Network.from_text({LEAKY!r}).epanet_bytes()).call('openH')",
        "theirs": theirs,
    }
    code = ["from wdn_pymoo.network import Network, Project", *(steps[name] for name in order)]
    subprocess.run([sys.executable, "-c", "\n".join(code)], check=True)
