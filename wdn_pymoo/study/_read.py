"""From a study file to its problems and settings, with every fault named by its place in the file."""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wdn_pymoo._io.files import FilePath, decode, read_bytes, unix_lines
from wdn_pymoo._io.keys import Files, shown
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.algorithms import algorithm_name, make_algorithm
from wdn_pymoo.decision import check_method
from wdn_pymoo.errors import InputError
from wdn_pymoo.study._defaults import Defaults
from wdn_pymoo.study._forecast import Forecast, comparison_time, forecast, too_short
from wdn_pymoo.study._handover import Handover
from wdn_pymoo.study._own_model import names_own_model
from wdn_pymoo.study._problems import Variant, build_variant
from wdn_pymoo.study._schema import FORMAT_VERSION, Algorithm, Compare, StudyFile
from wdn_pymoo.study._settings import DEFAULT_SECONDS, Settings

_MOST_BYTES = 5_000_000
_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|#.*""")  # or text in quotes, which may hold a #
_FOLDER_NAME = re.compile(r"\w[\w-]{0,59}")


@dataclass(frozen=True)
class Study:
    """A checked study.

    Attributes
    ----------
    path
        Its file, or None if it was made from flags.
    variants
        By name. A study without ``[compare.problems]`` has one, whose name is empty.
    rivals
        The algorithms to compare: the name and settings of each, by its label.
    defaults
        Those of the file's version, or of the run that is resumed.
    units
        Those of the summary and the report. They are no part of a run's identity, nor is ``handover``.
    """

    path: Path | None
    title: str | None
    variants: dict[str, Variant]
    settings: Settings
    compare: Compare | None
    rivals: dict[str, tuple[str, dict[str, Any]]]
    defaults: Defaults = Defaults()
    units: Units = Units()
    handover: Handover = Handover()


def read_study(
    path: FilePath,
    resumed: Defaults | None = None,
    announce: Callable[[str], None] | None = None,
    runs_code: bool = True,
    **flags: Any,
) -> Study:
    """Read a study and build its problems. ``flags`` are the command line's, which replace the file's.

    The flag ``engine`` replaces that of each built-in model. ``announce`` is warned of a budget too short.
    Without ``runs_code``, a model of the user's own is refused.
    """
    path = Path(path).expanduser()
    data = _toml(path)
    with _at(path):
        if isinstance(data.get("version"), int) and data["version"] > FORMAT_VERSION:
            raise InputError(f"Its version is {data['version']}. Upgrade wdn-pymoo, which reads 1 and 2.")
        file = StudyFile.model_validate(data)
    if not runs_code and any(names_own_model(file.problem | own) for own in _changes(file).values()):
        raise InputError(f"{path} names a model of your own, whose code is not run here.")
    if (engine := flags.pop("engine", None)) and not names_own_model(file.problem):
        file = file.model_copy(update={"problem": file.problem | {"engine": engine}})
    defaults = resumed or Defaults(file.version or 1)
    flags = {name: value for name, value in flags.items() if value is not None}
    budget = {} if file.budget is None or flags.keys() & {"seconds", "evals"} else file.budget.given()
    asked = budget | flags
    seconds = asked.get("seconds", None if "evals" in asked else DEFAULT_SECONDS)
    expected = _forecasts(path, file, seconds, announce) if announce and seconds and seconds > 0 else {}
    variants = _variants(path, file, defaults)
    variants |= {name: replace(variants[name], judging=one.judging) for name, one in expected.items()}
    first = next(iter(variants.values()))
    with _at(path, "output.units"):
        units = first.units((file.output and file.output.units) or "auto")
    if "units" in flags:
        units = first.units(flags.pop("units"))
    algorithm = Algorithm(name=flags.pop("algorithm")) if "algorithm" in flags else None
    _check_comparison(path, file, algorithm is not None, "seed" in flags)
    algorithm = algorithm or file.algorithm or Algorithm()
    with _at(path):
        settings = Settings(
            algorithm.name or first.default_algorithm,
            algorithm_settings=algorithm.given("name"),
            method=file.decision.method if file.decision else None,
            method_settings=file.decision.given("method") if file.decision else {},
            **budget
            | (file.output.given("units", "yearly_budget", "crs") if file.output else {})
            | _seed(file)
            | flags,
        )
    rivals = _rivals(path, file, settings)
    for variant in variants.values():
        with _at(path, "decision"):
            check_method(variant.problem, settings.method, settings.method_settings)
        with _at(path, "compare.algorithms" if file.compare and file.compare.algorithms else "algorithm"):
            for name, own in rivals.values():
                make_algorithm(name, variant.problem.n_obj, own)
    handover = Handover(**file.output.given("units", "max_designs")) if file.output else Handover()
    return Study(path, file.title, variants, settings, file.compare, rivals, defaults, units, handover)


def _forecasts(
    path: Path, file: StudyFile, seconds: float, announce: Callable[[str], None]
) -> dict[str, Forecast]:
    """By variant. A study that cannot end within the limit of one run says how long it needs."""
    found = {
        name: forecast(file.problem | own, Files(path.parent), seconds)
        for name, own in _changes(file).items()
    }
    if (asked := file.compare) is None:
        sentence = too_short(found[""], seconds)
    else:
        seeds = asked.seeds if isinstance(asked.seeds, int) else len(asked.seeds)
        runs = seeds * max(len(asked.algorithms or ()), 1)
        sentence = comparison_time([*found.values()], seconds, runs, asked.workers)
    if sentence:
        announce(sentence)
    return found


def _changes(file: StudyFile) -> dict[str, dict[str, Any]]:
    """To ``[problem]``, by variant."""
    return (file.compare and file.compare.problems) or {"": {}}


def _seed(file: StudyFile) -> dict[str, int]:
    return {} if file.seed is None else {"seed": file.seed}


def _toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is larger than a study's limit of 5 MB. Keep tables in files of their own.")
    text, encoding = decode(data, str(path))
    text = unix_lines(text)
    for number, line in enumerate(() if encoding.startswith("utf") else text.split("\n"), 1):
        if not _COMMENT.sub(r"\1", line).isascii():  # which code page it is cannot be known
            raise InputError(f"{path}, line {number}: The text is not UTF-8. Save the file as UTF-8.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        if "\\" in line:
            remedy = "Write a path with /, or in 'single quotes'."
        elif "\xa0" in line:
            remedy = "Type plain spaces in place of the non-breaking ones (\\xa0)."
        elif "overwrite" in str(error) or "twice" in str(error):
            remedy = "Give each key and table once."
        else:
            remedy = 'A study has lines such as key = "text" and key = 2.5, with straight quotes.'
        quoted = f"\n  {line[:100]!r}\n" if line else " "
        raise InputError(f"{path} is not valid TOML: {error}.{quoted}{remedy}") from None


@contextmanager
def _at(path: Path, place: str = "") -> Iterator[None]:
    """Put the file and the place in front of a fault."""
    try:
        yield
    except ValidationError as errors:
        # A misspelt key also leaves one missing, and says more.
        error = min(errors.errors(), key=lambda one: one["type"] == "missing")
        steps, cause = list(error["loc"]), error.get("ctx", {}).get("error")
        if error["type"] == "missing":
            cause = f"'{steps.pop()}' is missing. Add it."
        place += "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)
        message = cause or f"It is {shown(error['input'])}. {error['msg']}."
        raise InputError(f"{_where(path, place)}: {message}") from None
    except InputError as error:
        raise InputError(f"{_where(path, place)}: {error}") from None


def _where(path: Path, place: str) -> str:
    return f"{path}, {place.lstrip('.')}" if place else str(path)


def _variants(path: Path, file: StudyFile, defaults: Defaults) -> dict[str, Variant]:
    changes = file.compare.problems if file.compare else {}
    folders = [name.lower() for name in changes]
    variants = {}
    for name, changed in _changes(file).items():
        stated, files = file.problem | changed, Files(path.parent)
        with _at(path, f"compare.problems.{name}" if changes else "problem"):
            if changes and (not _FOLDER_NAME.fullmatch(name) or [*folders, "runs"].count(name.lower()) > 1):
                raise InputError(
                    "Its folder needs another name, of letters, digits, - and _, and not 'runs'."
                )
            variants[name] = build_variant(stated, files, defaults)
    return variants


def _check_comparison(path: Path, file: StudyFile, algorithm_flag: bool, seed_flag: bool) -> None:
    with _at(path, "compare"):
        if file.compare and (seed_flag or file.seed is not None):
            raise InputError("A comparison takes its seeds from 'seeds'. Leave out the single seed.")
        if file.compare and file.compare.algorithms and (algorithm_flag or file.algorithm):
            raise InputError("The algorithms are listed here. Leave out the single algorithm.")
        if file.compare and file.compare.algorithms == []:
            raise InputError("'algorithms' is empty. List at least one.")


def _rivals(path: Path, file: StudyFile, settings: Settings) -> dict[str, tuple[str, dict[str, Any]]]:
    if not (file.compare and file.compare.algorithms):
        name = algorithm_name(settings.algorithm)
        return {name: (name, settings.algorithm_settings)}
    rivals = {}
    with _at(path, "compare.algorithms"):
        for rival in file.compare.algorithms:
            name = algorithm_name(rival.name)
            if (label := rival.label or name) in rivals:
                raise InputError(f"Two are called '{label}'. Give each a label of its own.")
            rivals[label] = name, rival.given("name", "label")
    return rivals
