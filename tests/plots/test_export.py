"""Figures as files for print."""

import re
import shutil
import sys
from xml.etree import ElementTree

import plotly.graph_objects as go
import pytest

from wdn_pymoo.errors import InputError
from wdn_pymoo.plots import plot_utilities, save_figure

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="there is no Chromium on the PATH")


@needs_chromium
def test_a_pdf_is_one_column_wide_and_all_vectors(tmp_path):
    figure = go.Figure(go.Scattergl(x=[1, 2], y=[3, 4]))
    save_figure(figure, tmp_path / "front.pdf", height=60)
    content = (tmp_path / "front.pdf").read_bytes()
    (page,) = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", content)
    assert [float(points) * 25.4 / 72 for points in page] == pytest.approx([90, 60], abs=0.5)
    assert b"/Subtype /Image" not in content and figure.data[0].type == "scattergl"


@needs_chromium
def test_an_svg_has_text_of_the_size_asked_for(tmp_path):
    save_figure(plot_utilities(title="Left out"), tmp_path / "utilities.svg", "double", font_size=9)
    root = ElementTree.parse(tmp_path / "utilities.svg").getroot()
    assert root.get("width") == "190mm" and "Left out" not in "".join(root.itertext())
    label = next(one for one in root.iter() if one.get("class") == "xtitle")
    pixels = float(re.search(r"font-size: ([\d.]+)px", label.get("style"))[1])
    assert pixels * 190 / float(root.get("viewBox").split()[2]) * 72 / 25.4 == pytest.approx(9, abs=0.05)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("a.docx", {}, "End it in .pdf"),
        ("a.pdf", {"width": "wide"}, "'single', 'double' or mm"),
        ("a.pdf", {"width": 3.5}, "from 30"),
        ("a.pdf", {}, r"wdn-pymoo\[export\]"),
    ],
)
def test_a_fault_names_its_remedy(tmp_path, monkeypatch, name, settings, message):
    monkeypatch.setitem(sys.modules, "kaleido", None)
    with pytest.raises(InputError, match=message):
        save_figure(go.Figure(), tmp_path / name, **settings)
    assert not list(tmp_path.iterdir())
