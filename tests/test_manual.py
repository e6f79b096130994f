"""Every example of the README and the manual runs, on the tutorial's town and a small budget."""

import re
import shlex
import shutil
from typing import NamedTuple

import places
import pytest
from typer.testing import CliRunner

from wdn_pymoo import cases
from wdn_pymoo.cli import app

PAGES = {path.stem: path for path in [places.ROOT / "README.md", *sorted(places.ROOT.glob("docs/*.md"))]}
EXAMPLE = re.compile(
    r"(?:<!-- not run: (?P<reason>[^\n]+) -->\n)?```(?P<kind>\w*)\n(?P<code>.*?)```"
    r"|`(?P<inline>wdn-pymoo [^`]+)`",
    re.DOTALL,
)
EVALUATIONS = 2000


class Example(NamedTuple):
    kind: str
    code: str
    file: str  # under which the text tells the reader to save it
    reason: str | None  # why it cannot run in a test


def examples(text):
    for match in EXAMPLE.finditer(text):
        kind = match["kind"] if match["code"] else "sh"
        lead = text[: match.start()].rstrip().rpartition("\n\n")[2]
        names = re.findall(rf"`([\w-]+\.{kind})`", lead)
        yield Example(kind, match["code"] or match["inline"], names[-1] if names else "", match["reason"])


def read(page):
    return PAGES[page].read_text("utf-8")


def run_command(line):
    """The command must end as a comment such as ``# exits 3`` says, or else with 0."""
    program, *arguments = shlex.split(re.sub(r"--seconds \d+", "", line), comments=True)
    assert program == "wdn-pymoo", f"This cannot be run: {line}"
    if arguments[0] in ("size", "schedule", "run") and "--evals" not in arguments:
        arguments += ["--evals", str(EVALUATIONS)]
    if arguments[0] == "reproduce":
        arguments += ["--seeds", "1"]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == int(line.partition("# exits ")[2] or 0), f"{line}\n{result.output}"


def run_page(text, folder):
    """Run the examples in order. A file that the page has the reader save must be used by a later one."""
    names, unused = {"__name__": "__main__"}, set()
    for example in (example for example in examples(text) if not example.reason):
        unused = {name for name in unused if name not in example.code}
        if example.kind == "python":
            exec(re.sub(r'"n_eval", [\d_]+', f'"n_eval", {EVALUATIONS}', example.code), names)
        elif example.kind == "sh":
            for line in example.code.splitlines():
                run_command(line)
        else:
            assert example.file, f"This is neither run nor saved:\n{example.code}"
            (folder / example.file).write_text(example.code, "utf-8")
            unused.add(example.file)
    assert not unused, f"No example uses {unused}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def clone(folder):
    """A clone's examples, and the files that the tutorial leaves."""
    shutil.copytree(places.ROOT / "problems", folder / "problems")
    cases.hill_town().network.write("town.inp")
    for example in (example for example in examples(read("tutorial")) if example.file):
        (folder / example.file).write_text(example.code, "utf-8")
    return folder


def test_the_tutorial_leads_from_an_empty_folder_to_a_plan(folder):
    run_page(read("tutorial"), folder)
    assert (folder / "out" / "plan" / "plan.xlsx").is_file()


@pytest.mark.parametrize("page", [page for page in PAGES if page != "tutorial"])
def test_the_page_s_examples_run(page, clone):
    run_page(read(page), clone)


def test_the_readme_s_first_command_gives_a_plan(clone):
    """Its block is not run whole, since it installs first."""
    run_command("wdn-pymoo " + re.search(r"bin/python -m wdn_pymoo (.*)", read("README"))[1])
    assert {"front.csv", "chosen.inp", "works.csv", "report.html"} <= {
        path.name for path in (clone / "out" / "plan").iterdir()
    }


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```text\nanything\n```", "neither run nor saved"),
        ("```sh\npip install it\n```", "cannot be run"),
        ("Save `a.toml`:\n\n```toml\nseed = 1\n```", "No example uses"),
        ("Try `wdn-pymoo check no-such.inp`.", "no-such.inp"),
    ],
)
def test_an_example_that_does_not_run_is_noticed(text, complaint, folder):
    with pytest.raises(AssertionError, match=complaint):
        run_page(text, folder)


def test_only_installs_and_downloads_are_left_out():
    reasons = {example.reason for page in PAGES for example in examples(read(page))}
    assert reasons == {None, "installs", "downloads"}


def test_the_benchmarks_name_scripts_that_exist():
    named = set(re.findall(r"`(\w+\.py)\b", read("benchmarks")))
    assert named and named <= {path.name for path in places.ROOT.glob("benchmarks/*.py")}


@pytest.mark.parametrize(
    "path",
    [*PAGES.values(), places.ROOT / "CHANGELOG.md", *sorted(places.ROOT.glob("notebooks/*.ipynb"))],
    ids=lambda path: path.stem,
)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", path.read_text("utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
