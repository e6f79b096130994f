"""Benchmarks by name. Downloads come from a server on loopback, which holds a made-up problem."""

import hashlib
import json
import pickle
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import moocore
import numpy as np
import pandas as pd
import places
import pytest

from wdn_pymoo import cases
from wdn_pymoo.cases._exeter import _figures
from wdn_pymoo.compare import compare
from wdn_pymoo.errors import InputError, InputWarning

SHARED = places.SHARED / "exeter"
needs_files = pytest.mark.skipif(not SHARED.is_dir(), reason="the Exeter benchmark is not beside the project")
NETWORK, REFERENCE = "native/WDS/bin/TLN.inp", "src/main/resources/pf/WDS/TLN.reference"
FRONT = np.array([[400_000, -0.1], [1_000_000, -0.7], [4_600_000, -1.0]])


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The repository's layout, with our own two-loop network and a made-up front in place of TLN's."""
    root = tmp_path / "site"
    for place in NETWORK, REFERENCE:
        (root / place).parent.mkdir(parents=True)
    cases.two_loop().network.write(root / NETWORK)
    (root / REFERENCE).write_bytes(b"0.4 -0.1\r\n1.0 -0.7\r\n4.6 -1.0\r\n")
    monkeypatch.setitem(_figures.CHECKSUMS, "TLN", hashlib.sha256((root / NETWORK).read_bytes()).hexdigest())
    monkeypatch.setitem(_figures.FRONTS, "TLN", (3, 2_000_000, 0.6))
    return root


@pytest.fixture
def download(site, tmp_path, monkeypatch):
    """Gets TLN from the server. Its ``asked`` lists the requests."""

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            get.asked.append(self.path)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=site)) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        get = partial(cases.get_problem, "tln", url=url, cache=tmp_path / "cache")
        get.asked = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield get
        server.shutdown()


def test_files_are_downloaded_once(download):
    for _ in range(2):
        problem = download()
        assert problem.pareto_front() == pytest.approx(FRONT)
    assert download.asked == [f"/{NETWORK}", f"/{REFERENCE}"]
    assert "non-commercial" in problem.licence


def test_a_damaged_network_in_the_cache_is_downloaded_again(download, tmp_path):
    download()
    (tmp_path / "cache" / "TLN.inp").write_text("damaged")
    assert download().n_var == 8
    assert download.asked.count(f"/{NETWORK}") == 2


@pytest.mark.parametrize(
    ("place", "text"), [(NETWORK, "[END]"), (REFERENCE, "<html>"), (REFERENCE, "0.4 -0.1\n1.1 -0.7\n4.6 -1")]
)
def test_a_wrong_download_is_refused_and_not_kept(download, site, tmp_path, place, text):
    (site / place).write_text(text)
    with pytest.raises(InputError, match="is not the published"):
        download()
    assert not (tmp_path / "cache" / (site / place).name).exists()


def test_a_missing_download_names_the_way_round(download, site):
    (site / NETWORK).unlink()
    with pytest.raises(InputError, match=r"Cannot download .*TLN\.inp.*'folder'"):
        download()


def test_a_folder_may_hold_the_files_side_by_side(site):
    (site / NETWORK).rename(site / "TLN.inp")
    assert cases.get_problem("TLN", site).pareto_front() is None
    (site / REFERENCE).rename(site / "TLN.reference")
    assert pickle.loads(pickle.dumps(cases.get_problem("TLN", site))).pareto_front() == pytest.approx(FRONT)
    (site / "TLN.inp").write_bytes(b";edited\n" + (site / "TLN.inp").read_bytes())
    with pytest.warns(InputWarning, match="not the published file"):
        cases.get_problem("TLN", site)


def test_bad_arguments_are_named(site):
    with pytest.raises(InputError, match="no benchmark 'hanoi'.*HAN"):
        cases.get_problem("hanoi", site)
    with pytest.raises(InputError, match=r"has none of .*HAN\.inp"):
        cases.get_problem("HAN", site)
    with pytest.raises(InputError, match="threads"):
        cases.get_problem("TLN", site, thread=1)


def test_a_changed_problem_has_no_published_front(site):
    assert cases.get_problem("TLN", site, threads=1).pareto_front() is not None
    stricter = cases.get_problem("TLN", site, min_pressure=44)
    assert stricter.pareto_front() is None
    assert stricter.evaluate(stricter.xu[None].astype(int))[1].max() > 0  # node 6 gets 42.7 m at best


def test_only_the_papers_two_loop_may_leave_pipes_out(site):
    exeter, papers = cases.get_problem("TLN", site), cases.two_loop()
    assert exeter.design_table(exeter.xl).to_numpy().min() == pytest.approx(25.4)
    assert papers.design_table(papers.xl).to_numpy().max() == 0


def test_compare_measures_against_the_published_front(site):
    comparison = compare(cases.get_problem("TLN", site), "paretosearch", ("n_eval", 300), seeds=1)
    ours, theirs = (
        moocore.hypervolume((F - FRONT.min(axis=0)) / np.ptp(FRONT, axis=0), ref=[1.1, 1.1])
        for F in (comparison.front().F, FRONT)
    )
    assert comparison.table["hypervolume"][0] == pytest.approx(ours / theirs)
    assert ours != pytest.approx(theirs)


@needs_files
@pytest.mark.filterwarnings("error:.*not the published")
@pytest.mark.parametrize("name", cases.EXETER)
def test_limits_and_fronts_are_the_published_ones(name):
    """Prices and resilience are held to the benchmark's own checks in test_sizing.py."""
    from wdn_pymoo.cases._exeter._files import from_folder
    from wdn_pymoo.cases._exeter._statements import statement
    from wdn_pymoo.network import load_network

    file, front = from_folder(name, SHARED)
    assert front == pytest.approx(pd.read_csv(SHARED / name / "best_known.csv").to_numpy() * [1, -1])
    spec = json.loads((SHARED / name / "problem.json").read_text())
    network = load_network(file)
    ours = statement(name, network)
    assert ours.get("max_pressure") == spec.get("max_pressure")
    assert ours.get("max_velocity") == spec.get("max_velocity")
    free = {*spec.get("unconstrained_junctions", []), *spec.get("inflow_junctions", [])}
    assert set(ours["pressure_at"]) == {row[0] for row in network.rows("JUNCTIONS")} - free
    metres = 0.3048 if spec["units"]["pressure"] == "ft" else 1
    for loading, stated in zip(ours["loadings"], spec["loadings"], strict=True):
        assert pd.Series(loading.min_pressure).to_dict() == pytest.approx(
            (pd.Series(stated["min_pressure"]) * metres).to_dict()
        )
