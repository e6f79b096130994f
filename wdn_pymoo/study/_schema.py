"""The tables of a study file, apart from ``[problem]``."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import Table, expect
from wdn_pymoo._io.quantities import parse_amount
from wdn_pymoo.errors import did_you_mean
from wdn_pymoo.problems import models

FORMAT_VERSION = 2  # in which some defaults differ: see ModelKeys.from_version_1
_MOST_SEEDS, _MOST_WORKERS = 10_000, 1024

_Keys = Annotated[dict[str, Any], expect("a table")]
_ByObjective = Annotated[
    dict[str, float] | list[float], v.read_as(parse_amount), expect("a table of numbers by objective")
]


class Algorithm(Table):
    """A name. The other keys are that algorithm's settings."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, v.Plain] = Field(init=False)

    name: v.Text | None = None


class Rival(Algorithm):
    name: v.Text
    label: v.Text | None = None


class Budget(Table):
    seconds: v.Seconds | None = None
    evals: v.Count | None = None


class Decision(Table):
    method: v.Text | None = None
    utilities: v.Plain = None
    weights: _ByObjective | None = None
    disagreement: _ByObjective | None = None
    budget: (
        Annotated[
            float | dict[str, float], v.read_as(parse_amount), expect("the most cost, or limits by objective")
        ]
        | None
    ) = None
    best: v.Text | None = None
    ranges: v.Plain = None


class Output(Table):
    max_designs: v.Count | None = None
    units: v.Text | None = None
    yearly_budget: v.Money | None = None
    crs: v.Id | None = None


class Compare(Table):
    algorithms: Annotated[list[Annotated[Rival, v.BY_NAME]], v.ONE_OR_MORE] | None = None
    seeds: Annotated[
        Annotated[int, Field(gt=0, le=_MOST_SEEDS)] | Annotated[list[v.Whole], Field(min_length=1)],
        expect(f"a number of runs from 1 to {_MOST_SEEDS:,}, or a list of seeds"),
    ] = 10
    workers: Annotated[int, Field(gt=0, le=_MOST_WORKERS), expect(f"1 to {_MOST_WORKERS} processes")] = 1
    problem_help: Annotated[Literal["own", "all", "none"], expect("own, all or none")] = "own"
    problems: Annotated[dict[str, _Keys], expect("a table of changes to [problem] for each name")] = {}


class StudyFile(Table):
    problem: _Keys
    version: v.Count | None = None
    title: v.Text | None = None
    seed: v.Whole | None = None
    algorithm: Annotated[Algorithm, v.BY_NAME] | None = None
    budget: Budget | None = None
    decision: Decision | None = None
    output: Output | None = None
    compare: Compare | None = None

    @classmethod
    def _hint(cls, key: str) -> str:
        homes: list[tuple[str, type[Table]]] = [("problem", model) for model in models().values()]
        homes += [("budget", Budget), ("decision", Decision), ("output", Output), ("compare", Compare)]
        for name, table in homes:
            if key in table.model_fields:
                return f" It belongs under [{name}]."
        return did_you_mean(key, cls.model_fields)
