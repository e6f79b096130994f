"""The package away from its checkout, and in places where it cannot write."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OUTPUTS = {"front.csv", "chosen.inp", "run.json", "report.html"}
SPAWNED = """
import wdn_pymoo
from wdn_pymoo.compare import compare

if __name__ == "__main__":
    problems = {"hanoi": wdn_pymoo.cases.hanoi()}
    table = compare(problems, ["paretosearch"], ("n_eval", 500), seeds=2, executor=2).table
    print(wdn_pymoo.__file__, table["hypervolume"].min() > 0)
"""


def pip(*arguments):
    command = [
        sys.executable,
        "-m",
        "pip",
        *map(str, arguments),
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
    ]
    subprocess.run(command, check=True)


def start(arguments, folder, **environment):
    """Python without the right to write where permissions forbid it, which root would otherwise have."""
    drop = []
    if os.name == "posix" and os.geteuid() == 0:
        drop = ["setpriv", "--bounding-set=-dac_override"]
        if not shutil.which("setpriv") or subprocess.run([*drop, "true"]).returncode:
            pytest.skip("root can write anywhere, and setpriv cannot take that away here")
    return subprocess.Popen(
        [*drop, sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(process):
    output = process.communicate()[0]
    assert process.returncode == 0, output
    return output


def size_hanoi(out, *more):
    return ["-m", "wdn_pymoo", "size", "hanoi", "--evals", 2000, "--out", out, *more]


def check_and_schedule(folder, **environment):
    """The other commands, on the built-in town and in EPANET, which needs no further compiling."""
    town = ["hill-town", "--min-pressure", 5]
    assert "meets the design criteria" in finish(
        start(["-m", "wdn_pymoo", "check", *town], folder, **environment)
    )
    search = ["--no-worse", "--engine", "epanet", "--evals", 50, "--out", "pumps"]
    finish(start(["-m", "wdn_pymoo", "schedule", "hill-town-pumping", *search], folder, **environment))
    assert "timetable.csv" in names(folder / "pumps")


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_a_wheel_works_from_a_read_only_folder_and_with_spawned_workers(tmp_path):
    site = tmp_path / "site"
    pip("wheel", ROOT, "--wheel-dir", tmp_path)
    pip("install", *tmp_path.glob("*.whl"), "--target", site, "--no-compile")
    for folder in [site, *(path for path in site.rglob("*") if path.is_dir())]:
        folder.chmod(0o555)
    environment = {"PYTHONPATH": site, "XDG_CACHE_HOME": tmp_path / "cache"}
    finish(start(size_hanoi("out"), tmp_path, **environment))
    assert names(tmp_path / "out") == OUTPUTS
    check_and_schedule(tmp_path, **environment)
    (tmp_path / "spawned.py").write_text(SPAWNED)
    assert f"{site / 'wdn_pymoo' / '__init__.py'} True" in finish(
        start(["spawned.py"], tmp_path, **environment)
    )
    assert os.name != "posix" or not list(site.rglob("__pycache__"))


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="this is no git checkout")
def test_it_installs_from_a_git_url(tmp_path):
    pip("install", "git+" + ROOT.as_uri(), "--target", tmp_path / "site")
    quick = size_hanoi("out", "--engine", "epanet", "--algorithm", "nsga2")
    finish(start(quick, tmp_path, PYTHONPATH=tmp_path / "site"))
    assert names(tmp_path / "out") == OUTPUTS
    assert list((tmp_path / "site").rglob("*.nbi")) or "NUMBA_CACHE_DIR" in os.environ  # that copy ran


def test_eight_runs_share_a_read_only_working_folder_and_leave_nothing(tmp_path):
    work, scratch = tmp_path / "work", tmp_path / "scratch"
    work.mkdir(0o555)
    scratch.mkdir()
    finish(start(size_hanoi(tmp_path / "alone"), tmp_path))
    runs = [start(size_hanoi(tmp_path / f"out{i}"), work, TMPDIR=scratch, TEMP=scratch) for i in range(8)]
    for run in runs:
        finish(run)
    assert names(work) == names(scratch) == set()
    for i in range(8):
        assert names(tmp_path / f"out{i}") == OUTPUTS
        assert (tmp_path / f"out{i}" / "front.csv").read_bytes() == (
            tmp_path / "alone" / "front.csv"
        ).read_bytes()
