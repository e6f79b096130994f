import copy
import hashlib
import json
import random
import shutil
import tomllib
from inspect import signature
from pathlib import Path

import pandas as pd
import places
import pytest
from typer.testing import CliRunner

from wdn_pymoo import Front, cases, problems
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems import _keys, _keys_decisions
from wdn_pymoo.problems._design import _keys as design
from wdn_pymoo.problems._shortage import _keys as shortage
from wdn_pymoo.problems._staged import _keys as staged
from wdn_pymoo.study import _problems, load_problem
from wdn_pymoo.study._read import read_study

SAMPLES = places.SAMPLES / "study-v1"
PAPERS = sorted((places.ROOT / "problems").glob("*.toml"))
PRICES = {100: 10, 150: 20, 200: 35, 300: 70}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SAMPLES, "in")  # not the working folder, since paths start from the study's


def run(study, *arguments, status=0):
    result = CliRunner().invoke(app, ["run", str(study), "--out", "out", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def record(folder="out"):
    return json.loads(Path(folder, "run.json").read_text())


def write(text):
    Path("in/study.toml").write_text(text, encoding="utf-8")
    return "in/study.toml"


def loss(length, mm, litres):
    return 10.667 * length * (litres / 1000 / 130) ** 1.852 / (mm / 1000) ** 4.871


def least_cost(*loadings):
    """Of p1 and p2 by Hazen-Williams. A loading is the flow in each, and the head that may be lost."""
    return min(
        800 * PRICES[a] + 1000 * PRICES[b]
        for a in PRICES
        for b in PRICES
        if all(loss(800, a, first) + loss(1000, b, second) <= spare for first, second, spare in loadings)
    )


def test_sizing():
    run("in/sizing.toml")
    # p3 may stay as it is, and loses under 0.7 m.
    assert record()["chosen"]["objectives"]["cost"] == 1000 + least_cost((35, 25, 24.3), (45, 35, 34.3))
    assert (record()["seed"], record()["settings"]["algorithm_settings"]) == (3, {"pop_size": 10})
    assert {role: one["sha256"] for role, one in record()["inputs"].items()} == {
        role: hashlib.sha256(Path("in", name).read_bytes()).hexdigest()
        for role, name in [
            ("study", "sizing.toml"),
            ("network", "town.inp"),
            ("catalog", "pipes.csv"),
            ("min_pressure", "limits.csv"),
        ]
    }
    front = Front.from_csv("out/front.csv", load_problem("in/sizing.toml"))
    assert front.problem.evaluate(front.X)[0] == pytest.approx(front.F, abs=1e-3)
    assert Path("out/report.html").stat().st_size


def test_shortage_and_then_another_model_in_the_same_folder():
    assert "50.0% to 50.0% of their demand" in run("in/shortage.toml")
    # Half of the constant 35 L/s flows in, so each zone gets half of the day.
    hours = pd.read_csv("out/timetable.csv").groupby("zone")["hours"].sum()
    assert hours.to_dict() == {"east": 12, "west": 12} and record()["settings"]["algorithm"] == "hbmo"
    assert pd.read_csv("out/storage-levels.csv").iloc[[0, -1]].to_numpy().ravel() == pytest.approx(
        [6, 1000, 30, 1000], abs=0.01
    )
    Path("out/breakdown.csv").write_text("mine")
    run("in/sizing.toml", "--overwrite")
    assert not Path("out/timetable.csv").exists() and Path("out/breakdown.csv").read_text() == "mine"


def test_staged():
    run("in/staged.toml")
    now = least_cost((35, 25, 25 - loss(500, 100, 5)))
    assert record()["chosen"]["objectives"]["cost"] == pytest.approx(now + 0.25 * 5000 / 1.05**10)
    assert pd.read_csv("out/build-now.csv")["price"].sum() == now
    assert pd.read_csv("out/plan-scenarios.csv")["probability"].tolist() == [0.25, 0.75]
    assert record()["settings"]["algorithm"] == "amosa"


def test_comparison():
    run("in/comparison.toml")
    table = pd.read_csv("out/comparison.csv")
    assert len(table) == 8 and set(table["algorithm"]) == {"hbmo", "small"} and set(table["seed"]) == {4, 5}
    for name, pressure in (("low", 1), ("high", 30)):
        best = min(500 * PRICES[c] + least_cost((35, 25, 45 - pressure - loss(500, c, 5))) for c in PRICES)
        assert pd.read_csv(f"out/{name}/front.csv")["cost"][0] == best
    assert "--overwrite" in run("in/comparison.toml", status=2)
    assert "--overwrite" in run("in/comparison.toml", "--resume", "--evals", "100", status=2)
    next(Path("out/runs").iterdir()).unlink()
    run("in/comparison.toml", "--resume")
    assert pd.read_csv("out/comparison.csv")["reused"].sum() == 7
    assert load_problem("in/comparison.toml", "low").n_var == 3
    with pytest.raises(InputError, match="several problems. Choose from: low, high"):
        load_problem("in/comparison.toml")


def test_a_comparison_in_which_nothing_is_feasible():
    study = write('[problem]\ncase = "hanoi"\nmin_pressure = 99\n[compare]\nseeds = 2\nalgorithms = "nsga2"')
    assert "closest" in run(study, "--evals", "100", status=3)
    assert pd.read_csv("out/comparison.csv")["status"].tolist() == ["infeasible"] * 2


@pytest.mark.parametrize("study", PAPERS, ids=lambda path: path.stem)
def test_the_papers_studies(study):
    assert "Warning" not in run(study, "--evals", "600")
    front = Front.from_csv("out/front.csv", load_problem(study))
    assert (front.problem.verify(front.X)[1] <= 0).all() and Path("out/report.html").exists()


@pytest.mark.parametrize("schema", problems.models().values(), ids=list(problems.models()))
def test_a_study_can_state_all_that_python_can(schema):
    ours = schema.model_fields.keys() - {"model", "case", "peak_only", *schema.case_keys}
    assert ours == signature(schema.problem).parameters.keys() - {
        "peak_only",
        "constraints",
    }  # those are code


def test_inner_tables_and_cases_are_whole_too():
    for schema, kinds in [
        (_keys.Loading, [problems.Loading]),
        (staged.Condition, [problems.DemandCondition]),
        (shortage.Storage, [problems.Storage]),
        (_keys_decisions.Cleaning, [problems.Cleaning]),
        (_keys_decisions.PipeKeys, [problems.Size, problems.Upgrade, problems.Replace, problems.Parallel]),
        (_keys_decisions.PumpKeys, [problems.PumpTimetable, problems.PumpLevels]),
        (design.Scenario, [problems.Scenario]),
    ]:
        assert schema.model_fields.keys() - {"kind"} == {
            key for k in kinds for key in signature(k).parameters
        }
    assert {name.replace("-", "_") for name in cases.CASES} >= set(cases.__all__) - {"EXETER", "get_problem"}


def test_the_default_algorithm_and_the_flags():
    many = '[problem]\ncase = "hanoi"\nobjectives = ["cost", "todini", "velocity", "resilience"]'
    assert read_study(write(many)).settings.algorithm == "nsga3"
    assert read_study(write('[problem]\ncase = "two_loop"')).settings.algorithm == "paretosearch"
    settings = read_study("in/sizing.toml", algorithm="amosa", seconds=2.0, seed=0).settings
    assert (settings.algorithm, settings.algorithm_settings) == ("amosa", {})
    assert (settings.termination, settings.seed) == (("time", 2), 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_as_windows_saves_it(encoding):
    text = Path("in/sizing.toml").read_text("utf-8").replace('"town.inp"', r"'..\in\town.inp'")
    Path("in/study.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_study("in/study.toml").title == "Réseau with a fire"


def test_a_code_page_may_be_used_in_comments_only():
    Path("in/study.toml").write_bytes('title = "a" # Сеть\n[problem]\ncase = "hanoi"'.encode("cp1251"))
    assert read_study("in/study.toml").title == "a"
    Path("in/study.toml").write_bytes('\ntitle = "#1 Сеть"\n[problem]\ncase = "hanoi"'.encode("cp1251"))
    assert "line 2: The text is not UTF-8" in run("in/study.toml", status=2)


HANOI = '[problem]\ncase = "hanoi"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "'problem' is missing"),
        ('network = "town.inp"', "belongs under [problem]"),
        ("version = 3\n[future]", "Upgrade"),
        ("[problem]\nnetwork = town.inp", "line 2"),
        ('[problem]\nnetwork = "C:\\Users\\town.inp"', "single quotes"),
        ('[problem]\nnetwork = "data\\town.inp"', "backslash"),
        ('[problem]\nnetwork = "twon.inp"', "Did you mean 'town.inp'"),
        ('[problem]\nmodel = "sizeing"', "Did you mean 'sizing'"),
        ('[problem]\ncase = "two-loop-shortage"', "needs a scenario"),
        ('[problem]\nnetwork = "town.inp"\njustice = 1', 'belongs to model = "shortage"'),
        (HANOI + 'network = "town.inp"', "not both"),
        (HANOI + "min_presure = 30", "problem: There is no key 'min_presure'. Did you mean 'min_pressure'"),
        (HANOI + "min_pressure = true", "problem.min_pressure: It is true"),
        (HANOI + "fixed_cost = nan", "problem.fixed_cost: It is NaN"),
        (HANOI + 'loadings = [{}, { hour = "noon" }]', "problem.loadings[2].hour"),
        (
            HANOI + "catalog = [{ diameter = 0.3, cost = 1 }]",
            "problem.catalog[1]: There is no key 'diameter'",
        ),
        (HANOI + 'decisions = { kind = "size", twins = {} }', "no key 'twins'"),
        (HANOI + 'objectives = { name = "cost", scale = 2 }', "no key 'scale'"),
        (HANOI + "[algorithm]\npop_size = 5", "algorithm: ParetoSearch has no setting 'pop_size'"),
        (HANOI + '[algorithm]\nname = "hbmo"\nflight = { sped = 1 }', "Did you mean 'speed'"),
        (HANOI + '[algorithm]\nname = "nsga2"\npop_size = 1', "from 2 to"),
        (HANOI + "[budget]\nevals = 1\nseconds = 1", "only one"),
        (HANOI + "[decision]\nweights = { cots = 1 }", "decision: "),
        (HANOI + '[compare]\nalgorithms = ["nsga2", "NSGA-II"]', "label"),
        ("seed = 1\n" + HANOI + "[compare]", "'seeds'"),
        (HANOI + '[compare.problems]\n"../up" = {}', "another name"),
    ],
)
def test_bad_input(text, message):
    output = run(write(text), status=2)
    assert message in output and "study.toml" in output
    assert not Path("out").exists()


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)


def places(node):
    for key, item in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(item, dict | list):
            yield from places(item)


ODD = [0, -1, 1, 2.5, 1e308, 10**400, float("nan"), float("inf"), True, "", "x", "all", "a" * 5000, "a\0.csv"]
ODD += [
    "town.inp",
    "pipes.csv",
    [],
    [[]],
    [1, "A"],
    [{}],
    {},
    {"A": -1},
    {"A": []},
    tomllib.loads("a=07:00:00")["a"],
]


@pytest.mark.parametrize("name", ["sizing", "shortage", "staged", "comparison"])
def test_a_mutated_study_is_read_or_refused(name, rounds=120):
    rng, original = random.Random(name), tomllib.loads(Path(f"in/{name}.toml").read_text("utf-8"))
    keys, refused = sorted(_problems.schema_for(original["problem"]).model_fields), 0
    for _ in range(rounds):
        data = copy.deepcopy(original)
        node, key = rng.choice(list(places(data)))
        if (kind := rng.random()) < 0.1:
            del node[key]
        elif kind < 0.4:
            data["problem"][rng.choice(keys)] = rng.choice(ODD)
        else:
            node[key] = rng.choice(ODD)
        text = "\n".join(f"{key} = {toml(value)}" for key, value in data.items())
        if rng.random() < 0.1:
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", '"', "\n", "=", "\\", "]"]) + text[at + 1 :]
        try:
            study = read_study(write(text))
        except InputError as error:
            assert "study.toml" in str(error)
            refused += 1
            continue
        for variant in study.variants.values():
            json.dumps(variant.stated, allow_nan=False)  # as run.json will
            variant.problem.evaluate(variant.problem.xu)
    assert rounds / 2 < refused < rounds
