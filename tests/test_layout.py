"""What import-linter cannot see: that nothing outside a model's folder asks which model it has."""

import ast
from functools import cache

import places
import pytest
from pymoo.core.problem import Problem

from wdn_pymoo.problems import WaterProblem, models

PACKAGE = places.ROOT / "wdn_pymoo"
# A case or a paper has one model, and the door exports the classes.
MAY_NAME = ("cases/", "reproduce/", "problems/__init__.py")
# Optional parts of any pymoo problem, which algorithms and fronts use where they find them.
OFFERS = {"hints", "workers", "vars"}


@cache
def trees():
    files = sorted(PACKAGE.rglob("*.py"))
    return {path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8")) for path in files}


def asks(tree, kind, own):
    """The lines that name the class, or probe a problem for one of its own members."""
    for node in ast.walk(tree):
        match node:
            case (
                ast.Name(id=name) | ast.Attribute(attr=name) | ast.alias(name=name) | ast.Constant(value=name)
            ):
                if name == kind:
                    yield node.lineno
            case ast.Call(
                func=ast.Name(id="hasattr" | "getattr"), args=[owner, ast.Constant(value=name), *_]
            ):
                if name in own and "problem" in ast.unparse(owner):
                    yield node.lineno


def own_members(kind):
    return set(dir(kind)) - {*dir(WaterProblem), *vars(Problem())} - OFFERS


@pytest.mark.parametrize("name", models())
def test_only_a_models_folder_knows_its_class(name):
    kind = models()[name].problem
    folder = "/".join(kind.__module__.split(".")[1:-1]) + "/"
    found = [
        f"{path}:{line}"
        for path, tree in trees().items()
        if not path.startswith((folder, *MAY_NAME))
        for line in asks(tree, kind.__name__, own_members(kind))
    ]
    assert not found


@pytest.mark.parametrize(
    "code",
    [
        "isinstance(problem, IntermittentSupply)",
        "isinstance(problem, problems.IntermittentSupply)",
        "type(problem).__name__ == 'IntermittentSupply'",
        "hasattr(front.problem, 'timetable')",
    ],
)
def test_each_way_of_asking_is_seen(code):
    kind = models()["shortage"].problem
    assert list(asks(ast.parse(code), kind.__name__, own_members(kind))) == [1]


def test_the_root_has_no_loose_private_module():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", "errors"}
