"""The docstrings that make the API reference: each says what is returned, and their examples run."""

import doctest
import importlib
import inspect
import re

import places
import pytest
import yaml

SITE = yaml.safe_load((places.ROOT / "mkdocs.yml").read_text("utf-8"))
HIDDEN = SITE["plugins"][-1]["mkdocstrings"]["handlers"]["python"]["options"]["filters"]
PAGE = (places.ROOT / "docs" / "api.md").read_text("utf-8")
MAIN = """check Front PipeSizing PumpScheduling NetworkDesign IntermittentSupply RealOptionsDesign
ParetoSearch MOFMGA HBMO AMOSA integer_operators young within_budget compare load_catalog open_engine"""


def is_shown(name):
    return not any(re.search(pattern.removeprefix("!"), name) for pattern in HIDDEN)


def documented():
    """Each function, class and method of the reference, with its name and its package."""
    for package, members in re.findall(r"^::: (\S+)(?:\s+options:\s+members: \[(.*)\])?", PAGE, re.MULTILINE):
        package = importlib.import_module(package)
        for name in members.split(", ") if members else package.__all__:
            if callable(thing := getattr(package, name)):
                yield name, thing, package
            for method in filter(is_shown, vars(thing) if inspect.isclass(thing) else ()):
                if callable(getattr(thing, method)):
                    yield f"{name}.{method}", getattr(thing, method), package


REFERENCE = {name: (thing, package) for name, thing, package in documented()}
EXAMPLES = [name for name, (thing, _) in REFERENCE.items() if ">>>" in (thing.__doc__ or "")]


def test_everything_has_a_docstring():
    assert {"check", "Front.from_csv", "PipeSizing.works", "plot_front", "InputError"} <= REFERENCE.keys()
    assert not [name for name, (thing, _) in REFERENCE.items() if not inspect.getdoc(thing)]


def test_each_function_says_what_it_returns():
    silent = [
        name
        for name, (thing, _) in REFERENCE.items()
        if not inspect.isclass(thing)
        and inspect.signature(thing).return_annotation not in (None, "None")
        and not re.search(r"^Returns\n-+\n\S.*\n {4}\S", inspect.getdoc(thing), re.MULTILINE)
    ]
    assert not silent


def test_the_main_names_have_an_example():
    assert not set(MAIN.split()) - set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name):
    """An example may use its own package's public names without importing them."""
    thing, package = REFERENCE[name]
    public = {member: getattr(package, member) for member in package.__all__}
    example = doctest.DocTestParser().get_doctest(thing.__doc__, public, name, None, 0)
    assert not doctest.DocTestRunner(verbose=False).run(example).failed
