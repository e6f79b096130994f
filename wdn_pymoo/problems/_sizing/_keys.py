"""Pipe sizing in a study file."""

from typing import Annotated, Any

from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import expect
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems._keys import AcceptanceKeys, DesignKeys, FireKeys, Loading
from wdn_pymoo.problems._keys_decisions import Cleaning, Objectives, PipeDecision
from wdn_pymoo.problems._sizing._problem import PipeSizing


class SizingKeys(DesignKeys, FireKeys, AcceptanceKeys):
    problem = PipeSizing
    case_keys = ("as_printed",)

    as_printed: v.Flag | None = None
    objectives: Objectives | None = None
    pipes: v.Ids | None = None
    tag: v.Id | None = None
    replace: v.Flag | None = None
    parallel: v.Flag | None = None
    cleaning: Cleaning | None = None
    job_cost: Annotated[float | str, expect('a number, or text such as "5k"')] | None = None
    decisions: Annotated[list[PipeDecision], v.ONE_OR_MORE] | None = None
    loadings: Annotated[list[Loading], v.ONE_OR_MORE] | None = None
    period: v.Text | None = None
    peak_only: v.Flag | None = None
    fixed_cost: v.Money | None = None

    def keywords(self) -> dict[str, Any]:
        given = super().keywords()
        if given.pop("peak_only", False) and given.setdefault("period", "peak") != "peak":
            raise InputError(f'peak_only contradicts period = "{self.period}". Give only one.')
        return given

    def implied(self) -> dict[str, Any]:
        return {"period": self.period or ("peak" if self.peak_only else "auto")}

    @classmethod
    def with_first_defaults(cls, stated: dict[str, Any]) -> dict[str, Any]:
        return stated if "peak_only" in stated else {"period": "peak"} | stated
