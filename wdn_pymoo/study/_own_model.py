"""A user's model that a study names as ``model = "valves.py:ValveSettings"``. This runs the user's code."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from pydantic import ConfigDict

from wdn_pymoo._core.keywords import refuse_unknown
from wdn_pymoo._io import keys as v
from wdn_pymoo._io.files import read_bytes
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.problems import WaterProblem


class _Keys(v.Table):
    """Any keys, which the model checks."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, v.Plain]


def names_own_model(stated: dict[str, Any]) -> bool:
    model = stated.get("model")
    return isinstance(model, str) and (":" in model or model.lower().endswith(".py"))


def build_own_model(stated: dict[str, Any], files: v.Files) -> WaterProblem:
    """Run the file, and call its class with the table's other keys."""
    file, _, name = stated["model"].rpartition(":")
    if not file.lower().endswith(".py") or not name.isidentifier():
        raise InputError(
            f"The model is {v.shown(stated['model'])}. "
            'Give a file and its class, as in "valves.py:ValveSettings".'
        )
    path = files.find(file, "code")
    keywords = _Keys.model_validate(stated).given("model")
    for key, value in keywords.items():
        if (
            isinstance(value, str) and Path(value).suffix[1:].isalpha()
        ):  # as town.inp does, and 2.5bar does not
            keywords[key] = files.find(value, key)
    with _faults_of(path):
        module = _run(path)
    models = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, WaterProblem) and value is not WaterProblem
    }
    if name not in models:
        raise InputError(
            f"{path} has no subclass of WaterProblem called '{name}'.{did_you_mean(name, models)}"
        )
    _check_keywords(models[name], keywords)
    with _faults_of(path):
        problem = models[name](**keywords)
    problem.notes = (f"The model {name} is the Python code in {path}, which was run.", *problem.notes)
    return problem


def _run(path: Path) -> ModuleType:
    """As a module, so that a part under ``if __name__ == "__main__"`` does not run."""
    source = read_bytes(path)
    name = f"model_{hashlib.sha256(source).hexdigest()[:16]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(source, str(path), "exec"), vars(module))
    cloudpickle.register_pickle_by_value(module)  # a comparison's workers cannot import it
    return module


def _check_keywords(model: type, keywords: dict[str, Any]) -> None:
    signature = inspect.signature(model)
    if all(one.kind != one.VAR_KEYWORD for one in signature.parameters.values()):
        refuse_unknown(model.__name__, keywords, list(signature.parameters))
    try:
        signature.bind(**keywords)
    except TypeError as error:
        raise InputError(f"{model.__name__} is {error}. Add it as a key.") from None


@contextmanager
def _faults_of(path: Path) -> Iterator[None]:
    """Name the line of the user's file at which something went wrong."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        lines = [one.lineno for one in traceback.extract_tb(error.__traceback__) if one.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
