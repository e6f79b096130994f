"""From the keys of a ``[problem]`` table to a problem of the model or the case that they name."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wdn_pymoo._io.keys import Files, shown
from wdn_pymoo._io.record import recording
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.algorithms import algorithm_name
from wdn_pymoo.cases import CASES
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.problems import DEFAULT_MODEL, WaterProblem, models
from wdn_pymoo.study._deadline import Judging
from wdn_pymoo.study._defaults import Defaults
from wdn_pymoo.study._own_model import build_own_model, names_own_model

if TYPE_CHECKING:
    from wdn_pymoo.problems import ModelKeys

_VERSION_1 = (
    "This study is of version 1, and keeps the defaults that it was written for. "
    "For today's, which the changelog lists, begin a new run with version = 2 at the top of its file."
)


@dataclass(frozen=True)
class Variant:
    """One problem of a study, with its keys as stated, those implied, and the files that they name."""

    problem: WaterProblem
    stated: dict[str, Any]
    implied: dict[str, Any]
    files: dict[str, Path]
    default_algorithm: str
    judging: Judging = Judging()

    def units(self, system: str) -> Units:
        """The units to show it in: ``si``, ``us``, or with ``auto`` those of its file."""
        network = self.problem.network
        return Units.chosen(system, network.option("UNITS"), float(network.option("SPECIFIC GRAVITY") or 1))


def build_variant(stated: dict[str, Any], files: Files, defaults: Defaults) -> Variant:
    """Check the keys and build their problem."""
    if names_own_model(stated):
        problem = build_own_model(stated, files)
        return Variant(problem, stated, {}, files.named, algorithm_name(None, problem.n_obj))
    schema = schema_for(stated)
    if defaults.peak_by_default:
        stated = schema.with_first_defaults(stated)
    for key in stated:
        takers = [f'model = "{name}"' for name, other in models().items() if key in other.model_fields]
        if takers and key not in schema.model_fields:
            raise InputError(f"There is no key '{key}'. It belongs to {' or '.join(takers)}.")
    meant = schema.from_version_1(stated) if defaults.study_version == 1 else stated
    keys = schema.model_validate(meant, context=files)
    with recording():  # the notes say what was read, so Python need not warn
        problem = _build(keys)
    if meant != stated:
        problem.notes = (_VERSION_1, *problem.notes)
    return Variant(
        problem, stated, keys.implied(), files.named, algorithm_name(keys.algorithm, problem.n_obj)
    )


def _build(keys: "ModelKeys") -> WaterProblem:
    if keys.case is not None and keys.network is not None:
        raise InputError("A case has its own network. Give 'case' or 'network', not both.")
    given = keys.keywords()
    if keys.case is not None:
        return CASES[spelt(keys.case)].build(**given)
    for key in given.keys() & keys.case_keys:
        raise InputError(f"'{key}' belongs to a built-in case. Leave it out.")
    if keys.network is None:
        raise InputError('There is no network. Add network = "town.inp", or a case such as case = "hanoi".')
    return keys.problem(**given)


def spelt(name: object) -> str:
    """A model's or a case's name as it is registered."""
    return str(name).strip().lower().replace("_", "-")


def schema_for(table: dict[str, Any]) -> type["ModelKeys"]:
    """The keys of the model that a ``[problem]`` table names, or that its case has."""
    for key, known in (("model", models()), ("case", CASES)):
        if key in table and spelt(table[key]) not in known:
            raise InputError(f"There is no {key} {shown(table[key])}.{did_you_mean(table[key], known)}")
    model = CASES[spelt(table["case"])].model if "case" in table else spelt(table.get("model", DEFAULT_MODEL))
    if spelt(table.get("model", model)) != model:
        raise InputError(f"The case '{table['case']}' is of the {model} model. Leave out 'model'.")
    return models()[model]
