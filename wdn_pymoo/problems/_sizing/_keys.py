"""Pipe sizing in a study file."""

import os
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import expect
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems._keys import AcceptanceKeys, DesignKeys, FireKeys, Levels, Loading
from wdn_pymoo.problems._keys_decisions import (
    UPGRADES_OF_VERSION_1,
    Cleaning,
    Length,
    Objectives,
    PipeDecision,
    decisions_from_version_1,
)
from wdn_pymoo.problems._sizing._problem import PipeSizing


def _chosen_file(value: object, info: ValidationInfo) -> object:
    """A run's folder stands for the design that was chosen in it."""
    folder = info.context and info.context.folder
    is_run = isinstance(value, str) and os.path.isdir(os.path.join(folder or "", os.path.expanduser(value)))
    return f"{value}/chosen.inp" if is_run else value


_Earlier = Annotated[v.File, BeforeValidator(_chosen_file)]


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
    job_cost_per: v.Text | None = None
    buildable: v.Flag | None = None
    exclude: v.Ids | None = None
    min_diameter: Length | None = None
    fix: v.File | None = None
    start_from: _Earlier | None = None
    end_levels: Levels | None = None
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

    @classmethod
    def from_version_1(cls, stated: dict[str, Any]) -> dict[str, Any]:
        if stated.get("replace") or stated.get("parallel") or "cleaning" in stated:
            return UPGRADES_OF_VERSION_1 | stated
        return decisions_from_version_1(stated)
