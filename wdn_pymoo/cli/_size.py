"""``wdn-pymoo size``."""

import os
from typing import Annotated

from wdn_pymoo.cli import _bursts as burst
from wdn_pymoo.cli import _fire as fire
from wdn_pymoo.cli import _options as flags
from wdn_pymoo.cli._model_command import Keys, model_command
from wdn_pymoo.cli._options import option, split, switch
from wdn_pymoo.cli._schedule import _by_id
from wdn_pymoo.errors import InputError


@model_command("sizing")
def size(
    network: flags.Network,
    catalog: Annotated[
        str | None, option("Problem", "FILE", "The price list: diameters and costs, units in the header.")
    ] = None,
    objectives: Annotated[
        str | None,
        option(
            "Problem",
            "A,B",
            "Any of cost, resilience, todini, pressure_benefit, pressure_deficit, carbon, velocity, "
            "short_junctions, missing_fire_flow, sites; undelivered with --bursts. "
            "Default: cost,resilience (cost,pressure_benefit for two-loop and hanoi).",
        ),
    ] = None,
    pipes: Annotated[str | None, option("Problem", "ID,ID", "Decide only these pipes.")] = None,
    tag: Annotated[str | None, option("Problem", "TEXT", "Likewise, the pipes with this tag.")] = None,
    exclude: Annotated[
        str | None, option("Problem", "ID,ID", "Leave these pipes as they are: they cannot be dug up.")
    ] = None,
    min_diameter: Annotated[
        str | None, option("Problem", "D", "The smallest size to lay, such as 150mm or 6in.")
    ] = None,
    replace: Annotated[
        bool, switch("--replace", "Leave each pipe at no cost, or replace it with one no smaller.")
    ] = False,
    parallel: Annotated[
        bool, switch("--parallel", "Leave each pipe at no cost, or lay a new one beside it.")
    ] = False,
    cleaning: Annotated[
        str | None,
        option("Problem", "COST,ROUGHNESS", "Offer cleaning, at a cost per metre, to this roughness."),
    ] = None,
    job_cost: Annotated[
        str | None, option("Problem", "COST", "A fixed cost for each site, which is works that touch.")
    ] = None,
    job_cost_per: Annotated[
        str | None, option("Problem", "WHAT", "What --job-cost is for: each site (default), or each pipe.")
    ] = None,
    free_sizes: Annotated[
        bool,
        switch("--free-sizes", "Replace as benchmarks do: any size anywhere, with the old pipe's roughness."),
    ] = False,
    fix: Annotated[
        str | None, option("Problem", "FILE", "Works that are decided, as in works.csv. Every plan has them.")
    ] = None,
    start_from: Annotated[
        str | None, option("Problem", "DIR", "Start from an earlier run's chosen design, or an EPANET file.")
    ] = None,
    end_level: Annotated[
        list[str] | None, option("Problem", "TANK=L", "A tank's least level at the end, in m or with a unit.")
    ] = None,
    fire_flow: fire.Flow = None,
    fire_pressure: fire.Pressure = None,
    hydrants: fire.Hydrants = None,
    hydrant_tag: fire.HydrantTag = None,
    bursts: burst.Bursts = False,
    burst_pressure: burst.Pressure = None,
    peak_only: Annotated[
        bool,
        switch("--peak-only", "Size for the peak-demand hour alone. The design may fail at other times."),
    ] = False,
    whole_period: Annotated[
        bool,
        switch("--whole-period", "Hold the limits at every time step: the default where anything varies."),
    ] = False,
) -> Keys:
    """Size a network's pipes, or rehabilitate them: find the Pareto front and choose a design from it.

    Exit status: 0 done, 2 bad input, 3 nothing feasible found, 130 interrupted.
    """
    if peak_only and whole_period:
        raise InputError("--peak-only and --whole-period contradict each other. Give only one.")
    if os.path.isfile(network) and catalog is None:
        raise InputError(
            "A price list is needed. Add --catalog FILE: a table with columns such as "
            "'Diameter (mm)' and 'Cost (per m)'."
        )
    keys: Keys = {
        "catalog": catalog,
        "objectives": split(objectives, "--objectives"),
        "pipes": split(pipes, "--pipes"),
        "tag": tag,
        "replace": replace or None,
        "parallel": parallel or None,
        "cleaning": None if cleaning is None else _cleaning(cleaning),
        "job_cost": job_cost,
        "job_cost_per": job_cost_per,
        "buildable": False if free_sizes else None,
        "exclude": split(exclude, "--exclude"),
        "min_diameter": min_diameter,
        "fix": fix,
        "start_from": start_from,
        "end_levels": _by_id(end_level, "--end-level", "T1=3.5"),
        "fire_flow": fire_flow,
        "fire_pressure": fire_pressure,
        "hydrants": fire.listed(hydrants),
        "hydrant_tag": hydrant_tag,
        "period": "whole" if whole_period else "peak" if peak_only else None,
    }
    return burst.design_keys(network, keys, bursts, burst_pressure)


def _cleaning(text: str) -> dict[str, float]:
    try:
        cost, roughness = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"--cleaning is '{text}'. Give the cost per metre and the roughness afterwards, such as 55,120."
        ) from None
    return {"cost": cost, "roughness": roughness}
