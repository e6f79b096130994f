"""A folder holds one run's files or is untouched, and a file that no run wrote is never replaced."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import places
import pytest
from typer.testing import CliRunner

from wdn_pymoo import Front, check
from wdn_pymoo._io.folder import output_folder
from wdn_pymoo._io.folder_records import names_in, write_record
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import load_catalog, load_network
from wdn_pymoo.problems import IntermittentSupply, PipeSizing
from wdn_pymoo.study import load_problem

SIZE = "size town.inp --catalog pipes.csv --min-pressure 20 --evals 50"
CHECK = "check town.inp --min-pressure 20"
SCHEDULE = "schedule town.inp --min-pressure 20 --evals 50"
OURS = {"format_version": 1, "versions": {"wdn-pymoo": "0.2.0"}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(places.SAMPLES / "e83c06f" / "inputs", tmp_path / "work"))
    monkeypatch.setattr("wdn_pymoo.plots.write_report", lambda _, path, *__, **___: path.write_text("a page"))


def call(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def contents(folder="out"):
    return {name: Path(folder, name).read_bytes() for name in names_in(Path(folder))}


def write(folder, text, names):
    with output_folder(folder) as out, out.writing() as new:
        for name in names:
            (new / name).write_text(text)
        write_record(new / "run.json", OURS | {"text": text})


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (CHECK, "pipes.csv"),
        (CHECK, "report.html"),
        (SCHEDULE, "pumps.csv"),
        (SIZE, "run.json"),
        (SIZE, "checkpoint.npz"),
        ("run comparison.toml", "comparison.csv"),
        ("run comparison.toml", "low"),
    ],
)
def test_a_users_file_is_kept(command, name, monkeypatch):
    os.mkdir("out")
    Path("out", name).write_text("mine")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, os.getcwd())
    for flags in ("--out out", "--out=~/out --overwrite"):
        assert f"{name}, which no run wrote" in call(f"{command} {flags}", status=2)
    assert contents() == {name: b"mine"} and not Path("~").exists()


def test_python_replaces_an_earlier_check_and_nothing_else():
    result = check("town.inp", 20)
    result.write("out")
    result.write("out")
    shutil.copy("pipes.csv", "out")
    call(f"{SIZE} --out sized")
    for folder, cause in (("out", "changed since"), (".", "pipes.csv"), ("sized", "holds a run")):
        before = contents(folder)
        with pytest.raises(InputError, match=cause):
            result.write(folder)
        assert contents(folder) == before


def test_the_working_folder_keeps_the_users_files():
    before = contents(".")
    call(f"{SIZE} --out .")
    call(f"{SCHEDULE} --out . --overwrite")
    assert contents(".").items() > before.items() and Path("timetable.csv").exists()


def test_one_kind_of_run_replaces_another_whole():
    call(f"{CHECK} --out fresh")
    call("run comparison.toml --out out")
    call(f"{SIZE} --out out --overwrite")
    assert sorted(os.listdir("out")) == ["chosen.inp", "front.csv", "report.html", "run.json", "runs"]
    assert "own input" in call("check out/chosen.inp --min-pressure 20 --out out --overwrite", status=2)
    call(f"{CHECK} --out out --overwrite")
    assert {*os.listdir("out")} == {*os.listdir("fresh"), "runs"}


@pytest.mark.parametrize(
    ("command", "writer"), [(CHECK, "plots.write_report"), (SIZE, "study._output.write_record")]
)
def test_a_full_disk_leaves_the_earlier_run(command, writer, monkeypatch):
    def full(*_, **__):
        raise OSError("No space left on device")

    call(f"{command} --out out")
    before = contents()
    monkeypatch.setattr(f"wdn_pymoo.{writer}", full)
    assert "No space" in call(f"{command} --min-pressure 25 --out out --overwrite", status=2)
    assert {name: data for name, data in contents().items() if name != "checkpoint.npz"} == before


@pytest.mark.parametrize("step", range(6))
def test_a_swap_that_fails_or_is_killed_at_any_step(step, monkeypatch):
    write("out", "old", ["a.csv", "b.csv"])
    write("whole", "new", ["b.csv", "c.csv"])
    before, moves = contents(), []

    def rename(source, target, rename=os.rename):
        moves.append(source)
        if len(moves) == step + 1:
            shutil.copytree("out", "killed")
            raise PermissionError(13, "It is open in another program")
        rename(source, target)

    monkeypatch.setattr(os, "rename", rename)
    with pytest.raises(InputError, match="Close the program"):
        write("out", "new", ["b.csv", "c.csv"])
    assert contents() == before
    seen = {name: data for name, data in contents("killed").items() if not name.startswith(".")}
    assert seen.items() <= before.items() or seen.items() <= contents("whole").items()
    assert "run.json" not in seen or seen == before
    with output_folder("killed"):
        pass
    assert contents("killed") == contents("whole")


def test_a_record_cannot_name_a_file_outside_its_folder():
    os.mkdir("out")
    Path("out/run.json").write_text(
        '{"format_version": 1, "versions": {"wdn-pymoo": "0.1.0"}, "files": ["../pipes.csv"]}'
    )
    write("out", "new", [])
    assert Path("pipes.csv").exists()


def test_a_second_run_at_once_is_refused():
    with output_folder("new/out"):
        for command in (SIZE, CHECK, "run comparison.toml"):
            assert "Another run is writing" in call(f"{command} --out new/out --overwrite", status=2)
    assert not Path("new").exists()


def test_resume_names_what_a_finished_run_lacks():
    call(f"{SIZE} --out out")
    os.remove("out/chosen.inp")
    assert "lacks chosen.inp" in call(f"{SIZE} --out out --resume", status=2)


@pytest.mark.parametrize(
    "make",
    [
        lambda: PipeSizing("town.inp", "pipes.csv", 20),
        lambda: PipeSizing(load_network("town.inp"), load_catalog("pipes.csv"), 20),
        lambda: load_problem("staged.toml"),
    ],
)
def test_a_front_does_not_replace_its_problems_inputs(make):
    problem, before = make(), contents(".")
    front = Front(problem, [problem.xu.astype(int)])
    for name in ("town.inp", "pipes.csv", Path("..", "work", "pipes.csv")):
        for writer in (front.to_csv, lambda path: front.write_inp(0, path)):
            with pytest.raises(InputError, match="an input of this problem"):
                writer(name)
    assert contents(".") == before
    os.mkdir("out")
    for _ in range(2):  # a design of the same name elsewhere is no input, also once it has been read
        front.write_inp(0, "out/town.inp", allow_failing=True)
        load_network("out/town.inp")


def test_a_timetable_does_not_replace_its_zones():
    problem = IntermittentSupply("town.inp", min_pressure=20, zones="zones.csv", available=0.7)
    with pytest.raises(InputError, match="an input of this problem"):
        problem.write_timetable(problem.xu.astype(int), "zones.csv")


@pytest.mark.skipif(os.name != "posix", reason="Windows has no SIGTERM")
def test_workers_end_with_a_comparison():
    Path("long.toml").write_text(
        '[problem]\ncase = "two-loop"\n[budget]\nseconds = 300\n[compare]\nseeds = 2\nworkers = 2\n'
    )
    # The study stops itself once both workers have work. They share its output, which ends only with them.
    code = """if True:
        import os, signal
        from wdn_pymoo.cli import main
        from wdn_pymoo.compare._workers import Workers
        Workers._finished = lambda *_: os.kill(os.getpid(), signal.SIGTERM)
        main()
    """
    arguments = [sys.executable, "-c", code, "run", "long.toml", "--out", "out"]
    ended = subprocess.run(arguments, capture_output=True, text=True, timeout=200)
    assert ended.returncode == 130 and "--resume" in ended.stderr and "Traceback" not in ended.stderr
    assert sorted(os.listdir("out")) == ["checkpoint.npz", "runs"]


@pytest.mark.skipif(os.name != "posix", reason="it sets a POSIX limit")
def test_a_limit_on_the_size_of_files_leaves_the_earlier_check():
    call(f"{CHECK} --out out")
    before = contents()
    limited = ["sh", "-c", 'ulimit -f 4; exec "$@"', "sh", sys.executable, "-B", "-m", "wdn_pymoo"]
    ended = subprocess.run(
        [*limited, *f"{CHECK} --out out --overwrite".split()], capture_output=True, text=True
    )
    assert ended.returncode == 2 and "Nothing in out was replaced" in ended.stderr
    assert contents() == before
