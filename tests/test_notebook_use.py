"""What a notebook shows of the package's objects, and what it hands to WNTR."""

import subprocess
import sys
import warnings

import numpy as np
import places
import pytest
import wntr

from wdn_pymoo import Front, __version__, cases
from wdn_pymoo.algorithms import AMOSA, HBMO, MOFMGA, ParetoSearch
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import open_engine
from wdn_pymoo.problems import WaterProblem


def test_subpackages_are_there_and_load_only_when_asked_for():
    code = (
        "import sys, wdn_pymoo as w; assert 'numpy' not in sys.modules and 'plots' in dir(w);"
        "assert not hasattr(w, 'plot'); print(w.decision.young.__name__)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "young"


@pytest.mark.parametrize("kind", [AMOSA, HBMO, MOFMGA, ParetoSearch])
def test_an_algorithm_shows_its_class_and_no_address(kind):
    text = repr(kind())
    assert text.startswith(f"{kind.__name__}(") and "0x" not in text


def test_an_algorithm_shows_its_settings():
    assert "pop_size=37" in repr(MOFMGA(pop_size=37))


def test_a_front_is_a_short_table_in_which_text_stays_text(tmp_path):
    rows = "".join(f"{1_000_000 + row},{row},<b>{row}\n" for row in range(500))
    (tmp_path / "front.csv").write_text("cost,<i>gain,design\n" + rows)
    page = Front.from_csv(tmp_path / "front.csv", minimize="cost", maximize="<i>gain")._repr_html_()
    assert "500 designs: least cost, most &lt;i&gt;gain" in page and "1,000,499" in page
    assert page.count("<tr") < 15 and "<b>" not in page and "<i>" not in page


def test_results_are_wntrs_own_frames(tmp_path):
    network = cases.hill_town().network
    results = open_engine(network, "whole", engine="epanet").solve()
    ours = results.to_wntr()
    with warnings.catch_warnings(action="ignore"):
        theirs = wntr.sim.EpanetSimulator(network.model()).run_sim(str(tmp_path / "run"))
    for frames, expected in ((ours.node, theirs.node), (ours.link, theirs.link)):
        for name, frame in frames.items():
            assert list(frame.index) == list(expected[name].index)
            np.testing.assert_allclose(frame, expected[name][frame.columns], atol=2e-3, err_msg=name)
    with pytest.raises(InputError, match="no design 1"):
        results.to_wntr(1)


def test_a_problem_shows_what_it_decides_and_aims_at():
    expected = "<PipeSizing of hanoi: 34 pipes to size; least cost, most pressure_benefit; compiled engine>"
    assert repr(cases.hanoi()) == expected


class Reservoir(WaterProblem):
    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.option_values(X)

    def designed_network(self, x):
        model = self.network.model()
        model.get_node("1").base_head = float(self.option_values(x)[0])
        return model


def test_a_model_may_give_its_design_as_a_wntr_model(tmp_path):
    problem = Reservoir(cases.hanoi().network, ["head"], {"head": [100, 107]})
    low, high = np.array([0]), np.array([1])
    np.testing.assert_allclose(problem.pressures(high) - problem.pressures(low), 7, atol=1e-3)
    assert Front(problem, [high]).results(0).node["head"].loc[0, "1"] == pytest.approx(107)
    problem.write_inp(high, tmp_path / "high.inp")
    assert wntr.network.WaterNetworkModel(str(tmp_path / "high.inp")).get_node("1").base_head == 107
    assert problem.view(high).failures == ()


def test_allow_failing_does_not_allow_writing_over_the_network(tmp_path):
    path = tmp_path / "town.inp"
    cases.hanoi().network.write(path)
    before, problem = path.read_bytes(), Reservoir(path, ["head"], {"head": [100, 107]})
    with pytest.raises(InputError, match="is an input of this problem"):
        problem.write_inp(np.array([1]), path, allow_failing=True)
    assert path.read_bytes() == before


def test_the_citation_is_of_this_version():
    assert f"\nversion: {__version__}\n" in (places.ROOT / "CITATION.cff").read_text("utf-8")
